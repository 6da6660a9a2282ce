"""The cap: how many people may lose access in any 24 hours.

Removals and plan changes each have an allowance of RemovalsPerDay, so that neither crowds out the other.
"""

from dataclasses import dataclass, replace
from enum import Enum, auto


class CapUse(Enum):
    """What a write that takes access counts as."""

    DELETION = auto()
    REMOVAL = auto()
    # A `set` after which the reader has a group that it asks for.
    PLAN_CHANGE = auto()


@dataclass(frozen=True)
class Cap:
    per_day: int
    # Who counts at the moment.
    removed: frozenset[str] = frozenset()
    changed: frozenset[str] = frozenset()

    def places_used(self, use: CapUse) -> int:
        """Counts the places in that use's allowance. Someone who is in both has only a removal's place."""
        return len(self.changed - self.removed) if use is CapUse.PLAN_CHANGE else len(self.removed)

    def allows(self, person: str, use: CapUse) -> bool:
        """A place in either allowance lets a person lose access, but only a removal's covers a deletion."""
        if person in self.removed or (person in self.changed and use is not CapUse.DELETION):
            return self.per_day > 0
        # The plan changes overflow if someone's removal has run out before their plan change has.
        both_are_full = len((self.removed | self.changed) - {person}) >= 2 * self.per_day
        return self.places_used(use) < self.per_day and not both_are_full

    def stays_half_free_deleting(self, person: str) -> bool:
        return self.allows(person, CapUse.DELETION) and len(self.removed | {person}) <= self.per_day / 2

    def counts_as_a_plan_change(self, person: str, use: CapUse) -> bool:
        if use is CapUse.REMOVAL:
            return person in self.changed and person not in self.removed
        return use is CapUse.PLAN_CHANGE

    def counting(self, person: str, use: CapUse) -> "Cap":
        if self.counts_as_a_plan_change(person, use):
            return replace(self, changed=self.changed | {person})
        return replace(self, removed=self.removed | {person})
