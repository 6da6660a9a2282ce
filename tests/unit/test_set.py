"""`action: set`, through the real consumer on a virtual clock."""

import json

import pytest

from reader_onboarding.sandbox.document360 import Fault, Reply, refusal
from tests.helpers.ada import EMAIL, PLANS, SET, VERSION, ada, add, groups_of, writes
from tests.simulation.lives import iso
from tests.simulation.operator import readers
from tests.simulation.world import HOUR, START


@pytest.fixture
def new_world(new_world):
    def with_groups(**options):
        world = new_world(**{"removals_per_day": 5} | options)
        world.ids = {title: world.document360.add_group(title) for title in ("Basic", "Pro", "Docs")}
        return world

    return with_groups


def test_an_absent_reader_is_created(world):
    assert world.deliver(SET | PLANS | {"groups": ["Pro"]}) == "created"
    assert (groups_of(world), world.document360.invitations) == (["Pro"], [EMAIL])


def test_a_plan_is_changed_in_one_put_that_keeps_all_else(world):
    add(world, "Basic", "Docs", first_name="Ada", last_name="King", access_scope=VERSION)
    assert world.deliver(SET | PLANS | {"groups": ["Pro"]}) == "updated"
    assert (groups_of(world), writes(world)) == (["Docs", "Pro"], ["PUT"])
    assert ada(world) == ("Ada", "King", VERSION)
    assert world.events[-1]["taken_groups"] == [world.ids["Basic"]]
    assert set(world.detail_types.values()) == {"Reader Onboarding Succeeded"}


def test_a_group_that_is_given_by_id_is_not_taken_by_its_title(world):
    add(world, "Pro")
    assert world.deliver(SET | PLANS | {"groups": [world.ids["Pro"]]}) == "already_exists"


def test_plan_a_plan_b_and_plan_a_again_ends_on_a(world):
    outcomes = [
        world.deliver(SET | PLANS | {"groups": [plan]}) for plan in ("Basic", "Pro", "Basic", "Basic")
    ]
    assert (outcomes, groups_of(world)) == (["created", "updated", "updated", "already_exists"], ["Basic"])


@pytest.mark.parametrize(
    ("fields", "after"),
    [
        ({"last_name": "Lovelace"}, ("Ada", "Lovelace", VERSION)),
        ({"access_scope": {"access_level": 0}}, ("Ada", "King", {"access_level": 0})),
        ({"access_scope": {"access_level": 3}}, ("Ada", "King", {"access_level": 3})),
        ({"access_scope": {}}, ("Ada", "King", VERSION)),
    ],
)
@pytest.mark.parametrize("answer_is_lost", [False, True])
def test_names_and_scope_change_only_if_they_are_given(world, fields, after, answer_is_lost):
    add(world, first_name="Ada", last_name="King", access_scope=VERSION)
    if answer_is_lost:
        world.document360.fail_next("PUT", Reply(0), after_storing=True)
    changes = after != ("Ada", "King", VERSION)
    assert world.deliver(SET | fields) == ("updated" if changes else "already_exists")
    assert (ada(world), len(writes(world))) == (after, changes)


def test_each_detail_follows_the_newest_set_that_gave_it(world):
    world.deliver(SET | {"first_name": "New", "access_scope": VERSION})
    older = SET | {"first_name": "Old", "access_scope": {"access_level": 3}, "occurred_at": iso(START - HOUR)}
    assert [world.deliver(older), world.deliver(older | {"last_name": "Kept"})] == ["superseded", "updated"]
    assert ada(world) == ("New", "Kept", VERSION)


@pytest.mark.parametrize(
    ("fields", "outcome"),
    [
        (PLANS, "not_allowed"),
        ({"groups": ["Pro"], "access_scope": {"access_level": 3}}, "not_allowed"),
        ({"groups": ["Pro"], "instead_of": ["Docs"], "first_name": "Ada"}, "updated"),
    ],
)
def test_with_removals_off_a_set_that_would_take_something_writes_nothing(new_world, fields, outcome):
    world = new_world(removals_per_day=0)
    add(world, "Basic")
    assert (world.deliver(SET | fields), bool(writes(world))) == (outcome, outcome == "updated")


@pytest.mark.parametrize(
    ("environment", "fields", "outcome", "groups"),
    [
        ({"allowed_access_levels": "0"}, {"access_scope": {"access_level": 3}}, "not_allowed", ["Basic"]),
        ({"allowed_email_domains": "example.org"}, {}, "not_allowed", ["Basic"]),
        ({}, {"groups": ["Prro"]}, "unknown_reference", ["Basic"]),
        ({}, {"instead_of": ["Retired", "Basic"]}, "updated", ["Pro"]),
        ({}, {"action": "create"}, "invalid_message", ["Basic"]),
    ],
)
def test_the_guard_rails_apply(new_world, environment, fields, outcome, groups):
    world = new_world(**environment)
    add(world, "Basic")
    assert (world.deliver(SET | PLANS | {"groups": ["Pro"]} | fields), groups_of(world)) == (outcome, groups)


@pytest.mark.parametrize(
    ("fields", "outcome"), [({"first_name": "Ada"}, "conflict"), ({"access_scope": VERSION}, "updated")]
)
def test_a_scope_that_cannot_be_sent_back_is_only_ever_replaced_on_purpose(world, fields, outcome):
    add(world, access_scope={"access_level": 5})
    assert world.deliver(SET | fields) == outcome


def test_a_file_of_sets_that_change_nothing_needs_no_search(world):
    rows = [f"r{number}@example.com,Name{number},Pro" for number in range(200)]
    for number in range(200):
        add(world, "Pro", email=f"r{number}@example.com", first_name=f"Name{number}")
    assert (
        readers(
            world, "send", "--yes", "--instead-of", "Basic", file="\n".join(["email,first,groups", *rows])
        ).code
        == 0
    )
    world.drain()
    assert {each["outcome"] for each in world.events} == {"already_exists"}
    assert len(world.calls()) < 20


def test_send_shows_whom_a_set_takes_something_from(world):
    add(world, "Basic", first_name="Ada")
    add(world, "Pro", email="bob@example.com")
    asked = readers(
        world, "send", "--yes", "--group", "Pro", "--instead-of", "Basic", file=f"{EMAIL}\nbob@example.com"
    ).err
    assert (
        f"{EMAIL} gets the groups Pro, and loses the groups Basic (Ada; in Basic; never signed in)" in asked
    )
    assert "bob@example.com loses" not in asked


def test_a_level_of_0_in_a_file_is_sent_only_where_it_clears_a_scope(world):
    file = f"email,access_level\n{EMAIL},0\n"
    assert "access_scope" not in json.loads(readers(world, "send", "--dry-run", file=file).out)
    assert json.loads(readers(world, "send", "--dry-run", "--set", file=file).out)["access_scope"] == {
        "access_level": 0
    }


def test_a_persons_rows_become_one_set_so_that_none_takes_what_another_gives(world):
    file = f"email,name,groups\n{EMAIL},Mary Ann Reed,Basic\n{EMAIL},,Pro\n"
    readers(world, "send", "--yes", "--wait", "--instead-of", "Basic", "--instead-of", "Pro", file=file)
    assert len(world.sent) == 1
    assert groups_of(world) == ["Basic", "Pro"]
    assert ada(world)[:2] == ("Mary Ann", "Reed")


def test_rows_of_different_times_stay_apart_and_the_newest_wins(world):
    file = (
        f"email,groups,occurred_at\n{EMAIL},Pro,{iso(START - HOUR)}\n{EMAIL},Basic,{iso(START - 2 * HOUR)}\n"
    )
    readers(world, "send", "--yes", "--wait", "--instead-of", "Basic", "--instead-of", "Pro", file=file)
    assert groups_of(world) == ["Pro"]


def test_as_of_now_is_the_moment_of_the_command(world):
    readers(world, "send", "--yes", "--as-of", "now", file=EMAIL)
    assert json.loads(world.sent["message-0"].body)["occurred_at"] == "2027-01-15T08:00:00Z"


@pytest.mark.parametrize(("first", "last"), [("x", "x"), ("Unknown", "[not provided]")])
def test_the_question_shows_each_change_of_name(world, first, last):
    add(world, first_name="Ada", last_name="King")
    asked = readers(
        world, "send", "--set", "--yes", file=f"email,first_name,last_name\n{EMAIL},{first},{last}\n"
    ).err
    assert f'{EMAIL} is renamed from "Ada King" to "{first} {last}"' in asked


def test_a_set_that_is_refused_as_she_was_just_invited_elsewhere_updates_her(world):
    def invited_meanwhile(method, target, body):
        if method == "POST":
            add(world, "Basic")
            return Fault(refusal("User already exists"))
        return None

    world.document360.inject = invited_meanwhile
    assert (world.deliver(SET | PLANS | {"groups": ["Pro"]}), groups_of(world)) == ("updated", ["Pro"])
