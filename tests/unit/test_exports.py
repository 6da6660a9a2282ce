"""Other systems' exports: the right people with the right names, or a stop with options that work."""

import json

import pytest

from tests.helpers.files import BOTH, KAI, NOOR, advice, people


def table(header, *extra):
    cells = [f",{each}" for each in extra] or ["", ""]
    return f"{header}\n{KAI},Kai,Berg{cells[0]}\n{NOOR},Noor,Said{cells[1]}\n"


@pytest.mark.parametrize(
    "header",
    [
        "Email Address [Required],First Name [Required],Last Name (legal)",
        "E-Mail-Adresse,Vorname,Name",
        "Courriel,Prénom,Nom de famille",
        "Correo electrónico,Nombre,Apellidos",
        "UserPrincipalName,GivenName,sn",
        "Customer Email,Customer First Name,Customer Last Name",
        "E-mail 1 - Value,FNAME,LNAME",
        "Primary Email,Name,Family name",
    ],
)
def test_other_products_headings_need_no_option(dry_run, header):
    assert people(dry_run(table(header))) == BOTH


@pytest.mark.parametrize(
    "heading",
    [
        "Manager Email",
        "Email (home)",
        "Recovery Email",
        "E-mail 2 Address",
        "User principal name",
        "Billing email",
    ],
)
def test_another_address_never_competes(dry_run, heading):
    assert people(dry_run(table(f"Email,First,Last,{heading}", "x@example.com", "y@example.com"))) == BOTH


def test_two_columns_that_could_be_the_address_need_a_choice_unless_they_agree(dry_run):
    header = "Business Email,First,Last,Email"
    content = table(header, KAI, "other@example.com")
    assert people(dry_run(content, *advice(dry_run(content), "Pass"))) == BOTH
    assert people(dry_run(table(header, KAI.upper(), ""))) == BOTH


@pytest.mark.parametrize(
    ("full", "first", "last"),
    [
        ("Kai Berg", "Kai", "Berg"),
        ("Berg, Kai", "Kai", "Berg"),
        ("Mary Ann van der Meer", "Mary Ann", "van der Meer"),
        ("Kai Berg, Jr.", "Kai", "Berg, Jr."),
        ("Van Morrison", "Van", "Morrison"),
        ("山田太郎", "山田太郎", None),
        (KAI, None, None),
    ],
)
def test_a_full_name_is_split_and_nothing_of_it_is_lost(dry_run, full, first, last):
    assert people(dry_run(f'Display name,Email\n"{full}",{KAI}\n')) == [(KAI, first, last)]


def test_a_full_name_beside_a_part_of_it_gives_the_rest(dry_run):
    assert people(dry_run(f"Email,Name,Last name\n{KAI},Kai Berg,Berg\n{NOOR},Noor,Said\n")) == BOTH


@pytest.mark.parametrize(
    ("heading", "present", "gone"),
    [
        ("Status", "Active", "Terminated"),
        ("Employment Status", "Active", "Garden time"),
        ("subscription_status", "trialing", "canceled"),
        ("status", "PROVISIONED", "DEPROVISIONED"),
        ("IsActive", "1", "0"),
        ("userAccountControl", "66048", "514"),
        ("userAccountControl", "512", "66050"),
        ("Associate Status", "Active", "Terminated"),
        ("Termination status", "", "Confirmed"),
        ("Konto aktiviert", "WAHR", "FALSCH"),
        ("Sign-in blocked", "", "Yes"),
        ("Termination Date", "", "2025-03-31"),
        ("Estado", "Activo", "Baja"),
        ("Pay status", "A", "L"),
        ("state", "active", "blocked"),
        ("Unsubscribed at", "", "2026-01-05"),
        ("HasOptedOutOfEmail", "false", "true"),
        ("Block sign in (Yes/No) [accountEnabled] Required", "No", "Yes"),
        ("Account State", "enabled", "it's $uspended"),
    ],
)
def test_inactive_people_stop_the_file_and_either_advice_works(dry_run, heading, present, gone):
    content = table(f"Email,First,Last,{heading}", present, gone)
    stopped = dry_run(content, "--skip-invalid")
    assert f"{gone} (1 row)" in stopped.err
    flag, form = advice(stopped, "choose with")
    assert form == (f"ends={heading}" if gone.startswith("20") else f"{heading}=VALUE")
    assert people(dry_run(content, flag, form.replace("VALUE", present))) == BOTH[:1]
    assert people(dry_run(content, *advice(stopped, "no say in that, pass"))) == BOTH


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("State", ("CA", "IN")),
        ("State", ("ON", "QC")),
        ("Estado", ("Baja California", "Sonora")),
        ("Unsubscribe URL", ("https://example.com/1", "https://example.com/2")),
        ("MFA Status", ("Enabled", "Disabled")),
        ("DirSyncEnabled", ("True", "False")),
    ],
)
def test_a_column_that_says_nothing_of_leaving_stops_nothing(dry_run, heading, values):
    result = dry_run(table(f"Email,First,Last,{heading}", *values))
    assert (people(result), "action" in result.out) == (BOTH, False)


@pytest.mark.parametrize("heading", ["USTaxStatus", "H1BVisaStatus"])
@pytest.mark.parametrize("values", [("FT", "PT"), ("Active", "LOA"), ("Yes", "No"), ("1000", "1001")])
def test_a_status_of_something_else_says_nothing(dry_run, heading, values):
    result = dry_run(table(f"Email,First,Last,{heading}", *values))
    assert people(result) == BOTH
    assert "Warning" not in result.err


def test_the_advice_lists_each_value_and_chooses_none(dry_run):
    content = (
        "email,Status\na@example.com,Active\nb@example.com,\nc@example.com,Inactive\nd@example.com,ACTIVE\n"
    )
    stopped = dry_run(content)
    assert "It has Active (2 rows), Inactive (1 row), blank (1 row)." in stopped.err
    assert advice(stopped, "choose with") == ["--where", "Status=VALUE"]


def test_every_doubt_and_every_invalid_row_is_told_in_one_run(dry_run):
    content = (
        table(
            "Email,First,Last,Languages,Access Level,Status", "English,Admin,Active", "Dutch,Staff,Inactive"
        )
        + "nope,,,,,Active\n"
    )
    stopped = dry_run(content)
    assert 'line 4, column "Email"' in stopped.err
    options = [*advice(stopped, "something else, pass"), "--where", "Status=Active"]
    assert people(dry_run(content, *options, "--skip-invalid")) == BOTH[:1]


def test_any_column_can_be_mapped_filtered_and_added_to(dry_run):
    content = f"Staff list\nKontakt;Person;Team;Site;Land;Nr\n{KAI};Kai Berg;Sales;Oslo;NO;7\n{NOOR};Noor Said;IT;;JO;8\n"
    options = advice(dry_run(content), "Pass")
    options += [
        "--column",
        "name=person",
        "--column",
        "groups=Team",
        "--column",
        "groups=Site",
        "--column",
        "metadata.number=Nr",
    ]
    assert dry_run(content, *options, "--where", "land=no", "--group", "All", "--sso").messages == [
        {
            "email_id": KAI,
            "first_name": "Kai",
            "last_name": "Berg",
            "associated_reader_groups": ["Sales", "Oslo", "All"],
            "is_sso_user": True,
            "metadata": {"number": "7"},
        }
    ]
    assert 'has no column "Country"' in dry_run(content, *options, "--where", "Country=no").err
    assert "It has NO (1 row), JO (1 row)" in dry_run(content, *options, "--where", "Land=se").err


def test_the_summary_shows_the_columns_the_first_person_and_who_gets_what(dry_run):
    result = dry_run(
        table("Work email,Vorname,Name,Group,Access level", "Staff,3", "Staff;Partners,"),
        "--column",
        "access_level=Access level",
    )
    assert result.err.splitlines()[:5] == [
        'Columns:       "Access level" as access_level, "Work email" as email, "Vorname" as first_name, "Name" as last_name, "Group" as groups',
        f'First person:  email "{KAI}", first_name "Kai", last_name "Berg", groups ["Staff"], access_scope {{"access_level": 3}}',
        'Groups:        2 in "Staff", 1 in "Partners"',
        "Access:        1 reader at level 0, what their groups give",
        "Access:        1 reader at level 3, THE WHOLE PROJECT (line 2)",
    ]


@pytest.mark.parametrize(
    "content",
    [
        f"{KAI}\n\n{NOOR}\n",
        f"{KAI};\r\n{NOOR};\r\n",
        f"{KAI}, {NOOR}",
        json.dumps([KAI, NOOR]),
        f"Email\nmailto:{KAI}?subject=x\n<{NOOR}>,\n",
    ],
)
def test_a_list_of_addresses_needs_no_header(dry_run, content):
    assert [each[0] for each in people(dry_run(content, name="people.txt"))] == [KAI, NOOR]


@pytest.mark.parametrize(
    "content",
    [f'"Berg, Kai" <{KAI}>; Noor Said <{NOOR}>', f'Email\n"Berg, Kai" <{KAI}>\nNoor Said <{NOOR}>;\n'],
)
def test_addresses_from_a_mail_program_keep_their_names(dry_run, content):
    assert people(dry_run(content)) == BOTH


@pytest.mark.parametrize(
    "content",
    [
        {
            "kind": "users",
            "users": [
                {"primaryEmail": email, "name": {"givenName": first, "familyName": last}}
                for email, first, last in BOTH
            ],
        },
        [
            {
                "id": 1,
                "profile": {"email": email, "firstName": first, "lastName": last},
                "manager": {"email": "boss@example.com"},
            }
            for email, first, last in BOTH
        ],
        {
            "object": "list",
            "data": [
                {"email": email, "name": f"{first} {last}", "balance": 0} for email, first, last in BOTH
            ],
        },
    ],
)
def test_other_systems_json_is_read_like_a_table(dry_run, content):
    assert people(dry_run(json.dumps(content, indent=1), name="people.json")) == BOTH


def test_options_apply_to_json_keys_and_a_misspelt_key_is_still_an_error(dry_run):
    content = json.dumps(
        {
            "has_more": True,
            "data": [{"to": KAI, "active": True, "gruops": ["A"]}, {"to": NOOR, "active": False}],
        }
    )
    options = ["--column", "email=to", "--where", "active=true"]
    stopped = dry_run(content, *options, name="people.json")
    assert "one page of a longer list" in stopped.err
    result = dry_run(content, *options, *advice(stopped, "Pass"), name="people.json")
    assert result.messages == [{"email_id": KAI, "associated_reader_groups": ["A"]}]


@pytest.mark.parametrize(
    "footer", ["\nConfidential\nMade by boss@example.com today\n", "Total,2,\n", "(2 rows affected)\n"]
)
def test_a_footer_is_passed_over_with_a_notice(dry_run, footer):
    result = dry_run(table("Email,First,Last") + footer)
    assert (people(result), "Ignoring the footer" in result.err) == (BOTH, True)


@pytest.mark.parametrize(
    "last",
    ["\n,Lee,Chan\n", "\nlee @example.com\n", "\n,Email,Chan\n", "\nSection two\nlee@example.com,Lee,Chan\n"],
)
def test_a_person_is_never_taken_for_a_footer_or_a_header(dry_run, last):
    assert 'line 5, column "Email"' in dry_run(table("Email,First,Last") + last).err


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (f"{KAI},Kai,Berg\nEmail,First,Last\n{NOOR},Noor,Said\n", "read them too, pass"),
        (f"7,Kai,Berg,{KAI}\n8,Noor,Said,{NOOR}\n", "that fits, pass"),
        (
            json.dumps(
                [{"name": f"{first} {last}", "emails": [{"value": email}]} for email, first, last in BOTH]
            ),
            "Pass",
        ),
        (
            f"Email,First,Last\n{KAI},Kai,Berg\nLast,Phone,Email,First\nSaid,1,{NOOR},Noor\n",
            "its own header, pass",
        ),
    ],
)
def test_a_stray_or_missing_header_stops_the_file_and_the_advice_loses_nobody(dry_run, content, words):
    assert (
        people(dry_run(content, *advice(dry_run(content, "--skip-invalid", name="file"), words), name="file"))
        == BOTH
    )


@pytest.mark.parametrize("rows", [f"{KAI},Berg, Kai,\n", f"{KAI},Berg,Kai,\n{NOOR},Said,Staff\n"])
def test_a_comma_that_is_not_in_quotes_never_makes_a_name_a_group(dry_run, rows):
    result = dry_run("email,last name,groups\n" + rows, "--skip-invalid")
    assert ("line 2: has more cells" in result.err, KAI in result.out) == (True, False)


@pytest.mark.parametrize(
    ("cells", "meant"),
    [
        (f'\'{KAI},"=""Kai""",\'Staff', (KAI, "Kai", "Staff")),
        ("\u202ako\u200di@example.com\u202c,\u2060Kai\u200e,St\xadaff", ("koi@example.com", "Kai", "Staff")),
        ("o\u2019neil@example.com,'t Hart,'=Staff", ("o'neil@example.com", "'t Hart", "=Staff")),
        (f'{KAI}, "Kai ""K"" , x" ,"Why?"', (KAI, 'Kai "K" , x', "Why?")),
        (f"{KAI},MÍŠA می\u200cخو,Staff", (KAI, "MÍŠA می\u200cخو", "Staff")),
    ],
)
def test_a_spreadsheets_marks_are_taken_off_and_all_else_stays(dry_run, cells, meant):
    [message] = dry_run(f"email,first name,groups\n{cells}\n").messages
    assert (message["email_id"], message["first_name"], *message["associated_reader_groups"]) == meant


@pytest.mark.parametrize(
    "name",
    [
        "Ren?e",
        "???",
        *("Renée".encode().decode(page) for page in ("cp1252", "mac-roman", "cp850")),
        "Анна".encode().decode("latin-1"),
    ],
)
def test_damaged_text_makes_its_row_invalid(dry_run, name):
    result = dry_run(f"email,first name\n{KAI},{name}\n")
    assert (result.code, "Export the file again as UTF-8" in result.err) == (1, True)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("<!DOCTYPE html><p>", "is a web page"),
        ('<?xml version="1.0"?><Workbook/>', "is XML"),
        ("%PDF-1.7", "is a PDF"),
    ],
)
def test_a_file_that_is_not_what_its_name_says_is_named(dry_run, content, words):
    assert words in dry_run(content, name="people.xls").err


def test_a_mapped_name_wins_and_a_mapped_status_is_still_asked_about(dry_run):
    content = f"Email,First,Who,Status\n{KAI},yes,Kai Berg,Active\n{NOOR},no,Noor Said,Left\n"
    options = ["--column", "name=Who", "--column", "metadata.status=Status"]
    assert people(dry_run(content, *options, *advice(dry_run(content, *options), "in that, pass"))) == BOTH


@pytest.mark.parametrize("command", ["send", "remove"])
@pytest.mark.parametrize(
    "content",
    [
        {"204": {"email": KAI}, "377": {"email": NOOR}},
        {"users": {"uXa": {"profile": {"email": KAI}}, "uYb": {"profile": {"email": NOOR}}}},
        {"204": KAI, "377": NOOR},
    ],
)
def test_people_under_their_ids_stop_with_no_advice_that_reads_one_of_them(dry_run, command, content):
    result = dry_run(json.dumps(content), name="people.json", command=command)
    assert (result.code, "Export them as a list" in result.err) == (1, True)
    assert "--column" not in result.err


@pytest.mark.parametrize(
    ("heading", "known", "full", "expected"),
    [
        ("Last name", "WEISSFUSS", "Anna Weißfuß", ("Anna", "WEISSFUSS")),
        ("First name", "Groß", "GROSS Berg", ("Groß", "Berg")),
    ],
)
def test_a_part_of_a_name_may_have_another_length_in_capitals(dry_run, heading, known, full, expected):
    [message] = dry_run(f"Email,Name,{heading}\n{KAI},{full},{known}\n").messages
    assert (message["first_name"], message["last_name"]) == expected


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("people.csv", f"Email,Access Level\n{KAI},3\n"),
        ("people.csv", f"Email,access_level\n{KAI},0\n{NOOR},project\n"),
        ("people.csv", f"Email,access_level,project_versions\n{NOOR},2,v1\n{KAI},3.0,\n"),
        ("people.json", json.dumps([{"mail": KAI, "accessLevel": 3}])),
        ("people.json", json.dumps([{"mail": KAI, "profile": {"access_level": "3"}}])),
    ],
)
def test_a_bare_level_above_0_needs_an_option(dry_run, name, content):
    stopped = dry_run(content, "--ignore-column", "*", name=name)
    assert '"access_level": 3' in dry_run(content, *advice(stopped, "whole project, pass"), name=name).out
    if "project_versions" not in content:
        assert "access_scope" not in dry_run(content, *advice(stopped, "If not, pass"), name=name).out


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("people.csv", f"Email,Access Level\n{KAI},0\n"),
        ("people.csv", f"Email,access_level,project_versions\n{KAI},2,v1\n"),
        ("people.csv", f'Email,access_scope\n{KAI},"{{""access_level"": 3}}"\n'),
        ("people.csv", f"Email,access_scope.access_level\n{KAI},3\n"),
        ("people.json", json.dumps([{"email": KAI, "access_scope": {"access_level": 3}}])),
    ],
)
def test_a_level_that_is_plainly_ours_needs_none(dry_run, name, content):
    assert dry_run(content, name=name).code == 0


@pytest.mark.parametrize("heading", ["Name", "First name", "Last name", "Customer name"])
@pytest.mark.parametrize("text", ["#2002", "1001", "-", "+44 20 7946 0001", "..."])
def test_text_with_no_letter_is_no_name(dry_run, heading, text):
    assert people(dry_run(f"{heading},Email\n{text},{KAI}\n")) == [(KAI, None, None)]
