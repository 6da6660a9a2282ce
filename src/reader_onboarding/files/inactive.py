"""Columns that say that some of the rows that count are inactive people, who should have no access."""

from collections.abc import Iterator
from datetime import date

from reader_onboarding.files.dates import days_of, notations_of
from reader_onboarding.files.entries import Column, FileRecord, ReadOptions, option
from reader_onboarding.files.filters import text_of, values_in, with_counts
from reader_onboarding.files.headings import EMAIL
from reader_onboarding.files.layouts import Layout
from reader_onboarding.files.statuses import Kind, inactive_values, is_named_as_a_date, kind_of
from reader_onboarding.phrases import some


def ambiguities(records: list[FileRecord], layout: Layout, options: ReadOptions) -> Iterator[str]:
    """Yields one for each such column. A sync only warns, once an option has said who is still there."""
    sound = [each for each in records if not each.problem]
    for column in layout.statuses:
        rows = _inactive_rows(column, sound, layout, options.today)
        if not rows:
            continue
        opening = f"{layout.place(column)} may say that some people are inactive"
        ignore = option("ignore-column", layout.name_for(column))
        if options.census and layout.says_who_is_there:
            people = some(f"{_whom(each, layout)} ({text_of(each, column)})" for each in rows)
            options.census.warn(f"{opening}: {people}. They count all the same. {ignore} ends this warning.")
        else:
            verb = "keep" if options.census else "invite"
            yield (
                f"{opening}. It has {with_counts(values_in(column, sound))}."
                f" Choose with {option_that_chooses(column, sound, layout)}."
                f" To {verb} all {len(records):,}, pass {ignore}."
            )


def option_that_chooses(column: Column, records: list[FileRecord], layout: Layout) -> str:
    """A --where on a leaving date would take the access of everyone who has given notice."""
    name = layout.name_for(column)
    values = [each for each in values_in(column, records) if each]
    notations = notations_of(values)
    holds_dates = any(days_of(each, notations) for each in values) or is_named_as_a_date(column.heading)
    if kind_of(column.heading) is Kind.GONE and holds_dates:
        return option("column", f"ends={name}")
    return option("where", f"{name}=VALUE")


def _inactive_rows(
    column: Column, records: list[FileRecord], layout: Layout, today: date
) -> list[FileRecord]:
    values = values_in(column, records)
    inactive = inactive_values(column.heading, values)
    if kind_of(column.heading) is Kind.GONE:
        notations = notations_of(values)
        inactive = {each for each in inactive if min(days_of(each, notations), default=date.min) <= today}
    spellings = {each.casefold() for each in inactive}
    rows = (each for each in records if text_of(each, column).casefold() in spellings)
    # A row with no address is reported as invalid, and invites nobody.
    return [each for each in rows if any(one in each.cells for one in layout.fields.get(EMAIL, ()))]


def _whom(record: FileRecord, layout: Layout) -> str:
    return min(layout.own_addresses(record), default=f"line {record.line}")
