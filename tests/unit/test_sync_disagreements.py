"""A row whose status and dates disagree invites nobody, deletes nobody, and is named."""

import json
import re
import shlex
from datetime import datetime

import pytest

from tests.helpers import staff
from tests.helpers.staff import ACTIVE, ANN, BOB, CARA, DEV, members, not_in, sync, table
from tests.simulation.operator import readers
from tests.simulation.world import DAY

world = staff.world

# Today is 15 January 2027.
DATES = ["--column", "starts=Start", "--column", "ends=End"]
REHIRE = ["--column", "starts=Rehired"]
# Without it, a status that says gone in a row that counts needs an answer.
ANY_STATUS = ["--ignore-column", "*"]
LATER = ["--delete-after", "2"]


def export(*rows, status="Status"):
    """Ann and Cara are well. A row is an address, a status, and a first, a last and a second first day."""
    return table(f"Email,{status},Start,End,Rehired", f"{ANN},Active,,,", f"{CARA},Active,,,", *rows)


def warnings(result):
    return [each["problem"] for each in result.json["warnings"]]


def some_nights(world, file, *options, count=4):
    """Returns the last night's result. Each night's file has other bytes."""
    for _ in range(count):
        world.run_for(DAY)
        result = sync(world, f"Exported at {world.now}\n{file}", *DATES, "--json", *options)
    return result


def has_an_account(world, email):
    return bool(world.document360.accounts(email))


NO_LAST_DAY = export(f"{BOB},Terminated,2019-02-11,,", f"{DEV},Terminated,2025-09-01,,")


@pytest.mark.parametrize("deleting", [["--delete"], LATER])
def test_gone_with_no_last_day_is_left_as_it_is_and_named_every_night(world, deleting):
    result = some_nights(world, NO_LAST_DAY, *ANY_STATUS, *deleting)
    assert (result.code, world.sent) == (4, {})
    [warning] = warnings(result)
    assert f"no last day: {BOB} (Terminated), {DEV} (Terminated)." in warning


def test_a_blank_column_of_last_days_invites_none_of_30_former_employees_and_names_each(world):
    former = [f"former{number}@example.com" for number in range(30)]
    result = sync(
        world,
        export(*(f"{each},Terminated,2019-02-11,," for each in former)),
        *DATES,
        *ANY_STATUS,
        "--strict",
    )
    assert (result.code, world.document360.invitations) == (4, [])
    assert [each for each in former if f"{each} (Terminated)" not in result.err] == []


@pytest.mark.parametrize(
    ("heading", "value", "last_day"),
    [
        ("Employment status", "Inactive", ""),
        ("Status", "Terminated - voluntary", "9999-12-31"),
        ("Status [READ ONLY]", "Suspended", "4712-12-31"),
        ("State", "deactivated", ""),
        ("Active", "No", ""),
        ("Terminated", "Yes", ""),
    ],
)
def test_other_ways_to_say_gone_with_no_last_day(world, heading, value, last_day):
    file = table(f"Email,{heading},Start,End", f"{ANN},,,", f"{DEV},{value},,{last_day}", f"{BOB},,,")
    sync(world, file, *DATES, *ANY_STATUS)
    assert members(world) == [ANN, BOB]
    assert not has_an_account(world, DEV)


@pytest.mark.parametrize(
    ("heading", "value", "options"),
    [
        ("Benefits status", "Terminated", []),
        ("Status (benefits)", "Terminated", []),
        ("Status", "Terminated", ["--ignore-column", "Status"]),
        ("Status", "Terminated", ["--where", "Status=Active", "--where", "Status=terminated"]),
        ("Status", "Unpaid leave", []),
        ("Status", "F", []),
        ("State", "Baja California", []),
    ],
)
def test_a_row_counts_unless_its_own_status_surely_says_gone(world, heading, value, options):
    sync(world, export(f"{DEV},{value},,,", status=heading), *DATES, *ANY_STATUS, *options)
    assert DEV in members(world)


def test_listing_the_statuses_to_keep_ends_that_warning_and_takes_the_group(world):
    result = sync(world, NO_LAST_DAY, *DATES, *ACTIVE, "--strict")
    assert (result.code, members(world)) == (0, [ANN, CARA])


def test_a_where_that_only_excludes_asks_for_no_status(world):
    sync(world, NO_LAST_DAY, *DATES, "--where", "Status!=Withdrawn")
    assert world.sent == {}


def test_not_in_does_not_list_someone_who_is_left_as_they_are(world):
    result = not_in(world, NO_LAST_DAY, *DATES, *ANY_STATUS)
    assert (result.code, result.json) == (0, [])
    assert f"{BOB} (Terminated)" in result.err


def test_a_file_in_which_everyone_is_left_as_they_are_still_runs(world):
    file = table("Email,Status,Start,End", *(f"{each},Inactive,," for each in (ANN, BOB, CARA)))
    assert (sync(world, file, *DATES, *ANY_STATUS).code, world.sent) == (4, {})


def test_a_hire_who_withdrew_is_not_invited_on_the_day_that_was_to_be_their_first(world):
    today = "2027-01-15"
    sync(world, export(f"{DEV},Terminated,{today},{today},"), *DATES, *ANY_STATUS)
    assert not has_an_account(world, DEV)


@pytest.mark.parametrize("row", ["Parental leave,,,", "Resigned,,2027-03-31,", "Notice,,2027-03-31,"])
def test_leave_and_notice_are_ordinary(world, row):
    assert sync(world, export(f"{BOB},{row}"), *DATES, *ANY_STATUS, "--strict").code == 0
    assert BOB in members(world)


def test_send_too_leaves_out_whoever_is_gone_with_no_last_day(world):
    result = readers(world, "send", "--yes", "--wait", *DATES, *ANY_STATUS, file=NO_LAST_DAY)
    assert result.code == 4
    assert f"is Terminated, with no last day. {DEV} is left as they are" in result.err
    assert not has_an_account(world, DEV)


OLD_LAST_DAY = export(f"{BOB},Active,2018-02-12,2023-05-31,2026-03-02")


def test_active_after_the_last_day_loses_the_groups_keeps_the_account_and_is_named(world):
    result = some_nights(world, OLD_LAST_DAY, *LATER)
    assert members(world) == [ANN, CARA]
    assert has_an_account(world, BOB)
    assert result.json["plan"]["later_deletions"] == []
    assert f"their last day has passed: {BOB} (2023-05-31)." in warnings(result)[0]


def test_delete_spares_them_too(world):
    sync(world, OLD_LAST_DAY, *DATES, "--delete")
    assert has_an_account(world, BOB)


@pytest.mark.parametrize(("last_day", "code"), [("2027-01-10", 0), ("2027-01-09", 4)])
def test_a_late_status_is_ordinary_for_six_days_and_a_warning_on_the_seventh(world, last_day, code):
    assert on(world, "2027-01-16", export(f"{BOB},Active,,{last_day},"), "--strict").code == code


def test_once_the_status_is_corrected_they_are_deleted(world):
    some_nights(world, export(f"{BOB},Active,,2027-01-14,"), *LATER)
    assert has_an_account(world, BOB)
    some_nights(world, export(f"{BOB},Terminated,,2027-01-14,"), *LATER, count=1)
    assert not has_an_account(world, BOB)


@pytest.mark.parametrize(
    ("file", "options"),
    [
        pytest.param(OLD_LAST_DAY, ["--ignore-column", "Status"], id="ignored"),
        pytest.param(OLD_LAST_DAY, ["--where", f"Email!={BOB}"], id="left out anyway"),
        pytest.param(export(f"{BOB},Active,,2023-05-31,", status="Benefits status"), [], id="not their own"),
    ],
)
def test_otherwise_a_past_last_day_decides(world, file, options):
    assert warnings(some_nights(world, file, *LATER, *options)) == []
    assert not has_an_account(world, BOB)


def test_a_row_still_to_start_explains_an_old_one_that_says_active(world):
    file = export(f"{BOB},Active,,2023-05-31,", f"{BOB},Active,2027-06-01,,")
    assert sync(world, file, *DATES, "--strict").code == 0


GONE_EARLY = export(f"{BOB},Terminated,2018-02-12,2027-01-22,")


def test_gone_before_the_last_day_loses_the_groups_and_keeps_the_account_until_then(world):
    result = some_nights(world, GONE_EARLY, *ACTIVE, *LATER, count=1)
    assert members(world) == [ANN, CARA]
    assert f"still to come: {BOB} (2027-01-22)." in warnings(result)[0]
    assert warnings(some_nights(world, GONE_EARLY, *ACTIVE, *LATER)) == []
    assert has_an_account(world, BOB)
    some_nights(world, GONE_EARLY, *ACTIVE, *LATER)
    assert not has_an_account(world, BOB)


def test_that_is_no_warning_once_remove_has_deleted_the_account(world):
    world.deliver({"action": "remove", "email": BOB})
    assert warnings(some_nights(world, GONE_EARLY, *ACTIVE, count=1)) == []


def test_not_in_warns_of_it_only_for_a_reader(world):
    said = not_in(world, f"{GONE_EARLY}{DEV},Terminated,,2027-01-22,\n", *DATES, *ACTIVE).err
    assert f"still to come: {BOB} (2027-01-22)." in said


def on(world, day, file, *options):
    """Runs one night's sync at noon of that day."""
    world.run_for(datetime.fromisoformat(f"{day}T12:00").timestamp() - world.now)
    return sync(world, f"Exported {day}\n{file}", *DATES, *ACTIVE, "--delete-after", "14", "--json", *options)


def long_notice(world, status="Terminated"):
    """Bob loses Staff today, and the ledger has forgotten that by his last day."""
    file = export(f"{BOB},{status},,2027-03-01,")
    on(world, "2027-01-16", file)
    return file


@pytest.mark.parametrize("status", ["Terminated", "Garden leave"])
def test_after_a_long_notice_the_days_count_from_the_last_day(world, status):
    file = long_notice(world, status)
    for day in ("2027-02-20", "2027-03-01", "2027-03-02", "2027-03-15"):
        assert on(world, day, file, "--strict").code == 0
    assert has_an_account(world, BOB)
    on(world, "2027-03-16", file)
    assert not has_an_account(world, BOB)


@pytest.mark.parametrize(("day", "is_deleted"), [("2027-03-31", True), ("2027-04-01", False)])
def test_a_last_day_stands_in_for_a_loss_for_30_days(world, day, is_deleted):
    on(world, day, long_notice(world))
    assert has_an_account(world, BOB) is not is_deleted


@pytest.mark.parametrize("message", [{"action": "remove"}, {"action": "create"}])
def test_it_does_not_if_the_ledger_shows_a_deletion_or_a_creation(world, message):
    file = long_notice(world)
    on(world, "2027-03-02", file)
    if message["action"] == "create":
        del world.document360.readers[world.document360.accounts(BOB)[0]["reader_id"]]
    world.deliver(message | {"email": BOB})
    if message["action"] == "remove":
        world.document360.add_reader(BOB)
    on(world, "2027-03-20", file)
    assert has_an_account(world, BOB)


def test_nor_for_a_row_that_another_where_leaves_out(world):
    on(world, "2027-03-20", long_notice(world), "--where", f"Email!={BOB}")
    assert has_an_account(world, BOB)


def test_the_days_count_from_a_later_loss_of_any_group(world):
    file = long_notice(world)
    world.document360.accounts(BOB)[0]["associated_reader_groups"] = [world.ids["Pro"]]
    on(world, "2027-03-10", file)
    world.deliver({"action": "remove_groups", "email": BOB, "groups": ["Pro"]})
    on(world, "2027-03-23", file)
    assert has_an_account(world, BOB)
    on(world, "2027-03-25", file)
    assert not has_an_account(world, BOB)


@pytest.mark.parametrize(
    "row", ["Parental leave,,,", "Sabbatical,,2027-12-31,", ",,,", "Unpaid leave,,9999-12-31,"]
)
def test_a_status_that_no_where_names_is_one_warning_and_costs_no_account(world, row):
    file = export(f"{BOB},{row}")
    first = some_nights(world, file, *ACTIVE, *LATER, "--strict", count=1)
    assert first.code == 4
    assert (
        f'"Status" is "{row.split(",")[0]}" for these people, and no --where names that value: {BOB}.'
        in first.err
    )
    assert members(world) == [ANN, CARA]
    assert some_nights(world, file, *ACTIVE, *LATER, "--strict").code == 0
    assert has_an_account(world, BOB)


@pytest.mark.parametrize(
    ("way", "is_in_staff", "has_the_account"),
    [("its access, add", True, True), ("for good, add", False, False)],
)
def test_each_way_on_from_that_warning_does_what_it_says(world, way, is_in_staff, has_the_account):
    file = export(f"{BOB},Parental leave,,,")
    [warning] = warnings(some_nights(world, file, *ACTIVE, count=1))
    option = shlex.split(re.search(rf"{way} (--where (\".*?\"|'.*?'))", warning)[1])
    assert some_nights(world, file, *ACTIVE, *LATER, *option, "--strict").code == 0
    assert (BOB in members(world)) is is_in_staff
    assert has_an_account(world, BOB) is has_the_account


@pytest.mark.parametrize(
    ("row", "options"),
    [
        pytest.param("Parental leave,,2027-01-10,", [], id="the last day has passed"),
        pytest.param("Resigned,,,", [], id="surely gone"),
        pytest.param("Fired,,,", ["--where", "Status!=fired"], id="named"),
        pytest.param("Parental leave,,,", ["--where", f"Email!={BOB}"], id="left out anyway"),
    ],
)
def test_otherwise_such_a_row_is_that_of_an_ordinary_leaver(world, row, options):
    file = export(f"{BOB},{row}")
    assert some_nights(world, file, *ACTIVE, *LATER, *options, "--strict", count=1).code == 0
    some_nights(world, file, *ACTIVE, *LATER, *options)
    assert not has_an_account(world, BOB)


def test_keeping_that_status_too_ends_the_warning(world):
    result = sync(world, GONE_EARLY, *DATES, *ACTIVE, "--where", "Status=Terminated", "--strict")
    assert (result.code, world.sent) == (0, {})


@pytest.mark.parametrize(
    ("row", "options"),
    [
        pytest.param("Terminated,2027-02-01,2027-02-01,", [], id="a hire who withdrew"),
        pytest.param("Terminated,,2027-02-01,", ["--where", f"Email!={DEV}"], id="left out anyway"),
    ],
)
def test_a_row_that_would_not_count_with_any_status_is_no_warning(world, row, options):
    file = export(f"{BOB},Active,,,", f"{DEV},{row}")
    assert sync(world, file, *DATES, *ACTIVE, *options, "--strict").code == 0


@pytest.mark.parametrize(
    ("row", "options"),
    [("Terminated,,,", []), ("Active,,2023-05-31,", []), ("Terminated,,2027-02-01,", ACTIVE)],
)
def test_another_row_that_counts_settles_each_disagreement(world, row, options):
    result = sync(
        world, export(f"{DEV},{row}", f"{DEV},Active,2026-01-05,,"), *DATES, *ANY_STATUS, *options, "--strict"
    )
    assert result.code == 0
    assert DEV in members(world)


def test_that_row_may_be_in_another_list(world):
    lists = {
        "former": [{"Email": DEV, "Status": "Terminated", "Start": "", "End": ""}],
        "staff": [{"Email": each, "Status": "Active", "Start": "", "End": ""} for each in (ANN, DEV)],
    }
    assert (
        sync(
            world, json.dumps(lists), *DATES, *ANY_STATUS, "--sheet=former", "--sheet=staff", "--strict"
        ).code
        == 0
    )


def test_an_old_job_with_no_last_day_gives_no_group(world):
    file = table(
        "Email,Status,Start,End,Groups",
        f"{DEV},Terminated,,,Partners",
        f"{DEV},Active,,,Pro",
        f"{ANN},Active,,,",
    )
    sync(world, file, *DATES, *ANY_STATUS, "--any-group")
    assert (members(world, "Partners"), members(world, "Pro")) == ([], [DEV])


@pytest.mark.parametrize("dates", [[*DATES, *REHIRE], [*REHIRE, *DATES]], ids=["second", "first"])
@pytest.mark.parametrize(
    ("row", "counts"),
    [
        pytest.param("Active,2018-02-12,2023-05-31,2026-03-02", True, id="back"),
        pytest.param(",2018-02-12,2023-05-31,2026-03-02", True, id="no status"),
        pytest.param("Active,2023-05-31,2023-05-31,2026-03-02", True, id="back after a job of one day"),
        pytest.param("Pending,2018-02-12,2023-05-31,2027-03-01", False, id="not yet back"),
        pytest.param("Active,2018-02-12,2027-01-31,2027-03-01", True, id="not yet gone"),
        pytest.param("Terminated,2018-02-12,2023-05-31,2026-03-02", False, id="the status says gone"),
        pytest.param("Terminated,2018-02-12,2026-11-30,2026-03-02", False, id="gone again"),
    ],
)
def test_a_last_day_between_two_first_days_is_that_of_an_earlier_job(world, dates, row, counts):
    assert sync(world, export(f"{BOB},{row}"), *dates, *ANY_STATUS, "--strict").code == 0
    assert (BOB in members(world)) is counts


@pytest.mark.parametrize(("day", "counts"), [("2027-01-31", True), ("2027-02-01", False)])
def test_someone_whose_return_is_planned_counts_through_their_last_day(world, day, counts):
    on(world, day, export(f"{BOB},Active,2018-02-12,2027-01-31,2027-03-01"), *REHIRE)
    assert (BOB in members(world)) is counts


def test_send_report_and_not_in_read_a_rehire_so_too(world):
    file = OLD_LAST_DAY + f"{DEV},Active,2018-02-12,2023-05-31,2026-03-02\n"
    assert not_in(world, file, *DATES, *REHIRE).json == []
    readers(world, "send", "--yes", "--wait", *DATES, *REHIRE, file=file)
    totals = readers(world, "report", "--json", *DATES, *REHIRE, file=file).json["totals"]
    assert totals == {"already_exists": 3, "created": 1}


def test_text_in_a_second_starts_column_stops_no_row_that_has_a_first_day(world):
    file = export(f"{BOB},Terminated,2018-02-12,2023-05-31,not eligible")
    assert sync(world, file, *DATES, *REHIRE).code == 0


def test_with_one_starts_column_a_last_day_before_the_first_does_not_count(world):
    sync(world, export(f"{DEV},Active,2026-03-02,2023-05-31,"), *DATES)
    assert not has_an_account(world, DEV)
