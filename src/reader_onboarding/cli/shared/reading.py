"""Reading a file: the options that every command with one shares, and the problems that it names."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import partial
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
_option = partial(Option, rich_help_panel="Reading the file")

File = Annotated[str, Argument(help=_FORMATS)]
OptionalFile = Annotated[str | None, Argument(help=_FORMATS)]
AllowEmpty = Annotated[bool, _option("--allow-empty", help="Exit with 0 if there is nobody in it.")]
Force = Annotated[bool, _option("--force", help="Take every row, though the file is ambiguous.")]
ForceWhole = Annotated[bool, _option("--force", help="Go on, though the file looks incomplete.")]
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
_MAP = "Give this group for a value in the column of groups. '*=' ignores all others. Repeatable."
Maps = Annotated[list[str] | None, _option("--map", metavar="VALUE=GROUP", help=_MAP)]
Sso = Annotated[bool, Option("--sso", help="Everyone signs in with SSO.")]


_SHEET = "A sheet of a workbook, or a list in a JSON object. Repeatable."
_IGNORE = "A column to leave out. '*' says that no column has a say in who counts. Repeatable."
_COLUMN = "Take a field from this column. Repeatable."
_WHERE = "Keep only the rows that match. != leaves them out. Repeatable."


@dataclass(frozen=True)
class FileOptions:
    encoding: Annotated[str | None, _option(help="The code page, if not Unicode. Such as cp1252.")] = None
    sheet: Annotated[list[str] | None, _option(help=_SHEET)] = None
    ignore_column: Annotated[list[str] | None, _option(metavar="HEADING", help=_IGNORE)] = None
    column: Annotated[list[str] | None, _option(metavar="FIELD=HEADING", help=_COLUMN)] = None
    where: Annotated[list[str] | None, _option(metavar="HEADING=VALUE", help=_WHERE)] = None
    header_line: Annotated[
        list[int] | None, _option(metavar="LINE", help="The line of the header. Repeatable.")
    ] = None
    visible_rows: Annotated[bool, _option("--visible-rows", help="Leave out a sheet's hidden rows.")] = False
    all_rows: Annotated[bool, _option("--all-rows", help="Read a sheet's hidden rows too.")] = False

    def checked(self, maps: list[str] | None = None) -> ReadOptions:
        refuse_both("--visible-rows", self.visible_rows, "--all-rows", self.all_rows)
        # A value may have an "=" in it, as a distinguished name does. A group's title may not.
        pairs = _pairs(maps, "--map VALUE=GROUP", split=str.rpartition)
        if not all(value for value, _ in pairs):
            raise Stop(
                "--map needs a value before the =. To give everyone a group, pass --group.", Exit.USAGE
            )
        columns = _pairs(self.column, "--column FIELD=HEADING")
        conditions = _pairs(self.where, "--where HEADING=VALUE or HEADING!=VALUE")
        return ReadOptions(
            encoding=self.encoding,
            ignored_columns=tuple(self.ignore_column or ()),
            all_rows=self.all_rows,
            columns=tuple((_field(name), heading) for name, heading in columns),
            where=tuple(_condition(*each) for each in conditions),
            header_lines=tuple(self.header_line or ()),
            visible_rows=self.visible_rows,
            sheets=tuple({name.casefold(): name for name in self.sheet or ()}.values()),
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
