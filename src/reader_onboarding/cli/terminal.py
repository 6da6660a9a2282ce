"""Results go to standard output, all else to standard error. Users' text is never markup or an escape."""

import csv
import json
import re
import shutil
import sys
import textwrap
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import zip_longest
from typing import TextIO

from rich.cells import cell_len
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from reader_onboarding.errors import Exit, Stop
from reader_onboarding.messages.models import CONTROL

# Whether this run has printed its JSON, so that a failure does not add a second document.
said_json = ContextVar("said_json", default=False)

SHOWN = 50

# An indent, or a short label with a gap after it.
_LABEL = re.compile(r".{0,18} {2}(?=\S)")
_GAP = "   "
# A line break can only be the indentation, as JSON escapes those inside text.
_RAW_IN_JSON = re.compile(rf"(?!\n){CONTROL.pattern}")
_COMMAND_OR_OPTION = re.compile(r"""`readers [^`]*`|--[\w-]+ ("[^"]*"|'[^']*')""")


def plain(text: object) -> str:
    """Returns the text with each control character written as an escape."""
    return CONTROL.sub(lambda found: ascii(found[0])[1:-1], str(text))


def say(text: object, *, wrap: bool = True) -> None:
    print(_fitted(plain(text), sys.stdout) if wrap else plain(text), flush=True)


def notice(text: object, *, wrap: bool = True) -> None:
    print(_fitted(plain(text), sys.stderr) if wrap else plain(text), file=sys.stderr)


def tell_each(lines: Sequence[object], whole_list: str = "--dry-run") -> None:
    """Lists people before a question. Of a long list it shows the start, and names the option for all."""
    for line in lines[:SHOWN]:
        notice(f"  {line}")
    if len(lines) > SHOWN:
        notice(f"  ... and {len(lines) - SHOWN:,} more, which {whole_list} prints.")


def _fitted(text: str, stream: TextIO) -> str:
    """Breaks a line between words for a terminal. In a pipe, it stays whole for grep."""
    if not stream.isatty():
        return text
    indent = ""
    if label := _LABEL.match(text):
        indent = " " * len(label[0])
    width = shutil.get_terminal_size().columns - 1
    # These stay on one line, so that they can be copied. `plain` has left no NUL in the text.
    text = _COMMAND_OR_OPTION.sub(lambda found: found[0].replace(" ", "\0"), text)
    lines = textwrap.fill(
        text, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
    return lines.replace("\0", " ")


def say_json(value: object) -> None:
    said_json.set(True)
    # Readable in any script, since people correct it by hand, but with no raw control characters.
    for part in json.JSONEncoder(indent=2, ensure_ascii=False).iterencode(value):
        sys.stdout.write(_RAW_IN_JSON.sub(lambda found: f"\\u{ord(found[0]):04x}", part))
    print()
    sys.stdout.flush()


def say_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Prints aligned columns. In a pipe, each row stays on one line for grep."""
    cells = [[plain(cell) for cell in row] for row in rows]
    widths = _widths(headers, cells)
    if widths is None:
        _say_stacked(headers, cells)
        return
    table_width = sum(widths) + _width_of_gaps(headers)
    print(*_lines_of(headers, widths), "-" * table_width, sep="\n")
    for row in cells:
        print(*_lines_of(row, widths), sep="\n")
    sys.stdout.flush()


def _widths(headers: Sequence[str], cells: list[list[str]]) -> list[int] | None:
    """Returns column widths that fit the terminal, or None if that would break a word."""
    columns = list(zip(headers, *cells, strict=True))
    widths = [max(map(cell_len, column)) for column in columns]
    room = shutil.get_terminal_size().columns - _width_of_gaps(headers)
    if not sys.stdout.isatty() or sum(widths) <= room:
        return widths
    narrowest = [max(cell_len(word) for cell in column for word in cell.split(" ")) for column in columns]
    if sum(narrowest) > room:
        return None
    while sum(widths) > room:
        most_to_spare = max(range(len(widths)), key=lambda index: widths[index] - narrowest[index])
        widths[most_to_spare] -= 1
    return widths


def _width_of_gaps(headers: Sequence[str]) -> int:
    return len(_GAP) * (len(headers) - 1)


def _lines_of(row: Sequence[str], widths: list[int]) -> Iterator[str]:
    for parts in zip_longest(*map(_wrapped, row, widths), fillvalue=""):
        yield _GAP.join(map(_padded, parts, widths)).rstrip()


def _padded(text: str, width: int) -> str:
    """Fills a column with spaces. `ljust` would miscount the wide letters of Asian scripts."""
    return text + " " * (width - cell_len(text))


def _wrapped(cell: str, width: int) -> list[str]:
    """Breaks a cell between words. `textwrap` would miscount the wide letters of Asian scripts."""
    first, *words = cell.split(" ")
    lines = [first]
    for word in words:
        if cell_len(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines


def _say_stacked(headers: Sequence[str], cells: list[list[str]]) -> None:
    """Prints each row as a block, with its heading before each cell."""
    width = max(map(len, headers)) + 1
    for number, row in enumerate(cells):
        if number:
            print()
        for header, cell in zip(headers, row, strict=True):
            if cell:
                say(f"{header + ':':<{width}}  {cell}")


def confirm(question: str, *, yes: bool) -> None:
    if not yes and _answer_to(f"{question} [y/N]") not in ("y", "yes"):
        raise Stop("Nothing was done.")


def ask(question: str) -> bool:
    """Asks something that has no safe default."""
    answer = _answer_to(f"{question} [y/n]")
    if answer not in ("y", "yes", "n", "no"):
        raise Stop("Nothing was done, as that is neither yes nor no.")
    return answer.startswith("y")


def _answer_to(question: str) -> str:
    print(_fitted(plain(question), sys.stderr), end=" ", file=sys.stderr, flush=True)
    answer = sys.stdin.readline()
    if not answer:
        print(file=sys.stderr)
        raise Stop("Nobody answered, so nothing was done. Pass --yes to go ahead unasked.", Exit.USAGE)
    return answer.strip().lower()


@contextmanager
def progress(label: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """Yields a function that advances a bar. The bar shows on a terminal only."""
    with Progress(
        *Progress.get_default_columns()[:2],
        MofNCompleteColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        disable=not sys.stderr.isatty(),
    ) as bar:
        task = bar.add_task(label, total=total)
        yield lambda steps: bar.advance(task, steps)


def say_csv(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    writer = csv.writer(sys.stdout, quoting=csv.QUOTE_ALL, lineterminator="\n")
    writer.writerow(headers)
    writer.writerows(map(spreadsheet_text, row) for row in rows)


def spreadsheet_text(value: object) -> str:
    """Returns a cell that no spreadsheet program runs as a formula."""
    text = "" if value is None else plain(value)
    if unicodedata.normalize("NFKC", text).lstrip().startswith(("=", "+", "-", "@")):
        return "'" + text
    return text
