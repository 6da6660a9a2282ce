"""The cap on removals refuses nobody for whom it has room, and still holds in any 24 hours."""

import json

import pytest

from reader_onboarding.rules.cap import Cap, CapUse
from reader_onboarding.sandbox.document360 import Fault, Reply
from reader_onboarding.state.removals import KEY, MAX_UNPROVEN, CapReached, Removals
from tests.simulation.operator import readers
from tests.simulation.world import DAY, HOUR, MINUTE, START, Container

pytestmark = pytest.mark.usefixtures("quiet")


def leave(world, names):
    for name in names:
        world.document360.add_reader(f"{name}@example.com")
    return [world.send({"action": "remove", "email": f"{name}@example.com"}) for name in names]


def test_thirty_leavers_each_night_fit_under_a_cap_of_fifty(new_world):
    world, sent = new_world(removals_per_day=50), []
    for night in range(3):
        sent += leave(world, [f"p{night}-{number}" for number in range(30)])
        world.run_for(DAY)
    assert {world.outcome(each) for each in sent} == {"removed"}
    times = [call.at for call in world.calls("DELETE")]
    assert all(later - earlier >= DAY for earlier, later in zip(times, times[50:], strict=False))


@pytest.mark.parametrize(("early", "outcome"), [(50 * MINUTE, "removed"), (HOUR, "not_allowed")])
def test_a_removal_waits_only_for_a_place_that_comes_free_within_the_hour(new_world, early, outcome):
    world = new_world(removals_per_day=1)
    leave(world, ["first"])
    world.run_for(DAY - early)
    [second] = leave(world, ["second"])
    world.drain()
    assert world.outcome(second) == outcome


@pytest.mark.parametrize(("early", "code"), [(50 * MINUTE, 0), (HOUR, 1)])
def test_sync_counts_such_a_place(new_world, early, code):
    world = new_world(removals_per_day=1)
    staff = world.document360.add_group("Staff")
    for name in ("stays", "leaves"):
        world.document360.add_reader(f"{name}@example.com", associated_reader_groups=[staff])
    leave(world, ["first"])
    world.run_for(DAY - early)
    result = readers(world, "sync", "--group", "Staff", "--yes", "--wait", file="stays@example.com\n")
    assert (result.code, world.dead) == (code, [])


def test_removals_that_fail_for_good_keep_no_healthy_leaver_out(new_world):
    world = new_world(removals_per_day=2)
    doomed = leave(world, ["broken1", "broken2", "broken3"])
    broken = set(world.document360.readers)

    def fail_to_delete(method, target, body):
        return Fault(Reply(500)) if method == "DELETE" and target.split("/")[-1] in broken else None

    world.document360.inject = fail_to_delete
    healthy = []
    for number in range(8):
        world.run_for(30 * HOUR)
        healthy += leave(world, [f"healthy{number}"])
    world.drain()
    assert {world.outcome(each) for each in healthy} == {"removed"}
    assert {world.outcome(each) for each in doomed} == {"gave_up"}
    assert Removals(world.table, Container(world), 2, 60)._removals.read().unproven == {}


def test_the_tally_fits_in_an_item_with_every_place_in_doubt(world):
    removals = Removals(world.table, Container(world), 10_000, 60)
    people = {f"{number:016x}": int(START + DAY) for number in range(9_999)}
    unproven = dict(list(people.items())[-MAX_UNPROVEN:])
    removals._removals.change(lambda old: type(old)(people, 0, unproven))
    removals.count("reader#" + "f" * 64, CapUse.DELETION)
    assert len(removals.read().removed) == 10_000
    assert len(removals._removals.last_seen.unproven) == MAX_UNPROVEN
    assert len(json.dumps(world.table.read(KEY).data, separators=(",", ":"))) < 400_000


def test_with_removals_off_even_someone_who_counts_already_loses_nothing():
    assert not Cap(0, frozenset({"ada"})).allows("ada", CapUse.REMOVAL)


def test_under_a_lowered_cap_a_place_is_free_only_once_enough_people_stop_counting(world):
    for name in "abc":
        Removals(world.table, Container(world), 3, 60).count(name, CapUse.REMOVAL)
        world.run_for(HOUR)
    with pytest.raises(CapReached) as full:
        Removals(world.table, Container(world), 2, 60).count("d", CapUse.REMOVAL)
    assert full.value.has_room_at == START + HOUR + DAY + 180


def test_a_replay_waits_for_a_place_though_its_first_try_was_refused(new_world):
    world = new_world(removals_per_day=1)
    leave(world, ["first"])
    world.run_for(HOUR)
    [refused] = leave(world, ["second"])
    world.run_for(DAY - 90 * MINUTE)
    assert world.outcome(refused) == "not_allowed"
    assert world.deliver(world.sent[refused].body) == "removed"
