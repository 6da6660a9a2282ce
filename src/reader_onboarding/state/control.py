"""The operator's brake: a pause, and the cancelling of a backfill. It survives a deployment."""

from dataclasses import dataclass, replace
from datetime import timedelta

from pydantic import TypeAdapter

from reader_onboarding.aws.table import Table
from reader_onboarding.clock import Clock
from reader_onboarding.rules.delivery import Delivery
from reader_onboarding.state.shared import Shared

KEY = "control"
# A pause must not end because the item expired.
LIFETIME = timedelta(days=36500).total_seconds()


@dataclass(frozen=True)
class Brake:
    paused_at: float | None = None
    # Backfill messages that were sent before this time, by SQS's clock, are dropped.
    cancelled_before: float = 0
    # When the last pause began and ended.
    last_pause: tuple[float, float] = (0, 0)

    def cancels(self, delivery: Delivery) -> bool:
        return delivery.bulk and delivery.sent_at < self.cancelled_before


_SHAPE = TypeAdapter(Brake)


class Control:
    def __init__(self, table: Table, clock: Clock) -> None:
        self._shared = Shared(table, clock, KEY, _SHAPE, LIFETIME)
        self._clock = clock

    def read(self) -> Brake:
        return self._shared.read()

    def pause(self) -> None:
        self._shared.read_and_change(lambda old: replace(old, paused_at=old.paused_at or self._clock.now()))

    def resume(self) -> None:
        def resumed(old: Brake) -> Brake:
            last_pause = (old.paused_at, self._clock.now()) if old.paused_at else old.last_pause
            return replace(old, paused_at=None, last_pause=last_pause)

        self._shared.read_and_change(resumed)

    def cancel(self, before: float) -> None:
        self._shared.read_and_change(
            lambda old: replace(old, cancelled_before=max(before, old.cancelled_before))
        )
