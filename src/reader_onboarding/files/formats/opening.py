"""Tells which format a file is, and holds it to the size limit."""

import re
import sys
from pathlib import Path

from reader_onboarding.files.errors import BadFile, BadOption, NoRows
from reader_onboarding.files.formats.delimited import delimited_rows
from reader_onboarding.files.formats.encodings import Undecodable, decode
from reader_onboarding.files.formats.json_files import JsonReader
from reader_onboarding.files.formats.limits import MAX_FILE_BYTES
from reader_onboarding.files.formats.rows import RowReader
from reader_onboarding.files.formats.table import Table
from reader_onboarding.files.formats.workbooks import workbook_table
from reader_onboarding.files.options import ReadOptions

_MARKUP = re.compile(
    r"(?i)\s*(<(\?xml|!doctype|!--|(html|head|meta|body|table|div|style)[\s>])|MIME-Version:)"
)
_NO_TEXT = "is not a text file. The formats are CSV, TSV, xlsx, xls, xlsb, ods, JSON and JSON Lines."


def bytes_of(name: str) -> bytes:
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


def table_in(data: bytes, source: str, suffix: str, sheet: str | None, options: ReadOptions) -> Table:
    """`sheet` is the sheet or the JSON list that --sheet names."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return workbook_table(data, source, sheet, options)
    if data.startswith(b"%PDF"):
        raise BadFile("is a PDF. Export the list as CSV or xlsx.")
    text = text_in(data, options.encoding)
    if not text.strip():
        raise NoRows("is empty.")
    if markup := _MARKUP.match(text):
        kind = "XML" if markup[0].endswith("?xml") and "<html" not in text[:1000].lower() else "a web page"
        raise BadFile(
            f"is {kind}, whatever its name says. Open it in a spreadsheet program, and save it as xlsx."
        )
    looks_like_json = text.lstrip().startswith(("[", "{")) and suffix not in (".csv", ".tsv")
    if looks_like_json or suffix in (".json", ".jsonl", ".ndjson"):
        return JsonReader(text, source, sheet, options).read()
    if len(options.sheets) > 1:
        raise BadOption("is plain text, and has no sheets. Leave out --sheet.")
    return RowReader(source, options).read(delimited_rows(text), text)


def text_in(data: bytes, code_page: str | None) -> str:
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
