"""A sync's file beside the reader list: who differs, before any other request is taken into account."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from reader_onboarding.consumer.names import Names
from reader_onboarding.document360.errors import UnknownReference
from reader_onboarding.files.judging.census import Census
from reader_onboarding.files.judging.evidence import Lack
from reader_onboarding.files.meaning.full_names import is_same_name
from reader_onboarding.messages.addresses import identity
from reader_onboarding.messages.models import NAMES, Action, ReaderRequest
from reader_onboarding.operations.observer import Observer
from reader_onboarding.operations.reader_lookup import UNREADABLE, Listing
from reader_onboarding.operations.rows import GROUPS, Ready, Rows
from reader_onboarding.operations.stack import Stack
from reader_onboarding.operations.sync.plan import NO_LINE, Leaver, SyncOptions, SyncPlan
from reader_onboarding.outcomes import Done, Failed, Reason
from reader_onboarding.rules.change import change_of
from reader_onboarding.rules.order import Order, Stamp
from reader_onboarding.rules.plan import Step, plan
from reader_onboarding.rules.reader import Reader
from reader_onboarding.rules.writes import Create, Update

_IN_AN_INVALID_ROW = "their address is in an invalid row"
_UNREADABLE = Failed(Reason.GAVE_UP, UNREADABLE)


@dataclass(frozen=True)
class Difference:
    """A person who is not as the file says, with the message that would mend that."""

    line: int
    data: dict[str, Any]
    accounts: list[Reader]
    # The file lacks them, and no row of theirs says that they may yet be there.
    may_be_deleted: bool = False
    # Why their row must get no message, if it names a group that the sync may not give.
    failure: Failed | None = None
    # Whether the message would give an account, a group or a scope.
    gives_access: bool = False

    @property
    def email(self) -> str:
        return str(self.data["email_id"])

    @property
    def person(self) -> str:
        return identity(self.email)

    @property
    def is_missing(self) -> bool:
        """Whether the file lacks them."""
        return self.line == NO_LINE


class Comparison:
    """Fills in the plan's counts, and the people who cannot be compared."""

    def __init__(
        self, stack: Stack, rows: Rows, census: Census, options: SyncOptions, result: SyncPlan, user: Observer
    ) -> None:
        self._stack = stack
        self._rows = rows
        self._census = census
        self._options = options
        self._plan = result
        self._user = user
        listing = Listing(stack.api, user)
        self._accounts = listing.by_person()
        self._unreadable = listing.unreadable
        self._undecided = {identity(each.email or "") for each in rows.undecided}
        self._without_a_last_day = census.spared(Lack.GONE_WITH_NO_LAST_DAY)
        self._listed = {identity(each.email) for each in rows.ready} | self._undecided
        self._listed |= self._without_a_last_day.keys()
        # Those whom the file lacks, and whose rows are no evidence that they have left.
        self._spared = census.spared()
        self._in_an_invalid_row = {address for row in rows.invalid for address in row.addresses}

    def missing_members(self) -> Iterator[Difference]:
        """Yields the members of a managed group whom the file lacks."""
        managed = self._options.managed_ids
        members = {person for person, theirs in self._accounts.items() if managed & groups_of(theirs)}
        self._plan.members = len(members)
        for person, entry in self._unreadable.items():
            if entry.groups is None or managed.intersection(map(str.lower, entry.groups)):
                members.add(person)
        missing = sorted(members - self._listed)
        self._census.require_absent(each for each in missing if each not in self._in_an_invalid_row)
        for person in missing:
            if person in self._unreadable:
                self._plan.note_failure(NO_LINE, self._unreadable[person].email, _UNREADABLE)
            elif person in self._in_an_invalid_row:
                self._plan.leave_alone(NO_LINE, self._leaver(person).email, _IN_AN_INVALID_ROW)
            else:
                yield self._leaver(person)

    def missing_without_access(self) -> Iterator[Difference]:
        """Yields the readers whom the file lacks, and who have no group and no scope of their own."""
        for person in sorted(self._accounts.keys() - self._listed):
            has_access = any(each.groups or each.has_own_scope for each in self._accounts[person])
            is_unknown = person in self._unreadable or person in self._in_an_invalid_row
            if not (has_access or is_unknown or person in self._spared):
                yield self._leaver(person)

    def leavers_with_access(self) -> Iterator[Leaver]:
        """Yields those who are marked as gone or lose a managed group, and have other access."""
        managed, census = self._options.managed_ids, self._census
        missing = self._accounts.keys() - self._listed - self._in_an_invalid_row
        missing -= census.spared(Lack.STILL_TO_START).keys()
        losing = {identity(each.email) for each in self._plan.changes}
        for person in sorted(missing & (census.gone | losing)):
            accounts = self._accounts[person]
            email = accounts[0].email or person
            groups = sorted(map(self._stack.names.title_of, groups_of(accounts) - managed))
            if scoped := next((each for each in accounts if each.has_own_scope), None):
                yield Leaver(email, scoped.scope_in_words, scoped.level, groups)
            elif groups:
                yield Leaver(email, None, 0, groups)

    def people_not_compared(self) -> set[str]:
        """Returns those who have a row of which it is not known what it gives."""
        return self._undecided | self._in_an_invalid_row | (self._listed & self._unreadable.keys())

    def people_left_out(self) -> set[str]:
        """Returns those who have no row that counts, and no managed group."""
        people = self._census.with_a_row_left_out - self._census.with_a_row_that_counts
        return {
            each for each in people if not self._options.managed_ids & groups_of(self._accounts.get(each, []))
        }

    def differing_rows(self) -> Iterator[Difference]:
        if not self._options.gives_only_managed_groups:
            titles = dict.fromkeys(title for each in self._rows.ready for title in each.groups)
            self._plan.unmanaged_groups = self._unmanaged_among(titles)
        for row in self._rows.undecided:
            [question] = row.findings
            why = f'"{question.column}" {question.problem}'
            self._plan.leave_alone(row.line, row.email or "", why, needs_attention=True)
        for person, gone in self._without_a_last_day.items():
            self._plan.leave_alone(gone.line, person, f'"{gone.column}" is {gone.value}, with no last day')
        with self._user.progress("Comparing", len(self._rows.ready)) as advance:
            for message in self._rows.ready:
                advance(1)
                if difference := self._compare_row(message):
                    yield difference

    def _compare_row(self, message: Ready) -> Difference | None:
        person = identity(message.email)
        if person in self._undecided:
            return None
        accounts = self._accounts.get(person, [])
        request = self._rows.request(message)
        names = _names_to_keep(request, accounts, message.guessed_names)
        step = self._first_step(request.model_copy(update=names) if names else request, accounts)
        if person in self._unreadable:
            self._plan.note_failure(message.line, message.email, _UNREADABLE)
        elif step and (failure := self._failure_for_an_unmanaged_group(message)):
            return Difference(message.line, json.loads(message.body), accounts, failure=failure)
        elif isinstance(step, Done):
            self._plan.unchanged += 1
        elif isinstance(step, Update) and step.cap_use and person in self._in_an_invalid_row:
            self._plan.leave_alone(message.line, message.email, _IN_AN_INVALID_ROW)
        else:
            return Difference(
                message.line, json.loads(message.body) | names, accounts, gives_access=_gives_access(step)
            )
        return None

    def _failure_for_an_unmanaged_group(self, message: Ready) -> Failed | None:
        if self._options.gives_only_managed_groups and (titles := self._unmanaged_among(message.groups)):
            return Failed(Reason.UNKNOWN_REFERENCE, f'this sync manages no group called "{titles[0]}".')
        return None

    def _unmanaged_among(self, titles: Iterable[str]) -> list[str]:
        return [each for each in titles if id_of(each, self._stack.names) not in self._options.managed_ids]

    def _first_step(self, request: ReaderRequest, accounts: list[Reader]) -> Step | None:
        """Returns the row's first step if no other request were on record, or None for an unknown name."""
        change = change_of(request, self._stack.settings.on_existing)
        try:
            return plan(self._stack.names.resolve(change, 0).change, Stamp(), accounts, Order())
        except UnknownReference:
            return None

    def _leaver(self, person: str) -> Difference:
        accounts = self._accounts[person]
        data = {
            "action": Action.REMOVE_GROUPS,
            "email_id": accounts[0].email or person,
            GROUPS: list(self._options.managed_groups),
        }
        return Difference(NO_LINE, data, accounts, may_be_deleted=person not in self._spared)


def _names_to_keep(
    request: ReaderRequest, accounts: list[Reader], guessed: tuple[str, ...]
) -> dict[str, None]:
    """Returns the fields that must leave a name alone. A guessed name only fills in a missing one."""
    name = " ".join(part for part in (request.first_name, request.last_name) if part)
    if name and accounts and all(is_same_name(name, each.name) for each in accounts):
        return dict.fromkeys(NAMES)
    return dict.fromkeys(guessed) if any(each.name for each in accounts) else {}


def _gives_access(step: Step | None) -> bool:
    if isinstance(step, Update):
        return bool(step.gives) or (step.changes_scope and step.after.has_own_scope)
    return isinstance(step, Create)


def groups_of(accounts: Iterable[Reader]) -> set[str]:
    """Returns the IDs, in lower case, of the groups of all these accounts."""
    return {group.lower() for reader in accounts for group in reader.groups}


def id_of(name: str, names: Names) -> str:
    """Returns a group's ID in lower case, or the name itself if there is no such group."""
    try:
        return names.group_id(name).lower()
    except UnknownReference:
        return name
