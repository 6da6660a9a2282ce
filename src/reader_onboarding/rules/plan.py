"""The one plan: from a change, the person's accounts and the order so far, to the next write or the outcome.

The function and `--preview` both call it.
"""

from dataclasses import dataclass, field, replace

from reader_onboarding.access_levels import AccessLevel
from reader_onboarding.clock import timestamp
from reader_onboarding.messages.damage import wrong_encoding_in
from reader_onboarding.messages.models import AccessScope, ReaderRequest
from reader_onboarding.messages.oddities import oddity_of_the_sign_in
from reader_onboarding.outcomes import OWN_SCOPE, Done, Failed, Reason, Success
from reader_onboarding.rules.change import Account, Change
from reader_onboarding.rules.order import ACCOUNT, EMPTY_ACCOUNT, Order, Rival, Stamp
from reader_onboarding.rules.reader import Reader, groups_held_by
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
    """Returns the next write, or else how the request ends."""
    if is_superseded(change, stamp, order):
        return Done(Success.SUPERSEDED, None)
    share = _Share.of(change, stamp, accounts, order)
    if not accounts:
        return _plan_without_an_account(change, stamp, share, order)
    return (
        _deletion(change, stamp, accounts, share, order)
        or _conflict(change, stamp, accounts, share, order)
        or _next_update(change, accounts, share)
        or _outcome(change, stamp, accounts, share)
    )


@dataclass
class _Share:
    """The part of a change that newer requests leave to it."""

    # Of the groups to join: those that it may give, and those that a newer removal withholds.
    joins: tuple[str, ...]
    withheld: tuple[str, ...]
    details: tuple[str, ...]
    # Of the reader's groups to leave: those that go, and those that a newer request keeps.
    taken: set[str] = field(default_factory=set)
    kept: list[str] = field(default_factory=list)
    # A request that keeps a group, though it may not be the last word.
    unclear: Rival | None = None

    @classmethod
    def of(cls, change: Change, stamp: Stamp, accounts: list[Reader], order: Order) -> "_Share":
        withheld = tuple(group for group in change.joins if order.was_removed_after(group, stamp))
        share = cls(
            joins=tuple(group for group in change.joins if group not in withheld),
            withheld=withheld,
            details=tuple(name for name in change.details if order.may_overwrite(name, stamp)),
        )
        named = {group.lower() for group in change.leaves}
        for group in groups_held_by(accounts):
            if change.account is Account.ABSENT or group.lower() in named:
                share._take_or_keep(group, stamp, order)
        return share

    @property
    def failed_rival(self) -> Rival | None:
        """The request that keeps a group, if it failed and so may have been mended by hand."""
        return self.unclear if self.unclear and self.unclear.has_failed else None

    def takes_all_of(self, accounts: list[Reader]) -> bool:
        """Says whether no account would be left with a group or a scope of its own."""
        return all(self.taken.issuperset(each.groups) and not each.has_own_scope for each in accounts)

    def gives_access(self, change: Change) -> bool:
        return bool(self.joins or change.request.access_scope.access_level)

    def _take_or_keep(self, group: str, stamp: Stamp, order: Order) -> None:
        if order.may_take(group, stamp):
            self.taken.add(group)
            return
        self.kept.append(group)
        rival = order.rival_of(stamp, group)
        if rival and _is_unclear(rival, stamp) and not self.failed_rival:
            self.unclear = rival


def _plan_without_an_account(change: Change, stamp: Stamp, share: _Share, order: Order) -> Step:
    if change.account is not Account.PRESENT:
        return Done(Success.ALREADY_ABSENT, None)
    removal = order.removed.get(ACCOUNT)
    if removal and removal.rank == stamp.rank:
        detail = f"a removal of the same moment, {timestamp(stamp.at)}, may be the newer request. {_WAY_ON}"
        return Failed(Reason.CONFLICT, detail)
    if not share.gives_access(change) and order.was_removed_after(EMPTY_ACCOUNT, stamp):
        return Done(Success.SUPERSEDED, None, withheld=share.withheld)
    if damage := wrong_encoding_in(change.request.email_id):
        return Failed(Reason.INVALID_MESSAGE, f"email: {damage}. Nobody is invited at such an address")
    if oddity := oddity_of_the_sign_in(change.request):
        return Failed(Reason.INVALID_MESSAGE, oddity)
    return Create(change.request.model_copy(update={"associated_reader_groups": share.joins}))


def _deletion(
    change: Change, stamp: Stamp, accounts: list[Reader], share: _Share, order: Order
) -> Delete | None:
    """Returns the deletion of the first account, if the change asks for that and has no rival."""
    has_no_access_left = change.deletes_if_no_access and share.takes_all_of(accounts)
    is_asked_for = change.account is Account.ABSENT or has_no_access_left
    return Delete(accounts[0]) if is_asked_for and not order.rival_of(stamp, ACCOUNT) else None


def _conflict(
    change: Change, stamp: Stamp, accounts: list[Reader], share: _Share, order: Order
) -> Failed | None:
    """Returns what a person has to decide before anything is written."""
    first = accounts[0]
    rival = order.rival_of(stamp, ACCOUNT)
    if change.account is Account.ABSENT and rival and _is_unclear(rival, stamp):
        return _unclear_removal("the account", rival, stamp, first)
    if conflict := _overruled_by_an_undated_file(change, stamp, first, order):
        return conflict
    if share.failed_rival:
        return _unclear_removal(f"the groups {change.names_of(share.kept)}", share.failed_rival, stamp, first)
    if "access_scope" in share.details:
        return _scope_without_its_list(change.request.access_scope, accounts)
    return None


def _next_update(change: Change, accounts: list[Reader], share: _Share) -> Update | Failed | None:
    """Returns None if every account is as it should be."""
    first = accounts[0]
    losing = [each for each in accounts if share.taken.intersection(each.groups)]
    # What takes access comes first, so that nothing is written if the cap refuses it.
    for reader in losing + [each for each in accounts if each not in losing]:
        # Nothing says which of several accounts is in use, so one that loses a group also gets the new ones.
        joins = share.joins if reader is first or reader in losing else ()
        after = _as_it_should_be(reader, change.request, joins, share.taken, share.details)
        if step := _plan_for_account(change, reader, after, is_first=reader is first):
            return step
    return None


def _outcome(change: Change, stamp: Stamp, accounts: list[Reader], share: _Share) -> Done | Failed:
    """Returns how the request ends, once it has nothing left to write."""
    first = accounts[0]
    if share.unclear:
        return _unclear_removal(f"the groups {change.names_of(share.kept)}", share.unclear, stamp, first)
    gave_nothing_it_asked_for = share.withheld and not share.gives_access(change)
    left_something_in_place = (
        share.kept or share.details != change.details or change.account is Account.ABSENT
    )
    if gave_nothing_it_asked_for or left_something_in_place:
        outcome = Success.SUPERSEDED
    elif change.request.action.onboards:
        outcome = Success.ALREADY_EXISTS
    else:
        outcome = Success.ALREADY_ABSENT
    own_scope = change.intent.is_undercut_by(accounts)
    return Done(outcome, first.reader_id, withheld=share.withheld, own_scope=own_scope)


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
    update = Update(reader, after, keeps_a_plan=len(after.lacks(change.joins)) < len(change.joins))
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
    deciders = {
        f"the group {change.names_of([each])}": order.removed.get(each.lower())
        for each in reader.lacks(change.joins)
    }
    if "access_scope" in change.details and not reader.has_scope(change.request.access_scope):
        deciders["this scope"] = order.details.get("access_scope")
    for what, decider in deciders.items():
        if decider and decider.is_from_an_undated_file and decider.is_after(stamp):
            detail = (
                f"the reader does not get {what}: this request is of {timestamp(stamp.at)}, and a file that"
                f" decided otherwise was sent at {timestamp(decider.at)}. Its data may be older. {_WAY_ON}"
            )
            return Failed(Reason.CONFLICT, detail, reader.reader_id)
    return None


def scope_left_open(change: Change, accounts: list[Reader]) -> Failed | None:
    """Returns the conflict of a request that has taken a leaver's last group, and closed nothing."""
    scoped = [each for each in accounts if each.has_own_scope and not each.groups]
    if change.account is not Account.AS_IT_IS or not scoped:
        return None
    detail = (
        f"{OWN_SCOPE}. Their last group was taken, and they still have {scoped[0].scope_in_words}."
        " If they should see nothing, clear that scope in the portal, or send a set with access level 0."
        " Then discard this letter."
    )
    return Failed(Reason.CONFLICT, detail, scoped[0].reader_id)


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
