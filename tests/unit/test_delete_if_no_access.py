"""`remove_groups` with `delete_if_no_access` deletes only a reader who would be left with nothing."""

import json

import pytest

from reader_onboarding.messages.models import ReaderRequest
from tests.helpers.ada import ADA, EMAIL, add, groups_of, writes
from tests.simulation.lives import iso
from tests.simulation.operator import readers
from tests.simulation.world import HOUR, START

END_PRO = ADA | {"action": "remove_groups", "groups": ["Pro"], "delete_if_no_access": True}
EARLIER = {"occurred_at": iso(START - HOUR)}


@pytest.fixture
def world(new_world):
    world = new_world(removals_per_day=5, on_existing="add_groups")
    world.ids = {title: world.document360.add_group(title) for title in ("Pro", "Docs")}
    return world


@pytest.mark.parametrize(
    ("titles", "fields", "outcome", "action", "left"),
    [
        (["Pro"], {}, "removed", "remove", None),
        ([], {}, "removed", "remove", None),
        (["Pro", "Docs"], {}, "updated", "remove_groups", ["Docs"]),
        (["Docs"], {}, "already_absent", "remove_groups", ["Docs"]),
        (["Pro"], {"access_scope": {"access_level": 3}}, "conflict", "remove_groups", []),
        ([], {"access_scope": {"access_level": 9}}, "already_absent", "remove_groups", []),
    ],
)
def test_only_a_reader_with_nothing_else_is_deleted(world, titles, fields, outcome, action, left):
    add(world, *titles, **fields)
    assert world.deliver(END_PRO) == outcome
    assert world.events[-1]["action"] == action
    assert groups_of(world) == left


def test_a_deletion_is_one_write_and_its_event_names_the_groups(world):
    add(world, "Pro")
    world.deliver(END_PRO)
    assert writes(world) == ["DELETE"]
    assert world.events[-1]["taken_groups"] == [world.ids["Pro"]]


def test_a_redelivery_announces_the_same_deletion(world):
    add(world, "Pro")
    world.deliver(END_PRO)
    world.redeliver("message-0")
    world.drain()
    assert world.events[1] == world.events[0]


@pytest.mark.parametrize(("second", "accounts"), [([], 0), (["Docs"], 2)])
def test_both_accounts_go_or_neither(world, second, accounts):
    add(world, "Pro")
    add(world, *second)
    world.deliver(END_PRO)
    assert len(world.document360.accounts(EMAIL)) == accounts


def test_a_newer_request_for_the_account_keeps_it(world):
    add(world, "Pro")
    world.deliver(ADA)
    assert world.deliver(END_PRO | EARLIER) == "updated"
    assert groups_of(world) == []


@pytest.mark.parametrize("unknown", ["Por", "99999999-9999-4999-8999-999999999999"])
def test_a_message_with_an_unknown_group_deletes_nobody(world, unknown):
    add(world, "Pro")
    assert world.deliver(END_PRO | {"groups": ["Pro", unknown]}) == "unknown_reference"
    assert groups_of(world) == []


@pytest.mark.parametrize("had_an_account", [True, False])
@pytest.mark.parametrize(
    ("older", "outcome", "groups"),
    [
        ({}, "superseded", None),
        ({"groups": ["Pro"]}, "superseded", None),
        ({"action": "set", "groups": ["Pro"], "first_name": "Ada"}, "superseded", None),
        ({"groups": ["Pro", "Docs"]}, "created", ["Docs"]),
        ({"access_scope": {"access_level": 3}}, "created", []),
    ],
)
def test_an_older_request_invites_only_for_other_access(world, had_an_account, older, outcome, groups):
    if had_an_account:
        add(world, "Pro")
    world.deliver(END_PRO)
    assert world.deliver(ADA | older | EARLIER) == outcome
    assert groups_of(world) == groups


def test_a_newer_request_invites_as_usual(world):
    world.deliver(END_PRO | EARLIER)
    assert world.deliver(ADA) == "created"


@pytest.mark.parametrize("action", ["create", "set", "remove"])
def test_no_other_action_takes_the_flag(world, action):
    assert world.deliver(ADA | {"action": action, "deleteIfNoAccess": True}) == "invalid_message"


def test_the_flag_makes_another_request():
    flagged, plain = ReaderRequest(**END_PRO), ReaderRequest(**END_PRO | {"delete_if_no_access": False})
    assert flagged.fingerprint() != plain.fingerprint()


def test_the_flag_is_never_sent_to_document360(world):
    world.deliver({"email": EMAIL, "delete_if_no_access": False})
    [post] = world.calls("POST")
    assert "delete_if_no_access" not in post.body


def test_a_file_of_messages_may_have_it_and_the_command_says_who_is_deleted(world):
    add(world, "Pro")
    result = readers(world, "send", "--yes", "--wait", file=json.dumps(END_PRO))
    assert f"{EMAIL} loses their account" in result.err
    assert groups_of(world) is None
