"""The decision for one reader: claim, look, create, and keep on record whatever is in doubt."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from typing import TYPE_CHECKING

from reader_onboarding.aws.ledger import Attempt, Claim, Ledger, Record
from reader_onboarding.document360.errors import CallFailed, NotApplied, Rejected, UnknownReference
from reader_onboarding.outcomes import Cause, Done, Failed, NotNow, Outcome, Reason, Success, Wait

if TYPE_CHECKING:
    from reader_onboarding.clock import Clock
    from reader_onboarding.document360.client import Client
    from reader_onboarding.document360.directory import Directory
    from reader_onboarding.document360.names import Names
    from reader_onboarding.document360.reader import Reader
    from reader_onboarding.messages.models import ReaderRequest
    from reader_onboarding.settings import Settings

# With doubling waits, about half an hour of failing while others succeed.
MAX_STRIKES = 6
# Outlasts a weekend, and ends before the redrive policy would move the message without a reason.
PATIENCE = timedelta(days=3).total_seconds()
# Keeps the detail of a conflict readable, and its event far below EventBridge's limit.
MAX_DETAIL = 2000


@dataclass(frozen=True)
class Delivery:
    message_id: str
    sent_at: float
    first_received_at: float


@dataclass(frozen=True)
class Onboarding:
    ledger: Ledger
    directory: Directory
    names: Names
    api: Client
    clock: Clock
    settings: Settings

    def onboard(self, request: ReaderRequest, delivery: Delivery) -> Outcome:
        """Raises only for trouble in AWS. The message must then stay on the queue."""
        try:
            claim = self.ledger.claim(request.email_id, Attempt(delivery.message_id, request.fingerprint()))
            return claim if isinstance(claim, Done) else self._work(claim, request, delivery)
        except NotNow as claimed:
            return claimed.wait

    def _work(self, claim: Claim, request: ReaderRequest, delivery: Delivery) -> Outcome:
        record = claim.record
        outcome: Outcome
        try:
            outcome = self._decide(claim, request, delivery)
        except NotNow as later:
            outcome = later.wait
        except CallFailed as failure:
            outcome = self._back_off(record, failure)
        except Rejected as words:
            outcome = Failed(Reason.REJECTED, str(words))
        except UnknownReference as words:
            outcome = Failed(Reason.UNKNOWN_REFERENCE, str(words))
        except Exception:
            self.ledger.release(claim, Cause.INTERNAL_ERROR)
            raise

        if isinstance(outcome, Wait):
            if self.clock.now() < delivery.first_received_at + PATIENCE:
                self.ledger.release(claim, outcome.cause)
                return outcome
            outcome = Failed(Reason.GAVE_UP, f"still waiting after 3 days ({outcome.cause})")
        # A replay starts with a clean count. Doubts stay, so it cannot create twice.
        record.failures = record.strikes = 0
        if isinstance(outcome, Done):
            record.add_receipt(claim.attempt, outcome, self.clock.now())
        self.ledger.release(claim, outcome.outcome if isinstance(outcome, Done) else outcome.reason)
        return outcome

    def _decide(self, claim: Claim, request: ReaderRequest, delivery: Delivery) -> Outcome:
        record = claim.record
        # Until the last write has settled, Document360 may still show what came before it.
        settling = Wait(record.settled_at - self.clock.now(), Cause.SETTLING)
        if settling.seconds > 0 and (record.doubts or self.settings.on_existing == "add_groups"):
            return settling
        request = self.names.resolve(request, delivery.sent_at)

        # A copy of the list may be older than what the ledger knows of this person.
        known = bool(record.settled_at or record.receipts)
        if reader := self.directory.find(request.email_id, fresh=known):
            return self._compare(claim, request, reader)
        if settling.seconds > 0:
            return settling
        record.doubts = []
        try:
            with self._writing(record, claim.attempt):
                return Done(Success.CREATED, self.api.create(request))
        except Rejected:
            if reader := self.directory.find(request.email_id, fresh=True):
                return self._compare(claim, request, reader)
            raise

    def _compare(self, claim: Claim, request: ReaderRequest, reader: Reader) -> Outcome:
        missing = reader.missing_groups(request)
        other_scope = reader.scope_difference(request.access_scope)
        if not missing and not other_scope:
            return Done(_whose_doing(claim, reader), reader.reader_id)

        differences = [other_scope] if other_scope else []
        if self.settings.on_existing == "add_groups" and not other_scope:
            if reader.can_be_rewritten:
                with self._writing(claim.record, claim.attempt._replace(outcome=Success.UPDATED)):
                    # Otherwise a crash from here on would be taken for an interrupted create.
                    self.ledger.save(claim)
                    self.api.add_groups(reader, missing)
                return Done(Success.UPDATED, reader.reader_id)
            differences.append(f"has access level {reader.access_level.label}, which an update might damage")
        if missing:
            differences.append(f"lacks the groups {', '.join(missing)}")
        detail = f"the reader exists, but {' and '.join(differences)}"
        return Failed(Reason.CONFLICT, detail[:MAX_DETAIL], reader.reader_id)

    @contextmanager
    def _writing(self, record: Record, attempt: Attempt) -> Iterator[None]:
        """A write is in doubt unless it is proven not to have happened."""
        before = record.doubts, record.settled_at
        record.doubt(attempt)
        try:
            try:
                yield
            finally:
                record.settled_at = self.clock.now() + self.settings.settle_seconds
        except (NotNow, NotApplied, Rejected):
            record.doubts, record.settled_at = before
            raise

    def _back_off(self, record: Record, failure: CallFailed) -> Outcome:
        now = self.clock.now()
        # In an outage nobody succeeds, so nobody collects strikes.
        since = record.failed_at if record.failures else now - self.settings.settle_seconds
        own_fault = self.api.others_succeeded_since(since)
        record.strikes += own_fault
        record.failures += 1
        record.failed_at = now
        if record.strikes >= MAX_STRIKES:
            detail = f"failed {record.strikes} times while other readers succeeded; the last time: {failure}"
            return Failed(Reason.GAVE_UP, detail)
        seconds = self.settings.settle_seconds * 2 ** min(record.failures - 1, 10)
        return Wait(
            seconds, Cause.READER_FAILING if own_fault or record.failures == 1 else Cause.API_UNAVAILABLE
        )


def _whose_doing(claim: Claim, reader: Reader) -> Success:
    """A reader who matches the request is the work of a write in doubt, if there was one for it."""
    record = claim.record
    in_doubt = {doubt.outcome for doubt in record.doubts if doubt.fingerprint == claim.attempt.fingerprint}
    if Success.UPDATED in in_doubt:
        return Success.UPDATED
    seen_before = any(receipt.reader_id == reader.reader_id for receipt in record.receipts)
    return Success.CREATED if in_doubt and not seen_before else Success.ALREADY_EXISTS
