"""xlsx, xls, xlsb and ods, as the cells look in a spreadsheet program."""

import io
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator
from xml.parsers.expat import ExpatError

from reader_onboarding.files.cells import addresses_in, is_address
from reader_onboarding.files.errors import BadFile
from reader_onboarding.files.formats.hidden_rows import hidden_rows
from reader_onboarding.files.formats.limits import MAX_CELLS
from reader_onboarding.files.formats.rows import HEADER_WITHIN, HiddenHeading, RowReader
from reader_onboarding.files.formats.sheet_cells import Sheet, Unread, read_sheets
from reader_onboarding.files.formats.sheet_xml import SheetFacts, sheet_facts
from reader_onboarding.files.formats.table import Mention, Row, Table
from reader_onboarding.files.options import ReadOptions
from reader_onboarding.messages.headings import known_columns
from reader_onboarding.phrases import counted

MAX_UNPACKED_BYTES = 256 * 1024 * 1024

_UNREADABLE = "is not a readable .xlsx, .xls, .xlsb or .ods workbook. Open it and save it again, or as CSV."
_FAR_OFF = "Delete any stray cell far from the table, or choose another sheet with --sheet."


def workbook_table(data: bytes, source: str, named_sheet: str | None, options: ReadOptions) -> Table:
    sheets, facts = _sheets_in(data, named_sheet)
    sheet = _choose_sheet(sheets, named_sheet)
    if sheet.rows:
        _require_few_cells(sheet.name, sheet.rows[-1][0], max(len(cells) for _, cells in sheet.rows))
    notices = []
    if len(sheets) > 1 and not named_sheet:
        notices.append(f'Reading only the sheet "{sheet.name}", of {_titles(sheets)}.')
    if sheet.name in facts:
        its_facts = facts[sheet.name]
        hidden = _lines_among(its_facts.hidden_rows, sheet)
    else:
        notices.append("In this format, hidden columns are read, and a cell with an error reads as empty.")
        its_facts, hidden = SheetFacts(False), _lines_among(hidden_rows(data, sheet.name), sheet)
    set_aside = {}
    if options.visible_rows:
        if hidden is None:
            raise BadFile("is in a format whose hidden rows cannot be told from the others. Save it as xlsx.")
        set_aside = {line: cells for line, cells in sheet.rows or () if line in hidden}
        notices.append(f"Leaving out {counted(len(set_aside), 'hidden row')}.")
    rows = (row for row in _as_displayed(sheet, its_facts) if row[0] not in set_aside)
    table = RowReader(source, options).read(rows)
    table.notices[:0] = notices
    table.hidden_lines, table.set_aside = hidden, list(set_aside.items())
    table.extent.rows += len(set_aside)
    others = [each for each in sheets if each is not sheet]
    table.lists = [sheet.name, *(each.name for each in others if _has_addresses(each))]
    table.mentions += _mentions_in(others)
    return table


def _sheets_in(data: bytes, named_sheet: str | None) -> tuple[list[Sheet], dict[str, SheetFacts]]:
    facts = _facts(data, named_sheet) if data.startswith(b"PK") else {}
    for name, each in facts.items():
        _require_few_cells(name, each.last_row, each.last_column)
    try:
        return read_sheets(data, named_sheet), facts
    except Unread as problem:
        if "password" in str(problem).lower():
            raise BadFile("has a password. Save it without one.") from None
        raise BadFile(
            _UNREADABLE if str(problem) else f"has a sheet that is too large to read. {_FAR_OFF}"
        ) from None


def _require_few_cells(sheet: str, rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        extent = f"{rows:,} rows and {columns:,} columns"
        raise BadFile(f'has values across {extent} in the sheet "{sheet}", which is too large. {_FAR_OFF}')


def _mentions_in(sheets: list[Sheet]) -> Iterator[Mention]:
    for sheet in sheets:
        for line, cells in sheet.rows or ():
            yield from (Mention(cell, f'sheet "{sheet.name}", line {line}') for cell in cells if "@" in cell)


def _lines_among(spans: list[range] | None, sheet: Sheet) -> set[int] | None:
    """Returns the lines in these spans, as far as the sheet has values."""
    if spans is None:
        return None
    last_row = sheet.rows[-1][0] if sheet.rows else 0
    return {number for span in spans for number in range(span.start, min(span.stop, last_row + 1))}


def _facts(data: bytes, named_sheet: str | None) -> dict[str, SheetFacts]:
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
        return sheet_facts(archive, named_sheet)
    except (zipfile.BadZipFile, zlib.error, ExpatError, EOFError, LookupError, ValueError, RuntimeError):
        raise BadFile(_UNREADABLE) from None


def _choose_sheet(sheets: list[Sheet], named_sheet: str | None) -> Sheet:
    read = [sheet for sheet in sheets if sheet.rows is not None and (named_sheet or sheet.is_visible)]
    if not read:
        lacking = f'no sheet "{named_sheet}"' if named_sheet else "no visible sheet"
        raise BadFile(f"has {lacking}. Its sheets are {_titles(sheets)}. Choose one with --sheet.")
    lists = list(filter(_has_a_header, read)) or list(filter(_starts_with_addresses, read)) or read
    with_people = list(filter(_has_addresses, lists))
    if len(with_people) > 1:
        raise BadFile(
            f"has addresses in several sheets: {_titles(with_people)}."
            ' Choose one with --sheet "NAME", or repeat that for several.'
        )
    return (with_people or lists)[0]


def _titles(sheets: list[Sheet]) -> str:
    return ", ".join(f'"{each.name}"' if each.is_visible else f'"{each.name}" (hidden)' for each in sheets)


def _has_a_header(sheet: Sheet) -> bool:
    return any(known_columns(cells) for _, cells in (sheet.rows or [])[:HEADER_WITHIN])


def _starts_with_addresses(sheet: Sheet) -> bool:
    return any(is_address(cell) for _, cells in (sheet.rows or [])[:HEADER_WITHIN] for cell in cells)


def _has_addresses(sheet: Sheet) -> bool:
    return any(addresses_in(cell) for _, cells in sheet.rows or () for cell in cells)


def _as_displayed(sheet: Sheet, facts: SheetFacts) -> Iterator[Row]:
    """Yields the rows with merged cells, errors and uncalculated formulas filled in."""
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
            while len(cells) < column:
                cells.append("")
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
            yield previous + 1, []
        previous = number
        yield number, cells
