"""`--delete` and `--delete-after`: whether a reader whom the file lacks loses their account tonight."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from reader_onboarding.clock import DAY, day_of, end_of, timestamp
from reader_onboarding.messages.parsing import Refusal
from reader_onboarding.operations.sync import warnings as sync_warnings
from reader_onboarding.operations.sync.comparison import Difference
from reader_onboarding.operations.sync.draft import Draft
from reader_onboarding.operations.sync.plan import LaterDeletion
from reader_onboarding.outcomes import Reason
from reader_onboarding.rules.losses import last_loss_of_a_leaver
from reader_onboarding.rules.order import ACCOUNT
from reader_onboarding.rules.past import KEPT_FOR
from reader_onboarding.rules.record import Record
from reader_onboarding.state.removals import person_of

# A deletion may wait for the cap for a night or two. After that, the cap is too small for the leavers.
WARN_OF_A_WAIT_AFTER = 3 * DAY
_DELETING = {"delete_if_no_access": True}


class _Due(NamedTuple):
    """When a leaver may be deleted."""

    at: float
    leaver: Difference
    record: Record


def as_a_deletion(draft: Draft, leaver: Difference, data: dict[str, Any], record: Record) -> dict[str, Any]:
    """Returns the message that takes the managed groups, and deletes a reader with no other access."""
    return data if _was_refused(draft, leaver, record) else data | _DELETING


def delete_those_due(draft: Draft, leavers: Iterable[tuple[Difference, Record]], days: int) -> None:
    """Plans the deletion of readers with no access, if they lost a managed group long enough ago."""
    now, due = draft.stack.clock.now(), []
    for leaver, record in leavers:
        if lost_at := _last_loss(draft, leaver, record):
            due.append(_Due(lost_at + days * DAY, leaver, record))
    waiting = []
    # The longest overdue go first, as the ledger forgets them first.
    for each in sorted(due, key=lambda each: each.at):
        later = LaterDeletion(each.leaver.email, timestamp(each.at))
        if now < each.at:
            draft.plan.later_deletions.append(later)
        elif _is_kept(draft, each.leaver, each.record):
            continue
        elif draft.cap.stays_half_free_deleting(person_of(each.leaver.email)):
            stamp = draft.stamp_for(each.leaver, each.record.order_with_doubts())
            draft.add_message(each.leaver, each.leaver.data | _DELETING, stamp, each.record)
        else:
            draft.plan.later_deletions.append(replace(later, waits_for_the_cap=True))
            waiting.append(each)
    if overdue := [each.leaver.email for each in waiting if now >= each.at + WARN_OF_A_WAIT_AFTER]:
        places = len(draft.cap.removed) + len(waiting)
        draft.warnings.append(sync_warnings.overdue_deletions(overdue, places))


def _last_loss(draft: Draft, leaver: Difference, record: Record) -> float | None:
    """Returns when a leaver last lost access, or None if nothing shows that they lost a managed group."""
    writes = record.writes_with_doubts()
    if lost_at := last_loss_of_a_leaver(draft.options.managed_ids, writes):
        return lost_at
    # A long notice outlasts the ledger's record, so a recent last day stands in for the loss.
    last_day = draft.census.left_on.get(leaver.person)
    if not last_day or last_day < day_of(draft.stack.clock.now() - KEPT_FOR):
        return None
    if any(each.created or each.deleted for each in writes):
        return None
    return max([end_of(last_day), *(each.at for each in writes if each.took or each.took_scope)])


def _is_kept(draft: Draft, leaver: Difference, record: Record) -> bool:
    """Says whether anything but the cap stands against a deletion, and if so puts that in the plan."""
    order = record.order_with_doubts()
    if place := draft.census.place_of(leaver.person):
        draft.plan.leave_alone(leaver.line, leaver.email, f"they are not deleted, as {place} has them")
        return True
    if order.rival_of(draft.stamp_for(leaver, order), ACCOUNT):
        draft.plan.leave_alone(leaver.line, leaver.email, "a newer request asked for their account")
        return True
    return _was_refused(draft, leaver, record)


def _was_refused(draft: Draft, leaver: Difference, record: Record) -> bool:
    """Says whether Document360 has refused this deletion before, and if so warns of that."""
    if not record.verdicts:
        return False
    deletion = draft.messages.check(leaver.line, leaver.data | _DELETING)
    if isinstance(deletion, Refusal):
        return False
    fingerprint = draft.messages.request(deletion).fingerprint()
    created_at = max((each.at for each in record.past_writes() if each.created), default=0)
    for verdict in reversed(record.verdicts):
        is_of_this_deletion = verdict.fingerprint == fingerprint and verdict.at > created_at
        if is_of_this_deletion and verdict.reason == Reason.REJECTED:
            draft.plan.leave_alone(leaver.line, leaver.email, "Document360 refused to delete them")
            draft.warnings.append(sync_warnings.refused_deletion(leaver.email, verdict))
            return True
    return False
