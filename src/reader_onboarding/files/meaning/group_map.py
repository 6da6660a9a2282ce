"""`--map`: from the values in a column of groups, such as departments or price IDs, to groups."""

from collections.abc import Iterable
from typing import Any

from reader_onboarding.files.cells import value_of
from reader_onboarding.messages.headings import GROUPS
from reader_onboarding.messages.titles import fold_title

EVERY_OTHER_VALUE = "*"


class GroupMap:
    """Turns a cell's values into groups. With any --map, a value that no option names is unknown."""

    def __init__(self, pairs: Iterable[tuple[str, str]], named_groups: Iterable[str]) -> None:
        """`pairs` has each --map as a value and a group. `named_groups` are those of the other options."""
        self._mapped: dict[str, list[str]] = {}
        for value, group in pairs:
            groups = self._mapped.setdefault(fold_title(value), [])
            if group:
                groups.append(group)
        self._is_in_use = bool(self._mapped)
        self._named = set(map(fold_title, named_groups))

    @property
    def covers_every_value(self) -> bool:
        return EVERY_OTHER_VALUE in self._mapped

    def groups_in(self, cell: Any) -> Any:
        """Returns the groups that a cell gives. Like `value_of`, it raises or passes on what is no list."""
        values = self._split(cell)
        if not (isinstance(values, list) and self._is_in_use):
            return values
        return [group for value in values for group in self._groups_for(value)]

    def values_in(self, cell: Any) -> list[str]:
        """Returns the values that a --map could match. A cell that makes its row invalid has none."""
        try:
            values = self._split(cell)
        except ValueError:
            return []
        return [str(each) for each in values if _is_a_value(each)] if isinstance(values, list) else []

    def is_named(self, value: str) -> bool:
        key = fold_title(value)
        return key in self._mapped or key in self._named

    def _split(self, cell: Any) -> Any:
        # Another system's JSON may have a number for a plan or a department.
        if type(cell) is int and self._is_in_use:
            cell = str(cell)
        return [cell] if isinstance(cell, str) and self.is_named(cell) else value_of(GROUPS, cell)

    def _groups_for(self, value: Any) -> list[Any]:
        if not _is_a_value(value):
            return [value]
        key = fold_title(str(value))
        if key in self._mapped:
            return self._mapped[key]
        return [str(value)] if key in self._named else self._mapped.get(EVERY_OTHER_VALUE, [])


def _is_a_value(value: object) -> bool:
    return type(value) in (str, int) and value != ""
