"""`--map`: from the values in a column of groups, such as departments or price IDs, to groups."""

from collections.abc import Iterable
from typing import Any

from reader_onboarding.files.cells import value_of
from reader_onboarding.messages.headings import GROUPS
from reader_onboarding.messages.titles import fold_title

EVERY_OTHER_VALUE = "*"


class GroupMap:
    def __init__(self, pairs: Iterable[tuple[str, str]], named_groups: Iterable[str]) -> None:
        """`pairs` has each --map as a value and a group. `named_groups` are those of the other options."""
        self._mapped: dict[str, list[str]] = {}
        for value, group in pairs:
            groups = self._mapped.setdefault(fold_title(value), [])
            if group:
                groups.append(group)
        self._for_other_values = self._mapped.pop(EVERY_OTHER_VALUE, None)
        self._named = set(map(fold_title, named_groups))
        # The folded values that a --map has matched so far, and each value that '*' has stood for.
        self.matched: set[str] = set()
        self.other_values: list[str] = []

    def groups_in(self, cell: Any) -> Any:
        """Returns the groups that a cell gives. Like `value_of`, it raises or passes on what is no list."""
        # Another system's JSON may have a number for a plan or a department.
        if type(cell) is int and self._is_in_use:
            cell = str(cell)
        is_named_whole = isinstance(cell, str) and self._is_named_by_an_option(cell)
        values = [cell] if is_named_whole else value_of(GROUPS, cell)
        if not (isinstance(values, list) and self._is_in_use):
            return values
        return [group for value in values for group in self._groups_for(value)]

    @property
    def _is_in_use(self) -> bool:
        return bool(self._mapped) or self._for_other_values is not None

    def _is_named_by_an_option(self, value: str) -> bool:
        key = fold_title(value)
        return key in self._mapped or key in self._named

    def _groups_for(self, value: Any) -> list[Any]:
        if type(value) not in (str, int) or value == "":
            return [value]
        key = fold_title(str(value))
        if key in self._mapped:
            self.matched.add(key)
            return self._mapped[key]
        if key in self._named or self._for_other_values is None:
            return [str(value)]
        self.other_values.append(str(value))
        return self._for_other_values
