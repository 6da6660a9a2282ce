"""What release 1.2 left in the table and on the queues opens whole."""

import json

import pytest

from reader_onboarding.operations.dead_letter import DeadLetter
from reader_onboarding.state.ledger import Ledger, key_of
from reader_onboarding.state.removals import Removals
from tests.integration.releases import fixture_of, groups_of, world_left_by, written_again
from tests.simulation.fakes import BULK_URL
from tests.simulation.lives import iso
from tests.simulation.operator import readers
from tests.simulation.world import Container

RELEASED = fixture_of("1.2")
MESSAGES = RELEASED["messages"]


@pytest.fixture
def world(new_world):
    return world_left_by(RELEASED, new_world)


@pytest.mark.parametrize(
    ("name", "outcome", "writes"),
    [
        ("done", "created", []),
        ("left", "removed", []),
        ("downgraded", "updated", []),
        ("conflict", "conflict", []),
        ("deleting", "removed", []),
        ("regrouping", "updated", []),
        ("doubt", "created", []),
        ("queued", "created", ["POST"]),
    ],
)
def test_a_message_of_the_release_ends_truly_with_no_write_repeated(world, name, outcome, writes):
    world.redeliver(MESSAGES[name]["id"])
    world.drain()
    assert world.outcome(MESSAGES[name]["id"]) == outcome
    assert [call.method for call in world.calls() if call.method != "GET"] == writes


@pytest.mark.parametrize("email", sorted({json.loads(each["body"])["email"] for each in MESSAGES.values()}))
def test_a_record_is_written_again_with_its_version_and_all_that_it_had(world, email):
    stored = world.table.read(key_of(email))
    version, data = written_again(world, email)
    assert version == 3
    assert data.items() >= (stored.data if stored else {}).items()


def test_the_cap_still_counts_the_releases_removals(world):
    assert len(Removals(world.table, Container(world), 20, 60).read().removed) == 5


def test_a_released_dead_letter_is_listed_and_replayed_with_its_time_and_queue():
    letter = DeadLetter(RELEASED["dead_letter"] | {"MessageId": "id"})
    assert (letter.email, letter.failure["reason"]) == ("conflict@example.com", "conflict")
    assert letter.sent_at == pytest.approx(MESSAGES["conflict"]["sent_at"], abs=0.001)
    assert letter.came_from(BULK_URL)


def test_a_repeat_of_a_released_plan_event_keeps_its_place(world):
    assert world.deliver(MESSAGES["first plan"]["body"]) == "superseded"
    assert groups_of(world, "plans") == ["Pro"]


@pytest.mark.parametrize("name", ["left", "downgraded", "deleting"])
def test_what_the_release_took_can_be_given_back(world, name):
    since = ["--since", iso(MESSAGES[name]["sent_at"]), "--no-sso"]
    email = f"{name}@example.com"
    took = Ledger(world.table, Container(world), 60).read(email)
    taken = took.lost.groups or took.doubts[0].takes
    assert readers(world, "send", "--restore", "--email", email, "--yes", "--wait", *since).code == 0
    assert {RELEASED["groups"][each] for each in taken} <= set(groups_of(world, name))


@pytest.mark.parametrize("then_a_write", [False, True])
def test_a_loss_of_the_release_outlasts_30_more_messages_and_the_next_write(world, then_a_write):
    email = "downgraded@example.com"
    for _ in range(31):
        world.deliver({"action": "set", "email": email})
    if then_a_write:
        assert world.deliver({"action": "set", "email": email, "first_name": "Ada"}) == "updated"
    since = ["--since", iso(MESSAGES["downgraded"]["sent_at"]), "--no-sso"]
    assert readers(world, "send", "--restore", "--email", email, "--yes", "--wait", *since).code == 0
    assert "Pro" in groups_of(world, "downgraded")


def test_a_deletion_by_the_release_outlasts_30_more_messages(world):
    email = "left@example.com"
    lost = Ledger(world.table, Container(world), 60).read(email).lost.groups
    for _ in range(31):
        world.deliver({"action": "remove_groups", "email": email, "groups": ["Docs"]})
    since = ["--since", iso(MESSAGES["left"]["sent_at"]), "--no-sso"]
    assert readers(world, "send", "--restore", "--email", email, "--yes", "--wait", *since).code == 0
    assert groups_of(world, "left") == sorted(RELEASED["groups"][each] for each in lost)
