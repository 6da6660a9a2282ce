"""A file that lists everyone. Whoever it lacks loses access, so it must be whole, and read whole."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from enum import Enum, auto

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


class Clash(Enum):
    """How a row's status can disagree with its last day."""

    GONE_WITH_NO_LAST_DAY = auto()
    ACTIVE_AFTER_THE_LAST_DAY = auto()
    GONE_BEFORE_THE_LAST_DAY = auto()
    # No --where names the status, and nothing else says that they have left.
    UNLISTED_STATUS = auto()


@dataclass(frozen=True)
class Disagreement:
    clash: Clash
    person: str
    line: int
    # The status, and what an option has to call its column.
    status: str
    column: str
    last_day: date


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
    # The same, for people whose status agrees that they have left.
    left_on: dict[str, date] = field(default_factory=dict)
    # The rows that disagree with themselves. Another row of the person, in any sheet, may settle that.
    disagreements: list[Disagreement] = field(default_factory=list)
    with_a_row_that_counts: set[str] = field(default_factory=set)
    with_a_status_that_says_gone: set[str] = field(default_factory=set)
    # Of the rows that count: the folded values that a --map matched, and by person one that fell under '*'.
    matched_values: set[str] = field(default_factory=set)
    unmapped_values: dict[str, str] = field(default_factory=dict)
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

    def unsettled(self, clash: Clash) -> dict[str, Disagreement]:
        """Returns, by person, the disagreements of this kind that no other row settles."""
        settled = self.with_a_row_that_counts
        if clash is Clash.ACTIVE_AFTER_THE_LAST_DAY:
            settled = settled | self.still_to_start | self.with_a_status_that_says_gone
        return {
            each.person: each
            for each in self.disagreements
            if each.clash is clash and each.person not in settled
        }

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
