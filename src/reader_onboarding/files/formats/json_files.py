"""JSON and JSON Lines: messages, another system's objects, or the output of `readers dlq list --json`."""

import json
import re
from collections.abc import Generator, Iterator
from typing import Any

from reader_onboarding.files.cells import is_address, trim
from reader_onboarding.files.entries import BadFile, Column, Entry, FileRecord, NoRows, ReadOptions
from reader_onboarding.files.formats.delimited import Lines
from reader_onboarding.files.formats.extents import look_around_list
from reader_onboarding.files.formats.json_lists import Keys, list_of_people, named_values, refuse_members
from reader_onboarding.files.formats.limits import (
    MAX_WITHOUT_A_PERSON,
    require_few_cells,
    too_many_without_a_person,
)
from reader_onboarding.files.meaning.entries import entries_of
from reader_onboarding.files.meaning.layouts import Layout, matters
from reader_onboarding.messages.envelopes import Unreadable, unwrap
from reader_onboarding.messages.headings import EMAIL, GROUPS, meaning_of
from reader_onboarding.messages.parsing import Problem

# Of a person's list of objects, such as their addresses, this many can give a field.
FIRST_OBJECTS = 3

_SPACE = re.compile(r"\s*")
# An object that ends on the line where it starts, or a second object at the start of a line.
_ONE_A_LINE = re.compile(r"\s*\{[^\r\n]*(?:\}[ \t]*[\r\n]|[\r\n]+\{)")
_DECODER = json.JSONDecoder(parse_int=str)


def json_entries(text: str, options: ReadOptions | None = None) -> Iterator[Entry]:
    """Returns an entry for each person. Without options, every object must be a message as it is."""
    require_few_cells(text, ",")
    if not options or options.messages_only:
        return (_entry(line, element) for line, element in _elements(text, options))
    columns: dict[str, Column | None] = {}
    records, without_a_person = [], 0
    for line, element in _elements(text, options):
        records.append(_record(line, element, columns, options))
        is_empty = ":" not in element and "@" not in element
        if is_empty or records[-1].problem:
            without_a_person += 1
            if without_a_person > MAX_WITHOUT_A_PERSON:
                raise too_many_without_a_person(line)
    if options.census:
        options.census.extent.rows += len(records)
        if records and (records[-1].problem or "").startswith("is not JSON"):
            options.census.extent.signs.append(f"line {records[-1].line}: is cut short")
    if records and not columns:
        return (Entry(each.line, None, (Problem((), each.problem or "is empty"),)) for each in records)
    if not records:
        raise NoRows("has no readers in it.")
    return entries_of(records, Layout([Column(key) for key in columns], 0, options), options)


def _record(line: int, text: str, columns: dict[str, Column | None], options: ReadOptions) -> FileRecord:
    """Adds the keys that are new to `columns`, with None for one that does not matter."""
    entry = _entry(line, text)
    if entry.data is None:
        return FileRecord(line, {Column(""): text} if options.census else {}, entry.problems[0].text)
    refuse_members(line, entry.data, options)
    cells = {}
    for key, value in _flat(entry.data, "", None if options.census else FIRST_OBJECTS):
        if key not in columns:
            columns[key] = Column(key) if matters(Column(key), options) else None
        value = trim(value) if isinstance(value, str) else value
        may_mention_someone = (isinstance(value, str) or options.census) and "@" in str(value)
        if value not in (None, "", []) and (columns[key] or may_mention_someone):
            cells[columns[key] or Column(key)] = value
    return FileRecord(line, cells, None, entry.letter_id)


def _flat(data: dict[str, Any], prefix: str, most: int | None) -> Iterator[tuple[str, Any]]:
    """Yields nested keys as `profile.email` or `emails.0.value`, unless they are inside a field of ours.

    Of a list of objects it takes the first `most`.
    """
    for key, value in data.items():
        meaning = meaning_of(key)
        if isinstance(value, dict) and not (meaning and meaning.path[0] in ("access_scope", "metadata")):
            yield from _flat(value, f"{prefix}{key}.", most)
            if meaning and meaning.path == GROUPS:
                yield prefix + key, value
        elif pairs := named_values(value):
            yield from _flat(pairs, f"{prefix}{key}.", most)
        elif _holds_objects(value) and not (meaning and meaning.path != EMAIL):
            numbered = {str(index): each for index, each in enumerate(value[:most])}
            yield from _flat(numbered, f"{prefix}{key}.", most)
        else:
            yield prefix + key, value


def _holds_objects(value: object) -> bool:
    return isinstance(value, list) and any(isinstance(each, dict) for each in value)


def _elements(text: str, options: ReadOptions | None) -> Iterator[tuple[int, str]]:
    """Yields each person's JSON with its line. An array is taken apart one element at a time."""
    if _ONE_A_LINE.match(text) and not _is_one_value(text) and not (options and options.sheet):
        lines = Lines(text)
        yield from ((lines.count, line) for line in lines if not line.isspace())
        return
    line, counted_to = 1, 0
    try:
        for start, end in _spans(text, options):
            line, counted_to = line + text.count("\n", counted_to, start), start
            yield line, text[start:end]
    except json.JSONDecodeError as error:
        raise BadFile(f"line {error.lineno}, column {error.colno}: is not JSON ({error.msg}).") from None
    except RecursionError:
        raise BadFile(f"is nested too deeply, after line {line}.") from None


def _is_one_value(text: str) -> bool:
    try:
        _DECODER.decode(text)
    except (ValueError, RecursionError):
        return False
    return True


def _spans(text: str, options: ReadOptions | None) -> Iterator[tuple[int, int]]:
    """Yields where each person's JSON starts and ends."""
    position = _after_space(text, 0)
    if text.startswith("[", position):
        if options and options.sheet:
            yield from _spans_in_each(text, position, options)
            return
        position = _after_space(text, (yield from _array(text, position)))
        if position < len(text):
            raise json.JSONDecodeError("More text after the end", text, position)
    # The lists of people so far, if the file has several answers of an API.
    lists_seen: list[Keys] = []
    page = 0
    while position < len(text):
        value, end = _DECODER.raw_decode(text, position)
        if options and (keys := list_of_people(value, options, lists_seen)):
            page += 1
            look_around_list(value, keys, options, page)
            yield from _array(text, _start_of(keys, text, position))
        else:
            yield position, end
        position = _after_space(text, end)


def _spans_in_each(text: str, position: int, options: ReadOptions) -> Iterator[tuple[int, int]]:
    """Yields the people of an array of objects, such as teams, that each have the list of --sheet."""
    for page, (start, end) in enumerate(_array(text, position), 1):
        value = _DECODER.decode(text[start:end])
        if keys := list_of_people(value, options, []):
            look_around_list(value, keys, options, page)
            yield from _array(text, _start_of(keys, text, start))
        else:
            yield start, end


def _start_of(keys: Keys, text: str, position: int) -> int:
    for key in keys:
        position = _value_of_key(text, position, key)
    return position


def _array(text: str, position: int) -> Generator[tuple[int, int], None, int]:
    """Yields where each element of the array at `position` starts and ends. Returns where it ends."""
    position = _after_space(text, position + 1)
    while not text.startswith("]", position):
        _, end = _DECODER.raw_decode(text, position)
        yield position, end
        position = _after_space(text, end)
        if text.startswith(",", position):
            position = _after_space(text, position + 1)
        elif not text.startswith("]", position):
            raise json.JSONDecodeError("Expecting ',' or ']'", text, position)
    return position + 1


def _value_of_key(text: str, position: int, wanted: str) -> int:
    """Returns where that key's list or object starts, in the valid object at `position`."""
    while True:
        key, end = _DECODER.raw_decode(text, _after_space(text, position + 1))
        start = _after_space(text, _after_space(text, end) + 1)
        if key == wanted and text.startswith(("[", "{"), start):
            return start
        position = _after_space(text, _DECODER.raw_decode(text, start)[1])


def _after_space(text: str, position: int) -> int:
    return space.end() if (space := _SPACE.match(text, position)) else position


def _entry(line: int, text: str) -> Entry:
    try:
        if text.startswith('"') and is_address(address := json.loads(text)) and "{" not in address:
            return Entry(line, {"email": address})
        match data := unwrap(text):
            case {"message_id": str(letter_id), "message": message}:
                return Entry(line, unwrap(json.dumps(message)), letter_id=letter_id)
    except (Unreadable, json.JSONDecodeError) as error:
        return Entry(line, None, (Problem((), str(error)),))
    return Entry(line, data)
