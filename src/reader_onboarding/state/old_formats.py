"""Records of format 1 and format 2. Nothing else knows their shapes.

They do not say on which queue a create came, or whether it had a time of its own. So none of their creates
is surely newer than a removal.
"""

from dataclasses import fields
from typing import Any

from reader_onboarding.messages.models import Action, ReaderRequest
from reader_onboarding.outcomes import Need, Reason, Success
from reader_onboarding.rules.change import BLOCKS_OLDER_REMOVALS, Account, Intent
from reader_onboarding.rules.entries import STILL_LISTED, Attempt, NotedWrite, Receipt, Verdict
from reader_onboarding.rules.failures import Miss
from reader_onboarding.rules.order import Order, Stamp
from reader_onboarding.rules.record import Record

Stored = dict[str, Any]


def read_record(data: Stored, email: str) -> Record:
    known = {each.name for each in fields(Record)}
    unchanged = {name: value for name, value in data.items() if name in known}
    converted: Stored = {
        "holder": _attempt(data["holder"]) if "holder" in data else None,
        "doubts": [_doubt(each, data.get("deleted")) for each in data.get("doubts", [])],
        "receipts": [_receipt(each) for each in data.get("receipts", [])],
        "verdicts": [Verdict(**each) for each in data.get("verdicts", [])],
        "misses": {key: Miss(*each) for key, each in data.get("misses", {}).items()},
        "held_by": Need(data["held_by"]) if "held_by" in data else None,
    }
    record = Record(**unchanged | converted)
    if "timeline" in data:
        record.order = Order(
            asked={key: _stamp_of_a_create(at) for key, at in data["timeline"]["asked"].items()},
            removed={key: Stamp(at, at) for key, at in data["timeline"]["removed"].items()},
        )
    else:
        order_by_receipts(record.order, record.receipts)
    for at in _times_of_failed_creates(record, email):
        record.order.note_failure(_stamp_of_a_create(at), BLOCKS_OLDER_REMOVALS)
    return record


def merge_unicode_twin(record: Record, twin: Record) -> None:
    """Adds the record that format 1 kept apart for the same address with its domain in Unicode."""
    if twin.holder:
        twin.end_expired_claim()
    record.doubts += twin.doubts
    record.receipts = sorted(record.receipts + twin.receipts, key=lambda each: each.at)
    order_by_receipts(record.order, record.receipts)
    record.settled_at = max(record.settled_at, twin.settled_at)
    if twin.latest_at > record.latest_at:
        record.latest, record.latest_at = twin.latest, twin.latest_at


def forget_own_failure(record: Record, attempt: Attempt) -> None:
    """Stops a removal from losing to its own failure in format 2, which reads as a create's."""
    if attempt.is_repeatable:
        return
    own = [_stamp_of_a_create(each.at) for each in record.verdicts if each.fingerprint == attempt.fingerprint]
    record.order.failed = {key: stamp for key, stamp in record.order.failed.items() if stamp not in own}


def order_by_receipts(order: Order, receipts: list[Receipt]) -> None:
    """Takes the time at which a request was done for its own, as format 1 has no other."""
    for receipt in receipts:
        order.note(_stamp_of_a_create(receipt.at), BLOCKS_OLDER_REMOVALS)


def _times_of_failed_creates(record: Record, email: str) -> list[float]:
    """Neither format says what a failed request was. Any that can have been a create is taken for one."""
    if not record.latest_for and record.latest in set(Reason):
        return [record.latest_at]
    removal = ReaderRequest.model_construct(action=Action.REMOVE, email_id=email).fingerprint()
    return [each.at for each in record.verdicts if each.fingerprint != removal and _may_be_of_a_create(each)]


def _may_be_of_a_create(verdict: Verdict) -> bool:
    if verdict.reason == Reason.CONFLICT:
        return verdict.detail.startswith("the reader exists")
    return verdict.reason != Reason.NOT_ALLOWED


def _stamp_of_a_create(at: float) -> Stamp:
    return Stamp(at, is_from_a_file=True)


def _attempt(stored: Stored) -> Attempt:
    at, removes = stored.get("requested_at", 0), stored.get("removes", False)
    stamp = Stamp(at, at) if removes or not at else _stamp_of_a_create(at)
    return Attempt(stored["message_id"], stored["fingerprint"], stamp, is_repeatable=not removes)


def _doubt(stored: Stored, said_to_be_deleted: str | None) -> NotedWrite:
    attempt, outcome = _attempt(stored), stored.get("outcome", Success.CREATED)
    reader_id, groups = stored.get("reader_id"), tuple(stored.get("groups") or ())
    if not stored.get("removes"):
        return NotedWrite(
            attempt, outcome, Intent(joins=groups if "groups" in stored else None), reader_id, gives=groups
        )
    if outcome == Success.REMOVED:
        refusal = STILL_LISTED if reader_id == said_to_be_deleted else None
        return NotedWrite(
            attempt, outcome, Intent(Account.ABSENT), reader_id, takes_access=True, refusal=refusal
        )
    intent = Intent(Account.AS_IT_IS, leaves=groups)
    return NotedWrite(attempt, outcome, intent, reader_id, takes=groups, takes_access=True)


def _receipt(stored: Stored) -> Receipt:
    values: Stored = {name: tuple(each) if isinstance(each, list) else each for name, each in stored.items()}
    return Receipt(**values)
