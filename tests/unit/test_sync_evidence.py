"""`sync` deletes only on evidence. Anyone else loses the groups, keeps the account, and is named once."""

import pytest

from tests.helpers import staff
from tests.helpers.staff import ANN, BOB, CARA, members, sync, table
from tests.simulation.world import DAY

world = staff.world
# Today is 15 January 2027.
ENDS = ["--column", "ends=End"]
DELETING = [["--delete"], ["--delete-after", "1"]]


def three_nights(world, heading, bob, *options):
    """`bob` has the cells of each of his rows: a status, and a first and a last day."""
    rows = [f"{ANN},Active,,", f"{CARA},Active,,", *(f"{BOB},{each}" for each in bob)]
    results = []
    for _ in range(3):
        file = f"Exported at {world.now}\n" + table(f"Email,{heading},Start,End", *rows)
        results.append(sync(world, file, "--where", f"{heading}=Active", *options))
        world.run_for(DAY)
    return results


@pytest.mark.parametrize("deleting", DELETING)
@pytest.mark.parametrize(
    ("heading", "bob", "options"),
    [
        ("Status", ["Parental leave,,"], []),
        ("Assignment Status", ["Parental leave,,"], ENDS),
        ("Lage", ["Elternzeit,,"], ENDS),
        ("Status", ["Parental leave,,TBD"], ENDS),
        ("Status", ["Terminated,,TBD"], ENDS),
        ("Status", ["Terminated,,2027-06-30"], ENDS),
        ("Status", ["paused,,"], []),
        ("Status", ["Suspended,,"], []),
        ("Status", ["unpaid,,"], []),
        ("Status", ["Terminated - pending,,"], []),
        ("Status", [",,"], []),
        ("Status", ["Terminated,,", "Locked,,"], []),
        ("Status", ["Parental leave,,"], ["--column", "metadata.status=Status"]),
    ],
)
def test_without_evidence_the_account_stays_and_there_is_one_alert(world, heading, bob, options, deleting):
    first, *later = three_nights(world, heading, bob, *options, *deleting)
    assert members(world) == [ANN, CARA]
    assert world.document360.accounts(BOB)
    assert first.code == 4
    assert BOB in first.err
    assert [each.code for each in later] == [0, 0]


@pytest.mark.parametrize("deleting", DELETING)
@pytest.mark.parametrize(
    ("heading", "bob", "options"),
    [
        ("Status", [], []),
        ("Status", ["Terminated,,"], []),
        ("Lage", ["CANCELED,,"], []),
        ("Status", ["Terminated,,9999-12-31"], ENDS),
        ("Status", ["Inactive,,"], ["--where", "Status!=inactive"]),
        ("Status", ["Parental leave,,2026-12-31"], ENDS),
        ("Status", ["Resigned,,", "Suspended,,2020-01-31"], ENDS),
    ],
)
def test_with_evidence_they_are_deleted_with_no_alert(world, heading, bob, options, deleting):
    results = three_nights(world, heading, bob, *options, *deleting)
    assert world.document360.accounts(BOB) == []
    assert [each.code for each in results] == [0, 0, 0]


@pytest.mark.parametrize(
    ("heading", "bob", "options"),
    [
        ("Lage", ["Active,,2027-01-13"], ENDS),
        ("Status", ["On leave,,2027-01-13"], [*ENDS, "--where", "Status=On leave"]),
        ("Status", ["Terminated,2027-06-01,"], ["--column", "starts=Start"]),
    ],
)
def test_a_late_status_or_a_row_to_start_is_no_evidence_and_needs_no_decision(world, heading, bob, options):
    first, *_ = three_nights(world, heading, bob, *options, "--delete")
    assert world.document360.accounts(BOB)
    assert f"{BOB} keeps their account for now" in first.out
    assert first.code == 0


@pytest.mark.parametrize(("value", "code"), [("Parental leave", 4), ("Suspended", 0)])
def test_with_no_delete_option_only_an_unknown_status_needs_a_decision(world, value, code):
    first, *_ = three_nights(world, "Status", [f"{value},,"])
    assert first.code == code
    assert BOB in first.err or f"{BOB} keeps their account" in first.out
