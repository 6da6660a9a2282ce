"""From the rows of a table to records: its header, title and footer, and rows that slipped."""

import math
import re
from collections.abc import Iterator
from itertools import chain, compress, islice

from reader_onboarding.files.cells import addresses_in, is_address, trim
from reader_onboarding.files.errors import BadFile, NoRows
from reader_onboarding.files.formats.extents import extent_of_rows
from reader_onboarding.files.formats.limits import MAX_WITHOUT_A_PERSON, too_many_without_a_person
from reader_onboarding.files.formats.table import Column, FileRecord, Mention, Row, Table
from reader_onboarding.files.options import ReadOptions, option
from reader_onboarding.messages.headings import EMAIL, field_name, fold, known_columns, meaning_of
from reader_onboarding.phrases import some

# Leaves room for a title and notes above the header.
HEADER_WITHIN = 30
_REPEATS_REMEMBERED = 20_000

_TOTAL = re.compile(r"(?i)(grand |sub)?(totals?|summe|gesamt)\b|\(?\d+ (rows?|records?)\b")
# As in "Prepared by" and "Staying:".
_LABEL = re.compile(r"(:| by)$")
_BROKEN_ADDRESS = re.compile(r"@ | @|\bat\b.*\.\w+$")
_SLIPPED = "Is a separator not in quotes?"
_TOO_MANY_CELLS = f"has more cells than the header. {_SLIPPED}"


class HiddenHeading(str):
    """A cell of a workbook's hidden column. Only those near the top are marked."""


class _End:
    """Notices where the table ends, though more rows follow."""

    def __init__(self) -> None:
        self.is_passed = False
        # Some programs write a blank row before every row. None until the first row has shown it.
        self._is_double_spaced: bool | None = None

    def is_above(self, cells: list[str], after_a_gap: bool, width: int) -> bool:
        """Takes in the next row. Returns whether it has an address, and the table ended above it."""
        filled = list(filter(None, cells))
        has_address = any("@" in cell for cell in filled)
        if self._is_double_spaced is None:
            self._is_double_spaced = after_a_gap
        else:
            # In a plain list, an address after a blank line is like any other.
            is_plain = width == 1 and has_address and len(filled) == 1
            is_set_apart = after_a_gap and not self._is_double_spaced and not is_plain
            is_a_label = bool(_LABEL.search(filled[0]))
            if not after_a_gap:
                self._is_double_spaced = False
            if is_set_apart or is_a_label:
                self.is_passed = True
        return self.is_passed and has_address


class RowReader:
    def __init__(self, source: str, options: ReadOptions) -> None:
        self._table = Table(source)
        self._options = options
        # The title, the footer, and any other row that is one cell with no address.
        self._notes: list[Row] = []
        # The last row that became a record, and whether it has fewer cells than every row above it.
        self._last_row: Row = (0, [])
        self._last_row_is_short = False
        # The columns of the rows that are being read, which another header can change.
        self._current: list[Column] = []
        # For each of them, whether it has a heading, or an option names it by its number.
        self._is_named: list[bool] = []
        # The folded headings of every header so far.
        self._known_headings: set[str] = set()
        self._fewest_cells = 0
        self._spaced_header = False
        # Places in `records` of rows with more cells than the header, and whether any row has no more.
        self._too_long: list[int] = []
        self._any_fits = False
        self._first_copies: dict[str, str] = {}

    def read(self, rows: Iterator[Row], text: str | None = None) -> Table:
        """`text` is the whole file, unless that is a workbook."""
        table = self._table
        top = list(islice(rows, max([HEADER_WITHIN, *self._options.header_lines])))
        self._read(chain(self._below_header(top), rows))
        line, last_cells = self._last_row
        table.extent = extent_of_rows(len(table.records), self._notes, last_cells)
        table.mentions = [Mention(" ".join(cells), f"line {number}") for number, cells in self._notes]
        if text is None:
            return table
        if self._last_row_is_short:
            table.extent.signs.append(f"line {line}: is cut short")
        may_be_an_address = len(last_cells) == 1 or "@" in "".join(last_cells[-1:])
        if may_be_an_address and not text.endswith(("\n", "\r", '"')):
            table.open_end = Mention(last_cells[-1], f"line {line}")
        return table

    def _below_header(self, top: list[Row]) -> list[Row]:
        """Finds the header among the first rows, and returns the rows below it."""
        options = self._options
        filled = [(line, cells) for line, cells in top if any(map(trim, cells))]
        if not filled and len(top) < HEADER_WITHIN:
            raise NoRows("is empty.")
        first_person = next((line for line, cells in filled if any(map(is_address, cells))), None)
        if not options.header_lines and filled and self._has_no_header(filled, first_person):
            return self._without_header(top, filled)
        self._table.header_line = min(options.header_lines, default=0) or self._find_header(
            filled, first_person
        )
        header = next((cells for line, cells in filled if line == self._table.header_line), None)
        if header is None:
            raise BadFile(f"has no header on line {self._table.header_line}.")
        self._take_header(header)
        if above := [(line, cells) for line, cells in filled if line < self._table.header_line]:
            self._notes += above
            if not options.header_lines:
                self._refuse_people_above(above)
            self._table.notices.append(
                f"Ignoring what is above the header, on line {some(str(line) for line, _ in above)}."
            )
        return [row for row in top if row[0] > self._table.header_line]

    def _has_no_header(self, filled: list[Row], first_person: int | None) -> bool:
        if first_person != filled[0][0]:
            return False
        by_number = any(path == EMAIL and heading.isdecimal() for path, heading in self._options.columns)
        return by_number or not any(self._score(cells) for _, cells in filled)

    def _without_header(self, top: list[Row], filled: list[Row]) -> list[Row]:
        people = [[cell for cell in cells if trim(cell)] for _, cells in filled]
        cells = [cell for row in people for cell in row]
        # Over several lines, bare addresses side by side may be two columns, such as a person and a manager.
        are_recipients = len(filled) == 1 or all("<" in cell for cell in cells)
        if are_recipients and all(map(is_address, cells)) and not self._options.columns:
            top = [(line, [cell]) for line, row in top for cell in row if trim(cell)]
            people = [[cell] for cell in cells]
        width = max(len(cells) for _, cells in top)
        headings = [str(number) for number in range(1, width + 1)]
        place = next(index for index, cell in enumerate(filled[0][1]) if is_address(cell))
        if all(len(cells) == 1 for cells in people) and not self._options.columns:
            headings = [""] * width
            headings[min(place, width - 1)] = "email"
        elif not any(path == EMAIL for path, _ in self._options.columns):
            advice = _by_number(filled[0][1])
            raise BadFile(f"has no header with an email column. {advice}")
        self._take_header(headings)
        return top

    def _score(self, cells: list[str]) -> int:
        """Rates how much a row looks like the header."""
        given = {fold(heading) for _, heading in self._options.columns if not heading.isdecimal()}
        return known_columns(cells) + len(given.intersection(map(fold, cells)))

    def _find_header(self, filled: list[Row], first_person: int | None) -> int:
        scores = {line: score for line, cells in filled if (score := self._score(cells))}
        if scores:
            # A later row may be the better header, as under a title "Emails", until the data begins.
            data = (line for line, cells in filled if line > min(scores) and "@" in "".join(cells))
            data_begins = next(data, math.inf)
            return max((line for line in scores if line < data_begins), key=lambda line: scores[line])
        # With no heading that we know, the widest row above the first address will have to be mapped by hand.
        widths = {
            line: sum(map(bool, cells)) for line, cells in filled if first_person and line < first_person
        }
        if widths:
            return max(reversed(widths), key=lambda line: widths[line])
        raise BadFile(
            f"has no header with an email column, and no address in its first {HEADER_WITHIN} lines."
        )

    def _refuse_people_above(self, above: list[Row]) -> None:
        fields = [
            (meaning.path, each.number)
            for each in self._table.columns
            if (meaning := meaning_of(each.heading))
        ]
        places = [number - 1 for path, number in fields if path == EMAIL]
        if lines := [
            str(line)
            for line, cells in above
            if any(is_address("".join(cells[at : at + 1])) for at in places)
        ]:
            by_number = " ".join(option("column", f"{field_name(path)}={number}") for path, number in fields)
            raise BadFile(
                f"has people on line {some(lines)}, above its header on line {self._table.header_line}."
                f" To read them too, pass {by_number}."
                f" To leave them out, pass --header-line {self._table.header_line}."
            )

    def _take_header(self, cells: list[str]) -> None:
        """Starts to read by this header. A heading that an earlier header had is the same column."""
        earlier, self._current = list(self._table.columns), []
        for number, cell in enumerate(cells, 1):
            heading = str(trim(cell))
            column = next((each for each in earlier if heading and fold(each.heading) == fold(heading)), None)
            if column:
                earlier.remove(column)
            else:
                column = Column(heading, len(self._table.columns) + 1, isinstance(cell, HiddenHeading))
                self._table.columns.append(column)
            self._current.append(column)
            if number > 1 and cell.startswith(" "):
                self._spaced_header = True
        named = self._options.named_columns
        self._is_named = [bool(each.heading) or str(each.number) in named for each in self._current]
        if self._table.header_line:
            self._known_headings.update(map(fold, cells))
        self._fewest_cells = len(cells) if self._table.header_line else 0

    def _read(self, rows: Iterator[Row]) -> None:
        # Rows that are a footer if no person follows them.
        footer: list[Row] = []
        other_headers: list[int] = []
        after_a_gap = False
        end = _End()
        for line, raw in rows:
            cells = _trimmed(raw) if any(raw) else raw
            if not any(cells):
                after_a_gap = True
                continue
            if len(self._notes) + len(footer) > MAX_WITHOUT_A_PERSON and not self._options.where:
                raise too_many_without_a_person(line)
            if line in self._options.header_lines:
                self._take_header(raw)
                end = _End()
            elif "@" not in "".join(cells) and self._is_a_header(cells):
                # Joined exports repeat the header.
                if self._table.header_line and _headings(cells) != _headings(
                    [each.heading for each in self._current]
                ):
                    other_headers.append(line)
                starts_another_table = after_a_gap and bool(self._table.records)
                if starts_another_table:
                    end.is_passed = True
            elif self._table.records and self._may_be_footer(cells, after_a_gap or bool(footer)):
                footer.append((line, raw))
                end.is_passed = True
            else:
                for earlier, its_cells in footer:
                    self._add(earlier, its_cells, _trimmed(its_cells))
                footer.clear()
                self._add(line, raw, cells)
                if end.is_above(cells, after_a_gap, len(self._current)):
                    self._table.records_below_the_end.add(line)
            after_a_gap = False
        if other_headers:
            lines = sorted({self._table.header_line, *self._options.header_lines, *other_headers})
            raise BadFile(
                f"line {other_headers[0]}: is a header with other columns than the one before it."
                " To read each part by its own header, pass "
                + " ".join(f"--header-line {line}" for line in lines)
                + "."
            )
        if footer:
            self._notes += footer
            self._table.footer_with_addresses = [
                line for line, cells in footer if addresses_in(" ".join(filter(None, cells)))
            ]
            start = " ".join(footer[0][1]).strip()[:40]
            self._table.notices.append(
                f'Ignoring the footer on line {some(str(line) for line, _ in footer)}: "{start}".'
            )
        # If every row is too long, the program that wrote them ends each with a separator.
        if self._any_fits:
            for place in self._too_long:
                self._table.records[place] = self._table.records[place]._replace(problem=_TOO_MANY_CELLS)

    def _is_a_header(self, cells: list[str]) -> bool:
        """Says whether a row is a header. One cell with "Email" may only be how to contact a person."""
        filled = list(filter(None, cells))
        headings = sum(fold(cell) in self._known_headings or bool(meaning_of(cell)) for cell in filled)
        if known_columns(filled) > 1:
            return True
        most_are_headings = 2 * headings > len(filled)
        return most_are_headings and (headings > 1 or self._score(filled) > 0)

    def _may_be_footer(self, cells: list[str], set_apart: bool) -> bool:
        filled = list(filter(None, cells))
        if not (set_apart or _TOTAL.match(filled[0])) or any(map(is_address, filled)):
            return False
        if _TOTAL.match(filled[0]):
            return True
        # One word could be an address that was mistyped.
        is_a_note = len(filled) == 1 and (" " in filled[0] or len(cells) < len(self._current))
        return is_a_note and not _BROKEN_ADDRESS.search(filled[0])

    def _add(self, line: int, raw: list[str], cells: list[str]) -> None:
        columns, places, problem = self._current, _filled_places(cells), None
        self._note_shape(line, cells)
        # The first column needs no heading, as data frames write the row number there.
        for place in places:
            has_a_column = place < len(columns) and self._is_named[place]
            if place > 0 and not has_a_column:
                problem = f"has a value in column {place + 1}, which has no heading. {_SLIPPED}"
                break
        if len(cells) <= len(columns):
            self._any_fits = True
        elif not problem and len(columns) > 1:
            # Some programs end every row with a separator. "Lovelace, Jr." shows itself by its space.
            if not self._spaced_header and any(cell.startswith(" ") for cell in filter(None, raw[1:])):
                problem = _TOO_MANY_CELLS
            self._too_long.append(len(self._table.records))
        if problem:
            columns = columns + [Column("", place + 1) for place in range(len(columns), len(cells))]
        # A wide export repeats most of its values, and every row stays in memory.
        filled = list(filter(None, cells))
        kept = dict(
            zip(compress(columns, cells), map(self._first_copies.setdefault, filled, filled), strict=True)
        )
        if len(self._first_copies) > _REPEATS_REMEMBERED:
            self._first_copies.clear()
        self._table.records.append(FileRecord(line, kept, problem))

    def _note_shape(self, line: int, cells: list[str]) -> None:
        self._last_row, self._last_row_is_short = (line, cells), len(cells) < self._fewest_cells
        # Below no header, the first row sets the width. Below one, it may lack cells at its end.
        if not self._fewest_cells or (len(cells) < self._fewest_cells and "@" in "".join(cells)):
            self._fewest_cells = len(cells)
        if cells.count("") == len(cells) - 1 and "@" not in "".join(cells):
            self._notes.append((line, cells))


def _trimmed(cells: list[str]) -> list[str]:
    text = "".join(cells)
    if text.isascii() and '="' not in text:
        return list(map(str.strip, cells))
    # Only the filled cells are looked at, as a row may have a thousand empty ones.
    trimmed = list(cells)
    for place in _filled_places(cells):
        trimmed[place] = trim(cells[place])
    return trimmed


def _filled_places(cells: list[str]) -> list[int]:
    return list(compress(range(len(cells)), cells))


def _headings(cells: list[str]) -> str:
    return ",".join(map(fold, cells)).rstrip(",")


def _by_number(cells: list[str]) -> str:
    """Returns advice for a table with no header, from its first row."""
    filled = {number: trim(cell) for number, cell in enumerate(cells, 1) if trim(cell)}
    shown = some(f'{number} "{cell}"' for number, cell in filled.items())
    address, *others = [number for number, cell in filled.items() if is_address(cell)]
    if others:
        return f'The first row has {shown}. Name the people\'s own addresses with --column "email=NUMBER".'
    words = [number for number, cell in filled.items() if not re.search(r"[\d@]", cell)]
    fields = ["name"] if len(words) == 1 else ["first_name", "last_name"]
    guess = [("email", address), *zip(fields, words, strict=False)]
    options = " ".join(option("column", f"{field}={number}") for field, number in guess)
    return f"Give each column by its number: the first row has {shown}. If that fits, pass {options}."
