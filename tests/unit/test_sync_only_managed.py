"""A row gives no group but those that the sync manages."""

import pytest

from tests.helpers import nights
from tests.helpers.ada import EMAIL, REMOVE, add, groups_of
from tests.helpers.nights import sync
from tests.simulation.world import DAY

new_world = nights.new_world

PLANS = ["--manage", "Basic", "--manage", "Pro"]
CARA = "cara@example.com"


def billing(world, price, *options):
    return sync(world, [f"{EMAIL},{price}", f"{CARA},pro"], *PLANS, "--json", *options, header="email,groups")


@pytest.mark.parametrize("price", ["staff", "Staff", "Pro;Staff", "its ID", "no such group"])
def test_a_row_with_another_group_is_named_and_keeps_its_plan_as_for_an_unknown_one(world, price):
    add(world, "Basic")
    result = billing(world, price.replace("its ID", world.ids["Staff"]))
    [failing] = result.json["plan"]["failing"]
    assert failing["email"] == EMAIL
    assert failing["reason"] == "unknown_reference"
    assert result.code == 4
    assert groups_of(world) == ["Basic"]
    assert world.document360.invitations == [CARA]


def test_such_a_row_is_named_even_if_its_reader_has_that_group(world):
    add(world, "Staff")
    plan = billing(world, "staff").json["plan"]
    assert plan["failing"][0]["why"] == 'unknown_reference: this sync manages no group called "staff".'
    assert plan["unmanaged_groups"] == []


def test_such_a_row_is_no_failure_for_someone_who_was_removed_since(world):
    add(world, "Basic")
    world.deliver(REMOVE)
    assert billing(world, "staff").code == 0


def test_with_any_group_the_row_gives_that_group(world):
    add(world, "Basic")
    assert billing(world, "staff", "--any-group").code == 0
    assert groups_of(world) == ["Staff"]


@pytest.mark.parametrize("pair", ["staff=Staff", "*=Customers", "x=No such group"])
def test_a_map_to_another_group_is_refused_at_the_start(world, pair):
    result = billing(world, "pro", "--map", pair)
    assert result.code == 2
    assert world.sent == {}


@pytest.mark.parametrize("more", [[], ["--any-group"]])
@pytest.mark.parametrize("price", ["staff", "Customers", "pro_m;team"])
def test_once_there_is_a_map_a_value_that_no_option_names_leaves_its_person_alone(world, price, more):
    add(world, "Basic")
    result = billing(world, price, "--map", "pro_m=Pro", *more)
    assert [each["email"] for each in result.json["plan"]["left_alone"]] == [EMAIL]
    assert result.code == 4
    assert groups_of(world) == ["Basic"]
    assert world.document360.invitations == [CARA]


def test_no_advice_gives_another_group(world):
    world.deliver(REMOVE)
    world.run_for(3 * DAY)
    [remark] = billing(world, "Pro;Staff").json["plan"]["left_alone"]
    assert f"send --email {EMAIL} --group Pro --set" in remark["why"]
