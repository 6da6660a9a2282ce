"""The people whom a file would bring back after a removal. It may have been exported before they left."""

from contextlib import suppress
from dataclasses import dataclass

from reader_onboarding.clock import timestamp
from reader_onboarding.consumer.names import Names
from reader_onboarding.document360.errors import UnknownReference
from reader_onboarding.errors import Stop
from reader_onboarding.operations.api_stops import reading_document360
from reader_onboarding.operations.history import Records
from reader_onboarding.operations.observer import Observer
from reader_onboarding.operations.rows import Ready, Rows
from reader_onboarding.operations.stack import Stack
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

    def __str__(self) -> str:
        what = f"the groups {', '.join(self.groups)}" if self.groups else "their account"
        return f"{self.email} lost {what} at {self.removed_at}, and would get that back"


def comeback_of(
    message: Ready, change: Change, stamp: Stamp, record: Record, names: Names | None
) -> Comeback | None:
    """Returns what the change would undo of an earlier removal. Without `names`, titles are not looked up."""
    order = record.order_with_doubts()
    if not order.removed or change.account is not Account.PRESENT or order.was_removed_after(ACCOUNT, stamp):
        return None
    if removal := order.standing_removal(ACCOUNT):
        return Comeback(message.line, message.email, timestamp(removal.at), [])
    if names:
        # The check of titles names an unknown one.
        with suppress(UnknownReference):
            change = names.resolve(change, 0).change
    had = order.asked.keys() | {group.lower() for group in record.lost.groups}
    removals = {
        group: removal
        for group in change.joins
        if (removal := order.standing_removal(group, went_with_the_account=group.lower() in had))
    }
    undone = {group: each for group, each in removals.items() if not each.is_after(stamp)}
    if not undone or not change.may_join_existing:
        return None
    titles = [change.titles.get(group.lower(), group) for group in undone]
    return Comeback(message.line, message.email, timestamp(max(each.at for each in undone.values())), titles)


def comebacks(stack: Stack, rows: Rows, user: Observer) -> list[Comeback]:
    """Finds them from the ledger. Document360 is only asked for the IDs of group titles."""
    messages = [each for each in rows.ready if each.action.onboards]
    if not messages or not (stack.settings.removals_per_day or stack.removals.were_ever_made()):
        return []
    found, now = [], stack.clock.now()
    names: Names | None = stack.names
    delivery = Delivery("", now, bulk=rows.source is not None)
    records = Records(stack, user).of([each.email for each in messages])
    with user.progress("Reading the ledger", len(messages)) as advance:
        for message, record in zip(messages, records, strict=True):
            advance(1)
            if not record.order_with_doubts().removed:
                continue
            change = change_of(rows.request(message), stack.settings.on_existing)
            stamp = Attempt.of(change, delivery).stamp
            try:
                with reading_document360(stack):
                    comeback = comeback_of(message, change, stamp, record, names)
            except Stop as stop:
                user.notice(f"Left out: whether anyone would get a removed group back. {stop}")
                names = None
                comeback = comeback_of(message, change, stamp, record, names)
            if comeback:
                found.append(comeback)
    return found
