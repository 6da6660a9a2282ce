"""xlsx, xls, xlsb and ods, as the cells look in a spreadsheet program."""

import io
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator
from xml.parsers.expat import ExpatError

from reader_onboarding.cli.files.cells import is_address
from reader_onboarding.cli.files.entries import BadFile, ReadOptions, Row, option
from reader_onboarding.cli.files.headings import known_columns
from reader_onboarding.cli.files.sheet_cells import Sheet, Unread, read_sheets
from reader_onboarding.cli.files.sheet_xml import SheetFacts, sheet_facts
from reader_onboarding.cli.files.tables import HEADER_WITHIN, HiddenHeading

MAX_UNPACKED_BYTES = 256 * 1024 * 1024
# calamine takes 32 bytes for each cell of the rectangle that the values span, empty or not.
MAX_CELLS = 10_000_000

_UNREADABLE = "is not a readable .xlsx, .xls, .xlsb or .ods workbook. Open it and save it again, or as CSV."
_FAR_OFF = "Delete any stray cell far from the table, or choose another sheet with --sheet."


def workbook_rows(data: bytes, options: ReadOptions) -> Iterator[Row]:
    facts = _facts(data, options) if data.startswith(b"PK") else {}
    for name, each in facts.items():
        if each.last_row * each.last_column > MAX_CELLS:
            extent = f"{each.last_row:,} rows and {each.last_column:,} columns"
            raise BadFile(f'has values across {extent} in the sheet "{name}", which is too large. {_FAR_OFF}')
    try:
        sheet = _choose_sheet(read_sheets(data, options.sheet), options)
    except Unread as problem:
        if "password" in str(problem).lower():
            raise BadFile("has a password. Save it without one.") from None
        raise BadFile(
            _UNREADABLE if str(problem) else f"has a sheet that is too large to read. {_FAR_OFF}"
        ) from None
    if sheet.name not in facts:
        options.notice(
            "In this format, hidden rows and columns are read, and a cell with an error reads as empty."
        )
    elif hidden := facts[sheet.name].hidden_rows:
        options.notice(f"Rows that are hidden or filtered out ({hidden:,}) are read like the others.")
    return _as_displayed(sheet, facts.get(sheet.name) or SheetFacts(False))


def _facts(data: bytes, options: ReadOptions) -> dict[str, SheetFacts]:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise BadFile(
                f"unpacks to more than {MAX_UNPACKED_BYTES >> 20} MiB. Split it, or save it as CSV."
            )
        names = archive.namelist()
        packed = [name for name in names if name.lower().endswith((".csv", ".xlsx", ".json"))]
        if packed and not any(name.endswith(".xml") for name in names):
            raise BadFile(f'is a zip archive. Unpack it, and send "{packed[0]}".')
        return sheet_facts(archive, options.sheet)
    except (zipfile.BadZipFile, zlib.error, ExpatError, EOFError, LookupError, ValueError, RuntimeError):
        raise BadFile(_UNREADABLE) from None


def _choose_sheet(sheets: list[Sheet], options: ReadOptions) -> Sheet:
    titles = ", ".join(f'"{sheet.name}"' for sheet in sheets)
    if not (read := [sheet for sheet in sheets if sheet.rows is not None]):
        lacking = f'no sheet "{options.sheet}"' if options.sheet else "no visible sheet"
        raise BadFile(f"has {lacking}. Its sheets are {titles}. Choose one with --sheet.")
    tops = [(sheet, [cells for _, cells in (sheet.rows or [])[:HEADER_WITHIN]]) for sheet in read]
    with_readers = [sheet for sheet, top in tops if any(map(known_columns, top))] or [
        sheet for sheet, top in tops if any(is_address(cell) for cells in top for cell in cells)
    ]
    if len(with_readers) > 1:
        ways = " or ".join(option("sheet", sheet.name) for sheet in with_readers)
        raise BadFile(f"has several sheets with an email column. Pass {ways}.")
    chosen = (with_readers or read)[0]
    if len(sheets) > 1 and not options.sheet:
        options.notice(f'Reading only the sheet "{chosen.name}", of {titles}.')
    return chosen


def _as_displayed(sheet: Sheet, facts: SheetFacts) -> Iterator[Row]:
    rows = dict(sheet.rows or ())
    (sheet.rows or []).clear()
    merges = defaultdict(list)
    for (top, column), (bottom, _) in sheet.merges:
        merges[top + 1].append((column + 1, bottom + 1))
    # For each column, the text of the merged cell that is open there, and its last row.
    merged: dict[int, tuple[str, int]] = {}
    previous = 0
    for count, number in enumerate(sorted(rows.keys() | facts.marks.keys())):
        cells = rows.pop(number, [])
        merged = {column: each for column, each in merged.items() if each[1] >= number}
        fills = {column: text for column, (text, _) in merged.items()} | facts.marks.get(number, {})
        for column, text in fills.items():
            cells += [""] * (column - len(cells))
            cells[column - 1] = text
        for column, last in merges.get(number, ()):
            merged[column] = "".join(cells[column - 1 : column]), last
        if count < HEADER_WITHIN:
            hidden = facts.hidden_columns
            cells = [
                HiddenHeading(cell) if any(at in each for each in hidden) else cell
                for at, cell in enumerate(cells, 1)
            ]
        if number > previous + 1:
            yield number - 1, []
        previous = number
        yield number, cells
