"""Which rows count: those that --where keeps, and whose dates have begun and not ended."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date

from reader_onboarding.files.entries import FileRecord, NoRows, ReadOptions
from reader_onboarding.files.judging.census import Census, LeftOut
from reader_onboarding.files.meaning.filters import text_of, values_in, with_counts
from reader_onboarding.files.meaning.layouts import Layout
from reader_onboarding.files.meaning.periods import NoDate, Periods, Phase
from reader_onboarding.files.meaning.statuses import has_gone_word
from reader_onboarding.messages.headings import ENDS, STARTS
from reader_onboarding.phrases import counted, some


@dataclass
class Selection:
    """The rows that do not count, and what they say of their people."""

    periods: Periods
    left_out: list[FileRecord] = field(default_factory=list)
    # Those of them that a status or a last day marks as gone, and those whose first day is still to come.
    gone: list[FileRecord] = field(default_factory=list)
    to_start: list[FileRecord] = field(default_factory=list)
    ended: list[tuple[FileRecord, date]] = field(default_factory=list)

    def tell(self, census: Census, layout: Layout) -> None:
        """Needs the layout's fields, to know whose rows they are."""
        for record in self.left_out:
            census.with_a_row_left_out |= layout.own_addresses(record)
        for record in self.gone:
            census.gone |= layout.own_addresses(record)
        for record in self.to_start:
            census.still_to_start |= layout.own_addresses(record)
        for record, last_day in self.ended:
            for person in layout.own_addresses(record):
                census.last_days[person] = max(last_day, census.last_days.get(person, last_day))


def select(records: list[FileRecord], layout: Layout, options: ReadOptions) -> Selection:
    """Leaves in `records` the rows that count, or whose dates are invalid or unclear."""
    # Every row is evidence of how the file writes its dates.
    periods = Periods(layout, [each for each in records if not each.problem], options.today)
    selection = Selection(periods)
    if layout.filters:
        _apply_filters(records, layout, options, selection)
    if layout.dates:
        for record in selection.left_out:
            with suppress(NoDate):
                if Phase.TO_START in periods.of(record).phases_on(options.today):
                    selection.to_start.append(record)
        _apply_dates(records, periods, layout, options, selection)
    return selection


def _apply_filters(
    records: list[FileRecord], layout: Layout, options: ReadOptions, selection: Selection
) -> None:
    filters = layout.filters.values()
    for each in filters:
        # A blank cannot be misspelt.
        if unmatched := list(filter(None, each.unmatched(records))):
            values = " or ".join(f'"{value}"' for value in unmatched)
            has = with_counts(values_in(each.column, records))
            options.notice(
                f'No row has {values} in the column "{layout.name_for(each.column)}". It has {has}.'
            )
    kept = []
    for record in records:
        refusing = [each for each in filters if not each.keeps(record)]
        # A row that slipped is kept, as its value may be in the wrong column.
        if record.problem or not refusing:
            kept.append(record)
            continue
        selection.left_out.append(record)
        if any(each.is_on_a_status or has_gone_word(text_of(record, each.column)) for each in refusing):
            selection.gone.append(record)
    understood = ", and ".join(map(str, filters))
    if not kept:
        raise NoRows(f"has no row where {understood}.")
    options.notice(
        f"Filter:        {understood}. That keeps {len(kept):,} of {counted(len(records), 'row')}."
    )
    if options.census:
        _tell_values_left_out(selection.left_out, layout, options, options.census)
    records[:] = kept


def _tell_values_left_out(
    left_out: list[FileRecord], layout: Layout, options: ReadOptions, census: Census
) -> None:
    """Names every value whose people would lose access. A status such as LOCKED_OUT is easy to forget."""
    for each in layout.filters.values():
        name = layout.name_for(each.column)
        if values := values_in(each.column, [record for record in left_out if not each.keeps(record)]):
            options.notice(f'Not kept:      "{name}" is {with_counts(values, most=len(values))}.')
            census.left_out += [LeftOut(name, value, rows) for value, rows in values.most_common()]


def _apply_dates(
    records: list[FileRecord], periods: Periods, layout: Layout, options: ReadOptions, selection: Selection
) -> None:
    kept, reversed_lines = [], []
    counts: Counter[Phase] = Counter()
    for record in records:
        if record.problem:
            kept.append(record)
            continue
        try:
            period = periods.of(record)
        except NoDate as error:
            kept.append(record._replace(bad_date=error.problem))
            continue
        phases = period.phases_on(options.today)
        if phases == {Phase.RUNNING}:
            kept.append(record)
        elif Phase.RUNNING in phases:
            kept.append(record._replace(unclear_date=period.question_on(options.today)))
        elif Phase.TO_START in phases:
            counts[Phase.TO_START] += 1
            selection.left_out.append(record)
            selection.to_start.append(record)
        else:
            counts[Phase.ENDED] += 1
            selection.left_out.append(record)
            selection.gone.append(record)
            selection.ended.append((record, max(period.last_days)))
            if period.ends_before_it_starts:
                reversed_lines.append(str(record.line))
    if not kept:
        raise NoRows(f"has no row whose dates include today, {options.today}.")
    _tell_dates(counts, periods, layout, options)
    if reversed_lines:
        options.notice(
            f"Left out, as the last day is before the first: line {some(reversed_lines)}."
            " For someone who was hired again, clear the last day."
        )
    records[:] = kept


def _tell_dates(counts: Counter[Phase], periods: Periods, layout: Layout, options: ReadOptions) -> None:
    notation = f"They are read {periods.notation}. " if periods.notation else ""
    options.notice(
        f"Dates:         {notation}Today is {options.today}, which leaves out"
        f" {counted(counts[Phase.ENDED], 'row')} that ended and {counts[Phase.TO_START]:,} still to start."
    )
    for phase, path, value in ((Phase.ENDED, ENDS, "has passed"), (Phase.TO_START, STARTS, "is to come")):
        if options.census and counts[phase]:
            column = layout.name_for(layout.dates[path][0])
            options.census.left_out.append(LeftOut(column, value, counts[phase]))
