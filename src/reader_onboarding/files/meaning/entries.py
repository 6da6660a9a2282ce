"""From the records of a table or of JSON to one message each."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from reader_onboarding.files.cells import address_and_name, every_address_in, listed_address, value_of
from reader_onboarding.files.entries import (
    BadFile,
    Column,
    Entry,
    FileRecord,
    NoRows,
    ReadOptions,
    Row,
    option,
)
from reader_onboarding.files.formats.extents import look_around_table
from reader_onboarding.files.formats.rows import FileTable
from reader_onboarding.files.judging import inactive, leavers
from reader_onboarding.files.judging.census import Census
from reader_onboarding.files.judging.disagreements import Disagreements
from reader_onboarding.files.judging.later_stops import later_stops
from reader_onboarding.files.meaning import full_names
from reader_onboarding.files.meaning.filters import values_by_column, with_counts
from reader_onboarding.files.meaning.group_map import GroupMap
from reader_onboarding.files.meaning.layouts import Layout, matters
from reader_onboarding.files.meaning.selection import select
from reader_onboarding.messages.headings import (
    EMAIL,
    FIRST,
    GROUPS,
    LAST,
    NAME,
    Path,
    meaning_of,
    names_a_third_party,
)
from reader_onboarding.messages.parsing import Problem, action_of
from reader_onboarding.phrases import some

FEW_VALUES = 5
_NOTHING_TO_MAP = 'has no column of groups for --map. Name one with --column "groups=HEADING".'


def table_entries(rows: Iterator[Row], options: ReadOptions, text: str | None = None) -> Iterator[Entry]:
    """Returns an entry for each row. `text` is the whole file, unless that is a workbook."""
    table = FileTable(rows, options, partial(matters, options=options))
    if options.census:
        look_around_table(table, options.census, text)
    if table.notes_with_addresses and options.for_removal and not options.force:
        raise BadFile(leavers.below_the_table([str(line) for line in table.notes_with_addresses]))
    yield from entries_of(table.records, Layout(table.columns, table.header_line, options), options)


def entries_of(records: list[FileRecord], layout: Layout, options: ReadOptions) -> Iterator[Entry]:
    """Empties `records`. Ambiguities are raised after the last entry, so that one run shows every problem."""
    if layout.ambiguities:
        raise BadFile(*layout.ambiguities)
    if not records:
        raise NoRows("has no readers in it.")
    selection = select(records, layout, options)
    _find_fields([each for each in records if not each.problem] or records, layout, options)
    _tell_columns(layout, options)
    if options.census:
        Disagreements(selection, layout, options.census, options.today).find(records)
    if options.for_removal:
        _tell_ignored_values(records, layout, options)
        layout.ambiguities += leavers.ambiguities(records, selection.left_out, layout, options)
    elif not options.for_restore:
        layout.ambiguities += inactive.ambiguities(records, selection.periods, layout, options)
        inactive.warn_of_last_days(records, layout, options)
        if options.maps and not layout.fields.get(GROUPS):
            raise BadFile(*layout.ambiguities, _NOTHING_TO_MAP)
    if options.census:
        selection.tell(options.census, layout)
        options.census.later_stops += later_stops(records, layout, options)
    del selection
    yield from _drained(records, layout, options)
    if layout.ambiguities:
        raise BadFile(*layout.ambiguities)


def _drained(records: list[FileRecord], layout: Layout, options: ReadOptions) -> Iterator[Entry]:
    """Yields an entry for each record, and lets go of that record."""
    headings = {
        layout.name_is if path == NAME else path: " + ".join(each.heading for each in columns)
        for path, columns in (layout.fields | layout.dates).items()
    }
    group_map = GroupMap(options.maps, options.named_groups)
    records.reverse()
    while records:
        record = records.pop()
        if not (layout.fields.get(EMAIL) or record.problem):
            continue
        earlier = len(group_map.other_values)
        entry = _entry(record, layout, headings, group_map, options)
        if census := options.census:
            entry = _with_addresses(entry, record, layout, census)
            for value in group_map.other_values[earlier:]:
                census.unmapped_values |= dict.fromkeys(layout.own_addresses(record), value)
        yield entry
    if options.census:
        options.census.matched_values |= group_map.matched
    if others := Counter(group_map.other_values):
        options.notice(f"Not named:     --map '*' stood for {with_counts(others, most=100)}.")


def _find_fields(records: list[FileRecord], layout: Layout, options: ReadOptions) -> None:
    if options.for_removal:
        layout.find_fields_for_removing(records)
    elif options.for_restore:
        layout.find_fields_for_restoring(records)
    else:
        layout.find_fields_for_sending(records)


def _with_addresses(entry: Entry, record: FileRecord, layout: Layout, census: Census) -> Entry:
    addresses: set[str] = set()
    for column, cell in record.cells.items():
        found = every_address_in(cell)
        if not found or layout.is_ignored(column):
            continue
        # In a row that slipped, any column may have the person's own address.
        may_be_theirs = record.problem or column in layout.fields.get(EMAIL, ())
        if may_be_theirs or not names_a_third_party(column.heading):
            addresses |= found
            census.mention(found, layout.place(column, record.line).removesuffix(":"))
    return replace(entry, addresses=frozenset(addresses))


def _tell_columns(layout: Layout, options: ReadOptions) -> None:
    if ignored := [f'"{each.heading}"' for each in layout.unused if each.heading]:
        options.notice(f"Ignoring the columns {some(ignored, most=60)}.")
    for column in sorted(each for each in layout.used if each.hidden):
        way = option("ignore-column", layout.name_for(column))
        options.notice(
            f'The column "{column.heading}" is hidden, and is read like the others. {way} leaves it out.'
        )


def _tell_ignored_values(records: list[FileRecord], layout: Layout, options: ReadOptions) -> None:
    """Shows the columns in which a few rows differ, as a note such as "do not remove" stops nothing."""
    for column, values in values_by_column(layout.unused, records).items():
        meaning = meaning_of(column.heading)
        if meaning and meaning.path in (EMAIL, FIRST, LAST, NAME):
            continue
        if len(values) > 1 and (len(values) <= FEW_VALUES or "" in values):
            options.notice(f'Ignored:       "{layout.name_for(column)}" has {with_counts(values)}.')


def _entry(
    record: FileRecord, layout: Layout, headings: dict[Path, str], group_map: GroupMap, options: ReadOptions
) -> Entry:
    if record.problem:
        return Entry(record.line, None, (Problem((), record.problem),))
    data: dict[str, Any] = {}
    problems = [
        Problem((each.heading,), text) for each, text in layout.misspelt.items() if each in record.cells
    ]
    if record.bad_date:
        problems.append(record.bad_date)
    for path, columns in layout.fields.items():
        try:
            if path == EMAIL and layout.is_our_own_list and columns[0] in record.cells:
                data[str(EMAIL[0])] = listed_address(record.cells[columns[0]])
            elif path != NAME and (value := _value(path, columns, record, group_map)) is not None:
                parent = data.setdefault(str(path[0]), {}) if len(path) == 2 else data
                parent[str(path[-1])] = value
        except ValueError as error:
            problems.append(Problem(path, str(error)))
    if action_of(data).onboards and not options.for_removal:
        try:
            _complete_names(data, record, layout)
        except ValueError as error:
            problems.append(Problem(layout.name_is if layout.name_is in headings else EMAIL, str(error)))
        if options.groups and isinstance(own := data.get(str(GROUPS[0]), []), list):
            data[str(GROUPS[0])] = [*own, *options.groups]
        if options.sso:
            data["is_sso_user"] = True
    if options.for_restore:
        # The removal read only the address, so no other cell may keep someone from coming back.
        problems = [each for each in problems if each.path == EMAIL and str(EMAIL[0]) not in data]
    return Entry(
        record.line, data, tuple(problems), headings, record.letter_id, unclear_date=record.unclear_date
    )


def _value(path: Path, columns: list[Column], record: FileRecord, group_map: GroupMap) -> Any:
    """Returns a field's value: groups from all their columns, all else from the first that has one."""
    cells = [record.cells[column] for column in columns if column in record.cells]
    if path == GROUPS and len(cells) == 1:
        return group_map.groups_in(cells[0])
    if path == GROUPS and cells:
        groups = []
        for cell in cells:
            value = group_map.groups_in(cell)
            groups += value if isinstance(value, list) else [value]
        return groups
    for cell in cells:
        if (value := value_of(path, cell)) is not None:
            return value
    return None


def _complete_names(data: dict[str, Any], record: FileRecord, layout: Layout) -> None:
    """Fills in a missing first or last name from the row's full name."""
    first, last = data.get("first_name"), data.get("last_name")
    if first and last:
        return
    full = _full_name(record, layout)
    if not full:
        return
    known = first or last
    rest = full_names.remainder(full, str(known)) if known else None
    if layout.name_is != NAME:
        # The column is the first or the last name, but a row may have the full name in it all the same.
        data[str(layout.name_is[0])] = rest or full
    elif rest:
        data["last_name" if first else "first_name"] = rest
    elif not known:
        data["first_name"], data["last_name"] = full_names.split(full)


def _full_name(record: FileRecord, layout: Layout) -> str | None:
    """Returns the name in the row's name columns, or else the one in `Ada <ada@example.com>`."""
    cells = [record.cells[each] for each in layout.fields.get(NAME, ()) if each in record.cells]
    if not cells:
        addresses = [record.cells[each] for each in layout.fields.get(EMAIL, ()) if each in record.cells]
        cells = [address_and_name(str(each))[1] for each in addresses[:1]]
    one_word = None
    for cell in cells:
        name = value_of(NAME, cell) if isinstance(cell, str) and "@" not in cell else None
        if not name or full_names.is_handle(name):
            continue
        # Beside a name of several words, a single word is a handle or a nickname.
        if " " in name or NAME in layout.given:
            return str(name)
        one_word = one_word or name
    return one_word
