"""A good night runs: ordinary HR and billing exports need no script in front of `sync`."""

import io
import json
import re
import shlex

import openpyxl
import pytest

from tests.helpers import staff
from tests.helpers.staff import ACTIVE, ANN, BOB, CARA, DEV, members, not_in, sync, table
from tests.simulation.lives import iso
from tests.simulation.operator import readers
from tests.simulation.world import DAY, START

world = staff.world

DATES = ["--column", "starts=Start", "--column", "ends=Termination Date"]
WHOLE_PROJECT = {"access_level": 3}


def preview(world, file, *options):
    return readers(world, "sync", "--group", "Staff", "--preview", *options, file=file)


def reader(world, email):
    return world.document360.accounts(email)[0]


def with_bob_in(heading, *, has_a_row):
    rows = [f"{ANN},Active,", *([f"{BOB},Terminated,"] if has_a_row else []), f"{CARA},Active,{BOB}"]
    return table(f"Work Email,Status,{heading}", *rows).rstrip()


@pytest.mark.parametrize("has_a_row", [True, False])
@pytest.mark.parametrize(
    "heading", ["Manager Email", "Supervisor", "Reports to", "Account Owner Email", "Vorgesetzter"]
)
def test_a_manager_who_has_left_loses_access(world, heading, has_a_row):
    file = with_bob_in(heading, has_a_row=has_a_row)
    assert [each["email"] for each in not_in(world, file, *ACTIVE).json] == [BOB]
    assert sync(world, file, *ACTIVE).code == 0
    assert members(world) == [ANN, CARA]


@pytest.mark.parametrize(("has_a_row", "code"), [(True, 0), (False, 1)])
def test_a_private_address_is_their_own_and_stops_it_unless_their_row_was_left_out(world, has_a_row, code):
    assert sync(world, with_bob_in("Personal Email", has_a_row=has_a_row), *ACTIVE).code == code


def test_a_leaver_is_not_kept_by_an_invalid_row_that_has_them_as_its_manager(world):
    file = table("Email,Name,Manager", f"{ANN},M?ller,{BOB}", f"{CARA},,")
    sync(world, file, "--skip-invalid")
    assert members(world) == [ANN, CARA]


NOTICE_AND_REHIRE = table(
    "Email,Status,Termination Date,Site",
    f"{ANN},Active,2035-01-31,Leeds",
    f"{BOB},Terminated,2024-03-31,Leeds",
    f"{CARA},Active,2021-08-31,Leeds",
)


@pytest.mark.parametrize("command", [sync, not_in])
def test_a_past_leaving_date_needs_an_answer_even_once_a_status_has_chosen(world, command):
    result = command(world, NOTICE_AND_REHIRE, *ACTIVE)
    assert result.code == 1
    assert f"The status of {CARA} (2021-08-31) says active." in result.err


def test_so_does_a_status_once_ends_has_chosen(world):
    file = table("Email,Status,Until", f"{ANN},Suspended,", f"{BOB},Active,", f"{CARA},Active,")
    result = sync(world, file, "--column", "ends=Until")
    assert result.code == 1
    assert "Suspended (1 row)" in result.err


@pytest.mark.parametrize("where", ["Site=Leeds", "State=CA"])
def test_any_other_where_leaves_the_stop(world, where):
    file = table("Email,Status,Site,State", f"{ANN},Active,Leeds,CA", f"{BOB},Terminated,Leeds,CA")
    assert sync(world, file, "--where", where).code == 1


def test_send_still_stops_for_the_second_column(world):
    assert readers(world, "send", "--yes", *ACTIVE, file=NOTICE_AND_REHIRE).code == 1


def test_ends_is_not_advised_if_it_would_leave_out_someone_whose_status_says_active(world):
    said = readers(world, "send", "--yes", *ACTIVE, file=NOTICE_AND_REHIRE).err
    assert f"The status of {CARA} (2021-08-31) says active." in said
    assert "ends=" not in said


STRIPE = table(
    "Customer Email,Status,Current Period End (UTC),Cancel At Period End,Canceled At (UTC),Ended At (UTC)",
    f"{ANN},trialing,2035-06-01 10:00,true,2026-12-20 11:00,",
    f"{BOB},active,2035-06-01 10:00,true,2026-11-20 09:30,",
    f"{CARA},canceled,2026-10-01 10:00,false,2026-09-14 08:00,2026-10-01 10:00",
)
PAYING = ["--where", "Status=active", "--where", "Status=trialing"]


def test_someone_who_has_cancelled_and_paid_until_the_end_stops_nothing_and_is_no_warning(world):
    sent = readers(world, "send", "--dry-run", *PAYING, file=STRIPE).out.splitlines()
    assert [json.loads(each)["email_id"] for each in sent] == [ANN, BOB]
    assert sync(world, STRIPE, *PAYING, "--strict").code == 0


def test_no_advice_takes_their_access(world):
    advised = re.findall(r"with (--.*?)\. ", sync(world, STRIPE).err)
    assert advised == [*['--where "Status=VALUE"'] * 4, '--column "ends=Ended At (UTC)"']


def test_ends_is_not_advised_for_a_column_of_true_and_false(world):
    file = table("Email,Cancel At Period End", f"{ANN},false", f"{BOB},true")
    assert 'choose with --where "Cancel At Period End=VALUE"' in sync(world, file).err


def with_past_days(heading, *more):
    return table(
        f"Email,{heading}", f"{ANN},", f"{BOB},2035-01-31", f"{CARA},1900-01-01", f"{DEV},2024-03-29", *more
    )


@pytest.mark.parametrize("mode", ["--yes", "--preview"])
@pytest.mark.parametrize("command", [["send"], ["sync", "--group", "Staff"]], ids=["send", "sync"])
@pytest.mark.parametrize(
    "heading",
    [
        "End Date",
        "Exit Date",
        "Last Working Day",
        "End date (DD/MM/YYYY)",
        "Term Date",
        "TERM_DATE",
        "Resignation Date",
        "Date of resignation",
        "LWD",
    ],
)
def test_a_last_day_that_no_option_names_stops_it(world, heading, command, mode):
    result = readers(world, *command, mode, "--json", file=with_past_days(heading))
    assert result.code == 1
    assert f'--column "ends={heading}"' in result.err


@pytest.mark.parametrize(
    "heading",
    [
        "Notice Date",
        "Leave End Date",
        "Exit Interview Date",
        "End Date (Probation)",
        "Trial ends",
    ],
)
def test_a_heading_of_something_else_does_not(world, heading):
    assert sync(world, with_past_days(heading), "--strict").code == 0


@pytest.mark.parametrize("option", ["--column=ends=End Date", "--ignore-column=End Date"])
def test_either_option_of_that_stop_ends_it(world, option):
    assert sync(world, with_past_days("End Date"), option, "--strict").code == 0


def test_a_leaving_date_to_come_stops_neither_sync_nor_send(world):
    file = table("Email,Termination Date", f"{ANN},31/01/2035", f"{BOB},", f"{CARA},")
    assert sync(world, file).code == 0
    assert readers(world, "send", "--yes", file=file).code == 0


WITH_DATES = table(
    "Email,Start,Termination Date",
    f"{ANN},01/03/2019,31/01/2035",
    f"{BOB},15/06/2020,31/03/2024",
    f"{CARA},,",
    f"{DEV},01/09/2035,",
)


def test_a_stop_for_a_leaving_date_advises_ends_and_no_where(world):
    result = sync(world, WITH_DATES)
    assert result.code == 1
    assert '--column "ends=Termination Date"' in result.err
    assert "--where" not in result.err


def test_with_starts_and_ends_only_todays_people_count(world):
    assert [each["email"] for each in not_in(world, WITH_DATES, *DATES).json] == [BOB]
    assert sync(world, WITH_DATES, *DATES).code == 0
    assert members(world) == [ANN, CARA]


UNCLEAR = table(
    "Email,Start,Termination Date",
    f"{ANN},,",
    f"{BOB},,01/06/2027",
    f"{DEV},01/06/2027,",
    f"{CARA},,01/06/2020",
)


def test_whoever_a_date_leaves_open_is_named_and_left_as_they_are_and_the_others_go_ahead(world):
    result = sync(world, UNCLEAR, *DATES, "--delete")
    assert f'{BOB} is left alone: "Termination Date" may mean 2027-01-06 or 2027-06-01' in result.out
    assert f'{DEV} is left alone: "Start" may mean' in result.out
    assert (result.code, members(world)) == (4, [ANN, BOB])


def test_not_in_does_not_list_them(world):
    result = not_in(world, UNCLEAR, *DATES)
    assert (result.code, [each["email"] for each in result.json]) == (4, [CARA])


def test_report_shows_their_rows_as_not_sent(world):
    rows = readers(world, "report", *DATES, "--json", file=UNCLEAR).json["rows"]
    assert [each["outcome"] for each in rows] == ["no_record", "not_sent", "not_sent"]


@pytest.mark.parametrize("deleting", [["--delete"], ["--delete-after", "1"]])
@pytest.mark.parametrize("status", ["Active", "Pending"])
def test_nobody_is_deleted_who_has_a_row_still_to_start(world, deleting, status):
    file = table(
        "Email,Start,Termination Date,Status",
        f"{ANN},,,Active",
        f"{BOB},,2026-12-31,Active",
        f"{BOB},2027-03-01,,{status}",
    )
    for _ in range(2):
        sync(world, file, *DATES, *ACTIVE, *deleting)
        world.run_for(2 * DAY)
    assert reader(world, BOB)["associated_reader_groups"] == []
    assert world.document360.accounts(CARA) == []


def test_a_last_day_that_passes_in_an_unchanged_file_is_judged_as_in_a_fresh_one(world):
    file = table(
        "Email,Start,Termination Date", f"{ANN},,", f"{BOB},,2027-01-20", f"{BOB},2027-01-28,", f"{CARA},,"
    )
    sync(world, file, *DATES)
    world.deliver({"email": BOB, "groups": ["Staff"]})
    world.run_for(8 * DAY)
    assert (sync(world, file, *DATES).code, members(world)) == (0, [ANN, CARA])
    world.run_for(8 * DAY)
    assert (sync(world, file, *DATES).code, members(world)) == (0, [ANN, BOB, CARA])


DEPARTMENTS = table(
    "Email,Department", f"{ANN},Legal", f"{BOB},channel SALES", f"{CARA},Partners", f"{DEV},Legal"
)
BY_DEPARTMENT = ["--column", "groups=Department", "--manage", "Partners"]


def test_a_value_that_is_no_group_fails_and_the_failure_names_map(world):
    result = sync(world, DEPARTMENTS, *BY_DEPARTMENT)
    assert (result.code, "--map VALUE=GROUP" in result.err) == (4, True)


def test_map_gives_a_group_for_a_value_and_star_blanks_and_lists_the_others(world):
    result = sync(world, DEPARTMENTS, *BY_DEPARTMENT, "--map", "Channel sales=Partners", "--map", "*=")
    assert members(world, "Partners") == [BOB, CARA]
    assert members(world) == [ANN, BOB, CARA, DEV]
    assert "--map '*' stood for Legal (2 rows)." in result.err


SALES_ARE_PARTNERS = [*BY_DEPARTMENT, "--map", "Channel sales=Partners", "--map", "*=", *ACTIVE, "--strict"]


def departments(ann, bob, cara="Legal,Active"):
    return table("Email,Department,Status", f"{ANN},{ann},Active", f"{BOB},{bob},Active", f"{CARA},{cara}")


def test_a_renamed_department_is_a_warning_and_mapping_its_new_name_gives_the_group_back(world):
    sync(world, departments("Legal", "Channel sales"), *SALES_ARE_PARTNERS)
    renamed = departments("Legal", "Partner success", "Channel sales,Terminated")
    result = sync(world, renamed, *SALES_ARE_PARTNERS)
    assert (result.code, members(world, "Partners")) == (4, [])
    assert f'"Channel sales=Partners" matches no row, and these people lose Partners: {BOB}' in result.err
    assert sync(world, renamed, *SALES_ARE_PARTNERS, "--map", "Partner success=Partners").code == 0
    assert members(world, "Partners") == [BOB]


def test_a_move_out_of_a_department_that_still_has_people_is_no_warning(world):
    sync(world, departments("Channel sales", "Channel sales"), *SALES_ARE_PARTNERS)
    assert sync(world, departments("Channel sales", "Legal"), *SALES_ARE_PARTNERS).code == 0


def test_nor_is_a_department_whose_last_person_leaves(world):
    sync(world, departments("Legal", "Legal", "Channel sales,Active"), *SALES_ARE_PARTNERS)
    assert sync(world, departments("Legal", "Legal", "Channel sales,Left"), *SALES_ARE_PARTNERS).code == 0


def test_star_spares_the_title_of_a_group_that_is_managed_by_its_id(world):
    sync(
        world, DEPARTMENTS, "--column", "groups=Department", "--manage", world.ids["Partners"], "--map", "*="
    )
    assert members(world, "Partners") == [CARA]


def test_a_new_price_id_leaves_its_customer_as_they_are(world):
    reader(world, CARA)["associated_reader_groups"].append(world.ids["Pro"])
    file = table("Customer Email,Price", f"{ANN},pro_annual", f"{BOB},pro_monthly", f"{CARA},team_2027")
    maps = ["--map", "pro_annual=Pro", "--map", "pro_monthly=Pro"]
    result = sync(world, file, "--column", "groups=Price", "--manage", "Pro", *maps)
    assert (result.code, members(world, "Pro")) == (4, [ANN, BOB, CARA])
    assert f"{CARA} is left alone" in result.out


def test_a_cell_that_manage_names_whole_is_not_split(world):
    file = table("Email,Groups", f'{ANN},"sales, emea"', f'{BOB},"Pro, Partners"', f"{CARA},")
    assert sync(world, file, "--manage", "Sales, EMEA", "--any-group").code == 0
    assert (members(world, "Sales, EMEA"), members(world, "Pro")) == ([ANN], [BOB])


def test_report_finds_what_send_sent_with_a_map(world):
    options = ["--column", "groups=Department", "--map", "Legal=Pro", "--map", "*=", "--set"]
    readers(world, "send", "--yes", "--wait", *options, file=DEPARTMENTS)
    totals = readers(world, "report", "--json", *options, file=DEPARTMENTS).json["totals"]
    assert totals == {"already_exists": 2, "updated": 1, "created": 1}


@pytest.mark.parametrize(
    ("heading", "value", "option"),
    [
        ("Status", "Active", '--where "Status=VALUE"'),
        ("Termination Date", "", '--column "ends=Termination Date"'),
        ("Personal Email", "", '--ignore-column "Personal Email"'),
        ("Notes", "see x@example.org", '--ignore-column "Notes"'),
        ("Mail", "", '--ignore-column "Mail"'),
        ("Access Level", "", '--ignore-column "Access Level"'),
        ("User type", "Member", '--where "User type=VALUE"'),
        ("Start Date", "2020-01-31", '--column "starts=Start Date"'),
        ("Approved", "yes", '--where "Approved=VALUE"'),
        ("Gruops", "", '--ignore-column "Gruops"'),
    ],
)
def test_a_preview_names_each_column_that_could_stop_a_later_night_and_its_option_settles_it(
    world, heading, value, option
):
    file = table(f"Email,{heading}", *(f"{each},{value}" for each in (ANN, BOB, CARA)))
    [line] = [each for each in preview(world, file).err.splitlines() if each.startswith("Later:")]
    assert f'"{heading}" could stop a later night' in line
    assert option in line
    assert "Later:" not in preview(world, file, *shlex.split(option.replace("VALUE", value))).err


def test_a_preview_names_no_column_that_cannot_stop_a_night(world):
    file = table("Email,Status,Remote,Manager Email,State,Site", f"{ANN},Active,yes,{BOB},CA,Leeds")
    assert preview(world, file, *ACTIVE, "--json").json["plan"]["later_stops"] == []


@pytest.mark.parametrize("options", [ACTIVE, ["--column", "ends=Until"]])
def test_a_leaver_with_a_scope_of_their_own_is_named_each_night(world, options):
    reader(world, BOB)["access_scope"] = WHOLE_PROJECT
    file = table("Email,Status,Until", f"{ANN},Active,", f"{BOB},Terminated,2020-01-31", f"{CARA},Active,")
    for _ in range(2):
        said = sync(world, file, *options).out
        assert f"{BOB} has left, and still sees the whole project" in said
        assert f"`readers remove {BOB}`" in said


def test_someone_of_another_site_is_no_leaver(world):
    world.document360.add_reader(DEV, access_scope=WHOLE_PROJECT)
    file = table("Email,Site", f"{ANN},Leeds", f"{BOB},Leeds", f"{CARA},Leeds", f"{DEV},York")
    assert sync(world, file, "--where", "Site=Leeds").out == "No change: 3 unchanged.\n"


def test_a_leaver_with_only_unmanaged_groups_is_named_in_a_preview_and_the_json(world):
    reader(world, BOB)["associated_reader_groups"] = [world.ids["Pro"]]
    file = table("Email,Status", f"{ANN},Active", f"{BOB},Terminated", f"{CARA},Active")
    assert BOB not in sync(world, file, *ACTIVE).out
    assert f"{BOB} has left, and keeps the unmanaged groups Pro" in preview(world, file, *ACTIVE).out
    leavers = sync(world, file, *ACTIVE, "--json").json["plan"]["leavers_with_access"]
    assert leavers == [{"email": BOB, "own_scope": None, "level": 0, "groups": ["Pro"]}]


@pytest.mark.parametrize(
    ("first", "last", "afterwards"),
    [
        ("Maria Garcia", "Lopez", ("Maria", "Garcia Lopez")),
        ("Maria  Garcia Lopez", "", ("Maria", "Garcia Lopez")),
        ("MARIA", "GARCIA LOPEZ", ("Maria", "Garcia Lopez")),
        ("María", "García López", ("María", "García López")),
    ],
)
@pytest.mark.parametrize("group", ["", "Pro"])
def test_the_same_name_split_in_another_place_is_no_change(world, first, last, group, afterwards):
    reader(world, ANN).update(first_name="Maria", last_name="Garcia Lopez")
    sync(
        world,
        table("Email,First,Last,Groups", f"{ANN},{first},{last},{group}", f"{BOB},,,", f"{CARA},,,"),
        "--manage",
        "Pro",
    )
    assert (reader(world, ANN)["first_name"], reader(world, ANN)["last_name"]) == afterwards


@pytest.mark.parametrize(
    "title",
    [
        "Customers 2026",
        "Microsoft 365 users",
        "2026 Customers",
        "Top 100 customers",
        "Headcount 2026",
        "Week 3 of 52",
        "Employees (2026)",
        "Licensed users: 500",
    ],
)
def test_a_number_in_a_title_is_no_count(world, title):
    assert sync(world, table(f"{title}\n\nEmail", ANN, BOB, CARA)).out == "No change: 3 unchanged.\n"


@pytest.mark.parametrize(
    "title",
    [
        "120 employees",
        "Staff (120 active employees)",
        "Employees: 120",
        "Headcount: 2026",
        "2026 rows",
        "Total users: 120",
        "Number of users: 120",
    ],
)
def test_a_number_that_the_file_calls_a_count_is_one(world, title):
    assert "but the list has 3" in sync(world, table(f"{title}\n\nEmail", ANN, BOB, CARA)).err


@pytest.mark.parametrize(
    ("beside", "code"),
    [
        ({"account": {"number": 4711}}, 0),
        ({"number": 7, "memberNumber": 9, "accounts": 12}, 0),
        ({"invoice": {"total": 4500}, "seats": {"count": 50}}, 0),
        ({"total": 4}, 1),
        ({"meta": {"count": 4}}, 1),
        ({"numberOfRecords": 4}, 1),
        ({"report": {"user_count": 4}}, 1),
    ],
)
def test_a_json_number_is_a_count_only_under_such_a_key(world, beside, code):
    file = json.dumps({"users": [{"email": each} for each in (ANN, BOB, CARA)]} | beside)
    assert sync(world, file).code == code


@pytest.mark.parametrize(
    ("header", "cell"),
    [("Email,Customer Name", "Acme GmbH"), ("Email,Name", "Acme"), ("Email,Display name", '"GmbH, Acme"')],
)
def test_a_column_of_whole_names_only_fills_in_a_missing_name(world, header, cell):
    reader(world, ANN).update(first_name="Ann", last_name="Reed")
    sync(world, table(header, *(f"{each},{cell}" for each in (ANN, BOB, CARA, DEV))))
    assert reader(world, ANN)["first_name"] == "Ann"
    assert reader(world, ANN)["last_name"] == "Reed"
    assert reader(world, BOB)["first_name"] == "Acme"
    assert reader(world, DEV)["first_name"] == "Acme"


@pytest.mark.parametrize(
    ("header", "cells", "options"),
    [
        ("Name", "Ann Stone", ["--column", "name=Name"]),
        ("First,Last", "Ann,Stone", []),
        ("Vorname,Name", "Ann,Stone", []),
    ],
)
def test_a_name_that_is_surely_the_persons_replaces_theirs(world, header, cells, options):
    reader(world, ANN).update(first_name="Ann", last_name="Reed")
    sync(world, table(f"Email,{header}", *(f"{each},{cells}" for each in (ANN, BOB, CARA))), *options)
    assert reader(world, ANN)["last_name"] == "Stone"


NEW_COLUMN = table("Email,Status", f"{ANN},Active", f"{CARA},Zwolniony", f"{DEV},Active")


def test_a_sync_that_has_run_before_takes_and_gives_nothing_while_a_column_needs_an_answer(world):
    sync(world, table("Email", ANN, BOB, CARA))
    result = sync(world, NEW_COLUMN)
    assert result.code == 4
    assert members(world) == [ANN, CARA]
    assert f"{DEV} is left alone: nobody gets access" in result.out
    assert '--where "Status=VALUE"' in result.err
    sync(world, NEW_COLUMN, *ACTIVE)
    assert members(world) == [ANN, DEV]


def test_nor_does_it_take_a_plan_that_it_cannot_replace(world):
    plans = ["--manage", "Pro", "--manage", "Partners"]
    sync(world, table("Email,Groups", f"{ANN},Pro", f"{BOB},", f"{CARA},"), *plans)
    sync(world, table("Email,Groups,Status", f"{ANN},Partners,?", f"{BOB},,?", f"{CARA},,?"), *plans)
    assert members(world, "Pro") == [ANN]


def with_bob_hidden():
    book = openpyxl.Workbook()
    for row in ("Email", ANN, BOB, CARA):
        book.active.append([row])
    book.active.row_dimensions[3].hidden = True
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    ("options", "code", "staff"),
    [
        ([], 1, [ANN, BOB, CARA]),
        (["--force"], 1, [ANN, BOB, CARA]),
        (["--all-rows"], 0, [ANN, BOB, CARA]),
        (["--visible-rows", "--delete"], 0, [ANN, CARA]),
    ],
)
def test_a_hidden_row_stops_a_sync_and_never_costs_an_account(world, options, code, staff):
    assert sync(world, with_bob_hidden(), *options).code == code
    assert members(world) == staff
    assert world.document360.accounts(BOB)


def test_a_hidden_row_does_not_stop_an_undo(world):
    readers(world, "remove", "--all-rows", "--yes", "--wait", file=with_bob_hidden())
    readers(
        world, "send", "--restore", "--since", iso(START), "--sso", "--yes", "--wait", file=with_bob_hidden()
    )
    assert members(world) == [ANN, BOB, CARA]
