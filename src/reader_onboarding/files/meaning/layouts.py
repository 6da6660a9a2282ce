"""What the options and the headings say of each column."""

from collections import defaultdict

from reader_onboarding.files.cells import addresses_in
from reader_onboarding.files.formats.table import Column, FileRecord
from reader_onboarding.files.meaning.filters import Filter
from reader_onboarding.files.options import EVERY_COLUMN, ReadOptions
from reader_onboarding.messages import headings
from reader_onboarding.messages.headings import EMAIL, ENDS, FIRST, GROUPS, LAST, NAME, STARTS, Path, fold
from reader_onboarding.phrases import some

# The columns by which the output of `readers list readers` is known.
_ONLY_IN_OUR_LIST = {"email", "access_scope", "last_sign_in"}


def is_called(column: Column, name: str) -> bool:
    """Says whether an option's name for a column is its heading, in any punctuation, or its number."""
    if name.casefold() == column.heading.casefold() or name == str(column.number or ""):
        return True
    return bool(fold(name)) and fold(name) in (fold(column.heading), fold(headings.bare(column.heading)))


class Layout:
    def __init__(self, columns: list[Column], header_line: int, options: ReadOptions) -> None:
        self.fields: dict[Path, list[Column]] = defaultdict(list)
        self.filters: dict[Column, Filter] = {}
        # Each continues a sentence that starts with the file's name, and says which options settle it.
        self.ambiguities: list[str] = []
        # JSON keys that spoil only the objects that have them.
        self.misspelt: dict[Column, str] = {}
        self.columns = columns
        self._by_heading: dict[str, list[Column]] = defaultdict(list)
        for column in columns:
            self._by_heading[column.heading].append(column)
        self.is_our_own_list = {each.heading.partition(".")[0] for each in columns} >= _ONLY_IN_OUR_LIST
        self._header_line = header_line
        self.ignored: set[Column] = set()
        for name in set(options.ignored_columns) - {EVERY_COLUMN}:
            self.ignored.update(self._called(name))
            # A JSON key is left out with all that it holds.
            inside = name.casefold() + "."
            self.ignored.update(each for each in columns if each.heading.casefold().startswith(inside))
        for path, name in options.columns:
            self.fields[path] += self._one_called(name, "--column")
        self.dates = {path: self.fields.pop(path) for path in (STARTS, ENDS) if path in self.fields}
        for condition in options.where:
            for column in self._one_called(condition.heading, "--where"):
                self.filters.setdefault(column, Filter(column)).add(condition)
        # An option that only copies a column into the metadata says nothing of who counts.
        self.copied = {
            column for path, each in self.fields.items() if path[0] == "metadata" for column in each
        }
        # What the column under NAME holds: a full name, or the first or the last one.
        self.name_is = NAME
        self.given = {path for path, _ in options.columns}

    @property
    def used(self) -> set[Column]:
        return {column for columns in (self.fields | self.dates).values() for column in columns}

    @property
    def unused(self) -> list[Column]:
        used = self.used | self.filters.keys() | self.misspelt.keys()
        return [each for each in self.columns if each not in used]

    @property
    def undecided(self) -> list[Column]:
        """The columns that nothing has been said of yet."""
        settled = self.used | self.ignored | self.filters.keys()
        return [each for each in self.columns if each not in settled]

    def own_addresses(self, record: FileRecord) -> set[str]:
        """Returns the identity of the address of the row's own person."""
        for column in self.fields.get(EMAIL, ()):
            if found := addresses_in(record.cells.get(column)):
                return found
        return set()

    def field_meant_by(self, column: Column) -> Path | None:
        """Returns the field whose heading this column may have, misspelt."""
        path = headings.near_miss(column.heading)
        # "Email 2" beside "Email" is no misspelling, but "Group 2" beside "Group" may be meant too.
        is_a_second_one = path and path != GROUPS and self.fields.get(path)
        if is_a_second_one and (column.number or headings.names_a_secondary_value(column.heading)):
            return None
        return path

    def place(self, column: Column, line: int = 0) -> str:
        """Returns the words that start an ambiguity about a column."""
        line = line or self._header_line
        if not column.number:
            return f'key "{column.heading}":'
        name = f'column "{column.heading}":' if column.heading else f"column {column.number}:"
        return f"line {line}, {name}" if line else name

    def name_for(self, column: Column) -> str:
        """Returns what an option has to call a column: its heading, or else its number."""
        return (
            column.heading
            if column.heading and self._called(column.heading) == [column]
            else str(column.number)
        )

    def _called(self, name: str) -> list[Column]:
        """Returns the columns with exactly that heading, or else with a like one, or else that number."""
        if exact := self._by_heading.get(name):
            return exact
        whole = [each for each in self.columns if fold(name) and fold(each.heading) == fold(name)]
        return whole or [each for each in self.columns if is_called(each, name)]

    def _one_called(self, name: str, flag: str) -> list[Column]:
        found = self._called(name)
        if len(found) > 1:
            numbers = " or ".join(str(each.number or each.heading) for each in found)
            self.ambiguities.append(
                f'has several columns "{name}". In {flag}, give {numbers} in place of the heading.'
            )
        elif not found:
            known = some((f'"{each.heading}"' for each in self.columns if each.heading), most=40)
            self.ambiguities.append(f'has no column "{name}", which {flag} names. Its columns are {known}.')
        return found[:1]

    def candidates(self, filled: set[Column]) -> dict[Path, list[Column]]:
        """Returns, for each field that no option has given, the columns whose headings fit it best."""
        ranked_by_field: dict[Path, list[tuple[headings.Rank, Column]]] = defaultdict(list)
        taken = self.used | self.ignored
        given = self.given | ({FIRST, LAST} if NAME in self.given else set())
        for column in self.columns:
            if (
                column not in taken
                and (meaning := headings.meaning_of(column.heading))
                and meaning.path not in given
            ):
                ranked_by_field[meaning.path].append((meaning.rank, column))
        candidates = {}
        for path, ranked in ranked_by_field.items():
            # An empty column gives way to one that has values.
            ranked = [(rank, column) for rank, column in ranked if column in filled] or ranked
            best = min(rank for rank, _ in ranked)
            # Our own heading for the address does not outrank another product's, as either may be meant.
            if path == EMAIL:
                best = max(best, headings.Rank.OTHERS)
            candidates[path] = [column for rank, column in ranked if rank <= best]
        return candidates
