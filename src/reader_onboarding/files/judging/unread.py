"""What a command says of the columns and rows that it did not use, or that a sheet does not show."""

from collections import Counter
from collections.abc import Iterator

from reader_onboarding.files.formats.table import Table
from reader_onboarding.files.meaning.dates import is_written_as_a_date
from reader_onboarding.files.meaning.filters import values_by_column, with_counts
from reader_onboarding.files.meaning.kinds import Kind
from reader_onboarding.files.meaning.selection import Selection
from reader_onboarding.files.options import option
from reader_onboarding.messages.headings import EMAIL, GROUPS, INSTEAD_OF, field_name, meaning_of
from reader_onboarding.phrases import some

_VALUES_SHOWN = 5
_LONGEST_VALUE = 60


def notices_of(selection: Selection) -> list[str]:
    """Returns how the table was read."""
    layout, notices = selection.layout, list(selection.notices)
    if ignored := [f'"{each.heading}"' for each in layout.unused if each.heading]:
        notices.append(f"Ignoring the columns {some(ignored, most=60)}.")
    for column in sorted(each for each in layout.used if each.hidden):
        way = option("ignore-column", layout.name_for(column))
        notices.append(
            f'The column "{column.heading}" is hidden, and is read like the others. {way} leaves it out.'
        )
    return [*notices, *_shared_values(selection)]


def missing_people(table: Table) -> Iterator[str]:
    if why := table.extent.why_incomplete():
        yield f"{table.source} {why}, so some people may not be in it."


def hidden_rows(table: Table, selection: Selection) -> Iterator[str]:
    """Yields an ambiguity if a row that counts may be one that the sheet does not show."""
    if selection.options.all_rows:
        return
    if table.hidden_lines is None:
        yield (
            "is in a format whose hidden rows cannot be told from the others."
            " If a filter chooses the people, save it as xlsx. If every row is meant, pass --all-rows."
        )
    elif count := sum(each.line in table.hidden_lines for each in selection.counting):
        yield (
            f"has rows that are hidden or filtered out ({count:,})."
            " If only the rows that the sheet shows are meant, pass --visible-rows."
            " If the hidden ones are meant too, pass --all-rows."
        )


def hidden_access(selection: Selection) -> Iterator[str]:
    """Yields an ambiguity for each hidden column that gives or takes access, unless an option names it."""
    layout = selection.layout
    for path, columns in layout.fields.items():
        if path in layout.given or path[0] not in (GROUPS[0], INSTEAD_OF[0], "access_scope"):
            continue
        use = " ".join(option("column", f"{field_name(path)}={layout.name_for(each)}") for each in columns)
        for column in columns:
            if column.hidden and any(column in each.cells for each in selection.counting):
                yield (
                    f"{layout.place(column)} is hidden, and would decide what people may see. If it is meant,"
                    f" pass {use}. If not, pass {option('ignore-column', layout.name_for(column))}."
                )


def _shared_values(selection: Selection) -> Iterator[str]:
    """Yields the values that several people share in each unused column, for the user to judge."""
    layout, kinds = selection.layout, selection.statuses.kinds
    unused = [each for each in layout.undecided if not meaning_of(each.heading)]
    # A password that several people share is among the things that are of something else.
    columns = [each for each in unused if kinds[each] is not Kind.OF_SOMETHING_ELSE]
    if not (columns and layout.fields.get(EMAIL)):
        return
    address = layout.fields[EMAIL][0]
    one_row_each = list({each.text(address).casefold(): each for each in selection.people}.values())
    values = selection.values
    if len(one_row_each) < len(selection.people):
        values = values_by_column(columns, one_row_each)
    for column in columns:
        shared = {
            value: rows for value, rows in values[column].items() if rows > 1 and _is_worth_showing(value)
        }
        if shared:
            listed = with_counts(Counter(shared), _VALUES_SHOWN)
            yield f'Ignored:       "{layout.name_for(column)}" has {listed}.'


def _is_worth_showing(value: str) -> bool:
    return 0 < len(value) <= _LONGEST_VALUE and "@" not in value and not is_written_as_a_date(value)
