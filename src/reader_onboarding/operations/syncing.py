"""The plan of a sync: the messages that make the managed groups as a file says, and whom it leaves alone."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Any

from reader_onboarding.document360.errors import UnknownReference
from reader_onboarding.errors import Stop
from reader_onboarding.files.census import Census
from reader_onboarding.messages.addresses import identity
from reader_onboarding.messages.models import Action
from reader_onboarding.messages.parsing import Refusal
from reader_onboarding.operations.access import reading_document360
from reader_onboarding.operations.accounts import UNREADABLE, Listing
from reader_onboarding.operations.effects import Effect, effect_of
from reader_onboarding.operations.forecast import Forecaster
from reader_onboarding.operations.history import Records
from reader_onboarding.operations.observer import Observer
from reader_onboarding.operations.readers import ids_of
from reader_onboarding.operations.rows import GROUPS, INSTEAD_OF, Ready, Rows
from reader_onboarding.operations.stack import Stack
from reader_onboarding.outcomes import Done, Failed, Reason
from reader_onboarding.rules.change import change_of
from reader_onboarding.rules.order import ACCOUNT, Order, Stamp
from reader_onboarding.rules.plan import Step, plan
from reader_onboarding.rules.reader import Reader
from reader_onboarding.rules.record import Record
from reader_onboarding.rules.writes import Update
from reader_onboarding.state.health import Health

# The line of someone who is not in the file.
NO_LINE = 0
# A file must be able to undo an earlier one of the same time, but a row loses a tie. So where the ledger has
# a request within a millisecond of the file's time, the message is dated ten microseconds after that one.
SAME_TIME, JUST_AFTER = 0.001, 0.00001


@dataclass(frozen=True)
class Charge:
    """What a sync may do."""

    # As the user spelt them.
    managed_groups: tuple[str, ...]
    may_delete: bool
    as_of: datetime


@dataclass(frozen=True)
class Remark:
    line: int
    email: str
    why: str


@dataclass
class SyncPlan:
    # How many people are in a managed group now, and how many of the file's are as it says.
    members: int = 0
    unchanged: int = 0
    # One for each message.
    changes: list[Effect] = field(default_factory=list)
    left_alone: list[Remark] = field(default_factory=list)
    # Those whose message would become a dead letter, and so is not sent.
    failing: list[Remark] = field(default_factory=list)
    # The file's other groups, which are given and never taken.
    unmanaged_groups: list[str] = field(default_factory=list)

    @property
    def losses(self) -> int:
        return sum(each.takes_access for each in self.changes)


@dataclass(frozen=True)
class _Difference:
    """A person who is not as the file says, with the message that would mend that."""

    line: int
    data: dict[str, Any]
    accounts: list[Reader]

    @property
    def email(self) -> str:
        return str(self.data["email_id"])


def plan_sync(
    stack: Stack, rows: Rows, census: Census, charge: Charge, user: Observer
) -> tuple[SyncPlan, Rows]:
    """Returns the plan, and its messages. It sends nothing."""
    if lines := next(iter(rows.repeats), None):
        raise Stop(
            f"{rows.source} lines {lines[0]} and {lines[1]}: one person has too many groups for a message."
        )
    with reading_document360(stack) as api:
        planner = _Planner(stack, rows, charge, user)
        _await_settling(stack, user)
        differences = list(planner.compare(Listing(api, user), census))
        records = Records(stack, user).of([each.email for each in differences])
        for difference, record in zip(differences, records, strict=True):
            planner.decide(difference, record)
    return planner.plan, planner.messages


def _await_settling(stack: Stack, user: Observer) -> None:
    """Waits until the list shows what the function has written so far, which may be an earlier file."""
    health = Health(stack.table, stack.clock)
    health.refresh()
    seconds = health.last_write_by() + stack.settings.settle_seconds - stack.clock.now()
    if seconds > 0:
        with user.progress("Waiting for Document360 to list the latest changes"):
            stack.clock.sleep(seconds)


class _Planner:
    def __init__(self, stack: Stack, rows: Rows, charge: Charge, user: Observer) -> None:
        self.plan = SyncPlan()
        # With removals off, it is the cap that refuses the plan, and not the check of each message.
        settings = replace(stack.settings, removals_per_day=max(1, stack.settings.removals_per_day))
        self.messages = Rows(rows.source, settings, stack.clock, invalid=rows.invalid)
        self._stack = stack
        self._rows = rows
        self._charge = charge
        self._user = user
        self._managed = ids_of(stack, charge.managed_groups, "--group or --manage")
        self._forecaster = Forecaster(stack, user)

    def compare(self, listing: Listing, census: Census) -> Iterator[_Difference]:
        """Yields the members whom the file lacks, and then the rows that differ from Document360."""
        rows, accounts = self._rows, listing.by_person()
        in_an_invalid_row = {address for row in rows.invalid for address in row.addresses}
        members = {
            person: theirs for person, theirs in accounts.items() if self._managed & _groups_of(theirs)
        }
        listed = {identity(each.email) for each in rows.ready}
        missing = {person: theirs for person, theirs in members.items() if person not in listed}
        census.require_absent(missing.keys() - in_an_invalid_row)
        self.plan.members = len(members)
        titles = dict.fromkeys(title for each in rows.ready for title in each.groups)
        self.plan.unmanaged_groups = [each for each in titles if self._id_of(each) not in self._managed]

        for person, theirs in sorted(missing.items()):
            email = theirs[0].email or person
            if person in in_an_invalid_row:
                self.plan.left_alone.append(Remark(NO_LINE, email, "their address is in an invalid row"))
                continue
            data = {
                "action": Action.REMOVE_GROUPS,
                "email_id": email,
                GROUPS: list(self._charge.managed_groups),
            }
            yield _Difference(NO_LINE, data, theirs)
        with self._user.progress("Comparing", len(rows.ready)) as advance:
            for message in rows.ready:
                advance(1)
                person = identity(message.email)
                theirs = accounts.get(person, [])
                step = self._first_step(message, theirs)
                if person in listing.unreadable:
                    why = f"{Reason.GAVE_UP}: {UNREADABLE}"
                    self.plan.failing.append(Remark(message.line, message.email, why))
                elif isinstance(step, Done):
                    self.plan.unchanged += 1
                elif isinstance(step, Update) and step.takes_access and person in in_an_invalid_row:
                    self.plan.left_alone.append(
                        Remark(message.line, message.email, "their address is in an invalid row")
                    )
                else:
                    yield _Difference(message.line, json.loads(message.body), theirs)

    def decide(self, difference: _Difference, record: Record) -> None:
        """Adds the person's message to the plan, or says why they get none."""
        line, email, order = difference.line, difference.email, record.order_with_doubts()
        moment = self._time_for(order)
        stamp = Stamp(moment.timestamp(), self._stack.clock.now(), has_own_time=True)
        if order.was_removed_after(ACCOUNT, stamp):
            self.plan.left_alone.append(Remark(line, email, "a newer request deleted their account"))
            return
        data, overruled = self._without_overruled_groups(difference, order, stamp)
        if overruled:
            why = f"a newer request decided about the groups {', '.join(overruled)}"
            self.plan.left_alone.append(Remark(line, email, why))
            # There is nothing left to take, or to invite them for.
            if not data[GROUPS] and (line == NO_LINE or not difference.accounts):
                return
        if line == NO_LINE and not overruled and self._may_delete(difference.accounts, order, stamp):
            data = {"action": Action.REMOVE, "email_id": email}

        message = self.messages.check(line, data | {"occurred_at": moment.isoformat()})
        if isinstance(message, Refusal):
            self._note_failure(difference, message.as_outcome())
            return
        request = self.messages.request(message)
        forecast = self._forecaster.foresee(message, request, record, difference.accounts, bulk=True)
        if isinstance(forecast.outcome, Failed) and not forecast.over_the_cap:
            self._note_failure(difference, forecast.outcome)
        elif forecast.writes or forecast.over_the_cap:
            self.plan.changes.append(effect_of(forecast, self._stack.names))
            self.messages.ready.append(message)
        elif not overruled:
            self.plan.left_alone.append(
                Remark(line, email, "a newer request decided about their name or scope")
            )

    def _first_step(self, message: Ready, accounts: list[Reader]) -> Step | None:
        """Returns the row's first step if no other request were on record, or None for an unknown name."""
        change = change_of(self._rows.request(message), self._stack.settings.on_existing)
        try:
            return plan(self._stack.names.resolve(change, 0).change, Stamp(), accounts, Order())
        except UnknownReference:
            return None

    def _without_overruled_groups(
        self, difference: _Difference, order: Order, stamp: Stamp
    ) -> tuple[dict[str, Any], list[str]]:
        """Returns the message without the groups that newer requests decided, and those that differ."""
        data, held = difference.data, _groups_of(difference.accounts)
        wanted = [] if difference.line == NO_LINE else data.get(GROUPS, [])
        wanted_ids = set(map(self._id_of, wanted))
        unwanted = [each for each in self._charge.managed_groups if self._id_of(each) not in wanted_ids]
        withheld = [each for each in wanted if order.was_removed_after(self._id_of(each), stamp)]
        kept = [each for each in unwanted if not order.may_take(self._id_of(each), stamp)]
        decided = set(map(self._id_of, withheld + kept))
        for key in data.keys() & {GROUPS, INSTEAD_OF}:
            data = data | {key: [each for each in data[key] if self._id_of(each) not in decided]}
        overruled = [each for each in withheld if self._id_of(each) not in held]
        overruled += [each for each in kept if self._id_of(each) in held]
        return {GROUPS: []} | data, overruled

    def _may_delete(self, accounts: list[Reader], order: Order, stamp: Stamp) -> bool:
        has_other_access = _groups_of(accounts) - self._managed or any(
            each.has_own_scope for each in accounts
        )
        return self._charge.may_delete and not has_other_access and not order.rival_of(stamp, ACCOUNT)

    def _time_for(self, order: Order) -> datetime:
        as_of = self._charge.as_of
        if ties := [at for at in order.times() if abs(at - as_of.timestamp()) < SAME_TIME]:
            return datetime.fromtimestamp(max(ties) + JUST_AFTER, UTC)
        return as_of

    def _note_failure(self, difference: _Difference, failure: Failed) -> None:
        self.plan.failing.append(
            Remark(difference.line, difference.email, f"{failure.reason}: {failure.detail}")
        )

    def _id_of(self, name: str) -> str:
        """Returns a group's ID in lower case, or the name itself if there is no such group."""
        try:
            return self._stack.names.group_id(name).lower()
        except UnknownReference:
            return name


def _groups_of(accounts: list[Reader]) -> set[str]:
    return {group.lower() for reader in accounts for group in reader.groups}
