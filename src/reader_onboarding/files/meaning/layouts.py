"""Which columns give which field, from the headings, the options and the values."""

import re
from collections import Counter, defaultdict

from reader_onboarding.files.cells import Leftover, addresses_in, is_address, value_of
from reader_onboarding.files.entries import Column, FileRecord, ReadOptions, option
from reader_onboarding.files.meaning import full_names
from reader_onboarding.files.meaning.filters import Filter, filled_columns
from reader_onboarding.files.meaning.statuses import is_named_as_a_last_day, kind_of
from reader_onboarding.messages import headings
from reader_onboarding.messages.headings import (
    ACTION,
    EMAIL,
    ENDS,
    FIRST,
    GROUPS,
    LAST,
    NAME,
    NOT_READ_FOR_A_RESTORE,
    OCCURRED_AT,
    STARTS,
    Path,
    Rank,
    bare,
    field_name,
    fold,
    meaning_of,
    near_miss,
)
from reader_onboarding.phrases import some

# Other products use these fields' headings for things of their own, as Outlook does "Categories".
OFTEN_SOMETHING_ELSE = ("access_scope", "is_sso_user", "metadata")
# The columns by which the output of `readers list readers` is known.
_ONLY_IN_OUR_LIST = {"email", "access_scope", "last_sign_in"}


def is_called(column: Column, name: str) -> bool:
    """Says whether an option's name for a column is its heading, in any punctuation, or its number."""
    if name.casefold() == column.heading.casefold() or name == str(column.number or ""):
        return True
    return bool(fold(name)) and fold(name) in (fold(column.heading), fold(bare(column.heading)))


def is_action(column: Column) -> bool:
    return not column.number and fold(column.heading) == ACTION[0]


def _says_access(column: Column) -> bool:
    meaning = meaning_of(column.heading)
    path = meaning.path if meaning else near_miss(column.heading)
    return is_action(column) or bool(path and path[0] in NOT_READ_FOR_A_RESTORE)


def matters(column: Column, options: ReadOptions) -> bool:
    """Says whether a column's cells are needed. For a removal, any column may make the file ambiguous."""
    named = [*(heading for _, heading in options.columns), *(each.heading for each in options.where)]
    heading = column.heading
    return (
        is_action(column)
        or bool(heading and options.for_removal)
        or bool(meaning_of(heading) or near_miss(heading) or kind_of(heading))
        or is_named_as_a_last_day(heading)
        or any(is_called(column, each) for each in named)
    )


def _differ(columns: list[Column], records: list[FileRecord]) -> bool:
    """Says whether any row has different values in these columns."""
    if len(columns) == 1:
        return False
    values = ({str(each.cells[one]).casefold() for one in columns if one in each.cells} for each in records)
    return any(len(each) > 1 for each in values)


def _are_people_under_ids(keys: list[Column], records: list[FileRecord]) -> bool:
    """Says whether JSON keys such as `204.email` and `377.email` are one field of several people."""
    if len(keys) < 2 or any(each.number for each in keys):
        return False
    if any(sum(key in each.cells for each in records[:100]) > 1 for key in keys):
        return False
    last_parts = Counter(each.heading.rpartition(".")[2] for each in keys)
    return max(last_parts.values()) > 1 or all(re.search(r"\d", each) for each in last_parts)


class Layout:
    def __init__(self, columns: list[Column], header_line: int, options: ReadOptions) -> None:
        self.fields: dict[Path, list[Column]] = defaultdict(list)
        self.filters: dict[Column, Filter] = {}
        # Each continues a sentence that starts with the file's name, and says which options settle it.
        self.ambiguities: list[str] = []
        # JSON keys that spoil only the objects that have them.
        self.misspelt: dict[Column, str] = {}
        self._for_removal = options.for_removal
        self.columns = columns
        self.is_our_own_list = {each.heading.partition(".")[0] for each in columns} >= _ONLY_IN_OUR_LIST
        self._header_line = header_line
        self._left_out: set[Column] = set()
        for name in options.ignored_columns:
            self._left_out.update(self._called(name))
            # A JSON key is left out with all that it holds.
            inside = name.casefold() + "."
            self._left_out.update(each for each in columns if each.heading.casefold().startswith(inside))
        if options.for_restore:
            self._left_out.update(filter(_says_access, columns))
        for path, name in options.columns:
            self.fields[path] += self._one_called(name, "--column")
        self.dates = {path: self.fields.pop(path) for path in (STARTS, ENDS) if path in self.fields}
        for condition in options.where:
            for column in self._one_called(condition.heading, "--where"):
                self.filters.setdefault(column, Filter(column)).add(condition)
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
        settled = self.used | self._left_out | self.filters.keys()
        return [each for each in self.columns if each not in settled]

    @property
    def statuses(self) -> list[Column]:
        """The columns that look like a status or a leaving date, and that no option has settled."""
        settled = self._left_out.union(self.filters, *self.dates.values())
        return [each for each in self.columns if each not in settled and kind_of(each.heading)]

    @property
    def says_who_is_there(self) -> bool:
        return ENDS in self.dates or any(each.is_on_a_status for each in self.filters.values())

    def own_addresses(self, record: FileRecord) -> set[str]:
        """Returns the identity of the address of the row's own person."""
        for column in self.fields.get(EMAIL, ()):
            if found := addresses_in(record.cells.get(column)):
                return found
        return set()

    def field_meant_by(self, column: Column) -> Path | None:
        """Returns the field whose heading this column may have, misspelt."""
        path = near_miss(column.heading)
        # "Email 2" beside "Email" is no misspelling, but "Group 2" beside "Group" may be meant too.
        is_a_second_one = path and path != GROUPS and self.fields.get(path)
        if is_a_second_one and (column.number or headings.names_a_secondary_value(column.heading)):
            return None
        return path

    def is_ignored(self, column: Column) -> bool:
        return column in self._left_out

    def find_fields_for_sending(self, records: list[FileRecord]) -> None:
        """Gives each field its columns, and notes the ambiguities that remain."""
        filled = filled_columns(records)
        for path, columns in self.candidates(filled).items():
            self.fields[path] = columns
            if path != NAME and _differ(columns, records):
                self._ask_which(path, columns)
        self._place_the_name()
        if example := self._too_long_for_half_a_name(records):
            self._ask_if_it_is_a_name(example)
        self._refuse_overlaps()
        self._drop_what_means_something_else(records)
        misspelt = [
            (each, meant)
            for each in self.undecided
            if each in filled and (meant := self.field_meant_by(each))
        ]
        for column, path in misspelt:
            self._ask_about_near_miss(column, path)
        self._take_actions([each for each in self.undecided if is_action(each) and each in filled])
        has_asked = any(path == EMAIL and column.number for column, path in misspelt)
        if not self.fields.get(EMAIL) and not has_asked:
            self._ask_for_the_address(records)

    def find_fields_for_removing(self, records: list[FileRecord]) -> None:
        """Finds only the address and the time."""
        filled = filled_columns(records)
        candidates = self.candidates(filled)
        self.fields = {path: each for path, each in self.fields.items() if path in (EMAIL, OCCURRED_AT)}
        if addresses := candidates.get(EMAIL):
            # The ambiguities about a removal cover every column with other addresses.
            self.fields[EMAIL] = addresses[:1] if _differ(addresses, records) else addresses
        if times := candidates.get(OCCURRED_AT):
            self.fields[OCCURRED_AT] = times
            if _differ(times, records):
                self._ask_which(OCCURRED_AT, times)
        for column in self.undecided:
            if column in filled and self.field_meant_by(column) == OCCURRED_AT:
                self._ask_about_near_miss(column, OCCURRED_AT)
        if not self.fields.get(EMAIL):
            self._ask_for_the_address(records)

    def find_fields_for_restoring(self, records: list[FileRecord]) -> None:
        """Finds the address, and each other field that is clear. It must read whatever a removal read."""
        for path, columns in self.candidates(filled_columns(records)).items():
            if path == NAME or not _differ(columns, records):
                self.fields[path] = columns
            elif path == EMAIL:
                self.fields[path] = columns
                self._ask_which(path, columns)
        self._place_the_name()
        if self._too_long_for_half_a_name(records):
            del self.fields[NAME]
        for path in self._overlaps():
            del self.fields[path]
        if not self.fields.get(EMAIL):
            self._ask_for_the_address(records)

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
        exact = [each for each in self.columns if each.heading == name]
        whole = [each for each in self.columns if fold(name) and fold(each.heading) == fold(name)]
        return exact or whole or [each for each in self.columns if is_called(each, name)]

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
        ranked_by_field: dict[Path, list[tuple[Rank, Column]]] = defaultdict(list)
        taken = self.used | self._left_out
        given = self.given | ({FIRST, LAST} if NAME in self.given else set())
        for column in self.columns:
            if column not in taken and (meaning := meaning_of(column.heading)) and meaning.path not in given:
                ranked_by_field[meaning.path].append((meaning.rank, column))
        candidates = {}
        for path, ranked in ranked_by_field.items():
            # An empty column gives way to one that has values.
            ranked = [(rank, column) for rank, column in ranked if column in filled] or ranked
            best = min(rank for rank, _ in ranked)
            # Our own heading for the address does not outrank another product's, as either may be meant.
            if path == EMAIL:
                best = max(best, Rank.OTHERS)
            candidates[path] = [column for rank, column in ranked if rank <= best]
        return candidates

    def _ask_which(self, path: Path, columns: list[Column]) -> None:
        """Notes an ambiguity about columns that have different values for one field."""
        choices = [option("column", f"{field_name(path)}={self.name_for(each)}") for each in columns]
        what = "could be the address, as could" if path == EMAIL else "gives the same field as"
        way = f"Pass {' or '.join(choices)}."
        if path == GROUPS:
            way = f"To use all, pass {' '.join(choices)}. Or choose one."
        self.ambiguities.append(f'{self.place(columns[1])} {what} "{columns[0].heading}". {way}')

    def _take_actions(self, keys: list[Column]) -> None:
        """Reads the key `action`. As it can delete someone, the file must hold nothing but messages."""
        foreign = [
            each
            for each in self.undecided
            if each not in (*keys, *self.misspelt) and not meaning_of(each.heading)
        ]
        if keys and foreign:
            obey = " ".join(option("ignore-column", each.heading) for each in foreign)
            self.ambiguities.append(
                f"{self.place(keys[0])} may say what to do with each person."
                f" If so, pass {obey}. If not, pass {option('ignore-column', keys[0].heading)}."
            )
        elif keys:
            self.fields[ACTION] = keys

    def _place_the_name(self) -> None:
        """Takes a column "Name" for the first name beside a surname, and for the last beside a first name."""
        columns = self.fields.get(NAME, [])
        if NAME in self.given or not columns:
            return
        columns.sort(key=lambda each: not headings.is_a_persons_name(each.heading))
        if not all(headings.is_either_name(each.heading) for each in columns):
            return
        lacking = [path for path in (FIRST, LAST) if not self.fields.get(path)]
        if not lacking:
            del self.fields[NAME]
        elif len(lacking) == 1:
            self.name_is = lacking[0]

    def _too_long_for_half_a_name(self, records: list[FileRecord]) -> str | None:
        """Returns an example if "Name" was taken for half of a name, and most values are companies' names."""
        if self.name_is == NAME:
            return None
        column = self.fields[NAME][0]
        other_half = self.fields[FIRST if self.name_is == LAST else LAST][0]
        # In German, French and Spanish, this heading is the usual one for half of a name.
        meaning = meaning_of(other_half.heading)
        most_words = 1 if meaning and meaning.rank is Rank.OURS else 2
        filled = [each for each in records if column in each.cells]
        too_long = []
        for record in filled:
            name, known = str(record.cells[column]), str(record.cells.get(other_half, ""))
            if (
                known
                and full_names.remainder(name, known) is None
                and full_names.main_words(name) > most_words
            ):
                too_long.append(name)
        return too_long[0] if 2 * len(too_long) > len(filled) else None

    def _ask_if_it_is_a_name(self, example: str) -> None:
        column = self.fields[NAME][0]
        name = self.name_for(column)
        self.ambiguities.append(
            f'{self.place(column)} may not be a person\'s name. It has "{example}".'
            f" If it is, pass {option('column', f'{field_name(self.name_is)}={name}')}."
            f" If not, pass {option('ignore-column', name)}."
        )

    def _overlaps(self) -> list[Path]:
        """Returns the fields that are part of another field, which has a column too."""
        return [each for each in self.fields if len(each) == 2 and self.fields.get(each[:1])]

    def _refuse_overlaps(self) -> None:
        """Notes an ambiguity about a column such as `access_level` beside the whole `access_scope`."""
        for path in self._overlaps():
            part, whole = self.fields.pop(path)[0], self.fields[path[:1]][0]
            ways = " or ".join(option("ignore-column", self.name_for(each)) for each in (part, whole))
            self.ambiguities.append(
                f'{self.place(part)} gives the same field as "{whole.heading}". Pass {ways}.'
            )

    def _drop_what_means_something_else(self, records: list[FileRecord]) -> None:
        """Notes an ambiguity about a column that is named like a field, but holds no valid value for it."""
        for path in list(self.fields):
            if path[0] not in OFTEN_SOMETHING_ELSE or path in self.given:
                continue
            column = self.fields[path][0]
            if problem := self._why_none_is_valid(path, column, records):
                del self.fields[path]
                self._left_out.add(column)
                way = option("ignore-column", self.name_for(column))
                self.ambiguities.append(
                    f"{problem} No value in it is valid. If it means something else, pass {way}."
                )

    def _why_none_is_valid(self, path: Path, column: Column, records: list[FileRecord]) -> str | None:
        """Returns the problem of the first value, or None if any value is valid."""
        first = None
        for record in records:
            if column not in record.cells:
                continue
            try:
                value_of(path, record.cells[column])
            except Leftover:
                continue
            except ValueError as error:
                first = first or f"{self.place(column, record.line)} {error}."
            else:
                return None
        return first

    def _ask_about_near_miss(self, column: Column, path: Path) -> None:
        others = self.fields.get(path, [])
        use = " ".join(
            option("column", f"{field_name(path)}={self.name_for(each)}") for each in [*others, column]
        )
        if path != EMAIL or others:
            use += f", or {option('ignore-column', self.name_for(column))}"
        advice = f'Did you mean "{field_name(path)}"? Pass {use}.'
        if column.number:
            self.ambiguities.append(f"{self.place(column)} is not a known column. {advice}")
        else:
            self.misspelt[column] = f"is not a known key. {advice}"

    def _ask_for_the_address(self, records: list[FileRecord]) -> None:
        holders = dict.fromkeys(
            column
            for record in records[:100]
            for column, cell in record.cells.items()
            if is_address(str(cell))
        )
        candidates = [each for each in holders if not headings.names_a_manager_or_relative(each.heading)]
        if not holders:
            advice = "No column has addresses."
        elif not candidates:
            advice = "Its addresses seem to be other people's, such as managers'. Export the people's own."
        elif _are_people_under_ids(candidates, records):
            advice = (
                f'It seems to have each person under a key of their own, as in "{candidates[0].heading}".'
                " Export them as a list: `jq '[.[]]'` makes one of such an object."
            )
        elif self._for_removal:
            names = some(f'"{self.name_for(each)}"' for each in candidates)
            advice = (
                f"There are addresses in {names}."
                ' If they are those of the people to remove, pass --column "email=HEADING".'
            )
        else:
            ways = " or ".join(option("column", f"email={self.name_for(each)}") for each in candidates)
            advice = f"Pass {ways}."
        self.ambiguities.append(f"has no header with an email column. {advice}")
