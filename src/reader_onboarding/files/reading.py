"""Takes a file through the three steps: its format, the meaning of its columns, and a command's judgement."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from pathlib import Path

from reader_onboarding.errors import Exit, Stops
from reader_onboarding.files.errors import BadFile, BadOption, NoRows
from reader_onboarding.files.findings import Findings
from reader_onboarding.files.formats.json_files import JsonReader
from reader_onboarding.files.formats.opening import bytes_of, table_in, text_in
from reader_onboarding.files.formats.table import Table
from reader_onboarding.files.meaning.entries import Entry
from reader_onboarding.files.options import ReadOptions
from reader_onboarding.messages.parsing import Problem

# Its ambiguities continue a sentence that starts with the file's name.
Judge = Callable[[Table, ReadOptions], Findings]


def read_file(name: str, options: ReadOptions, judge: Judge) -> Findings:
    """Reads each sheet by its own header. Only if all of them are empty is the file."""
    with _stopping(source_name(name)):
        data = bytes_of(name)
    whole = Findings(digest=hashlib.sha256(data).hexdigest()[:32])
    has_several, empty = len(options.sheets) > 1, []
    for sheet in options.sheets or [None]:
        source = f'{source_name(name)} (sheet "{sheet}")' if has_several else source_name(name)
        with _stopping(source):
            try:
                part = judge(table_in(data, source, Path(name).suffix.lower(), sheet, options), options)
            except NoRows as problem:
                empty.append(f"{source} {problem}")
                continue
        if has_several:
            part.notices.insert(0, f"Sheet:         {sheet}")
        whole.entries = chain(whole.entries, _of_sheet(part.entries, sheet) if has_several else part.entries)
        whole.notices += part.notices
        whole.ambiguities += [f"{source} {each}" for each in part.ambiguities]
        whole.unanswered += [f"{source} {each}" for each in part.unanswered]
    if len(empty) == max(1, len(options.sheets)) and not options.allow_empty:
        raise Stops(empty)
    whole.notices += empty
    return whole


def read_messages(name: str) -> list[Entry]:
    """Reads JSON in which every object is a message as it is, or a dead letter with one."""
    with _stopping(source_name(name)):
        objects = JsonReader(text_in(bytes_of(name), None), name, None, ReadOptions()).objects()
    entries = []
    for each in objects:
        problems = (Problem((), each.problem),) if each.problem else ()
        entries.append(Entry(each.line, each.data, problems, letter_id=each.letter_id))
    return entries


def source_name(name: str) -> str:
    return "standard input" if name == "-" else name


def _of_sheet(entries: Iterable[Entry], sheet: str | None) -> Iterator[Entry]:
    return (replace(each, sheet=sheet) for each in entries)


@contextmanager
def _stopping(source: str) -> Iterator[None]:
    try:
        yield
    except BadFile as problem:
        code = Exit.USAGE if isinstance(problem, BadOption) else Exit.FAILED
        raise Stops([f"{source} {each}" for each in problem.args], code) from None
