"""The rules for holds and blame, with no messages in between."""

from dataclasses import replace

import pytest

from reader_onboarding.clock import Clock
from reader_onboarding.consumer.trouble import Trouble, end_of_waiting
from reader_onboarding.document360.errors import CallFailed, Forbidden, TokenRefused
from reader_onboarding.outcomes import Cause, Failed, Need, NotNow, Wait
from reader_onboarding.rules.cap import CapUse
from reader_onboarding.rules.delivery import Delivery
from reader_onboarding.rules.entries import Attempt
from reader_onboarding.rules.record import Record
from reader_onboarding.settings import Settings
from reader_onboarding.state.health import QUIET, RECENT_CALLS, Caller, Health
from reader_onboarding.state.removals import CapReached, Removals
from tests.simulation.fakes import MemoryTable
from tests.simulation.world import DAY, START

DOWN = Cause.API_UNAVAILABLE


@pytest.fixture
def clock():
    clock = Clock()
    clock.time = START
    clock.now = lambda: clock.time
    return clock


@pytest.fixture
def health(clock):
    return Health(MemoryTable(), clock)


@pytest.fixture
def judge(health, clock):
    trouble = Trouble(health, clock, Settings("", "", "", "", ""))

    def judge(record, error=None):
        return trouble.judge(
            error or CallFailed("HTTP 500"),
            record,
            Attempt("message", "request"),
            Caller(bool(record.failures)),
        )

    judge.trouble = trouble
    return judge


def calls(health, signs):
    for sign in signs:
        health.succeeded(Need.GET) if sign == "." else health.failed(Need.GET, DOWN)


def is_held(health, *, failed_before):
    try:
        health.require([Need.GET], Caller(failed_before))
    except NotNow:
        return True
    return False


@pytest.mark.parametrize(
    ("signs", "many"),
    [
        ("x", False),
        ("x.x", True),
        ("x.x.x" + "." * 25, False),
        ("x.x.x.x" + "." * 23, True),
        ("x." * 9 + "." * 30, False),
    ],
)
def test_many_fail_when_over_a_tenth_of_the_recent_calls_do(health, signs, many):
    calls(health, signs)
    assert (health.standing(Need.GET).many_fail, health.holds) == (many, {})


def test_the_successes_of_readers_who_had_failed_do_not_hide_that_many_fail(health):
    calls(health, "x.x.x.x")
    for _ in range(RECENT_CALLS):
        health.succeeded(Need.GET, Caller(failed_before=True))
    assert health.standing(Need.GET).many_fail
    calls(health, "." * RECENT_CALLS)
    assert not health.standing(Need.GET).many_fail


def test_a_reader_who_has_failed_holds_only_their_like_and_only_on_a_quiet_stack(health, clock):
    calls(health, ".")
    health.failed(Need.GET, DOWN, Caller(failed_before=True))
    assert health.holds == {}
    clock.time += QUIET + 1
    health.failed(Need.GET, DOWN, Caller(failed_before=True))
    assert is_held(health, failed_before=True)
    clock.time += 60
    assert not is_held(health, failed_before=True)
    health.failed(Need.GET, DOWN, Caller(failed_before=True))
    assert (is_held(health, failed_before=True), is_held(health, failed_before=False)) == (True, False)
    health.failed(Need.GET, DOWN)
    assert is_held(health, failed_before=False)


def test_any_failure_keeps_a_hold_going(health, clock):
    calls(health, ".")
    health.hold(Need.GET, DOWN)
    clock.time += 100
    health.failed(Need.GET, DOWN, Caller(failed_before=True))
    assert health.wait_for(Need.GET, 7) == Wait(7, DOWN, Need.GET, 100)


@pytest.mark.parametrize(
    ("signs", "age", "strikes"),
    [("." * 20, 30, 1), ("." * 20, 90, 0), ("x.x.x.x.", 0, 0), ("." * 28 + "xx", 0, 0)],
)
def test_a_strike_needs_others_to_succeed_just_then(health, clock, judge, signs, age, strikes):
    calls(health, signs)
    clock.time += age
    judge(record := Record())
    assert record.strikes == strikes


@pytest.mark.parametrize(
    ("signs", "error", "cause"),
    [
        (".", None, "reader_failing"),
        ("x.x.", None, DOWN),
        ("x.x.", Forbidden(), "reader_failing"),
        ("xx", Forbidden(), "token_refused"),
    ],
)
def test_the_cause_of_a_wait_raises_the_right_alarm(health, judge, signs, error, cause):
    calls(health, signs)
    assert judge(Record(), error).cause == cause


@pytest.mark.parametrize(("strikes", "ends"), [(1, False), (2, True)])
def test_only_a_reader_who_failed_beside_successes_gives_up_without_a_hold(
    health, clock, judge, strikes, ends
):
    calls(health, ".")
    record = Record(
        failures=5000, strikes=strikes, failing_method="GET", failing_since=START - 3 * DAY, failed_at=START
    )
    assert isinstance(judge(record), Failed) == ends


def test_a_reader_with_strikes_still_counts_as_a_probe(health, clock, judge):
    health.hold(Need.GET, DOWN)
    clock.time += 100
    assert judge(Record(failures=2, strikes=2, failing_method="GET", failing_since=START)).held_for == 100


def test_failed_look_ups_and_refused_events_start_holds(health, judge):
    look_up = CallFailed()
    look_up.about_reader = False
    assert [judge(Record(), look_up).need for _ in range(3)] == [None, None, Need.GET]
    assert [judge.trouble.judge_refused_event(OSError(), Delivery("message", 0)).need for _ in range(3)] == [
        None,
        None,
        Need.BUS,
    ]


def test_a_hold_that_cannot_be_written_down_is_still_a_wait(health, judge):
    health._shared._table.swap = None
    assert judge(Record(), TokenRefused(Need.GET, "")) == Wait(0, Cause.TOKEN_REFUSED)


@pytest.mark.parametrize(
    ("held", "age", "ends"),
    [(2.9, 5, False), (5, 2.9, False), (3, 3, True), (0, 13.4, False), (0, 13.5, True)],
)
def test_when_a_message_stops_waiting(held, age, ends):
    delivery = Delivery("message", START - age * DAY)
    assert bool(end_of_waiting(replace(Wait(0, DOWN), held_for=held * DAY), delivery, START)) == ends


def test_two_containers_share_the_cap_and_know_of_each_others_deletions(clock):
    table = MemoryTable()
    one, other = (Removals(table, clock, 2, 60) for _ in range(2))
    one.count("ada", CapUse.REMOVAL)
    one.keep("ada")
    assert other.deleting_until() == 0
    other.count("bob", CapUse.DELETION)
    with pytest.raises(CapReached) as full:
        other.count("eve", CapUse.REMOVAL)
    assert full.value.depends_on_a_doubt
    assert (one.deleting_until(), len(one.read().removed)) == (START + 180, 2)
    other.uncount("bob")
    for person in ("ada", "eve"):
        one.count(person, CapUse.REMOVAL)
    one.keep("eve")
    one.uncount("ada")
    with pytest.raises(CapReached):
        other.count("bob", CapUse.REMOVAL)
    clock.time += DAY + 179
    assert len(one.read().removed) == 2
    clock.time += 1
    assert len(one.read().removed) == 0


def test_probes_slow_down_to_one_a_minute(health):
    waits = []
    for _ in range(8):
        calls(health, "x")
        waits.append((wait := health.wait_for(Need.GET)) and wait.seconds)
    assert waits == [None, None, 5, 10, 20, 60, 60, 60]
