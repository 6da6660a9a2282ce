"""Workbooks as other programs write them."""

import openpyxl
import pytest

from tests.helpers.files import advice, ods, ods_row, zipped

MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
PACKAGE = "http://schemas.openxmlformats.org/package/2006/relationships"


def text(value, place=""):
    return f'<c{place and f" r={place!r}"} t="inlineStr"><is><t>{value}</t></is></c>'


HEADER = f"<row>{text('Email')}{text('Groups')}</row>"
HIDDEN = '<cols><col min="2" max="9" hidden="1"/></cols>'
KAI = f"<row>{text('kai@example.com')}{text('Staff')}</row>"


def xlsx(rows, *, before="", after="", book="", prefix="", slash="/", doctype=""):
    sheet = f'<worksheet xmlns="{MAIN}">{before}<sheetData>{rows}</sheetData>{after}</worksheet>'
    if prefix:
        sheet = (
            sheet.replace("<", f"<{prefix}:")
            .replace(f"<{prefix}:/", f"</{prefix}:")
            .replace("xmlns=", f"xmlns:{prefix}=")
        )
    members = {
        "_rels/.rels": f'<Relationships xmlns="{PACKAGE}"><Relationship Id="a" Type="{LINKS}/officeDocument" Target="xl/workbook.xml"/></Relationships>',
        "xl/workbook.xml": f'<workbook xmlns="{MAIN}" xmlns:r="{LINKS}"><sheets><sheet name="People" sheetId="1" r:id="b"/></sheets>{book}</workbook>',
        "xl/_rels/workbook.xml.rels": f'<Relationships xmlns="{PACKAGE}"><Relationship Id="b" Type="{LINKS}/worksheet" Target="/xl/worksheets/one.xml"/></Relationships>',
        "xl/worksheets/one.xml": doctype + sheet,
    }
    return zipped({name.replace("/", slash): content for name, content in members.items()})


def groups(result):
    assert result.code == 0, result.err
    return [each.get("associated_reader_groups") for each in result.messages]


@pytest.mark.parametrize("form", [{}, {"prefix": "ss"}, {"slash": "\\"}])
def test_what_is_hidden_is_read_and_named_and_a_merge_counts_for_its_rows(dry_run, form):
    rows = HEADER + KAI + f'<row hidden="true">{text("noor@example.com")}</row>'
    merge = '<mergeCells><mergeCell ref="B2:B1048576"/></mergeCells>'
    result = dry_run(xlsx(rows, before=HIDDEN, after=merge, **form), "--all-rows", "--column=groups=Groups")
    assert groups(result) == [["Staff"], ["Staff"]]
    assert 'The column "Groups" is hidden' in result.err


@pytest.mark.parametrize(
    ("heading", "cell", "field"),
    [("Groups", "Staff", "associated_reader_groups"), ("access_scope.access_level", "3", "access_scope")],
)
def test_a_hidden_column_that_gives_access_stops_the_file_and_either_way_on_works(
    dry_run, heading, cell, field
):
    rows = f"<row>{text('Email')}{text(heading)}</row><row>{text('kai@example.com')}{text(cell)}</row>"
    book = xlsx(rows, before=HIDDEN)
    stopped = dry_run(book, "--ignore-column", "*")
    assert stopped.code == 1
    assert stopped.messages == []
    assert field in dry_run(book, *advice(stopped, "is meant, pass")).messages[0]
    assert field not in dry_run(book, *advice(stopped, "If not, pass")).messages[0]


@pytest.mark.parametrize(("heading", "cell"), [("Groups", ""), ("First name", text("Kai"))])
def test_a_hidden_column_that_is_empty_or_gives_no_access_stops_nothing(dry_run, heading, cell):
    rows = f"<row>{text('Email')}{text(heading)}</row><row>{text('kai@example.com')}{cell}</row>"
    assert groups(dry_run(xlsx(rows, before=HIDDEN))) == [None]


@pytest.mark.parametrize(
    ("cell", "book", "words"),
    [
        ('<c t="str"><f>A1</f></c>', "", "no stored result"),
        ("<c><f>A1</f><v/></c>", "", "no stored result"),
        ("<c><f>A1</f><v>0</v></c>", '<calcPr fullCalcOnLoad="1"/>', "no stored result"),
        ('<c t="e"><f>A1</f><v>#REF!</v></c>', "", "spreadsheet error #REF!"),
        ('<c t="e"><v>#N/A</v></c>', "", "spreadsheet error #N/A"),
    ],
)
def test_a_formula_without_a_result_makes_its_row_invalid(dry_run, cell, book, words):
    result = dry_run(xlsx(f"{HEADER}<row>{text('kai@example.com')}{cell}</row>", book=book))
    assert (result.code, 'line 2, column "Groups"' in result.err, words in result.err) == (1, True, True)


@pytest.mark.parametrize(
    ("cell", "meant"),
    [
        ('<c t="str"><f>A1</f><v></v></c>', None),
        ('<c t="str"><f>A1</f><v>A</v></c>', ["A"]),
        ("<c><f>A1</f><v>0</v></c>", ["0"]),
    ],
)
def test_a_formulas_stored_result_is_read(dry_run, cell, meant):
    assert groups(dry_run(xlsx(f"{HEADER}<row>{text('kai@example.com')}{cell}</row>"))) == [meant]


def test_a_far_off_value_is_refused_and_a_far_off_style_is_not(dry_run):
    styled = "".join(f'<row r="{number}"><c r="XFD{number}" s="0"/></row>' for number in (3, 1048576))
    assert groups(dry_run(xlsx(HEADER + KAI + styled))) == [["Staff"]]
    refused = dry_run(xlsx(f'{HEADER}{KAI}<row r="1048576">{text("x", "XFD1048576")}</row>'))
    assert "1,048,576 rows and 16,384 columns" in refused.err


def test_an_ods_file_is_read_and_one_that_would_fill_the_memory_is_refused(dry_run):
    rows = ods_row("Email", "Groups") + ods_row("kai@example.com", "Staff")
    assert groups(dry_run(ods(rows))) == [["Staff"]]
    gap = '<table:table-row table:number-rows-repeated="5000"><table:table-cell/></table:table-row>'
    refused = dry_run(ods(rows + gap + ods_row("x", skip=16000)))
    assert (refused.code, "too large to read" in refused.err) == (1, True)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (xlsx(HEADER + KAI, doctype='<!DOCTYPE x [<!ENTITY a "b">]>'), "not a readable"),
        (xlsx(HEADER + "<row>"), "not a readable"),
        (zipped({"people.csv": "email"}), "is a zip archive"),
    ],
    ids=["entities", "damaged", "archive"],
)
def test_an_unreadable_workbook_is_refused_in_plain_words(dry_run, content, words):
    result = dry_run(content)
    assert (result.code, words in result.err, "Error" in result.err) == (1, True, False)


def staff_and_contractors(*contractors):
    book = openpyxl.Workbook()
    book.active.title = "Staff"
    for row in (["Name", "Email"], ["Ann Reed", "ann@example.com"]):
        book.active.append(row)
    sheet = book.create_sheet("Contractors")
    for row in (["Work email"], *([each] for each in contractors)):
        sheet.append(row)
    return book


@pytest.mark.parametrize("contractors", [["dev@example.com"], []])
def test_each_sheet_that_is_named_is_read_by_its_own_header(dry_run, contractors):
    sheets = ["--sheet", "Staff", "--sheet", "Contractors", "--sheet", "staff"]
    result = dry_run(staff_and_contractors(*contractors), *sheets)
    assert [each["email_id"] for each in result.messages] == ["ann@example.com", *contractors]


def test_an_invalid_row_names_its_sheet(dry_run):
    result = dry_run(staff_and_contractors("dev@"), "--sheet", "Staff", "--sheet", "Contractors")
    assert result.code == 1
    assert '(sheet "Contractors")' in result.err
