"""What the user has said about a file."""

import shlex
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from reader_onboarding.clock import Clock
from reader_onboarding.messages.headings import Path

# In --ignore-column: no column has a say in who counts.
EVERY_COLUMN = "*"


class Condition(NamedTuple):
    """One --where option."""

    heading: str
    value: str
    # True for `!=`.
    excludes: bool = False


@dataclass(frozen=True)
class ReadOptions:
    encoding: str | None = None
    sheets: tuple[str, ...] = ()
    header_lines: tuple[int, ...] = ()
    visible_rows: bool = False
    all_rows: bool = False
    ignored_columns: tuple[str, ...] = ()
    # From --column: a field, and the heading to take it from.
    columns: tuple[tuple[Path, str], ...] = ()
    where: tuple[Condition, ...] = ()
    # From --map: a value in a column of groups, and the group that it gives, or "" for none.
    maps: tuple[tuple[str, str], ...] = ()
    # From --group and --sso, for everyone in the file.
    groups: tuple[str, ...] = ()
    sso: bool = False
    # The groups that other options name. A cell that is one of them is not split.
    named_groups: tuple[str, ...] = ()
    force: bool = False
    allow_empty: bool = False
    today: date = field(default_factory=Clock().today)

    @property
    def named_columns(self) -> list[str]:
        """The headings or numbers in --column and --where."""
        return [*(heading for _, heading in self.columns), *(each.heading for each in self.where)]


def option(name: str, value: str) -> str:
    """Returns an option as it can be pasted into a shell."""
    harmless = not any(sign in value for sign in '"$`\\!')
    return f'--{name} "{value}"' if harmless else f"--{name} {shlex.quote(value)}"
