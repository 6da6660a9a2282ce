"""A person gets their own name and address from a file, and nobody else's."""

import json

import pytest

from tests.helpers.files import BOTH, KAI, NOOR, advice, people


@pytest.mark.parametrize(
    ("full", "first", "last"),
    [
        ("Kai Berg, RN", "Kai", "Berg, RN"),
        ("Kai Berg, MSc, P.E.", "Kai", "Berg, MSc, P.E."),
        ("Berg, Kai, SHRM-CP", "Kai", "Berg, SHRM-CP"),
        ("Kai Berg MBA", "Kai", "Berg MBA"),
        ("van Berg, KJ", "KJ", "van Berg"),
        ("BERG SAID, KAI", "KAI", "BERG SAID"),
        ("Berg Said, Kai", "Kai", "Berg Said"),
        ("kberg42", None, None),
        ("kai.berg", None, None),
    ],
)
def test_letters_after_a_name_and_handles_never_become_the_first_name(dry_run, full, first, last):
    assert people(dry_run(f'Name,Email\n"{full}",{KAI}\n')) == [(KAI, first, last)]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("name,display_name", "kai,Kai Berg"),
        ("Name,Preferred name", "Kai Berg,Kaia"),
        ("Customer name,Contact name", "North Fjord Boats,Kai Berg"),
        ("Name,Full name", "North Fjord Boats,Kai Berg"),
        ("First name,Name", "Kai,Berg"),
    ],
)
def test_of_several_names_the_persons_is_taken(dry_run, header, cells):
    assert people(dry_run(f"Email,{header}\n{KAI},{cells}\n")) == BOTH[:1]


@pytest.mark.parametrize(
    ("heading", "name"), [("Given name", "Fjord Boats"), ("Vorname", "Fjord Boote GmbH")]
)
def test_a_name_that_may_be_a_company_stops_the_file(dry_run, heading, name):
    content = f"Email,{heading},Name\n{KAI},Kai,{name}\n"
    stopped = dry_run(content)
    assert people(dry_run(content, *advice(stopped, "If not, pass"))) == [(KAI, "Kai", None)]
    assert people(dry_run(content, *advice(stopped, "If it is, pass"))) == [(KAI, "Kai", name)]


@pytest.mark.parametrize("nothing", ["NULL", "\\N", "null", "N/A", "NaN", "(null)"])
def test_a_programs_word_for_no_value_is_no_name(dry_run, nothing):
    assert people(dry_run(f"email,first,last\n{KAI},{nothing},{nothing}\n")) == [(KAI, None, None)]
    assert people(dry_run(f"email,name\n{KAI},{nothing}\n")) == [(KAI, None, None)]


def test_null_is_no_group_but_null_and_nan_are_names(dry_run):
    [message] = dry_run(f"email,first,last,groups\n{KAI},Nan,Null,NULL\n").messages
    assert message == {"email_id": KAI, "first_name": "Nan", "last_name": "Null"}


@pytest.mark.parametrize("between", ["; ", ";", ";\r\n", "\n"])
def test_recipients_with_the_last_name_first_are_all_read(dry_run, between):
    content = f"Berg, Kai <{KAI}>{between}Said, Noor <{NOOR}>"
    assert people(dry_run(content, name="people.txt")) == BOTH


def test_recipients_over_several_lines_are_all_read(dry_run):
    content = f"Berg, Kai <{KAI}>; Said, Noor <{NOOR}>;\nChan, Lee <lee@example.com>\n"
    assert people(dry_run(content, name="people.txt")) == [*BOTH, ("lee@example.com", "Lee", "Chan")]


def test_a_fallback_column_is_only_checked_where_it_is_used(dry_run):
    content = f"mail,login\n{KAI},kai_x.com#EXT#@example.com\n,{NOOR}\nNULL,lee@example.com\n"
    result = dry_run(content, "--column", "email=mail", "--column", "email=login")
    assert [each[0] for each in people(result)] == [KAI, NOOR, "lee@example.com"]


def pairs(email, first, last):
    fields = {"phone": "1", "given_name": first, "family_name": last, "email": email}
    return {"Username": "u", "UserAttributes": [{"Name": key, "Value": each} for key, each in fields.items()]}


@pytest.mark.parametrize(
    ("content", "expected"), [([pairs(*each) for each in BOTH], BOTH), (pairs(*BOTH[0]), BOTH[:1])]
)
def test_fields_may_be_pairs_of_a_name_and_a_value(dry_run, content, expected):
    assert people(dry_run(json.dumps(content), name="people.json")) == expected


TEAM = {"email": "team@example.com", "staff": [{"email": each, "name": f"{a} {b}"} for each, a, b in BOTH]}


@pytest.mark.parametrize("content", [TEAM, [TEAM]])
def test_a_team_with_members_stops_the_file_and_either_advice_works(dry_run, content):
    def send(*options):
        return dry_run(json.dumps(content), *options, name="team.json")

    assert people(send(*advice(send(), "those people, pass"))) == BOTH
    assert people(send(*advice(send(), "own address, pass"))) == [("team@example.com", None, None)]


def test_a_persons_aliases_and_emergency_contacts_are_no_members(dry_run):
    person = {
        "email": KAI,
        "aliases": [NOOR],
        "emergencyContacts": [{"email": NOOR}],
        "ids": [{"email": KAI}],
    }
    assert people(dry_run(json.dumps(person), name="kai.json")) == [(KAI, None, None)]


@pytest.mark.parametrize(
    ("cell", "first", "last"),
    [
        ("Bob Marsh - Finance", "Bob", "Marsh - Finance"),
        ("Bob Marsh | Finance and Risk", "Bob", "Marsh | Finance and Risk"),
        ("Bob van Marsh (Finance and Risk)", "Bob", "van Marsh (Finance and Risk)"),
        ("Marsh, Bob / Finance", "Bob", "Marsh / Finance"),
        ("Jean - Luc Picard", "Jean - Luc", "Picard"),
    ],
)
def test_a_team_after_a_name_stays_behind_the_last_name(dry_run, cell, first, last):
    [message] = dry_run(f'Name,Email\n"{cell}",bob@example.com\n').messages
    assert (message["first_name"], message["last_name"]) == (first, last)
