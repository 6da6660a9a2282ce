"""Release 1.0's pacer, which also kept the holds."""

from dataclasses import replace
from typing import Any

from reader_onboarding.aws.table import Table
from reader_onboarding.clock import Clock
from reader_onboarding.outcomes import Cause, Need
from reader_onboarding.state import pacing
from reader_onboarding.state.health import ANYONE, Health

ITEM_LIFETIME = 7 * 86400
_NEEDS = (Need.GET, Need.POST)


class Pacer(pacing.Pacer):
    def __init__(self, table: Table, clock: Clock, requests_per_minute: float) -> None:
        super().__init__(table, clock, requests_per_minute)
        self.table = table
        self.health = Health(table, clock)
        self.is_probe = False

    @property
    def last_seen(self) -> pacing.Schedule:
        succeeded_at = max(self.health.standing(each).succeeded_at for each in (Need.POST, Need.PUT))
        schedule = replace(super().last_seen, last_success_at=succeeded_at)
        for need in _NEEDS:
            if hold := self.health.holds.get(need):
                return replace(schedule, cause=hold.cause or "", paused_until=hold.live_probe_at)
        return schedule

    def read(self) -> pacing.Schedule:
        super().read()
        self.health.refresh()
        return self.last_seen

    def take_slot(self, *, needs: float, gives_way: bool = False) -> Any:
        """Returns whether the call is a probe. Raises NotNow during a hold, unless a probe is due."""
        self.health.refresh()
        self.health.require(_NEEDS, ANYONE)
        self.is_probe = self.last_seen.on_hold
        super().take_slot(needs=needs, gives_way=gives_way)
        return self.is_probe

    def note_success(self, method: Need) -> None:
        self.health.succeeded(method)
        if self.is_probe:
            self.health.succeeded(Need.GET)

    def pause(self, seconds: float, cause: Cause) -> None:
        if cause is Cause.QUOTA:
            self.throttle(seconds)
        else:
            self.health.hold(Need.GET, cause, seconds)

    def note_answer(self, *, write: bool, changed_a_reader: bool) -> None:
        self.note_success(Need.POST if write else Need.GET)

    def note_failure(self, subject: str, *, write: bool) -> None:
        self.health.failed(Need.POST if write else Need.GET, Cause.API_UNAVAILABLE)


class Onlooker(pacing.Onlooker, Pacer):
    """Its calls pass a hold, and start none."""

    def take_slot(self, *, needs: float, gives_way: bool = False) -> Any:
        pacing.Pacer.take_slot(self, needs=needs, gives_way=gives_way)
        return False

    def pause(self, seconds: float, cause: Cause) -> None:
        pass

    def note_failure(self, subject: str, *, write: bool) -> None:
        pass
