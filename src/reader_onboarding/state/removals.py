"""The cap on removals, counted across containers: who has lost an account or a group in the last 24 hours."""

import math
from dataclasses import dataclass, field, replace

from pydantic import TypeAdapter

from reader_onboarding.aws.table import Table
from reader_onboarding.clock import DAY, Clock
from reader_onboarding.outcomes import Cause, NotNow
from reader_onboarding.rules.cap import Cap
from reader_onboarding.state.ledger import key_of
from reader_onboarding.state.shared import Shared

KEY = "removals"
# A write leaves within the invocation that was allowed to make it.
LEAVES_WITHIN = 120
# For this long after it has settled, a write in doubt is expected to be looked for.
PROVEN_WITHIN = 20 * 60
# A removal waits this long for a place, as last night's removals still count for minutes at tonight's.
WAITS_FOR_A_PLACE = 3600
# Beside 10,000 people, this many fit in an item. The count of any other write in doubt is final.
MAX_UNPROVEN = 3000


class CapReached(Exception):
    def __init__(self, has_room_at: float = math.inf) -> None:
        super().__init__()
        self.has_room_at = has_room_at


@dataclass(frozen=True)
class _Tally:
    # By the end of a person's ledger key: until when they count.
    people: dict[str, int] = field(default_factory=dict)
    # Until then, an account may vanish from the reader list and shift the pages after it.
    deleting_until: float = 0
    # Those whose latest write is still in doubt, with until when they counted before it.
    unproven: dict[str, int] = field(default_factory=dict)


_SHAPE = TypeAdapter(_Tally)


class Removals:
    def __init__(self, table: Table, clock: Clock, per_day: int, settle_seconds: float) -> None:
        self._shared = Shared(table, clock, KEY, _SHAPE)
        self._clock = clock
        self._per_day = per_day
        self._settle_seconds = settle_seconds

    def read(self) -> Cap:
        return self._cap(self._shared.read(), self._clock.now())

    def foresee(self) -> Cap:
        """Returns the cap as a removal meets it, which waits for a place that soon comes free."""
        return self._cap(self._shared.read(), self._clock.now() + WAITS_FOR_A_PLACE)

    def count(self, email: str, *, deletes: bool) -> None:
        """Counts a person before a write.

        Raises CapReached if there is no room, or NotNow if a write in doubt may yet give its place back.
        """
        person, now = person_of(email), self._clock.now()
        shown_by = now + LEAVES_WITHIN + self._settle_seconds

        def counted(old: _Tally) -> _Tally:
            cap = self._cap(old, now)
            people = {each: until for each, until in old.people.items() if each in cap.people}
            unproven = {each: before for each, before in old.unproven.items() if each in people}
            if not cap.allows(person):
                may_come_free = [each for each in unproven if now < people[each] - DAY + PROVEN_WITHIN]
                if len(people) - len(may_come_free) < cap.per_day:
                    raise NotNow(self._settle_seconds, Cause.SETTLING)
                # There are more people than places if the cap was lowered.
                raise CapReached(sorted(people.values())[-cap.per_day] if cap.per_day else math.inf)
            unproven.setdefault(person, people.get(person, 0))
            unproven = dict(list(unproven.items())[-MAX_UNPROVEN:])
            deleting_until = max(old.deleting_until, shown_by) if deletes else old.deleting_until
            return _Tally(people | {person: int(shown_by + DAY)}, deleting_until, unproven)

        self._shared.read_and_change(counted)

    def keep(self, email: str) -> None:
        """Makes a count final, as its write has taken access away, or may have."""
        self._shared.read_and_change(
            lambda old: replace(old, unproven=_without(old.unproven, person_of(email)))
        )

    def uncount(self, email: str) -> None:
        """Takes back a count whose write is shown to have changed nothing. An earlier count stays."""
        person = person_of(email)

        def as_before(old: _Tally) -> _Tally:
            if person not in old.unproven:
                return old
            people = old.people | {person: old.unproven[person]}
            return replace(old, people=people, unproven=_without(old.unproven, person))

        self._shared.read_and_change(as_before)

    def were_ever_made(self) -> bool:
        """Says whether the table still has a trace of any removal."""
        return bool(self._shared.read().people)

    def deleting_until(self) -> float:
        return self._shared.read().deleting_until

    def _cap(self, tally: _Tally, at: float) -> Cap:
        return Cap(self._per_day, frozenset(each for each, until in tally.people.items() if until > at))


def person_of(email: str) -> str:
    """Returns the short name under which a person is counted: the end of their ledger key."""
    return key_of(email)[-16:]


def _without(times: dict[str, int], person: str) -> dict[str, int]:
    return {each: at for each, at in times.items() if each != person}
