"""How a person's messages have ended, so that none of them acts twice."""

from dataclasses import dataclass, field, replace
from datetime import timedelta

from reader_onboarding.outcomes import Done, Failed, Reason, Success
from reader_onboarding.rules.change import Intent
from reader_onboarding.rules.entries import Attempt, Receipt, Verdict
from reader_onboarding.rules.order import Order

# Absorbs a producer's retries, yet lets a person who was removed by hand be onboarded again the same day.
DUPLICATE_WINDOW = timedelta(hours=1).total_seconds()
# These keep a record to a few kilobytes, even if a producer sends the same person every night.
MAX_RECEIPTS = 30
MAX_VERDICTS = 10
MAX_GROUPS_A_RECEIPT = 50
MAX_FIRST_SENDINGS = 30

_GRANTED = (Success.CREATED, Success.UPDATED, Success.ALREADY_EXISTS)


@dataclass(kw_only=True)
class Endings:
    receipts: list[Receipt] = field(default_factory=list)
    verdicts: list[Verdict] = field(default_factory=list)
    order: Order = field(default_factory=Order)
    # When each request with a time of its own was first sent, by its content and that time.
    first_sendings: dict[str, float] = field(default_factory=dict)

    @property
    def reader_ids(self) -> set[str]:
        """The accounts that the messages have met, deleted ones included."""
        endings: list[Receipt | Verdict] = [*self.receipts, *self.verdicts]
        return {each.reader_id for each in endings if each.reader_id}

    def place(self, attempt: Attempt) -> Attempt:
        """Returns the attempt with its place in the order. A repeat keeps that of its first sending.

        A file is exempt, as an operator sends one again to correct another.
        """
        stamp = attempt.stamp
        if not stamp.has_own_time or stamp.is_from_a_file:
            return attempt
        key = f"{attempt.fingerprint[:8]}@{stamp.at}"
        sent_at = min(stamp.sent_at, self.first_sendings.get(key, stamp.sent_at))
        was_handled = any(
            (each.fingerprint, each.requested_at) == (attempt.fingerprint, stamp.at) for each in self.receipts
        )
        # A record may lack the first sending. That was no earlier than the request itself.
        if was_handled and key not in self.first_sendings:
            sent_at = min(sent_at, stamp.at)
        latest = [*self.first_sendings.items(), (key, sent_at)][-MAX_FIRST_SENDINGS:]
        self.first_sendings = dict(latest)
        return replace(attempt, stamp=stamp._replace(sent_at=sent_at))

    def answer(self, attempt: Attempt, now: float) -> Done | None:
        """Returns `duplicate` if the message has succeeded before, or one with the same request just has."""
        for each in self.receipts:
            if each.message_id == attempt.message_id:
                return Done(
                    Success.DUPLICATE,
                    each.reader_id,
                    earlier=Success(each.outcome),
                    warnings=each.warnings,
                    information=each.information,
                    own_scope=each.own_scope,
                    given=each.given,
                    taken=each.taken,
                    withheld=each.withheld,
                )
        original = self._original(attempt, now)
        return Done(Success.DUPLICATE, original.reader_id) if original else None

    def verdict(self, attempt: Attempt) -> Failed | None:
        """Returns the failure that this message has already ended with."""
        for each in self.verdicts:
            if each.message_id == attempt.message_id:
                return Failed(Reason(each.reason), each.detail, each.reader_id, each.given, each.taken)
        return None

    def note_duplicate(self, attempt: Attempt, now: float) -> None:
        """Records the duplicate's time, so that an older removal cannot undo it."""
        if original := self._original(attempt, now):
            self._file_receipt(
                attempt, Done(Success.DUPLICATE, original.reader_id), now, Intent(joins=original.groups)
            )

    def _original(self, attempt: Attempt, now: float) -> Receipt | None:
        """Returns the success that this attempt would be a duplicate of."""
        if not attempt.is_repeatable:
            return None
        for each in reversed(self.receipts):
            if (
                each.fingerprint == attempt.fingerprint
                and each.outcome in _GRANTED
                and now < each.at + DUPLICATE_WINDOW
                and not self.order.has_a_removal_since(min(each.requested_at, attempt.stamp.at))
            ):
                return each
        return None

    def _file_receipt(self, attempt: Attempt, done: Done, now: float, intent: Intent | None) -> None:
        """Without an intent, the message leaves no trace in the order."""
        if intent:
            self.order.note(attempt.stamp, intent)
        joins = intent.joins if intent and attempt.is_repeatable else None
        receipt = Receipt(
            attempt.message_id,
            attempt.fingerprint,
            done.outcome,
            done.reader_id,
            at=now,
            requested_at=attempt.stamp.at,
            groups=joins if len(joins or ()) <= MAX_GROUPS_A_RECEIPT else None,
            warnings=done.warnings,
            information=done.information,
            own_scope=done.own_scope,
            given=done.given,
            taken=done.taken,
            withheld=done.withheld,
        )
        self.receipts = [*(_shortened(each, now) for each in self.receipts), receipt]
        if len(self.receipts) > MAX_RECEIPTS:
            # The oldest goes, but never that of a message that created the reader while another can.
            others = [each for each in self.receipts if each.outcome != Success.CREATED]
            self.receipts.remove((others or self.receipts)[0])

    def _file_verdict(self, attempt: Attempt, failed: Failed, now: float, intent: Intent) -> None:
        self.order.note_failure(attempt.stamp, intent)
        verdict = Verdict(
            attempt.message_id,
            attempt.fingerprint,
            failed.reason,
            failed.detail,
            failed.reader_id,
            now,
            given=failed.given[:MAX_GROUPS_A_RECEIPT],
            taken=failed.taken[:MAX_GROUPS_A_RECEIPT],
        )
        others = [each for each in self.verdicts if each.message_id != attempt.message_id]
        self.verdicts = [*others, verdict][-MAX_VERDICTS:]


def _shortened(receipt: Receipt, now: float) -> Receipt:
    """Returns an earlier receipt without what only the latest ones need."""
    return replace(
        receipt,
        groups=receipt.groups if now < receipt.at + DUPLICATE_WINDOW else None,
        given=receipt.given[:MAX_GROUPS_A_RECEIPT],
        taken=receipt.taken[:MAX_GROUPS_A_RECEIPT],
        withheld=receipt.withheld[:MAX_GROUPS_A_RECEIPT],
    )
