"""May this go now? The pause, the holds and the quota all answer here.

Lambda polls as fast as the function returns, even when every message fails. So the function waits here,
before it claims anyone, and does not put a whole backlog off one message after another.
"""

import random
from dataclasses import dataclass, field, replace
from enum import Enum, auto

from reader_onboarding.clock import DAY, Clock
from reader_onboarding.consumer.trouble import end_of_waiting
from reader_onboarding.consumer.workload import Workload
from reader_onboarding.messages.models import ReaderRequest
from reader_onboarding.messages.parsing import Message
from reader_onboarding.outcomes import Cause, Failed, Need, NotNow, Wait
from reader_onboarding.rules.change import Account, change_of
from reader_onboarding.rules.delivery import Delivery
from reader_onboarding.rules.record import Record
from reader_onboarding.settings import Settings
from reader_onboarding.state.control import Control
from reader_onboarding.state.health import Caller, Health
from reader_onboarding.state.ledger import Ledger
from reader_onboarding.state.pacing import LONGEST_SLEEP, Pacer

# At this pace, two containers receive 16 held messages a minute between them.
SECONDS_A_HELD_MESSAGE = 7.5
# The end of an invocation is not slept through. It is enough for a probe, and for putting the rest off.
TIME_TO_WORK = 45
# How often a sleeping container checks whether the pause or the hold has ended.
LOOK_EVERY = 8
# Readers who have failed before return this far apart during a hold, however many they are.
SECONDS_A_FAILING_READER = 10
# Sleeping gets through a large backlog too slowly to reach each message before SQS deletes it. So it stops
# once a message has a day left, or a pause is so long that a week's backfill could be that old.
LONG_PAUSE = 6 * DAY
WAITS_WITHOUT_SLEEP = (3600, 4 * 3600)
# Short at first, so that work resumes soon after a short pause. Waits grow with a message's receives.
PAUSED = Wait(30, Cause.PAUSED)


class Admission(Enum):
    GO_AHEAD = auto()
    CANCELLED = auto()


@dataclass(frozen=True)
class Obstacle:
    wait: Wait
    # Only then is it slept through. Otherwise the message makes room for those behind it.
    stops_everyone: bool


@dataclass(frozen=True)
class Turns:
    """The pacer that the API client is handed: it spaces one caller's calls, and reports their success."""

    pacer: Pacer
    health: Health
    workload: Workload
    caller: Caller

    def take_slot(self, *, needs: float) -> None:
        self.pacer.take_slot(needs=needs, gives_way=self.workload.gives_way())

    @property
    def missed_slot(self) -> bool:
        return self.pacer.missed_slot

    @property
    def is_probe(self) -> bool:
        return self.health.backlog_is_held

    def throttle(self, seconds: float) -> None:
        self.pacer.throttle(seconds)

    def note_remaining(self, remaining: int) -> None:
        self.pacer.note_remaining(remaining)

    def note_success(self, method: Need) -> None:
        self.health.succeeded(method, self.caller)


@dataclass(frozen=True)
class Gate:
    pacer: Pacer
    health: Health
    control: Control
    ledger: Ledger
    workload: Workload
    clock: Clock
    settings: Settings
    # The messages of failing readers that this container has put off during the present hold.
    _failing: set[str] = field(default_factory=set)
    # By whether it is BulkQueue: until when it may hold a message that SQS will soon delete.
    _in_a_hurry_until: dict[bool, float] = field(default_factory=dict)

    def admit(self, message: Message, delivery: Delivery) -> Admission | Wait:
        """Sleeps until nothing stops the message. Returns its wait if that outlasts this invocation."""
        if delivery.time_left(self.clock.now()) < DAY:
            self._in_a_hurry_until[delivery.bulk] = self.clock.now() + DAY
        while True:
            # Read for every message, so that each container makes at most one more write.
            brake = self.control.read()
            if brake.cancels(delivery):
                obstacle = self._obstacle(message, None, delivery)
                if not obstacle:
                    return Admission.CANCELLED
            elif brake.paused_at:
                obstacle = Obstacle(PAUSED, stops_everyone=True)
            else:
                request = None if isinstance(message.request, Failed) else message.request
                obstacle = self._obstacle(message, request, delivery)
                if not obstacle:
                    return Admission.GO_AHEAD
            wait = obstacle.wait
            if not obstacle.stops_everyone or end_of_waiting(wait, delivery, self.clock.now()):
                return wait
            if self._is_in_a_hurry(delivery, brake.paused_at):
                return replace(wait, seconds=random.uniform(*WAITS_WITHOUT_SLEEP), stands_aside=True)
            if not self._sleep(until=self.clock.deadline - TIME_TO_WORK, at_most=max(1, wait.seconds)):
                return wait

    def require(self, method: Need, caller: Caller, delivery: Delivery) -> None:
        """Raises NotNow if that method is on hold, unless it is this caller's turn to probe it."""
        if wait := self._hold_on([method], caller, delivery):
            raise NotNow.of(wait)

    def turns(self, caller: Caller) -> Turns:
        return Turns(self.pacer, self.health, self.workload, caller)

    def may_list_readers(self) -> bool:
        """Says no during a hold, when the one call a minute is needed for a message."""
        return not self.health.backlog_is_held

    def linger(self, started_at: float, waits: list[Wait]) -> None:
        """Slows an invocation that put messages off for the stack's trouble without sleeping through it."""
        held = [each for each in waits if each.is_a_hold_for_everyone]
        broken = [each for each in waits if each.cause is Cause.INTERNAL_ERROR]
        until = started_at + SECONDS_A_HELD_MESSAGE * len(held + broken)
        until = min(until, self.clock.deadline - TIME_TO_WORK)
        while (broken or self.health.backlog_is_held) and self._sleep(until):
            if not broken:
                self.health.refresh()

    def _is_in_a_hurry(self, delivery: Delivery, paused_at: float | None) -> bool:
        now = self.clock.now()
        if paused_at and now > paused_at + LONG_PAUSE:
            return True
        return now < self._in_a_hurry_until.get(delivery.bulk, 0)

    def _sleep(self, until: float, at_most: float = LOOK_EVERY) -> bool:
        """Sleeps for a short while. Returns False if it is already `until`."""
        seconds = min(LOOK_EVERY, at_most, until - self.clock.now())
        if seconds < 0.01:
            return False
        self.clock.sleep(seconds)
        return True

    def _obstacle(
        self, message: Message, request: ReaderRequest | None, delivery: Delivery
    ) -> Obstacle | None:
        """Returns what stops the message. `request` is None if it will make no API call."""
        self.health.refresh()
        if request and self.pacer.throttled_for > LONGEST_SLEEP:
            return Obstacle(Wait(self.pacer.throttled_for, Cause.QUOTA), stops_everyone=True)
        if not self.health.holds:
            self._failing.clear()
            return None
        needs, caller = [], Caller(bulk=delivery.bulk)
        if self.settings.event_bus_name and message.announce:
            needs.append(Need.BUS)
        if request:
            record = self.ledger.peek(request.email_id)
            needs += self._needs_of(request, record)
            caller = replace(caller, failed_before=bool(record.failures))
        wait = self._hold_on(needs, caller, delivery)
        if not wait:
            return None
        return Obstacle(wait, stops_everyone=wait.is_a_hold_for_everyone)

    def _hold_on(self, needs: list[Need], caller: Caller, delivery: Delivery) -> Wait | None:
        """Returns the wait for a need that is on hold, or None if there is none or this caller may probe."""
        try:
            self.health.require(needs, caller)
        except NotNow as held:
            wait = held.wait
        else:
            return None
        if not caller.failed_before or not wait.need or wait.need in (Need.BUS, Need.INVITER):
            return wait
        # One failure by chance puts a healthy reader among the failing ones. So each gets a last try.
        if end_of_waiting(wait, delivery, self.clock.now()):
            return None
        self._failing.add(delivery.message_id)
        crowd = max(len(self._failing), self.health.standing(wait.need).failures_in_a_row)
        return replace(wait, seconds=max(wait.seconds, crowd * SECONDS_A_FAILING_READER), stands_aside=True)

    def _needs_of(self, request: ReaderRequest, record: Record) -> list[Need]:
        needs = [Need.GET]
        if change_of(request, self.settings.on_existing).account is Account.PRESENT:
            needs.append(Need.POST)
            if self.settings.is_default_inviter(request.invited_by):
                needs.append(Need.INVITER)
        # A request that has already waited for a held PUT or DELETE checks that hold before it searches.
        if record.held_by and record.latest_for == request.fingerprint():
            needs.append(record.held_by)
        return needs
