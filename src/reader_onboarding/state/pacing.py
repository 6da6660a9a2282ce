"""Spaces the API calls of all containers evenly, by one schedule in the table."""

import sys
from dataclasses import dataclass, field

from pydantic import TypeAdapter

from reader_onboarding.aws.table import Table
from reader_onboarding.clock import Clock
from reader_onboarding.observability import logger
from reader_onboarding.outcomes import Cause, Need, NotNow
from reader_onboarding.state.shared import Shared

KEY = "pacing"
WINDOW = 60
# Calls do not arrive as evenly as they leave. This leaves a second a minute for that.
SHARE_OF_QUOTA = 0.98
# A container that holds a claim sleeps no longer than this. The message goes back to its queue instead.
LONGEST_SLEEP = 20
# Another client does not wait for us, and needs room for the calls it makes between two of ours.
IN_HAND_WHEN_SHARED = 3
# Bounds the item to 9 KB. Under a larger quota, other clients are noticed only by a 429.
MAX_RECENT = 600
# No slot or pause is ever set this far ahead, so such a time means something else.
FARTHEST_AHEAD = 3600
# A call that gives way reserves its slot only this many seconds ahead, so a sign-up gets there first.
# The lead grows with each second waited, which makes two such containers take turns.
LEAD, LEAD_A_SECOND = 0.2, 0.05
GIVE_WAY_FOR = 10
# How long a command waits in all for the quota. It outlasts the longest wait that a 429 can ask for.
PATIENCE = 20 * 60


@dataclass(frozen=True)
class Schedule:
    # The slots of the last minute, in order.
    recent: list[float] = field(default_factory=list)
    # The end of a wait that Document360 asked for.
    paused_until: float = 0


_SHAPE = TypeAdapter(Schedule)


def interval(requests_per_minute: float) -> float:
    return WINDOW / (requests_per_minute * SHARE_OF_QUOTA)


class Pacer:
    def __init__(self, table: Table, clock: Clock, requests_per_minute: float) -> None:
        self._shared = Shared(table, clock, KEY, _SHAPE)
        self._clock = clock
        self._quota = requests_per_minute
        self._interval = interval(requests_per_minute)
        self._slot = 0.0
        # How many calls a minute other users of the token leave us, by the latest answer.
        self._allowance = sys.maxsize

    @property
    def last_seen(self) -> Schedule:
        return self._shared.last_seen

    def read(self) -> Schedule:
        return self._shared.read()

    @property
    def throttled_for(self) -> float:
        """The seconds that remain of a wait that Document360 asked for, as this container last saw it."""
        seconds = self.last_seen.paused_until - self._clock.now()
        return seconds if 0 < seconds < FARTHEST_AHEAD else 0

    def take_slot(self, *, needs: float, gives_way: bool = False) -> None:
        """Sleeps until this call's turn. Raises NotNow unless the invocation then has `needs` seconds."""
        try:
            is_reserved = gives_way and self._reserve_late(needs)
            if not is_reserved:
                self._shared.change(lambda schedule: self._reserve(schedule, needs))
        except NotNow:
            # The schedule that this container last saw may be out of date.
            self.read()
            self._shared.change(lambda schedule: self._reserve(schedule, needs))
        self._clock.sleep(max(0, self._slot - self._clock.now()))

    @property
    def missed_slot(self) -> bool:
        """Whether the container stalled past its slot. A call now could be one too many for its minute."""
        return self._clock.now() > self._slot + WINDOW * (1 - SHARE_OF_QUOTA) / 2

    def throttle(self, seconds: float) -> None:
        """Stops the calls of every container."""
        now = self._clock.now()
        logger.warning("API calls paused", extra={"cause": Cause.QUOTA, "for": round(seconds)})
        self._shared.note(lambda old: Schedule(old.recent, now + max(seconds, self.throttled_for)))

    def note_remaining(self, remaining: int) -> None:
        """Takes in `X-RateLimit-Remaining`, which also counts the calls of other clients."""
        recent = self.last_seen.recent
        if len(recent) >= MAX_RECENT:
            self._allowance = sys.maxsize
            return
        ours = sum(self._slot - WINDOW < slot <= self._slot for slot in recent)
        # Our own count can be off by the calls that fit into the margin under the quota.
        margin = max(1, self._quota * (1 - SHARE_OF_QUOTA) / 2)
        # One call is kept in hand for the container that has its slot already, and more for another client.
        shared = ours + remaining < self._quota - margin
        self._allowance = max(1, ours + remaining - (IN_HAND_WHEN_SHARED if shared else 1))
        # At full pace we come close to zero by ourselves, and the spacing is then enough.
        if remaining <= 0 and ours < int(self._quota * SHARE_OF_QUOTA):
            self.throttle(WINDOW)

    def _reserve_late(self, needs: float) -> bool:
        """Waits until just before the next slot, and takes it if it is still free. Returns whether it was."""
        started = self._clock.now()
        while (waited := self._clock.now() - started) < GIVE_WAY_FOR:
            self._reserve(self.last_seen, needs)
            self._clock.sleep(max(0, self._slot - LEAD - LEAD_A_SECOND * waited - self._clock.now()))
            if self._shared.replace(self._reserve(self.last_seen, needs)):
                return True
        return False

    def _reserve(self, old: Schedule, needs: float) -> Schedule:
        """Works out the next free slot, and returns the schedule with that slot taken."""
        now = self._clock.now()
        recent = [each for each in old.recent if now - WINDOW < each < now + FARTHEST_AHEAD]
        spacing = max(self._interval, min(LONGEST_SLEEP / 2, WINDOW / self._allowance))
        slot = now + self.throttled_for
        if recent:
            slot = max(slot, recent[-1] + spacing)
        if len(recent) >= self._allowance:
            slot = max(slot, recent[-self._allowance] + WINDOW)
        if slot - now > LONGEST_SLEEP + self._interval:
            raise NotNow(slot - now, Cause.QUOTA)
        if slot + needs > self._clock.deadline:
            raise NotNow(slot - now, Cause.OUT_OF_TIME)
        self._slot = round(slot, 3)
        paused_until = old.paused_until if self.throttled_for else 0
        return Schedule([*recent[1 - MAX_RECENT :], self._slot], paused_until)


class Onlooker(Pacer):
    """The pacer for an operator's own calls. They take their turn, and change nothing else in the table."""

    is_probe = False

    def throttle(self, seconds: float) -> None:
        raise NotNow(seconds, Cause.QUOTA)

    def note_remaining(self, remaining: int) -> None:
        pass

    def note_success(self, method: Need) -> None:
        """Ends no hold, as the API may look different from the operator's network than from AWS."""


class PatientOnlooker(Onlooker):
    """The pacer for a long reading, which would have to start again if a 429 ended it."""

    _waited = 0.0

    def take_slot(self, *, needs: float, gives_way: bool = False) -> None:
        while True:
            try:
                return super().take_slot(needs=needs, gives_way=gives_way)
            except NotNow as later:
                self.throttle(later.wait.seconds)

    def throttle(self, seconds: float) -> None:
        self._waited += seconds
        if self._waited > PATIENCE:
            raise NotNow(seconds, Cause.QUOTA)
        self._clock.sleep(seconds)
