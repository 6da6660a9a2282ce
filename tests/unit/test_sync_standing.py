"""A sync does not undo a removal that its file has not caught up with."""

import shlex

import pytest

from reader_onboarding.sandbox.document360 import Fault, Reply
from reader_onboarding.state import syncs
from tests.helpers import nights
from tests.helpers.ada import ADA, EMAIL, REMOVE, add, groups_of
from tests.helpers.nights import BOB, STAFF, night, sync
from tests.simulation.lives import iso
from tests.simulation.operator import readers
from tests.simulation.world import DAY, HOUR, MINUTE

new_world = nights.new_world
KAI = "kai@example.com"
TAKE_STAFF = ADA | {"action": "remove_groups", "groups": ["Staff"]}
REMOVALS = pytest.mark.parametrize(
    ("removal", "left"), [(REMOVE, None), (TAKE_STAFF, [])], ids=["account", "group"]
)
EVERYONE = [BOB, KAI, EMAIL]


@pytest.fixture
def world(world):
    """Ada, Bob and Kai are in Staff, and a sync has run."""
    add(world, "Staff")
    add(world, "Staff", email=KAI)
    night(world, EVERYONE, *STAFF, after_days=3)
    world.run_for(HOUR)
    return world


def with_status(world, status):
    world.run_for(DAY)
    rows = [f"{BOB},Active,{world.now}", f"{KAI},Active,", f"{EMAIL},{status},"]
    return sync(world, rows, *STAFF, "--where", "Status=Active", header="email,Status,exported")


@REMOVALS
@pytest.mark.parametrize("options", [[], ["--as-of", "now"]])
def test_it_stands_for_any_length_of_time_whatever_as_of_says(world, removal, left, options):
    world.deliver(removal)
    for days in (1, 1, 8, 45, 200):
        result = night(world, EVERYONE, *STAFF, *options, after_days=days)
        assert groups_of(world) == left
        assert f"{EMAIL} is left alone" in result.out


@pytest.mark.parametrize(("removal", "codes"), [(REMOVE, [0, 4, 4, 4, 4]), (TAKE_STAFF, [0, 0, 0, 0, 4])])
def test_a_deletion_alerts_once_the_file_should_know_and_a_group_after_four_days(world, removal, codes):
    world.deliver(removal)
    assert [night(world, EVERYONE, *STAFF, after_days=0.9).code for _ in codes] == codes


@REMOVALS
@pytest.mark.parametrize("lag", [0, 3])
def test_a_rehire_whose_row_has_not_counted_comes_back_with_no_alert(world, removal, left, lag):
    world.deliver(removal)
    for _ in range(lag):
        with_status(world, "Active")
    with_status(world, "Terminated")
    assert with_status(world, "Active").code == 0
    assert groups_of(world) == ["Staff"]


@REMOVALS
@pytest.mark.parametrize("lag", [0, 3])
@pytest.mark.parametrize("run", [night, sync], ids=["other bytes", "same bytes"])
def test_so_does_one_who_had_no_row_in_two_runs(world, removal, left, lag, run):
    world.deliver(removal)
    for _ in range(lag):
        night(world, EVERYONE, *STAFF)
    for _ in range(2):
        run(world, [BOB, KAI], *STAFF)
    assert night(world, EVERYONE, *STAFF, after_days=2).code == 0
    assert groups_of(world) == ["Staff"]


@REMOVALS
@pytest.mark.parametrize("lag", [0, 3])
@pytest.mark.parametrize("runs", [1, 4])
def test_it_outlasts_one_cut_file_however_often_that_is_read(world, removal, left, lag, runs):
    world.deliver(removal)
    for _ in range(lag):
        night(world, EVERYONE, *STAFF)
    for _ in range(runs):
        world.run_for(DAY)
        sync(world, [BOB], *STAFF)
    night(world, EVERYONE, *STAFF)
    assert groups_of(world) == left
    assert world.document360.accounts(KAI)[0]["associated_reader_groups"] == [world.ids["Staff"]]


def test_a_member_whom_the_sync_has_just_invited_shows_that_a_file_is_cut(world):
    world.deliver(TAKE_STAFF)
    night(world, [*EVERYONE, "new@example.com"], *STAFF)
    night(world, [BOB, KAI], *STAFF)
    night(world, EVERYONE, *STAFF)
    assert groups_of(world) == []


def test_a_late_file_that_lacks_only_a_newcomer_is_not_cut_and_agrees_at_once(world):
    world.deliver(TAKE_STAFF)
    world.deliver({"action": "set", "email": "new@example.com", "groups": ["Staff"]})
    night(world, EVERYONE, *STAFF, after_days=0.5)
    night(world, [BOB, KAI], *STAFF, after_days=2)
    assert night(world, EVERYONE, *STAFF, after_days=2).code == 0
    assert groups_of(world) == ["Staff"]


def test_a_dismissal_outlasts_a_file_that_lacks_only_their_row(world):
    world.deliver(REMOVE)
    night(world, [BOB, KAI], *STAFF)
    night(world, EVERYONE, *STAFF)
    assert groups_of(world) is None


@REMOVALS
def test_it_outlasts_a_row_that_was_invalid_for_some_nights(world, removal, left):
    world.deliver(removal)
    for _ in range(3):
        world.run_for(DAY)
        rows = [f"{BOB},,{world.now}", f"{KAI},,", f"{EMAIL},M?ller,"]
        sync(world, rows, *STAFF, "--skip-invalid", header="email,name,exported")
    night(world, EVERYONE, *STAFF)
    assert groups_of(world) == left


@REMOVALS
def test_it_outlasts_a_new_manage_even_once_the_ledger_has_forgotten(world, removal, left):
    world.deliver(removal)
    night(world, EVERYONE, *STAFF)
    night(world, EVERYONE, *STAFF, "--manage", "Pro", after_days=40)
    assert groups_of(world) == left


@pytest.mark.parametrize(("options", "left"), [([], None), (["--group", "Staff"], [])])
def test_a_backdated_removal_stands(world, options, left):
    readers(world, "remove", EMAIL, *options, "--as-of", iso(world.now - 20 * DAY), "--yes", "--wait")
    for _ in range(2):
        night(world, EVERYONE, *STAFF)
    assert groups_of(world) == left


def test_on_a_first_run_every_removal_in_the_ledger_stands(world):
    world.deliver(REMOVE)
    night(world, [EMAIL], "--group", "Pro", after_days=25)
    assert groups_of(world) is None


@REMOVALS
def test_the_printed_command_ends_it(world, removal, left):
    world.deliver(removal)
    command = night(world, EVERYONE, *STAFF, after_days=5).out.split("`")[1]
    readers(world, *shlex.split(command)[1:], "--yes", "--wait")
    assert night(world, EVERYONE, *STAFF).code == 0
    assert groups_of(world) == ["Staff"]


def test_a_message_that_took_nothing_is_no_removal(world):
    world.deliver(ADA | {"action": "remove_groups", "groups": ["Pro"]})
    night(world, [EMAIL], "--group", "Pro", after_days=2)
    assert groups_of(world) == ["Pro", "Staff"]


def billing(world, plan, after_days=1):
    world.run_for(after_days * DAY)
    rows = [f"{EMAIL},{plan},{world.now}"]
    return sync(world, rows, "--manage", "Basic", "--manage", "Pro", header="email,groups,exported")


def test_an_exchange_stands_for_a_week_and_nothing_is_taken_meanwhile(world):
    billing(world, "Basic")
    world.deliver(ADA | {"action": "set", "groups": ["Pro"], "instead_of": ["Basic"]})
    billing(world, "Basic", after_days=6)
    assert groups_of(world) == ["Pro", "Staff"]
    billing(world, "Basic", after_days=1.1)
    assert groups_of(world) == ["Basic", "Staff"]


def test_a_frozen_file_brings_nobody_back_and_takes_nothing_from_a_new_hire(world):
    sync(world, EVERYONE, *STAFF)
    world.deliver(REMOVE)
    world.deliver({"email": "hire@example.com", "groups": ["Staff"]})
    for days in (1, 20, 20, 40):
        world.run_for(days * DAY)
        sync(world, EVERYONE, *STAFF)
    assert groups_of(world) is None
    assert world.document360.accounts("hire@example.com")[0]["associated_reader_groups"] == [
        world.ids["Staff"]
    ]


def test_a_last_day_that_passes_in_a_frozen_file_still_counts(world):
    rows, ends = [f"{BOB},", f"{KAI},", f"{EMAIL},2027-03-01"], ["--manage", "Pro", "--column", "ends=End"]
    sync(world, rows, *STAFF, *ends, header="email,End")
    world.deliver(ADA | {"action": "set", "groups": ["Pro"]})
    for days in (1, 60):
        world.run_for(days * DAY)
        sync(world, rows, *STAFF, *ends, header="email,End")
    assert groups_of(world) == []


def promote_everyone(world):
    """A sync that does not wait, and that changes Ada."""
    file = f"Exported at {world.now}\nemail\n" + "".join(f"{each}\n" for each in EVERYONE)
    return readers(world, "sync", *STAFF, "--group", "Pro", "--yes", file=file)


@pytest.mark.parametrize("removal_comes_last", [False, True])
@pytest.mark.parametrize("has_just_ended", [False, True])
def test_a_remove_that_waits_in_a_pause_outranks_a_sync(world, removal_comes_last, has_just_ended):
    readers(world, "pause")
    removal = world.sent[world.send(REMOVE)]
    world.run_for(2 * DAY)
    if not has_just_ended:
        promote_everyone(world)
    world.run_for(20 * MINUTE)
    readers(world, "resume")
    world.run_for(0 if removal_comes_last else 20 * MINUTE)
    if removal_comes_last:
        world.queues[removal.queue_url].put(removal, world.now + HOUR)
    if has_just_ended:
        promote_everyone(world)
    world.drain()
    assert world.outcome(removal.message_id) == "removed"
    night(world, EVERYONE, *STAFF, "--group", "Pro")
    assert groups_of(world) is None
    assert world.document360.invitations == []


def test_so_does_one_that_waits_in_a_hold(world):
    world.document360.inject = lambda method, *_: Fault(Reply(401)) if method == "DELETE" else None
    removal = world.send(REMOVE)
    world.run_for(2 * DAY)
    promote_everyone(world)
    world.run_for(HOUR)
    world.document360.inject = lambda *_: None
    world.drain()
    assert world.outcome(removal) == "removed"
    night(world, EVERYONE, *STAFF, "--group", "Pro")
    assert groups_of(world) is None


def test_the_list_holds_no_address(world):
    world.deliver(REMOVE)
    night(world, EVERYONE, *STAFF)
    [item] = [each[0] for key, each in world.table.items.items() if key.startswith("kept_out#")]
    assert '"removals"' in item
    assert "example" not in item


def test_a_list_that_outgrows_its_item_stops_the_sync_before_it_sends(world, monkeypatch):
    monkeypatch.setattr(syncs, "MAX_MEMORY_BYTES", 100)
    world.deliver(REMOVE)
    result = night(world, [*EVERYONE, "new@example.com"], *STAFF)
    assert result.code == 1
    assert world.document360.invitations == []
