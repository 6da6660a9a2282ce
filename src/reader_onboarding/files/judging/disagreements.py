"""Rows whose status disagrees with their last day, in a file that lists everyone.

One of the two is wrong, and nothing shows which. So nobody is invited or deleted on the word of such a row.
"""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator
from datetime import date, timedelta

from reader_onboarding.files.entries import Column, FileRecord, option
from reader_onboarding.files.judging.census import Census, Clash, Disagreement
from reader_onboarding.files.meaning.filters import text_of
from reader_onboarding.files.meaning.layouts import Layout
from reader_onboarding.files.meaning.own_status import OwnStatus
from reader_onboarding.files.meaning.periods import NoDate, Phase
from reader_onboarding.files.meaning.selection import Selection
from reader_onboarding.messages.headings import ENDS

# HR often changes a leaver's status some days after their last day.
USUAL_DELAY = timedelta(days=7)
_SPARED = "Their rows do not count, and --delete-after spares their accounts."


class Disagreements:
    """Finds them in one sheet, and notes them in the census."""

    def __init__(self, selection: Selection, layout: Layout, census: Census, today: date) -> None:
        self._selection = selection
        self._layout = layout
        self._census = census
        self._today = today
        self._status = OwnStatus(layout)

    def find(self, records: list[FileRecord]) -> None:
        """Takes the rows that say gone, and should give nothing, out of `records`."""
        if ENDS not in self._layout.dates:
            return
        for record, last_day in self._selection.ended:
            if columns := self._status.active_in(record):
                self._note(Clash.ACTIVE_AFTER_THE_LAST_DAY, record, columns[0], last_day)
        for record in self._selection.left_out:
            gone = self._status.gone_in(record)
            if gone:
                self._census.with_a_status_that_says_gone |= self._layout.own_addresses(record)
            self._compare_status_and_dates(record, gone)
        counting = []
        for record in records:
            if self._leave_out_if_gone(record):
                self._selection.left_out.append(record)
                self._census.with_a_status_that_says_gone |= self._layout.own_addresses(record)
            else:
                counting.append(record)
                self._census.with_a_row_that_counts |= self._layout.own_addresses(record)
        records[:] = counting

    def _compare_status_and_dates(self, record: FileRecord, gone: list[Column]) -> None:
        """Notes what the dates say of a row that only its status leaves out.

        `gone` has the columns in which that status says that the person has left.
        """
        refusing = [each for each in self._layout.filters.values() if not each.keeps(record)]
        if not gone and not refusing:
            return
        if any(each.column not in self._status.columns for each in refusing):
            return
        try:
            period = self._selection.periods.of(record)
        except NoDate:
            return
        last_day, phases = max(period.last_days), period.phases_on(self._today)
        if phases == {Phase.ENDED}:
            for person in self._layout.own_addresses(record):
                self._census.left_on[person] = max(last_day, self._census.left_on.get(person, last_day))
        if Phase.RUNNING not in phases:
            return
        if gone and last_day > self._today and not period.has_no_last_day(self._today):
            self._note(Clash.GONE_BEFORE_THE_LAST_DAY, record, gone[0], last_day)
        if not gone and not any(each.excludes(record) for each in refusing):
            self._note(Clash.UNLISTED_STATUS, record, refusing[0].column, last_day)

    def _leave_out_if_gone(self, record: FileRecord) -> bool:
        """Says whether a row says gone, and has no time left that its last day would explain."""
        is_usable = not (record.problem or record.bad_date or record.unclear_date)
        columns = [each for each in self._status.gone_in(record) if not self._is_asked_for(record, each)]
        if not (is_usable and columns and self._layout.own_addresses(record)):
            return False
        period = self._selection.periods.of(record)
        if period.has_no_last_day(self._today):
            self._note(Clash.GONE_WITH_NO_LAST_DAY, record, columns[0], date.max)
            return True
        # HR closes the row of a hire who withdrew with their first day as their last.
        return period.first_days == period.last_days

    def _is_asked_for(self, record: FileRecord, column: Column) -> bool:
        where = self._layout.filters.get(column)
        return where is not None and text_of(record, column).casefold() in where.wanted

    def _note(self, clash: Clash, record: FileRecord, column: Column, last_day: date) -> None:
        status, name = text_of(record, column), self._layout.name_for(column)
        for person in self._layout.own_addresses(record):
            self._census.disagreements.append(
                Disagreement(clash, person, record.line, status, name, last_day)
            )


def not_to_be_deleted(census: Census) -> set[str]:
    """Returns the people who have no row that counts, and may yet be there."""
    return {
        *census.unsettled(Clash.ACTIVE_AFTER_THE_LAST_DAY),
        *census.unsettled(Clash.GONE_BEFORE_THE_LAST_DAY),
        *census.unsettled(Clash.UNLISTED_STATUS),
    }


def warnings_of(census: Census, today: date) -> Iterator[str]:
    """Yields those that come every night, as someone may wrongly have or lack access."""
    if rows := list(census.unsettled(Clash.GONE_WITH_NO_LAST_DAY).values()):
        people = ", ".join(f"{each.person} ({each.status})" for each in rows)
        yield (
            f'"{rows[0].column}" says that these people are gone, but they have no last day: {people}.'
            " They are left as they are. Enter their last day. Or, unless that status also covers people"
            f" on leave, list the statuses to keep with {option('where', f'{rows[0].column}=VALUE')}."
        )
    still_active = census.unsettled(Clash.ACTIVE_AFTER_THE_LAST_DAY).values()
    if rows := [each for each in still_active if each.last_day + USUAL_DELAY <= today]:
        yield (
            f'"{rows[0].column}" says that these people are active, but their last day has passed:'
            f" {_with_last_days(rows)}. {_SPARED} If they have left, correct their status, or pass"
            f" {option('ignore-column', rows[0].column)} if it is not kept up to date. If they are back,"
            ' clear their last day, or add the date of the rehire with a second --column "starts=HEADING".'
        )


def warnings_of_losses(census: Census, losing: Container[str]) -> Iterator[str]:
    """Yields those that come only on the night on which these people lose a group."""
    gone_early = census.unsettled(Clash.GONE_BEFORE_THE_LAST_DAY).values()
    if rows := [each for each in gone_early if each.person in losing]:
        yield (
            f'"{rows[0].column}" says that these people are gone, but their last day is still to come:'
            f" {_with_last_days(rows)}. Their rows do not count, and --delete-after spares their accounts"
            " until that day. If that is right, there is nothing to do. If people keep their access until"
            " that day, have --where keep that status too. Every row with it then needs a last day, or it"
            " counts for good."
        )
    by_status = defaultdict(list)
    for each in census.unsettled(Clash.UNLISTED_STATUS).values():
        if each.person in losing:
            by_status[each.column, each.status].append(each.person)
    for (column, status), people in by_status.items():
        to_keep, to_drop = option("where", f"{column}={status}"), option("where", f"{column}!={status}")
        yield (
            f'"{column}" is "{status}" for these people, and no --where names that status:'
            f" {', '.join(people)}. {_SPARED} If that status keeps its access, add {to_keep}, and the next"
            f" run gives their groups back. If they have left, add {to_drop}."
        )


def _with_last_days(rows: Iterable[Disagreement]) -> str:
    return ", ".join(f"{each.person} ({each.last_day})" for each in rows)
