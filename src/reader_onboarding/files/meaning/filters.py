"""`--where`: which rows are kept."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from reader_onboarding.files.errors import BadOption
from reader_onboarding.files.formats.table import Column, FileRecord
from reader_onboarding.files.options import Condition
from reader_onboarding.phrases import counted, some

_FORMS = "The forms are HEADING=VALUE and HEADING!=VALUE."
_STARTS_LIKE_AN_OPERATOR = re.compile(r"[=!<>~]")
_SIGNS_AT_THE_ENDS = re.compile(r"^\W+|\W+$")


@dataclass
class Filter:
    """All that --where says of one column. Values are compared in any letter case."""

    column: Column
    # Each value in lower case, with the user's spelling.
    wanted: dict[str, str] = field(default_factory=dict)
    excluded: dict[str, str] = field(default_factory=dict)

    def add(self, condition: Condition) -> None:
        _refuse_a_swallowed_operator(condition, self.column)
        values = self.excluded if condition.excludes else self.wanted
        values[condition.value.casefold()] = condition.value

    def keeps(self, record: FileRecord) -> bool:
        value = record.text(self.column).casefold()
        return value not in self.excluded and (value in self.wanted or not self.wanted)

    def excludes(self, record: FileRecord) -> bool:
        """Says whether a `!=` names the row's value."""
        return record.text(self.column).casefold() in self.excluded

    def unmatched(self, records: list[FileRecord]) -> list[str]:
        """Returns the values that no row has."""
        present = {record.text(self.column).casefold() for record in records}
        missing = [spelt for value, spelt in (self.wanted | self.excluded).items() if value not in present]
        for value in missing:
            # As in `==` or `=~`. If a row has such a value, it is meant as it stands.
            if _STARTS_LIKE_AN_OPERATOR.match(value):
                raise BadOption(f'has no value "{value}". --where takes no other operator. {_FORMS}')
        return missing

    def __str__(self) -> str:
        parts = []
        if self.wanted:
            parts.append("is " + " or ".join(f'"{each}"' for each in self.wanted.values()))
        parts += [f'is not "{each}"' for each in self.excluded.values()]
        return f'"{self.column.heading or self.column.number}" {" and ".join(parts)}'


def values_in(column: Column, records: list[FileRecord]) -> Counter[str]:
    """Counts each value of a column, as --where would take it. Blank is the empty text."""
    return _in_any_case(Counter(record.text(column) for record in records))


def values_by_column(columns: Iterable[Column], records: list[FileRecord]) -> dict[Column, Counter[str]]:
    """Counts the values of many columns. A blank cell costs nothing, as a row may have a thousand."""
    cells: dict[Column, list[object]] = {column: [] for column in columns}
    if not cells:
        return {}
    for record in records:
        for column, cell in record.cells.items():
            if (of_the_column := cells.get(column)) is not None:
                of_the_column.append(cell)
    values = {}
    for column, filled in cells.items():
        values[column] = _in_any_case(Counter(map(str, filled)))
        if blanks := len(records) - len(filled):
            values[column][""] = blanks
    return values


def _in_any_case(counts: Counter[str]) -> Counter[str]:
    """Adds up the values that differ only in letter case, under the first spelling."""
    if len(set(map(str.casefold, counts))) == len(counts):
        return counts
    spellings: dict[str, str] = {}
    merged: Counter[str] = Counter()
    for text, count in counts.items():
        merged[spellings.setdefault(text.casefold(), text)] += count
    return merged


def filled_columns(records: list[FileRecord]) -> set[Column]:
    return {column for record in records for column in record.cells}


def with_counts(values: Counter[str], most: int = 30) -> str:
    """Lists values for a person to choose from, the commonest first."""
    listed = (f"{value or 'blank'} ({counted(count, 'row')})" for value, count in values.most_common())
    return some(listed, most=most)


def _refuse_a_swallowed_operator(condition: Condition, column: Column) -> None:
    """Headings are matched whatever their punctuation, so `Age>=5` would otherwise be read as `Age=5`."""
    given, heading = condition.heading, column.heading
    for signs in _SIGNS_AT_THE_ENDS.findall(given):
        if any(sign not in heading and not sign.isspace() for sign in signs):
            raise BadOption(f'has no column "{given}". --where takes no other operator. {_FORMS}')
    if condition.excludes and heading.endswith("!") and not given.endswith("!") and not given.isdecimal():
        raise BadOption(
            f'has the column "{heading}", so "{given}!=" can mean two things.'
            f" In --where, give {column.number} in place of the heading."
        )
