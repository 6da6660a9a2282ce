"""The one rule of who counts in a file: a column that may say otherwise needs an answer.

Only the rows that the options keep are judged, and only in the columns that no option names.
"""

from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import date

from reader_onboarding.files.formats.table import Column
from reader_onboarding.files.meaning import words
from reader_onboarding.files.meaning.dates import days_of, is_written_as_a_date, latest_reading, notations_of
from reader_onboarding.files.meaning.filters import Filter
from reader_onboarding.files.meaning.kinds import Kind, is_a_reason, is_of_a_billing_period
from reader_onboarding.files.meaning.periods import LATEST_PLACEHOLDER
from reader_onboarding.files.meaning.selection import Selection
from reader_onboarding.files.options import EVERY_COLUMN
from reader_onboarding.messages.headings import ENDS, meaning_of

_SAY_NOTHING = (Kind.PLAIN, Kind.OF_SOMETHING_ELSE)


@dataclass(frozen=True)
class Survey:
    """What one column holds."""

    column: Column
    kind: Kind
    # With the empty text for a blank.
    values: Counter[str]
    today: date

    @property
    def filled(self) -> list[str]:
        return [each for each in self.values if each]

    def days(self) -> dict[str, set[date]]:
        """Returns each day that each date can mean. A placeholder such as 1900-01-01 means none."""
        notations = notations_of(self.values)
        readings = {
            each: days_of(each, notations) or {latest_reading(each) or date.min} for each in self.filled
        }
        return {each: days for each, days in readings.items() if max(days) > LATEST_PLACEHOLDER}

    def passed(self) -> set[str]:
        return {each for each, days in self.days().items() if min(days) < self.today}

    def to_come(self) -> set[str]:
        return {each for each, days in self.days().items() if max(days) > self.today}


class WhoCounts:
    def __init__(
        self, selection: Selection, disagrees: Callable[[Survey], bool], answers: Collection[Filter]
    ) -> None:
        """`disagrees` is the command's test of a column. `answers` are the filters that settle theirs."""
        self._selection = selection
        self._disagrees = disagrees
        self._answered = [each.column for each in answers]

    def in_need_of_an_answer(self) -> list[Survey]:
        asks_about_yes = self.asks_about_a_yes_beside_a_no()
        return [each for each in self.open_columns() if self._needs_an_answer(each, asks_about_yes)]

    def open_columns(self) -> list[Survey]:
        """Returns the columns that could say who counts, and that no option has settled."""
        selection, layout = self._selection, self._selection.layout
        if EVERY_COLUMN in selection.options.ignored_columns:
            return []
        settled = (layout.used - layout.copied).union(layout.ignored, layout.misspelt, self._answered)
        has_chosen_by_status = any(each in selection.statuses.columns for each in self._answered)
        surveys = []
        for column, values in selection.values.items():
            if column in settled or meaning_of(column.heading):
                continue
            # The status already tells whether a cancelled subscription is still running.
            if has_chosen_by_status and is_of_a_billing_period(column.heading):
                continue
            survey = self._survey(column, values)
            if survey.kind not in _SAY_NOTHING:
                surveys.append(survey)
        return surveys

    def asks_about_a_yes_beside_a_no(self) -> bool:
        """Says no once the user has said who counts. A wide export has many columns such as "Remote"."""
        if ENDS in self._selection.layout.dates:
            return False
        surveys = [self._survey(each, self._selection.values_of_all_rows[each]) for each in self._answered]
        # A status is an answer even on a night on which everyone is active.
        return not any(
            each.kind.is_headed_as_who_counts or self._needs_an_answer(each, True) for each in surveys
        )

    def _survey(self, column: Column, values: Counter[str]) -> Survey:
        return Survey(column, self._selection.statuses.kinds[column], values, self._selection.options.today)

    def _needs_an_answer(self, survey: Survey, asks_about_yes: bool) -> bool:
        if survey.kind in _SAY_NOTHING or meaning_of(survey.column.heading):
            return False
        return self._disagrees(survey) or (asks_about_yes and has_a_yes_beside_a_no(survey))


def may_keep_someone_out(survey: Survey) -> bool:
    """The test for a command that gives access."""
    values, filled = survey.values, survey.filled
    if not filled:
        return False
    match survey.kind:
        case Kind.STATUS:
            return not all(words.is_surely_there(each) or words.spelt_out_yes_or_no(each) for each in values)
        case Kind.KIND_OF_PERSON:
            return not all(map(words.is_surely_there, filled))
        case Kind.ACTION:
            return not all(words.lets_in(each) or words.spelt_out_yes_or_no(each) for each in values)
        case Kind.YES_IS_THERE:
            return not all(words.yes_or_no(each) or words.is_surely_there(each) for each in values)
        case Kind.YES_IS_GONE:
            return any(map(words.is_set, filled))
        case Kind.ACCOUNT_CONTROL:
            return any(map(words.is_disabled, filled))
        case Kind.LAST_DAY:
            return bool(survey.passed()) or any(
                words.says_gone(each) or words.yes_or_no(each) for each in filled
            )
        case Kind.FIRST_DAY:
            return bool(survey.to_come())
    return any(map(words.says_gone, filled))


def may_say_that_someone_stays(survey: Survey) -> bool:
    """The test for `remove`."""
    values, filled = survey.values, survey.filled
    if is_a_reason(survey.column.heading) and survey.kind is not Kind.LAST_DAY:
        return any(map(words.says_to_keep, filled))
    if _may_be_called_off(filled):
        return True
    match survey.kind:
        case Kind.STATUS if filled:
            return not all(
                words.is_surely_gone(each) or words.spelt_out_yes_or_no(each) is False for each in values
            )
        case Kind.KIND_OF_PERSON | Kind.ACTION if filled:
            return not all(map(words.is_surely_gone, values))
        case Kind.YES_IS_THERE if filled:
            return not all(words.yes_or_no(each) is False or words.is_surely_gone(each) for each in values)
        case Kind.YES_IS_GONE:
            return not all(words.yes_or_no(each) or words.tells_how_they_left(each) for each in values)
        case Kind.ACCOUNT_CONTROL:
            return not all(map(words.is_disabled, filled))
        case Kind.LAST_DAY:
            return any((latest_reading(each) or date.max) > survey.today for each in values)
        case Kind.NOTE:
            return bool(filled)
    # Only as a last day may 31/12/99 stand for "no end".
    days = (latest_reading(each) for each in filled if is_written_as_a_date(each))
    if any(day and survey.today < day < date.max for day in days) or any(map(words.says_to_keep, filled)):
        return True
    return any(map(words.says_gone, filled)) and not all(map(words.is_surely_gone, values))


def has_a_yes_beside_a_no(survey: Survey) -> bool:
    """A blank counts as the other answer."""
    filled = survey.filled
    # The row numbers that a data frame writes.
    if not survey.column.heading and filled == [str(number) for number in range(len(filled))]:
        return False
    spelt_out = set(map(words.spelt_out_yes_or_no, filled))
    answers = set(map(words.yes_or_no, filled))
    if None in answers:
        # Among other values, such as IDs and initials, a 1 or an N is no answer.
        return {True, False} <= spelt_out
    return len(answers) > 1 or ("" in survey.values and (True in answers or False in spelt_out))


def _may_be_called_off(values: list[str]) -> bool:
    """Says whether "cancelled" stands beside another value. It may mean the subscription, or the leaving."""
    return len({words.is_just("cancell?ed|annulee?", each) for each in values}) > 1
