"""Release 1.0's ledger, as a view of today's. What 1.0 did not know of a record is kept."""

from dataclasses import dataclass, field
from typing import NamedTuple

from reader_onboarding.aws.table import Item, Table
from reader_onboarding.clock import Clock
from reader_onboarding.outcomes import Done, Failed, Success
from reader_onboarding.rules import entries, record
from reader_onboarding.rules.endings import MAX_RECEIPTS, Endings
from reader_onboarding.state import ledger
from reader_onboarding.state.old_formats import order_by_receipts

_SAME_FIELDS = ("lease_until", "settled_at", "failures", "strikes", "failed_at", "latest", "latest_at")


class Attempt(NamedTuple):
    message_id: str
    fingerprint: str
    outcome: str = Success.CREATED


class Receipt(NamedTuple):
    message_id: str
    fingerprint: str
    outcome: str
    reader_id: str | None
    at: float


@dataclass
class Record:
    holder: Attempt | None = None
    lease_until: float = 0
    doubts: list[Attempt] = field(default_factory=list)
    settled_at: float = 0
    receipts: list[Receipt] = field(default_factory=list)
    failures: int = 0
    strikes: int = 0
    failed_at: float = 0
    latest: str = ""
    latest_at: float = 0
    # What it is a view of.
    current: record.Record = field(default_factory=record.Record, repr=False, compare=False)

    def answer(self, attempt: Attempt, now: float) -> Done | None:
        endings = Endings(receipts=[entries.Receipt(*each) for each in self.receipts])
        return endings.answer(_current_attempt(attempt), now)

    def doubt(self, attempt: Attempt) -> None:
        if attempt not in self.doubts:
            self.doubts = [*self.doubts, attempt][-MAX_RECEIPTS:]

    def add_receipt(self, attempt: Attempt, done: Done, now: float) -> None:
        """Also ends the messages that are in doubt about the same request, as duplicates."""
        twins = [each for each in self.doubts if each.fingerprint == attempt.fingerprint]
        self.doubts = [each for each in self.doubts if each not in twins]
        outcomes = {each.message_id: Success.DUPLICATE for each in twins} | {attempt.message_id: done.outcome}
        for message_id, outcome in outcomes.items():
            self.receipts.append(Receipt(message_id, attempt.fingerprint, outcome, done.reader_id, now))
        while len(self.receipts) > MAX_RECEIPTS:
            others = [each for each in self.receipts if each.outcome != Success.CREATED]
            self.receipts.remove((others or self.receipts)[0])


@dataclass
class Claim:
    key: str
    attempt: Attempt
    record: Record
    item: Item


class _KeepingOutcomes(ledger.Ledger):
    """Stores the outcome that release 1.0 gave a holder, which today's record has no field for."""

    holder_outcome: str = Success.CREATED

    def _encode(self, record: record.Record) -> Item:
        item = super()._encode(record)
        if record.holder:
            item.data["holder"]["outcome"] = self.holder_outcome
        return item


class Ledger:
    def __init__(self, table: Table, clock: Clock, settle_seconds: float) -> None:
        self._table = table
        self.current = _KeepingOutcomes(table, clock, settle_seconds)

    def read(self, email: str) -> Record:
        current = self.current.read(email)
        return _view_of(current, self._table.read(ledger.key_of(email)) if current.holder else None)

    def claim(self, email: str, attempt: Attempt) -> Claim | Done | Failed:
        self.current.holder_outcome = attempt.outcome
        claim = self.current.claim(email, _current_attempt(attempt))
        if not isinstance(claim, ledger.Claim):
            return claim
        return Claim(claim.key, attempt, _view_of(claim.record, claim.item), claim.item)

    def save(self, claim: Claim) -> None:
        self.current.holder_outcome = (claim.record.holder or claim.attempt).outcome
        current = ledger.Claim(claim.key, _current_attempt(claim.attempt), _applied(claim.record), claim.item)
        self.current.save(current)
        claim.item = current.item

    def release(self, claim: Claim, latest: str) -> None:
        current = ledger.Claim(claim.key, _current_attempt(claim.attempt), _applied(claim.record), claim.item)
        self.current.release(current, latest)
        claim.record, claim.item = _view_of(current.record, None), current.item


def _current_attempt(attempt: Attempt) -> entries.Attempt:
    return entries.Attempt(attempt.message_id, attempt.fingerprint)


def _old_doubt(write: entries.NotedWrite) -> Attempt:
    return Attempt(write.message_id, write.fingerprint, write.outcome)


def _old_receipt(receipt: entries.Receipt) -> Receipt:
    return Receipt(receipt.message_id, receipt.fingerprint, receipt.outcome, receipt.reader_id, receipt.at)


def _view_of(current: record.Record, item: Item | None) -> Record:
    view = Record(current=current, **{name: getattr(current, name) for name in _SAME_FIELDS})
    view.doubts = list(map(_old_doubt, current.doubts))
    view.receipts = list(map(_old_receipt, current.receipts))
    if current.holder:
        stored = item.data.get("holder", {}) if item else {}
        outcome = stored.get("outcome", Success.CREATED)
        view.holder = Attempt(current.holder.message_id, current.holder.fingerprint, outcome)
    return view


def _applied(view: Record) -> record.Record:
    """Returns today's record, with the changes that were made to the view."""
    current = view.current
    for name in _SAME_FIELDS:
        setattr(current, name, getattr(view, name))
    current.holder = _current_attempt(view.holder) if view.holder else None
    doubts = {_old_doubt(each): each for each in current.doubts}
    current.doubts = [
        doubts.get(each) or entries.NotedWrite(_current_attempt(each), each.outcome) for each in view.doubts
    ]
    receipts = {_old_receipt(each): each for each in current.receipts}
    current.receipts = [receipts.get(each) or entries.Receipt(*each) for each in view.receipts]
    order_by_receipts(
        current.order, [each for each in current.receipts if _old_receipt(each) not in receipts]
    )
    return current
