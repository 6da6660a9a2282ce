"""Trouble with a backlog waiting: whose it is, and that no healthy message pays for it."""

import json
import random
import statistics

import pytest

from reader_onboarding.consumer import gate
from reader_onboarding.consumer import trouble as troubles
from reader_onboarding.rules.entries import Attempt
from reader_onboarding.sandbox.document360 import (
    TEAM_MEMBER_EMAIL,
    TEAM_MEMBER_ID,
    Fault,
    Reply,
    refusal,
)
from reader_onboarding.state.control import Control
from reader_onboarding.state.ledger import Ledger
from tests.simulation.backlogs import busiest_minute
from tests.simulation.checker import Checker
from tests.simulation.fakes import BULK_URL, QUEUE_URL
from tests.simulation.vendor import Behaviour
from tests.simulation.world import DAY, HOUR, MINUTE, START, Container

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("quiet")]


def backlog(world, count, **fields):
    checker = Checker(world)
    for number in range(count):
        checker.send({"email": f"reader{number}@example.com"} | fields)
    return checker


def send_aged(world, count, age):
    sent = [world.send("{", queue_url=BULK_URL) for _ in range(count)]
    for message_id in sent:
        world.sent[message_id].sent_at -= age
    return sent


def break_api(world, status=503):
    world.document360.inject = lambda *_: Fault(Reply(status))
    return lambda: setattr(world.document360, "inject", lambda *_: None)


def break_token(world):
    secret, world.secret = world.secret, "revoked"
    return lambda: setattr(world, "secret", secret)


def break_posts(world):
    world.document360.behaviour.token_methods = ("GET",)
    return lambda: setattr(world.document360, "behaviour", Behaviour())


def break_inviter(world):
    team, world.document360.team = world.document360.team, {}
    return lambda: setattr(world.document360, "team", team)


def break_bus(world):
    world.odds.event_refused = 1
    return lambda: setattr(world.odds, "event_refused", 0)


def break_table(world):
    world.aws_fails = lambda name: name in ("GetItem", "PutItem")
    return lambda: setattr(world, "aws_fails", lambda _: False)


def exhaust_quota(world):
    world.document360.inject = lambda *_: Fault(Reply(429, headers={"Retry-After": "120"}))
    return lambda: setattr(world.document360, "inject", lambda *_: None)


def test_old_messages_survive_a_few_faults(world):
    checker = backlog(world, 300)
    for message in world.sent.values():
        message.sent_at = START - 3.5 * DAY
        message.receives = 1
    world.run_for(20)
    checker.injected_429s = 1
    for reply in (Reply(429, headers={"Retry-After": "60"}), *[Reply(503)] * 3):
        world.document360.fail_next("POST", reply)
    world.drain()
    assert (checker.violations(), len(world.document360.invitations)) == ([], 300)


def test_a_backlog_of_300_outlasts_71_hours_of_outage_and_a_429_while_it_drains(new_world, monkeypatch):
    # Three days of looking every 8 seconds are slow to simulate. The next test has the real pace.
    monkeypatch.setattr(gate, "LOOK_EVERY", 60)
    world = new_world(directory_cache_seconds=900)
    checker, mend = backlog(world, 300), break_api(world)
    world.run_for(71 * HOUR)
    mend()
    world.run_for(2 * HOUR)
    checker.injected_429s = 1
    world.document360.fail_next("POST", Reply(429, headers={"Retry-After": "60"}))
    world.drain()
    assert (checker.violations(), len(world.document360.invitations)) == ([], 300)


@pytest.mark.parametrize(
    "trouble", [break_api, break_token, break_posts, break_inviter, break_bus, break_table, exhaust_quota]
)
def test_a_hold_leaves_the_backlog_alone_and_work_resumes_within_three_minutes(world, trouble):
    backlog(world, 3000)
    mend = trouble(world)
    world.run_for(HOUR)
    assert busiest_minute([at for at in world.receives[QUEUE_URL] if at > START + MINUTE]) <= 30
    assert (len(world.calls()) < 3.2 * 60, world.dead, world.finished_at) == (True, [], {})
    mend()
    world.run_for(3 * MINUTE)
    assert len(world.finished_at) > 30


def test_a_backlog_of_readers_who_have_all_failed_is_left_alone_too(world):
    ledger = Ledger(world.table, Container(world), 60)
    for number in range(600):
        claim = ledger.claim(f"reader{number}@example.com", Attempt("earlier", "request"))
        claim.record.call_failed("GET", START, own_fault=False, many_fail=True)
        ledger.release(claim, "api_unavailable")
    backlog(world, 600)
    break_api(world)
    world.run_for(2 * HOUR)
    assert busiest_minute([at for at in world.receives[QUEUE_URL] if at > START + MINUTE]) <= 30
    assert len(world.calls()) <= 125


@pytest.mark.parametrize("blocked", [range(6), range(10, 150, 25)], ids=["together", "apart"])
def test_a_firewall_that_blocks_six_people_holds_up_nobody_else(world, blocked):
    checker = backlog(world, 150)
    checker.always_fail = {f"reader{number}@example.com" for number in blocked}
    world.document360.inject = lambda *call: checker.about(*call) in checker.always_fail and Fault(Reply(403))
    world.run_for(6 * MINUTE)
    assert len(world.document360.invitations) == 144
    world.run_for(3 * HOUR)
    late = checker.send({"email": "late@example.com"})
    world.run_for(15)
    assert world.outcome(late) == "created"
    world.drain()
    assert (checker.violations(), [each.failure["reason"] for each in world.dead]) == ([], ["gave_up"] * 6)


def test_jitter_survives_the_cap_on_waits(world):
    backlog(world, 50)
    break_api(world)
    world.run_for(3 * HOUR)
    assert max(world.waits) <= 15 * MINUTE
    assert statistics.pstdev(world.waits[-100:]) > 40


@pytest.mark.parametrize("status", [401, 403, 405])
def test_creates_go_on_while_the_token_lacks_put(new_world, log, status):
    behaviour = Behaviour(token_methods=("GET", "POST"), wrong_method_status=status)
    world = new_world(on_existing="add_groups", behaviour=behaviour)
    group = world.document360.add_group("Staff")
    for number in range(0, 200, 2):
        world.document360.add_reader(f"reader{number}@example.com")
    checker = backlog(world, 200, groups=[group])
    world.run_for(4 * MINUTE)
    assert len(world.document360.invitations) == 100
    calls = len(world.calls())
    world.run_for(HOUR)
    assert len(world.calls()) - calls <= 3 * 60
    assert json.loads(world.table.items["health"][0])["PUT"]["cause"] == "token_refused"
    behaviour.token_methods += ("PUT",)
    world.drain()
    assert (checker.violations(), len(world.calls("POST"))) == ([], 100)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("share", [0.2, 0.5])
def test_nobody_gives_up_while_many_calls_fail(world, share, seed):
    checker, pick = backlog(world, 300), random.Random(seed)
    world.document360.inject = lambda *_: pick.random() < share and Fault(Reply(503))
    world.run_for(6 * HOUR)
    assert len(world.document360.invitations) > 290
    world.document360.inject = lambda *_: None
    world.drain()
    assert checker.violations() == []


def test_a_group_deleted_between_two_pages_costs_no_dead_letter(world):
    api = world.document360
    first, *_ = [api.add_group(f"Group {number}") for number in range(8)]

    def deleted_meanwhile(method, target, body):
        if "groups?offSet=2" in target:
            api.groups.pop(first, None)

    api.inject = deleted_meanwhile
    checker = backlog(world, 50, groups=["Group 5"])
    world.drain()
    assert (checker.violations(), len(api.invitations)) == ([], 50)


@pytest.mark.parametrize("own", [False, True], ids=["default", "the message's"])
def test_one_400_from_the_inviter_look_up_costs_no_dead_letter(new_world, own):
    world = new_world(default_invited_by=TEAM_MEMBER_ID if own else TEAM_MEMBER_EMAIL)
    world.document360.fail_next("GET", refusal("Try again."))
    checker = backlog(world, 50, invited_by=TEAM_MEMBER_EMAIL if own else None)
    world.drain()
    assert (checker.violations(), len(world.document360.invitations)) == ([], 50)


@pytest.mark.parametrize("inviter", [TEAM_MEMBER_EMAIL, TEAM_MEMBER_ID])
@pytest.mark.parametrize("status", [400, 404])
def test_the_default_inviter_may_be_gone_for_half_an_hour(new_world, inviter, status):
    world = new_world(default_invited_by=inviter, behaviour=Behaviour(unknown_member_status=status))
    checker = backlog(world, 100)
    world.run_for(20)
    mend = break_inviter(world)
    world.run_for(30 * MINUTE)
    assert len(world.calls("POST")) < 25
    mend()
    world.drain()
    assert (checker.violations(), len(world.document360.invitations)) == ([], 100)


def test_a_bus_that_refuses_for_days_repeats_no_call_and_loses_no_reason(world):
    break_bus(world)
    world.document360.fail_next("POST", refusal("The plan is full."))
    rejected = world.send({"email": "ada@example.com"})
    world.run_for(MINUTE)
    created, invalid = world.send({"email": "bob@example.com"}), world.send("{")
    world.run_for(2.9 * DAY)
    assert not world.dead
    world.run_for(0.2 * DAY)
    failures = {each.failure["message_id"]: each.failure for each in world.dead}
    assert [failures[each]["reason"] for each in (rejected, created, invalid)] == [
        "rejected",
        "gave_up",
        "invalid_message",
    ]
    assert failures[rejected]["detail"] == "The plan is full."
    assert failures[created]["detail"].startswith("the outcome was created, but")
    assert (len(world.calls("POST")), world.queue) == (2, {})


@pytest.mark.parametrize("quota", [100, 200, 500])
def test_a_larger_quota_is_filled(new_world, quota):
    world = new_world(
        requests_per_minute=quota, behaviour=Behaviour(quota=quota), containers=1 + quota // 120
    )
    checker = backlog(world, 4 * quota)
    world.drain()
    assert checker.violations() == []
    assert len(world.calls()) / (world.now - START) * 60 / quota > 0.96


def test_no_message_waits_into_the_limits_of_sqs(world):
    exhaust_quota(world)
    assert world.deliver({"email": "ada@example.com"}) == "gave_up"
    assert 13 * DAY < world.now - START < 13.8 * DAY
    assert world.dead[0].failure["reason"] == "gave_up"


def test_300_rows_that_always_fail_hold_up_neither_the_healthy_rows_nor_a_sign_up(world):
    world.document360.inject = lambda _, __, body: (
        Fault(Reply(500)) if body and "bad" in body["email_id"] else None
    )
    for name in ("bad", "good"):
        for number in range(300):
            world.send({"email": f"{name}{number}@example.com"}, queue_url=BULK_URL)
    sign_ups = []
    for number in range(7):
        world.run_for(50 * MINUTE)
        sign_ups.append(world.send({"email": f"live{number}@example.com"}))
        world.run_for(10 * MINUTE)
    assert len(world.document360.invitations) == 307
    assert max(world.finished_at[each] - world.sent[each].sent_at for each in sign_ups) < 3 * MINUTE


def test_a_healthy_reader_who_failed_once_among_failing_ones_is_not_given_up(world, monkeypatch):
    monkeypatch.setattr(troubles, "PATIENCE", 5 * HOUR)
    for number in range(200):
        world.send({"email": f"bad{number}@example.com"})
    unlucky = world.send({"email": "unlucky@example.com"})

    def fails(method, target, body):
        if method == "POST" and ("bad" in body["email_id"] or world.now < START + 5 * HOUR):
            return Fault(Reply(500))
        return None

    world.document360.inject = fails
    world.drain()
    assert world.outcome(unlucky) == "created"


def test_every_message_of_two_ages_becomes_a_dead_letter_before_sqs_deletes_it(new_world):
    world = new_world(event_bus_name="")
    Control(world.table, Container(world)).pause()
    send_aged(world, 1500, 13.45 * DAY)
    send_aged(world, 1500, 13.1 * DAY)
    world.drain()
    assert (len(world.dead), world.expired) == (len(world.sent), [])
    assert max(each.at - each.failure["sent_at"] for each in world.dead) < 13.7 * DAY


@pytest.mark.parametrize(
    ("paused_for", "age_of_backlog"),
    [(0, 12.9 * DAY), (13 * DAY, 7 * DAY)],
    ids=["the backlog has under a day left", "the pause is long"],
)
def test_old_messages_behind_a_paused_backlog_become_dead_letters_before_sqs_deletes_them(
    new_world, paused_for, age_of_backlog
):
    world = new_world(event_bus_name="")
    world.now -= paused_for
    Control(world.table, Container(world)).pause()
    world.now += paused_for
    send_aged(world, 3000, age_of_backlog)
    old = send_aged(world, 100, 13.45 * DAY)
    world.run_for(0.25 * DAY)
    assert {each.failure["message_id"] for each in world.dead} == set(old)
