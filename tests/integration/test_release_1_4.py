"""What release 1.4 left in the table and on the queues opens whole."""

import pytest

from reader_onboarding.operations.dead_letter import DeadLetter
from tests.integration.releases import as_stored, fixture_of, groups_of, world_left_by, written_again
from tests.simulation.operator import readers
from tests.simulation.world import DAY

RELEASED = fixture_of("1.4")
MESSAGES = RELEASED["messages"]


@pytest.fixture
def world(new_world):
    return world_left_by(RELEASED, new_world)


def sync(world, file):
    options = ["--group", "Staff", "--delete-after", "1", "--yes", "--wait", "--json"]
    return readers(world, "sync", *options, file=file)


@pytest.mark.parametrize(
    ("name", "outcome", "given", "writes"),
    [
        ("ungrouped", "updated", [], []),
        ("joiner", "created", ["Staff"], []),
        ("refused", "rejected", [], []),
        ("dismissed", "created", ["Basic"], []),
        ("upgraded", "updated", ["Pro"], []),
        ("conflict", "conflict", [], []),
        ("deleting", "removed", [], []),
        ("doubt", "created", ["Pro"], []),
        ("queued-leaver", "removed", [], ["DELETE"]),
        ("queued-joiner", "created", ["Pro"], ["POST"]),
    ],
)
def test_a_message_of_the_release_ends_truly_with_no_write_repeated(world, name, outcome, given, writes):
    world.redeliver(MESSAGES[name]["id"])
    world.drain()
    [event] = world.events
    assert event["outcome"] == outcome
    assert [world.document360.groups[each] for each in event["given_groups"]] == given
    assert [call.method for call in world.calls() if call.method != "GET"] == writes


@pytest.mark.parametrize("name", [name for name in MESSAGES if not name.startswith("queued")])
def test_a_record_is_written_again_just_as_it_was(world, name):
    email = f"{name}@example.com"
    version, data = written_again(world, email)
    assert version == 3
    assert data == as_stored(world, email)


def test_a_released_dead_letter_is_listed_with_its_time():
    letter = DeadLetter(RELEASED["dead_letter"] | {"MessageId": "id"})
    assert (letter.email, letter.failure["reason"]) == ("conflict@example.com", "conflict")
    assert letter.sent_at == pytest.approx(MESSAGES["conflict"]["sent_at"], abs=0.001)


def test_the_releases_last_file_keeps_its_time(world):
    world.run_for(3 * DAY)
    assert sync(world, RELEASED["last_file"]).json["plan"]["as_of"].startswith("2027-01-15T09:00")


def test_a_sync_goes_on_from_the_releases_losses_refusals_and_dismissals(world):
    world.run_for(3 * DAY)
    result = sync(world, f"Exported later\nEmail\n{RELEASED['last_file']}")
    assert [each["email"] for each in result.json["plan"]["changes"]] == ["ungrouped@example.com"]
    assert "Document360 refused to delete refused@example.com" in result.err
    assert groups_of(world, "dismissed") == ["Basic"]
