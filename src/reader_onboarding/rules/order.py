"""Which request is newer, and when a person's account and each group was last asked for and removed."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from reader_onboarding.rules.change import Account, Intent

# The key for the account, beside the group IDs.
ACCOUNT = "@"
# The key for an account with no access.
EMPTY_ACCOUNT = "@empty"
# Stands for the groups of a request that are not known.
ANY_GROUP = "*"
# Far more groups than a reader has, and far less than a DynamoDB item holds.
MAX_ENTRIES = 1000
# How many seconds the clocks of SQS, Lambda and a producer's bus may be apart.
CLOCKS_DIFFER_BY = 2


class Stamp(NamedTuple):
    """A request's place in the order."""

    at: float = 0
    # When SQS first took it. That is also `at`, unless the request has a time of its own.
    sent_at: float = 0
    has_own_time: bool = False
    # It asks for access, and came on BulkQueue. A file may be older than its sending.
    is_from_a_file: bool = False

    @property
    def rank(self) -> tuple[float, bool, float]:
        """At the same time, a file loses. Otherwise, the request that was sent later wins."""
        return self.at, not self.is_from_a_file, self.sent_at

    @property
    def is_from_an_undated_file(self) -> bool:
        """Whether its time says only when it was sent, and nothing of how old its data is."""
        return self.is_from_a_file and not self.has_own_time

    def is_after(self, other: "Stamp") -> bool:
        return self.rank > other.rank

    def is_surely_after(self, other: "Stamp") -> bool:
        """Says whether this request is known to be the later event, and was not only sent later."""
        if self.has_own_time and self.at > other.at:
            return True
        return not self.is_from_a_file and self.sent_at > other.sent_at


class Rival(NamedTuple):
    """A request for access that stands in the way of a removal."""

    stamp: Stamp
    has_failed: bool


@dataclass
class Order:
    """Each has the newest request for the account and for each group."""

    asked: dict[str, Stamp] = field(default_factory=dict)
    removed: dict[str, Stamp] = field(default_factory=dict)
    # Requests for access that became dead letters. An operator may have given that access by hand.
    failed: dict[str, Stamp] = field(default_factory=dict)
    # By the name of a detail.
    details: dict[str, Stamp] = field(default_factory=dict)

    def note(self, stamp: Stamp, intent: Intent) -> None:
        """Takes in a request that has acted, or found nothing to do."""
        if intent.account is Account.PRESENT:
            _advance(self.asked, _keys_asked_for(intent), stamp)
            # A dead letter that has now succeeded is known by the time of its first sending.
            self.failed = {key: each for key, each in self.failed.items() if each.sent_at != stamp.sent_at}
        elif intent.account is Account.ABSENT:
            _advance(self.removed, [ACCOUNT], stamp)
        if intent.deletes_if_no_access:
            _advance(self.removed, [EMPTY_ACCOUNT], stamp)
        _advance(self.removed, intent.leaves, stamp)
        _advance(self.details, intent.details, stamp)

    def note_failure(self, stamp: Stamp, intent: Intent) -> None:
        if intent.account is Account.PRESENT:
            _advance(self.failed, _keys_asked_for(intent), stamp)

    def was_removed_after(self, key: str, stamp: Stamp) -> bool:
        removal = self.removed.get(key.lower())
        return removal is not None and removal.is_after(stamp)

    def has_a_newer_removal(self, key: str, removal: Stamp) -> bool:
        """Says whether another, newer removal has dealt with that account or group."""
        if not self.was_removed_after(key, removal):
            return False
        # In record format 2, a removal is in the order before it has written, dated by its sending.
        noted = self.removed[key.lower()]
        is_dated_by_this_sending = 0 <= removal.sent_at - noted.at <= CLOCKS_DIFFER_BY
        may_be_this_very_removal = is_dated_by_this_sending and not noted.has_own_time
        return not may_be_this_very_removal

    def rival_of(self, removal: Stamp, key: str) -> Rival | None:
        """Returns the newest request for that account or group, unless the removal is newer still."""
        keys = [key] if key == ACCOUNT else [key.lower(), ANY_GROUP]
        asked = [self.asked[each] for each in keys if each in self.asked]
        failed = [self.failed[each] for each in keys if each in self.failed]
        # Where even the millisecond is the same, nothing is taken.
        rivals = [Rival(each, False) for each in asked if not removal.is_after(each)]
        rivals += [Rival(each, True) for each in failed if each.is_after(removal)]
        return max(rivals, key=lambda each: each.stamp.rank, default=None)

    def may_take(self, group: str, removal: Stamp) -> bool:
        """Says whether no newer request has decided about the group."""
        # If a newer removal has taken it and the reader has it, someone has given it back by hand.
        return not self.rival_of(removal, group) and not self.has_a_newer_removal(group, removal)

    def times(self) -> list[float]:
        """Returns the time of each request that still decides something."""
        return [
            each.at
            for stamps in (self.asked, self.removed, self.failed, self.details)
            for each in stamps.values()
        ]

    def may_overwrite(self, detail: str, stamp: Stamp) -> bool:
        newest = self.details.get(detail)
        return newest is None or not newest.is_after(stamp)

    def standing_removal(self, key: str, *, went_with_the_account: bool = False) -> Stamp | None:
        """Returns the removal of that account or group, unless it was asked for again since."""
        keys = [key.lower(), ACCOUNT] if went_with_the_account else [key.lower()]
        removals = [self.removed[each] for each in keys if each in self.removed]
        removal, asked = max(removals, key=lambda each: each.rank, default=None), self.asked.get(key.lower())
        if removal and (asked is None or removal.is_after(asked)):
            return removal
        return None

    def asks_again_for(self, key: str) -> bool:
        """Says whether that account or group was asked for after each removal that is still known."""
        return key.lower() in self.asked and not self.standing_removal(key, went_with_the_account=True)

    def has_a_removal_since(self, at: float) -> bool:
        return any(each.at >= at for each in self.removed.values())


def _keys_asked_for(intent: Intent) -> list[str]:
    return [ACCOUNT, ANY_GROUP] if intent.joins is None else [ACCOUNT, *intent.joins]


def _advance(stamps: dict[str, Stamp], keys: Iterable[str], stamp: Stamp) -> None:
    for key in map(str.lower, keys):
        if key not in stamps or stamp.is_after(stamps[key]):
            stamps[key] = stamp
    if len(stamps) > MAX_ENTRIES:
        oldest_first = sorted(stamps.keys() - {ACCOUNT}, key=lambda key: stamps[key].rank)
        for key in oldest_first[:-MAX_ENTRIES]:
            del stamps[key]
