"""The writes that were made for a person in the last 30 days, as far as undoing them needs."""

import json
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from reader_onboarding.outcomes import Success
from reader_onboarding.rules.entries import NotedWrite, Receipt, SignIn, Verdict

KEPT_FOR = timedelta(days=30).total_seconds()
# Two a day, and a quarter of what a DynamoDB item holds.
MAX_PAST_WRITES, MAX_BYTES = 60, 100_000


@dataclass(frozen=True)
class PastWrite:
    at: float
    # Created, updated or removed.
    outcome: str
    gave: tuple[str, ...] = ()
    took: tuple[str, ...] = ()
    # A digest of the scope that it gave, and the whole of the one that it took.
    gave_scope: str | None = None
    took_scope: dict[str, Any] | None = None
    was_sso: bool = False
    sign_in: SignIn | None = None

    @classmethod
    def of(cls, write: NotedWrite, settled_at: float) -> "PastWrite":
        """Dates a write that has no time by when it settled."""
        return cls(
            write.at or settled_at,
            write.outcome,
            write.gives,
            write.takes,
            write.gives_scope,
            write.takes_scope,
            write.was_sso,
            write.sign_in,
        )

    @classmethod
    def told_by(cls, ending: Receipt | Verdict, took_scope: dict[str, Any] | None) -> "PastWrite":
        """Returns all that a message did as one write, for a record that has no `past`."""
        outcome = ending.outcome if isinstance(ending, Receipt) else Success.UPDATED
        return cls(ending.at, outcome, ending.given, ending.taken, took_scope=took_scope)

    @property
    def deleted(self) -> bool:
        return self.outcome == Success.REMOVED

    @property
    def created(self) -> bool:
        return self.outcome == Success.CREATED


def recent(writes: list[PastWrite], now: float) -> list[PastWrite]:
    return [each for each in writes if each.at > now - KEPT_FOR]


def with_one_more(writes: list[PastWrite], new: PastWrite) -> list[PastWrite]:
    """Adds a write, and drops the oldest ones beyond the limits."""
    kept = [*recent(writes, new.at), new][-MAX_PAST_WRITES:]
    while len(kept) > 1 and len(json.dumps(kept, default=vars)) > MAX_BYTES:
        kept.pop(0)
    return kept
