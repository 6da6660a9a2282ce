"""What every file format is read into: first records of cells, then one entry a reader."""

import shlex
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

from reader_onboarding.clock import Clock
from reader_onboarding.files.judging.census import Census
from reader_onboarding.messages.headings import Path
from reader_onboarding.messages.parsing import Problem

Row = tuple[int, list[str]]


class Condition(NamedTuple):
    """One --where option."""

    heading: str
    value: str
    # True for `!=`.
    excludes: bool = False


@dataclass(frozen=True)
class ReadOptions:
    encoding: str | None
    sheet: str | None
    ignored_columns: tuple[str, ...]
    notice: Callable[[str], None]
    # From --column: a field, and the heading to take it from.
    columns: tuple[tuple[Path, str], ...] = ()
    where: tuple[Condition, ...] = ()
    header_lines: tuple[int, ...] = ()
    # For everyone in the file.
    groups: tuple[str, ...] = ()
    sso: bool = False
    # The file must hold messages as they are, with no key of another system.
    messages_only: bool = False
    # Only addresses and times are read, and the file must mean exactly one set of people.
    for_removal: bool = False
    # For a removal: whether it deletes accounts, and whether ambiguous rows are all taken.
    deletes: bool = False
    force: bool = False
    # For undoing a removal: the people are expected to be inactive, and the file does not say their access.
    for_restore: bool = False
    visible_rows: bool = False
    allow_empty: bool = False
    # Every --sheet. `sheet` is the one that is being read.
    sheets: tuple[str, ...] = ()
    # For a file that lists everyone.
    census: Census | None = None
    # From --map: a value in a column of groups, and the group that it gives, or "" for none.
    maps: tuple[tuple[str, str], ...] = ()
    # The groups that other options name. A cell that is one of them is not split.
    named_groups: tuple[str, ...] = ()
    today: date = field(default_factory=Clock().today)
    # The file and sheet that is being read, in words, and the warnings about all files so far.
    source: str = ""
    warnings: list[str] = field(default_factory=list)

    def warn(self, words: str) -> None:
        """Takes words that continue a sentence that starts with the file's name."""
        self.warnings.append(f"{self.source} {words}")


class BadFile(Exception):
    """Nothing in the file can be trusted. Each argument continues a sentence that starts with its name."""


class NoRows(BadFile):
    """The file is in order, but has nobody in it, or nobody whom --where keeps."""


class BadOption(BadFile):
    """An option is written wrongly, which only the file's headings could show."""


class Column(NamedTuple):
    heading: str
    # From 1. A JSON key has 0.
    number: int = 0
    hidden: bool = False


class FileRecord(NamedTuple):
    """A row or a JSON object. It has only the cells that hold something and may matter."""

    line: int
    cells: dict[Column, Any]
    problem: str | None = None
    letter_id: str | None = None
    # It has an address, and stands below a blank row, a total or a label. Only noted for a removal.
    below_the_table: bool = False
    # Under `starts` or `ends`: text that is no date, or a date whose readings disagree on whether it counts.
    bad_date: Problem | None = None
    unclear_date: Problem | None = None


@dataclass(frozen=True)
class Entry:
    line: int
    # The message, not yet validated. None if the line could not be read at all.
    data: dict[str, Any] | None
    problems: tuple[Problem, ...] = ()
    # The file's own heading for each path in the message.
    headings: Mapping[Path, str] = field(default_factory=dict)
    # For an entry of `readers dlq list --json`: the dead letter's message ID.
    letter_id: str | None = None
    # Its sheet or JSON list, if several are read.
    sheet: str | None = None
    # In a file that lists everyone: the identity of each address in its row.
    addresses: frozenset[str] = frozenset()
    # As in `FileRecord`. Nothing is sent for such a row, and nothing is taken from its person.
    unclear_date: Problem | None = None

    def column_of(self, problem: Problem) -> str | None:
        """Returns the file's own name for the place of a problem."""
        for length in (2, 1):
            if heading := self.headings.get(problem.path[:length]):
                inside = [part for part in problem.path[length:] if isinstance(part, str)]
                return ".".join([heading, *inside])
        return problem.place or None


def option(name: str, value: str) -> str:
    """Returns an option as it can be pasted into a shell."""
    harmless = not any(sign in value for sign in '"$`\\!')
    return f'--{name} "{value}"' if harmless else f"--{name} {shlex.quote(value)}"
