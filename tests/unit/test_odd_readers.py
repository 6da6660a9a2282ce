"""One reader whom Document360 lists in an unknown way stops no command, and is never damaged."""

import pytest

from tests.helpers.ada import ADA, EMAIL, REMOVE, SET, VERSION, add, writes
from tests.simulation.operator import readers

BOB = "bob@example.com"
NINE = {"access_level": 9}


@pytest.fixture
def world(new_world):
    world = new_world(removals_per_day=5)
    world.ids = {title: world.document360.add_group(title) for title in ("Basic", "Pro")}
    add(world, "Basic", email=BOB)
    return world


def test_an_unknown_level_is_listed_as_a_scope_that_the_list_cannot_carry(world):
    add(world, "Basic", access_scope=NINE)
    result = readers(world, "list", "readers", "--json")
    assert [(each["email"], each["scope_is_whole"]) for each in result.json] == [(EMAIL, False), (BOB, True)]


@pytest.mark.parametrize(
    ("body", "outcome", "methods"),
    [
        (ADA, "already_exists", []),
        (SET | {"groups": ["Pro"]}, "conflict", []),
        (ADA | {"action": "remove_groups", "groups": ["Basic"]}, "conflict", []),
        (SET | {"access_scope": VERSION}, "updated", ["PUT"]),
        (SET | {"access_scope": {"access_level": 0}}, "updated", ["PUT"]),
        (REMOVE, "removed", ["DELETE"]),
    ],
)
def test_an_unknown_level_is_only_ever_replaced_on_purpose(world, body, outcome, methods):
    add(world, "Basic", access_scope=NINE)
    assert (world.deliver(body), writes(world)) == (outcome, methods)


@pytest.mark.parametrize(
    ("command", "file", "code"),
    [
        (["list", "readers"], None, 0),
        (["sync", "--group", "Basic", "--yes"], f"{BOB}\n", 4),
        (["sync", "--group", "Basic", "--yes"], f"{BOB}\n{EMAIL}\n", 4),
        (["send", "--preview"], f"{BOB}\n{EMAIL}\n", 1),
    ],
)
def test_an_entry_with_no_id_is_named_in_a_warning_and_gets_no_message(world, command, file, code):
    add(world, "Basic")
    world.document360.accounts(EMAIL)[0]["reader_id"] = None
    result = readers(world, *command, file=file)
    assert f"without a readable ID, groups or scope: {EMAIL}." in result.err
    assert (result.code, world.sent) == (code, {})


@pytest.mark.parametrize("form", ["--csv", "--json"])
@pytest.mark.parametrize("twin", ["'ada@example.com", "ada\u2019@example.com", "+ada@example.com"])
def test_a_listed_address_is_not_tidied_into_another_readers(world, form, twin):
    add(world, "Pro", email=twin)
    listed = readers(world, "list", "readers", "--group", "Pro", form).out
    assert readers(world, "remove", "--dry-run", file=listed).json["email_id"] == twin


def test_a_listed_address_with_an_invisible_character_stops_a_removal(world):
    add(world, "Pro", email="ada\u200b@example.com")
    listed = readers(world, "list", "readers", "--group", "Pro", "--csv").out
    assert readers(world, "remove", "--dry-run", file=listed).code == 1
