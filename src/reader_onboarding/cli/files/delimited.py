"""CSV and TSV, with whichever separator makes sense of the header."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from reader_onboarding.cli.files.columns import HEADER_WITHIN, Row, known_columns
from reader_onboarding.cli.files.entries import BadFile

LINE = re.compile(r"[^\r\n]*+(?:\r\n?|\n)|[^\r\n]+")
_DECLARED = re.compile(r'"?sep=(.)"?[ ,;]*(?:\r\n?|\n)', re.IGNORECASE)


def delimited_rows(text: str) -> Iterator[Row]:
    if declared := _DECLARED.match(text):
        return islice(_rows("\n" + text[declared.end() :], declared[1]), 1, None)
    return _rows(text, max(",;\t|", key=lambda separator: _header_score(text, separator)))


def _header_score(text: str, separator: str) -> tuple[int, int]:
    best = 0, 0
    with suppress(BadFile):
        for _, cells in islice(_rows(text, separator), HEADER_WITHIN):
            best = max(best, (known_columns(cells), len(cells)))
    return best


def _rows(text: str, separator: str) -> Iterator[Row]:
    # Strict, since a quote left open would swallow the rows after it. Spaces after a quote are no error.
    spaces = re.compile(rf'(?<=") +(?={re.escape(separator)}|\r|$)')
    lines = (spaces.sub("", line[0]) for line in LINE.finditer(text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    start = 1
    try:
        for cells in reader:
            yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise BadFile(f"line {start} has a quotation mark that is not closed properly ({error}).") from None
