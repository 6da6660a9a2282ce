"""Gives each field its columns, by their headings and values. What stays open is an ambiguity."""

import re
from collections import Counter

from reader_onboarding.files.cells import Leftover, is_address, value_of
from reader_onboarding.files.formats.table import Column, FileRecord
from reader_onboarding.files.meaning import full_names
from reader_onboarding.files.meaning.filters import filled_columns, values_in
from reader_onboarding.files.meaning.layouts import Layout
from reader_onboarding.files.options import option
from reader_onboarding.messages import headings
from reader_onboarding.messages.headings import EMAIL, FIRST, GROUPS, LAST, NAME, Path, field_name
from reader_onboarding.messages.models import SCOPE_LISTS
from reader_onboarding.phrases import some

# Other products use these fields' headings for things of their own, as Outlook does "Categories".
OFTEN_SOMETHING_ELSE = ("access_scope", "is_sso_user", "metadata")
_LEVEL: Path = ("access_scope", "access_level")


def find_fields_for_sending(layout: Layout, records: list[FileRecord]) -> None:
    """Gives each field its columns, and notes the ambiguities that remain."""
    filled = filled_columns(records)
    for path, columns in layout.candidates(filled).items():
        layout.fields[path] = columns
        if path != NAME and _differ(columns, records):
            _ask_which(layout, path, columns)
    _place_the_name(layout)
    if example := _too_long_for_half_a_name(layout, records):
        _ask_if_it_is_a_name(layout, example)
    _refuse_overlaps(layout)
    _drop_what_means_something_else(layout, records)
    _ask_about_a_bare_level(layout, records)
    misspelt = [
        (each, meant)
        for each in layout.undecided
        if each in filled and (meant := layout.field_meant_by(each))
    ]
    for column, path in misspelt:
        _ask_about_near_miss(layout, column, path)
    _take_actions(layout, [each for each in layout.undecided if _is_action(each) and each in filled])
    has_asked = any(path == EMAIL and column.number for column, path in misspelt)
    if not layout.fields.get(EMAIL) and not has_asked:
        _ask_for_the_address(layout, records)


def find_fields_for_removing(layout: Layout, records: list[FileRecord]) -> None:
    """Finds only the address and the time."""
    filled = filled_columns(records)
    candidates = layout.candidates(filled)
    layout.fields = {
        path: each for path, each in layout.fields.items() if path in (EMAIL, headings.OCCURRED_AT)
    }
    if addresses := candidates.get(EMAIL):
        # The ambiguities about a removal cover every column with other addresses.
        layout.fields[EMAIL] = addresses[:1] if _differ(addresses, records) else addresses
    if times := candidates.get(headings.OCCURRED_AT):
        layout.fields[headings.OCCURRED_AT] = times
        if _differ(times, records):
            _ask_which(layout, headings.OCCURRED_AT, times)
    for column in layout.undecided:
        if column in filled and layout.field_meant_by(column) == headings.OCCURRED_AT:
            _ask_about_near_miss(layout, column, headings.OCCURRED_AT)
    if not layout.fields.get(EMAIL):
        _ask_for_the_address(layout, records, to_remove=True)


def find_fields_for_restoring(layout: Layout, records: list[FileRecord]) -> None:
    """Finds the address, and each other field that is clear. It must read whatever a removal read."""
    layout.ignored.update(filter(_says_access, layout.columns))
    for path, columns in layout.candidates(filled_columns(records)).items():
        if path == NAME or not _differ(columns, records):
            layout.fields[path] = columns
        elif path == EMAIL:
            layout.fields[path] = columns
            _ask_which(layout, path, columns)
    _place_the_name(layout)
    if _too_long_for_half_a_name(layout, records):
        del layout.fields[NAME]
    for path in _overlaps(layout):
        del layout.fields[path]
    if not layout.fields.get(EMAIL):
        _ask_for_the_address(layout, records)


def _ask_which(layout: Layout, path: Path, columns: list[Column]) -> None:
    """Notes an ambiguity about columns that have different values for one field."""
    choices = [option("column", f"{field_name(path)}={layout.name_for(each)}") for each in columns]
    what = "could be the address, as could" if path == EMAIL else "gives the same field as"
    way = f"Pass {' or '.join(choices)}."
    if path == GROUPS:
        way = f"To use all, pass {' '.join(choices)}. Or choose one."
    layout.ambiguities.append(f'{layout.place(columns[1])} {what} "{columns[0].heading}". {way}')


def _take_actions(layout: Layout, keys: list[Column]) -> None:
    """Reads the key `action`. As it can delete someone, the file must hold nothing but messages."""
    foreign = [
        each
        for each in layout.undecided
        if each not in (*keys, *layout.misspelt) and not headings.meaning_of(each.heading)
    ]
    if keys and foreign:
        obey = " ".join(option("ignore-column", each.heading) for each in foreign)
        layout.ambiguities.append(
            f"{layout.place(keys[0])} may say what to do with each person."
            f" If so, pass {obey}. If not, pass {option('ignore-column', keys[0].heading)}."
        )
    elif keys:
        layout.fields[headings.ACTION] = keys


def _place_the_name(layout: Layout) -> None:
    """Takes a column "Name" for the first name beside a surname, and for the last beside a first name."""
    columns = layout.fields.get(NAME, [])
    if NAME in layout.given or not columns:
        return
    columns.sort(key=lambda each: not headings.is_a_persons_name(each.heading))
    if not all(headings.is_either_name(each.heading) for each in columns):
        return
    lacking = [path for path in (FIRST, LAST) if not layout.fields.get(path)]
    if not lacking:
        del layout.fields[NAME]
    elif len(lacking) == 1:
        layout.name_is = lacking[0]


def _too_long_for_half_a_name(layout: Layout, records: list[FileRecord]) -> str | None:
    """Returns an example if "Name" was taken for half of a name, and most values are companies' names."""
    if layout.name_is == NAME:
        return None
    column = layout.fields[NAME][0]
    other_half = layout.fields[FIRST if layout.name_is == LAST else LAST][0]
    # In German, French and Spanish, this heading is the usual one for half of a name.
    meaning = headings.meaning_of(other_half.heading)
    most_words = 1 if meaning and meaning.rank is headings.Rank.OURS else 2
    filled = [each for each in records if column in each.cells]
    too_long = []
    for record in filled:
        name, known = str(record.cells[column]), str(record.cells.get(other_half, ""))
        if known and full_names.remainder(name, known) is None and full_names.main_words(name) > most_words:
            too_long.append(name)
    return too_long[0] if 2 * len(too_long) > len(filled) else None


def _ask_if_it_is_a_name(layout: Layout, example: str) -> None:
    column = layout.fields[NAME][0]
    name = layout.name_for(column)
    layout.ambiguities.append(
        f'{layout.place(column)} may not be a person\'s name. It has "{example}".'
        f" If it is, pass {option('column', f'{field_name(layout.name_is)}={name}')}."
        f" If not, pass {option('ignore-column', name)}."
    )


def _overlaps(layout: Layout) -> list[Path]:
    """Returns the fields that are part of another field, which has a column too."""
    return [each for each in layout.fields if len(each) == 2 and layout.fields.get(each[:1])]


def _refuse_overlaps(layout: Layout) -> None:
    """Notes an ambiguity about a column such as `access_level` beside the whole `access_scope`."""
    for path in _overlaps(layout):
        part, whole = layout.fields.pop(path)[0], layout.fields[path[:1]][0]
        ways = " or ".join(option("ignore-column", layout.name_for(each)) for each in (part, whole))
        layout.ambiguities.append(
            f'{layout.place(part)} gives the same field as "{whole.heading}". Pass {ways}.'
        )


def _drop_what_means_something_else(layout: Layout, records: list[FileRecord]) -> None:
    """Notes an ambiguity about a column that is named like a field, but holds no valid value for it."""
    for path in list(layout.fields):
        if path[0] not in OFTEN_SOMETHING_ELSE or path in layout.given:
            continue
        column = layout.fields[path][0]
        if problem := _why_none_is_valid(layout, path, column, records):
            del layout.fields[path]
            layout.ignored.add(column)
            way = option("ignore-column", layout.name_for(column))
            layout.ambiguities.append(
                f"{problem} No value in it is valid. If it means something else, pass {way}."
            )


def _ask_about_a_bare_level(layout: Layout, records: list[FileRecord]) -> None:
    """Notes an ambiguity about a level with no list. Another system's 3 would open the whole project."""
    columns = [
        each
        for each in layout.fields.get(_LEVEL, ())
        if not headings.fold(each.heading).startswith("accessscope")
    ]
    if not columns or _LEVEL in layout.given:
        return
    lists = [each for name in SCOPE_LISTS for each in layout.fields.get(("access_scope", name), ())]
    bare_rows = [each for each in records if each.cells.keys().isdisjoint(lists)]
    for column in columns:
        if levels := [each for each in values_in(column, bare_rows) if _is_a_level_above_0(each)]:
            name = layout.name_for(column)
            layout.ambiguities.append(
                f"{layout.place(column)} has {some(levels)}, which would give access beyond any group."
                f" If these are Document360's levels, where 3 is the whole project, pass"
                f" {option('column', f'access_level={name}')}. If not, pass {option('ignore-column', name)}."
            )


def _is_a_level_above_0(cell: str) -> bool:
    try:
        return bool(value_of(_LEVEL, cell))
    except ValueError:
        return False


def _why_none_is_valid(layout: Layout, path: Path, column: Column, records: list[FileRecord]) -> str | None:
    """Returns the problem of the first value, or None if any value is valid."""
    first = None
    for record in records:
        if column not in record.cells:
            continue
        try:
            value_of(path, record.cells[column])
        except Leftover:
            continue
        except ValueError as error:
            first = first or f"{layout.place(column, record.line)} {error}."
        else:
            return None
    return first


def _ask_about_near_miss(layout: Layout, column: Column, path: Path) -> None:
    others = layout.fields.get(path, [])
    use = " ".join(
        option("column", f"{field_name(path)}={layout.name_for(each)}") for each in [*others, column]
    )
    if path != EMAIL or others:
        use += f", or {option('ignore-column', layout.name_for(column))}"
    advice = f'Did you mean "{field_name(path)}"? Pass {use}.'
    if column.number:
        layout.ambiguities.append(f"{layout.place(column)} is not a known column. {advice}")
    else:
        layout.misspelt[column] = f"is not a known key. {advice}"


def _ask_for_the_address(layout: Layout, records: list[FileRecord], *, to_remove: bool = False) -> None:
    if not layout.columns:
        # Each record has a problem of its own, which says more.
        return
    holders = dict.fromkeys(
        column for record in records[:100] for column, cell in record.cells.items() if is_address(str(cell))
    )
    candidates = [each for each in holders if not headings.names_a_manager_or_relative(each.heading)]
    if not holders:
        advice = "No column has addresses."
    elif not candidates:
        advice = "Its addresses seem to be other people's, such as managers'. Export the people's own."
    elif _are_people_under_ids(candidates, records):
        advice = (
            f'It seems to have each person under a key of their own, as in "{candidates[0].heading}".'
            " Export them as a list: `jq '[.[]]'` makes one of such an object."
        )
    elif to_remove:
        names = some(f'"{layout.name_for(each)}"' for each in candidates)
        advice = (
            f"There are addresses in {names}."
            ' If they are those of the people to remove, pass --column "email=HEADING".'
        )
    else:
        ways = " or ".join(option("column", f"email={layout.name_for(each)}") for each in candidates)
        advice = f"Pass {ways}."
    layout.ambiguities.append(f"has no header with an email column. {advice}")


def _is_action(column: Column) -> bool:
    return not column.number and headings.fold(column.heading) == headings.ACTION[0]


def _says_access(column: Column) -> bool:
    meaning = headings.meaning_of(column.heading)
    path = meaning.path if meaning else headings.near_miss(column.heading)
    return _is_action(column) or bool(path and path[0] in headings.NOT_READ_FOR_A_RESTORE)


def _differ(columns: list[Column], records: list[FileRecord]) -> bool:
    """Says whether any row has different values in these columns."""
    if len(columns) == 1:
        return False
    values = ({str(each.cells[one]).casefold() for one in columns if one in each.cells} for each in records)
    return any(len(each) > 1 for each in values)


def _are_people_under_ids(keys: list[Column], records: list[FileRecord]) -> bool:
    """Says whether JSON keys such as `204.email` and `377.email` are one field of several people."""
    if len(keys) < 2 or any(each.number for each in keys):
        return False
    if any(sum(key in each.cells for each in records[:100]) > 1 for key in keys):
        return False
    last_parts = Counter(each.heading.rpartition(".")[2] for each in keys)
    return max(last_parts.values()) > 1 or all(re.search(r"\d", each) for each in last_parts)
