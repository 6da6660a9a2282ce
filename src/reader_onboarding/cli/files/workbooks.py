"""xlsx, as the cells look in a spreadsheet program."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

import openpyxl
from openpyxl.utils.cell import coordinate_to_tuple

from reader_onboarding.cli.files.columns import HEADER_WITHIN, NOT_CALCULATED, Row, known_columns
from reader_onboarding.cli.files.entries import BadFile, ReadOptions

MAX_UNPACKED_BYTES = 256 * 1024 * 1024

# Streaming openpyxl shows none of these: the first two read as empty cells, the last as any other row.
_MERGED = re.compile(rb'<mergeCell ref="([A-Z]+\d+):([A-Z]+\d+)"')
_FORMULA_WITHOUT_VALUE = re.compile(
    rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)
_HIDDEN_ROW = re.compile(rb'<row [^>]*hidden="(?:1|true)"')


def workbook_rows(data: bytes, options: ReadOptions) -> Iterator[Row]:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise BadFile(
                f"unpacks to more than {MAX_UNPACKED_BYTES >> 20} MiB. Split it, or save it as CSV."
            )
        # About styles and extensions, which do not matter here.
        warnings.filterwarnings("ignore", module="openpyxl")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheet = _choose_sheet(book.worksheets, options)
        yield from _as_displayed(_rows(sheet), archive.read(sheet._worksheet_path), options)
    except BadFile:
        raise
    except Exception as error:  # A damaged workbook can fail in any part of the zip and XML readers.
        raise BadFile(f"is not a readable .xlsx workbook ({type(error).__name__}). Save it again.") from None


def _choose_sheet(sheets: list[Any], options: ReadOptions) -> Any:
    titles = ", ".join(f'"{sheet.title}"' for sheet in sheets)
    if options.sheet:
        if named := [sheet for sheet in sheets if sheet.title.casefold() == options.sheet.casefold()]:
            return named[0]
        raise BadFile(f'has no sheet "{options.sheet}". Its sheets are {titles}.')
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    with_readers = [
        sheet
        for sheet in visible
        if any(known_columns(cells) for _, cells in islice(_rows(sheet), HEADER_WITHIN))
    ]
    if len(with_readers) > 1:
        raise BadFile(f"has several sheets with an email column. Choose among {titles} with --sheet.")
    chosen = (with_readers or visible)[0]
    if len(sheets) > 1:
        options.notice(f'Reading only the sheet "{chosen.title}", of {titles}.')
    return chosen


def _rows(sheet: Any) -> Iterator[Row]:
    # Some writers state a size that is too small, and rows beyond it would be dropped.
    sheet.reset_dimensions()
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        yield number, [_text(value) for value in values]


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    # Excel stores the carriage return of a line break in this form.
    return "" if value is None else str(value).replace("_x000D_", "")


def _as_displayed(rows: Iterator[Row], xml: bytes, options: ReadOptions) -> Iterator[Row]:
    if hidden := len(_HIDDEN_ROW.findall(xml)):
        options.notice(f"Rows that are hidden or filtered out ({hidden:,}) are read like the others.")
    # For each row, what belongs in cells that read as empty.
    fills: dict[int, dict[int, str]] = {}
    for reference in _FORMULA_WITHOUT_VALUE.findall(xml):
        row, column = coordinate_to_tuple(reference.decode())
        fills.setdefault(row, {})[column] = NOT_CALCULATED
    merged_down_to: dict[int, dict[int, int]] = {}
    for first, last in _MERGED.findall(xml):
        row, column = coordinate_to_tuple(first.decode())
        merged_down_to.setdefault(row, {})[column] = coordinate_to_tuple(last.decode())[0]
    del xml

    for number, cells in rows:
        for column, text in fills.pop(number, {}).items():
            cells += [""] * (column - len(cells))
            cells[column - 1] = text
        for column, last_row in merged_down_to.pop(number, {}).items():
            if last_row > number and column <= len(cells):
                fills.setdefault(number + 1, {})[column] = cells[column - 1]
                merged_down_to.setdefault(number + 1, {})[column] = last_row
        yield number, cells
