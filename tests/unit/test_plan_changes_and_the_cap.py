"""A plan change costs no buyer their plan, and no leaver their removal."""

from dataclasses import replace

import pytest

from reader_onboarding.sandbox.document360 import Reply
from tests.helpers.ada import EMAIL, PLANS, REMOVE, SET, VERSION, add, groups_of, replay, writes
from tests.simulation.fakes import BULK_URL
from tests.simulation.lives import iso
from tests.simulation.operator import readers
from tests.simulation.world import DAY, HOUR, MINUTE, START

UPGRADE = SET | PLANS | {"groups": ["Pro"]}
BOB, CARA = "bob@example.com", "cara@example.com"


@pytest.fixture
def shop(new_world):
    def with_a_cap_of(cap):
        world = new_world(removals_per_day=cap)
        world.ids = {title: world.document360.add_group(title) for title in ("Basic", "Pro")}
        for email in (EMAIL, BOB, CARA):
            add(world, "Basic", email=email)
        return world

    return with_a_cap_of


def counts(world):
    status = readers(world, "status", "--json").json
    return status["removals_in_24_hours"], status["plan_changes_in_24_hours"]


def test_with_removals_off_the_buyer_gets_their_plan_and_the_letter_says_what_is_left(shop):
    world = shop(0)
    assert world.deliver(UPGRADE) == "not_allowed"
    assert groups_of(world) == ["Basic", "Pro"]
    assert world.events[0]["given_groups"] == [world.ids["Pro"]]
    assert world.dead[0].failure["detail"].endswith("once there is room: Basic")
    assert [each.method for each in world.calls()].count("PUT") == 1


def test_a_replay_finishes_it_once_there_is_room(shop):
    world = shop(0)
    world.deliver(UPGRADE)
    world.redeploy(replace(world.settings, removals_per_day=1))
    assert replay(world, world.dead[0]) == "updated"
    assert groups_of(world) == ["Pro"]


def test_a_buyer_does_not_wait_for_a_place_that_comes_free_within_the_hour(shop):
    world = shop(1)
    world.deliver(UPGRADE | {"email": BOB})
    world.run_for(DAY - 30 * MINUTE)
    message = world.send(UPGRADE)
    world.run_for(10)
    assert groups_of(world) == ["Basic", "Pro"]
    world.drain()
    assert world.outcome(message) == "updated"
    assert groups_of(world) == ["Pro"]
    assert world.events[-1]["given_groups"] == [world.ids["Pro"]]


def test_the_order_has_only_what_was_given(shop):
    world = shop(0)
    world.deliver(UPGRADE | {"first_name": "New"})
    older = SET | {"groups": ["Basic"], "first_name": "Old", "occurred_at": iso(START - HOUR)}
    assert world.deliver(older) == "updated"
    assert world.events[-1]["withheld_groups"] == []


def test_an_older_removal_does_not_take_the_plan_that_was_given(shop):
    world = shop(1)
    world.deliver(UPGRADE | {"email": BOB})
    world.deliver(UPGRADE)
    world.deliver(SET | {"instead_of": ["Pro"], "occurred_at": iso(START - HOUR)})
    assert groups_of(world) == ["Basic", "Pro"]


def test_every_account_that_the_whole_write_would_have_given_to_gets_the_plan(shop):
    world = shop(0)
    add(world, "Basic")
    add(world)
    world.deliver(UPGRADE)
    accounts = world.document360.accounts(EMAIL)
    assert [world.ids["Pro"] in each["associated_reader_groups"] for each in accounts] == [True, True, False]


@pytest.mark.parametrize("was_stored", [True, False])
def test_the_event_has_the_plan_though_the_answer_to_its_write_was_lost(shop, was_stored):
    world = shop(0)
    world.document360.fail_next("PUT", Reply(500), after_storing=was_stored)
    assert world.deliver(UPGRADE) == "not_allowed"
    assert world.events[0]["given_groups"] == [world.ids["Pro"]]


def test_a_plan_that_document360_refuses_ends_as_rejected(shop):
    world = shop(0)
    assert world.deliver(UPGRADE | {"groups": ["00000000-0000-4000-8000-000000000000"]}) == "rejected"


def test_a_change_of_scope_is_all_or_nothing(shop):
    world = shop(0)
    assert world.deliver(UPGRADE | {"access_scope": VERSION}) == "not_allowed"
    assert writes(world) == []


def test_a_row_on_the_bulk_queue_is_all_or_nothing(shop):
    world = shop(0)
    world.send(UPGRADE, queue_url=BULK_URL)
    world.drain()
    assert writes(world) == []


def test_plan_changes_use_no_place_of_the_removals(shop):
    world = shop(1)
    assert [world.deliver(UPGRADE | {"email": each}) for each in (BOB, CARA)] == ["updated", "not_allowed"]
    assert "that many plan changes" in world.dead[0].failure["detail"]
    assert world.deliver(REMOVE) == "removed"
    assert counts(world) == (1, 1)


def test_a_set_that_leaves_no_plan_is_a_removal(shop):
    world = shop(1)
    world.deliver(SET | PLANS)
    assert counts(world) == (1, 0)


def test_someone_who_counts_needs_no_second_place_except_to_be_deleted(shop):
    world = shop(1)
    world.deliver(UPGRADE)
    world.deliver(REMOVE | {"email": BOB})
    assert world.deliver(SET | PLANS) == "updated"
    assert world.deliver(REMOVE) == "not_allowed"


def test_a_plan_change_does_not_prolong_the_place_of_an_earlier_removal(shop):
    world = shop(1)
    add(world, "Basic", "Pro", email="dan@example.com")
    world.deliver({"action": "remove_groups", "email": "dan@example.com", "groups": ["Pro"]})
    world.run_for(20 * HOUR)
    assert world.deliver(UPGRADE | {"email": "dan@example.com"}) == "updated"
    assert counts(world) == (1, 0)
    world.run_for(5 * HOUR)
    assert world.deliver(REMOVE) == "removed"


def test_a_preview_knows_both_allowances(shop):
    world = shop(1)
    world.deliver(REMOVE | {"email": CARA})
    options = ["--group", "Pro", "--instead-of", "Basic", "--preview", "--json"]
    result = readers(world, "send", *options, file=f"email\n{EMAIL}\n{BOB}\n")
    assert (result.json["to_update"], result.json["over_the_cap"]) == (1, 1)


def test_a_sync_names_the_allowance_that_is_short_and_its_number_suffices(shop):
    world = shop(1)
    command = ["sync", "--manage", "Basic", "--manage", "Pro", "--yes", "--wait"]
    file = f"email,groups\n{EMAIL},Pro\n{BOB},Pro\n"
    refused = readers(world, *command, file=file)
    assert "2 people would lose access by a plan change" in refused.err
    assert "RemovalsPerDay=2 or more" in refused.err
    assert world.sent == {}
    world.redeploy(replace(world.settings, removals_per_day=2))
    assert readers(world, *command, file=file).code == 0


def test_an_invitation_whose_answer_was_lost_is_created_though_its_group_was_made_anew(shop):
    world = shop(0)
    api = world.document360
    api.fail_next("POST", Reply(500), after_storing=True)
    message = world.send(SET | {"email": "dan@example.com", "groups": ["Pro"]})
    world.run_for(10)
    del api.groups[world.ids["Pro"]]
    [reader] = api.accounts("dan@example.com")
    reader["associated_reader_groups"] = []
    new_id = api.add_group("Pro")
    world.drain()
    assert world.outcome(message) == "created"
    assert api.accounts("dan@example.com")[0]["associated_reader_groups"] == [new_id]
