"""`--where`: which rows are kept."""

import re
from collections import Counter
from dataclasses import dataclass, field

from reader_onboarding.files.entries import BadOption, Column, Condition, FileRecord
from reader_onboarding.files.meaning.statuses import Kind, is_active_word, is_gone_word, kind_of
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

    @property
    def is_on_a_status(self) -> bool:
        kind = kind_of(self.column.heading)
        if kind is Kind.STATE:
            return any(is_active_word(each) or is_gone_word(each) for each in self.wanted | self.excluded)
        return kind is not None

    def keeps(self, record: FileRecord) -> bool:
        if self.excludes(record):
            return False
        return text_of(record, self.column).casefold() in self.wanted or not self.wanted

    def excludes(self, record: FileRecord) -> bool:
        """Says whether a `!=` names the row's value."""
        return text_of(record, self.column).casefold() in self.excluded

    def unmatched(self, records: list[FileRecord]) -> list[str]:
        """Returns the values that no row has."""
        present = {text_of(record, self.column).casefold() for record in records}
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


def text_of(record: FileRecord, column: Column) -> str:
    cell = record.cells.get(column)
    return "" if cell is None else str(cell)


def values_in(column: Column, records: list[FileRecord]) -> Counter[str]:
    """Counts each value of a column, as --where would take it. Blank is the empty text."""
    spellings: dict[str, str] = {}
    texts = (text_of(record, column) for record in records)
    return Counter(spellings.setdefault(text.casefold(), text) for text in texts)


def values_by_column(columns: list[Column], records: list[FileRecord]) -> dict[Column, Counter[str]]:
    """Counts the values of many columns. An empty one costs nothing, as a file may have a thousand."""
    filled = filled_columns(records)
    all_blank = Counter("" for _ in records)
    return {column: values_in(column, records) if column in filled else all_blank for column in columns}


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
