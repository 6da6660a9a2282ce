"""What every format gives: records of cells, and what the file shows around them."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

Row = tuple[int, list[str]]


class Column(NamedTuple):
    heading: str
    # From 1. A JSON key has 0.
    number: int = 0
    hidden: bool = False


class FileRecord(NamedTuple):
    """A row or a JSON object. It has only the cells that hold something."""

    line: int
    cells: dict[Column, Any]
    problem: str | None = None

    def text(self, column: Column) -> str:
        cell = self.cells.get(column)
        return "" if cell is None else str(cell)


class Mention(NamedTuple):
    """Text outside the records, which may have an address in it."""

    text: str
    place: str


@dataclass
class Extent:
    """What one sheet, or one file of text, shows of its own size."""

    rows: int = 0
    # Each number of people that it states, with words for where.
    counts: list[tuple[int, str]] = field(default_factory=list)
    # Other signs that it is incomplete. Each continues a sentence that starts with the file's name.
    signs: list[str] = field(default_factory=list)

    def why_incomplete(self) -> str | None:
        too_many = [
            f"{where} counts {count:,}, but the list has {self.rows:,}"
            for count, where in self.counts
            if count > self.rows
        ]
        return next(iter(self.signs + too_many), None)


@dataclass
class Table:
    # The file, and the sheet if several are read, in words.
    source: str
    columns: list[Column] = field(default_factory=list)
    records: list[FileRecord] = field(default_factory=list)
    header_line: int = 0
    # How it was read, for the user.
    notices: list[str] = field(default_factory=list)
    extent: Extent = field(default_factory=Extent)
    mentions: list[Mention] = field(default_factory=list)
    # The last cell, if it may be an address and no line break follows it.
    open_end: Mention | None = None
    # The lines with an address below a blank row, a total or a label: the records, and those of the footer.
    records_below_the_end: set[int] = field(default_factory=set)
    footer_with_addresses: list[int] = field(default_factory=list)
    # The lines that a sheet hides, or None if its format does not tell. --visible-rows sets them aside.
    hidden_lines: set[int] | None = field(default_factory=set)
    set_aside: list[Row] = field(default_factory=list)
    # Unless --sheet has chosen: the sheet or JSON list that was read, and the others that have addresses.
    lists: list[str] = field(default_factory=list)
