"""A file that lists everyone. Whoever it lacks loses access, so it must be whole, and read whole."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date

from reader_onboarding.errors import Stops
from reader_onboarding.messages.addresses import identity

SHOWN = 10
_WAY_ON = "Export it again. If it is complete, pass --force."


@dataclass(frozen=True)
class LeftOut:
    """The rows that were left out for one value of --where, or for their dates."""

    column: str
    value: str
    rows: int


@dataclass
class Extent:
    """What one sheet, or one file of text, shows of its own size."""

    rows: int = 0
    # Each number of people that it states, with words for where.
    counts: list[tuple[int, str]] = field(default_factory=list)
    # Other signs that it is incomplete. Each continues a sentence that starts with the file's name.
    signs: list[str] = field(default_factory=list)


@dataclass
class Census:
    """The file readers fill this in as they go."""

    force: bool
    # Of the file's bytes.
    digest: str = ""
    left_out: list[LeftOut] = field(default_factory=list)
    extent: Extent = field(default_factory=Extent)
    # People, by the identity of their address. Any of them may also have a row that counts.
    with_a_row_left_out: set[str] = field(default_factory=set)
    gone: set[str] = field(default_factory=set)
    still_to_start: set[str] = field(default_factory=set)
    # The latest last day of each person that has passed.
    last_days: dict[str, date] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    # A sentence for each column that could stop a later night.
    later_stops: list[str] = field(default_factory=list)
    _source: str = ""
    # By the identity of each address that is mentioned: the first place that has it.
    _places: dict[str, str] = field(default_factory=dict)
    # The last cell of each file that has no line break after it, with its place.
    _open_ends: dict[str, str] = field(default_factory=dict)

    def begin(self, source: str) -> None:
        self._source, self.extent = source, Extent()

    def mention(self, addresses: Iterable[str], place: str) -> None:
        for address in addresses:
            self._places.setdefault(address, f"{self._source} {place}")

    def warn(self, words: str) -> None:
        """Takes words that continue a sentence that starts with the file's name."""
        self.warnings.append(f"{self._source} {words}")

    def ends_in(self, cell: str, place: str) -> None:
        self._open_ends[cell.casefold()] = f"{self._source} {place}"

    def why_incomplete(self) -> str | None:
        """Returns words for how what was read since `begin` shows that it is incomplete, if it does."""
        extent = self.extent
        signs = extent.signs + [
            f"{where} counts {count:,}, but the list has {extent.rows:,}"
            for count, where in extent.counts
            if count > extent.rows
        ]
        if signs and not self.force:
            return f"{signs[0]}. The people whom it lacks could not be kept. {_WAY_ON}"
        return None

    def place_of(self, person: str) -> str | None:
        """Returns where the file mentions someone, unless a row of their own was left out."""
        return None if person in self.with_a_row_left_out else self._places.get(person)

    def require_absent(self, emails: Iterable[str]) -> None:
        """Stops if the file may mean one of these readers, though it has no row for them."""
        mentioned = []
        for email in emails:
            person = identity(email)
            if place := self.place_of(person):
                mentioned.append(f"{place}: has {email}, who has no row and would count as missing.")
            if self.force or person in self.with_a_row_left_out:
                continue
            for cell, place in self._open_ends.items():
                if person.startswith(cell) and person != cell:
                    raise Stops([f'{place}: ends in "{cell}", which may be {email} cut short. {_WAY_ON}'])
        if not mentioned:
            return
        lines = mentioned[:SHOWN]
        if len(mentioned) > SHOWN:
            lines.append(f"The same holds for {len(mentioned) - SHOWN:,} more.")
        lines.append(
            "To keep them, give them a row, or have their place read with --column or --sheet."
            " If it does not list people to keep, leave it out with --ignore-column or --sheet, or delete it."
        )
        raise Stops(lines)
