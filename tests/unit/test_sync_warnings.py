"""`sync --strict`: whatever needs a person reaches one."""

import pytest

from reader_onboarding.state.control import Control
from tests.helpers import nights
from tests.helpers.ada import ADA, EMAIL, add, groups_of
from tests.helpers.nights import BOB, STAFF, sync
from tests.simulation.fakes import BULK_URL
from tests.simulation.operator import SimulatedStack, readers
from tests.simulation.world import Container

new_world = nights.new_world

WHOLE_PROJECT = {"access_level": 3}
ADA_HAS_LEFT = [f"{BOB},Active", f"{EMAIL},Terminated"]
BY_STATUS = [*STAFF, "--where", "Status=Active"]


def warnings_of(result):
    return [each["problem"] for each in result.json["warnings"]]


@pytest.mark.parametrize(("strict", "code"), [(["--no-strict"], 0), ([], 4)])
def test_a_leaver_who_keeps_access_gives_exit_code_4_by_default(world, strict, code):
    add(world, access_scope=WHOLE_PROJECT)
    result = sync(world, ADA_HAS_LEFT, *BY_STATUS, *strict, header="email,Status")
    assert result.code == code
    assert groups_of(world) == []


def test_a_strict_preview_exits_as_the_night_would(world):
    add(world, "Staff", access_scope=WHOLE_PROJECT)
    assert readers(world, "sync", *STAFF, "--strict", "--preview", file=BOB).code == 4


def test_a_strict_night_with_changes_and_no_warning_exits_with_0(world):
    add(world, "Staff")
    assert sync(world, [BOB, "kai@example.com"], *STAFF, "--strict").code == 0


def test_a_refused_plan_keeps_its_own_exit_code(world):
    add(world, "Staff", access_scope=WHOLE_PROJECT)
    assert sync(world, [BOB], *STAFF, "--strict", "--max-losses", "0").code == 1


def test_a_leaver_with_a_scope_is_a_warning_on_every_night(world):
    add(world, "Staff", access_scope=WHOLE_PROJECT)
    for _ in range(2):
        [warning] = warnings_of(sync(world, ADA_HAS_LEFT, *BY_STATUS, "--json", header="email,Status"))
        assert f"keep a scope of their own: {EMAIL}." in warning


def test_a_leaver_with_a_scope_and_an_unmanaged_group_is_no_warning(world):
    add(world, "Staff", "Pro", access_scope=WHOLE_PROJECT)
    assert sync(world, ADA_HAS_LEFT, *BY_STATUS, "--strict", header="email,Status").code == 0


def test_messages_that_still_wait_are_a_warning(world):
    Control(world.table, Container(world)).pause()
    world.send(ADA, queue_url=BULK_URL)
    assert sync(world, [BOB], *STAFF, "--strict").code == 4


def test_a_count_that_lags_behind_the_last_sync_is_no_warning(world, monkeypatch):
    counted_until = world.now + 45

    def lagging(*_, **__):
        count = 3 if world.now < counted_until else 0
        return {
            "Attributes": {"ApproximateNumberOfMessages": count, "ApproximateNumberOfMessagesNotVisible": 0}
        }

    monkeypatch.setattr(SimulatedStack, "get_queue_attributes", lagging)
    assert sync(world, [BOB], *STAFF, "--strict").code == 0


def test_what_needs_no_answer_is_a_note_and_no_warning(world):
    world.document360.add_reader("odd@example.com", reader_id=None)
    result = sync(
        world, [f"{BOB},", f"{EMAIL},6"], *STAFF, "--column=access_level=2", header="email,access_level"
    )
    assert "Note: the portal's workspaces are level 2" in result.err
    assert "Note: left out, as Document360 lists them without" in result.err
    assert "Warning" not in result.out + result.err
    assert result.code == 0


def test_each_steps_warning_is_printed_reported_and_counted(world):
    add(world, "Staff", access_scope=WHOLE_PROJECT)
    Control(world.table, Container(world)).pause()
    world.send(ADA, queue_url=BULK_URL)
    file = f"email,Status,End\n{BOB},Active,2020-01-31\nkai@example.com,Active,\n"
    result = readers(world, "sync", *STAFF, "--column=ends=End", "--strict", "--preview", "--json", file=file)
    assert result.err.count("Warning: ") == 3
    assert len(warnings_of(result)) == 3
    assert "because of 3 warnings" in result.err
