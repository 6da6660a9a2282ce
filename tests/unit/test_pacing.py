"""The quota and outages, through the real consumer on a virtual clock."""

import pytest

from reader_onboarding.sandbox.document360 import TOKEN, Fault, Reply
from tests.simulation.vendor import Behaviour
from tests.simulation.world import DAY, HOUR, MINUTE, START

pytestmark = pytest.mark.usefixtures("quiet")


def send_many(world, count):
    for number in range(count):
        world.send({"email": f"reader{number}@example.com"})


def statuses(world):
    return [call.status for call in world.calls()]


@pytest.mark.parametrize(("containers", "window"), [(2, "sliding"), (2, "fixed"), (6, "sliding")])
def test_containers_share_the_quota_without_a_429(new_world, containers, window):
    world = new_world(containers=containers, behaviour=Behaviour(window=window))
    send_many(world, 200)
    world.drain()
    assert set(statuses(world)) == {200}
    assert len(world.document360.invitations) == 200
    assert len(world.calls()) <= 200 + 4 * containers
    assert len(world.calls()) / (world.now - START) > 0.97


def test_a_429_pauses_every_container_and_counts_against_nobody(world):
    send_many(world, 40)
    world.run_for(10)
    world.document360.fail_next("POST", Reply(429, headers={"Retry-After": "200"}))
    world.drain()
    refused = statuses(world).index(429)
    # The other container may hold the next slot already.
    assert world.calls()[refused + 2].at >= world.calls()[refused].at + 200
    assert len(world.document360.invitations) == 40


@pytest.mark.parametrize("window", ["sliding", "fixed"])
@pytest.mark.parametrize("spent", [30, 55, 59])
def test_what_another_client_has_spent_is_respected(new_world, spent, window):
    world = new_world(containers=1 if spent == 59 else 2, behaviour=Behaviour(window=window))
    for _ in range(spent):
        world.document360.spend_quota()
    send_many(world, 100)
    world.drain()
    assert set(statuses(world)) == {200}


@pytest.mark.parametrize(
    "reply",
    [Reply(503), Reply(0), Reply(401), Reply(403), Reply(404), Reply(301), Reply(200, b"<html>")],
    ids=str,
)
def test_an_outage_holds_messages_and_the_queue_drains_afterwards(world, reply):
    world.document360.inject = lambda *_: Fault(reply)
    send_many(world, 50)
    world.run_for(2 * HOUR)
    assert len(world.calls()) <= 120
    assert 14 * MINUTE < max(world.waits) <= 15 * MINUTE
    world.document360.inject = lambda *_: None
    world.run_for(16 * MINUTE)
    assert world.document360.invitations
    world.drain()
    assert (len(world.document360.invitations), world.dead) == (50, [])


@pytest.mark.parametrize("status", [403, 503])
def test_an_outage_of_writes_alone_holds_messages_too(world, status):
    world.document360.inject = lambda method, *_: Fault(Reply(status)) if method == "POST" else None
    send_many(world, 100)
    world.run_for(3 * HOUR)
    assert len(world.calls()) <= 2 * 180
    assert not world.dead


def test_a_token_that_is_not_entered_yet_holds_messages_without_a_call(world):
    world.secret = None
    send_many(world, 5)
    world.run_for(HOUR)
    assert (world.calls(), world.dead) == ([], [])
    world.secret = TOKEN
    world.drain()
    assert len(world.document360.invitations) == 5


def test_a_rotated_token_is_picked_up_with_no_wait(new_world):
    world = new_world(containers=1)
    world.deliver({"email": "ada@example.com"})
    world.document360.token = world.secret = "rotated"
    assert world.deliver({"email": "bob@example.com"}) == "created"
    assert (statuses(world), world.waits) == ([200, 200, 401, 200, 200], [])


def test_one_reader_that_always_fails_gives_up_and_holds_up_nobody(world):
    world.document360.inject = lambda _, target, __: Fault(Reply(500)) if "poison" in target else None
    poison = world.send({"email": "poison@example.com"})
    healthy = []
    for number in range(120):
        world.run_for(MINUTE)
        healthy.append(world.send({"email": f"reader{number}@example.com"}))
    world.drain()
    assert world.outcome(poison) == "gave_up"
    assert world.finished_at[poison] < START + 2 * HOUR
    assert {world.sent[each].receives for each in healthy} == {1}


@pytest.mark.parametrize("reply", [Reply(503), Reply(401)], ids=str)
def test_a_hold_ends_with_a_reason_after_three_days_before_the_receives_run_out(world, reply):
    world.document360.inject = lambda *_: Fault(reply)
    assert world.deliver({"email": "ada@example.com"}) == "gave_up"
    assert 3 * DAY <= world.now - START < 3 * DAY + 40 * MINUTE
    assert world.dead[0].failure["reason"] == "gave_up"


@pytest.mark.parametrize("reset_header", ["unix_time", "seconds"])
@pytest.mark.parametrize("sends_retry_after", [True, False])
@pytest.mark.parametrize("refused_calls_count", [True, False])
def test_one_429_is_enough_however_it_says_when_to_come_back(
    new_world, reset_header, sends_retry_after, refused_calls_count
):
    switches = {"sends_retry_after": sends_retry_after, "refused_calls_count": refused_calls_count}
    world = new_world(containers=1, behaviour=Behaviour(reset_header=reset_header, **switches))
    for _ in range(60):
        world.document360.spend_quota()
    world.run_for(45)
    assert world.deliver({"email": "ada@example.com"}) == "created"
    assert (statuses(world), world.now < START + 65) == ([429, 200, 200], True)
