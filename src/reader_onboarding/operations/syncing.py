"""Planning a sync: each person who differs from the file gets a message, or a reason why not."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from reader_onboarding.clock import DAY, exact_timestamp, timestamp
from reader_onboarding.errors import Stop
from reader_onboarding.files.census import Census
from reader_onboarding.messages.models import Action
from reader_onboarding.messages.parsing import Refusal, without
from reader_onboarding.operations import sync_warnings
from reader_onboarding.operations.api_stops import reading_document360
from reader_onboarding.operations.effects import Effect, effect_of
from reader_onboarding.operations.forecast import Forecaster
from reader_onboarding.operations.history import Records
from reader_onboarding.operations.observer import Observer
from reader_onboarding.operations.reader_lookup import await_settling
from reader_onboarding.operations.rows import GROUPS, INSTEAD_OF, Rows
from reader_onboarding.operations.stack import Stack
from reader_onboarding.operations.sync_comparison import Comparison, Difference, groups_of, id_of
from reader_onboarding.operations.sync_plan import Charge, LaterDeletion, SyncPlan
from reader_onboarding.outcomes import Failed
from reader_onboarding.rules.losses import last_loss_of_a_leaver
from reader_onboarding.rules.order import ACCOUNT, Order, Stamp
from reader_onboarding.rules.record import Record
from reader_onboarding.state.ledger import key_of
from reader_onboarding.state.removals import person_of

# A file must be able to undo an earlier one of the same time, but a row loses a tie. So where the ledger has
# a request within a millisecond of the file's time, the message is dated ten microseconds after that one.
SAME_TIME, JUST_AFTER = 0.001, 0.00001
_DELETING = {"delete_if_no_access": True}


class Planned(NamedTuple):
    plan: SyncPlan
    messages: Rows
    warnings: list[str]


def plan_sync(stack: Stack, rows: Rows, census: Census, charge: Charge, user: Observer) -> Planned:
    """Works out what the file asks for, and sends nothing."""
    if lines := next(iter(rows.repeats), None):
        raise Stop(
            f"{rows.source} lines {lines[0]} and {lines[1]}: one person has too many groups for a message."
        )
    records = Records(stack, user)
    with reading_document360(stack):
        # The latest writes may be those of an earlier file.
        await_settling(stack, user)
        planner = _Planner(stack, rows, census, charge, user)
        comparison = Comparison(stack, rows, census, charge, planner.plan, user)
        differences = [*comparison.missing_members(), *comparison.differing_rows()]
        for difference, record in _with_records(differences, records):
            planner.decide(difference, record)
        planner.plan.leavers_with_access = list(comparison.leavers_with_access())
        # These come last, so that they get only what the others leave of the cap.
        if charge.deletes_after_days:
            for leaver, record in _with_records(comparison.missing_without_access(), records):
                planner.delete_if_due(leaver, record, charge.deletes_after_days)
    return Planned(planner.plan, planner.messages, [*sync_warnings.leavers_with_a_scope(planner.plan)])


def _with_records(people: Iterable[Difference], records: Records) -> Iterator[tuple[Difference, Record]]:
    people = list(people)
    return zip(people, records.of([each.email for each in people]), strict=True)


class _Planner:
    def __init__(self, stack: Stack, rows: Rows, census: Census, charge: Charge, user: Observer) -> None:
        self.plan = SyncPlan()
        # With removals off, it is the cap that refuses the plan, and not the check of each message.
        settings = replace(stack.settings, removals_per_day=max(1, stack.settings.removals_per_day))
        self.messages = Rows(rows.source, settings, stack.clock, invalid=rows.invalid)
        self._stack = stack
        self._census = census
        self._charge = charge
        self._forecaster = Forecaster(stack, user)
        time = charge.time
        self._correlation_id = (
            f"sync of {charge.label} at {timestamp(time.now)}, file of {timestamp(time.at)}"
        )

    def decide(self, difference: Difference, record: Record) -> None:
        """Adds the person's message to the plan, or says why they get none."""
        order = record.order_with_doubts()
        if self._stays_removed(difference, order):
            return
        stamp = self._stamp_for(difference, order)
        data, overruled = self._without_overruled_groups(difference, order, stamp)
        if overruled:
            self._note_overruled(
                difference, f"a newer request decided about the groups {', '.join(overruled)}"
            )
            # There is nothing left to take, or to invite them for.
            if not data[GROUPS] and (difference.is_missing or not difference.accounts):
                return
        if not difference.accounts:
            data = _as_an_invitation(data)
        elif difference.may_be_deleted and self._charge.deletes_at_once and not overruled:
            data = self._as_a_deletion(difference, data, order, stamp)

        effect = self._add_message(difference, data, stamp, record)
        if effect is None:
            return
        if not (effect.changes_access or effect.renames or overruled):
            self._note_overruled(difference, "a newer request decided about their name or scope")
        is_left_with_nothing = effect.loses and not (effect.keeps_a_group or effect.scope_afterwards)
        if difference.may_be_deleted and is_left_with_nothing and self._charge.deletes_after_days:
            due_at = self._stack.clock.now() + self._charge.deletes_after_days * DAY
            self.plan.later_deletions.append(LaterDeletion(difference.email, timestamp(due_at)))

    def delete_if_due(self, leaver: Difference, record: Record, days: int) -> None:
        """Plans the deletion of a reader with no access, if they lost a managed group long enough ago."""
        lost_at = last_loss_of_a_leaver(self._charge.managed_ids, record.writes_with_doubts())
        if lost_at is None:
            return
        order = record.order_with_doubts()
        stamp = self._stamp_for(leaver, order)
        due_at = lost_at + days * DAY
        later = LaterDeletion(leaver.email, timestamp(due_at))
        if self._stack.clock.now() < due_at:
            self.plan.later_deletions.append(later)
        elif place := self._census.place_of(leaver.person):
            self.plan.leave_alone(leaver.line, leaver.email, f"they are not deleted, as {place} has them")
        elif order.rival_of(stamp, ACCOUNT):
            self.plan.leave_alone(leaver.line, leaver.email, "a newer request asked for their account")
        elif not self._forecaster.cap.stays_half_free_with(person_of(key_of(leaver.email))):
            self.plan.later_deletions.append(replace(later, waits_for_the_cap=True))
        else:
            self._add_message(leaver, leaver.data | _DELETING, stamp, record)

    def _stays_removed(self, difference: Difference, order: Order) -> bool:
        """Says whether a `remove` wins against the file, and if so puts that in the plan."""
        if order.was_removed_after(ACCOUNT, self._stamp_at(self._charge.time.at, order)):
            self._note_overruled(difference, "a newer request deleted their account")
            return True
        removal = order.standing_removal(ACCOUNT)
        if difference.is_missing or not removal or not self._charge.time.may_not_know_of(removal.at):
            return False
        why = (
            f"they were removed at {timestamp(removal.at)}, and the file may not know of that yet."
            f" If they should have access, run `{self._stack.command(*_words_that_send(difference.data))}`"
        )
        self.plan.leave_alone(difference.line, difference.email, why, needs_attention=True)
        return True

    def _without_overruled_groups(
        self, difference: Difference, order: Order, stamp: Stamp
    ) -> tuple[dict[str, Any], list[str]]:
        """Returns the message without the groups that newer requests decided, and those that differ."""
        data, held = difference.data, groups_of(difference.accounts)
        wanted = [] if difference.is_missing else data.get(GROUPS, [])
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

    def _as_a_deletion(
        self, leaver: Difference, data: dict[str, Any], order: Order, stamp: Stamp
    ) -> dict[str, Any]:
        """Returns the message that takes the managed groups, and deletes a reader with no other access."""
        if self._stack.has_release("1.4"):
            return data | _DELETING
        # An earlier function cannot decide that when it writes, so it is decided here.
        has_other_groups = bool(groups_of(leaver.accounts) - self._charge.managed_ids)
        has_own_scope = any(each.has_own_scope for each in leaver.accounts)
        if has_other_groups or has_own_scope or order.rival_of(stamp, ACCOUNT):
            return data
        return {"action": Action.REMOVE, "email_id": leaver.email}

    def _add_message(
        self, difference: Difference, data: dict[str, Any], stamp: Stamp, record: Record
    ) -> Effect | None:
        """Returns the message's effect, or None if it would fail. It is added if it would write."""
        data = {"correlation_id": self._correlation_id} | data | {"occurred_at": exact_timestamp(stamp.at)}
        message = self.messages.check(difference.line, data)
        if isinstance(message, Refusal):
            self.plan.note_failure(difference.line, difference.email, message.as_outcome())
            return None
        request = self.messages.request(message)
        forecast = self._forecaster.foresee(message, request, record, difference.accounts, bulk=True)
        if isinstance(forecast.outcome, Failed) and not forecast.over_the_cap:
            self.plan.note_failure(difference.line, difference.email, forecast.outcome)
            return None
        effect = effect_of(forecast, self._stack.names)
        if forecast.writes or forecast.over_the_cap:
            self.plan.changes.append(effect)
            self.messages.ready.append(message)
        return effect

    def _stamp_for(self, difference: Difference, order: Order) -> Stamp:
        last_day = self._census.last_days.get(difference.person)
        return self._stamp_at(self._charge.time.for_someone_whose_last_day_was(last_day), order)

    def _stamp_at(self, moment: float, order: Order) -> Stamp:
        if ties := [at for at in order.times() if abs(at - moment) < SAME_TIME]:
            moment = max(ties) + JUST_AFTER
        return Stamp(moment, self._stack.clock.now(), has_own_time=True)

    def _note_overruled(self, difference: Difference, why: str) -> None:
        is_stale = self._charge.time.is_stale
        self.plan.leave_alone(difference.line, difference.email, why, needs_attention=is_stale)

    def _id_of(self, name: str) -> str:
        return id_of(name, self._stack.names)


def _as_an_invitation(data: dict[str, Any]) -> dict[str, Any]:
    """Returns a message that takes nothing, even from a reader whom the list did not show."""
    data = without(data, INSTEAD_OF)
    if data.get("access_scope", {}).get("access_level"):
        # A `set` would replace the scope that such a reader has.
        return data | {"action": Action.CREATE}
    return without(data, "access_scope")


def _words_that_send(data: dict[str, Any]) -> list[str]:
    """Returns the words of a `readers send` that gives a row's person its groups."""
    words = ["send", "--email", data["email_id"]]
    for group in data.get(GROUPS, []):
        words += ["--group", group]
    for field in ("first_name", "last_name", "invited_by"):
        if data.get(field):
            words += ["--" + field.replace("_", "-"), data[field]]
    if data.get("is_sso_user"):
        words.append("--sso")
    return [*words, "--set"]
