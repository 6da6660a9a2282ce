"""`--column starts`, `--column ends` and `--map` are never misread in silence, however a file is saved."""

import json
import time
from datetime import date, datetime

import openpyxl
import pytest

from reader_onboarding.clock import Clock
from reader_onboarding.files.meaning.dates import Notation, days_of
from tests.simulation.world import START

DATES = ["--column", "starts=From", "--column", "ends=To"]


@pytest.fixture(autouse=True)
def zone(monkeypatch):
    """It is 08:00 UTC on 15 January 2027."""
    with monkeypatch.context() as patch:

        def set_zone(name):
            patch.setenv("TZ", name)
            time.tzset()

        patch.setattr(Clock, "now", lambda _: START)
        set_zone("UTC0")
        yield set_zone
    time.tzset()


def counted(dry_run, *periods):
    """Returns the exit code, and the numbers of the rows that count."""
    rows = "".join(f"{number}@example.com\t{first}\t{last}\n" for number, (first, last) in enumerate(periods))
    result = dry_run(f"Email\tFrom\tTo\n{rows}always@example.com\t\t\n", *DATES)
    return result.code, [int(each["email_id"][0]) for each in result.messages[:-1]]


@pytest.mark.parametrize(
    "spell",
    [
        *(
            lambda day, form=form: day.strftime(form)
            for form in [
                "%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%Y-%m-%d 00:00:00", "%Y-%m-%dT17:00:00.000Z", "%d/%m/%Y", "%m/%d/%Y",
                "%d.%m.%Y", "%d. %m. %Y", "%d-%m-%Y", "%d/%m/%y", "%m/%d/%y", "%d%m%Y", "%m/%d/%Y 5:00 PM", "%d-%b-%y",
                "%d %B %Y", "%b %d, %Y", "%A, %B %dth, %Y", "%d%b%Y", "%Y-%b-%d", "%d. Januar %Y", "%d janv. %Y",
                "%d de enero de %Y", "'%Y-%m-%d", "%Y-%m-%d-08:00", "%Y-%m-%d+13:00", "%Y-%m-%dZ",
            ]
        ),
        lambda day: (day - date(1899, 12, 30)).days,
        lambda day: (day - date(1970, 1, 1)).days * 86400,
        lambda day: (day - date(1970, 1, 1)).days * 86400_000,
        lambda day: f"/Date({(day - date(1970, 1, 1)).days * 86400_000})/",
        lambda day: f"/Date({(day - date(1970, 1, 1)).days * 86400_000 - 3600_000}+0100)/",
    ],
    ids=lambda spell: str(spell(date(2027, 1, 15))),
)  # fmt: skip
def test_a_row_counts_from_its_first_day_through_its_last(dry_run, spell):
    yesterday, today, tomorrow = (spell(date(2027, 1, day)) for day in (14, 15, 16))
    assert counted(dry_run, ("", yesterday), ("", today), (today, ""), (tomorrow, "")) == (0, [1, 2])


def test_a_workbooks_own_date_cells_are_read(dry_run):
    book = openpyxl.Workbook()
    book.active.append(["Email", "From", "To"])
    book.active.append(["ended@example.com", None, date(2027, 1, 6)])
    book.active.append(["there@example.com", datetime(2027, 1, 6, 9), date(2027, 6, 1)])  # noqa: DTZ001
    book.active.append(["later@example.com", date(2027, 6, 1), None])
    assert [each["email_id"] for each in dry_run(book, *DATES).messages] == ["there@example.com"]


@pytest.mark.parametrize(
    ("other_row", "expected"),
    [
        pytest.param(("31/03/2020", ""), (0, [0, 1]), id="day first, by the other column"),
        pytest.param(("03/31/2020", ""), (0, [1]), id="month first"),
        pytest.param(("01/03/2020", ""), (4, [1]), id="open"),
        pytest.param(("31/03/2020", "03/31/2030"), (4, [1]), id="mixed"),
    ],
)
def test_both_columns_together_decide_between_day_first_and_month_first(dry_run, other_row, expected):
    assert counted(dry_run, ("", "01/06/2027"), other_row) == expected


@pytest.mark.parametrize("last_day", ["12/31/99", "26-01-31"])
def test_a_short_year_that_changes_the_answer_is_not_guessed(dry_run, last_day):
    assert counted(dry_run, ("", last_day)) == (4, [])


@pytest.mark.parametrize(
    "last_day", ["0000-00-00", "NULL", "1900-01-01", "0001-01-01T00:00:00", "1970-01-01", "9999-12-31"]
)
def test_a_placeholder_for_no_last_day_sets_no_limit(dry_run, last_day):
    assert counted(dry_run, ("", last_day)) == (0, [0])


@pytest.mark.parametrize(
    "text",
    [
        "TBD",
        "2027",
        "Jan 2027",
        "31/02/2027",
        "15/01",
        "#N/A",
        "after 3 March 2020",
        "12",
        "202711301700",
        "/Date(999999999999999)/",
    ],
)
def test_text_that_is_no_date_makes_the_row_invalid(dry_run, text):
    result = dry_run(f"Email,From,To\nada@example.com,,{text}\n", *DATES)
    assert result.code == 1
    assert 'line 2, column "To": must be a date' in result.err


def test_today_is_the_day_in_the_machines_zone(dry_run, zone):
    zone("HST10")
    periods = [
        ("2027-01-15", ""),
        ("", "2027-01-14"),
        ("", "2027-01-14T05:00:00Z"),
        ("", "2027-01-14T00:00:00Z"),
    ]
    assert counted(dry_run, *periods) == (0, [1, 3])


@pytest.mark.parametrize(
    ("cell", "day"),
    [
        ("2020-03-01-08:00", date(2020, 3, 1)),
        ("946684800", date(2000, 1, 1)),
        ("946684800000", date(2000, 1, 1)),
        ("/Date(1796000000000)/", date(2026, 11, 30)),
        (r"\/Date(-62135596800000)\/", date(1, 1, 1)),
        ("/Date(253402300799999)/", date(9999, 12, 31)),
        ("2026-11-30 23:59:59 GMT+0100", date(2026, 11, 30)),
        ("2026-11-30 11:59 PM UTC+1", date(2026, 11, 30)),
        ("2026-11-30 20:00:00 GMT-05:00", date(2026, 12, 1)),
        ("Mon Nov 30 2026 23:59:59 GMT+0100 (Central European Standard Time)", date(2026, 11, 30)),
    ],
)
def test_a_time_as_a_program_writes_it_has_its_day_in_berlin(zone, cell, day):
    zone("CET-1")
    assert days_of(cell, set(Notation)) == {day}


@pytest.mark.parametrize("word", ["N/A", "n/a", "None", "NEVER", "null", "-"])
def test_a_word_for_no_date_is_a_blank_last_day_and_an_invalid_first_day(dry_run, word):
    assert counted(dry_run, ("", word)) == (0, [0])
    assert counted(dry_run, (word, "")) == (1, [])


def test_a_last_day_before_the_first_is_named(dry_run):
    result = dry_run("Email,From,To\na@example.com,2026-06-01,2021-08-31\nb@example.com,,\n", *DATES)
    assert "the last day is before the first: line 2." in result.err


def test_dates_are_read_only_from_columns_that_an_option_names(dry_run):
    content = "Email,Starts,Ends\nada@example.com,2035-01-01,2020-01-01\n"
    assert len(dry_run(content, "--ignore-column", "*").messages) == 1


def test_remove_refuses_them(dry_run):
    assert dry_run("Email,From,To\nada@example.com,,\n", *DATES, command="remove").code == 2


@pytest.mark.parametrize(
    ("cell", "options", "groups"),
    [
        ("PRO_annual", ["--map=pro_annual=Pro", "--map=pro_annual=Docs"], ["Pro", "Docs"]),
        ("free; pro", ["--map=free=", "--map=pro=Pro"], ["Pro"]),
        ("Sales,  EMEA", ["--map=Sales, EMEA=Partners"], ["Partners"]),
        ("Legal", ["--map=Sales=Partners", "--instead-of=Legal"], ["Legal"]),
        ("Legal", ["--map=*="], None),
        ("Legal", ["--map=*=Staff"], ["Staff"]),
        ("Basic, Legal", ["--map=*=", "--instead-of=basic"], ["Basic"]),
        (["pro", "Legal"], ["--map=pro=Pro", "--map=*="], ["Pro"]),
        (
            "CN=Sales,OU=Groups,DC=example,DC=com",
            ["--map=CN=Sales,OU=Groups,DC=example,DC=com=Sales"],
            ["Sales"],
        ),
        ("CN=VPN,DC=com;CN=Sales,DC=com", ["--map=CN=Sales,DC=com=Sales", "--map=*="], ["Sales"]),
        (4711, ["--map=4711=Pro"], ["Pro"]),
    ],
)
def test_map_gives_groups_for_values(dry_run, cell, options, groups):
    content = json.dumps([{"email": "ada@example.com", "plan": cell}])
    [message] = dry_run(content, "--column", "groups=plan", *options, name="people.json").messages
    assert message.get("associated_reader_groups") == groups


def test_star_hides_no_spreadsheet_error(dry_run):
    assert dry_run("Email,Groups\nada@example.com,#N/A\n", "--map", "*=").code == 1


def test_a_map_with_no_column_of_groups_stops(dry_run):
    result = dry_run("Email,Price\nada@example.com,pro\n", "--map", "pro=Pro")
    assert (result.code, "has no column of groups for --map" in result.err) == (1, True)


@pytest.mark.parametrize("option", ["pro", "=Pro"])
def test_a_map_without_a_value_is_a_wrong_use(dry_run, option):
    assert dry_run("Email,Groups\nada@example.com,pro\n", "--map", option).code == 2


@pytest.mark.parametrize("cell", ["staff", "Staff", "pro_m;staff", "33333333-3333-4333-8333-333333333333"])
@pytest.mark.parametrize("more", [[], ["--skip-invalid"], ["--ignore-column", "*"]])
def test_once_there_is_a_map_a_value_that_no_option_names_stops_the_file(dry_run, cell, more):
    content = f"Email,Price\nada@example.com,pro_m\nbob@example.com,{cell}\n"
    options = ["--column", "groups=Price", "--map", "pro_m=Pro", *more]
    stopped = dry_run(content, *options)
    assert stopped.code == 1
    assert stopped.messages == []
    assert f"has values that no option names: {cell.split(';')[-1]} (1 row)" in stopped.err
    assert "taff" not in dry_run(content, *options, "--map", "*=").out
