"""Whose trouble it is, for one message at a time."""

import itertools
import json

import pytest

from reader_onboarding.outcomes import Cause, Need, NotNow
from reader_onboarding.sandbox.document360 import TEAM_MEMBER_EMAIL, Fault, Reply, refusal
from reader_onboarding.state.health import ANYONE, Caller, Health
from reader_onboarding.state.ledger import Ledger, key_of
from tests.simulation.vendor import Behaviour
from tests.simulation.world import DAY, HOUR, MINUTE, START, Container

pytestmark = pytest.mark.usefixtures("quiet")

EMAIL = "ada@example.com"
ADA = {"email": EMAIL}


def record_of(world, email=EMAIL):
    return Ledger(world.table, Container(world), 60).read(email)


def holds(world):
    health = Health(world.table, Container(world))
    health.refresh()
    return {need: hold.cause for need, hold in health.holds.items()}


def fail_ada(world, method="POST", status=500):
    def fault(called, target, body):
        return called == method and "ada" in f"{target}{body}" and Fault(Reply(status))

    world.document360.inject = fault


def others_sign_up(world, minutes):
    for _ in range(minutes):
        world.send({"email": f"other{len(world.sent)}@example.com"})
        world.run_for(MINUTE)


@pytest.mark.parametrize(("method", "status"), [("POST", 500), ("GET", 500), ("POST", 403), ("GET", 403)])
def test_a_reader_who_fails_while_others_succeed_gives_up_and_a_replay_starts_afresh(
    new_world, method, status
):
    world = new_world(directory_cache_seconds=0)
    fail_ada(world, method, status)
    world.deliver({"email": "bob@example.com"})
    first = world.send(ADA)
    others_sign_up(world, 60)
    assert (world.outcome(first), holds(world)) == ("gave_up", {})
    assert world.dead[0].failure["detail"] == (
        f"failed 6 times while other readers succeeded; the last time: HTTP {status}"
    )
    replay = world.send(ADA)
    others_sign_up(world, 60)
    for each in (first, replay):
        assert 25 * MINUTE < world.finished_at[each] - world.sent[each].sent_at < HOUR


def test_a_reader_whose_calls_fail_in_different_ways_is_not_blamed_within_hours(world):
    statuses = itertools.cycle([500, 502, 503])
    world.document360.inject = lambda method, _, body: (
        method == "POST" and body["email_id"] == ADA["email"] and Fault(Reply(next(statuses)))
    )
    ada = world.send(ADA)
    others_sign_up(world, 120)
    assert record_of(world).strikes > 6
    assert world.outcome(ada) is None
    world.document360.inject = lambda *_: None
    world.drain()
    assert world.outcome(ada) == "created"


def test_strikes_are_for_one_call_that_keeps_failing(world):
    fail_ada(world)
    world.send(ADA)
    others_sign_up(world, 10)
    assert record_of(world).strikes >= 3
    fail_ada(world, "GET")
    others_sign_up(world, 10)
    assert record_of(world).strikes == 1


def test_a_reader_collects_no_strikes_in_an_outage_that_follows_one_failure(world):
    others_sign_up(world, 1)
    world.document360.inject = lambda method, *_: method == "POST" and Fault(Reply(503))
    ada = world.send(ADA)
    world.run_for(2 * DAY)
    assert (record_of(world).strikes <= 1, holds(world)) == (True, {"POST": "api_unavailable"})
    world.document360.inject = lambda *_: None
    world.drain()
    assert (world.outcome(ada), holds(world)) == ("created", {})


def test_a_reader_known_to_fail_starts_no_hold_on_a_quiet_stack_and_gives_up_after_three_days(world):
    fail_ada(world, status=403)
    ada = world.send(ADA)
    others_sign_up(world, 4)
    world.run_for(2.9 * DAY)
    assert (world.outcome(ada), holds(world)) == (None, {})
    world.run_for(0.2 * DAY)
    assert world.outcome(ada) == "gave_up"


def test_a_hold_kept_by_a_reader_who_has_failed_stops_nobody_else(world):
    fail_ada(world)
    world.send(ADA)
    world.run_for(HOUR)
    while world.calls()[-1].at < world.now - 10:
        world.run_for(5)
    assert holds(world) == {"POST": "api_unavailable"}
    bob = world.send({"email": "bob@example.com"})
    world.run_for(5)
    assert (world.outcome(bob), holds(world)) == ("created", {})


def test_it_takes_three_readers_in_a_row_to_start_a_hold_and_probes_then_slow_down(new_world):
    world = new_world(containers=1, directory_cache_seconds=0)
    world.document360.inject = lambda *_: Fault(Reply(503))
    for number in range(40):
        world.send({"email": f"reader{number}@example.com"})
    world.run_for(45)
    times = [call.at for call in world.calls()]
    assert [round(later - earlier) for earlier, later in itertools.pairwise(times)] == [
        1,
        1,
        5,
        10,
        20,
    ]
    world.run_for(10 * MINUTE)
    assert len(world.calls()) <= 6 + 20


def test_a_message_that_joins_an_old_hold_gets_three_days_of_its_own(world):
    world.document360.inject = lambda *_: Fault(Reply(401))
    world.send(ADA)
    world.run_for(2 * DAY)
    late = world.send({"email": "bob@example.com"})
    world.run_for(2.9 * DAY)
    assert (len(world.dead), record_of(world).latest) == (1, "gave_up")
    world.run_for(0.2 * DAY)
    assert world.outcome(late) == "gave_up"


def test_a_hold_that_nothing_tested_starts_again(world):
    health = Health(world.table, Container(world))
    health.hold(Need.GET, Cause.TOKEN_REFUSED)
    world.run_for(50 * MINUTE)
    health.hold(Need.GET, Cause.TOKEN_REFUSED)
    assert health.wait_for(Need.GET).held_for == 50 * MINUTE
    world.run_for(4 * DAY)
    assert health.holds == {}
    health.hold(Need.GET, Cause.TOKEN_REFUSED)
    assert health.wait_for(Need.GET).held_for == 0


def test_one_container_makes_each_probe(world):
    one, other = (Health(world.table, Container(world)) for _ in range(2))
    one.hold(Need.GET, Cause.TOKEN_REFUSED)
    other.refresh()
    with pytest.raises(NotNow):
        one.require([Need.GET], ANYONE)
    world.run_for(MINUTE)
    for _ in range(2):
        one.require([Need.GET, Need.POST], ANYONE)
    for failed_before in (False, True):
        with pytest.raises(NotNow) as held:
            other.require([Need.GET], Caller(failed_before))
        assert (held.value.wait.seconds, held.value.wait.cause) == (MINUTE, "token_refused")
    one.hold(Need.GET, Cause.TOKEN_REFUSED)
    with pytest.raises(NotNow):
        one.require([Need.GET], ANYONE)


def test_a_look_up_that_keeps_failing_is_no_readers_fault(world):
    world.document360.add_group("Staff")
    world.document360.inject = lambda _, target, __: "groups" in target and Fault(Reply(500))
    ada = world.send(ADA | {"groups": ["Staff"]})
    others_sign_up(world, 60)
    assert (world.outcome(ada), record_of(world).failures) == (None, 0)


def test_a_name_is_unknown_once_two_looks_a_minute_apart_agree_whichever_container_makes_them(world):
    ada = world.send(ADA | {"groups": ["Staff"]})
    world.run_for(30)
    world._warm.clear()
    world.drain()
    first, second = world.calls()
    assert (world.outcome(ada), 60 <= second.at - first.at < 80) == ("unknown_reference", True)


def test_two_looks_that_miss_different_names_do_not_agree(world):
    api = world.document360
    group = api.add_group("Staff")
    api.fail_next("GET", Reply(200, []))
    api.fail_next("GET", Reply(200, [{"reader_group_id": group, "title": "Staff"}]))
    api.fail_next("GET", refusal("Not found."))
    assert world.deliver(ADA | {"groups": ["Staff"], "invited_by": TEAM_MEMBER_EMAIL}) == "created"


def test_a_default_inviter_who_got_a_new_id_is_looked_up_again(new_world):
    world = new_world(default_invited_by=TEAM_MEMBER_EMAIL)
    world.deliver({"email": "bob@example.com"})
    world.document360.team[TEAM_MEMBER_EMAIL, False] = "new-id"
    assert world.deliver(ADA) == "created"


def test_a_message_with_its_own_inviter_passes_a_hold_on_the_default_one(new_world):
    world = new_world(default_invited_by="gone@example.com")
    world.send(ADA)
    world.run_for(10)
    bob = world.send({"email": "bob@example.com", "invited_by": TEAM_MEMBER_EMAIL})
    world.run_for(10)
    assert (world.outcome(bob), holds(world)) == ("created", {"inviter": "inviter_unknown"})


def test_every_clear_refusal_is_rejected_however_many_there_are(world):
    world.document360.inject = lambda method, *_: method == "POST" and Fault(refusal("The plan is full."))
    for number in range(50):
        world.send({"email": f"reader{number}@example.com"})
    world.drain()
    assert [each.failure["reason"] for each in world.dead] == ["rejected"] * 50
    assert sum("/Teams" in call.target for call in world.calls()) <= 4


@pytest.mark.parametrize("broken", ["PutEvents", "SendMessage"])
def test_a_failure_that_cannot_be_reported_is_not_tried_again(world, broken):
    world.document360.fail_next("POST", refusal("Ada (ada@example.com) is not welcome."))
    world.aws_fails = lambda name: name == broken
    world.send(ADA | {"first_name": "Ada"})
    world.run_for(HOUR)
    world.aws_fails = lambda _: False
    world.drain()
    assert [each.failure["detail"] for each in world.dead] == ["[name] [email] is not welcome."]
    assert len(world.calls("POST")) == 1


def test_the_log_has_the_error_code_of_a_refused_event(world, log):
    world.odds.event_refused = 1
    world.send(ADA)
    world.run_for(10)
    assert [line["aws_error_code"] for line in log() if line["level"] == "ERROR"] == ["AccessDeniedException"]


@pytest.mark.parametrize("broken", ["Document360", "DynamoDB"])
def test_the_last_receive_ends_with_a_reason(world, broken):
    world.document360.inject = lambda *_: Fault(Reply(503))
    world.aws_fails = lambda name: broken == "DynamoDB" and name.endswith("Item")
    world.sent[world.send(ADA)].receives = 488
    world.drain()
    assert "after 490 deliveries" in world.dead[0].failure["detail"]


@pytest.mark.parametrize("key", ["pacing", "health"])
@pytest.mark.parametrize(
    ("version", "data"),
    [
        (2, {"recent": [START + 600], "GET": {"cause": "token_refused", "failed_at": 2e9, "probe_at": 2e9}}),
        (7, {"anything": 1}),
        (1, {"recent": [], "lanes": {"bulk": 1}}),
        (1, {"recent": {"a": 1}, "GET": 5}),
        (1, {"recent": [START * 1000], "paused_until": START * 1000, "cause": "novel"}),
    ],
)
def test_work_goes_on_after_a_rollback_whatever_a_newer_release_left_in_a_shared_item(
    world, key, version, data
):
    world.table.items[key] = json.dumps(data), 2_000_000_000, "theirs", version
    assert (world.deliver(ADA), world.waits, world.now < START + 5) == ("created", [], True)


def test_a_newer_releases_record_makes_only_that_person_wait(world):
    world.table.items[key_of(EMAIL)] = newer = "{}", 2_000_000_000, "theirs", 4
    ada, bob = world.send(ADA), world.send({"email": "bob@example.com"})
    world.run_for(5)
    assert (list(world.queue), world.outcome(bob)) == ([ada], "created")
    assert world.table.items[key_of(EMAIL)] == newer


def test_a_handful_of_other_calls_is_too_few_to_give_up_on(world):
    fail_ada(world)
    ada = world.send(ADA)
    for _ in range(10):
        others_sign_up(world, 1)
        world.run_for(15 * MINUTE)
    assert (world.outcome(ada), record_of(world).strikes > 6) == (None, True)
    others_sign_up(world, 25)
    assert world.outcome(ada) == "gave_up"


def test_a_search_that_succeeds_clears_the_strikes_of_those_that_failed(new_world):
    world = new_world(directory_cache_seconds=0)
    fail_ada(world, "GET")
    world.send(ADA)
    others_sign_up(world, 10)
    assert record_of(world).strikes >= 3
    world.document360.inject = lambda method, *_: method == "POST" and Fault(Reply(401))
    world.run_for(15 * MINUTE)
    assert (record_of(world).strikes, record_of(world).latest) == (0, "token_refused")


def test_the_second_look_for_a_name_is_a_minute_after_the_first_even_if_the_message_returns_sooner(world):
    ada = world.send(ADA | {"groups": ["Staff"]})
    world.run_for(10)
    world._warm.clear()
    world.redeliver(ada)
    world.run_for(10)
    world.document360.add_group("Staff")
    world.drain()
    assert world.outcome(ada) == "created"


def test_a_name_that_was_found_in_between_needs_two_new_misses(world):
    api = world.document360
    api.fail_next("GET", Reply(200, []))
    api.add_group("Staff")
    api.fail_next("POST", Reply(404))
    ada = world.send(ADA | {"groups": ["Staff"]})
    world.run_for(90)
    world._warm.clear()
    api.fail_next("GET", Reply(200, []))
    world.drain()
    assert world.outcome(ada) == "created"


def test_a_hold_on_the_inviter_ends_when_they_are_back(new_world):
    world = new_world(default_invited_by="new@example.com")
    world.send(ADA)
    world.run_for(10)
    world.document360.team["new@example.com", False] = "new-id"
    world.drain()
    assert holds(world) == {}


def test_a_refusal_with_an_inviter_of_the_messages_own_is_rejected(world):
    assert world.deliver(ADA | {"invited_by": "no-such-id"}) == "rejected"


def test_an_update_that_met_a_hold_costs_no_call_until_it_is_the_probe(new_world):
    world = new_world(
        on_existing="add_groups",
        directory_cache_seconds=0,
        behaviour=Behaviour(token_methods=("GET",), wrong_method_status=401),
    )
    group = world.document360.add_group("Staff")
    for number in range(8):
        world.document360.add_reader(f"reader{number}@example.com")
        world.send({"email": f"reader{number}@example.com", "groups": [group]})
    world.run_for(100)
    assert (len(world.calls("GET")), len(world.calls("PUT"))) == (9, 2)
