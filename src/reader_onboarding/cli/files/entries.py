"""What every file format is read into."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from reader_onboarding.messages.parsing import Problem


@dataclass(frozen=True)
class ReadOptions:
    encoding: str | None
    sheet: str | None
    ignored_columns: tuple[str, ...]
    notice: Callable[[str], None]


class BadFile(Exception):
    """Nothing in the file can be trusted. The text continues a sentence that starts with its name."""


@dataclass(frozen=True)
class Entry:
    line: int
    # The message, not yet validated. None if the line could not be read at all.
    data: dict[str, Any] | None
    problems: tuple[Problem, ...] = ()
    # The file's own heading for each path in the message.
    headings: Mapping[tuple[str | int, ...], str] = field(default_factory=dict)
    # For an entry of `readers dlq list --json`: the dead letter's message ID.
    letter_id: str | None = None

    def column_of(self, problem: Problem) -> str | None:
        return (
            self.headings.get(problem.path[:2])
            or self.headings.get(problem.path[:1])
            or problem.place
            or None
        )
