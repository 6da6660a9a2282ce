"""The columns that are harmless in tonight's file, and could stop a sync once a row has another value."""

from collections.abc import Iterator

from reader_onboarding.files.entries import Column, FileRecord, ReadOptions, option
from reader_onboarding.files.judging.inactive import columns_to_watch, option_that_chooses
from reader_onboarding.files.meaning.filters import filled_columns, values_in
from reader_onboarding.files.meaning.layouts import OFTEN_SOMETHING_ELSE, Layout
from reader_onboarding.files.meaning.statuses import Kind, is_active_word, kind_of
from reader_onboarding.messages.headings import NAME, field_name, is_named_as_an_address, names_a_third_party


def later_stops(records: list[FileRecord], layout: Layout, options: ReadOptions) -> list[str]:
    """Returns a sentence for each such column, with the options that settle it."""
    causes = dict(_fields_that_may_clash(records, layout, options))
    causes |= dict.fromkeys(_other_address_columns(records, layout), "has a missing reader's address")
    stops = [
        f'"{layout.name_for(column)}" could stop a later night, if it {cause}.'
        f" If you do not need it, pass {option('ignore-column', layout.name_for(column))}."
        for column, cause in causes.items()
    ]
    if layout.says_who_is_there:
        return stops
    for column in columns_to_watch(records, layout):
        is_a_place = kind_of(column.heading) is Kind.STATE and not any(
            map(is_active_word, values_in(column, records))
        )
        if not is_a_place and kind_of(column.heading) is not Kind.ACTIVATED:
            name = layout.name_for(column)
            stops.append(
                f'"{name}" could stop a later night, if it says that someone has left.'
                f" Pass {option_that_chooses(column, records, layout)}, or {option('ignore-column', name)}."
            )
    return stops


def _other_address_columns(records: list[FileRecord], layout: Layout) -> Iterator[Column]:
    with_addresses = {column for each in records for column, cell in each.cells.items() if "@" in str(cell)}
    for column in layout.undecided:
        if (column in with_addresses or is_named_as_an_address(column.heading)) and not names_a_third_party(
            column.heading
        ):
            yield column


def _fields_that_may_clash(
    records: list[FileRecord], layout: Layout, options: ReadOptions
) -> Iterator[tuple[Column, str]]:
    """Yields the columns that pass only because they are empty, or agree with another one."""
    filled = filled_columns(records)
    once_all_are_filled = Layout(layout.columns, 0, options).candidates(set(layout.columns))
    for path, columns in once_all_are_filled.items():
        first, *others = sorted(columns, key=lambda each: each not in filled)
        if path != NAME:
            yield from ((each, f'differs from "{first.heading}"') for each in others)
        if path[0] in OFTEN_SOMETHING_ELSE and first not in filled:
            yield first, f"holds anything but a valid {field_name(path)}"
    for column in layout.undecided:
        if meant := layout.field_meant_by(column):
            yield column, f'gets a value, as it looks like a misspelt "{field_name(meant)}"'
