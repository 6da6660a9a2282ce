"""`--where` means what it says, and `--allow-empty` makes a quiet night a success."""

import pytest

STAFF = (
    "Email,Plan,Seats,Tick!\na@example.com,paid,1,no\nb@example.com,Trial,>5,yes\nc@example.com,other,9,yes\n"
)


def kept(result):
    assert result.code == 0, result.err
    return "".join(each["email_id"][0] for each in result.messages)


@pytest.mark.parametrize("command", ["send", "remove"])
@pytest.mark.parametrize(
    ("conditions", "people", "understood"),
    [
        (["Plan!=paid"], "bc", '"Plan" is not "paid"'),
        (["plan != PAID", "Plan!=trial"], "c", '"Plan" is not "PAID" and is not "trial"'),
        (["Plan=paid", "Plan=trial"], "ab", '"Plan" is "paid" or "trial"'),
        (["Plan!=paid", "Seats=9"], "c", '"Plan" is not "paid", and "Seats" is "9"'),
        (["Seats=>5"], "b", '"Seats" is ">5"'),
        (["4=yes"], "bc", '"Tick!" is "yes"'),
    ],
)
def test_a_filter_is_applied_and_repeated(dry_run, command, conditions, people, understood):
    result = dry_run(STAFF, "--ignore-column=*", *(f"--where={each}" for each in conditions), command=command)
    assert kept(result) == people
    assert understood in result.err


@pytest.mark.parametrize(
    "condition",
    [
        "Seats>=1",
        "Seats<=1",
        "Plan~=paid",
        "Plan^=paid",
        "Plan==paid",
        "Plan!==paid",
        "Plan=~paid",
        "Plan=!paid",
        "!Plan=paid",
        "Plan<>paid",
        "Plan?=paid",
        "Plan !!= paid",
        "Tick!=yes",
    ],
)
def test_any_other_operator_is_a_wrong_use(dry_run, condition):
    result = dry_run(STAFF, "--where", condition, "--allow-empty", "--force", command="remove")
    assert (result.code, result.out) == (2, "")


def test_a_value_that_no_row_has_is_named(dry_run):
    result = dry_run(STAFF, "--where", "Plan=paid", "--where", "Plan=trail")
    assert kept(result) == "a"
    assert 'No row has "trail" in the column "Plan"' in result.err


@pytest.mark.parametrize("command", ["send", "remove"])
@pytest.mark.parametrize(
    ("content", "name", "options"),
    [
        ("", "a.csv", []),
        ("Email,Status\n", "a.csv", []),
        (STAFF, "a.csv", ["--where", "Plan=gold"]),
        ("[]", "a.json", []),
        ('{"@odata.context": "x", "value": []}', "a.json", []),
    ],
)
def test_a_file_with_nobody_in_it_fails_unless_that_is_allowed(dry_run, command, content, name, options):
    assert dry_run(content, *options, name=name, command=command).code == 1
    assert kept(dry_run(content, *options, "--allow-empty", name=name, command=command)) == ""


@pytest.mark.parametrize(
    "content", ["Email\nnobody\n", "Name,Phone\n", '{"errors": [], "message": "Denied"}']
)
def test_a_broken_file_is_not_an_empty_one(dry_run, content):
    assert dry_run(content, "--allow-empty", "--skip-invalid", name="file").code == 1
