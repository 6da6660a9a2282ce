"""The columns that are harmless in tonight's file, and could stop a sync once a row has another value."""

from collections.abc import Iterator

from reader_onboarding.files.formats.table import Column, FileRecord
from reader_onboarding.files.judging.invitations import way_to_choose, who_gets_access
from reader_onboarding.files.meaning.fields import OFTEN_SOMETHING_ELSE
from reader_onboarding.files.meaning.filters import filled_columns
from reader_onboarding.files.meaning.layouts import Layout
from reader_onboarding.files.meaning.selection import Selection
from reader_onboarding.files.meaning.words import are_answers
from reader_onboarding.files.options import ReadOptions, option
from reader_onboarding.messages.headings import NAME, field_name, is_named_as_an_address, names_a_third_party


def later_stops(selection: Selection) -> list[str]:
    """Returns a sentence for each such column, with the options that settle it."""
    records, layout = selection.counting, selection.layout
    causes = dict(_fields_that_may_clash(records, layout, selection.options))
    causes |= dict.fromkeys(_other_address_columns(records, layout), "has a missing reader's address")
    stops = [
        f'"{layout.name_for(column)}" could stop a later night, if it {cause}.'
        f" If you do not need it, pass {option('ignore-column', layout.name_for(column))}."
        for column, cause in causes.items()
    ]
    return [*stops, *_columns_that_may_say_who_counts(selection)]


def _columns_that_may_say_who_counts(selection: Selection) -> Iterator[str]:
    rule = who_gets_access(selection)
    tonights, asks_about_yes = rule.in_need_of_an_answer(), rule.asks_about_a_yes_beside_a_no()
    for survey in rule.open_columns():
        may_change = survey.kind.is_headed_as_who_counts or (asks_about_yes and are_answers(survey.filled))
        if may_change and survey not in tonights:
            name = selection.layout.name_for(survey.column)
            yield (
                f'"{name}" could stop a later night from giving access, once it has another value.'
                f" {way_to_choose(survey, selection)}"
                f" If it has no say in that, pass {option('ignore-column', name)}."
            )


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
            yield first, f"gets a value, as it may not be Document360's {field_name(path)}"
    for column in layout.undecided:
        if meant := layout.field_meant_by(column):
            yield column, f'gets a value, as it looks like a misspelt "{field_name(meant)}"'
