"""`readers remove` stops whenever a file can mean more than one set of people."""

import csv
import io
import json
import random
from datetime import UTC, datetime
from functools import partial

import openpyxl
import pytest
import xlwt

from tests.helpers.files import ods, ods_row

KAI, NOOR, BOSS = "kai@example.com", "noor@example.com", "boss@example.com"
PAST, FUTURE = datetime(2025, 11, 15, tzinfo=UTC), datetime(2099, 1, 15, tzinfo=UTC)


@pytest.fixture
def remove(dry_run):
    return partial(dry_run, command="remove")


def removed(result):
    assert result.code == 0, result.err
    return [each["email_id"] for each in result.messages]


def stop(result):
    assert (result.code, result.out) == (1, "")
    return result.err


def table(heading, kai, noor, email="Email"):
    return f"Name,{email},{heading}\nKai Berg,{KAI},{kai}\nNoor Said,{NOOR},{noor}\n"


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


@pytest.mark.parametrize(
    ("email", "other", "cell"),
    [
        ("Email address", "Who is leaving?", BOSS),
        ("Email", "Leaver's personal email", BOSS),
        ("Email", "Work email", BOSS),
        ("Email", "Person", f"Bo Boss ({BOSS})"),
        ("Contact email", "UPN", BOSS),
        ("User principal name", "Manager", BOSS),
    ],
)
def test_a_second_column_of_addresses_needs_a_choice_that_force_does_not_make(remove, email, other, cell):
    content = table(other, cell, "", email)
    assert '--column "email=HEADING"' in stop(remove(content, "--force"))
    assert removed(remove(content, "--column", f"email={email}")) == [KAI, NOOR]
    assert removed(remove(content, "--ignore-column", other)) == [KAI, NOOR]


@pytest.mark.parametrize(
    ("heading", "kai", "noor"),
    [
        ("Line manager's e-mail", BOSS, BOSS),
        ("Email (home)", "kai@home.example.com", ""),
        ("Recovery Email", BOSS, ""),
        ("UserPrincipalName", "k1@example.com", "n1@example.com"),
        ("Login", KAI.upper(), NOOR),
        ("Cost centre", "4711", "1"),
        ("Initial", "N", "K"),
        ("Status", "Terminated", "Retired"),
        ("Action", "Remove", "delete account"),
        ("Reason", "Resigned", "End of contract"),
        ("Laptop returned", "Yes", "yes"),
        ("Active", "false", "false"),
        ("Last day", f"{PAST:%Y-%m-%d}", f"{PAST:%d.%m.%Y}"),
        ("Termination date", f"{PAST:%d %B %Y}", f"{PAST.timestamp():.0f}"),
        ("Last sign-in", f"{PAST:%Y-%m-%dT%H:%M:%SZ}", ""),
        ("State", "ON", "BC"),
        ("SSO", "yes", "no"),
        ("Last day", "30-09-25", "28-02-19"),
        ("Last login", "30-09-25", ""),
        ("Hired", "12/31/99", "01/15/04"),
        ("Notice Date", "2025-10-31", ""),
        ("Date of Notice", "31.10.2025", "N/A"),
        ("Termination Status", "Voluntary", "Retirement"),
        ("Termination Status", "Yes", "Yes"),
        ("USTaxStatus", "S", "M"),
    ],
)
def test_a_leavers_list_with_other_data_goes_through(remove, heading, kai, noor):
    assert removed(remove(table(heading, kai, noor))) == [KAI, NOOR]


@pytest.mark.parametrize("heading", ["Supervisor email", "Approver"])
def test_a_column_that_is_not_the_peoples_own_is_never_advised(remove, heading):
    assert f"email={heading}" not in stop(remove(f"Name,{heading}\nKai Berg,{BOSS}\n"))


@pytest.mark.parametrize(
    ("heading", "kai", "noor"),
    [
        ("Offboard this month", "TRUE", "FALSE"),
        ("Löschen", "ja", "nein"),
        ("Done", "x", ""),
        ("Notes", "", "Resignation withdrawn - DO NOT REMOVE"),
        ("HR comment", "", "staying on"),
        ("Info", "", "do not delete"),
        ("Status", "Terminated", "Terminated (rescinded)"),
        ("User type", "Member", "Member"),
        ("Cancellation Status", "Cancelled", "Refunded"),
        ("Associate Status", "Full time", "Part time"),
        ("Offboarding Status", "Pending", "Completed"),
        ("Status", "T", "T"),
        ("Go", "✓", ""),
        ("Flag", "1", "0"),
        ("Terminated", "No", "No"),
        ("Enabled", "true", "true"),
        ("Employee status", "A", "A"),
        ("Status", "On leave", "On leave"),
        ("Status", "3", "7"),
        ("Status", "Terminated", ""),
        ("Status", "Terminated", "Unpaid leave"),
        ("Decision", "Remove", "Do not remove"),
        ("Action", "remove_groups", "remove_groups"),
        ("Type", "Leaver", "Mover"),
        ("Employment", "Active", "Active"),
        ("Termination Status", "Yes", "No"),
        ("Associate Status", "Terminated", "Active"),
        ("Last day", "31-10-25", "30-06-69"),
        ("Last day", "10/31/25", "12/31/99"),
        ("Last day", "25-10-31", "69-06-30"),
        ("Exit date", f"{PAST:%Y-%m-%d}", ""),
        ("End date", "", ""),
        ("Last working day", f"{PAST:%m/%d/%Y}", "TBC"),
        ("Contract end", f"{PAST:%Y-%m-%d}", "9999-12-31"),
        ("Effective", f"{PAST:%d %b %Y}", f"{FUTURE:%d %b %Y}"),
    ],
)
def test_a_column_that_may_say_who_is_leaving_stops_the_file(remove, heading, kai, noor):
    content = table(heading, kai, noor)
    advice = stop(remove(content, "--yes"))
    assert f'--where "{heading}=VALUE"' in advice
    assert f"{kai or 'blank'} ({'2 rows' if kai == noor else '1 row'})" in advice
    assert removed(remove(content, "--force")) == [KAI, NOOR]
    assert removed(remove(content, "--ignore-column", heading)) == [KAI, NOOR]
    assert removed(remove(content, "--where", f"{heading}={kai}"))[0] == KAI


@pytest.mark.parametrize("content", [f"Email\n{KAI},x\n{NOOR}\n", f",Email\nx,{KAI}\n,{NOOR}\n"])
def test_marks_under_no_heading_stop_the_file_even_if_invalid_rows_are_skipped(remove, content):
    assert "may say who is leaving" in stop(remove(content, "--skip-invalid"))


@pytest.mark.parametrize("condition", ["Status!=activ", "Name!=Nobody"])
def test_a_filter_that_leaves_nobody_out_settles_nothing(remove, condition):
    assert "may say who is leaving" in stop(remove(table("Status", "Active", "Active"), "--where", condition))


def test_a_filter_on_a_department_does_not_delete_its_active_people(remove):
    content = f"Email,Team,Status\n{KAI},Sales,Left\n{NOOR},Sales,Active\n{BOSS},IT,Left\n"
    assert "may say who is leaving" in stop(remove(content, "--where", "Team=Sales"))


def test_someone_with_a_row_on_each_side_of_a_filter_is_named(remove):
    content = table("Status", "Left", "Left") + f"Noor Said,{NOOR.upper()},Active\n"
    options = ["--where", "Status=Left"]
    assert f"{NOOR} (lines 3 and 4)" in stop(remove(content, *options))
    assert removed(remove(content, *options, "--where", f"Email!={NOOR}")) == [KAI]
    assert removed(remove(content, *options, "--force")) == [KAI, NOOR]
    assert removed(remove(content, *options, "--group", "Staff")) == [KAI, NOOR]


@pytest.mark.parametrize(
    "below",
    [
        f"\nQuestions,{BOSS}\n",
        f"Approved by,{BOSS}\n",
        f"Staying:,\nBo Boss,{BOSS}\n",
        f"Total,1\nBo Boss,{BOSS}\n",
        f"\nName,Email\nBo Boss,{BOSS}\n",
        f"\nAlso tell {BOSS} today\n",
    ],
)
def test_an_address_below_the_table_stops_the_file(remove, below):
    assert "below the end of the table" in stop(
        remove(f"Name,Email\nKai Berg,{KAI}\n{below}", "--skip-invalid")
    )


@pytest.mark.parametrize(
    "content", [f"{KAI}\n\n{NOOR}\n", f"Name,Email\n\nKai,{KAI}\n\nNoor,{NOOR}\n\nEnd of report\n"]
)
def test_a_plain_list_and_a_double_spaced_table_have_no_end(remove, content):
    assert removed(remove(content)) == [KAI, NOOR]


@pytest.mark.parametrize("state", ["visible", "hidden"])
def test_several_sheets_with_addresses_need_a_choice_that_force_does_not_make(remove, state):
    book = workbook(Staff=[["Email"], [KAI], [NOOR]], Going=[*[["note"]] * 40, [KAI]])
    book["Going"].sheet_state = state
    assert '--sheet "NAME"' in stop(remove(book, "--force"))
    assert removed(remove(book, "--sheet", "Staff")) == [KAI, NOOR]


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (json.dumps({"staff": [KAI, NOOR], "going": [KAI]}), "going"),
        (json.dumps({"staff": [{"email": NOOR}], "changes": {"going": [{"email": KAI}]}}), "changes.going"),
    ],
)
def test_several_json_lists_with_addresses_need_a_choice(remove, content, name):
    assert '--sheet "NAME"' in stop(remove(content, "--force", name="a.json"))
    assert removed(remove(content, "--sheet", name, name="a.json")) == [KAI]


def with_a_hidden_row(form):
    if form == "ods":
        hidden = ods_row(NOOR).replace("<table:table-row>", '<table:table-row table:visibility="filter">')
        return ods(ods_row("Email") + hidden + ods_row(KAI))
    if form == "xlsx":
        book = workbook(People=[["Email"], [NOOR], [KAI]])
        book["People"].row_dimensions[2].hidden = True
        return book
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("People")
    for row, cell in enumerate(["Email", NOOR, KAI]):
        sheet.write(row, 0, cell)
    sheet.row(1).hidden = True
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize("command", ["send", "remove"])
@pytest.mark.parametrize("form", ["xlsx", "xls", "ods"])
def test_hidden_rows_stop_the_file_and_either_way_on_works(dry_run, form, command):
    run = partial(dry_run, with_a_hidden_row(form), command=command)
    said = stop(run("--ignore-column", "*"))
    assert "If only the rows that the sheet shows are meant, pass --visible-rows." in said
    assert "If the hidden ones are meant too, pass --all-rows." in said
    assert removed(run("--all-rows")) == [NOOR, KAI]
    assert removed(run("--visible-rows")) == [KAI]
    assert run("--visible-rows", "--all-rows").code == 2


def test_force_removes_hidden_rows_too(remove):
    assert removed(remove(with_a_hidden_row("xlsx"), "--force")) == [NOOR, KAI]


def test_a_hidden_row_that_a_where_leaves_out_stops_nothing(remove):
    assert removed(remove(with_a_hidden_row("xlsx"), "--where", f"Email!={NOOR}")) == [KAI]


@pytest.mark.parametrize("pattern", ["*@example.com", "temp*@example.com", "%@example.com"])
def test_a_pattern_is_no_address_to_remove(readers, remove, pattern):
    assert "looks like a pattern" in stop(readers("remove", pattern, "--dry-run"))
    assert "looks like a pattern" in stop(remove(f"Email\n{pattern}\n"))


# For each way of marking people: the headings, what leavers have, and what stayers have.
MARKS = [
    (
        ["Status", "Employment status", "Action"],
        ["Terminated", "Left", "Remove"],
        ["Active", "Keep", "Probation", "Sabbatical", ""],
    ),
    (["Status", "HR status"], ["T"], ["A", "L"]),
    (["Remove?", "Leaver", "Q4", "Weg"], ["Yes", "x", "TRUE"], ["No", "", "FALSE"]),
    (["Active", "Keep access"], ["No", "false"], ["Yes", "true"]),
    (
        ["Leaving date", "Last day", "End date"],
        [f"{PAST:%Y-%m-%d}", f"{PAST:%d/%m/%Y}"],
        ["", f"{FUTURE:%Y-%m-%d}"],
    ),
]
SHAPES = ["plain", "marked", "filtered", "rehired", "form", "below", "hidden", "sheets", "lists"]


def leavers_file(pick, shape, leavers, stayers):
    """Returns a file in which the stayers appear in some way, and the options that a user might add."""
    rows = [[f"Person {each[:2]}", each, str(pick.randint(100, 999))] for each in leavers]
    others = [[f"Person {each[:2]}", each, str(pick.randint(100, 999))] for each in stayers]
    header, options = ["Name", pick.choice(["Email", "Work email", "E-Mail-Adresse"]), "Cost centre"], []
    if shape == "plain":
        header.append("Manager email")
        rows = [[*row, pick.choice(stayers)] for row in rows]
    elif shape in ("marked", "filtered", "rehired"):
        headings, gone, there = pick.choice(MARKS)
        header.append(pick.choice(headings))
        mark = pick.choice(gone)
        rows = [[*row, mark] for row in rows] + [[*row, pick.choice(there)] for row in others]
        if shape == "rehired":
            rows.append([*others[0], mark])
        if shape != "marked":
            excluding = [f"--where={header[-1]}!={each}" for each in there]
            options = pick.choice([[f"--where={header[-1]}={mark}"], excluding])
        pick.shuffle(rows)
    elif shape == "form":
        header.append(pick.choice(["Leaver", "Employee's address", "Email of the person"]))
        rows = [[name, pick.choice(stayers), centre, email] for name, email, centre in rows]
    elif shape == "below":
        rows += [[], *pick.choice([others, [["Sent from", stayers[0], ""]], [["Staying"], header, *others]])]
        options = pick.choice([[], ["--skip-invalid"]])
    elif shape == "sheets":
        sheets = [("A", pick.choice([[header, *rows], rows])), ("B", [header, *rows, *others])]
        return workbook(**dict(pick.sample(sheets, 2))), options
    elif shape == "lists":
        return json.dumps({"all": [{"email": each} for each in leavers + stayers], "out": leavers}), options
    elif shape == "hidden":
        book = workbook(People=[header, *others, *rows])
        for number in range(len(others)):
            book["People"].row_dimensions[number + 2].hidden = True
        return book, pick.choice([[], ["--visible-rows"]])
    if shape != "below" and pick.random() < 0.3:
        return json.dumps([dict(zip(header, row, strict=True)) for row in rows]), options
    text = io.StringIO()
    csv.writer(text, delimiter=pick.choice(",;\t")).writerows([header, *rows])
    return text.getvalue(), options


@pytest.mark.parametrize("shape", SHAPES)
def test_a_random_file_either_stops_or_names_exactly_the_leavers(remove, shape):
    went_through = 0
    for seed in range(15 if shape in ("hidden", "sheets") else 60):
        pick = random.Random(seed)
        leavers = [f"l{number}@example.com" for number in range(pick.randint(1, 4))]
        stayers = [f"s{number}@example.com" for number in range(pick.randint(1, 4))]
        content, options = leavers_file(pick, shape, leavers, stayers)
        result = remove(content, *options, name="file")
        assert sorted(each["email_id"] for each in result.messages) == (
            leavers if result.code == 0 else []
        ), seed
        went_through += result.code == 0
    assert bool(went_through) == (shape in ("plain", "filtered", "hidden"))


@pytest.mark.parametrize("heading", ["Term Date", "TermDate", "Resignation date", "LWD"])
def test_someone_with_no_leaving_date_stops_it(remove, heading):
    assert f'"{heading}": may say who is leaving' in stop(remove(table(heading, "2025-11-30", "")))


@pytest.mark.parametrize("heading", ["Last sign-in", "Term start date"])
def test_another_blank_date_does_not(remove, heading):
    assert removed(remove(table(heading, "2025-11-30", ""))) == [KAI, NOOR]


@pytest.mark.parametrize("where", ["Type=Leaver", "Last Day!="])
def test_a_leaving_date_to_come_stops_it_whatever_was_chosen(remove, where):
    file = table("Type,Last Day", "Leaver,2025-11-30", "Leaver,2099-03-31") + f"Bo,{BOSS},Joiner,\n"
    assert '"Last Day": may say who is leaving' in stop(remove(file, "--where", where))


@pytest.mark.parametrize(
    ("heading", "other", "code"),
    [
        ("Offboarding Status", "Offboarded", 1),
        ("Stage", "Offboarded", 1),
        ("Status", "Canceled", 0),
        ("Leaving reason", "Resigned", 0),
    ],
)
def test_cancelled_beside_another_status_can_mean_either(remove, heading, other, code):
    assert remove(table(heading, other, "Cancelled")).code == code


def test_a_list_in_another_sheet_than_the_header_is_not_passed_over(remove):
    book = workbook(Template=[["Email", "Name"]], Leavers=[[KAI]])
    assert '"Template", "Leavers"' in stop(remove(book, "--allow-empty"))
    assert removed(remove(book, "--sheet", "Leavers")) == [KAI]


@pytest.mark.parametrize("where", [[], ["--where", "Team=Sales"]])
@pytest.mark.parametrize(
    ("heading", "code"),
    [
        ("Password Expires", 0),
        ("License Expiry", 1),
        ("Card Expiry Date", 0),
        ("Current Period End", 1),
        ("Next Review", 0),
        ("Termination Date", 1),
        ("Contract End", 1),
        ("Account Expires", 1),
        ("Notice Period End", 1),
    ],
)
def test_a_date_to_come_stops_it_unless_it_is_known_to_be_of_something_else(dry_run, heading, where, code):
    content = f"Email,Team,{heading}\nann@example.com,Sales,2099-02-01\n"
    assert dry_run(content, *where, command="remove").code == code


@pytest.mark.parametrize(
    ("heading", "first", "second", "code"),
    [
        ("Termination status", "Confirmed", "Cancelled", 1),
        ("Offboarding Status", "Done", "Cancelled", 1),
        ("Termination status", "Confirmed", "Confirmed", 0),
        ("Termination status", "Voluntary", "Involuntary", 0),
        ("Termination status", "Resigned", "Dismissed", 0),
        ("Termination status", "Voluntary", "Cancelled", 1),
        ("Termination status", "Voluntary", "Pending", 1),
        ("Termination status", "Voluntary", "", 1),
        ("Status", "Terminated", "Not activated", 1),
        ("userAccountControl", "514", "512", 1),
        ("userAccountControl", "514", "66050", 0),
        ("Activated", "2020-01-31", "2021-03-01", 0),
    ],
)
def test_a_status_under_any_heading_may_say_that_someone_stays(dry_run, heading, first, second, code):
    content = f"Email,{heading}\nann@example.com,{first}\nbob@example.com,{second}\n"
    assert dry_run(content, command="remove").code == code
