"""The people whom a file would bring back after a removal. It may have been exported before they left."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from botocore.exceptions import ClientError

from reader_onboarding.clock import timestamp
from reader_onboarding.document360.errors import UnknownReference
from reader_onboarding.errors import Stop
from reader_onboarding.operations.api_stops import reading_document360
from reader_onboarding.operations.aws_advice import with_advice
from reader_onboarding.operations.history import Records
from reader_onboarding.operations.observer import Observer, is_denied
from reader_onboarding.operations.rows import Ready, Rows
from reader_onboarding.operations.stack import Stack
from reader_onboarding.operations.takings import account_deleted_at, groups_taken
from reader_onboarding.rules.change import Account, Change, change_of
from reader_onboarding.rules.delivery import Delivery
from reader_onboarding.rules.entries import Attempt
from reader_onboarding.rules.order import ACCOUNT, Stamp
from reader_onboarding.rules.record import Record


@dataclass(frozen=True)
class Comeback:
    line: int
    email: str
    removed_at: str
    # As the file names them. Empty if it is the account that was removed.
    groups: list[str]
    # Whether the row is not sent: it has no time, and a write really took that access for nothing in return.
    is_left_out: bool = False

    def __str__(self) -> str:
        what = f"the groups {', '.join(self.groups)}" if self.groups else "their account"
        ending = "so their row is left out" if self.is_left_out else "and would get that back"
        return f"{self.email} lost {what} at {self.removed_at}, {ending}"


def _comeback_of(message: Ready, change: Change, stamp: Stamp, record: Record) -> Comeback | None:
    """Returns what the change would undo of an earlier removal."""
    order, may_be_older = record.order_with_doubts(), stamp.is_from_an_undated_file
    if change.account is not Account.PRESENT or order.was_removed_after(ACCOUNT, stamp):
        return None
    if may_be_older and (deleted_at := account_deleted_at(record)):
        return Comeback(message.line, message.email, timestamp(deleted_at), [], is_left_out=True)
    if removal := order.standing_removal(ACCOUNT):
        return Comeback(message.line, message.email, timestamp(removal.at), [])
    takings = groups_taken(record)
    undone = {each.lower(): takings[each.lower()] for each in change.joins if each.lower() in takings}
    undone = {group: each for group, each in undone.items() if not order.was_removed_after(group, stamp)}
    if not undone or not change.may_join_existing:
        return None
    titles = [change.titles.get(group, group) for group in undone]
    removed_at = timestamp(max(each.requested_at for each in undone.values()))
    is_left_out = may_be_older and not all(each.in_exchange_for for each in undone.values())
    return Comeback(message.line, message.email, removed_at, titles, is_left_out)


def comebacks(stack: Stack, rows: Rows, user: Observer) -> list[Comeback]:
    """Finds them from the ledger. Document360 is only asked for the IDs of group titles."""
    messages = [each for each in rows.ready if each.action.onboards]
    if not messages or not (stack.settings.removals_per_day or stack.removals.were_ever_made()):
        return []
    now = stack.clock.now()
    delivery = Delivery("", now, bulk=rows.source is not None)
    try:
        return list(_comebacks_among(messages, delivery, stack, rows, user))
    except (ClientError, Stop) as error:
        if isinstance(error, ClientError) and not is_denied(error):
            raise
        cause = with_advice(error)
    if rows.source and stack.settings.removals_per_day and not all(each.has_a_time for each in messages):
        raise Stop(
            f"Nothing was sent, as it is not known whether {rows.source} has people who were removed. {cause}"
            " Or give the time of its export with --as-of, so that any later removal wins."
        )
    user.notice(f"Left out: whether anyone was removed before. {cause}")
    return []


def _comebacks_among(
    messages: list[Ready], delivery: Delivery, stack: Stack, rows: Rows, user: Observer
) -> Iterator[Comeback]:
    records = Records(stack, user).of([each.email for each in messages])
    with user.progress("Reading the ledger", len(messages)) as advance:
        for message, record in zip(messages, records, strict=True):
            advance(1)
            if not record.order_with_doubts().removed:
                continue
            change = change_of(rows.request(message), stack.settings.on_existing)
            stamp = Attempt.of(change, delivery).stamp
            if groups_taken(record) and not account_deleted_at(record):
                # The check of titles names an unknown one.
                with reading_document360(stack), suppress(UnknownReference):
                    change = stack.names.resolve(change, 0).change
            if comeback := _comeback_of(message, change, stamp, record):
                yield comeback
