"""The one plan: from a change, the person's accounts and the order so far, to the next write or the outcome.

The function and `--preview` both call it.
"""

from dataclasses import dataclass, field, replace

from reader_onboarding.access_levels import AccessLevel
from reader_onboarding.clock import timestamp
from reader_onboarding.messages.models import AccessScope, ReaderRequest
from reader_onboarding.outcomes import Done, Failed, Reason, Success
from reader_onboarding.rules.change import Account, Change
from reader_onboarding.rules.order import ACCOUNT, EMPTY_ACCOUNT, Order, Rival, Stamp
from reader_onboarding.rules.reader import Reader
from reader_onboarding.rules.writes import Create, Delete, Update, Write

# Keeps the detail of a conflict readable, and its event far below EventBridge's limit.
MAX_DETAIL = 2000
_WAY_ON = "If it should go ahead, run `readers dlq replay --as-new` on this letter. If not, discard it."

Step = Write | Done | Failed


def is_superseded(change: Change, stamp: Stamp, order: Order) -> bool:
    """Says whether a newer removal of the account leaves the change nothing to do."""
    if change.account is Account.PRESENT:
        return order.was_removed_after(ACCOUNT, stamp)
    return order.has_a_newer_removal(ACCOUNT, stamp)


def plan(change: Change, stamp: Stamp, accounts: list[Reader], order: Order) -> Step:
    if is_superseded(change, stamp, order):
        return Done(Success.SUPERSEDED, None)
    withheld = tuple(group for group in change.joins if order.was_removed_after(group, stamp))
    joins = tuple(group for group in change.joins if group not in withheld)
    if not accounts:
        return _plan_without_an_account(change, stamp, joins, order)

    first = accounts[0]
    if change.account is Account.ABSENT:
        rival = order.rival_of(stamp, ACCOUNT)
        if rival is None:
            return Delete(first)
        if _is_unclear(rival, stamp):
            return _unclear_removal("the account", rival, stamp, first)
    if conflict := _overruled_by_an_undated_file(change, stamp, first, order):
        return conflict

    leaving = _Leaving.of(change, stamp, accounts, order)
    if change.deletes_if_no_access and leaving.takes_all_of(accounts) and not order.rival_of(stamp, ACCOUNT):
        return Delete(first)
    if leaving.unclear and leaving.unclear.has_failed:
        return _unclear_removal(f"the groups {change.names_of(leaving.kept)}", leaving.unclear, stamp, first)
    details = tuple(name for name in change.details if order.may_overwrite(name, stamp))
    if "access_scope" in details and (
        conflict := _scope_without_its_list(change.request.access_scope, accounts)
    ):
        return conflict
    losing = [each for each in accounts if leaving.taken.intersection(each.groups)]
    # What takes access comes first, so that nothing is written if the cap refuses it.
    for reader in losing + [each for each in accounts if each not in losing]:
        # Nothing says which of several accounts is in use, so one that loses a group also gets the new ones.
        its_joins = joins if reader is first or reader in losing else ()
        after = _as_it_should_be(reader, change.request, its_joins, leaving.taken, details)
        if step := _plan_for_account(change, reader, after, is_first=reader is first):
            return step
    if leaving.unclear:
        return _unclear_removal(f"the groups {change.names_of(leaving.kept)}", leaving.unclear, stamp, first)

    asked_only_for_withheld = withheld and not joins and not change.request.access_scope.access_level
    if (
        asked_only_for_withheld
        or leaving.kept
        or details != change.details
        or change.account is Account.ABSENT
    ):
        outcome = Success.SUPERSEDED
    elif change.request.action.onboards:
        outcome = Success.ALREADY_EXISTS
    else:
        outcome = Success.ALREADY_ABSENT
    return Done(outcome, first.reader_id, withheld=withheld, own_scope=change.intent.is_undercut_by(accounts))


@dataclass
class _Leaving:
    """Of the groups that a person is to leave: those that go, and those that a newer request keeps."""

    taken: set[str] = field(default_factory=set)
    kept: list[str] = field(default_factory=list)
    # A request that keeps a group, though it may not be the last word.
    unclear: Rival | None = None

    @classmethod
    def of(cls, change: Change, stamp: Stamp, accounts: list[Reader], order: Order) -> "_Leaving":
        leaving, named = cls(), {group.lower() for group in change.leaves}
        for group in dict.fromkeys(group for reader in accounts for group in reader.groups):
            if change.account is not Account.ABSENT and group.lower() not in named:
                continue
            if order.may_take(group, stamp):
                leaving.taken.add(group)
                continue
            leaving.kept.append(group)
            rival = order.rival_of(stamp, group)
            if rival and _is_unclear(rival, stamp) and not (leaving.unclear and leaving.unclear.has_failed):
                leaving.unclear = rival
        return leaving

    def takes_all_of(self, accounts: list[Reader]) -> bool:
        """Says whether no account would be left with a group or a scope of its own."""
        return all(self.taken.issuperset(each.groups) and not each.has_own_scope for each in accounts)


def _plan_without_an_account(change: Change, stamp: Stamp, joins: tuple[str, ...], order: Order) -> Step:
    if change.account is not Account.PRESENT:
        return Done(Success.ALREADY_ABSENT, None)
    removal = order.removed.get(ACCOUNT)
    if removal and removal.rank == stamp.rank:
        detail = f"a removal of the same moment, {timestamp(stamp.at)}, may be the newer request. {_WAY_ON}"
        return Failed(Reason.CONFLICT, detail)
    gives_access = bool(joins or change.request.access_scope.access_level)
    if not gives_access and order.was_removed_after(EMPTY_ACCOUNT, stamp):
        return Done(Success.SUPERSEDED, None, withheld=change.joins)
    return Create(change.request.model_copy(update={"associated_reader_groups": joins}))


def _as_it_should_be(
    reader: Reader, request: ReaderRequest, joins: tuple[str, ...], taken: set[str], details: tuple[str, ...]
) -> Reader:
    kept = (group for group in reader.groups if group not in taken)
    after = replace(reader, groups=(*kept, *reader.lacks(joins)))
    if "first_name" in details:
        after = replace(after, first_name=request.first_name)
    if "last_name" in details:
        after = replace(after, last_name=request.last_name)
    if "access_scope" in details and not reader.has_scope(request.access_scope):
        scope = request.access_scope
        after = replace(
            after, access_level=scope.access_level, scope=scope.model_dump(mode="json"), unknown_level=None
        )
    return after


def _plan_for_account(
    change: Change, reader: Reader, after: Reader, *, is_first: bool
) -> Update | Failed | None:
    """Returns None if this account is as it should be."""
    update = Update(reader, after)
    missing = list(update.gives)
    # A scope that the change does not overwrite is one that the reader must have already.
    other_scope = None
    if is_first and "access_scope" not in change.details:
        other_scope = reader.scope_difference(change.request.access_scope)
    if after == reader and not other_scope:
        return None

    # A level's lists cannot be damaged if the whole scope is meant to be replaced.
    is_replaced = update.changes_scope and not reader.unknown_scope_keys
    damage = None if is_replaced else reader.what_an_update_might_damage()
    if other_scope:
        differences = [other_scope]
    elif missing and not change.may_join_existing:
        differences = []
    elif damage:
        differences = [f"has {damage}, which an update might damage"]
    else:
        return update
    if missing:
        differences.append(f"lacks the groups {change.names_of(missing)}")
    opening = "the reader exists, but" if change.account is Account.PRESENT else "the reader"
    return Failed(Reason.CONFLICT, f"{opening} {' and '.join(differences)}"[:MAX_DETAIL], reader.reader_id)


def _scope_without_its_list(scope: AccessScope, accounts: list[Reader]) -> Failed | None:
    """Returns a conflict if the scope names nothing to see, and would replace what an account has."""
    for reader in accounts:
        if scope.entries() or reader.has_scope(scope):
            continue
        if scope.access_level is AccessLevel.VERSION:
            detail = "level 2 with no project_versions would leave the reader no workspace. Name theirs"
            return Failed(Reason.CONFLICT, detail, reader.reader_id)
        # No message can carry the lists of these levels.
        if scope.access_level > AccessLevel.LANGUAGE and reader.scope_entries():
            detail = (
                f"level {scope.access_level.value} has no list, and would erase the one that the reader has"
            )
            return Failed(Reason.CONFLICT, detail, reader.reader_id)
    return None


def _overruled_by_an_undated_file(
    change: Change, stamp: Stamp, reader: Reader, order: Order
) -> Failed | None:
    """Returns a conflict if only such a file keeps access from the reader. Its data may be the older."""
    if stamp.is_from_an_undated_file:
        return None
    rivals = {
        f"the group {change.names_of([each])}": order.removed.get(each.lower())
        for each in reader.lacks(change.joins)
    }
    if "access_scope" in change.details and not reader.has_scope(change.request.access_scope):
        rivals["this scope"] = order.details.get("access_scope")
    for what, rival in rivals.items():
        if rival and rival.is_from_an_undated_file and rival.is_after(stamp):
            detail = (
                f"the reader does not get {what}: this request is of {timestamp(stamp.at)}, and a file that"
                f" decided otherwise was sent at {timestamp(rival.at)}. Its data may be older. {_WAY_ON}"
            )
            return Failed(Reason.CONFLICT, detail, reader.reader_id)
    return None


def _is_unclear(rival: Rival, removal: Stamp) -> bool:
    """Says whether a person has to decide between a removal and the request that outranks it."""
    return rival.has_failed or not rival.stamp.is_surely_after(removal)


def _unclear_removal(what: str, rival: Rival, removal: Stamp, reader: Reader) -> Failed:
    why = (
        "That one failed, and may have been mended by hand"
        if rival.has_failed
        else "That one may come from old data"
    )
    detail = (
        f"the reader keeps {what[: MAX_DETAIL // 2]}: this removal is of {timestamp(removal.at)},"
        f" and a request for access is of {timestamp(rival.stamp.at)}. {why}. {_WAY_ON}"
    )
    return Failed(Reason.CONFLICT, detail, reader.reader_id)
