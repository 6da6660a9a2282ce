"""`sync` and `list readers --not-in` draw no conclusion from a file that may lack people."""

import io
import json

import openpyxl
import pytest

from tests.simulation.operator import readers

NAMES = ["ann", "bob", "cara", "dev", "eve"]
EMAILS = [f"{name}@example.com" for name in NAMES]
TWO = [{"mail": each} for each in EMAILS[:2]]
ALL = [{"mail": each} for each in EMAILS]
TABLE = "Name,Email,Team\nAnn Reed,ann@example.com,Sales\nBob Marsh,bob@example.com,Sales\n"
FOUR = "Email,Other\n" + "".join(f"{each},\n" for each in EMAILS[:4])


@pytest.fixture
def world(new_world):
    world = new_world(removals_per_day=50)
    staff = world.document360.add_group("Staff")
    for email in EMAILS:
        world.document360.add_reader(email, associated_reader_groups=[staff])
    return world


def not_in(world, file, *options):
    result = readers(world, "list", "readers", "--not-in", "FILE", "--json", *options, file=file)
    result.missing = [each["email"] for each in result.json] if result.code == 0 else None
    return result


def sync(world, file, *options):
    result = readers(world, "sync", "--group", "Staff", "--yes", "--json", *options, file=file)
    changes = result.json.get("plan", {}).get("changes", [])
    result.missing = [each["email"] for each in changes if each["loses"]]
    return result


@pytest.fixture(params=[not_in, sync])
def run(request, world):
    return lambda file, *options: request.param(world, file, *options)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title == "Hidden" else "visible"
        for row in rows:
            sheet.append([row])
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        (TABLE + "Cara Holt,cara@example.co", "line 4: is cut short"),
        (TABLE + "Cara Holt,cara@example.com\n", "line 4: is cut short"),
        (
            "Name,Email\nAnn Reed,ann@example.com\nCara Holt,cara@example.co",
            "may be cara@example.com cut short",
        ),
        (TABLE + "\nTotal: 5 records\n", "line 5: counts 5, but the list has 2"),
        (TABLE + "Total,5,\n", "counts 5"),
        (TABLE + "\n(1200 rows)\n", "counts 1,200"),
        ("Showing 1 - 2 of 5\n" + TABLE, "line 1: counts 5"),
        (TABLE + "\nPage 1 of 2\n", '"Page 1 of 2"'),
        ({"@odata.nextLink": "https://example.com/next", "value": TWO}, 'key "@odata.nextLink"'),
        ({"totalResults": 5, "itemsPerPage": 2, "Resources": TWO}, 'key "totalResults": counts 5'),
        ({"results": TWO, "paging": {"next": {"after": "2"}}}, 'key "paging.next"'),
        ({"members": TWO, "response_metadata": {"next_cursor": "x"}}, "next_cursor"),
        ({"data": TWO, "meta": {"pagination": {"total": 5}}}, "meta.pagination.total"),
        ({"data": TWO, "has_more": True}, "has_more"),
        ({"data": TWO, "has_more": False, "total": 5}, "counts 5"),
        ({"data": TWO, "next": "x", "teams": {"has_more": False}}, 'key "next"'),
        ({"records": TWO, "done": False}, "done"),
        ({"Users": TWO, "PaginationToken": "x"}, "PaginationToken"),
        ({"items": TWO, "links": [{"rel": "next", "href": "x"}]}, "links.rel"),
        ({"users": TWO, "page": 1, "total_pages": 3}, "total_pages"),
    ],
)
def test_a_file_that_shows_it_is_incomplete_stops_unless_forced(world, run, file, cause):
    text = file if isinstance(file, str) else json.dumps(file, indent=1)
    result = run(text)
    assert (result.code, world.sent) == (1, {})
    assert cause in result.err
    assert "--force" in result.err
    assert "invit" not in result.err
    assert "eve@example.com" in run(text, "--force").missing


@pytest.mark.parametrize(
    "file",
    [
        "\n".join(EMAILS),
        "Staff as of 2026-12-20 06:30\nEmail,Salary\n"
        + "".join(f"{each},900\n" for each in EMAILS)
        + "Total,4500\n",
        "Email,Note\n" + "\n".join(EMAILS) + "\n\nTotal: 5 records\nPage 1 of 1\n",
        json.dumps(
            {"value": ALL, "total": 5, "pageSize": 100, "next": None, "paging": {"next": {"after": ""}}}
        ),
        json.dumps(
            {"data": ALL, "meta": {"pagination": {"next": "https://example.com/2", "has_more": False}}}
        ),
        json.dumps({"data": ALL, "hasMore": False, "links": {"next": "https://example.com/2"}}),
        json.dumps([each | {"next_review": "soon", "total": 99} for each in ALL]),
        json.dumps({"value": TWO, "total": 5, "next": "x"}, indent=1)
        + json.dumps({"value": ALL[2:]}, indent=1),
    ],
)
def test_a_whole_file_is_not_taken_for_a_part(run, file):
    assert run(file).missing == []


@pytest.mark.parametrize(
    ("file", "place"),
    [
        (FOUR + "eve.stone@example.com,eve@example.com\n", 'line 6, column "Other"'),
        (FOUR + "eve.stone@example.com,SMTP:Eve@example.com\n", 'line 6, column "Other"'),
        (FOUR + "\nStarts on Monday: eve@example.com (contractor)\n", "line 7"),
        (
            workbook(Staff=["Email", *EMAILS[:4]], Agency=["Agency e-mail", EMAILS[4]]),
            'sheet "Agency", line 2',
        ),
        (workbook(Staff=["Email", *EMAILS[:4]], Hidden=["Email", EMAILS[4]]), 'sheet "Hidden"'),
        (json.dumps({"value": ALL[:4], "guests": {"list": ALL[4:]}}), 'key "guests.list.mail"'),
        (
            json.dumps([*ALL[:4], {"mail": "e@example.com", "aliases": ["smtp:eve@example.com"]}]),
            'key "aliases"',
        ),
    ],
    ids=lambda value: value[-30:] if isinstance(value, str) else "workbook",
)
def test_a_reader_whose_address_stands_elsewhere_stops_it_even_if_forced(world, run, file, place):
    result = run(file, "--force")
    assert (result.code, world.sent) == (1, {})
    assert place in result.err
    assert "has eve@example.com" in result.err


@pytest.mark.parametrize(
    ("file", "options"),
    [
        (FOUR + "x@example.com,eve@example.com\n", ["--ignore-column", "Other"]),
        (FOUR + "eve@example.com,left\n", ["--where", "Other!=left"]),
        (workbook(Staff=["Email", *EMAILS[:4]], Left=["Email", EMAILS[4]]), ["--sheet", "Staff"]),
        (json.dumps({"staff": ALL[:4], "left": ALL[4:]}), ["--sheet", "staff"]),
    ],
    ids=["column", "rows", "sheet", "list"],
)
def test_what_an_option_left_out_does_not_count(run, file, options):
    assert run(file, *options).missing == ["eve@example.com"]


@pytest.mark.parametrize(
    "file",
    [
        workbook(Staff=["Email", *EMAILS[:3]], Contractors=["Email", *EMAILS[3:]]),
        json.dumps({"total": 5, "Staff": ALL[:3], "Contractors": ALL[3:]}),
    ],
    ids=["workbook", "json"],
)
def test_nobody_is_missing_from_two_sheets_that_are_both_named(run, file):
    assert run(file, "--sheet", "Staff", "--sheet", "Contractors").missing == []


STATUSES = ["ACTIVE", "PASSWORD_EXPIRED", "LOCKED_OUT", "LOCKED_OUT", "DEPROVISIONED"]
WITH_STATUSES = "Email,Status\n" + "".join(
    f"{each},{status}\n" for each, status in zip(EMAILS, STATUSES, strict=True)
)


def test_each_value_that_where_leaves_out_is_named_with_its_count(run):
    said = run(WITH_STATUSES, "--where", "Status=Active").err
    assert '"Status" is LOCKED_OUT (2 rows), PASSWORD_EXPIRED (1 row), DEPROVISIONED (1 row).' in said


@pytest.mark.parametrize("has_more", [True, False])
@pytest.mark.parametrize("command", ["send", "remove"])
def test_send_and_remove_too_believe_has_more_beside_a_next_page(world, command, has_more):
    file = json.dumps({"data": ALL, "next_page": "https://example.com/2", "has_more": has_more})
    assert ("one page of a longer list" in readers(world, command, "--dry-run", file=file).err) is has_more


def test_a_second_file_is_read_too(world, tmp_path):
    (second := tmp_path / "second.csv").write_text("\n".join(EMAILS[2:4]))
    assert not_in(world, TABLE, "--not-in", second).missing == ["eve@example.com"]
