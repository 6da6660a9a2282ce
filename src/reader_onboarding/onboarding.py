"""The decision for one person: claim, settle, look, write, and keep on record whatever is in doubt."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from reader_onboarding.aws.ledger import Claim, Ledger
from reader_onboarding.aws.table import NewerFormat
from reader_onboarding.delivery import Delivery
from reader_onboarding.document360.writes import Applied, Create, NotSent, Refused, Unknown, Write
from reader_onboarding.messages.privacy import anonymous
from reader_onboarding.outcomes import Cause, Done, Failed, Need, NotNow, Outcome, Reason, Success, Wait
from reader_onboarding.plans import Step, plan_create
from reader_onboarding.record import Attempt
from reader_onboarding.trouble import TROUBLES, Trouble

if TYPE_CHECKING:
    from reader_onboarding.clock import Clock
    from reader_onboarding.document360.client import Client
    from reader_onboarding.document360.directory import Directory
    from reader_onboarding.document360.names import Names
    from reader_onboarding.messages.models import ReaderRequest
    from reader_onboarding.settings import Settings

__all__ = ["Delivery", "Onboarding"]


@dataclass(frozen=True)
class Onboarding:
    ledger: Ledger
    directory: Directory
    names: Names
    api: Client
    clock: Clock
    settings: Settings

    @cached_property
    def trouble(self) -> Trouble:
        return Trouble(self.api.health, self.clock, self.settings)

    def onboard(self, request: ReaderRequest, delivery: Delivery) -> Outcome:
        """Raises only for trouble in AWS. The message must then stay on the queue."""
        return self._under_claim(request, delivery, lambda claim: self._decide(claim, request, delivery))

    def give_up(self, request: ReaderRequest, delivery: Delivery, failure: Failed) -> Outcome:
        """Puts the failure on record, unless the message already has an outcome."""
        return self._under_claim(request, delivery, lambda _: failure)

    def cancel(self, request: ReaderRequest, delivery: Delivery) -> Outcome:
        """Writes nothing. A write that is already in doubt is still looked for, so the outcome is true."""

        def decide(claim: Claim) -> Outcome:
            if claim.record.own_doubt(claim.attempt):
                if settling := self._settling(claim):
                    return settling
                if isinstance(step := self._look(claim, self._resolve(claim, request, delivery)), Done):
                    return step
            return Done(Success.CANCELLED, None)

        return self._under_claim(request, delivery, decide)

    def _decide(self, claim: Claim, request: ReaderRequest, delivery: Delivery) -> Outcome:
        record = claim.record
        # Until the last write has settled, Document360 may still show what came before it.
        settling = self._settling(claim)
        if settling and (record.doubts or self.settings.on_existing == "add_groups"):
            return settling
        resolved = self._resolve(claim, request, delivery)
        step = self._recall(claim, resolved, delivery) or self._look(claim, resolved, fresh=record.is_known)
        if not isinstance(step, Write):
            return step
        if settling:
            return settling

        self.api.health.require([step.method], failed_before=bool(record.failures))
        write = claim.attempt._replace(outcome=step.outcome)
        record.doubt(write)
        self.ledger.save(claim)
        result = self.api.write(step)
        if not isinstance(result, NotSent):
            record.sent(settled_at=self.clock.now() + self.settings.settle_seconds)
        match result:
            case Applied():
                return Done(step.outcome, result.reader_id, None, result.warnings, result.information)
            case Refused(words):
                record.withdraw(write)
                return self._after_refusal(claim, request, resolved, step, words)
            case NotSent(trouble):
                record.withdraw(write)
                raise trouble
            case Unknown(trouble):
                raise trouble

    def _settling(self, claim: Claim) -> Wait | None:
        seconds = claim.record.settled_at - self.clock.now()
        return Wait(seconds, Cause.SETTLING) if seconds > 0 else None

    def _resolve(self, claim: Claim, request: ReaderRequest, delivery: Delivery) -> ReaderRequest:
        """The request with IDs in place of names."""
        if Need.INVITER in self.api.health.holds and self.settings.is_default_inviter(request.invited_by):
            self.names.confirm_inviter(str(request.invited_by))
            self.api.health.succeeded(Need.INVITER)
        miss = claim.record.misses.get(claim.attempt.fingerprint)
        second_look = miss[1] + self.settings.recheck_seconds if miss else 0
        resolved = self.names.resolve(request, max(delivery.sent_at, second_look))
        claim.record.find_names(claim.attempt)
        claim.attempt = claim.attempt._replace(groups=resolved.associated_reader_groups)
        return resolved

    def _recall(self, claim: Claim, request: ReaderRequest, delivery: Delivery) -> Done | None:
        """The copy of the list can say that there is nothing to do. Anything else takes a fresh look."""
        record = claim.record
        since = max(delivery.sent_at, record.settled_at)
        if record.doubts or not (reader := self.directory.recall(request.email_id, since=since)):
            return None
        step = plan_create(request, [reader], self.settings.on_existing)
        if isinstance(step, Write):
            self.api.health.require([step.method], failed_before=bool(record.failures))
        return step if isinstance(step, Done) else None

    def _look(self, claim: Claim, request: ReaderRequest, *, fresh: bool = True) -> Step:
        accounts = self.directory.accounts(request.email_id, fresh=fresh)
        held = {group.lower() for reader in accounts for group in reader.groups}
        claim.record.resolve_doubts(
            claim.attempt, accounts[0].reader_id if accounts else None, held, self.clock.now()
        )
        step = plan_create(request, accounts, self.settings.on_existing, self.names.as_given)
        # If nothing is left to do after a write in doubt, that write did it.
        if isinstance(step, Done) and (write := claim.record.own_doubt(claim.attempt)):
            return replace(step, outcome=Success(write.outcome))
        return step

    def _after_refusal(
        self, claim: Claim, request: ReaderRequest, resolved: ReaderRequest, refused: Write, words: str
    ) -> Outcome:
        """A refusal is the message's own, unless the reader or the stack's inviter changed meanwhile."""
        step = self._look(claim, resolved)
        if not isinstance(step, Write):
            return step
        if step.method is not refused.method:
            return Wait(self.settings.settle_seconds, Cause.SETTLING)
        if isinstance(step, Create) and self.settings.is_default_inviter(request.invited_by):
            inviter = self.names.confirm_inviter(str(request.invited_by), suspected_of=words)
            if inviter != resolved.invited_by:
                return Wait(self.settings.settle_seconds, Cause.NAME_LOOKUP)
        return Failed(Reason.REJECTED, words)

    def _under_claim(
        self, request: ReaderRequest, delivery: Delivery, decide: Callable[[Claim], Outcome]
    ) -> Outcome:
        attempt = Attempt(delivery.message_id, request.fingerprint(), requested_at=delivery.requested_at)
        try:
            claim = self.ledger.claim(request.email_id, attempt)
            if not isinstance(claim, Claim):
                return claim
            try:
                with self.api.health.calls_for_a_reader(failed_before=bool(claim.record.failures)):
                    outcome = decide(claim)
            except TROUBLES as error:
                outcome = self.trouble.judge(error, claim.record, claim.attempt)
            except Exception:
                self.ledger.release(claim, Cause.INTERNAL_ERROR)
                raise
            self._release(claim, anonymous(outcome, request))
            return outcome
        except NotNow as claimed:
            return claimed.wait
        except NewerFormat:
            return Wait(0, Cause.NEWER_RECORD)

    def _release(self, claim: Claim, outcome: Outcome) -> None:
        match outcome:
            case Done(outcome=latest):
                claim.record.succeed(claim.attempt, outcome, self.clock.now())
                self.ledger.release(claim, latest)
            case Failed(reason=reason):
                claim.record.fail(claim.attempt, outcome, self.clock.now())
                self.ledger.release(claim, reason)
            case Wait(cause=cause):
                claim.record.wait(outcome)
                self.ledger.release(claim, cause)
