"""Reading a file: the options that every command with one shares, and the problems that it names."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import UTC, datetime
from typing import Annotated

from typer import Argument, Option

from reader_onboarding.cli.options import refuse_both
from reader_onboarding.cli.terminal import notice, progress
from reader_onboarding.clock import Clock
from reader_onboarding.errors import Exit, Stop, Stops
from reader_onboarding.files.findings import Findings
from reader_onboarding.files.meaning.entries import Entry
from reader_onboarding.files.options import Condition, ReadOptions
from reader_onboarding.messages.headings import ENDS, STARTS, Path, field_names, meaning_of
from reader_onboarding.messages.parsing import Refusal, validate, with_default
from reader_onboarding.operations.rows import Finding, Rows
from reader_onboarding.operations.stack import Stack
from reader_onboarding.phrases import counted

_FORMATS = "CSV, TSV, a workbook, JSON or JSON Lines; - is standard input."
_PANEL = "Reading the file"


def _option(words: str, metavar: str | None = None) -> object:
    return Option(help=words, metavar=metavar, rich_help_panel=_PANEL)


File = Annotated[str, Argument(help=_FORMATS)]
OptionalFile = Annotated[str | None, Argument(help=_FORMATS)]
Encoding = Annotated[str | None, _option("The code page, if it is not Unicode. Such as cp1252.")]
Sheet = Annotated[list[str] | None, _option("A sheet of a workbook, or a list in a JSON object. Repeatable.")]
IgnoreColumn = Annotated[
    list[str] | None,
    _option("A column to leave out. '*' says that no column has a say in who counts. Repeatable.", "HEADING"),
]
Columns = Annotated[list[str] | None, _option("Take a field from this column. Repeatable.", "FIELD=HEADING")]
Where = Annotated[
    list[str] | None,
    _option("Keep only the rows that match. != leaves them out. Repeatable.", "HEADING=VALUE"),
]
VisibleRows = Annotated[
    bool, Option("--visible-rows", help="Leave out the rows that a sheet hides.", rich_help_panel=_PANEL)
]
AllRows = Annotated[
    bool, Option("--all-rows", help="Read the rows that a sheet hides too.", rich_help_panel=_PANEL)
]
AllowEmpty = Annotated[
    bool, Option("--allow-empty", help="Exit with 0 if there is nobody in it.", rich_help_panel=_PANEL)
]
Force = Annotated[
    bool, Option("--force", help="Take every row, though the file is ambiguous.", rich_help_panel=_PANEL)
]
ForceWhole = Annotated[
    bool, Option("--force", help="Go on, though the file looks incomplete.", rich_help_panel=_PANEL)
]
HeaderLines = Annotated[list[int] | None, _option("The line of the header. Repeatable.", "LINE")]
Groups = Annotated[list[str] | None, Option(help="A group for everyone, by title or ID. Repeatable.")]
AsOf = Annotated[
    str | None,
    Option(metavar="TIME", help="When the data was exported, or now. For rows with no occurred_at."),
]
AsSet = Annotated[
    bool,
    Option("--set", help="Also give existing readers their groups, name and scope. Takes no group away."),
]
InsteadOf = Annotated[
    list[str] | None,
    Option(metavar="GROUP", help="Take this group from whoever is not given it. Implies --set. Repeatable."),
]
Maps = Annotated[
    list[str] | None,
    Option(
        "--map",
        metavar="VALUE=GROUP",
        help="Give this group for a value in the column of groups. '*=' ignores all others. Repeatable.",
        rich_help_panel=_PANEL,
    ),
]
Sso = Annotated[bool, Option("--sso", help="Everyone signs in with SSO.")]


def read_options(
    *,
    encoding: str | None = None,
    sheet: list[str] | None = None,
    ignore_column: list[str] | None = None,
    column: list[str] | None = None,
    where: list[str] | None = None,
    header_line: list[int] | None = None,
    visible_rows: bool = False,
    all_rows: bool = False,
    maps: list[str] | None = None,
) -> ReadOptions:
    refuse_both("--visible-rows", visible_rows, "--all-rows", all_rows)
    sheets = tuple({name.casefold(): name for name in sheet or ()}.values())
    # A value may have an "=" in it, as a distinguished name does. A group's title may not.
    pairs = _pairs(maps, "--map VALUE=GROUP", split=str.rpartition)
    if not all(value for value, _ in pairs):
        raise Stop("--map needs a value before the =. To give everyone a group, pass --group.", Exit.USAGE)
    return ReadOptions(
        encoding=encoding,
        ignored_columns=tuple(ignore_column or ()),
        all_rows=all_rows,
        columns=tuple((_field(name), heading) for name, heading in _pairs(column, "--column FIELD=HEADING")),
        where=tuple(_condition(*each) for each in _pairs(where, "--where HEADING=VALUE or HEADING!=VALUE")),
        header_lines=tuple(header_line or ()),
        visible_rows=visible_rows,
        sheets=sheets,
        maps=pairs,
    )


def entries_of(findings: Findings, tell: Callable[[str], None] = notice) -> Iterator[Entry]:
    """Tells how a file was read, and yields its entries. It stops last, so one run shows every problem."""
    for each in findings.notices:
        tell(each)
    yield from findings.entries
    if causes := findings.ambiguities + findings.unanswered:
        raise Stops(causes)


def read_rows(
    source: str | None, entries: Iterable[Entry], stack: Stack | None, inviter: str | None = None
) -> Rows:
    """Checks every entry. If the file stops halfway, the invalid rows so far are still named."""
    rows = Rows(source, stack.settings, stack.clock) if stack else Rows(source, None)
    try:
        with progress("Checking") as advance:
            for entry in entries:
                rows.add(entry, inviter)
                advance(1)
    except Stop:
        tell_findings(rows, rows.problems)
        raise
    return rows


def require_all_decided(rows: Rows) -> None:
    if rows.undecided:
        raise Stop(f"{counted(len(rows.undecided), 'row')} left out. The lines above say why.", Exit.PARTIAL)


def past_time(flag: str, text: str, clock: Clock) -> datetime:
    """Reads the time that an option gives."""
    if text.strip().casefold() == "now":
        return datetime.fromtimestamp(clock.now(), UTC)
    checked = validate({"email": "anyone@example.com", "occurred_at": text}, None, clock.now())
    if isinstance(checked, Refusal) or not checked.occurred_at:
        form = "now, or a time that has passed, with its zone, such as 2026-01-31T02:00:00Z"
        raise Stop(f"{flag} must be {form}.", Exit.USAGE)
    return checked.occurred_at


def dated(entries: Iterable[Entry], as_of: str | None, stack: Stack | None) -> Iterable[Entry]:
    """Gives the time of --as-of to each entry that has none of its own."""
    if as_of is None:
        return entries
    moment = past_time("--as-of", as_of, stack.clock if stack else Clock()).isoformat()
    return (
        each if each.data is None else replace(each, data=with_default(each.data, "occurred_at", moment))
        for each in entries
    )


def tell_findings(rows: Rows, findings: Iterable[Finding]) -> None:
    for finding in findings:
        if not rows.source:
            place = finding.column or "The message"
        elif finding.column:
            place = f'{rows.source} line {finding.line}, column "{finding.column}"'
        else:
            place = f"{rows.source} line {finding.line}"
        notice(f"{place}: {finding.problem}")


def tell_warnings(warnings: list[str]) -> list[Finding]:
    """Shows each warning, and returns it as a finding of no line."""
    for warning in warnings:
        notice(f"Warning: {warning}")
    return [Finding(0, None, each) for each in warnings]


def _condition(heading: str, value: str) -> Condition:
    """Reads `=` or `!=`. Any other operator is refused later, once the file's headings are known."""
    return Condition(heading.removesuffix("!").strip(), value, excludes=heading.endswith("!"))


def _pairs(
    given: list[str] | None, form: str, split: Callable[[str, str], tuple[str, str, str]] = str.partition
) -> tuple[tuple[str, str], ...]:
    pairs = []
    for text in given or ():
        left, sign, right = split(text, "=")
        if not sign:
            raise Stop(f'"{text}" has no "=". The form is {form}.', Exit.USAGE)
        pairs.append((left.strip(), right.strip()))
    return tuple(pairs)


def _field(name: str) -> Path:
    if (path := (name.casefold(),)) in (STARTS, ENDS):
        return path
    if meaning := meaning_of(name):
        return meaning.path
    raise Stop(f'--column: "{name}" is not a field. They are {", ".join(field_names())}.', Exit.USAGE)
