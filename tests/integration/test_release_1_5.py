"""What release 1.5 left in the table and on the queues opens whole, even if a message now reads otherwise."""

import pytest

from reader_onboarding.operations.dead_letter import DeadLetter
from tests.integration.releases import as_stored, fixture_of, world_left_by, written_again
from tests.simulation.operator import readers
from tests.simulation.world import DAY

RELEASED = fixture_of("1.5")
MESSAGES = RELEASED["messages"]


@pytest.fixture
def world(new_world):
    return world_left_by(RELEASED, new_world)


def sync(world):
    options = ["--group", "Staff", "--where", "Status=Active", "--column", "ends=End", "--delete-after", "14"]
    return readers(world, "sync", *options, "--strict", "--yes", "--wait", file=RELEASED["last_file"])


@pytest.mark.parametrize(
    ("name", "outcome", "writes"),
    [
        ("notice", "updated", []),
        ("renamed", "updated", []),
        ("blank", "updated", []),
        ("nameless", "created", []),
        ("doubt", "created", []),
        ("garbled", "created", []),
        ("renaming", "updated", []),
        ("queued-name", "updated", ["PUT"]),
        ("queued-garbled", "invalid_message", []),
    ],
)
def test_a_message_of_the_release_ends_truly_with_no_write_repeated(world, name, outcome, writes):
    world.redeliver(MESSAGES[name]["id"])
    world.drain()
    assert [event["outcome"] for event in world.events] == [outcome]
    assert [call.method for call in world.calls() if call.method != "GET"] == writes


def test_a_queued_message_no_longer_replaces_a_name_with_undefined(world):
    world.redeliver(MESSAGES["queued-name"]["id"])
    world.drain()
    assert world.document360.accounts("queued-name@example.com")[0]["last_name"] == "Lovelace"


@pytest.mark.parametrize("name", ["notice", "renamed", "blank", "nameless", "doubt", "renaming"])
def test_a_record_is_written_again_just_as_it_was(world, name):
    email = f"{name}@example.com"
    version, data = written_again(world, email)
    assert version == 3
    assert data == as_stored(world, email)


def test_a_removal_that_was_refused_for_a_default_can_be_sent_again(world):
    letter = DeadLetter(RELEASED["dead_letter"] | {"MessageId": "id"})
    assert letter.failure["reason"] == "invalid_message"
    assert world.deliver(letter.received["Body"]) == "removed"


@pytest.mark.parametrize(("days", "accounts"), [(1, 1), (61, 1), (63, 0)])
def test_a_notice_that_began_under_the_release_ends_two_weeks_after_the_last_day(world, days, accounts):
    """That last day is 48 days after the release's sync."""
    world.run_for(days * DAY)
    assert sync(world).code == 0
    assert len(world.document360.accounts("notice@example.com")) == accounts
