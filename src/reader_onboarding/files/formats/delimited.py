"""CSV and TSV, with whichever separator makes sense of the header."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from reader_onboarding.files.cells import is_address, is_recipient
from reader_onboarding.files.errors import BadFile
from reader_onboarding.files.formats.limits import MAX_COLUMNS, require_few_cells
from reader_onboarding.files.formats.rows import HEADER_WITHIN
from reader_onboarding.files.formats.table import Row
from reader_onboarding.messages.headings import known_columns

LINE = re.compile(r"[^\r\n]*+(?:\r\n?|\n)|[^\r\n]+")
# A long run of blank rows is taken for one, as a file may have millions.
_BLANK_RUN_OR_LINE = re.compile(rf"((?:[ \t,;|]*+(?:\r\n?|\n)){{50,}}+)|{LINE.pattern}")
_DECLARED = re.compile(r'"?sep=(.)"?[ ,;]*(?:\r\n?|\n)', re.IGNORECASE)
# Enough for the lines in which the header is looked for.
_START = 200_000


class Lines:
    """The lines of a text, each with its line break. `splitlines` would also break at a form feed."""

    def __init__(self, text: str) -> None:
        self._text = text
        # How many have been read.
        self.count = 0

    def __iter__(self) -> Iterator[str]:
        for found in _BLANK_RUN_OR_LINE.finditer(self._text):
            if run := found[1]:
                self.count += run.count("\n") + run.count("\r") - run.count("\r\n")
                yield "\n"
            else:
                self.count += 1
                yield found[0]


def delimited_rows(text: str) -> Iterator[Row]:
    if declared := _DECLARED.match(text):
        require_few_cells(text, declared[1])
        return islice(_rows("\n" + text[declared.end() :], declared[1]), 1, None)
    separator = max(",;\t|", key=lambda separator: _header_score(text[:_START], separator))
    require_few_cells(text, separator)
    return _rows(text, separator)


def _header_score(text: str, separator: str) -> tuple[int, bool, bool, int]:
    """Rates a separator: by the headings that it reveals, then by the addresses, then by the columns."""
    rows = []
    with suppress(BadFile):
        for _, cells in islice(_rows(text, separator), HEADER_WITHIN):
            rows.append(cells)
    known, width = max(((known_columns(cells), len(cells)) for cells in rows), default=(0, 0))
    filled = [cell for cells in rows for cell in cells if cell.strip()]
    only_recipients = bool(filled) and all(map(is_recipient, filled))
    return known, only_recipients, any(map(is_address, filled)), width


def _rows(text: str, separator: str) -> Iterator[Row]:
    # Strict, since a quote left open would swallow the rows after it.
    lines = Lines(_tidy_quotes(text, separator))
    start = 1
    try:
        for cells in csv.reader(lines, delimiter=separator, strict=True):
            if cells.count("") > MAX_COLUMNS:
                raise BadFile(f"line {start} has more than {MAX_COLUMNS:,} cells.")
            yield start, cells
            start = lines.count + 1
    except csv.Error as error:
        raise BadFile(f"line {start} has a quotation mark that is not closed properly ({error}).") from None


def _tidy_quotes(text: str, separator: str) -> str:
    """Drops the spaces around a quoted cell, and makes one cell of `"Lovelace, Ada" <ada@example.com>`."""
    ends = rf"{re.escape(separator)}\r\n"
    # Empty cells are passed over, as a file may have millions.
    quoted = re.compile(rf'(?<![^{ends}])(?!""[{ends}]) *+"((?:[^"]++|"")*+)" *(<[^<>"\r\n]*> *)?')

    def tidy(found: re.Match[str]) -> str:
        content, address = found.groups()
        return f'"{content} {address}"' if address else f'"{content}"'

    return quoted.sub(tidy, text) if '"' in text else text
