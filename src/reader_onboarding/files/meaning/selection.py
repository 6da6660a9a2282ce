"""Which rows count: those that --where keeps, and whose dates have begun and not ended."""

from collections import Counter
from collections.abc import Callable
from functools import cached_property

from reader_onboarding.files.errors import BadFile, NoRows
from reader_onboarding.files.formats.table import Column, FileRecord, Table
from reader_onboarding.files.meaning.filters import values_by_column, values_in, with_counts
from reader_onboarding.files.meaning.layouts import Layout
from reader_onboarding.files.meaning.periods import Periods, Phase
from reader_onboarding.files.meaning.statuses import Statuses
from reader_onboarding.files.options import ReadOptions
from reader_onboarding.messages.headings import EMAIL, ENDS, meaning_of
from reader_onboarding.phrases import counted, some

FindFields = Callable[[Layout, list[FileRecord]], None]


class Selection:
    """A table whose columns have their meaning, and whose rows are sorted by whether they count."""

    def __init__(self, table: Table, options: ReadOptions, find_fields: FindFields) -> None:
        """Takes the table's records over, so that each can be let go once it is a message."""
        self.layout = layout = Layout(table.columns, table.header_line, options)
        if layout.ambiguities:
            raise BadFile(*layout.ambiguities)
        if not table.records:
            raise NoRows("has no readers in it.")
        self.options = options
        self.notices = list(table.notices)
        # A row that slipped, or whose dates cannot be read, is among those that count.
        self.counting, table.records = table.records, []
        self.left_out: list[FileRecord] = []
        # How many of those the dates have left out.
        self.phases: Counter[Phase] = Counter()
        sound = _sound(self.counting)
        no_fields = [each for each in table.columns if each in layout.filters or not meaning_of(each.heading)]
        self.values_of_all_rows = values_by_column(no_fields, sound)
        self.statuses = Statuses(layout, self.values_of_all_rows)
        # Every row is evidence of how the file writes its dates.
        self.periods = Periods(layout, self.statuses, sound, options.today)
        if layout.filters:
            self._apply_filters()
        if layout.dates:
            self._apply_dates()
        find_fields(layout, _sound(self.counting) or self.counting)

    @cached_property
    def people(self) -> list[FileRecord]:
        """The rows that count and may make a message. One with no address is invalid anyway."""
        columns = self.layout.fields.get(EMAIL)
        return [each for each in _sound(self.counting) if not columns or each.cells.keys() & columns]

    @cached_property
    def values(self) -> dict[Column, Counter[str]]:
        """The values in those rows, of each column whose heading is that of no field."""
        if not self.left_out and len(self.people) == len(self.counting):
            return self.values_of_all_rows
        return values_by_column(self.values_of_all_rows, self.people)

    def gone_with_no_last_day_in(self, record: FileRecord) -> list[Column]:
        """Returns the columns that say gone, in a row that counts only because `ends` is blank."""
        period = self.periods.readable(record) if ENDS in self.layout.dates else None
        return self.unasked_gone_in(record) if period and period.has_no_last_day(self.options.today) else []

    def unasked_gone_in(self, record: FileRecord) -> list[Column]:
        """Returns the columns that say gone, unless a --where asks for that very value."""
        wanted = {column: each.wanted for column, each in self.layout.filters.items()}
        gone = self.statuses.gone_in(record)
        return [each for each in gone if record.text(each).casefold() not in wanted.get(each, ())]

    def _apply_filters(self) -> None:
        records, filters, unmatched = self.counting, self.layout.filters.values(), []
        for each in filters:
            # A blank cannot be misspelt.
            if missing := " or ".join(f'"{value}"' for value in each.unmatched(records) if value):
                name, has = self.layout.name_for(each.column), with_counts(values_in(each.column, records))
                unmatched.append(f'No row has {missing} in the column "{name}". It has {has}.')
        self.counting = []
        for record in records:
            # A row that slipped is kept, as its value may be in the wrong column.
            if record.problem or all(each.keeps(record) for each in filters):
                self.counting.append(record)
            else:
                self.left_out.append(record)
        understood = ", and ".join(map(str, filters))
        if not self.counting:
            raise NoRows(" ".join([f"has no row where {understood}.", *unmatched]))
        kept = f"{len(self.counting):,} of {counted(len(records), 'row')}"
        self.notices += [*unmatched, f"Filter:        {understood}. That keeps {kept}."]

    def _apply_dates(self) -> None:
        today, kept, reversed_lines = self.options.today, [], []
        for record in self.counting:
            phase = self._phase_of(record)
            if phase is Phase.RUNNING:
                kept.append(record)
                continue
            self.left_out.append(record)
            self.phases[phase] += 1
            if phase is Phase.ENDED and self.periods.of(record).ends_before_it_starts:
                reversed_lines.append(str(record.line))
        self.counting = kept
        if not kept:
            raise NoRows(f"has no row whose dates include today, {today}.")
        notation = f"They are read {self.periods.notation}. " if self.periods.notation else ""
        ended, to_start = counted(self.phases[Phase.ENDED], "row"), self.phases[Phase.TO_START]
        self.notices.append(
            f"Dates:         {notation}Today is {today}, which leaves out"
            f" {ended} that ended and {to_start:,} still to start."
        )
        if reversed_lines:
            self.notices.append(
                f"Left out, as the last day is before the first: line {some(reversed_lines)}."
                " For someone who was hired again, clear the last day."
            )

    def _phase_of(self, record: FileRecord) -> Phase:
        """A row that may be running counts as running. Its entry then says what is wrong with it."""
        period = None if record.problem else self.periods.readable(record)
        phases = period.phases_on(self.options.today) if period else {Phase.RUNNING}
        if Phase.RUNNING in phases:
            return Phase.RUNNING
        return Phase.TO_START if Phase.TO_START in phases else Phase.ENDED


def _sound(records: list[FileRecord]) -> list[FileRecord]:
    return [each for each in records if not each.problem]
