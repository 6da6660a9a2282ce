"""xlsx, xls, xlsb and ods, as the cells look in a spreadsheet program."""

import io
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator
from xml.parsers.expat import ExpatError

from reader_onboarding.files.cells import addresses_in, every_address_in, is_address
from reader_onboarding.files.entries import BadFile, ReadOptions, Row, option
from reader_onboarding.files.formats.hidden_rows import hidden_rows
from reader_onboarding.files.formats.limits import MAX_CELLS
from reader_onboarding.files.formats.rows import HEADER_WITHIN, HiddenHeading
from reader_onboarding.files.formats.sheet_cells import Sheet, Unread, read_sheets
from reader_onboarding.files.formats.sheet_xml import SheetFacts, sheet_facts
from reader_onboarding.files.judging.census import Census
from reader_onboarding.messages.headings import known_columns
from reader_onboarding.phrases import counted

MAX_UNPACKED_BYTES = 256 * 1024 * 1024

_UNREADABLE = "is not a readable .xlsx, .xls, .xlsb or .ods workbook. Open it and save it again, or as CSV."
_FAR_OFF = "Delete any stray cell far from the table, or choose another sheet with --sheet."


def workbook_rows(data: bytes, options: ReadOptions) -> Iterator[Row]:
    facts = _facts(data, options) if data.startswith(b"PK") else {}
    for name, each in facts.items():
        _require_few_cells(name, each.last_row, each.last_column)
    try:
        sheets = read_sheets(data, options.sheet, hidden_too=options.for_removal or bool(options.census))
    except Unread as problem:
        if "password" in str(problem).lower():
            raise BadFile("has a password. Save it without one.") from None
        raise BadFile(
            _UNREADABLE if str(problem) else f"has a sheet that is too large to read. {_FAR_OFF}"
        ) from None
    sheet = _choose_sheet(sheets, options)
    if sheet.rows:
        _require_few_cells(sheet.name, sheet.rows[-1][0], max(len(cells) for _, cells in sheet.rows))
    if options.census:
        _note_other_sheets([each for each in sheets if each is not sheet], options.census)
    if sheet.name in facts:
        its_facts = facts[sheet.name]
        hidden: list[range] | None = its_facts.hidden_rows
    else:
        options.notice("In this format, hidden columns are read, and a cell with an error reads as empty.")
        its_facts, hidden = SheetFacts(False), hidden_rows(data, sheet.name)
    left_out = _rows_to_leave_out(sheet, hidden, options)
    return (row for row in _as_displayed(sheet, its_facts) if row[0] not in left_out)


def _require_few_cells(sheet: str, rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        extent = f"{rows:,} rows and {columns:,} columns"
        raise BadFile(f'has values across {extent} in the sheet "{sheet}", which is too large. {_FAR_OFF}')


def _note_other_sheets(sheets: list[Sheet], census: Census) -> None:
    for sheet in sheets:
        for line, cells in sheet.rows or ():
            for cell in cells:
                census.mention(every_address_in(cell), f'sheet "{sheet.name}", line {line}')


def _rows_to_leave_out(sheet: Sheet, hidden: list[range] | None, options: ReadOptions) -> set[int]:
    """Applies --visible-rows. Without it, hidden rows are read, or stop a removal."""
    must_ask = options.for_removal and not options.force
    if hidden is None:
        if options.visible_rows or must_ask:
            raise BadFile("is in a format whose hidden rows cannot be told from the others. Save it as xlsx.")
        options.notice("In this format, rows that are hidden or filtered out are read like the others.")
        return set()
    last_row = sheet.rows[-1][0] if sheet.rows else 0
    numbers = {number for span in hidden for number in range(span.start, min(span.stop, last_row + 1))}
    count = sum(number in numbers for number, _ in sheet.rows or ())
    if options.visible_rows:
        options.notice(f"Leaving out {counted(count, 'hidden row')}.")
        if options.census:
            options.census.extent.rows += count
            cells = (cell for number, cells in sheet.rows or () if number in numbers for cell in cells)
            options.census.with_a_row_left_out.update(*map(addresses_in, cells))
        return numbers
    if count and must_ask:
        raise BadFile(
            f'has rows that are hidden or filtered out ({count:,}) in the sheet "{sheet.name}".'
            " Pass --visible-rows to read only what the sheet shows, or --force to remove them too."
        )
    if count:
        options.notice(
            f"Rows that are hidden or filtered out ({count:,}) are read like the others."
            " --visible-rows leaves them out."
        )
    return set()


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
    read = [sheet for sheet in sheets if sheet.rows is not None]
    if options.for_removal and len(holders := list(filter(_has_addresses, read))) > 1:
        names = ", ".join(
            f'"{each.name}"' if each.is_visible else f'"{each.name}" (hidden)' for each in holders
        )
        raise BadFile(f'has addresses in several sheets: {names}. Choose one with --sheet "NAME".')
    if not options.sheet:
        read = [sheet for sheet in read if sheet.is_visible]
    if not read:
        lacking = f'no sheet "{options.sheet}"' if options.sheet else "no visible sheet"
        raise BadFile(f"has {lacking}. Its sheets are {titles}. Choose one with --sheet.")
    with_readers = list(filter(_has_a_header, read)) or list(filter(_starts_with_addresses, read))
    # A restore must read the sheet that the removal read.
    if options.for_removal or options.for_restore:
        holders = list(filter(_has_addresses, with_readers)) or list(filter(_has_addresses, read))
        with_readers = holders or with_readers[:1]
    if len(with_readers) > 1:
        ways = " or ".join(option("sheet", sheet.name) for sheet in with_readers)
        raise BadFile(f"has several sheets with an email column. Pass {ways}, or several of them.")
    chosen = (with_readers or read)[0]
    if len(sheets) > 1 and not options.sheet:
        options.notice(f'Reading only the sheet "{chosen.name}", of {titles}.')
    return chosen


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
