import math

import pytest

from reader_onboarding.sandbox.document360 import TEAM_MEMBER_EMAIL, TEAM_MEMBER_ID

pytestmark = pytest.mark.usefixtures("quiet")

ADA = {"email": "ada@example.com"}


@pytest.fixture
def world(new_world):
    world = new_world(containers=1)
    world.groups = {title: world.document360.add_group(title) for title in [*"ABCDEFGHIJ", "Partners"]}
    return world


def look_ups(world):
    return [call for call in world.calls() if "/groups" in call.target or "/Teams" in call.target]


def test_titles_in_any_case_and_ids_of_any_form_become_ids(world):
    opaque = world.document360.add_group("Legacy", "se3f-not-a-uuid")
    assert world.deliver(ADA | {"groups": ["PARTNERS", opaque, world.groups["Partners"]]}) == "created"
    assert world.calls("POST")[0].body["associated_reader_groups"] == [world.groups["Partners"], opaque]


def test_uuids_cost_no_look_up(world):
    assert world.deliver(ADA | {"groups": [world.groups["A"]], "invited_by": TEAM_MEMBER_ID}) == "created"
    assert look_ups(world) == []


def test_look_ups_stop_at_the_page_needed_and_are_cached(world):
    for number in range(20):
        world.deliver({"email": f"r{number}@example.com", "groups": ["A"], "invited_by": TEAM_MEMBER_EMAIL})
    assert len(look_ups(world)) == 2
    assert {call.body["invited_by"] for call in world.calls("POST")} == {TEAM_MEMBER_ID}


def test_an_inviter_who_signs_in_with_sso_is_found(world):
    world.document360.team["sso+1@example.com", True] = "sso-member"
    assert world.deliver(ADA | {"invited_by": "SSO+1@example.com"}) == "created"


@pytest.mark.parametrize("age", [1, 60])
def test_a_group_or_team_member_that_was_just_made_is_found(world, age):
    assert world.deliver(ADA | {"invited_by": "new@example.com"}) == "unknown_reference"
    assert world.deliver(ADA | {"groups": ["New"]}) == "unknown_reference"
    world.document360.add_group("New")
    world.document360.team["new@example.com", False] = "new-member"
    world.run_for(age)
    assert world.deliver(ADA | {"groups": ["New"], "invited_by": "new@example.com"}) == "created"


def test_a_thousand_misspelt_titles_cost_one_reading_of_the_list_a_minute(world):
    for number in range(1000):
        world.send({"email": f"r{number}@example.com", "groups": ["Partnres"]})
    world.drain()
    assert len(world.dead) == 1000
    assert {each.failure["detail"] for each in world.dead} == {
        'no reader group is called "Partnres". Did you mean "Partners"?'
    }
    assert len(world.calls()) <= 9


def test_a_group_list_longer_than_one_invocation_is_read_across_several(world):
    for number in range(700):
        world.document360.add_group(f"Tenant {number}")
    assert world.deliver(ADA | {"groups": ["Tenant 699"]}) == "created"
    assert len(look_ups(world)) == 143


def test_a_title_that_fits_two_groups_is_not_guessed(world):
    world.document360.add_group("PARTNERS")
    assert world.deliver(ADA | {"groups": ["partners"]}) == "unknown_reference"
    assert world.deliver(ADA | {"groups": ["PARTNERS"]}) == "created"


def test_a_title_is_suggested_only_when_one_is_close(world):
    world.deliver(ADA | {"groups": ["Gold Tier"]})
    assert world.dead[0].failure["detail"].endswith('"Gold Tier". `readers list groups` shows them all.')


def sign_up_in_a_new_container(world, title):
    """Returns the groups that the reader got, and the API calls that it took."""
    world.redeploy(world.settings)
    before, email = len(world.calls()), f"reader{len(world.sent)}@example.com"
    assert world.deliver({"email": email, "groups": [title]}) == "created"
    return world.document360.accounts(email)[0]["associated_reader_groups"], len(world.calls()) - before


def test_a_new_container_reads_only_the_page_on_which_a_title_was_last_seen(world):
    ids = [world.document360.add_group(f"Group {number}") for number in range(100)]
    pages = math.ceil(len(world.document360.groups) / 5)
    assert sign_up_in_a_new_container(world, "Group 99") == ([ids[99]], pages + 2)
    assert sign_up_in_a_new_container(world, "Group 62") == ([ids[62]], 3)
    assert "Group" not in world.table.items["group_pages"][0]


@pytest.mark.parametrize("past_last_page", ["empty", "400", "last_again"])
def test_a_title_that_has_moved_or_was_made_again_gets_its_new_id(world, past_last_page):
    api = world.document360
    api.behaviour.past_last_page = past_last_page
    ids = [api.add_group(f"Group {number}") for number in range(30)]
    sign_up_in_a_new_container(world, "Group 29")
    for group in ids[10:]:
        del api.groups[group]
    new = api.add_group("Group 29")
    assert sign_up_in_a_new_container(world, "Group 29")[0] == [new]
    assert sign_up_in_a_new_container(world, "Group 29") == ([new], 3)
