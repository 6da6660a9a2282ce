"""A change of plan ends as the newest request says, and its outcome tells what the reader can see."""

import pytest

from reader_onboarding.sandbox.document360 import Fault, Reply
from tests.helpers.ada import (
    ADA,
    EMAIL,
    ENVELOPES,
    PLANS,
    REMOVE,
    SET,
    VERSION,
    ada,
    add,
    groups_of,
    replay,
    writes,
)
from tests.simulation.fakes import BULK_URL
from tests.simulation.lives import iso
from tests.simulation.operator import readers
from tests.simulation.world import HOUR, MINUTE, START

UPGRADE = SET | PLANS | {"groups": ["Pro"]}
DOWNGRADE = SET | PLANS | {"groups": ["Basic"]}
PROJECT = {"access_level": 3}
EARLIER = {"occurred_at": iso(START - HOUR)}


@pytest.fixture
def world(new_world):
    world = new_world(removals_per_day=5, on_existing="add_groups")
    world.ids = {title: world.document360.add_group(title) for title in ("Basic", "Pro", "Docs")}
    return world


def test_an_account_that_loses_a_group_also_gets_the_new_one(world):
    add(world, is_invite_sso_user=True)
    in_use = add(world, "Basic")
    assert world.deliver(UPGRADE) == "updated"
    assert world.document360.readers[in_use]["associated_reader_groups"] == [world.ids["Pro"]]


@pytest.mark.parametrize(
    ("body", "scope", "overrides"),
    [
        (DOWNGRADE, PROJECT, True),
        (DOWNGRADE, {"access_level": 0}, False),
        (DOWNGRADE | {"access_scope": {"access_level": 0}}, PROJECT, False),
        (SET | {"groups": ["Basic"]}, VERSION, True),
        (SET | {"groups": ["Basic"], "access_scope": VERSION}, VERSION, False),
    ],
)
def test_a_downgrade_says_whether_a_scope_still_overrides_the_groups(world, body, scope, overrides):
    add(world, "Pro", access_scope=scope)
    assert world.deliver(body) == "updated"
    assert world.events[-1]["scope_overrides_groups"] is overrides


@pytest.mark.parametrize("gone", ["Retired", "99999999-9999-4999-8999-999999999999"])
@pytest.mark.parametrize(
    ("held", "outcome"),
    [
        (None, "created"),
        (["Basic"], "updated"),
        (["Pro"], "already_exists"),
        (["Basic", "Docs"], "unknown_reference"),
    ],
)
def test_a_deleted_plan_is_a_warning_unless_the_reader_has_a_group_that_it_may_mean(
    world, gone, held, outcome
):
    if held:
        add(world, *held)
    assert world.deliver(SET | {"groups": ["Pro"], "instead_of": [gone, "Basic"]}) == outcome
    warnings = (
        [] if outcome == "unknown_reference" else [f'instead_of names "{gone}", and no such group was found.']
    )
    assert world.events[-1]["warnings"] == warnings


@pytest.mark.parametrize("bodies", [[REMOVE | EARLIER, SET | PLANS], [SET | PLANS, REMOVE | EARLIER]])
def test_a_set_that_only_takes_neither_invites_nor_outranks_a_removal(world, bodies):
    add(world, "Pro")
    for body in bodies:
        world.deliver(body)
    assert (groups_of(world), world.document360.invitations, world.dead) == (None, [], [])


def test_nor_does_such_a_set_outrank_a_removal_by_being_invalid(world):
    add(world, "Pro")
    assert world.deliver(SET | PLANS | {"plan": "none"}) == "invalid_message"
    assert world.deliver(REMOVE | EARLIER) == "removed"


@pytest.mark.parametrize(
    ("has", "level"), [(VERSION, 2), (PROJECT, 2), ({"access_level": 0}, 2), (VERSION, 6)]
)
def test_a_scope_without_its_list_replaces_nothing(world, has, level):
    add(world, "Basic", access_scope=has)
    assert world.deliver(UPGRADE | {"access_scope": {"access_level": level}}) == "conflict"
    assert writes(world) == []


def test_level_2_without_workspaces_still_creates_a_reader_and_can_be_repeated(world):
    body = SET | {"access_scope": {"access_level": 2}}
    assert [world.deliver(body), world.deliver(body)] == ["created", "already_exists"]


@pytest.mark.parametrize("dated", [lambda body, time: body | {"occurred_at": time}, ENVELOPES["EventBridge"]])
@pytest.mark.parametrize("first", [DOWNGRADE, ADA | {"groups": ["Basic"]}, REMOVE])
def test_a_repeat_keeps_the_place_of_its_first_sending(world, dated, first):
    for body in (first, UPGRADE, first):
        world.deliver(dated(body, iso(START)))
        world.run_for(2 * HOUR)
    assert groups_of(world) == ["Pro"]


def test_a_file_that_is_sent_again_with_the_same_time_corrects_the_one_between(world):
    for plan in ("Basic", "Pro", "Basic"):
        options = ["--group", plan, "--instead-of=Basic", "--instead-of=Pro", "--as-of", iso(START)]
        readers(world, "send", "--yes", "--wait", *options, file=EMAIL)
    assert groups_of(world) == ["Basic"]


def test_a_late_set_does_not_widen_the_scope_of_a_newer_create(world):
    world.deliver(ADA | {"access_scope": VERSION})
    assert world.deliver(SET | EARLIER | {"access_scope": PROJECT}) == "superseded"
    assert ada(world)[2] == VERSION


@pytest.mark.parametrize("purchase", [ADA | {"groups": ["Pro"]}, UPGRADE, SET | {"access_scope": PROJECT}])
@pytest.mark.parametrize("row", [PLANS, DOWNGRADE])
def test_a_purchase_that_only_an_undated_file_overrules_is_a_dead_letter(world, purchase, row):
    add(world, "Docs")
    world.send(SET | row | {"access_scope": {"access_level": 0}}, queue_url=BULK_URL)
    world.drain()
    assert world.deliver(purchase | {"occurred_at": iso(START - MINUTE)}) == "conflict"
    assert replay(world, world.dead[0], as_new=True) == "updated"


def test_a_file_with_its_time_overrules_an_older_purchase_quietly(world):
    world.send(DOWNGRADE | {"occurred_at": iso(START)}, queue_url=BULK_URL)
    world.drain()
    assert world.deliver(UPGRADE | EARLIER) == "superseded"


def test_a_late_removal_leaves_a_group_that_was_given_back_by_hand(world):
    reader_id = add(world, "Pro")
    take = ADA | {"action": "remove_groups", "groups": ["Pro"]}
    world.deliver(take)
    world.run_for(HOUR)
    world.document360.readers[reader_id]["associated_reader_groups"] = [world.ids["Pro"]]
    assert world.deliver(take | EARLIER) == "superseded"
    assert groups_of(world) == ["Pro"]


@pytest.mark.parametrize(
    "stack",
    [{"allowed_access_levels": "3"}, {"default_invited_by": ""}, {"default_invited_by": "gone@example.com"}],
    ids=str,
)
def test_a_set_that_only_takes_needs_nothing_that_an_invitation_needs(new_world, stack):
    world = new_world(removals_per_day=5, **stack)
    world.ids = {"Pro": world.document360.add_group("Pro")}
    add(world, "Pro")
    assert world.deliver(ADA | {"action": "set", "instead_of": ["Pro"]}) == "updated"
    assert groups_of(world) == []


def test_a_set_that_gives_a_group_still_needs_level_0_to_be_allowed(new_world):
    world = new_world(allowed_access_levels="3")
    assert world.deliver(ADA | {"action": "set", "groups": ["Basic"], "instead_of": ["Pro"]}) == "not_allowed"


@pytest.mark.parametrize("groups", [[""], [None], " ", ["", "Basic"]], ids=str)
def test_a_blank_group_beside_instead_of_takes_no_plan(world, groups):
    add(world, "Pro")
    assert world.deliver(SET | {"groups": groups, "instead_of": ["Pro"]}) == "invalid_message"
    assert "To end a plan, send []" in world.events[0]["detail"]
    assert groups_of(world) == ["Pro"]


@pytest.mark.parametrize("groups", [[], None], ids=str)
def test_no_group_beside_instead_of_ends_a_plan(world, groups):
    add(world, "Pro")
    assert world.deliver(SET | {"groups": groups, "instead_of": ["Pro"]}) == "updated"
    assert groups_of(world) == []


END_OF_PRO = {"email": EMAIL, "action": "remove_groups", "groups": ["Pro"]}


@pytest.mark.parametrize("scope", [PROJECT, {"access_level": 2, "project_versions": ["v1"]}])
@pytest.mark.parametrize("body", [SET | PLANS, END_OF_PRO, END_OF_PRO | {"delete_if_no_access": True}])
def test_taking_the_last_group_of_a_reader_with_a_scope_is_a_conflict_and_its_repeat_is_none(
    world, body, scope
):
    add(world, "Pro", access_scope=scope)
    assert world.deliver(body) == "conflict"
    assert groups_of(world) == []
    assert world.events[-1]["taken_groups"] == [world.ids["Pro"]]
    assert world.events[-1]["scope_overrides_groups"] is True
    assert "clear that scope in the portal" in world.dead[0].failure["detail"]
    assert world.deliver(body) in ("already_absent", "already_exists")


def test_it_is_a_conflict_too_if_the_answer_to_the_write_was_lost(world):
    add(world, "Pro", access_scope=PROJECT)
    world.document360.inject = lambda method, *_: (
        Fault(Reply(500), after_storing=True) if method == "PUT" else None
    )
    assert world.deliver(END_OF_PRO) == "conflict"
    assert len(world.calls("PUT")) == 1


def test_the_set_that_this_conflict_advises_closes_the_project(world):
    add(world, "Pro", access_scope=PROJECT)
    world.deliver(END_OF_PRO)
    assert world.deliver(SET | {"access_scope": {"access_level": 0}}) == "updated"
    assert world.document360.accounts(EMAIL)[0]["access_scope"]["access_level"] == 0


@pytest.mark.parametrize(
    "command", [["remove", EMAIL, "--group", "Pro"], ["sync", "FILE", "--group", "Pro", "--no-strict"]]
)
def test_remove_and_sync_still_send_it_and_exit_with_4(world, command):
    add(world, "Pro", access_scope=PROJECT)
    result = readers(world, *command, "--yes", file="bob@example.com\n" if "FILE" in command else None)
    world.drain()
    assert result.code == 4
    assert groups_of(world) == []
