"""One record a person, and the claim that gives one container the right to change it."""

import hashlib
from dataclasses import dataclass
from datetime import timedelta

from pydantic import TypeAdapter

from reader_onboarding.aws.table import Item, NewerFormat, Table
from reader_onboarding.clock import Clock
from reader_onboarding.messages.addresses import identity, spellings
from reader_onboarding.outcomes import Cause, Done, Failed, NotNow
from reader_onboarding.rules.entries import Attempt
from reader_onboarding.rules.record import Record
from reader_onboarding.state import old_formats

RECORD_VERSION = 3
# Outlasts the longest that a message can stay on the queue, twice over.
RECORD_LIFETIME = timedelta(days=30).total_seconds()

_SHAPE = TypeAdapter(Record)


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
        return self._open(email, self._table.read(key_of(email)))

    def peek(self, email: str) -> Record:
        """Reads a record, but takes a newer release's for empty. No write may rest on it."""
        try:
            return self.read(email)
        except NewerFormat:
            return Record()

    def claim(self, email: str, attempt: Attempt) -> Claim | Done | Failed:
        """Claims the person, unless their record already answers the attempt."""
        key = key_of(email)
        # Most people are new, so the first write assumes it, and its refusal serves as the read.
        current: Item | None = None
        for _ in range(3):
            record, now = self._open(email, current), self._clock.now()
            old_formats.forget_own_failure(record, attempt)
            attempt = record.place(attempt)
            done = record.answer(attempt, now)
            if done and done.earlier:
                return done
            if failed := record.verdict(attempt):
                return failed
            if record.holder:
                if now < record.lease_until:
                    break
                record.end_expired_claim()
            if done:
                record.note_duplicate(attempt, now)
            else:
                record.claim(attempt, until=self._clock.deadline + self._settle_seconds)
            item = self._encode(record)
            current = self._table.swap(key, current, item)
            if current is item:
                return done or Claim(key, attempt, record, item)
        raise self._claimed()

    def save(self, claim: Claim) -> None:
        item = self._encode(claim.record)
        if self._table.swap(claim.key, claim.item, item) is not item:
            raise self._claimed()
        claim.item = item

    def release(self, claim: Claim, latest: str) -> None:
        claim.record.release(claim.attempt, latest, self._clock.now())
        self.save(claim)

    def _claimed(self) -> NotNow:
        # A live holder is done in seconds, long before its claim runs out.
        return NotNow(self._settle_seconds / 4, Cause.CLAIMED)

    def _encode(self, record: Record) -> Item:
        data = _SHAPE.dump_python(record, exclude_defaults=True, by_alias=True)
        return Item(data, int(self._clock.now() + RECORD_LIFETIME), version=RECORD_VERSION)

    def _open(self, email: str, item: Item | None) -> Record:
        record = self._decode(item, email)
        if item is None or item.version == 1:
            for spelling in spellings(email)[1:]:
                old_formats.merge_unicode_twin(record, self._decode(self._table.read(_key(spelling)), email))
        return record

    def _decode(self, item: Item | None, email: str) -> Record:
        # DynamoDB may take days to delete an expired item.
        if item is None or item.expires_at <= self._clock.now():
            return Record()
        if item.version < RECORD_VERSION:
            return old_formats.read_record(item.data, email)
        return _SHAPE.validate_python(item.data)


def key_of(email: str) -> str:
    return _key(identity(email))


def _key(address: str) -> str:
    return "reader#" + hashlib.sha256(address.encode()).hexdigest()
