"""Results go to standard output, all else to standard error. Users' text is never markup or an escape."""

import json
import sys
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from rich.table import Table
from rich.text import Text

from reader_onboarding.cli.errors import Exit, Stop
from reader_onboarding.messages.models import CONTROL


def plain(text: object) -> str:
    return CONTROL.sub(lambda found: ascii(found[0])[1:-1], str(text))


def say(text: object) -> None:
    print(plain(text), flush=True)


def notice(text: object) -> None:
    print(plain(text), file=sys.stderr)


def say_json(value: object) -> None:
    # Readable in any script, since people correct it by hand, but with no raw control characters.
    for line in json.dumps(value, indent=2, ensure_ascii=False).split("\n"):
        print(CONTROL.sub(lambda found: f"\\u{ord(found[0]):04x}", line))
    sys.stdout.flush()


def say_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for header in headers:
        table.add_column(header, overflow="fold")
    for row in rows:
        table.add_row(*(Text(plain(cell)) for cell in row))
    # In a pipe, each row stays on one line for grep.
    Console(width=None if sys.stdout.isatty() else 100_000).print(table)


def confirm(question: str, *, yes: bool) -> None:
    if yes:
        return
    print(f"{plain(question)} [y/N] ", end="", file=sys.stderr, flush=True)
    answer = sys.stdin.readline()
    if not answer:
        print(file=sys.stderr)
        raise Stop("Nobody answered, so nothing was done. Pass --yes to go ahead unasked.", Exit.USAGE)
    if answer.strip().lower() not in ("y", "yes"):
        raise Stop("Nothing was done.")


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


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def some(items: Iterable[str], separator: str = ", ", most: int = 10) -> str:
    every = list(items)
    return separator.join(every[:most]) + f" and {len(every) - most:,} more" * (len(every) > most)


def spreadsheet_text(value: object) -> str:
    """A cell that no spreadsheet program runs as a formula."""
    text = "" if value is None else plain(value)
    return (
        "'" + text if unicodedata.normalize("NFKC", text).lstrip().startswith(("=", "+", "-", "@")) else text
    )


def duration(seconds: float) -> str:
    for unit, size in (("day", 86400), ("hour", 3600), ("minute", 60)):
        if seconds >= 2 * size:
            return f"about {counted(round(seconds / size), unit)}"
    return "under 2 minutes"
