"""`--column starts` and `--column ends`: whether today is from a row's first day through its last."""

import re
from contextlib import suppress
from datetime import date
from enum import Enum, auto
from typing import NamedTuple

from reader_onboarding.files.formats.table import FileRecord
from reader_onboarding.files.meaning.dates import days_of, needs_a_notation, notations_of
from reader_onboarding.files.meaning.layouts import Layout
from reader_onboarding.files.meaning.statuses import Statuses
from reader_onboarding.messages.damage import NO_VALUE
from reader_onboarding.messages.headings import ENDS, STARTS, Path
from reader_onboarding.messages.parsing import Problem

# Programs write "no date" as zeros, or as the first day of their calendar. The latest of those is Unix's.
_ZEROS = re.compile(r"0[-0/.: TZ]*|00?[/.]0?1[/.]1900")
LATEST_PLACEHOLDER = date(1970, 1, 1)
# They write "no end" as a day in a year such as 2099, 4712 or 9999.
_LONGEST_JOB_IN_YEARS = 50
# People write it in words. As a first day, such a word may mean that someone never started.
_NO_LAST_DAY = ("n/a", "none", "never", "null", "-", "\u2013", "\u2014")


class Phase(Enum):
    TO_START = auto()
    RUNNING = auto()
    ENDED = auto()


class NoDate(Exception):
    def __init__(self, problem: Problem) -> None:
        super().__init__()
        self.problem = problem


class Period(NamedTuple):
    """Each day that a row's first and last day can be. A blank sets no limit."""

    first_days: set[date]
    last_days: set[date]

    def phases_on(self, today: date) -> set[Phase]:
        """Returns several if the dates can be read in ways that disagree."""
        return {_phase(first, last, today) for first in self.first_days for last in self.last_days}

    @property
    def ends_before_it_starts(self) -> bool:
        return max(self.last_days) < min(self.first_days)

    def has_no_last_day(self, today: date) -> bool:
        return min(self.last_days).year > today.year + _LONGEST_JOB_IN_YEARS

    def question_on(self, today: date) -> Problem:
        """Says which cell leaves it open whether the row counts."""
        has_started = {each <= today for each in self.first_days}
        path, days = (STARTS, self.first_days) if len(has_started) > 1 else (ENDS, self.last_days)
        readings = " or ".join(map(str, sorted(days)))
        return Problem(path, f"may mean {readings}, and the file does not show which. Write it in that form")


class Periods:
    def __init__(self, layout: Layout, statuses: Statuses, records: list[FileRecord], today: date) -> None:
        self._columns = layout.dates
        self._statuses = statuses
        self._today = today
        cells = {
            record.text(column) for record in records for each in layout.dates.values() for column in each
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
        first_days, last_days = self._days(record, STARTS), self._days(record, ENDS)
        if last_days and (of_a_rehire := self._of_a_rehire(record, last_days)):
            return of_a_rehire
        return Period(first_days or {date.min}, last_days or {date.max})

    def readable(self, record: FileRecord) -> Period | None:
        """Returns None for text that is no date."""
        try:
            return self.of(record)
        except NoDate:
            return None

    def _of_a_rehire(self, record: FileRecord, last_days: set[date]) -> Period | None:
        """Returns the present job of someone whose last day lies between two first days."""
        starts = []
        for column in self._columns.get(STARTS, ()):
            with suppress(NoDate):
                starts.append(self._days_in(record.text(column), STARTS))
        earlier = [days for days in starts if days and max(days) <= min(last_days)]
        later = [days for days in starts if days and min(days) > max(last_days)]
        if not (earlier and later) or self._statuses.gone_in(record):
            return None
        if self._today <= max(last_days):
            return Period(earlier[0], last_days)
        return Period(later[0], {date.max})

    def _days(self, record: FileRecord, path: Path) -> set[date]:
        """Reads the first of the field's columns that is not blank."""
        for column in self._columns.get(path, ()):
            if days := self._days_in(record.text(column), path):
                return days
        return set()

    def _days_in(self, cell: str, path: Path) -> set[date]:
        if not cell or cell in NO_VALUE or _ZEROS.fullmatch(cell):
            return set()
        if path == ENDS and cell.removeprefix("'").casefold() in _NO_LAST_DAY:
            return set()
        days = days_of(cell, self._notations)
        if not days:
            raise NoDate(Problem(path, f'must be a date such as 2026-01-31, or blank, not "{cell}"'))
        return days if max(days) > LATEST_PLACEHOLDER else set()


def _phase(first_day: date, last_day: date, today: date) -> Phase:
    if today < first_day:
        return Phase.TO_START
    return Phase.ENDED if last_day < today else Phase.RUNNING
