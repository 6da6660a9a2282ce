"""One schedule of API calls for all containers, kept in a single item of the table."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from reader_onboarding.aws.table import Item, Table
from reader_onboarding.clock import Clock
from reader_onboarding.observability import logger, report_error
from reader_onboarding.outcomes import Cause, NotNow

KEY = "pacing"
WINDOW = 60
# Calls do not arrive as evenly as they leave. This leaves a second a minute for that.
SHARE_OF_QUOTA = 0.98
# A longer wait is cheaper on the queue than in a running function.
LONGEST_SLEEP = 20
PROBE_INTERVAL = 60
# Another client does not wait for us, and needs room for the calls it makes between two of ours.
IN_HAND_WHEN_SHARED = 3
# One or two readers can fail for reasons of their own. Three in a row is an outage.
OUTAGE_AFTER = 3
# Enough for a minute of the largest quota, and the item stays at about one write unit.
MAX_RECENT = 110
# How stale `last_success_at` may get. Shorter than any back-off, and far from a write a reader.
SUCCESS_PRECISION = 30
ITEM_LIFETIME = 7 * 24 * 3600


@dataclass(frozen=True)
class Schedule:
    # The slots of the last minute, in order.
    recent: list[float] = field(default_factory=list)
    paused_until: float = 0
    cause: str = ""
    # Whose calls have failed since the last good answer. Apart, since reads can work while writes fail.
    failing_reads: list[str] = field(default_factory=list)
    failing_writes: list[str] = field(default_factory=list)
    # When a reader was last created or updated.
    last_success_at: float = 0

    @property
    def on_hold(self) -> bool:
        """A hold outlives its pause: only a call that succeeds ends it."""
        return self.cause in (Cause.TOKEN_REFUSED, Cause.API_UNAVAILABLE)


def interval(requests_per_minute: float) -> float:
    return WINDOW / (requests_per_minute * SHARE_OF_QUOTA)


class Pacer:
    def __init__(self, table: Table, clock: Clock, requests_per_minute: float) -> None:
        self._table = table
        self._clock = clock
        self._quota = requests_per_minute
        self._interval = interval(requests_per_minute)
        # The item as this container last saw it. Writing against it saves a read.
        self._item: Item | None = None
        self._slot = 0.0
        self._probing = False
        # How many calls a minute other users of the token leave us, by the latest answer.
        self._allowance = sys.maxsize

    @property
    def last_seen(self) -> Schedule:
        return Schedule(**self._item.data) if self._item else Schedule()

    def read(self) -> Schedule:
        self._item = self._table.read(KEY)
        return self.last_seen

    def take_slot(self, *, needs: float) -> bool:
        """Sleeps until this call's turn, if `needs` seconds are then left. True if the call is a probe."""
        try:
            self._change(lambda schedule: self._reserve(schedule, needs))
        except NotNow:
            # That may have been judged on old news.
            self.read()
            self._change(lambda schedule: self._reserve(schedule, needs))
        self._clock.sleep(max(0, self._slot - self._clock.now()))
        return self._probing

    @property
    def missed_slot(self) -> bool:
        """After a stall, the call would land among later ones and could be one too many for their minute."""
        return self._clock.now() > self._slot + WINDOW * (1 - SHARE_OF_QUOTA) / 2

    def pause(self, seconds: float, cause: Cause) -> None:
        """Stops every container. Any cause but the quota is a hold."""
        until = self._clock.now() + seconds
        logger.warning("API calls paused", extra={"cause": cause, "for": round(seconds)})
        self._note(lambda old: replace(old, paused_until=max(until, old.paused_until), cause=cause))

    def note_remaining(self, remaining: int) -> None:
        """Takes in `X-RateLimit-Remaining`, which also counts the calls of other clients."""
        ours = sum(self._slot - WINDOW < slot <= self._slot for slot in self.last_seen.recent)
        # One call is kept in hand for the container that has its slot already, and more for another client.
        shared = ours + remaining < self._quota - 1
        self._allowance = max(1, ours + remaining - (IN_HAND_WHEN_SHARED if shared else 1))
        # At full pace we come close to zero by ourselves, and the spacing is then enough.
        if remaining <= 0 and ours < int(self._quota * SHARE_OF_QUOTA):
            self.pause(WINDOW, Cause.QUOTA)

    def note_answer(self, *, write: bool, changed_a_reader: bool) -> None:
        now = self._clock.now()

        def healthy(old: Schedule) -> Schedule:
            new = replace(old, failing_reads=[], failing_writes=[] if write else old.failing_writes)
            if self._probing and old.on_hold:
                new = replace(new, paused_until=0, cause="")
            if changed_a_reader and now > old.last_success_at + SUCCESS_PRECISION:
                new = replace(new, last_success_at=now)
            return new

        self._note(healthy)

    def note_failure(self, subject: str, *, write: bool) -> None:
        def failing(old: Schedule) -> Schedule:
            subjects = old.failing_writes if write else old.failing_reads
            subjects = list(dict.fromkeys([*subjects, subject]))[-OUTAGE_AFTER:]
            return replace(old, failing_writes=subjects) if write else replace(old, failing_reads=subjects)

        self._note(failing)
        seen = self.last_seen
        if self._probing or len(seen.failing_writes if write else seen.failing_reads) == OUTAGE_AFTER:
            self.pause(PROBE_INTERVAL, Cause.API_UNAVAILABLE)

    def _reserve(self, old: Schedule, needs: float) -> Schedule:
        now = self._clock.now()
        if old.on_hold and now < old.paused_until:
            raise NotNow(old.paused_until - now, Cause(old.cause))
        spacing = max(self._interval, min(LONGEST_SLEEP / 2, WINDOW / self._allowance))
        slot = max(now, old.paused_until, *(last + spacing for last in old.recent[-1:]))
        if len(old.recent) >= self._allowance:
            slot = max(slot, old.recent[-self._allowance] + WINDOW)
        if slot - now > LONGEST_SLEEP + self._interval:
            raise NotNow(slot - now, Cause.QUOTA)
        if slot + needs > self._clock.deadline:
            raise NotNow(slot - now, Cause.OUT_OF_TIME)
        self._slot, self._probing = round(slot, 3), old.on_hold
        recent = [each for each in old.recent if each > now - WINDOW][1 - MAX_RECENT :]
        new = replace(old, recent=[*recent, self._slot])
        return replace(new, paused_until=slot + PROBE_INTERVAL) if old.on_hold else new

    def _change(self, change: Callable[[Schedule], Schedule]) -> None:
        # Each refusal means that another container got through, so this only ends under a stampede.
        for _ in range(20):
            old = self.last_seen
            if (new := change(old)) == old:
                return
            item = Item(dict(vars(new)), int(self._clock.now() + ITEM_LIFETIME))
            self._item = self._table.swap(KEY, self._item, item)
            if self._item is item:
                return
        raise NotNow(self._interval, Cause.QUOTA)

    def _note(self, change: Callable[[Schedule], Schedule]) -> None:
        """Bookkeeping after a call. Its failure must not hide what the call did."""
        try:
            self._change(change)
        except Exception as error:
            report_error("Pacing not updated", error)


class Onlooker(Pacer):
    """For an operator's own calls: they take their turn, but pass a hold and say nothing of the API.

    The API may look different from the operator's network than it does from the function.
    """

    def _reserve(self, old: Schedule, needs: float) -> Schedule:
        unheld = replace(old, paused_until=0, cause="") if old.on_hold else old
        return replace(old, recent=super()._reserve(unheld, needs).recent)

    def _note(self, change: Callable[[Schedule], Schedule]) -> None:
        pass
