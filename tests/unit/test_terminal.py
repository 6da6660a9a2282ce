"""What the command prints."""

import re
import sys
from importlib.metadata import requires

import pytest

from reader_onboarding import __version__
from reader_onboarding.cli import terminal
from reader_onboarding.cli.app import app

UUID = "33333333-3333-4333-8333-333333333333"


@pytest.fixture
def narrow(capsys, monkeypatch):
    """Returns a function that shows something on a terminal of 80 columns, and gives the lines."""
    monkeypatch.setenv("COLUMNS", "80")

    def narrow(show, *arguments):
        monkeypatch.setattr(type(sys.stdout), "isatty", lambda _: True)
        show(*arguments)
        return re.sub(r"\x1b\[[0-9;]*m", "", capsys.readouterr().out).splitlines()

    return narrow


@pytest.mark.parametrize("columns", [1, 3])
def test_a_table_breaks_only_between_words(narrow, columns):
    row = ["a reader group with a long name " * 3, *[UUID] * columns]
    lines = narrow(terminal.say_table, ["Name", *["ID"] * columns], [row])
    assert max(map(len, lines)) <= 80
    assert sorted(word for word in " ".join(lines).split() if word in " ".join(row).split()) == sorted(
        " ".join(row).split()
    )


def test_a_command_inside_a_sentence_stays_on_one_line(narrow):
    command = f"`readers send --email ada@example.com --group {UUID} --group 'Sales, EMEA' --set`"
    assert command in narrow(terminal.say, f"If they should have access, run {command}")


def test_a_table_that_is_too_wide_keeps_its_headings(narrow):
    lines = narrow(terminal.say_table, ["Name", "Version", "Category"], [["Handbook", UUID, UUID]])
    assert lines == ["Name:      Handbook", f"Version:   {UUID}", f"Category:  {UUID}"]


def test_a_long_line_breaks_between_words_and_keeps_its_indent(narrow):
    assert narrow(terminal.say, f"Work:  {UUID} and {UUID}") == [f"Work:  {UUID} and", f"       {UUID}"]


def test_an_option_to_be_copied_is_not_broken(narrow):
    assert narrow(terminal.say, f'{UUID} {UUID} --where "A b=c"')[1] == '--where "A b=c"'


COMMANDS = [[each.name] for each in app.registered_commands]
COMMANDS += [[], ["dlq"], ["dlq", "list"], ["dlq", "replay"], ["dlq", "discard"]]


@pytest.mark.parametrize("command", COMMANDS)
def test_help_shows_no_python_type(readers, command):
    shown = readers(*command, "--help").out
    assert "--help" in shown
    assert re.findall(r"<\S+", shown) == []


@pytest.mark.parametrize("command", COMMANDS)
def test_help_breaks_no_word_at_80_columns(readers, monkeypatch, command):
    def words(columns):
        monkeypatch.setenv("COLUMNS", str(columns))
        return set(re.findall(r"[\w-]+", readers(*command, "--help").out))

    assert words(80) == words(400)


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["status"], 3, "No AWS Region"),
        (["status", "--bogus"], 2, "--bogus"),
        (["send", "absent.csv", "--dry-run"], 1, "absent.csv"),
    ],
)
def test_json_is_printed_on_failure_too(readers, arguments, code, words):
    result = readers(*arguments, "--json")
    assert (result.code, result.json["exit_code"], words in result.json["error"]) == (code, code, True)


@pytest.mark.parametrize("cell", ["=1+1", "+1", "-1", "@SUM(1)", " =1", "\uff1d1"])
def test_no_cell_runs_as_a_formula(cell):
    assert terminal.spreadsheet_text(cell) == "'" + cell
    assert terminal.spreadsheet_text("\t" + cell).startswith("\\t")


def test_the_version_is_shown(readers):
    assert readers("--version").out == f"readers {__version__}\n"


def test_the_command_can_use_aws_login_and_the_function_does_not_carry_that():
    assert [each.partition(";")[2].strip() for each in requires("reader-onboarding") if "[crt]" in each] == [
        "extra == 'cli'"
    ]
