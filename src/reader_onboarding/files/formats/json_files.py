"""JSON and JSON Lines: messages, another system's objects, or the output of `readers dlq list --json`."""

import json
import re
from collections.abc import Generator, Iterator
from typing import Any, NamedTuple

from reader_onboarding.files.cells import is_address, trim
from reader_onboarding.files.errors import BadFile
from reader_onboarding.files.formats import json_lists, limits
from reader_onboarding.files.formats.delimited import Lines
from reader_onboarding.files.formats.extents import look_around_list
from reader_onboarding.files.formats.table import Column, FileRecord, Table
from reader_onboarding.files.options import ReadOptions
from reader_onboarding.messages.envelopes import Unreadable, unwrap
from reader_onboarding.messages.headings import EMAIL, GROUPS, meaning_of

# Of a person's list of objects, such as their addresses, this many can give a field.
FIRST_OBJECTS = 3

_SPACE = re.compile(r"\s*")
# An object that ends on the line where it starts, or a second object at the start of a line.
_ONE_A_LINE = re.compile(r"\s*\{[^\r\n]*(?:\}[ \t]*[\r\n]|[\r\n]+\{)")
_DECODER = json.JSONDecoder(parse_int=str)


class JsonObject(NamedTuple):
    """One person's JSON, without its envelopes."""

    line: int
    # None if there is a problem.
    data: dict[str, Any] | None
    problem: str | None = None
    # In the output of `readers dlq list --json`: the dead letter's message ID.
    letter_id: str | None = None


class JsonReader:
    def __init__(self, text: str, source: str, named_list: str | None, options: ReadOptions) -> None:
        limits.require_few_cells(text, ",")
        self._text = text
        self._named_list = named_list
        self._options = options
        self._table = Table(source)
        self._columns: dict[str, Column] = {}

    def objects(self) -> list[JsonObject]:
        """Returns the objects as they are, with no columns made of their keys."""
        return [_parsed(line, element) for line, element in self._elements()]

    def read(self) -> Table:
        table, without_a_person = self._table, 0
        for line, element in self._elements():
            table.records.append(self._record(line, element))
            is_empty = ":" not in element and "@" not in element
            if is_empty or table.records[-1].problem:
                without_a_person += 1
                if without_a_person > limits.MAX_WITHOUT_A_PERSON:
                    raise limits.too_many_without_a_person(line)
        table.columns = list(self._columns.values())
        table.extent.rows += len(table.records)
        if table.records and (table.records[-1].problem or "").startswith("is not JSON"):
            table.extent.signs.append(f"line {table.records[-1].line}: is cut short")
        return table

    def _record(self, line: int, text: str) -> FileRecord:
        parsed = _parsed(line, text)
        if not parsed.data:
            return FileRecord(line, {Column(""): text}, parsed.problem or "is empty")
        json_lists.refuse_members(line, parsed.data, self._options)
        cells = {}
        for key, value in _flat(parsed.data, ""):
            if key not in self._columns:
                self._columns[key] = Column(key)
            value = trim(value) if isinstance(value, str) else value
            if value not in (None, "", []):
                cells[self._columns[key]] = value
        return FileRecord(line, cells)

    def _elements(self) -> Iterator[tuple[int, str]]:
        """Yields each person's JSON with its line. An array is taken apart one element at a time."""
        text = self._text
        if _ONE_A_LINE.match(text) and not _is_one_value(text) and not self._named_list:
            lines = Lines(text)
            yield from ((lines.count, line) for line in lines if not line.isspace())
            return
        line, counted_to = 1, 0
        try:
            for start, end in self._spans():
                line, counted_to = line + text.count("\n", counted_to, start), start
                yield line, text[start:end]
        except json.JSONDecodeError as error:
            raise BadFile(f"line {error.lineno}, column {error.colno}: is not JSON ({error.msg}).") from None
        except RecursionError:
            raise BadFile(f"is nested too deeply, after line {line}.") from None

    def _spans(self) -> Iterator[tuple[int, int]]:
        """Yields where each person's JSON starts and ends."""
        text, page = self._text, 0
        position = _after_space(text, 0)
        if text.startswith("[", position) and self._named_list:
            # Each object of the array, such as a team, has that list.
            for page, (start, end) in enumerate(_array(text, position), 1):
                yield from self._spans_in(_DECODER.decode(text[start:end]), start, end, page)
            return
        if text.startswith("[", position):
            position = _after_space(text, (yield from _array(text, position)))
            if position < len(text):
                raise json.JSONDecodeError("More text after the end", text, position)
        while position < len(text):
            value, end = _DECODER.raw_decode(text, position)
            page += 1
            yield from self._spans_in(value, position, end, page)
            position = _after_space(text, end)

    def _spans_in(self, value: Any, start: int, end: int, page: int) -> Iterator[tuple[int, int]]:
        """Yields the people in an object's list, or else the object itself."""
        keys = json_lists.list_of_people(value, self._named_list)
        if not keys:
            yield start, end
            return
        if not self._named_list:
            names = [".".join(each) for each in (keys, *json_lists.lists_with_addresses(value))]
            self._table.lists += [each for each in dict.fromkeys(names) if each not in self._table.lists]
        look_around_list(value, keys, page, self._table, self._options)
        yield from _array(self._text, _start_of(keys, self._text, start))


def _flat(data: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """Yields nested keys as `profile.email` or `emails.0.value`, unless they are inside a field of ours."""
    for key, value in data.items():
        meaning = meaning_of(key)
        if isinstance(value, dict) and not (meaning and meaning.path[0] in ("access_scope", "metadata")):
            yield from _flat(value, f"{prefix}{key}.")
            if meaning and meaning.path == GROUPS:
                yield prefix + key, value
        elif pairs := json_lists.named_values(value):
            yield from _flat(pairs, f"{prefix}{key}.")
        elif _holds_objects(value) and not (meaning and meaning.path != EMAIL):
            numbered = {str(index): each for index, each in enumerate(value[:FIRST_OBJECTS])}
            yield from _flat(numbered, f"{prefix}{key}.")
            if "@" in (rest := json.dumps(value[FIRST_OBJECTS:], ensure_ascii=False)):
                yield f"{prefix}{key}.more", rest
        else:
            yield prefix + key, value


def _holds_objects(value: object) -> bool:
    return isinstance(value, list) and any(isinstance(each, dict) for each in value)


def _is_one_value(text: str) -> bool:
    try:
        _DECODER.decode(text)
    except (ValueError, RecursionError):
        return False
    return True


def _start_of(keys: json_lists.Keys, text: str, position: int) -> int:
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


def _parsed(line: int, text: str) -> JsonObject:
    try:
        if text.startswith('"') and is_address(address := json.loads(text)) and "{" not in address:
            return JsonObject(line, {"email": address})
        match data := unwrap(text):
            case {"message_id": str(letter_id), "message": message}:
                return JsonObject(line, unwrap(json.dumps(message)), letter_id=letter_id)
    except (Unreadable, json.JSONDecodeError) as error:
        return JsonObject(line, None, str(error))
    return JsonObject(line, data)
