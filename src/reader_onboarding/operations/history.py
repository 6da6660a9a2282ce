"""What the ledger says has happened to a person."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from reader_onboarding.operations.batch_reads import KEYS_A_CALL
from reader_onboarding.operations.observer import Observer, if_allowed
from reader_onboarding.operations.stack import Stack
from reader_onboarding.outcomes import OWN_SCOPE, Cause, Reason
from reader_onboarding.rules.entries import Receipt, Verdict
from reader_onboarding.rules.record import Record
from reader_onboarding.state.ledger import Ledger, key_of

WAITING = "waiting"


class HistoryEntry(NamedTuple):
    at: float
    # As in the events, or WAITING.
    outcome: str
    # The reason of a failure, or the cause of a wait.
    reason: str | None = None
    detail: str | None = None
    reader_id: str | None = None
    # Empty for a failure in record format 1.
    message_id: str = ""
    fingerprint: str = ""
    # Group IDs.
    given: tuple[str, ...] = ()
    taken: tuple[str, ...] = ()

    @property
    def has_succeeded(self) -> bool:
        return self.reason is None


def history_of(record: Record) -> list[HistoryEntry]:
    """Returns how each message ended, and the latest wait, oldest first."""
    entries = []
    if record.latest in set(Cause):
        wait = HistoryEntry(record.latest_at, WAITING, record.latest)
        entries.append(wait._replace(message_id=record.latest_message, fingerprint=record.latest_for))
    # Record format 1 has only the latest failure, whichever message it came from.
    if record.latest in set(Reason) and not record.latest_for:
        entries.append(HistoryEntry(record.latest_at, record.latest, record.latest))
    for receipt in record.receipts:
        detail = OWN_SCOPE if receipt.own_scope else " ".join(receipt.warnings) or None
        entries.append(_entry_for(receipt, receipt.outcome, None, detail))
    for verdict in record.verdicts:
        entries.append(_entry_for(verdict, verdict.reason, verdict.reason, verdict.detail))
    return sorted(entries, key=lambda each: each.at)


def _entry_for(
    ending: Receipt | Verdict, outcome: str, reason: str | None, detail: str | None
) -> HistoryEntry:
    return HistoryEntry(
        ending.at,
        outcome,
        reason,
        detail,
        ending.reader_id,
        ending.message_id,
        ending.fingerprint,
        ending.given,
        ending.taken,
    )


def latest_entry(record: Record, fingerprint: str) -> HistoryEntry | None:
    """Returns the last thing that happened to any message with this request."""
    entries = [each for each in history_of(record) if each.fingerprint in (fingerprint, "")]
    return entries[-1] if entries else None


def ending_of(record: Record, message_id: str) -> HistoryEntry | None:
    """Returns how one message ended, or None if it has not."""
    entries = [
        each for each in history_of(record) if each.message_id == message_id and each.outcome != WAITING
    ]
    return entries[-1] if entries else None


def state_of(record: Record, now: float) -> str | None:
    """Returns the person's state in one word, or None if nothing is known."""
    if record.holder:
        return "in_progress" if now < record.lease_until else "interrupted"
    return WAITING if record.latest in set(Cause) else record.latest or None


class Records:
    """Reads many people's records, a hundred to a call if that is allowed."""

    def __init__(self, stack: Stack, user: Observer) -> None:
        self._table = stack.batched_table()
        self._ledger = Ledger(self._table, stack.clock, stack.settings.settle_seconds)
        self._user = user
        self._in_batches = True

    def of(self, emails: Sequence[str]) -> Iterator[Record]:
        for start in range(0, len(emails), KEYS_A_CALL):
            batch = emails[start : start + KEYS_A_CALL]
            if self._in_batches:
                self._in_batches = self._try_to_load(batch)
            yield from map(self._ledger.read, batch)

    def _try_to_load(self, emails: Sequence[str]) -> bool:
        """Returns whether reading in batches is allowed."""
        with if_allowed(
            "reading in batches, so this is slow", "dynamodb:BatchGetItem on the ledger", self._user
        ):
            self._table.load(map(key_of, emails))
            return True
        return False
