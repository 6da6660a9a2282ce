"""Whether a row that does not count shows that its person has left for good. Only then may `sync` delete."""

from dataclasses import dataclass
from datetime import date
from enum import Enum, auto

from reader_onboarding.files.formats.table import Column, FileRecord
from reader_onboarding.files.meaning import words
from reader_onboarding.files.meaning.periods import Phase
from reader_onboarding.files.meaning.selection import Selection
from reader_onboarding.messages.headings import ENDS, STARTS


class Lack(Enum):
    """Why a row is no evidence."""

    HIDDEN = auto()
    STILL_TO_START = auto()
    GONE_WITH_NO_LAST_DAY = auto()
    ACTIVE_AFTER_THE_LAST_DAY = auto()
    GONE_BEFORE_THE_LAST_DAY = auto()
    UNREADABLE_LAST_DAY = auto()
    # A --where leaves its value out, but no `!=` names it, and it is no word for having left for good.
    UNLISTED_VALUE = auto()


@dataclass(frozen=True)
class Spared:
    """A row that does not count, and costs no account."""

    lack: Lack
    line: int
    # What an option has to call the column that shows it, and the row's value there.
    column: str = ""
    value: str = ""
    is_a_status: bool = False
    # Whether the value says gone, if only for now, as "Suspended" does.
    says_gone: bool = False
    last_day: date = date.max


def spared_by(record: FileRecord, selection: Selection) -> Spared | None:
    """Returns why a row that was left out is no evidence, or None if it is."""
    layout, today = selection.layout, selection.options.today
    refusing = [each for each in layout.filters.values() if not each.keeps(record)]
    final = [
        each
        for each in refusing
        if each.excludes(record) or words.has_left_for_good(record.text(each.column))
    ]
    period = selection.periods.readable(record)
    if period and Phase.TO_START in period.phases_on(today):
        return as_spared(Lack.STILL_TO_START, record, layout.dates[STARTS][0], selection)
    if period and max(period.last_days) < today:
        active = selection.statuses.active_in(record)
        if final or not active:
            return None
        return as_spared(Lack.ACTIVE_AFTER_THE_LAST_DAY, record, active[0], selection)
    if refusing and not final:
        return as_spared(Lack.UNLISTED_VALUE, record, refusing[0].column, selection)
    if not period:
        return as_spared(
            Lack.UNREADABLE_LAST_DAY, record, (layout.dates.get(ENDS) or layout.dates[STARTS])[0], selection
        )
    if period.has_no_last_day(today):
        return None
    column = final[0].column if final else selection.statuses.gone_in(record)[0]
    return as_spared(Lack.GONE_BEFORE_THE_LAST_DAY, record, column, selection)


def as_spared(lack: Lack, record: FileRecord, column: Column, selection: Selection) -> Spared:
    period, statuses = selection.periods.readable(record), selection.statuses
    return Spared(
        lack,
        record.line,
        selection.layout.name_for(column),
        record.text(column),
        is_a_status=column in statuses.columns,
        says_gone=column in statuses.gone_in(record),
        last_day=max(period.last_days) if period else date.max,
    )
