"""The one rule of who counts: a column that may keep someone out needs an answer."""

import json

import pytest

from tests.helpers import staff
from tests.helpers.files import KAI, NOOR, advice

MIA = "mia@example.com"


def table(header, *rows):
    """Each row is the cells after the address."""
    lines = [f"{email},{cells}" for email, cells in zip((KAI, NOOR, MIA), rows, strict=False)]
    return staff.table(f"Email,{header}", *lines)


def invited(result):
    assert result.code == 0, result.err
    return [each["email_id"] for each in result.messages]


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        ("Payment status", "Paid", "Pending"),
        ("Order Status", "paid", "partially_refunded"),
        ("Status", "Active", ""),
        ("Status", "T", "T"),
        ("Status", "1", "1"),
        ("Status", "Active", "Not paid"),
        ("Status ID", "30010", "30020"),
        ("Статус", "Работает", "Уволен"),
        ("Beschäftigungsstatus", "aktiv", "ruhend"),
        ("Estado del pago", "pagado", "fallido"),
        ("subscriptionState", "live", "paused"),
        ("Lifecycle Stage", "customer", "lead"),
        ("Account type", "Member", "Service"),
        ("Decision", "accepted", "waitlist"),
        ("Payment", "Paid", "Failed"),
        ("Payment", "paid", "zurückgebucht"),
        ("Charge", "failed", "failed"),
        ("Result", "Approved", "Declined"),
        ("RSVP", "Accepted", ""),
        ("Account Activated", "No", "No"),
        ("Has access", "yes", "no"),
        ("Job", "Active", "Sabbatical"),
        ("Employment", "Full-time", "Terminated - voluntary"),
        ("Category", "Engineer", "Former employee"),
        ("Left company", "1", "1"),
        ("With company", "yes", "no"),
        ("Termination reason", "", "Better offer"),
        ("Deleted at", "", "2024-01-31T10:00:00Z"),
        ("Licence expiry", "2099-01-31", "31 Jan 2020"),
        ("Vertragsende", "", "31.01.2020"),
        ("Valid to", "", "43861"),
        ("Current Period End", "2099-01-31", "2020-01-31"),
        ("Hire date", "2020-01-31", "2099-01-31"),
        ("Paid", "✓", ""),
        ("Consent", "no", ""),
    ],
)
def test_a_column_that_may_keep_someone_out_stops_the_file_until_it_is_ignored(
    dry_run, heading, first, second
):
    content = table(heading, first, second)
    stopped = dry_run(content, "--skip-invalid")
    assert advice(stopped, "no say in that, pass") == ["--ignore-column", heading]
    assert invited(dry_run(content, "--ignore-column", heading)) == [KAI, NOOR]
    assert invited(dry_run(content, "--ignore-column", "*")) == [KAI, NOOR]


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        ("Status", "ACTIVE", "Active (on leave)"),
        ("Status", "trialing", "paid"),
        ("Status", "", ""),
        ("Employee Type", "Contractor", ""),
        ("Action", "add", "Invite"),
        ("Payment", "Paid", "succeeded"),
        ("Channel", "Paid search", "Organic"),
        ("Last name", "Left", "Block"),
        ("Department", "Retired", "Sales"),
        ("Home State", "ON", ""),
        ("Country Code", "NO", "SI"),
        ("Quantity", "1", "0"),
        ("Industry", "Frozen foods", "Banking"),
        ("Notes", "left a voicemail", ""),
        ("Front end", "React", "Vue"),
        ("Term", "12", "36"),
        ("Status since", "2020-01-31", "2021-01-31"),
        ("Card expiry", "2020-01-31", ""),
        ("Termination Date", "1900-01-01", "0000-00-00"),
        ("MFA enabled", "true", "false"),
        ("Newsletter", "yes", "yes"),
    ],
)
def test_an_ordinary_column_needs_no_answer(dry_run, heading, first, second):
    assert invited(dry_run(table(heading, first, second))) == [KAI, NOOR]


def test_a_yes_under_the_heading_of_a_start_is_not_advised_as_a_first_day(dry_run):
    stopped = dry_run(table("Eligible For Re-hire", "Yes", ""))
    assert advice(stopped, "who counts, choose with") == ["--where", "Eligible For Re-hire=VALUE"]


def test_the_rule_reads_the_keys_of_another_systems_json(dry_run):
    content = json.dumps(
        [{"email": KAI, "plan": {"status": "paid"}}, {"email": NOOR, "plan": {"status": "void"}}]
    )
    assert 'key "plan.status"' in dry_run(content, name="a.json").err
    assert invited(dry_run(content, "--where", "plan.status=paid", name="a.json")) == [KAI]


def test_it_looks_only_at_the_rows_that_count(dry_run):
    assert invited(dry_run(table("Site,Status", "Leeds,Active", "York,Left"), "--where", "Site=Leeds")) == [
        KAI
    ]


def test_a_stop_names_all_its_columns_at_once(dry_run):
    stopped = dry_run(table("Status,Remote,End Date", "Active,yes,", "Left,no,2020-01-31"))
    assert advice(stopped, "no say in that, pass")[1::2] == ["Status", "Remote", "End Date"]


WIDE = table("Site,Status,End,Remote", "Leeds,Active,,yes", "Leeds,Active,,no")


@pytest.mark.parametrize(
    ("options", "code"),
    [
        (["--where", "Status=Active"], 0),
        (["--column", "ends=End"], 0),
        (["--where", "Site=Leeds"], 1),
        (["--ignore-column", "Status"], 1),
    ],
)
def test_a_yes_beside_a_no_needs_no_answer_once_the_user_has_said_who_counts(dry_run, options, code):
    assert dry_run(WIDE, *options).code == code


def test_a_word_for_gone_needs_one_even_then(dry_run):
    assert dry_run(table("Status,Suspended", "Active,no", "Active,yes"), "--where", "Status=Active").code == 1


@pytest.mark.parametrize("header", ["Canceled At", "Status,Canceled At"])
def test_ends_is_never_advised_for_a_cancellation(dry_run, header):
    status = "active," if "Status" in header else ""
    stopped = dry_run(table(header, status, f"{status}2020-01-31"))
    assert stopped.code == 1
    assert "ends=" not in stopped.err


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (table("Work email", "a@example.com", "b@example.com"), "a.csv"),
        (table("Gruops", "Pro", "Pro"), "a.csv"),
        (json.dumps([{"email": KAI, "action": "remove", "ticket": 7}]), "a.json"),
    ],
)
def test_ignoring_every_column_answers_nothing_but_this_rule(dry_run, content, name):
    assert dry_run(content, "--ignore-column", "*", name=name).code == 1


def test_nor_does_it_leave_out_a_field(dry_run):
    assert dry_run(table("Groups", "Pro"), "--ignore-column", "*").messages[0][
        "associated_reader_groups"
    ] == ["Pro"]


def shown(result):
    return [line for line in result.err.splitlines() if line.startswith("Ignored:")]


def test_the_summary_shows_the_values_that_several_people_share(dry_run):
    result = dry_run(table("Segment,Password", "Prospect,Welcome1", "Prospect,Welcome1", "Partner,x"))
    assert shown(result) == ['Ignored:       "Segment" has Prospect (2 rows).']


def test_it_shows_no_value_of_one_person_with_two_rows(dry_run):
    assert shown(dry_run(f"Email,Phone\n{KAI},0113 496\n{KAI.upper()},0113 496\n{NOOR},\n")) == []
