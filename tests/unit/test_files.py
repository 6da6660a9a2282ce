"""`readers send --dry-run`, on files as people save them."""

import codecs
import json

import openpyxl
import pytest

from reader_onboarding.files.formats import limits, opening, workbooks

CLEAN = 'email,first_name,last_name,groups,is_sso_user\njose@example.com,José,Muñoz,"A,B",true\nzoe@example.com,Zoë,,,false\n'
MESSAGES = [
    {
        "email_id": "jose@example.com",
        "first_name": "José",
        "last_name": "Muñoz",
        "associated_reader_groups": ["A", "B"],
        "is_sso_user": True,
    },
    {"email_id": "zoe@example.com", "first_name": "Zoë"},
]
ROWS = [
    ["E-mail Address", "Given name", "Surname", "Reader Groups", "SSO?"],
    ["jose@example.com", "José", "Muñoz", "A\nB", True],
    ["zoe@example.com", "Zoë", None, None, 0],
]
SEMICOLONS = "E-mail Address;Given name;Surname;Groups;SSO\r\njose@example.com;José;Muñoz;A, B;Yes\r\nzoe@example.com;Zoë;;;no\r\n"


def workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


SAVED_AS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "big-endian mark": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons": SEMICOLONS,
    "sep=": "sep=;\r\n" + SEMICOLONS,
    "tabs": SEMICOLONS.replace(";", "\t"),
    "title": "Readers\nExported for boss@example.com, today\n\n" + SEMICOLONS,
    "title like a header": "Emails\n\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,,,\n"),
    "spaces": CLEAN.replace(",José,", " ,\xa0José , ").replace('"A,B"', ' "A , B" '),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "repeated header": CLEAN.replace("zoe@", CLEAN.split("\n")[0] + "\nzoe@"),
    "JSON": json.dumps(MESSAGES, indent=2),
    "JSON Lines": "\n\n".join(map(json.dumps, MESSAGES)).encode("utf-16"),
    "objects in a row": "\n".join(json.dumps(each, indent=2) for each in MESSAGES),
    "workbook": workbook([["Our readers"], [], *ROWS]),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_file_gives_the_same_messages_however_it_was_saved(dry_run, form):
    result = dry_run(SAVED_AS[form], name="people")
    assert (result.code, result.messages) == (0, MESSAGES)


CODE_PAGES = [
    ("cp1250", "Kolář"),
    ("cp1250", "Łukasz Wiśniewski"),
    ("cp1251", "Сергей Иванович"),
    ("cp1252", "Søren O\u2019Brien"),
    ("cp932", "山田"),
    ("mac-roman", "Jürgen Lefèvre"),
]


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(("encoding", "name"), CODE_PAGES)
def test_a_code_page_is_not_guessed(dry_run, encoding, name, line_end):
    lines = ["email,first name", "a@example.com,Ada", f"b@example.com,{name}"]
    result = dry_run(line_end.join(lines).encode(encoding))
    assert result.code == 1
    assert result.messages == []
    assert result.err == (
        'people.csv line 3 is not valid UTF-8. Save the file as xlsx or "CSV UTF-8". Or, if you know its code'
        " page, name it: --encoding cp1252 is that of Excel in Western Europe and the Americas.\n"
    )


@pytest.mark.parametrize(("encoding", "name"), CODE_PAGES)
def test_a_code_page_that_is_named_is_read(dry_run, encoding, name):
    content = f"email,first name\na@example.com,{name}\n".encode(encoding)
    assert dry_run(content, "--encoding", encoding).messages[0]["first_name"] == name


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_byte_order_mark_outranks_the_option(dry_run, encoding):
    content = "email,first name\na@example.com,Zoë\n".encode(encoding)
    assert dry_run(content, "--encoding", "cp1252").messages[0]["first_name"] == "Zoë"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("email\n", "has no readers"),
        ("a@example.com,Ada\n", "has no header with an email column"),
        ("Emial,Surname\na@example.com,A\n", 'line 1, column "Emial": is not a known column'),
        ("email,Gruops\na@example.com,A\n", 'column "Gruops": is not a known column. Did you mean "groups"?'),
        (
            "email,Surname,Last name\na@example.com,A,B\n",
            'column "Last name": gives the same field as "Surname"',
        ),
        ('email,notes\na@example.com,"open\nb@example.com,x\n', "line 2 has a quotation mark"),
        ("email,groups\na@example.com,A,B\n", "line 2: has a value in column 3, which has no heading"),
        ("email,SSO\na@example.com,maybe\n", 'line 2, column "SSO": must be yes or no'),
        ("email,groups\na@example.com,#N/A\n", 'line 2, column "groups": has the spreadsheet error #N/A'),
        ("email,Access level\na@example.com,9\n", 'line 2, column "Access level": must be 0 to 8'),
        (
            "email,Surname\na@example.com,Zoë\n".encode() + b"b@example.com,Zo\xeb\n",
            "line 3 is not valid UTF-8",
        ),
        (b"\xd0\xcf\x11\xe0", "not a readable .xlsx, .xls"),
        (b"PK\x03\x04junk", "not a readable .xlsx"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 255)), "not a text file"),
        ('[\n{"email": "a@example.com"},\n{"email": 1}\n]', 'line 3, column "email": must be text'),
        ('[\n{"email": "a@example.com"}\n{', "line 3, column 1: is not JSON"),
        ('[{"email": "a@example.com"}] []', "More text after the end"),
        ('{"email": "a@example.com"}\n{"email"\n', "line 2: is not JSON"),
        ("[" * 100_000, "nested too deeply"),
        (workbook([["email", "groups"], ["a@example.com", "=A1"]]), "formula with no stored result"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_problem_names_its_cause_and_nothing_is_printed(dry_run, content, cause):
    result = dry_run(content, name="people")
    assert (result.code, result.out) == (1, "")
    assert cause in result.err


def test_every_problem_is_reported_by_line_and_column_and_the_rest_can_be_sent(dry_run):
    content = 'sep=,\nE-mail,Notes,Surname\nnope,"two\nlines",A\x1b[2J\nok@example.com,,\n,,B\n'
    result = dry_run(content, "--skip-invalid")
    assert (result.code, result.messages) == (0, [{"email_id": "ok@example.com"}])
    assert [line.split(":")[0] for line in result.err.splitlines()[:4]] == [
        'Ignoring the columns "Notes".',
        'people.csv line 3, column "E-mail"',
        'people.csv line 3, column "Surname"',
        'people.csv line 6, column "E-mail"',
    ]


def test_a_heading_cannot_drive_the_terminal(dry_run):
    assert 'Ignoring the columns "[red]\\x1b[2J"' in dry_run("email,[red]\x1b[2J\na@example.com,1\n").err


def test_a_near_miss_can_be_left_out(dry_run):
    result = dry_run("email,Email 2\na@example.com,b@example.com\n", "--ignore-column", "email 2")
    assert result.messages == [{"email_id": "a@example.com"}]


def test_scopes_metadata_and_titles_with_commas_fit_in_cells(dry_run):
    content = 'email,groups,access level,languages,metadata.Plan\na@example.com,"Sales, EMEA; Staff",language,v1/en|v2/de,team\n'
    languages = [
        {"project_version_id": "v1", "language_code": "en"},
        {"project_version_id": "v2", "language_code": "de"},
    ]
    assert dry_run(content, "--invited-by", "boss@example.com").messages == [
        {
            "email_id": "a@example.com",
            "associated_reader_groups": ["Sales, EMEA", "Staff"],
            "access_scope": {"access_level": 4, "languages": languages},
            "invited_by": "boss@example.com",
            "metadata": {"Plan": "team"},
        }
    ]


def test_a_merged_cell_counts_for_every_row_that_it_spans(dry_run):
    book = workbook([["email", "groups"], ["a@example.com", "Staff"], ["b@example.com"], ["c@example.com"]])
    book.active.merge_cells("B2:B3")
    groups = [each.get("associated_reader_groups") for each in dry_run(book).messages]
    assert groups == [["Staff"], ["Staff"], None]


def test_two_sheets_of_readers_need_a_choice(dry_run):
    book = workbook([["email"], ["a@example.com"]])
    second = book.create_sheet("Partners")
    for row in ROWS:
        second.append(row)
    assert "--sheet" in dry_run(book).err
    assert dry_run(book, "--sheet", "partners").messages == MESSAGES


def test_a_file_past_a_size_limit_is_refused(dry_run, monkeypatch):
    monkeypatch.setattr(workbooks, "MAX_UNPACKED_BYTES", 100)
    assert "unpacks to more than" in dry_run(workbook(ROWS)).err
    monkeypatch.setattr(opening, "MAX_FILE_BYTES", 10)
    assert "is larger than" in dry_run(CLEAN).err


def test_rows_for_one_person_that_differ_only_in_groups_become_one_message(dry_run):
    result = dry_run(
        "email,surname,groups\na@example.com,A,X\nb@example.com,B,X\nA@example.com,A,Y;X\nb@example.com,C,Y\n"
    )
    assert [each["associated_reader_groups"] for each in result.messages] == [["X", "Y"], ["X"], ["Y"]]
    assert "become one message: lines 2 and 4." in result.err
    assert "differ in more than groups: lines 3 and 5." in result.err


def test_standard_input_and_a_single_reader_need_no_file(readers):
    assert len(readers("send", "-", "--dry-run", stdin=CLEAN).out.splitlines()) == 2
    one = readers("send", "--email", "a@example.com", "--group", "A", "--group", "B", "--dry-run")
    assert one.json == {"email_id": "a@example.com", "associated_reader_groups": ["A", "B"]}


@pytest.mark.parametrize(
    "arguments",
    [
        [],
        ["a.csv", "--email", "a@example.com"],
        ["a.csv", "--first-name", "A"],
        ["a.csv", "--column", "plan=A"],
        ["a.csv", "--where", "A"],
        ["-"],
    ],
)
def test_a_wrong_use_exits_with_2(readers, arguments):
    assert readers("send", *arguments).code == 2


@pytest.mark.parametrize(
    ("name", "start", "part", "times", "cause"),
    [
        (
            "wide.csv",
            "email" + "," * 1000,
            "\nada@example.com" + ",x" * 1000,
            11_000,
            "more than 10,000,000 cells",
        ),
        ("blank.csv", "email\nada@example.com", "\n", 11_000_000, "more than 10,000,000 cells"),
        ("lists.json", "[", "[],", 11_000_000, "more than 10,000,000 cells"),
        ("lists.jsonl", "", "[]\n", 11_000_000, "more than 10,000,000 cells"),
        ("row.csv", "email,name\nada@example.com", ",", 20_000, "line 2 has more than 16,384 cells"),
        ("words.csv", "email", "\nx", 60_000, "entries that are no person"),
        ("few.json", "[", "[],", 60_000, "entries that are no person"),
    ],
)
def test_a_text_file_with_too_many_cells_is_refused(dry_run, name, start, part, times, cause):
    result = dry_run(start + part * times, name=name)
    assert (result.code, cause in result.err) == (1, True)


def test_a_million_rows_of_empty_cells_below_the_people_do_not_count(dry_run):
    empty_cells = "," * 11 + "\r\n"
    content = f"email{empty_cells}ada@example.com{empty_cells}" + empty_cells * 1_048_574
    assert len(dry_run(content).messages) == 1


@pytest.mark.parametrize("empty", ["", '""', " "])
def test_nor_do_mostly_empty_columns(dry_run, monkeypatch, empty):
    monkeypatch.setattr(limits, "MAX_CELLS", 10_000)
    header = "email" + "".join(f";Field {number}" for number in range(400))
    rows = [f"person{number}@example.com;x" + f";{empty}" * 399 for number in range(26)]
    assert len(dry_run("\n".join([header, *rows])).messages) == 26


def test_a_separator_inside_quotes_is_no_cell(dry_run):
    row = 'ada@example.com,"' + "," * 100_000 + '"\n'
    assert len(dry_run("email,note\n" + row * 101).messages) == 1


def test_a_line_keeps_its_number_after_many_blank_ones(dry_run):
    assert "line 20002," in dry_run("email,name" + "\n" * 20_001 + "ada@,Ada\n", "--header-line", "1").err
