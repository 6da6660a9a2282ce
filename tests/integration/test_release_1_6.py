"""What release 1.6 left in the table and on the queues opens whole, and its sync goes on."""

from dataclasses import replace

import pytest

from reader_onboarding.operations.dead_letter import DeadLetter
from reader_onboarding.settings import AllowedGroup
from tests.integration.releases import as_stored, fixture_of, groups_of, world_left_by, written_again
from tests.simulation.operator import readers
from tests.simulation.world import DAY

RELEASED = fixture_of("1.6")
MESSAGES = RELEASED["messages"]


@pytest.fixture
def world(new_world):
    return world_left_by(RELEASED, new_world)


def night(world, *names, after_days=1):
    world.run_for(after_days * DAY)
    file = f"Exported at {world.now}\nEmail\n" + "".join(
        f"{each}@example.com\n" for each in ("ann", "bob", *names)
    )
    return readers(world, "sync", "--group", "Staff", "--delete-after", "14", "--yes", "--wait", file=file)


def test_a_dismissal_of_three_days_ago_and_a_group_that_was_taken_still_stand(world):
    for days in (0.5, 10, 40):
        night(world, "dismissed", "ungrouped", after_days=days)
        assert world.document360.accounts("dismissed@example.com") == []
        assert groups_of(world, "ungrouped") == []


@pytest.mark.parametrize("name", ["leaver", "long-gone"])
def test_what_the_releases_sync_took_is_the_files_to_give_back(world, name):
    assert night(world, name).code == 0
    assert groups_of(world, name) == ["Staff"]


def test_a_leaver_of_the_release_is_deleted_on_time(world):
    night(world, after_days=14)
    assert world.document360.accounts("leaver@example.com") == []


def test_its_last_file_is_known_as_unchanged(world):
    plan = readers(world, "sync", "--group", "Staff", "--preview", "--json", file=RELEASED["last_file"]).json[
        "plan"
    ]
    assert plan["unchanged_since"].startswith("2027-01-18T08")


@pytest.mark.parametrize("name", ["dismissed", "ungrouped", "upgraded", "scheme", "blank", "scoped"])
def test_a_record_is_written_again_just_as_it_was(world, name):
    version, data = written_again(world, f"{name}@example.com")
    assert version == 3
    assert data == as_stored(world, f"{name}@example.com")


def test_a_released_dead_letter_is_listed_with_its_reason():
    assert DeadLetter(RELEASED["dead_letter"] | {"MessageId": "id"}).failure["reason"] == "unknown_reference"


@pytest.mark.parametrize(
    ("name", "outcome"),
    [
        ("odd", "created"),
        ("scheme", "created"),
        ("blank", "updated"),
        ("scoped", "conflict"),
        ("queued", "created"),
        ("queued-blank", "invalid_message"),
    ],
)
def test_a_message_that_the_release_began_or_queued_ends_with_its_true_outcome(world, name, outcome):
    world.redeploy(replace(world.settings, allowed_groups=(AllowedGroup("Staff"), AllowedGroup("Pro"))))
    world.redeliver(MESSAGES[name]["id"])
    world.drain()
    assert world.outcome(MESSAGES[name]["id"]) == outcome
    assert len(world.calls("POST")) == (name == "queued")
