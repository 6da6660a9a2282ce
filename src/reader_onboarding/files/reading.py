"""Tells which format a file is, and holds it to the size limit."""

import hashlib
import re
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from reader_onboarding.errors import Exit, Stops
from reader_onboarding.files.entries import BadFile, BadOption, Entry, NoRows, ReadOptions
from reader_onboarding.files.formats.delimited import delimited_rows
from reader_onboarding.files.formats.encodings import Undecodable, decode
from reader_onboarding.files.formats.json_files import json_entries
from reader_onboarding.files.formats.limits import MAX_FILE_BYTES
from reader_onboarding.files.formats.workbooks import workbook_rows
from reader_onboarding.files.meaning.entries import table_entries

_MARKUP = re.compile(
    r"(?i)\s*(<(\?xml|!doctype|!--|(html|head|meta|body|table|div|style)[\s>])|MIME-Version:)"
)
_NO_TEXT = "is not a text file. The formats are CSV, TSV, xlsx, xls, xlsb, ods, JSON and JSON Lines."


def read_file(name: str, options: ReadOptions) -> Iterator[Entry]:
    try:
        data = _read(name)
        if options.census:
            options.census.digest = hashlib.sha256(data).hexdigest()[:32]
        if len(options.sheets) > 1:
            yield from _entries_of_each_sheet(name, data, options)
        else:
            yield from _whole_list(name, data, options)
    except BadFile as problem:
        source = "Standard input" if name == "-" else name
        causes = [f"{source} {each}" for each in problem.args]
        if isinstance(problem, NoRows) and options.allow_empty:
            options.notice(causes[0])
            return
        raise Stops(causes, Exit.USAGE if isinstance(problem, BadOption) else Exit.FAILED) from None


def source_name(name: str) -> str:
    return "standard input" if name == "-" else name


def _read(name: str) -> bytes:
    try:
        if name == "-":
            data = sys.stdin.buffer.read(MAX_FILE_BYTES + 1)
        else:
            with Path(name).open("rb") as file:
                data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise BadFile(f"cannot be read: {error.strerror}.") from None
    if len(data) > MAX_FILE_BYTES:
        raise BadFile(f"is larger than {MAX_FILE_BYTES >> 20} MiB. Split it, and send the parts one by one.")
    return data


def _entries_of_each_sheet(name: str, data: bytes, options: ReadOptions) -> Iterator[Entry]:
    """Reads each sheet by its own header. Only if all of them are empty is the file."""
    empty = 0
    for sheet in options.sheets:
        options.notice(f"Sheet:         {sheet}")
        try:
            for entry in _whole_list(name, data, replace(options, sheet=sheet)):
                yield replace(entry, sheet=sheet)
        except NoRows as problem:
            empty += 1
            options.notice(f"This sheet {problem}")
        except BadFile as problem:
            raise type(problem)(*(f'(sheet "{sheet}") {each}' for each in problem.args)) from None
    if empty == len(options.sheets):
        raise NoRows("has no readers in those sheets.")


def _whole_list(name: str, data: bytes, options: ReadOptions) -> Iterator[Entry]:
    sheet = f' (sheet "{options.sheet}")' if options.sheet else ""
    options = replace(options, source=source_name(name) + sheet)
    if options.census:
        options.census.begin(options.source)
    yield from _entries(data, Path(name).suffix.lower(), options)
    if options.census and (cause := options.census.why_incomplete()):
        raise BadFile(cause)


def _entries(data: bytes, suffix: str, options: ReadOptions) -> Iterator[Entry]:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return table_entries(workbook_rows(data, options), options)
    if data.startswith(b"%PDF"):
        raise BadFile("is a PDF. Export the list as CSV or xlsx.")
    text = _text(data, options.encoding)
    if not text.strip():
        raise NoRows("is empty.")
    if markup := _MARKUP.match(text):
        kind = "XML" if markup[0].endswith("?xml") and "<html" not in text[:1000].lower() else "a web page"
        raise BadFile(
            f"is {kind}, whatever its name says. Open it in a spreadsheet program, and save it as xlsx."
        )
    looks_like_json = text.lstrip().startswith(("[", "{")) and suffix not in (".csv", ".tsv")
    if looks_like_json or suffix in (".json", ".jsonl", ".ndjson"):
        return json_entries(text, options)
    if len(options.sheets) > 1:
        raise BadOption("is plain text, and has no sheets. Leave out --sheet.")
    return table_entries(delimited_rows(text), options, text)


def _text(data: bytes, code_page: str | None) -> str:
    try:
        text = decode(data, code_page)
    except LookupError:
        raise BadFile(f'cannot be read as "{code_page}": there is no such encoding.') from None
    except Undecodable as problem:
        if b"\0\0" in data:
            raise BadFile(_NO_TEXT) from None
        raise BadFile(
            f'{problem} Save the file as xlsx or "CSV UTF-8". Or, if you know its code page, name it:'
            " --encoding cp1252 is that of Excel in Western Europe and the Americas."
        ) from None
    if "\0" in text:
        raise BadFile(_NO_TEXT)
    return text
