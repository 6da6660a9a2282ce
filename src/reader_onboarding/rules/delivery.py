"""One delivery of a message, and SQS's limits on how long a message can wait."""

from dataclasses import dataclass
from datetime import timedelta

from reader_onboarding.rules.order import CLOCKS_DIFFER_BY, Stamp

# The template moves a message after 500 receives, and SQS deletes it after 14 days. Neither gives a reason,
# so the function stops short of both.
LAST_RECEIVE = 490
LONGEST_STAY = timedelta(days=13.5).total_seconds()


@dataclass(frozen=True)
class Delivery:
    message_id: str
    sent_at: float
    receives: int = 1
    bulk: bool = False
    # When SQS first took the message. For a replayed dead letter, that is long before `sent_at`.
    first_sent_at: float | None = None
    # The times on the message's envelopes, the innermost first.
    envelope_times: tuple[float, ...] = ()

    @property
    def requested_at(self) -> float:
        return self.first_sent_at or self.sent_at

    def stamp(self, occurred_at: float | None, *, asks_for_access: bool) -> Stamp:
        """Returns the request's place in the order."""
        # An envelope's time that is after SQS took the message is ignored.
        plausible = (each for each in self.envelope_times if each <= self.requested_at + CLOCKS_DIFFER_BY)
        own_time = occurred_at or next(plausible, None)
        return Stamp(
            at=own_time or self.requested_at,
            sent_at=self.requested_at,
            has_own_time=own_time is not None,
            is_from_a_file=self.bulk and asks_for_access,
        )

    def time_left(self, now: float) -> float:
        return self.sent_at + LONGEST_STAY - now
