"""`--column starts` and `--column ends`: whether today is from a row's first day through its last."""

import re
from datetime import date
from enum import Enum, auto
from typing import NamedTuple

from reader_onboarding.files.cells import NO_VALUE
from reader_onboarding.files.dates import days_of, needs_a_notation, notations_of
from reader_onboarding.files.entries import Column, FileRecord, Path
from reader_onboarding.files.filters import text_of
from reader_onboarding.files.headings import ENDS, STARTS
from reader_onboarding.messages.parsing import Problem

# Programs write "no date" as zeros, or as the first day of their calendar. The latest of those is Unix's.
_ZEROS = re.compile(r"0[-0/.: TZ]*|00?[/.]0?1[/.]1900")
_LATEST_PLACEHOLDER = date(1970, 1, 1)


class Phase(Enum):
    TO_START = auto()
    RUNNING = auto()
    ENDED = auto()


class NoDate(Exception):
    def __init__(self, problem: Problem) -> None:
        super().__init__()
        self.problem = problem


class Period(NamedTuple):
    """Each day that a row's two cells can mean. A blank sets no limit."""

    first_days: set[date]
    last_days: set[date]

    def phases_on(self, today: date) -> set[Phase]:
        """Returns several if the dates can be read in ways that disagree."""
        return {_phase(first, last, today) for first in self.first_days for last in self.last_days}

    @property
    def ends_before_it_starts(self) -> bool:
        return max(self.last_days) < min(self.first_days)


class Periods:
    def __init__(self, columns: dict[Path, list[Column]], records: list[FileRecord]) -> None:
        self._columns = columns
        cells = {
            text_of(record, column) for record in records for each in columns.values() for column in each
        }
        self._notations = notations_of(cells)
        self._needs_a_notation = any(map(needs_a_notation, cells))

    @property
    def notation(self) -> str | None:
        """How dates such as 03/04/2027 are read, if the file has any and settles that."""
        if self._needs_a_notation and len(self._notations) == 1:
            return next(iter(self._notations)).value
        return None

    def of(self, record: FileRecord) -> Period:
        """Raises NoDate for text that is no date."""
        return Period(self._days(record, STARTS) or {date.min}, self._days(record, ENDS) or {date.max})

    def question_about(self, record: FileRecord, today: date) -> Problem:
        """Says which cell leaves it open whether the row counts."""
        has_started = {each <= today for each in self._days(record, STARTS)}
        path = STARTS if len(has_started) > 1 else ENDS
        days = " or ".join(map(str, sorted(self._days(record, path))))
        return Problem(path, f"may mean {days}, and the file does not show which. Write it in that form")

    def _days(self, record: FileRecord, path: Path) -> set[date]:
        """Reads the first of the field's columns that is not blank."""
        for column in self._columns.get(path, ()):
            cell = text_of(record, column)
            if not cell or cell in NO_VALUE or _ZEROS.fullmatch(cell):
                continue
            days = days_of(cell, self._notations)
            if not days:
                raise NoDate(Problem(path, f'must be a date such as 2026-01-31, or blank, not "{cell}"'))
            if max(days) > _LATEST_PLACEHOLDER:
                return days
        return set()


def _phase(first_day: date, last_day: date, today: date) -> Phase:
    if today < first_day:
        return Phase.TO_START
    return Phase.ENDED if last_day < today else Phase.RUNNING
