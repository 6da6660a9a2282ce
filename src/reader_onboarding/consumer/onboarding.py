"""One message for one person: claim their record, do the work, and put the outcome on record."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from reader_onboarding.aws.table import NewerFormat
from reader_onboarding.consumer.calls import RealCalls
from reader_onboarding.consumer.person import Person
from reader_onboarding.consumer.services import Services
from reader_onboarding.consumer.trouble import TROUBLES
from reader_onboarding.messages.models import ReaderRequest
from reader_onboarding.messages.parsing import Message
from reader_onboarding.outcomes import Cause, Done, Failed, NotNow, Outcome, Success, Wait
from reader_onboarding.rules.change import (
    BLOCKS_OLDER_REMOVALS,
    LEAVES_THE_ORDER_ALONE,
    Account,
    Intent,
    change_of,
)
from reader_onboarding.rules.delivery import Delivery
from reader_onboarding.rules.entries import Attempt
from reader_onboarding.state.ledger import Claim

# A refused message has no request to take a fingerprint of.
REFUSED = "refused"
CANCELLED = Done(Success.CANCELLED, None)


@dataclass(frozen=True)
class Onboarding:
    """Each method raises only for trouble in AWS. The message must then stay on its queue."""

    services: Services

    def onboard(self, request: ReaderRequest, delivery: Delivery) -> Outcome:
        services = self.services
        change = change_of(request, services.settings.on_existing)
        claim = self._claim(request.email_id, Attempt.of(change, delivery))
        if not isinstance(claim, Claim):
            return claim
        calls = RealCalls(services, claim, request.email_id, delivery, request)
        person = Person(
            calls, services.names, services.settings, claim.record, claim.attempt, delivery.sent_at
        )
        with self._releasing_on_error(claim):
            outcome, intent = person.decide(change)
        return self._release(claim, outcome, intent, request)

    def cancel(self, request: ReaderRequest, delivery: Delivery) -> Outcome:
        return self._end_unfinished(request, delivery, CANCELLED, may_search=True)

    def give_up(self, request: ReaderRequest, delivery: Delivery, failure: Failed) -> Outcome:
        """Puts the failure on record, unless the message already has an outcome."""
        return self._end_unfinished(request, delivery, failure, may_search=False)

    def refuse(self, message: Message, refusal: Failed, delivery: Delivery) -> Outcome:
        """Returns the refusal, unless the message was accepted under earlier settings and has acted since."""
        email = message.echo.email_id
        if not email:
            return refusal
        # An operator may let this person in by hand, and an older removal must then leave them alone.
        must_block_older_removals = message.asked_for_access and self.services.settings.removals_per_day > 0
        if not must_block_older_removals:
            record = self.services.ledger.peek(email)
            if not record.has_acted_for(delivery.message_id):
                return refusal
        stamp = delivery.stamp(None, asks_for_access=message.asked_for_access)
        claim = self._claim(email, Attempt(delivery.message_id, REFUSED, stamp, is_repeatable=False))
        if isinstance(claim, Claim):
            calls = RealCalls(self.services, claim, email, delivery, None)
            # The detail may quote anything that the producer sent, so it stays out of the ledger.
            outcome = self._settle(claim, calls, Failed(refusal.reason, "the dead letter has the detail"))
            intent = LEAVES_THE_ORDER_ALONE
            if must_block_older_removals and isinstance(outcome, Failed):
                intent = BLOCKS_OLDER_REMOVALS
            outcome = self._release(claim, outcome, intent, None)
        else:
            outcome = claim
        if isinstance(outcome, Failed) and outcome.reason is refusal.reason:
            return replace(outcome, detail=refusal.detail)
        return outcome

    def _end_unfinished(
        self, request: ReaderRequest, delivery: Delivery, ending: Done | Failed, *, may_search: bool
    ) -> Outcome:
        """Ends a message that may write no more. It succeeds after all if its last write is proven."""
        change = change_of(request, self.services.settings.on_existing)
        claim = self._claim(request.email_id, Attempt.of(change, delivery))
        if not isinstance(claim, Claim):
            return claim
        if may_search:
            calls = RealCalls(self.services, claim, request.email_id, delivery, request)
            outcome = self._settle(claim, calls, ending)
        else:
            outcome = claim.record.success_of(claim.attempt) or ending
        # A write that did happen has put its own intent in the order.
        intent = LEAVES_THE_ORDER_ALONE
        if isinstance(outcome, Failed) and change.account is Account.PRESENT:
            intent = BLOCKS_OLDER_REMOVALS
        return self._release(claim, outcome, intent, request)

    def _claim(self, email: str, attempt: Attempt) -> Claim | Outcome:
        """Returns the claim, or else the outcome that the record already has, or a wait for the claim."""
        try:
            return self.services.ledger.claim(email, attempt)
        except NotNow as claimed:
            return claimed.wait
        except NewerFormat:
            return Wait(0, Cause.NEWER_RECORD)

    def _settle(self, claim: Claim, calls: RealCalls, ending: Done | Failed) -> Outcome:
        """Returns the ending of a message that may write no more, unless its earlier write did the job."""
        record, attempt = claim.record, claim.attempt
        if any(each.attempt.is_same_as(attempt) for each in record.doubts):
            with self._releasing_on_error(claim):
                try:
                    calls.settle_doubts()
                except TROUBLES as trouble:
                    return calls.judge(trouble)
        return record.success_of(attempt) or ending

    @contextmanager
    def _releasing_on_error(self, claim: Claim) -> Iterator[None]:
        try:
            yield
        except Exception:
            self.services.ledger.release(claim, Cause.INTERNAL_ERROR)
            raise

    def _release(
        self, claim: Claim, outcome: Outcome, intent: Intent, request: ReaderRequest | None
    ) -> Outcome:
        """Puts the outcome on record, and returns it with what the message's writes have done."""
        latest: str
        if isinstance(outcome, Wait):
            claim.record.held_by, latest = outcome.need, outcome.cause
        else:
            outcome = claim.record.conclude(
                claim.attempt, outcome, intent, request, self.services.clock.now()
            )
            latest = outcome.reason if isinstance(outcome, Failed) else outcome.outcome
        try:
            self.services.ledger.release(claim, latest)
        except NotNow as taken_over:
            return taken_over.wait
        return outcome
