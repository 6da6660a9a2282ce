"""Undoing removals: from a list of people to the messages that give back what the ledger says they lost.

A removal that still waits has taken nothing yet. So while a queue has messages, each reader is also asked for
as they are now. That request is the newer one, and wins whichever of the two is carried out first.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from reader_onboarding.access_levels import AccessLevel
from reader_onboarding.clock import exact_timestamp, timestamp
from reader_onboarding.errors import Stop
from reader_onboarding.files.meaning.entries import Entry
from reader_onboarding.messages.addresses import identity
from reader_onboarding.messages.headings import NOT_READ_FOR_A_RESTORE
from reader_onboarding.messages.models import Action
from reader_onboarding.messages.parsing import Refusal, salvage, validate, without
from reader_onboarding.operations.access_review import scope_for_a_message
from reader_onboarding.operations.api_stops import reading_document360
from reader_onboarding.operations.history import Records
from reader_onboarding.operations.observer import Observer, if_allowed
from reader_onboarding.operations.reader_lookup import await_settling, look_up
from reader_onboarding.operations.rehearsal import References
from reader_onboarding.operations.rows import GROUPS, Finding
from reader_onboarding.operations.stack import COUNTS_LAG_BY, Stack
from reader_onboarding.outcomes import Success
from reader_onboarding.phrases import some
from reader_onboarding.rules.entries import Receipt, SignIn
from reader_onboarding.rules.losses import Lost
from reader_onboarding.rules.past import PastWrite, recent
from reader_onboarding.rules.reader import NO_SCOPE, Reader, groups_held_by
from reader_onboarding.rules.record import Record

# Deletions this close together are those of one person's several accounts.
ONE_REMOVAL_TAKES = 3600
_NO_MESSAGE_CAN_CARRY_IT = {"unknown": True}


@dataclass
class Restoration:
    entries: list[Entry] = field(default_factory=list)
    # What each person gets back, in words.
    given_back: list[str] = field(default_factory=list)
    # What some of them do not get back.
    warnings: list[Finding] = field(default_factory=list)
    # Who gets no message: their scope cannot come back, and they might see more without it.
    left_out: list[Finding] = field(default_factory=list)
    lost_nothing: int = 0
    # How many people have no need of this undo any more.
    already_undone: int = 0
    # Those of them whom a waiting removal could hit, and when each who has lost access again first did.
    not_kept: list[str] = field(default_factory=list)
    lost_again_at: list[float] = field(default_factory=list)
    # By AWS's clock, which is the one that the ledger keeps.
    started_at: float = 0
    # Those who may be invited, though nothing shows how they signed in. By their place in `entries`.
    unknown_sign_ins: dict[int, str] = field(default_factory=dict)
    # By ID, in lower case. None if Document360 could not be read.
    titles: dict[str, str] | None = None
    # How many messages BulkQueue has, and whether either queue may still have a removal.
    on_the_bulk_queue: int = 0
    removals_may_wait: bool = False

    @property
    def leaves_waiting_removals(self) -> bool:
        """Whether a removal that still waits will take something that these messages do not give back."""
        return self.removals_may_wait and self.titles is None


@dataclass(frozen=True)
class _Case:
    """One person to restore."""

    entry: Entry
    email: str
    # As Document360 lists them. Empty if it could not be read.
    accounts: list[Reader]
    writes: list[PastWrite]
    lost: Lost
    # How we created their present account, if that is on record.
    created_with: SignIn | None

    @property
    def groups(self) -> list[str]:
        """The IDs of the groups that they have now."""
        return groups_held_by(self.accounts)

    @property
    def sign_in(self) -> SignIn | None:
        """How they signed in, if the ledger or Document360 shows that."""
        deletions = self._latest_deletions
        on_record = [each.sign_in for each in deletions] if deletions else [self.created_with]
        if known := next(filter(None, on_record), None):
            return known
        was_listed_so = any(each.was_sso for each in deletions) or any(
            each.invited_by_sso for each in self.accounts
        )
        return SignIn(is_sso_user=True) if was_listed_so else None

    @property
    def _latest_deletions(self) -> list[PastWrite]:
        """One for each account that their last removal deleted. Empty if they have had an account since."""
        if not self.is_deleted:
            return []
        deletions = [each for each in self.writes if each.deleted]
        began_after = deletions[-1].at - ONE_REMOVAL_TAKES
        return [each for each in deletions if each.at > began_after]

    @property
    def is_deleted(self) -> bool:
        """Whether the ledger knows of no account after the one that they lost."""
        of_the_account = [each for each in self.writes if each.created or each.deleted]
        return self.lost.account and of_the_account[-1].deleted


def restoration(stack: Stack, entries: Iterable[Entry], user: Observer, since: float) -> Restoration:
    """Returns the messages that give back what each person has lost since that time."""
    restorer = _Restorer(stack, user, since)
    people: dict[str, tuple[Entry, str]] = {}
    for entry in entries:
        if email := salvage(entry.data or {}).email_id:
            people.setdefault(identity(email), (entry, email))
        else:
            # It is reported as invalid, like any other row without an address.
            restorer.result.entries.append(entry)
    restorer.look_at_the_queues()
    # Document360 is read first. What is taken after that is in the list, and all else in the ledger.
    accounts = restorer.read_document360(list(people))
    records = Records(stack, user).of([email for _, email in people.values()])
    for (entry, email), record in zip(people.values(), records, strict=True):
        restorer.add(entry, email, accounts.get(identity(email), []), record)
    return restorer.result


class _Restorer:
    def __init__(self, stack: Stack, user: Observer, since: float) -> None:
        self.result = Restoration(started_at=stack.clock.now())
        self._stack = stack
        self._user = user
        self._since = since
        self._references = References(stack.names)
        self._aws_is_ahead_by = 0.0

    def look_at_the_queues(self) -> None:
        stack, result = self._stack, self.result
        result.removals_may_wait = True
        with if_allowed("whether removals still wait", "sqs:GetQueueAttributes on both queues", self._user):
            live, bulk = stack.depth(), stack.depth(bulk=True)
            self._aws_is_ahead_by = bulk.seconds_ahead_of(stack.clock)
            may_be_uncounted = stack.clock.now() < self._since + COUNTS_LAG_BY
            result.started_at += self._aws_is_ahead_by
            result.on_the_bulk_queue = bulk.total
            result.removals_may_wait = bool(live.total or bulk.total or may_be_uncounted)

    def read_document360(self, people: list[str]) -> dict[str, list[Reader]]:
        """Notes the groups' titles, and returns the accounts by the identity of their address."""
        stack = self._stack
        try:
            with reading_document360(stack) as api:
                if self.result.removals_may_wait:
                    await_settling(stack, self._user, written_before=self._since)
                titles = stack.names.all_groups()
                accounts = look_up(api, people, self._user)
        except Stop as stop:
            self._user.notice(f"Left out: which readers and groups exist now. {stop}")
            return {}
        self.result.titles = {key.lower(): title for key, title in titles.items()}
        return accounts

    def add(self, entry: Entry, email: str, accounts: list[Reader], record: Record) -> None:
        """Adds the person's message to the result, unless there is nothing to give back or to keep."""
        now = self._stack.clock.now()
        writes = recent(record.writes_with_doubts(), now)
        lost = Lost.since(self._since, writes)
        case = _Case(entry, email, accounts, writes, lost, record.sign_in)
        later_writes = self._writes_after_the_undoing(self._since, case, record)
        if later_writes is not None:
            self._leave_alone(case, later_writes)
            return
        must_keep = bool(accounts) and self.result.removals_may_wait
        if lost.is_empty:
            self.result.lost_nothing += 1
            if not must_keep:
                return
        scope = lost.scope or (self._scope_to_keep(case) if must_keep else None)
        if scope and (obstacle := self._obstacle_to(scope, to_a_new_reader=lost.account)):
            self._leave_out(case, f"their scope at level {scope['access_level']} {obstacle}")
            return
        regained = replace(lost, groups=self._groups_to_give_back(case))
        may_be_invited = case.is_deleted or must_keep
        data = self._details(case, may_be_invited=may_be_invited)
        data |= {"action": Action.SET, GROUPS: list(regained.groups), "access_scope": scope}
        if may_be_invited and "is_sso_user" not in data:
            self.result.unknown_sign_ins[len(self.result.entries)] = email
        if must_keep:
            data[GROUPS] = list(dict.fromkeys([*regained.groups, *self._groups_to_keep(case)]))
        if self.result.removals_may_wait:
            # With no time of its own, a row would make each removal that it overrules a conflict.
            data["occurred_at"] = exact_timestamp(now + self._aws_is_ahead_by)
        self.result.entries.append(replace(entry, data=data))
        if not lost.is_empty:
            things = ", ".join(_with_dates(regained, writes, self.result.titles or {})) or "nothing"
            manner = _manner_of_return(data) if case.is_deleted else ""
            self.result.given_back.append(f"{email} gets back: {things}{manner}")

    def _writes_after_the_undoing(self, since: float, case: _Case, record: Record) -> list[PastWrite] | None:
        """Returns the writes since the wrong message was stopped in time, or all that it took was given back.

        It returns None if neither has happened.
        """
        stopped_at = min((each.at for each in record.receipts if _was_stopped(each, since)), default=math.inf)
        writes = [each for each in case.writes if each.at >= since]
        has_lost = False
        for index, write in enumerate(writes):
            if stopped_at < write.at and not has_lost:
                return writes[index:]
            if self._can_be_given_back(Lost.since(since, writes[: index + 1]), case.email):
                has_lost = True
            elif has_lost:
                return writes[index + 1 :]
        return [] if stopped_at < math.inf and not has_lost else None

    def _leave_alone(self, case: _Case, later_writes: list[PastWrite]) -> None:
        """Notes someone whose later losses are another event, which the same undo must not reverse."""
        self.result.already_undone += 1
        for write in later_writes:
            if self._can_be_given_back(Lost.since(write.at, later_writes).within([write]), case.email):
                self._warn(case, "has lost access again since")
                self.result.lost_again_at.append(write.at)
                break
        if self.result.removals_may_wait and case.accounts:
            self.result.not_kept.append(case.email)

    def _can_be_given_back(self, lost: Lost, email: str) -> bool:
        return bool(lost.account or lost.scope or self._giveable(lost.groups, email))

    def _groups_to_give_back(self, case: _Case) -> tuple[str, ...]:
        if gone := [each for each in case.lost.groups if not self._exists(each)]:
            self._warn(case, f"had groups that no longer exist: {', '.join(gone)}")
        lacking = [each for each in case.lost.groups if each not in case.groups]
        if titles := self._titles_of_the_forbidden(lacking, case.email):
            self._warn(case, f"does not get back the groups that AllowedGroups does not allow them: {titles}")
        return self._giveable(case.lost.groups, case.email)

    def _giveable(self, groups: Sequence[str], email: str) -> tuple[str, ...]:
        """Returns the groups that exist and are allowed. Any other would fail the whole message."""
        forbidden = self._forbidden_among(groups, email)
        return tuple(each for each in groups if self._exists(each) and each not in forbidden)

    def _titles_of_the_forbidden(self, groups: Iterable[str], email: str) -> str:
        forbidden = self._forbidden_among(groups, email)
        return ", ".join((self.result.titles or {})[each.lower()] for each in forbidden)

    def _forbidden_among(self, groups: Iterable[str], email: str) -> list[str]:
        """Returns none if the list of groups could not be read. The function then decides."""
        if self.result.titles is None:
            return []
        with reading_document360(self._stack):
            return self._stack.allowed_groups.forbidden_among(filter(self._exists, groups), email)

    def _exists(self, group_id: str) -> bool:
        return self.result.titles is None or group_id.lower() in self.result.titles

    def _groups_to_keep(self, case: _Case) -> tuple[str, ...]:
        if titles := self._titles_of_the_forbidden(case.groups, case.email):
            self._warn(case, f"may yet lose the groups that AllowedGroups does not allow them: {titles}")
        return self._giveable(case.groups, case.email)

    def _scope_to_keep(self, case: _Case) -> dict[str, Any] | None:
        """Returns the scope that they have now, so that a removal that waits cannot take it."""
        # The list may not show a recent change yet. After one, the ledger says which scope they should have.
        if any(each.took_scope or each.gave_scope for each in case.writes if each.at >= self._since):
            return None
        scoped = [each for each in case.accounts if each.has_own_scope]
        if not scoped:
            return None if self._obstacle_to(NO_SCOPE, to_a_new_reader=False) else NO_SCOPE
        scope = scoped[0].scope_as_in_a_message()
        is_everyones = all(each.scope_as_in_a_message() == scope for each in case.accounts)
        return scope if is_everyones and scoped[0].can_be_rewritten else scope | _NO_MESSAGE_CAN_CARRY_IT

    def _obstacle_to(self, data: dict[str, Any], *, to_a_new_reader: bool) -> str | None:
        """Returns why no message can give that scope whole."""
        scope, allowed = scope_for_a_message(data), self._stack.settings.levels_to_give
        # Only a new reader can be given level 2 with no list.
        if not scope or (
            scope.access_level is AccessLevel.VERSION and not scope.entries() and not to_a_new_reader
        ):
            return "does not fit in a message"
        if scope.access_level > AccessLevel.LANGUAGE:
            return "has a list that Document360 does not show"
        if allowed and scope.access_level not in allowed:
            return "is not in AllowedAccessLevels"
        return None

    def _leave_out(self, case: _Case, cause: str) -> None:
        titles = self.result.titles or {}
        groups = some(titles.get(each.lower(), each) for each in (*case.lost.groups, *case.groups))
        problem = (
            f"{case.email} is not restored: {cause}, and they might see more without their scope."
            f" See to their scope and their groups ({groups or 'none'}) in the portal"
        )
        self.result.left_out.append(Finding(case.entry.line, None, problem))

    def _details(self, case: _Case, *, may_be_invited: bool) -> dict[str, Any]:
        """Returns the row's usable fields. A reader who exists keeps their name, whatever the row says."""
        data = case.entry.data or {}
        for name in NOT_READ_FOR_A_RESTORE:
            data = without(data, name)
        if case.accounts or not may_be_invited:
            data = without(without(data, "first_name"), "last_name")
        names = {(each.first_name, each.last_name) for each in case.accounts}
        if may_be_invited and len(names) == 1:
            data["first_name"], data["last_name"] = names.pop()
        if may_be_invited and case.sign_in:
            data = with_sign_in(data | asdict(case.sign_in), uses_sso=case.sign_in.is_sso_user)
        return self._without_unusable_fields(data)

    def _without_unusable_fields(self, data: dict[str, Any]) -> dict[str, Any]:
        """Drops what would fail the message. The removal did not read it, so it may be anything."""
        if isinstance(checked := validate(data, None), Refusal):
            for problem in checked.problems:
                data = without(data, str(problem.path[0]))
        if self.result.titles is not None and (inviter := data.get("invited_by")):
            with reading_document360(self._stack):
                if self._references.unknown_among((), inviter):
                    return without(data, "invited_by")
        return data

    def _warn(self, case: _Case, words: str) -> None:
        self.result.warnings.append(Finding(case.entry.line, None, f"{case.email} {words}"))


def with_sign_in(data: dict[str, Any], *, uses_sso: bool) -> dict[str, Any]:
    """Returns the message for that way of signing in. Beside a password, a scheme would fail it."""
    return (data if uses_sso else without(data, "scheme_name")) | {"is_sso_user": uses_sso}


def _was_stopped(message: Receipt, since: float) -> bool:
    """Says whether a message since that time was cancelled, or lost to a newer one such as an undo."""
    if message.outcome == Success.SUPERSEDED:
        return message.requested_at >= since
    return message.outcome == Success.CANCELLED and message.at >= since


def _with_dates(lost: Lost, writes: list[PastWrite], titles: dict[str, str]) -> list[str]:
    """Names each loss, with the day of the latest write that took it."""
    things = []
    if lost.account:
        things.append(("an account", [each for each in writes if each.deleted]))
    for group in lost.groups:
        takers = [each for each in writes if group.lower() in map(str.lower, each.took)]
        things.append((titles.get(group.lower(), group), takers))
    if lost.scope:
        takers = [each for each in writes if each.took_scope or each.gave_scope]
        things.append((f"access level {lost.scope['access_level']}", takers))
    return [f"{name} (lost {timestamp(takers[-1].at)[:10]})" for name, takers in things]


def _manner_of_return(data: dict[str, Any]) -> str:
    manners = []
    if "is_sso_user" in data:
        manners.append("with SSO" if data["is_sso_user"] else "with a password")
    if not (data.get("first_name") or data.get("last_name")):
        manners.append("without a name")
    return f". They come back {', and '.join(manners)}" if manners else ""
