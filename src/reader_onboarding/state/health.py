"""How each thing that messages depend on is doing, and the hold that follows when one keeps failing."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from pydantic import TypeAdapter

from reader_onboarding.aws.table import Table
from reader_onboarding.clock import Clock
from reader_onboarding.observability import logger
from reader_onboarding.outcomes import Cause, Need, NotNow, Wait
from reader_onboarding.state.shared import Shared

KEY = "health"
PROBE_INTERVAL = 60
# One or two readers can fail for reasons of their own. Three in a row is an outage.
OUTAGE_AFTER = 3
# Three in a row also happens by chance when many calls fail, so the first probes come sooner.
FIRST_PROBES = (5, 10, 20)
# How many calls are remembered. If more than this share of them failed, no reader is blamed.
RECENT_CALLS = 30
MANY = 0.1
# With no success for this long, no other reader is waiting, and one who has failed before can start a hold.
QUIET = 15 * 60
# Several times the usual longest wait. A hold that nothing has tested for this long is no longer believed.
FORGOTTEN_AFTER = 3600
# How stale `succeeded_at` may get. Shorter than any back-off, and long enough to avoid a DynamoDB write
# for each reader.
SUCCESS_PRECISION = 30

_OK, _FAILED = ".", "x"


@dataclass(frozen=True)
class Caller:
    """On whose behalf a call is made."""

    # Calls for this reader have failed before, so another failure says little about the API.
    failed_before: bool = False
    # Each queue has a probe of its own, so that a sign-up is not held by trouble that only a backfill has.
    bulk: bool = False


ANYONE = Caller()


@dataclass(frozen=True)
class Standing:
    """How one need, such as POST or the event bus, is doing."""

    # One sign for each recent call. Calls for readers who had failed before are left out, as they say
    # little about the others.
    recent: str = ""
    failures_in_a_row: int = 0
    succeeded_at: float = 0
    # The rest describes a hold, if there is a cause.
    cause: Cause | None = None
    since: float = 0
    failed_at: float = 0
    # When the next probe is due: for BulkQueue, for a reader who has failed before, and for Queue.
    probe_at: float = 0
    retry_at: float = 0
    live_probe_at: float = 0
    # What Document360 last said, with no address or name in it.
    explanation: str = ""

    def probe_due_at(self, caller: Caller) -> float:
        if caller.failed_before:
            return self.retry_at
        return self.probe_at if caller.bulk else self.live_probe_at

    @property
    def many_fail(self) -> bool:
        return self.recent.count(_FAILED) > max(1, MANY * len(self.recent))

    def on_hold(self, now: float) -> bool:
        return self.cause is not None and now < self.failed_at + FORGOTTEN_AFTER


_Standings = dict[Need, Standing]
_SHAPE = TypeAdapter(_Standings)


class Health:
    def __init__(self, table: Table, clock: Clock) -> None:
        self._shared = Shared(table, clock, KEY, _SHAPE)
        self._clock = clock
        # Until when this container is the one that probes each hold, for each kind of caller.
        self._probing: dict[tuple[Need, Caller], float] = {}

    def refresh(self) -> None:
        self._shared.read()

    def standing(self, need: Need) -> Standing:
        return self._shared.last_seen.get(need, Standing())

    @property
    def holds(self) -> _Standings:
        now = self._clock.now()
        return {need: each for need, each in self._shared.last_seen.items() if each.on_hold(now)}

    @property
    def backlog_is_held(self) -> bool:
        return any(need.is_common for need in self.holds)

    def last_write_by(self) -> float:
        """Returns a time after which Document360 has answered no write of the function's."""
        succeeded_at = max(self.standing(each).succeeded_at for each in (Need.POST, Need.PUT, Need.DELETE))
        return min(self._clock.now(), succeeded_at + SUCCESS_PRECISION)

    def wait_for(self, need: Need, seconds: float = 0, caller: Caller = ANYONE) -> Wait | None:
        """Returns the wait of a message that has this need, or None if it is not on hold."""
        if (hold := self.holds.get(need)) and hold.cause:
            seconds = max(seconds, hold.probe_due_at(caller) - self._clock.now())
            return Wait(seconds, hold.cause, need, hold.failed_at - hold.since, hold.explanation)
        return None

    def require(self, needs: Iterable[Need], caller: Caller) -> None:
        """Raises NotNow if a need is on hold, unless a probe is due. This container then makes that probe."""
        now = self._clock.now()
        unclaimed = [need for need in needs if self._probing.get((need, caller), 0) <= now]

        def take_probes(old: _Standings) -> _Standings:
            new = dict(old)
            for need in unclaimed:
                if wait := self.wait_for(need, caller=caller):
                    if now < old[need].probe_due_at(caller):
                        raise NotNow.of(wait)
                    new[need] = _next_probe(old[need], now + PROBE_INTERVAL, caller)
            return new

        self._shared.change(take_probes)
        self._probing |= {(need, caller): now + PROBE_INTERVAL for need in unclaimed if need in self.holds}

    def succeeded(self, need: Need, caller: Caller = ANYONE) -> None:
        """Notes a success, which ends any hold on that need."""
        now = self._clock.now()

        def healthy(old: Standing) -> Standing:
            recent = old.recent if caller.failed_before else (old.recent + _OK)[-RECENT_CALLS:]
            is_stale = now > old.succeeded_at + SUCCESS_PRECISION
            return Standing(recent=recent, succeeded_at=now if is_stale else old.succeeded_at)

        self._note(need, healthy)

    def failed(self, need: Need, cause: Cause, caller: Caller = ANYONE, explanation: str = "") -> None:
        """Notes a failure that may be one reader's own. It takes several to start a hold."""
        now = self._clock.now()

        def failing_again(old: Standing) -> Standing:
            if old.on_hold(now) or now > old.succeeded_at + QUIET:
                return _next_probe(_held(old, cause, now, explanation), now + PROBE_INTERVAL, caller)
            return old

        def failing(old: Standing) -> Standing:
            recent = (old.recent + _FAILED)[-RECENT_CALLS:]
            new = replace(old, recent=recent, failures_in_a_row=old.failures_in_a_row + 1)
            if new.failures_in_a_row < OUTAGE_AFTER and not old.on_hold(now):
                return new
            probes_made = max(0, new.failures_in_a_row - OUTAGE_AFTER)
            seconds = FIRST_PROBES[probes_made] if probes_made < len(FIRST_PROBES) else PROBE_INTERVAL
            return _next_probe(_held(new, cause, now, explanation), now + seconds, caller)

        self._note(need, failing_again if caller.failed_before else failing)

    def hold(self, need: Need, cause: Cause, seconds: float = PROBE_INTERVAL, explanation: str = "") -> None:
        """Starts a hold at once, for a failure that cannot be one reader's own."""
        now = self._clock.now()
        due = now + seconds

        def held(old: Standing) -> Standing:
            return replace(_held(old, cause, now, explanation), probe_at=due, retry_at=due, live_probe_at=due)

        self._note(need, held)

    def _note(self, need: Need, change: Callable[[Standing], Standing]) -> None:
        before = self.holds.get(need)
        self._probing = {key: until for key, until in self._probing.items() if need not in key}
        self._shared.note(lambda old: old | {need: change(old.get(need, Standing()))})
        if after := self.holds.get(need):
            logger.warning("On hold", extra={"need": need, "cause": after.cause})
        elif before:
            logger.info("Hold ended", extra={"need": need})


def _held(old: Standing, cause: Cause, now: float, explanation: str) -> Standing:
    since = old.since if old.on_hold(now) else now
    return replace(old, cause=cause, since=since, failed_at=now, explanation=explanation)


def _next_probe(old: Standing, at: float, caller: Caller) -> Standing:
    """Sets when the next probe is due. A reader who has failed before never makes the others wait."""
    if caller.failed_before:
        return replace(old, retry_at=at)
    if caller.bulk:
        return replace(old, retry_at=at, probe_at=at)
    return replace(old, retry_at=at, live_probe_at=at)
