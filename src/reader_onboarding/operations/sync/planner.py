"""Planning a sync: each person who differs from the file gets a message, or a reason why not."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from reader_onboarding.clock import DAY, exact_timestamp, timestamp
from reader_onboarding.errors import Stop
from reader_onboarding.files.census import Census
from reader_onboarding.messages.models import Action
from reader_onboarding.messages.parsing import Refusal, without
from reader_onboarding.operations.api_stops import reading_document360
from reader_onboarding.operations.effects import Effect, effect_of
from reader_onboarding.operations.forecast import Forecaster
from reader_onboarding.operations.history import Records
from reader_onboarding.operations.observer import Observer
from reader_onboarding.operations.reader_lookup import await_settling
from reader_onboarding.operations.rows import GROUPS, INSTEAD_OF, Rows
from reader_onboarding.operations.stack import Stack
from reader_onboarding.operations.sync import warnings as sync_warnings
from reader_onboarding.operations.sync.comparison import Comparison, Difference, groups_of, id_of
from reader_onboarding.operations.sync.plan import LaterDeletion, Remark, SyncOptions, SyncPlan
from reader_onboarding.outcomes import Failed, Reason
from reader_onboarding.rules.losses import last_loss_of_a_leaver
from reader_onboarding.rules.order import ACCOUNT, Order, Stamp
from reader_onboarding.rules.record import Record
from reader_onboarding.state.ledger import key_of
from reader_onboarding.state.removals import person_of

# A file must be able to undo an earlier one of the same time, but a row loses a tie. So where the ledger has
# a request within a millisecond of the file's time, the message is dated ten microseconds after that one.
SAME_TIME, JUST_AFTER = 0.001, 0.00001
# A deletion may wait for the cap for a night or two. After that, the cap is too small for the leavers.
WARN_OF_A_WAIT_AFTER = 3 * DAY
_DELETING = {"delete_if_no_access": True}


class Planned(NamedTuple):
    plan: SyncPlan
    messages: Rows
    warnings: list[str]


class _Due(NamedTuple):
    """When a leaver may be deleted."""

    at: float
    leaver: Difference
    record: Record


def plan_sync(stack: Stack, rows: Rows, census: Census, options: SyncOptions, user: Observer) -> Planned:
    """Works out what the file asks for, and sends nothing."""
    if lines := next(iter(rows.repeats), None):
        raise Stop(
            f"{rows.source} lines {lines[0]} and {lines[1]}: one person has too many groups for a message."
        )
    records = Records(stack, user)
    with reading_document360(stack):
        # The latest writes may be those of an earlier file.
        await_settling(stack, user)
        planner = _Planner(stack, rows, census, options, user)
        comparison = Comparison(stack, rows, census, options, planner.plan, user)
        differences = [*comparison.missing_members(), *comparison.differing_rows()]
        for difference, record in _with_records(differences, records):
            planner.decide(difference, record)
        planner.plan.leavers_with_access = list(comparison.leavers_with_access())
        # These come last, so that they get only what the others leave of the cap.
        if options.deletes_after_days:
            leavers = _with_records(comparison.missing_without_access(), records)
            planner.delete_those_due(leavers, options.deletes_after_days)
        warnings = [
            *planner.warnings,
            *sync_warnings.leavers_with_a_scope(planner.plan),
            *sync_warnings.maps_that_match_no_row(planner.plan, options.maps, census, stack.names),
        ]
    return Planned(planner.plan, planner.messages, warnings)


def _with_records(people: Iterable[Difference], records: Records) -> Iterator[tuple[Difference, Record]]:
    people = list(people)
    return zip(people, records.of([each.email for each in people]), strict=True)


class _Planner:
    def __init__(
        self, stack: Stack, rows: Rows, census: Census, options: SyncOptions, user: Observer
    ) -> None:
        self.plan = SyncPlan()
        self.warnings: list[str] = []
        # With removals off, it is the cap that refuses the plan, and not the check of each message.
        settings = replace(stack.settings, removals_per_day=max(1, stack.settings.removals_per_day))
        self.messages = Rows(rows.source, settings, stack.clock, invalid=rows.invalid)
        self._stack = stack
        self._census = census
        self._options = options
        self._forecaster = Forecaster(stack, user)
        time = options.time
        self._correlation_id = (
            f"sync of {options.label} at {timestamp(time.now)}, file of {timestamp(time.at)}"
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
        data, withheld = self._without_what_a_dismissal_took(difference, data, order)
        is_held_back = bool(overruled or withheld)
        # There is nothing left to take, or to invite them for.
        if is_held_back and not data[GROUPS] and (difference.is_missing or not difference.accounts):
            return
        if not difference.accounts:
            data = _as_an_invitation(data)
        elif difference.may_be_deleted and self._options.deletes_at_once and not overruled:
            data = self._as_a_deletion(difference, data, record, stamp)

        effect = self._add_message(difference, data, stamp, record)
        if effect is None:
            return
        if not (effect.changes_access or effect.renames or is_held_back):
            self._note_overruled(difference, "a newer request decided about their name or scope")
        is_left_with_nothing = effect.loses and not (effect.keeps_a_group or effect.scope_afterwards)
        if difference.may_be_deleted and is_left_with_nothing and self._options.deletes_after_days:
            due_at = self._stack.clock.now() + self._options.deletes_after_days * DAY
            self.plan.later_deletions.append(LaterDeletion(difference.email, timestamp(due_at)))

    def delete_those_due(self, leavers: Iterable[tuple[Difference, Record]], days: int) -> None:
        """Plans the deletion of readers with no access, if they lost a managed group long enough ago."""
        now, due = self._stack.clock.now(), []
        for leaver, record in leavers:
            if lost_at := last_loss_of_a_leaver(self._options.managed_ids, record.writes_with_doubts()):
                due.append(_Due(lost_at + days * DAY, leaver, record))
        waiting = []
        # The longest overdue go first, as the ledger forgets them first.
        for each in sorted(due, key=lambda each: each.at):
            later = LaterDeletion(each.leaver.email, timestamp(each.at))
            if now < each.at:
                self.plan.later_deletions.append(later)
            elif self._is_kept(each.leaver, each.record):
                continue
            elif self._forecaster.cap.stays_half_free_with(person_of(key_of(each.leaver.email))):
                stamp = self._stamp_for(each.leaver, each.record.order_with_doubts())
                self._add_message(each.leaver, each.leaver.data | _DELETING, stamp, each.record)
            else:
                self.plan.later_deletions.append(replace(later, waits_for_the_cap=True))
                waiting.append(each)
        if overdue := [each.leaver.email for each in waiting if now >= each.at + WARN_OF_A_WAIT_AFTER]:
            places = len(self._forecaster.cap.people) + len(waiting)
            self.warnings.append(sync_warnings.overdue_deletions(overdue, places))

    def _is_kept(self, leaver: Difference, record: Record) -> bool:
        """Says whether anything but the cap stands against a deletion, and if so puts that in the plan."""
        order = record.order_with_doubts()
        if place := self._census.place_of(leaver.person):
            self.plan.leave_alone(leaver.line, leaver.email, f"they are not deleted, as {place} has them")
            return True
        if order.rival_of(self._stamp_for(leaver, order), ACCOUNT):
            self.plan.leave_alone(leaver.line, leaver.email, "a newer request asked for their account")
            return True
        return self._was_refused(leaver, record)

    def _was_refused(self, leaver: Difference, record: Record) -> bool:
        """Says whether Document360 has refused this deletion before, and if so warns of that."""
        if not record.verdicts:
            return False
        deletion = self.messages.check(leaver.line, leaver.data | _DELETING)
        if isinstance(deletion, Refusal):
            return False
        fingerprint = self.messages.request(deletion).fingerprint()
        created_at = max((each.at for each in record.past_writes() if each.created), default=0)
        for verdict in reversed(record.verdicts):
            is_of_this_deletion = verdict.fingerprint == fingerprint and verdict.at > created_at
            if is_of_this_deletion and verdict.reason == Reason.REJECTED:
                self.plan.leave_alone(leaver.line, leaver.email, "Document360 refused to delete them")
                self.warnings.append(sync_warnings.refused_deletion(leaver.email, verdict))
                return True
        return False

    def _stays_removed(self, difference: Difference, order: Order) -> bool:
        """Says whether a `remove` wins against the whole row, and if so puts that in the plan."""
        if order.was_removed_after(ACCOUNT, self._stamp_at(self._options.time.at, order)):
            why = "a newer request deleted their account"
            self._note_overruled(difference, why, was_removed=not difference.is_missing)
            return True
        dismissal = self._dismissal_of(difference, order)
        if not dismissal or not order.standing_removal(ACCOUNT):
            return False
        why = f"{_unknown_to_the_file(dismissal)}. {self._way_back_in(difference)}"
        self._note_dismissed(difference, why, needs_attention=True)
        return True

    def _dismissal_of(self, difference: Difference, order: Order) -> Stamp | None:
        """Returns the `remove` of someone who is in the file, if the file may not know of it yet."""
        removal = order.removed.get(ACCOUNT)
        if removal and not difference.is_missing and self._options.time.may_not_know_of(removal.at):
            return removal
        return None

    def _without_what_a_dismissal_took(
        self, difference: Difference, data: dict[str, Any], order: Order
    ) -> tuple[dict[str, Any], list[str]]:
        """Returns the message without the access that only the file asks for since a `remove`.

        It also returns what the person lacks of that access, and warns of it.
        """
        dismissal = self._dismissal_of(difference, order)
        if not dismissal:
            return data, []
        given_since = {key for key, stamp in order.asked.items() if stamp.is_after(dismissal)}
        groups = [each for each in data[GROUPS] if self._id_of(each) not in given_since]
        data = self._without_groups(data, groups)
        withheld = [each for each in groups if self._id_of(each) not in groups_of(difference.accounts)]
        level = data.get("access_scope", {}).get("access_level")
        if level:
            data = without(data, "access_scope")
            if all(each.level != level for each in difference.accounts):
                withheld.append(f"access level {level}")
        if withheld:
            why = f"they do not get {', '.join(withheld)}, as {_unknown_to_the_file(dismissal)}"
            self._note_dismissed(difference, why, needs_attention=False)
            self.warnings.append(
                f"{difference.email}: {why}. {self._way_back_in(difference)}."
                " If not, have the export corrected within a week of their removal."
            )
        return data, withheld

    def _way_back_in(self, difference: Difference) -> str:
        return f"If they should have access, run `{self._stack.command(*_words_that_send(difference.data))}`"

    def _without_overruled_groups(
        self, difference: Difference, order: Order, stamp: Stamp
    ) -> tuple[dict[str, Any], list[str]]:
        """Returns the message without the groups that newer requests decided, and those that differ."""
        data, held = difference.data, groups_of(difference.accounts)
        wanted = [] if difference.is_missing else data.get(GROUPS, [])
        wanted_ids = set(map(self._id_of, wanted))
        unwanted = [each for each in self._options.managed_groups if self._id_of(each) not in wanted_ids]
        withheld = [each for each in wanted if order.was_removed_after(self._id_of(each), stamp)]
        kept = [each for each in unwanted if not order.may_take(self._id_of(each), stamp)]
        overruled = [each for each in withheld if self._id_of(each) not in held]
        overruled += [each for each in kept if self._id_of(each) in held]
        return self._without_groups({GROUPS: []} | data, withheld + kept), overruled

    def _without_groups(self, data: dict[str, Any], groups: list[str]) -> dict[str, Any]:
        """Returns a message that neither gives nor takes these groups."""
        ids = set(map(self._id_of, groups))
        for key in data.keys() & {GROUPS, INSTEAD_OF}:
            data = data | {key: [each for each in data[key] if self._id_of(each) not in ids]}
        return data

    def _as_a_deletion(
        self, leaver: Difference, data: dict[str, Any], record: Record, stamp: Stamp
    ) -> dict[str, Any]:
        """Returns the message that takes the managed groups, and deletes a reader with no other access."""
        if self._stack.has_release("1.4"):
            return data if self._was_refused(leaver, record) else data | _DELETING
        # An earlier function cannot decide that when it writes, so it is decided here.
        has_other_groups = bool(groups_of(leaver.accounts) - self._options.managed_ids)
        has_own_scope = any(each.has_own_scope for each in leaver.accounts)
        if has_other_groups or has_own_scope or record.order_with_doubts().rival_of(stamp, ACCOUNT):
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
        return self._stamp_at(self._options.time.for_someone_whose_last_day_was(last_day), order)

    def _stamp_at(self, moment: float, order: Order) -> Stamp:
        if ties := [at for at in order.times() if abs(at - moment) < SAME_TIME]:
            moment = max(ties) + JUST_AFTER
        return Stamp(moment, self._stack.clock.now(), has_own_time=True)

    def _note_overruled(self, difference: Difference, why: str, *, was_removed: bool = False) -> None:
        is_stale = self._options.time.is_stale
        remark = Remark(difference.line, difference.email, why, needs_attention=is_stale)
        self.plan.left_alone.append(replace(remark, is_overruled=True, was_removed=was_removed))

    def _note_dismissed(self, difference: Difference, why: str, *, needs_attention: bool) -> None:
        remark = Remark(difference.line, difference.email, why, needs_attention)
        self.plan.left_alone.append(replace(remark, is_overruled=True, was_removed=True))

    def _id_of(self, name: str) -> str:
        return id_of(name, self._stack.names)


def _as_an_invitation(data: dict[str, Any]) -> dict[str, Any]:
    """Returns a message that takes nothing, even from a reader whom the list did not show."""
    data = without(data, INSTEAD_OF)
    if data.get("access_scope", {}).get("access_level"):
        # A `set` would replace the scope that such a reader has.
        return data | {"action": Action.CREATE}
    return without(data, "access_scope")


def _unknown_to_the_file(dismissal: Stamp) -> str:
    return f"they were removed at {timestamp(dismissal.at)}, and the file may not know of that yet"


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
