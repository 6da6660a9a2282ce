"""Columns that say that some of the rows that count are inactive people, who should have no access."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date

from reader_onboarding.files.entries import Column, FileRecord, ReadOptions, option
from reader_onboarding.files.meaning.dates import days_of, latest_reading, notations_of
from reader_onboarding.files.meaning.filters import text_of, values_in, with_counts
from reader_onboarding.files.meaning.layouts import Layout
from reader_onboarding.files.meaning.own_status import OwnStatus
from reader_onboarding.files.meaning.periods import LATEST_PLACEHOLDER, NoDate, Periods
from reader_onboarding.files.meaning.statuses import (
    Kind,
    inactive_values,
    is_named_as_a_date,
    is_named_as_a_last_day,
    is_reason_to_stop,
    kind_of,
    words_of,
)
from reader_onboarding.messages.headings import EMAIL, ENDS, fold


def ambiguities(
    records: list[FileRecord], periods: Periods, layout: Layout, options: ReadOptions
) -> Iterator[str]:
    """Yields one for each column that is sure. A sync only warns, once an option has said who is there."""
    sound = [each for each in records if not each.problem]
    for column in columns_to_watch(sound, layout):
        rows = _inactive_rows(column, sound, layout, options.today)
        if not rows:
            continue
        is_sure = any(is_reason_to_stop(column.heading, text_of(each, column)) for each in rows)
        if not is_sure or (options.census and layout.says_who_is_there):
            _warn(column, rows, periods, layout, options)
            continue
        verb = "keep" if options.census else "invite"
        yield (
            f"{layout.place(column)} may say that some people are inactive."
            f" It has {with_counts(values_in(column, sound))}."
            f" {_how_to_choose('Choose', column, sound, layout, options.today)}"
            f" To {verb} all {len(records):,}, pass {option('ignore-column', layout.name_for(column))}."
        )


def warn_of_last_days(records: list[FileRecord], layout: Layout, options: ReadOptions) -> None:
    """Warns of people whom only a column such as "End date" marks as gone."""
    if layout.says_who_is_there:
        return
    sound = [each for each in records if not each.problem]
    for column in layout.undecided:
        if kind_of(column.heading) or not is_named_as_a_last_day(column.heading):
            continue
        ended, others = _split_by_last_day(column, sound, options.today)
        still_there = {person for each in others for person in layout.own_addresses(each)}
        if rows := [each for each in ended if layout.own_addresses(each) - still_there]:
            options.warn(
                f"{layout.place(column)} has a day that has passed for {_named(rows, column, layout)}."
                f" They count all the same. {_both_ways(column, sound, layout, options.today)}"
            )


def columns_to_watch(records: list[FileRecord], layout: Layout) -> list[Column]:
    """Returns the statuses and leaving dates that no option has settled.

    Someone who has cancelled may have paid until their period ends. So a status overrules a cancellation.
    """
    cancellations = [each for each in layout.statuses if _is_of_a_cancellation(each)]
    if not cancellations:
        return layout.statuses
    status = OwnStatus(layout)
    if any(each in layout.filters for each in status.columns) or any(map(status.active_in, records)):
        return [each for each in layout.statuses if each not in cancellations]
    return layout.statuses


def option_that_chooses(column: Column, records: list[FileRecord], layout: Layout) -> str:
    """A --where on a leaving date would take the access of everyone who has given notice."""
    name = layout.name_for(column)
    if _holds_last_days(column, records):
        return option("column", f"ends={name}")
    return option("where", f"{name}=VALUE")


def _both_ways(column: Column, records: list[FileRecord], layout: Layout, today: date) -> str:
    choose = _how_to_choose("If they have left, choose", column, records, layout, today)
    return f"{choose} If not, {option('ignore-column', layout.name_for(column))} ends this warning."


def _how_to_choose(
    opening: str, column: Column, records: list[FileRecord], layout: Layout, today: date
) -> str:
    """Returns a sentence. It advises no `ends` that would leave out someone whose status says active."""
    if _holds_last_days(column, records):
        ended, _ = _split_by_last_day(column, records, today)
        if active := list(filter(OwnStatus(layout).active_in, ended)):
            return (
                f"The status of {_named(active, column, layout)} says active. If they have left, correct it."
            )
    return f"{opening} with {option_that_chooses(column, records, layout)}."


def _warn(
    column: Column, rows: list[FileRecord], periods: Periods, layout: Layout, options: ReadOptions
) -> None:
    name = layout.name_for(column)
    way = _both_ways(column, rows, layout, options.today)
    if ENDS in layout.dates and column in OwnStatus(layout).columns:
        rows = [each for each in rows if not _is_explained(each, column, periods, options.today)]
        way = f"To end this warning, list the statuses to keep with {option('where', f'{name}=VALUE')}."
    if rows:
        options.warn(
            f"{layout.place(column)} may say that some people are inactive: {_named(rows, column, layout)}."
            f" They count all the same. {way}"
        )


def _is_explained(record: FileRecord, status: Column, periods: Periods, today: date) -> bool:
    """Says whether a status other than "Active" is ordinary: they are on leave, or have given notice."""
    with suppress(NoDate):
        if not periods.of(record).has_no_last_day(today):
            return True
    return "leave" in words_of(text_of(record, status))


def _is_of_a_cancellation(column: Column) -> bool:
    return kind_of(column.heading) is Kind.GONE and "cancel" in fold(column.heading)


def _holds_last_days(column: Column, records: list[FileRecord]) -> bool:
    if kind_of(column.heading) is not Kind.GONE and not is_named_as_a_last_day(column.heading):
        return False
    values = [each for each in values_in(column, records) if each]
    if not values:
        return is_named_as_a_date(column.heading)
    notations = notations_of(values)
    return any(days_of(each, notations) for each in values)


def _split_by_last_day(
    column: Column, records: list[FileRecord], today: date
) -> tuple[list[FileRecord], list[FileRecord]]:
    """Returns the rows whose day in this column has surely passed, and the others."""
    notations = notations_of(values_in(column, records))
    ended, others = [], []
    for record in records:
        latest = latest_reading(text_of(record, column), notations) or date.max
        if LATEST_PLACEHOLDER < latest < today:
            ended.append(record)
        else:
            others.append(record)
    return ended, others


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


def _named(rows: list[FileRecord], column: Column, layout: Layout) -> str:
    """Lists the person of each row, with their value in the column."""
    people = (min(layout.own_addresses(each), default=f"line {each.line}") for each in rows)
    return ", ".join(f"{person} ({text_of(row, column)})" for person, row in zip(people, rows, strict=True))
