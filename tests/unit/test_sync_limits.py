"""A plan that lets too many in, or leaves no member, is refused whole."""

import pytest

from tests.helpers import nights
from tests.helpers.ada import add
from tests.helpers.nights import BOB, STAFF, night, sync
from tests.simulation.operator import readers

new_world = nights.new_world


def addresses(kind, count):
    return [f"{kind}{number}@example.com" for number in range(count)]


def with_staff(world, count):
    """Returns all the members of Staff, Bob among them."""
    for email in addresses("staff", count - 1):
        add(world, "Staff", email=email)
    return [BOB, *addresses("staff", count - 1)]


def preview(world, rows, *options):
    return readers(world, "sync", *STAFF, "--preview", *options, file="\n".join(rows) + "\n")


@pytest.mark.parametrize(
    ("members", "newcomers", "options", "code"),
    [
        (30, 20, [], 0),
        (30, 21, [], 1),
        (120, 30, [], 0),
        (120, 31, [], 1),
        (30, 40, ["--max-gains", "40"], 0),
        (30, 4, ["--max-gains", "10%"], 1),
        (30, 1, ["--max-gains", "0"], 1),
        (30, 1, ["--max-gains", "many"], 2),
    ],
)
def test_the_limit_of_gains_is_a_quarter_and_at_least_20_unless_it_is_given(
    world, members, newcomers, options, code
):
    assert preview(world, with_staff(world, members) + addresses("new", newcomers), *options).code == code


def test_customers_at_the_end_of_the_file_do_not_get_staff(world):
    customers = addresses("customer", 40)
    for email in customers:
        add(world, "Customers", email=email)
    result = sync(world, with_staff(world, 30) + customers, *STAFF)
    assert "40 people would get access, beside 30 members, and the limit is 20." in result.err
    assert "--max-gains 40." in result.err
    assert world.sent == {}


def test_a_member_who_gets_a_second_group_is_no_gain(world):
    assert preview(world, with_staff(world, 30), "--group", "Pro").code == 0


def test_nor_is_someone_who_lately_lost_a_managed_group(world):
    staff = with_staff(world, 30)
    night(world, [BOB], *STAFF, "--max-losses", "29")
    assert night(world, staff, *STAFF).code == 0


def test_groups_with_no_members_take_any_number(world):
    assert sync(world, addresses("new", 25), "--group", "Pro", "--max-gains", "1").code == 0


@pytest.mark.parametrize(
    ("members", "options", "code"), [(2, [], 0), (3, [], 1), (5, [], 1), (5, ["--max-losses", "5"], 0)]
)
def test_an_unrelated_file_does_not_take_the_group_from_everyone(world, members, options, code):
    with_staff(world, members)
    assert preview(world, addresses("other", 5), *options).code == code


def test_everyone_may_move_to_another_managed_group(world):
    rows = [f"{each},Pro" for each in with_staff(world, 4)]
    assert sync(world, rows, "--manage", "Staff", "--manage", "Pro", header="email,groups").code == 0
