"""One record a person: who is working on them, what is in doubt, and which messages are done."""

import hashlib
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any, NamedTuple

from reader_onboarding.aws.table import Item, Table
from reader_onboarding.clock import Clock
from reader_onboarding.messages.models import identity
from reader_onboarding.outcomes import Cause, Done, NotNow, Success

# Outlasts the longest that a message can stay on the queue, twice over.
RECORD_LIFETIME = timedelta(days=30).total_seconds()
# Absorbs a producer's retries, yet lets a removed person be onboarded again the same day.
DUPLICATE_WINDOW = timedelta(hours=1).total_seconds()
# A nightly sync adds a receipt each night; this keeps its record to a few kilobytes.
MAX_RECEIPTS = 30


class Attempt(NamedTuple):
    message_id: str
    fingerprint: str
    # What it will have been, if it turns out to have worked.
    outcome: str = Success.CREATED


class Receipt(NamedTuple):
    message_id: str
    fingerprint: str
    outcome: str
    reader_id: str
    at: float


@dataclass
class Record:
    holder: Attempt | None = None
    lease_until: float = 0
    # Writes that may or may not have happened.
    doubts: list[Attempt] = field(default_factory=list)
    # From this time on, Document360 shows the effect of every write so far. 0 if there was none.
    settled_at: float = 0
    receipts: list[Receipt] = field(default_factory=list)
    # Failed calls in a row, and those among them that other readers' success pins on this one.
    failures: int = 0
    strikes: int = 0
    failed_at: float = 0
    # The latest outcome or cause of waiting, for the operator. No decision reads it.
    latest: str = ""
    latest_at: float = 0

    def answer(self, attempt: Attempt, now: float) -> Done | None:
        for receipt in self.receipts:
            if receipt.message_id == attempt.message_id:
                return Done(Success.DUPLICATE, receipt.reader_id, earlier=Success(receipt.outcome))
        for receipt in reversed(self.receipts):
            if receipt.fingerprint == attempt.fingerprint and now < receipt.at + DUPLICATE_WINDOW:
                return Done(Success.DUPLICATE, receipt.reader_id)
        return None

    def doubt(self, attempt: Attempt) -> None:
        if attempt not in self.doubts:
            self.doubts = [*self.doubts, attempt][-MAX_RECEIPTS:]

    def add_receipt(self, attempt: Attempt, done: Done, now: float) -> None:
        """Also closes the doubts about the same request: their messages have nothing left to do."""
        twins = {doubt.message_id for doubt in self.doubts if doubt.fingerprint == attempt.fingerprint}
        self.doubts = [doubt for doubt in self.doubts if doubt.fingerprint != attempt.fingerprint]
        outcomes = dict.fromkeys(sorted(twins), Success.DUPLICATE) | {attempt.message_id: done.outcome}
        for message_id, outcome in outcomes.items():
            self.receipts.append(Receipt(message_id, attempt.fingerprint, outcome, done.reader_id, now))
        while len(self.receipts) > MAX_RECEIPTS:
            # The oldest goes, but never that of a message that created the reader while another can.
            self.receipts.remove(min(self.receipts, key=lambda each: each.outcome == Success.CREATED))


@dataclass
class Claim:
    """The sole right to act on one person. Changes to `record` last once the ledger has saved them."""

    key: str
    attempt: Attempt
    record: Record
    item: Item


class Ledger:
    def __init__(self, table: Table, clock: Clock, settle_seconds: float) -> None:
        self._table = table
        self._clock = clock
        self._settle_seconds = settle_seconds

    def read(self, email: str) -> Record:
        return self._decode(self._table.read(key_of(email)))

    def claim(self, email: str, attempt: Attempt) -> Claim | Done:
        """Claims the person, unless their record already answers the attempt."""
        key = key_of(email)
        # Most people are new, so the first write assumes it, and its refusal serves as the read.
        stored: Item | None = None
        for _ in range(3):
            record, now = self._decode(stored), self._clock.now()
            if done := record.answer(attempt, now):
                return done
            if record.holder:
                if now < record.lease_until:
                    break
                # Its invocation died, perhaps just after a POST.
                record.doubt(record.holder)
                record.settled_at = record.lease_until
            record.holder, record.lease_until = attempt, self._clock.deadline + self._settle_seconds
            item = self._encode(record)
            if (stored := self._table.swap(key, stored, item)) is item:
                return Claim(key, attempt, record, item)
        raise self._claimed()

    def save(self, claim: Claim) -> None:
        item = self._encode(claim.record)
        if self._table.swap(claim.key, claim.item, item) is not item:
            raise self._claimed()
        claim.item = item

    def release(self, claim: Claim, latest: str) -> None:
        record = claim.record
        record.holder, record.lease_until = None, 0
        record.latest, record.latest_at = latest, self._clock.now()
        self.save(claim)

    def _claimed(self) -> NotNow:
        # A live holder is done in seconds, long before its lease ends.
        return NotNow(self._settle_seconds / 4, Cause.CLAIMED)

    def _encode(self, record: Record) -> Item:
        data = {name: value for name, value in vars(record).items() if value}
        for name in data.keys() & {"doubts", "receipts"}:
            data[name] = [entry._asdict() for entry in data[name]]
        if record.holder:
            data["holder"] = record.holder._asdict()
        return Item(data, int(self._clock.now() + RECORD_LIFETIME))

    def _decode(self, item: Item | None) -> Record:
        # DynamoDB may take days to delete an expired item.
        if item is None or item.expires_at <= self._clock.now():
            return Record()
        data: dict[str, Any] = item.data | {
            "holder": Attempt(**item.data["holder"]) if "holder" in item.data else None,
            "doubts": [Attempt(**entry) for entry in item.data.get("doubts", [])],
            "receipts": [Receipt(**entry) for entry in item.data.get("receipts", [])],
        }
        return Record(**data)


def key_of(email: str) -> str:
    return "reader#" + hashlib.sha256(identity(email).encode()).hexdigest()
