"""What removals have really taken from a person, and no request has asked for since."""

from typing import NamedTuple

from reader_onboarding.rules.order import ACCOUNT
from reader_onboarding.rules.record import Record


class Taking(NamedTuple):
    carried_out_at: float
    # The time that its message had.
    requested_at: float
    # The IDs of the groups that the same message gave or kept.
    in_exchange_for: frozenset[str]


def groups_taken(record: Record) -> dict[str, Taking]:
    """Returns the latest taking of each group, by its ID in lower case."""
    order, takings = record.order_with_doubts(), {}
    for write in record.writes_with_doubts():
        for group in map(str.lower, write.took):
            if removal := order.standing_removal(group, went_with_the_account=True):
                kept = {key for key, stamp in order.asked.items() if stamp == removal and key != ACCOUNT}
                in_exchange_for = frozenset(kept.union(map(str.lower, write.gave)))
                requested_at = _time_of_the_taker(record, group, write.at) or removal.at
                takings[group] = Taking(write.at, requested_at, in_exchange_for)
    return takings


def _time_of_the_taker(record: Record, group: str, taken_at: float) -> float | None:
    """Returns the time of the message that took a group. The order may have that of a later, idle one."""
    for each in record.receipts:
        if each.at >= taken_at and group in map(str.lower, each.taken):
            return each.requested_at
    return None


def account_deleted_at(record: Record) -> float | None:
    """Returns when a write deleted the person's last account, unless one was asked for since."""
    of_the_account = [each for each in record.writes_with_doubts() if each.created or each.deleted]
    if not (of_the_account and of_the_account[-1].deleted):
        return None
    asked = record.order_with_doubts().asked.get(ACCOUNT)
    return None if asked and asked.at > of_the_account[-1].at else of_the_account[-1].at


def dismissed_at(record: Record) -> float | None:
    """Returns when the newest `remove` was carried out, whether or not it found an account."""
    removal = record.order_with_doubts().removed.get(ACCOUNT)
    if not removal:
        return None
    times = [each.at for each in record.receipts if each.requested_at == removal.at]
    times += [each.at for each in record.doubts + record.proven if each.attempt.stamp == removal]
    return max([removal.sent_at, *times])
