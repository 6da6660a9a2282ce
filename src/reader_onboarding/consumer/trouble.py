"""Whose trouble is it: nobody's, the stack's, one reader's or the message's? Only this file says."""

import hashlib
from dataclasses import dataclass, replace
from datetime import timedelta

from reader_onboarding.clock import Clock
from reader_onboarding.document360 import errors
from reader_onboarding.observability import logger, report_error
from reader_onboarding.outcomes import Cause, Failed, Need, NotNow, Reason, Wait
from reader_onboarding.rules.cap import CapUse
from reader_onboarding.rules.delivery import LAST_RECEIVE, Delivery
from reader_onboarding.rules.entries import Attempt
from reader_onboarding.rules.failures import Miss
from reader_onboarding.rules.record import Record
from reader_onboarding.settings import Settings
from reader_onboarding.state.health import Caller, Health
from reader_onboarding.state.removals import WAITS_FOR_A_PLACE, CapReached

# With doubling waits, about half an hour of failing while others succeed.
MAX_STRIKES = 6
# Fewer calls for other readers cannot show that only few of them fail.
ENOUGH_CALLS = 15
# From here on the trouble is taken for the reader's own, even if no other reader comes along to confirm it.
TELLING_STRIKES = 2
# A failing reader's waits double up to this. With its jitter, that is the usual longest wait.
LONGEST_BACK_OFF = 12 * 60
# Outlasts a weekend.
PATIENCE = timedelta(days=3).total_seconds()

TROUBLES = (NotNow, errors.CallFailed, errors.UnknownReference, CapReached)


@dataclass(frozen=True)
class Trouble:
    health: Health
    clock: Clock
    settings: Settings

    def judge(
        self, error: Exception, record: Record, attempt: Attempt, caller: Caller, explanation: str = ""
    ) -> Wait | Failed:
        """Says what one of `TROUBLES` means for the message, and notes it in the person's record.

        `explanation` is what Document360 said of a refused token, with the person taken out of it.
        """
        match error:
            case errors.TokenRefused():
                logger.error("No usable API token", extra={"problem": error.problem})
                return self._hold(error.method, Cause.TOKEN_REFUSED, explanation)
            case errors.UnknownInviter() if self.settings.is_default_inviter(error.name):
                return self._hold(Need.INVITER, Cause.INVITER_UNKNOWN)
            case errors.UnknownReference():
                digest = hashlib.sha256(error.name.encode()).hexdigest()[:8]
                if record.note_missed_name(attempt.fingerprint, Miss(digest, error.looked_at)):
                    return Failed(Reason.UNKNOWN_REFERENCE, str(error))
                seconds = error.looked_at + self.settings.recheck_seconds - self.clock.now()
                return Wait(seconds, Cause.NAME_LOOKUP)
            case CapReached():
                return self._judge_full_cap(error, record)
            case errors.CallFailed():
                return self._judge_failed_call(error, record, caller, explanation)
            case NotNow():
                return error.wait
        raise error

    def judge_refused_event(self, error: Exception, delivery: Delivery) -> Wait:
        report_error("Event not published", error, message_id=delivery.message_id)
        caller = Caller(bulk=delivery.bulk)
        self.health.failed(Need.BUS, Cause.BUS_REFUSING, caller)
        return self.health.wait_for(Need.BUS, caller=caller) or Wait(0, Cause.BUS_REFUSING)

    def await_back_off(self, record: Record, delivery: Delivery) -> None:
        """Raises NotNow until a failing reader's next try is due.

        It also raises on the message's last delivery, as no search could follow a write then.
        """
        now = self.clock.now()
        wait = Wait(record.failed_at + self._back_off(record) - now, Cause.READER_FAILING)
        if record.failures and (wait.seconds > 0 or end_of_waiting(wait, delivery, now)):
            raise NotNow.of(wait)

    def _back_off(self, record: Record) -> float:
        doublings = min(record.failures - 1, 12)
        return min(LONGEST_BACK_OFF, self.settings.settle_seconds * 2.0**doublings)

    def _judge_full_cap(self, error: CapReached, record: Record) -> Wait | Failed:
        if error.depends_on_a_doubt:
            return Wait(self.settings.settle_seconds, Cause.SETTLING)
        now = self.clock.now()
        record.cap_met_at = record.cap_met_at or now
        if error.has_room_at <= record.cap_met_at + WAITS_FOR_A_PLACE:
            return Wait(error.has_room_at - now, Cause.CAP)
        return over_the_cap(self.settings.removals_per_day, error.use)

    def _hold(self, need: Need, cause: Cause, explanation: str = "") -> Wait:
        self.health.hold(need, cause, explanation=explanation)
        return self.health.wait_for(need) or Wait(0, cause)

    def _judge_failed_call(
        self, failure: errors.CallFailed, record: Record, caller: Caller, explanation: str
    ) -> Wait | Failed:
        method, now, settle = failure.method, self.clock.now(), self.settings.settle_seconds
        cause = Cause.TOKEN_REFUSED if isinstance(failure, errors.Forbidden) else Cause.API_UNAVAILABLE
        if not failure.about_reader:
            queue = Caller(bulk=caller.bulk)
            self.health.failed(method, cause, queue, explanation)
            return self.health.wait_for(method, caller=queue) or Wait(0, Cause.API_UNAVAILABLE)

        if record.strikes < TELLING_STRIKES or method in self.health.holds:
            self.health.failed(method, cause, caller, explanation)
        standing = self.health.standing(method)
        others_succeed = standing.succeeded_at > (record.failed_at if record.failures else now - settle)
        own_fault = others_succeed and not standing.many_fail and method not in self.health.holds
        record.call_failed(
            method, now, own_fault=own_fault, many_fail=standing.many_fail, problem=str(failure)
        )

        # A run of bad luck is a mix of errors. Trouble of the reader's own is the same error every time.
        is_proven = (
            min(record.strikes, record.failures_alike) >= MAX_STRIKES and len(standing.recent) >= ENOUGH_CALLS
        )
        out_of_patience = record.strikes >= TELLING_STRIKES and now >= record.failing_since + PATIENCE
        if is_proven or out_of_patience:
            detail = f"failed {record.strikes} times while other readers succeeded; the last time: {failure}"
            return Failed(Reason.GAVE_UP, _with_explanation(detail, explanation))

        seconds = self._back_off(record)
        if held := self.health.wait_for(method, seconds, caller):
            return replace(held, stands_aside=caller.failed_before)
        widespread = standing.many_fail and cause is Cause.API_UNAVAILABLE
        return Wait(seconds, cause if widespread else Cause.READER_FAILING, explanation=explanation)


def over_the_cap(per_day: int, use: CapUse) -> Failed:
    if not per_day:
        return Failed(Reason.NOT_ALLOWED, "it would take access away, and RemovalsPerDay is 0")
    many = "that many plan changes" if use is CapUse.PLAN_CHANGE else "that many"
    return Failed(Reason.NOT_ALLOWED, f"RemovalsPerDay is {per_day}, and {many} were made in 24 hours")


def end_of_waiting(wait: Wait, delivery: Delivery, now: float) -> Failed | None:
    """Returns the failure of a message that cannot wait any longer, or None if it can."""
    if min(wait.held_for, now - delivery.sent_at) >= PATIENCE:
        detail = f"still waiting after 3 days ({wait.cause})"
    elif delivery.time_left(now) <= 0:
        detail = f"still waiting ({wait.cause}), and SQS deletes a message after 14 days"
    elif delivery.receives >= LAST_RECEIVE:
        detail = f"still waiting ({wait.cause}) after {delivery.receives} deliveries"
    else:
        return None
    return Failed(Reason.GAVE_UP, _with_explanation(detail, wait.explanation))


def _with_explanation(detail: str, explanation: str) -> str:
    return f"{detail}. Document360 said: {explanation}" if explanation else detail
