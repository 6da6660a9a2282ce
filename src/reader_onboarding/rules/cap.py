"""The cap on removals: how many people may lose access in any 24 hours."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Cap:
    per_day: int
    # Who counts at the moment.
    people: frozenset[str] = frozenset()

    @property
    def places_left(self) -> int:
        return max(0, self.per_day - len(self.people))

    def allows(self, person: str) -> bool:
        """Says whether the person may lose access. Someone who counts already needs no second place."""
        return self.places_left > 0 or (person in self.people and self.per_day > 0)

    def stays_half_free_with(self, person: str) -> bool:
        return self.allows(person) and self.counting(person).places_left >= self.per_day / 2

    def counting(self, person: str) -> "Cap":
        return Cap(self.per_day, self.people | {person})
