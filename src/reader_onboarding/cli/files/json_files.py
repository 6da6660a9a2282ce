"""JSON and JSON Lines: messages, bare or in envelopes, or the output of `readers dlq list --json`."""

import json
import re
from collections.abc import Iterator

from reader_onboarding.cli.files.delimited import LINE
from reader_onboarding.cli.files.entries import BadFile, Entry
from reader_onboarding.messages.envelopes import Unreadable, unwrap
from reader_onboarding.messages.parsing import Problem

_SPACE = re.compile(r"\s*")
# An object that ends on the line where it starts, or a second object at the start of a line.
_ONE_A_LINE = re.compile(r"\s*\{[^\r\n]*(?:\}[ \t]*[\r\n]|[\r\n]+\{)")


def json_entries(text: str) -> Iterator[Entry]:
    if _ONE_A_LINE.match(text) and not _is_one_value(text):
        lines = enumerate((line[0] for line in LINE.finditer(text)), 1)
        return (_entry(number, line) for number, line in lines if line.strip())
    return _document(text)


def _is_one_value(text: str) -> bool:
    try:
        json.loads(text)
    except (ValueError, RecursionError):
        return False
    return True


def _document(text: str) -> Iterator[Entry]:
    """Takes an array apart one element at a time, to know each one's line and to hold only one in memory."""

    def after_space(position: int) -> int:
        return space.end() if (space := _SPACE.match(text, position)) else position

    decoder = json.JSONDecoder(parse_int=str)
    position, line, counted_to = after_space(0), 1, 0
    if in_array := text.startswith("[", position):
        position = after_space(position + 1)
    try:
        while not (text.startswith("]", position) if in_array else position == len(text)):
            _, end = decoder.raw_decode(text, position)
            line, counted_to = line + text.count("\n", counted_to, position), position
            yield _entry(line, text[position:end])
            position = after_space(end)
            if in_array and text.startswith(",", position):
                position = after_space(position + 1)
            elif in_array and not text.startswith("]", position):
                raise json.JSONDecodeError("Expecting ',' or ']'", text, position)
        if in_array and (position := after_space(position + 1)) < len(text):
            raise json.JSONDecodeError("More text after the end", text, position)
    except json.JSONDecodeError as error:
        raise BadFile(f"line {error.lineno}, column {error.colno}: is not JSON ({error.msg}).") from None
    except RecursionError:
        raise BadFile(f"is nested too deeply, after line {line}.") from None


def _entry(line: int, text: str) -> Entry:
    try:
        match data := unwrap(text):
            case {"message_id": str(letter_id), "message": message}:
                return Entry(line, unwrap(json.dumps(message)), letter_id=letter_id)
    except Unreadable as error:
        return Entry(line, None, (Problem((), str(error)),))
    return Entry(line, data)
