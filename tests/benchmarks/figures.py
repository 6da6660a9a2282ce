"""A measurement with its target."""

import math
from dataclasses import dataclass


@dataclass
class Figure:
    name: str
    value: float
    at_least: float = -math.inf
    at_most: float = math.inf
    baseline: float | None = None

    @property
    def met(self):
        return self.at_least <= self.value <= self.at_most

    def __str__(self):
        notes = [f"baseline {round(self.baseline, 3):g}"] if self.baseline is not None else []
        for words, bound in (("at least", self.at_least), ("at most", self.at_most)):
            if math.isfinite(bound):
                notes.append(f"{words} {bound:g}: {'ok' if self.met else 'MISSED'}")
        return f"  {self.name:<48}{round(self.value, 3):>9g}   {'; '.join(notes)}".rstrip()
