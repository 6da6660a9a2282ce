"""What release 1.3 left in the table and on the queues opens whole."""

import pytest

from reader_onboarding.operations.dead_letter import DeadLetter
from reader_onboarding.state.removals import Removals
from tests.integration.releases import as_stored, fixture_of, groups_of, world_left_by, written_again
from tests.simulation.lives import iso
from tests.simulation.operator import readers
from tests.simulation.world import Container

RELEASED = fixture_of("1.3")
MESSAGES = RELEASED["messages"]


@pytest.fixture
def world(new_world):
    return world_left_by(RELEASED, new_world)


def sync(world, names, *options):
    file = "".join(f"{name}@example.com\n" for name in ["stays", "joiner", "queued-leaver", *names])
    return readers(world, "sync", "--group", "Staff", "--yes", "--wait", *options, file=file)


@pytest.mark.parametrize(
    ("name", "outcome", "writes"),
    [
        ("ungrouped", "updated", []),
        ("joiner", "created", []),
        ("deleted", "removed", []),
        ("scoped", "removed", []),
        ("conflict", "conflict", []),
        ("deleting", "removed", []),
        ("doubt", "created", []),
        ("queued-leaver", "removed", ["DELETE"]),
        ("queued-joiner", "created", ["POST"]),
    ],
)
def test_a_message_of_the_release_ends_truly_with_no_write_repeated(world, name, outcome, writes):
    world.redeliver(MESSAGES[name]["id"])
    world.drain()
    assert world.outcome(MESSAGES[name]["id"]) == outcome
    assert [call.method for call in world.calls() if call.method != "GET"] == writes


@pytest.mark.parametrize("name", [name for name in MESSAGES if not name.startswith("queued")])
def test_a_record_is_written_again_just_as_it_was(world, name):
    email = f"{name}@example.com"
    version, data = written_again(world, email)
    assert version == 3
    assert data == as_stored(world, email)


def test_the_cap_still_counts_the_releases_removal(world):
    assert len(Removals(world.table, Container(world), 20, 60).foresee().removed) == 1


def test_a_released_dead_letter_is_listed_with_its_time():
    letter = DeadLetter(RELEASED["dead_letter"] | {"MessageId": "id"})
    assert (letter.email, letter.failure["reason"]) == ("conflict@example.com", "conflict")
    assert letter.sent_at == pytest.approx(MESSAGES["conflict"]["sent_at"], abs=0.001)


def test_what_the_release_took_can_be_given_back(world):
    since = iso(MESSAGES["scoped"]["sent_at"])
    readers(world, "send", "--restore", "--email", "scoped@example.com", "--since", since, "--yes", "--wait")
    [post] = world.calls("POST")
    assert groups_of(world, "scoped") == ["Pro"]
    assert (post.body["is_sso_user"], post.body["access_scope"]["project_versions"]) == (True, ["v1"])


def test_delete_after_counts_from_a_loss_that_the_release_recorded(world):
    sync(world, [], "--delete-after", "1")
    assert world.document360.accounts("ungrouped@example.com") == []


def test_a_deletion_by_the_releases_sync_counts_as_a_remove(world):
    assert sync(world, ["deleted"]).code == 4
    assert world.document360.accounts("deleted@example.com") == []
