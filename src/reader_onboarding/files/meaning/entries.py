"""From a row that counts to its message."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from reader_onboarding.files.cells import address_and_name, listed_address, value_of
from reader_onboarding.files.formats.table import Column, FileRecord
from reader_onboarding.files.meaning import full_names
from reader_onboarding.files.meaning.group_map import GroupMap
from reader_onboarding.files.meaning.layouts import Layout
from reader_onboarding.files.meaning.periods import NoDate
from reader_onboarding.files.meaning.selection import Selection
from reader_onboarding.messages.headings import EMAIL, GROUPS, NAME, Path
from reader_onboarding.messages.models import NAMES
from reader_onboarding.messages.parsing import Problem, action_of

UNMAPPED = "which no --map names"


@dataclass(frozen=True)
class Entry:
    line: int
    # The message, not yet validated. None if the line could not be read at all.
    data: dict[str, Any] | None
    problems: tuple[Problem, ...] = ()
    # The file's own heading for each path in the message.
    headings: Mapping[Path, str] = field(default_factory=dict)
    # For an entry of `readers dlq list --json`: the dead letter's message ID.
    letter_id: str | None = None
    # Its sheet or JSON list, if several are read.
    sheet: str | None = None
    # In a file that lists everyone: the identity of each address in its row.
    addresses: frozenset[str] = frozenset()
    # Why it is unclear what a valid row gives. Nothing is sent for it, and nothing is taken from its person.
    open_question: Problem | None = None
    # The fields that were cut from a whole name which no option names. That may be a company's.
    guessed_names: tuple[str, ...] = ()

    def column_of(self, problem: Problem) -> str | None:
        """Returns the file's own name for the place of a problem."""
        for length in (2, 1):
            if heading := self.headings.get(problem.path[:length]):
                inside = [part for part in problem.path[length:] if isinstance(part, str)]
                return ".".join([heading, *inside])
        return problem.place or None


class EntryMaker:
    def __init__(self, selection: Selection) -> None:
        self._selection = selection
        self._layout = layout = selection.layout
        self._options = options = selection.options
        self.group_map = GroupMap(options.maps, options.named_groups)
        self._headings = {
            layout.name_is if path == NAME else path: " + ".join(each.heading for each in columns)
            for path, columns in (layout.fields | layout.dates).items()
        }

    def entries(self, make: Callable[[FileRecord], Entry]) -> Iterator[Entry]:
        """Yields an entry for each row that counts, and lets go of that row."""
        records, self._selection.counting = self._selection.counting[::-1], []
        self._selection.people.clear()
        while records:
            record = records.pop()
            if self._layout.fields.get(EMAIL) or record.problem:
                yield make(record)

    def of_the_fields(self, record: FileRecord) -> Entry:
        """Returns the entry with just what the row's columns give."""
        if record.problem:
            return Entry(record.line, None, (Problem((), record.problem),))
        data, problems = self._fields_in(record)
        return Entry(record.line, data, tuple(problems), self._headings)

    def of_a_reader(self, record: FileRecord) -> Entry:
        """Returns the entry with its names completed, and with what the options give to everyone."""
        if record.problem:
            return self.of_the_fields(record)
        layout, options = self._layout, self._options
        data, problems = self._fields_in(record)
        question, names = self._question_about_the_groups(record), {}
        try:
            question = self._question_about_the_dates(record) or question
        except NoDate as error:
            problems.insert(0, error.problem)
        if action_of(data).onboards:
            try:
                names = _missing_names(data, record, layout)
            except ValueError as error:
                problems.append(
                    Problem(layout.name_is if layout.name_is in self._headings else EMAIL, str(error))
                )
            if options.groups and isinstance(own := data.get(str(GROUPS[0]), []), list):
                data[str(GROUPS[0])] = [*own, *options.groups]
            if options.sso:
                data["is_sso_user"] = True
        guessed = tuple(names) if layout.name_is == NAME and NAME not in layout.given else ()
        return Entry(
            record.line,
            data | names,
            tuple(problems),
            self._headings,
            open_question=question,
            guessed_names=guessed,
        )

    def group_values_in(self, record: FileRecord) -> list[str]:
        """Returns the values that a --map could match."""
        cells = [record.cells[each] for each in self._layout.fields.get(GROUPS, ()) if each in record.cells]
        return [value for cell in cells for value in self.group_map.values_in(cell)]

    def unnamed_values_in(self, record: FileRecord) -> list[str]:
        """Returns those of them that no option names."""
        return [each for each in self.group_values_in(record) if not self.group_map.is_named(each)]

    def _fields_in(self, record: FileRecord) -> tuple[dict[str, Any], list[Problem]]:
        layout = self._layout
        data: dict[str, Any] = {}
        problems = [
            Problem((each.heading,), text) for each, text in layout.misspelt.items() if each in record.cells
        ]
        for path, columns in layout.fields.items():
            try:
                if path == EMAIL and layout.is_our_own_list and columns[0] in record.cells:
                    data[str(EMAIL[0])] = listed_address(record.cells[columns[0]])
                elif path != NAME and (value := _value(path, columns, record, self.group_map)) is not None:
                    parent = data.setdefault(str(path[0]), {}) if len(path) == 2 else data
                    parent[str(path[-1])] = value
            except ValueError as error:
                problems.append(Problem(path, str(error)))
        return data, problems

    def _question_about_the_groups(self, record: FileRecord) -> Problem | None:
        if not self._options.maps or self.group_map.covers_every_value:
            return None
        values = self.unnamed_values_in(record)
        return Problem(GROUPS, f'has "{values[0]}", {UNMAPPED}') if values else None

    def _question_about_the_dates(self, record: FileRecord) -> Problem | None:
        """Raises NoDate for text that is no date."""
        if not self._layout.dates:
            return None
        period, today = self._selection.periods.of(record), self._options.today
        return period.question_on(today) if len(period.phases_on(today)) > 1 else None


def _value(path: Path, columns: list[Column], record: FileRecord, group_map: GroupMap) -> Any:
    """Returns a field's value: groups from all their columns, all else from the first that has one."""
    cells = [record.cells[column] for column in columns if column in record.cells]
    if path == GROUPS and len(cells) == 1:
        return group_map.groups_in(cells[0])
    if path == GROUPS and cells:
        groups = []
        for cell in cells:
            value = group_map.groups_in(cell)
            groups += value if isinstance(value, list) else [value]
        return groups
    for cell in cells:
        if (value := value_of(path, cell)) is not None:
            return value
    return None


def _missing_names(data: dict[str, Any], record: FileRecord, layout: Layout) -> dict[str, str]:
    """Returns a missing first or last name, from the row's full name."""
    first, last = data.get("first_name"), data.get("last_name")
    full = None if first and last else _full_name(record, layout)
    if not full:
        return {}
    known = first or last
    rest = full_names.remainder(full, str(known)) if known else None
    if layout.name_is != NAME:
        # The column is the first or the last name, but a row may have the full name in it all the same.
        return {str(layout.name_is[0]): rest or full}
    if rest:
        return {"last_name" if first else "first_name": rest}
    return {} if known else dict(zip(NAMES, full_names.split(full), strict=True))


def _full_name(record: FileRecord, layout: Layout) -> str | None:
    """Returns the name in the row's name columns, or else the one in `Ada <ada@example.com>`."""
    cells = [record.cells[each] for each in layout.fields.get(NAME, ()) if each in record.cells]
    if not cells:
        addresses = [record.cells[each] for each in layout.fields.get(EMAIL, ()) if each in record.cells]
        cells = [address_and_name(str(each))[1] for each in addresses[:1]]
    one_word = None
    for cell in cells:
        name = value_of(NAME, cell) if isinstance(cell, str) and "@" not in cell else None
        if not name or full_names.is_handle(name):
            continue
        # Beside a name of several words, a single word is a handle or a nickname.
        if " " in name or NAME in layout.given:
            return str(name)
        one_word = one_word or name
    return one_word
