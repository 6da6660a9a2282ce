"""`sync --config FILE` has the command's own options, and no others."""

import codecs

import pytest

from reader_onboarding.cli.app import app
from reader_onboarding.cli.config_file import OF_ONE_RUN
from tests.helpers import staff
from tests.helpers.staff import ANN, BOB, CARA, members, table
from tests.simulation.operator import cached_command, readers

world = staff.world

EXPORT = table("Email,Status", f"{ANN},Active", f"{BOB},Congé", f"{CARA},Terminated")
CONFIG = """# Vérifié par RH.
group = "Staff"
where = ["Status=Active", "Status=Congé"]
"""


def sync(world, config, *options):
    return readers(world, "sync", "--yes", "--wait", "--json", *options, file=EXPORT, config=config)


@pytest.mark.parametrize(
    "config",
    [
        CONFIG,
        CONFIG.replace("\n", "\r\n").encode("utf-8-sig"),
        CONFIG.replace("\n", "\r\n").encode("utf-16"),
        codecs.BOM_UTF16_BE + CONFIG.encode("utf-16-be"),
    ],
    ids=["UTF-8", "with a mark", "UTF-16", "big endian"],
)
def test_the_file_gives_the_options_however_notepad_saved_it(world, config):
    assert sync(world, config).code == 0
    assert members(world) == [ANN, BOB]


def test_a_repeatable_option_adds_to_the_files_list(world):
    sync(world, CONFIG, "--where", f"Email!={BOB}")
    assert members(world) == [ANN]


@pytest.mark.parametrize(
    ("line", "options", "limit"),
    [
        ("max-losses = 20", [], 20),
        ('max-losses = "100%"', [], 3),
        ("max-losses = 0", ["--max-losses", "7"], 7),
    ],
)
def test_any_other_option_replaces_the_files_value(world, line, options, limit):
    assert sync(world, CONFIG + line, *options).json["plan"]["max_losses"] == limit


@pytest.mark.parametrize(("value", "remains"), [("true", False), ("false", True)])
def test_a_flag_is_true_or_false(world, value, remains):
    sync(world, f"{CONFIG}delete = {value}")
    assert bool(world.document360.accounts(CARA)) is remains


def test_numbers_empty_lists_and_text_that_looks_like_an_option_are_read(world):
    more = 'max-age = 1.5\ndelete-after = 14\nheader-line = 1\nmanage = []\ninvited-by = "--help"'
    assert sync(world, CONFIG + more).json["plan"]["totals"]["to_delete_later"] == 1


@pytest.mark.parametrize("key", OF_ONE_RUN)
def test_an_option_of_one_run_is_refused(world, key):
    result = sync(world, f"{CONFIG}{key} = false")
    assert result.code == 2
    assert result.err.endswith(f'sync.toml: "{key}" belongs to one run. Pass --{key} on the command line.\n')


def test_each_option_of_one_run_exists_and_every_other_is_a_key(world):
    flags = {each.opts[0].removeprefix("--") for each in cached_command(app).commands["sync"].params}
    assert flags >= set(OF_ONE_RUN)
    said = sync(world, "".join(f"{each} = 2027-01-15\n" for each in flags - {"file", *OF_ONE_RUN})).err
    assert [line for line in said.splitlines() if '" must be ' not in line] == []


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("delete_after = 14", 'sync.toml: "delete_after" is not an option. The nearest is "delete-after".'),
        ("\n  Strict = true", 'sync.toml: "Strict" is not an option. The nearest is "strict".'),
        ("--strict = true", 'sync.toml: "--strict" is not an option. The nearest is "strict".'),
        ("[sync]\nsso = true", 'sync.toml: "sync" is not an option.'),
        ('delete-after = "14"', 'sync.toml: "delete-after" must be a whole number.'),
        ("delete-after = true", 'sync.toml: "delete-after" must be a whole number.'),
        ("max-age = [5]", 'sync.toml: "max-age" must be a number.'),
        ('strict = "false"', 'sync.toml: "strict" must be true or false.'),
        ("strict = 1", 'sync.toml: "strict" must be true or false.'),
        ('manage = ["Pro", 5]', 'sync.toml: "manage" must be text in quotation marks.'),
        ('[map]\nbasic = "Basic"', 'sync.toml: "map" must be text in quotation marks.'),
        ("manage = Pro\nsso = true", "Invalid value (at line 4, column 10)."),
        ('manage = [\n"Pro"\n"Basic"]', "(at line 6, column 1)."),
        ('where = "A=b"\n', "Cannot overwrite a value (at line 4, column 14)."),
    ],
)
def test_a_wrong_file_is_wrong_use_and_names_the_place(world, line, words):
    result = sync(world, CONFIG + line)
    assert result.code == 2
    assert "sync.toml" in result.json["error"]
    assert words in result.json["error"]
    assert world.sent == {}


def test_a_value_in_a_code_page_is_not_guessed(world):
    result = sync(world, CONFIG.encode("cp1252"))
    assert result.err.endswith("is not valid UTF-8. Save it as UTF-8.\n")


def test_a_file_that_is_missing_is_wrong_use(world):
    result = sync(world, None, "--config", "nowhere.toml")
    assert result.code == 2
    assert result.err == "--config: nowhere.toml cannot be read: No such file or directory.\n"


@pytest.mark.parametrize("second", [["--config", "other.toml"], ["--config=other.toml"]])
def test_a_second_file_is_refused(world, second):
    result = sync(world, CONFIG, *second)
    assert result.code == 2
    assert "Give only one --config" in result.err


@pytest.mark.parametrize(
    ("line", "code"),
    [("", 2), ("only-managed = true", 2), ("only-managed = false", 4), ("any-group = true", 4)],
)
def test_a_flag_with_two_sides_has_a_key_for_each(world, line, code):
    more = f'column = "groups=Status"\nmap = "x=Partners"\n{line}'
    assert sync(world, CONFIG + more).code == code


@pytest.mark.parametrize(
    ("config", "words"),
    [
        ("# " + "x" * 70_000, "is larger than 64 KiB"),
        ("group = " + "[" * 5000, "is nested too deeply"),
        ("group = " + "{a = " * 5000, "is nested too deeply"),
        ("a." * 20_000 + "a = 1", "is nested too deeply"),
        ("max-gains = " + "9" * 5000, "is not TOML"),
    ],
    ids=["size", "lists", "tables", "dots", "digits"],
)
def test_a_file_beyond_the_limits_is_refused(world, config, words):
    result = sync(world, config)
    assert result.code == 2
    assert words in result.err


def test_dots_and_brackets_in_text_or_comments_are_no_nesting(world):
    ignored = ", ".join(f'"a.b [{number}]"' for number in range(200))
    assert sync(world, f"{CONFIG}# {'.' * 200}\nignore-column = [{ignored}]").code == 0
