"""Random people, written in a random dialect, are read back as they were."""

import csv
import io
import json

import openpyxl
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

HEADINGS = {
    "email_id": ["email", "E-Mail-Adresse", "Email Address [Required]", "Courriel", "userPrincipalName"],
    "first_name": ["first_name", "Given Name", "Vorname", "Prénom"],
    "last_name": ["last name", "SURNAME", "Apellidos", "Last Name (legal)"],
    "associated_reader_groups": ["groups", "Reader Groups", "Gruppen"],
    "is_sso_user": ["sso", "SSO?"],
    "notes": ["Notes", "Department"],
}
WORD = st.text("abcXYZéßøŁž山田Иван", min_size=1, max_size=6)
NAME = st.builds(
    lambda a, between, b: a + between + b,
    WORD,
    st.sampled_from(["", " ", "-", "'", ", ", "; ", ' "x" ', '" , ', "|"]),
    WORD,
)
TITLE = st.builds(
    lambda a, between, b: a + between + b, WORD, st.sampled_from(["", " ", ", ", ' "x" ']), WORD
)
PERSON = st.fixed_dictionaries(
    {"notes": st.sampled_from(["", "a,b;c\td", 'say "hi"', "two\nlines"])},
    optional={
        "first_name": NAME,
        "last_name": NAME,
        "associated_reader_groups": st.lists(TITLE, min_size=1, max_size=3, unique=True),
        "is_sso_user": st.just(True),
    },
)


def cell(person, field, pick):
    value = person.get(field, "")
    if isinstance(value, list):
        return pick.choice([";", "; ", "|", "\n"]).join(value) + ";"
    return (
        pick.choice(["yes", "TRUE", "1", "Ja"])
        if value is True
        else pick.choice(["{}", " {} ", "{}\xa0"]).format(value)
    )


def written(people, form, pick):
    fields = pick.sample(list(HEADINGS), len(HEADINGS))
    names = {field: pick.choice(HEADINGS[field]) for field in fields}
    encoding = pick.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
    if form.startswith("json"):
        objects = [{names[field]: person.get(field) for field in fields} for person in people]
        escapes = {"ensure_ascii": pick.random() < 0.5}
        if form == "jsonl":
            return (
                pick.choice(["\n", "\r\n"])
                .join(json.dumps(each, **escapes) for each in objects)
                .encode(encoding)
            )
        return json.dumps(
            pick.choice([objects, {"value": objects}]), indent=pick.choice([None, 2]), **escapes
        ).encode(encoding)
    rows = [*pick.choice([[], [["Our readers"], []]]), list(names.values())]
    for person in people:
        rows += [[cell(person, field, pick) for field in fields], *[[]] * (pick.random() < 0.2)]
    rows += pick.choice([[], [[], ["Exported on Monday"]]])
    if form == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        return book
    text, separator = io.StringIO(), "\t" if form == "tsv" else pick.choice(",;|")
    quoting = pick.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(
        text, delimiter=separator, quoting=quoting, lineterminator=pick.choice(["\n", "\r\n"])
    ).writerows(rows)
    return text.getvalue().encode(encoding)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(PERSON, min_size=1, max_size=4),
    st.sampled_from(["csv", "tsv", "json", "jsonl", "xlsx"]),
    st.randoms(use_true_random=False),
)
def test_people_are_read_back_as_they_were_written(dry_run, people, form, pick):
    people = [person | {"email_id": f"o'p{number}+kb@example.com"} for number, person in enumerate(people)]
    result = dry_run(written(people, form, pick), name="people")
    assert result.messages == [
        {key: value for key, value in each.items() if key != "notes"} for each in people
    ], result.err
