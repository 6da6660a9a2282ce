"""The cap on removals, counted across containers: who has lost an account or a group in the last 24 hours."""

import math
from bisect import bisect_left
from dataclasses import dataclass, field, replace

from pydantic import TypeAdapter

from reader_onboarding.aws.table import Table
from reader_onboarding.clock import DAY, Clock
from reader_onboarding.rules.cap import Cap, CapUse
from reader_onboarding.state.ledger import key_of
from reader_onboarding.state.shared import Shared

KEY = "removals"
KEY_OF_PLAN_CHANGES = "plan_changes"
# A write leaves within the invocation that was allowed to make it.
LEAVES_WITHIN = 120
# For this long after it has settled, a write in doubt is expected to be looked for.
PROVEN_WITHIN = 20 * 60
# A removal waits this long for a place, as last night's removals still count for minutes at tonight's.
WAITS_FOR_A_PLACE = 3600
# Beside 10,000 people, this many fit in an item. The count of any other write in doubt is final.
MAX_UNPROVEN = 3000


class CapReached(Exception):
    def __init__(
        self, use: CapUse, has_room_at: float = math.inf, *, depends_on_a_doubt: bool = False
    ) -> None:
        """With `depends_on_a_doubt`, a write in doubt may yet give its place back."""
        super().__init__()
        self.use = use
        self.has_room_at = has_room_at
        self.depends_on_a_doubt = depends_on_a_doubt


@dataclass(frozen=True)
class _Tally:
    # By the end of a person's ledger key: until when they count.
    people: dict[str, int] = field(default_factory=dict)
    # Until then, an account may vanish from the reader list and shift the pages after it.
    deleting_until: float = 0
    # Those whose latest write is still in doubt, with until when they counted before it.
    unproven: dict[str, int] = field(default_factory=dict)

    def people_at(self, moment: float) -> frozenset[str]:
        return frozenset(each for each, until in self.people.items() if until > moment)

    def certain_people_at(self, now: float) -> frozenset[str]:
        """Returns who counts, without those whose write may soon be shown to have changed nothing."""
        counted = self.people_at(now)
        doubtful = counted & self.unproven.keys()
        return counted - {each for each in doubtful if now < self.people[each] - DAY + PROVEN_WITHIN}

    def counting(self, person: str, now: float, until: float) -> "_Tally":
        people = {each: at for each, at in self.people.items() if at > now}
        unproven = {each: before for each, before in self.unproven.items() if each in people}
        unproven.setdefault(person, people.get(person, 0))
        unproven = dict(list(unproven.items())[-MAX_UNPROVEN:])
        return replace(self, people=people | {person: int(until)}, unproven=unproven)

    def keeping(self, person: str) -> "_Tally":
        return replace(self, unproven={each: at for each, at in self.unproven.items() if each != person})

    def uncounting(self, person: str) -> "_Tally":
        if person not in self.unproven:
            return self
        return replace(self.keeping(person), people=self.people | {person: self.unproven[person]})


_SHAPE = TypeAdapter(_Tally)


class Removals:
    def __init__(self, table: Table, clock: Clock, per_day: int, settle_seconds: float) -> None:
        self._removals = Shared(table, clock, KEY, _SHAPE)
        self._plan_changes = Shared(table, clock, KEY_OF_PLAN_CHANGES, _SHAPE)
        self._clock = clock
        self._per_day = per_day
        self._settle_seconds = settle_seconds

    def read(self, seconds_ahead: float = 0) -> Cap:
        self._removals.read()
        self._plan_changes.read()
        return self._cap_at(self._clock.now() + seconds_ahead)

    def foresee(self) -> Cap:
        """Returns the cap as a removal meets it, which waits for a place that soon comes free."""
        return self.read(WAITS_FOR_A_PLACE)

    def count(self, email: str, use: CapUse) -> None:
        """Counts a person before a write. Raises CapReached if there is no room."""
        person, now = person_of(email), self._clock.now()
        shown_by = now + LEAVES_WITHIN + self._settle_seconds

        def counted(old: _Tally) -> _Tally:
            self._require_room(person, use, now)
            new = old.counting(person, now, until=shown_by + DAY)
            if use is CapUse.DELETION:
                return replace(new, deleting_until=max(old.deleting_until, shown_by))
            return new

        is_a_plan_change = self.read().counts_as_a_plan_change(person, use)
        (self._plan_changes if is_a_plan_change else self._removals).change(counted)

    def keep(self, email: str) -> None:
        """Makes a count final, as its write has taken access away, or may have."""
        for tally in (self._removals, self._plan_changes):
            tally.read_and_change(lambda old: old.keeping(person_of(email)))

    def uncount(self, email: str) -> None:
        """Takes back a count whose write is shown to have changed nothing. An earlier count stays."""
        for tally in (self._removals, self._plan_changes):
            tally.read_and_change(lambda old: old.uncounting(person_of(email)))

    def were_ever_made(self) -> bool:
        """Says whether the table still has a trace of any removal."""
        return bool(self._removals.read().people or self._plan_changes.read().people)

    def deleting_until(self) -> float:
        return self._removals.read().deleting_until

    def _cap_at(self, moment: float) -> Cap:
        removals, changes = self._removals.last_seen, self._plan_changes.last_seen
        return Cap(self._per_day, removals.people_at(moment), changes.people_at(moment))

    def _require_room(self, person: str, use: CapUse, now: float) -> None:
        if self._cap_at(now).allows(person, use):
            return
        removals, changes = self._removals.last_seen, self._plan_changes.last_seen
        without_doubts = Cap(self._per_day, removals.certain_people_at(now), changes.certain_people_at(now))
        if without_doubts.allows(person, use):
            raise CapReached(use, depends_on_a_doubt=True)
        # Room comes when some count runs out, and never if the cap is 0.
        ends = sorted(each for each in (*removals.people.values(), *changes.people.values()) if each > now)
        first_with_room = bisect_left(ends, True, key=lambda end: self._cap_at(end).allows(person, use))
        raise CapReached(use, ends[first_with_room] if first_with_room < len(ends) else math.inf)


def person_of(email: str) -> str:
    """Returns the short name under which a person is counted: the end of their ledger key."""
    return key_of(email)[-16:]
