"""What a row's status says, under whichever heading the file has it."""

from collections.abc import Collection, Mapping

from reader_onboarding.files.formats.table import Column, FileRecord
from reader_onboarding.files.meaning import words
from reader_onboarding.files.meaning.kinds import Kind, is_of_a_billing_period, kind_of
from reader_onboarding.files.meaning.layouts import Layout


class Statuses:
    def __init__(self, layout: Layout, values: Mapping[Column, Collection[str]]) -> None:
        """`values` has the values of each column that may be one, in all rows."""
        self._filters = layout.filters
        self.kinds = {column: kind_of(column.heading, each) for column, each in values.items()}
        settled = layout.ignored | layout.used
        self.columns: list[Column] = []
        for column, kind in self.kinds.items():
            if column in layout.filters:
                is_a_status = kind.is_a_status or any(map(words.has_left_for_good, values[column]))
            else:
                is_a_status = kind.is_a_status and column not in settled
            if is_a_status and not is_of_a_billing_period(column.heading):
                self.columns.append(column)

    def gone_in(self, record: FileRecord) -> list[Column]:
        """Returns the columns that say that the row's person is gone."""
        return [each for each in self.columns if self._says_gone(each, record.text(each))]

    def active_in(self, record: FileRecord) -> list[Column]:
        """Returns the columns that say that they are there: by a value that --where keeps, or in words."""
        return [each for each in self.columns if self._says_active(each, record)]

    def _says_gone(self, column: Column, value: str) -> bool:
        match self.kinds[column]:
            case Kind.YES_IS_GONE:
                return words.is_set(value)
            case Kind.YES_IS_THERE if words.yes_or_no(value) is False:
                return True
            case Kind.ACCOUNT_CONTROL:
                return words.is_disabled(value)
        return words.says_gone(value)

    def _says_active(self, column: Column, record: FileRecord) -> bool:
        value = record.text(column)
        if not value or self._says_gone(column, value):
            return False
        if column in self._filters:
            return self._filters[column].keeps(record)
        if self.kinds[column] is Kind.YES_IS_GONE:
            # "Terminated: no" says so, and "Suspended: no" does not.
            return words.has_a_word(words.LEFT_FOR_GOOD, column.heading) and words.yes_or_no(value) is False
        return self.kinds[column] is not Kind.STATUS or words.says_active(value)
