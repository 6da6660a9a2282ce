"""Planning a sync: each person who differs from the file gets a message, or a reason why not."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from reader_onboarding.clock import DAY, timestamp
from reader_onboarding.errors import Stop
from reader_onboarding.files.judging.census import Census
from reader_onboarding.files.judging.spared import notes_of_losses, warnings_of_losses
from reader_onboarding.messages.addresses import identity
from reader_onboarding.messages.models import Action
from reader_onboarding.messages.parsing import without
from reader_onboarding.operations.api_stops import reading_document360
from reader_onboarding.operations.history import Records
from reader_onboarding.operations.observer import Observer
from reader_onboarding.operations.reader_lookup import await_settling
from reader_onboarding.operations.rows import GROUPS, INSTEAD_OF, Rows
from reader_onboarding.operations.stack import Stack
from reader_onboarding.operations.sync import deletions, withholding
from reader_onboarding.operations.sync import warnings as sync_warnings
from reader_onboarding.operations.sync.comparison import Comparison, Difference, groups_of
from reader_onboarding.operations.sync.draft import Draft
from reader_onboarding.operations.sync.plan import NO_LINE, LaterDeletion, SyncOptions, SyncPlan
from reader_onboarding.operations.sync.standing import StandingRemovals
from reader_onboarding.rules.order import ACCOUNT, Order, Stamp
from reader_onboarding.rules.record import Record
from reader_onboarding.state.syncs import Memory


class Planned(NamedTuple):
    plan: SyncPlan
    messages: Rows
    memory: Memory


def plan_sync(
    stack: Stack, rows: Rows, census: Census, options: SyncOptions, warnings: list[str], user: Observer
) -> Planned:
    """Works out what the file asks for, and adds to `warnings`. It sends nothing."""
    if lines := next(iter(rows.repeats), None):
        raise Stop(
            f"{rows.source} lines {lines[0]} and {lines[1]}: one person has too many groups for a message."
        )
    records = Records(stack, user)
    standing = StandingRemovals.after(
        stack.syncs.predecessor_of(options.managed_ids), options.managed_ids, options.time
    )
    with reading_document360(stack):
        # The latest writes may be those of an earlier file.
        await_settling(stack, user)
        draft = Draft(stack, rows, census, options, warnings, user)
        comparison = Comparison(stack, rows, census, options, draft.plan, user)
        differences = [*comparison.missing_members(), *comparison.differing_rows()]
        explained = set(census.with_a_row_left_out)
        for difference, record in _with_records(differences, records):
            _decide(draft, standing, difference, record)
            if difference.is_missing and standing.may_be_newer_than_the_export(record):
                explained.add(difference.person)
        _look_at_the_others(comparison, standing, records)
        missing = {identity(each.email) for each in draft.plan.changes if each.line == NO_LINE}
        draft.plan.leavers_with_access = list(comparison.leavers_with_access())
        # These come last, so that they get only what the others leave of the cap.
        if options.deletes_after_days:
            leavers = _with_records(comparison.missing_without_access(), records)
            deletions.delete_those_due(draft, leavers, options.deletes_after_days)
        losing = {identity(each.email) for each in draft.plan.changes if each.loses}
        today = stack.clock.today()
        warnings += warnings_of_losses(census, losing, today, deletes=options.deletes)
        draft.plan.notes += notes_of_losses(census, losing, today, deletes=options.deletes)
        warnings += sync_warnings.leavers_with_a_scope(draft.plan)
        warnings += sync_warnings.maps_that_match_no_row(draft.plan, options.maps, census, stack.names)
    overruled = [each.email for each in draft.plan.left_alone if each.is_overruled and not each.was_removed]
    memory = standing.to_remember(census, overruled, draft.dates, lacks_members=bool(missing - explained))
    return Planned(draft.plan, draft.messages, memory)


def _look_at_the_others(comparison: Comparison, standing: StandingRemovals, records: Records) -> None:
    """Notes the removals of the people in the file who get no message."""
    in_doubt, left_out = sorted(comparison.people_not_compared()), sorted(comparison.people_left_out())
    for person, record in zip(in_doubt, records.of(in_doubt), strict=True):
        standing.keep_out(person, standing.of(person, record))
    for person, record in zip(left_out, records.of(left_out), strict=True):
        standing.note_agreement(person, record)


def _with_records(people: Iterable[Difference], records: Records) -> Iterator[tuple[Difference, Record]]:
    people = list(people)
    return zip(people, records.of([each.email for each in people]), strict=True)


def _decide(draft: Draft, standing: StandingRemovals, difference: Difference, record: Record) -> None:
    """Adds the person's message to the plan, or says why they get none."""
    order, time = record.order_with_doubts(), draft.options.time
    stamp = draft.stamp_for(difference, order)
    withheld = [] if difference.is_missing else _withhold(draft, standing, difference, record)
    if order.was_removed_after(ACCOUNT, draft.stamp_at(time.at, order)):
        if not withheld:
            draft.note_overruled(difference, "a newer request deleted their account")
        return
    has_just_ended = (
        time.for_someone_whose_last_day_was(draft.census.last_days.get(difference.person)) > time.at
    )
    if standing.was_overruled_long_ago(difference.email) and not (withheld or has_just_ended):
        draft.note_overruled(
            difference, "a newer request decided about them, and the file has not changed since"
        )
        return
    if withheld and not difference.accounts and set(withheld) >= set(difference.data.get(GROUPS, [])):
        return
    if difference.failure:
        draft.plan.note_failure(difference.line, difference.email, difference.failure)
        return
    if draft.options.holds_back and difference.gives_access:
        why = "nobody gets access while a column needs an answer"
        draft.plan.leave_alone(difference.line, difference.email, why, needs_attention=True)
        return
    if withheld:
        difference = replace(
            difference, data=withholding.without_the_withheld(draft, difference.data, withheld)
        )
    data, overruled = _without_overruled_groups(draft, difference, order, stamp)
    if overruled and not withheld:
        draft.note_overruled(difference, f"a newer request decided about the groups {', '.join(overruled)}")
    is_held_back = bool(overruled or withheld)
    # There is nothing left to take, or to invite them for.
    if is_held_back and not data[GROUPS] and (difference.is_missing or not difference.accounts):
        return
    if not difference.accounts:
        data = _as_an_invitation(data)
    elif difference.may_be_deleted and draft.options.deletes_at_once and not overruled:
        data = deletions.as_a_deletion(draft, difference, data, record)

    effect = draft.add_message(difference, data, stamp, record)
    if effect is None:
        return
    if not (effect.changes_access or effect.renames or is_held_back):
        draft.note_overruled(difference, "a newer request decided about their name or scope")
    is_left_with_nothing = effect.loses and not (effect.keeps_a_group or effect.scope_afterwards)
    if difference.may_be_deleted and is_left_with_nothing and draft.options.deletes_after_days:
        due_at = draft.stack.clock.now() + draft.options.deletes_after_days * DAY
        draft.plan.later_deletions.append(LaterDeletion(difference.email, timestamp(due_at)))


def _withhold(draft: Draft, standing: StandingRemovals, difference: Difference, record: Record) -> list[str]:
    """Returns what a removal keeps from someone whose row counts, and notes that in the plan and the list."""
    removals, order = standing.of(difference.email, record), record.order_with_doubts()
    withheld = withholding.withheld_from(draft, difference, removals, order)
    if withheld:
        keys = {ACCOUNT, *map(draft.id_of, withheld)}
        removals = {key: each for key, each in removals.items() if key in keys}
        standing.keep_out(difference.email, removals)
        withholding.name_the_withheld(draft, difference, removals, withheld, order)
    return withheld


def _without_overruled_groups(
    draft: Draft, difference: Difference, order: Order, stamp: Stamp
) -> tuple[dict[str, Any], list[str]]:
    """Returns the message without the groups that newer requests decided, and those that differ."""
    data, held = difference.data, groups_of(difference.accounts)
    wanted = [] if difference.is_missing else data.get(GROUPS, [])
    wanted_ids = set(map(draft.id_of, wanted))
    unwanted = [each for each in draft.options.managed_groups if draft.id_of(each) not in wanted_ids]
    withheld = [each for each in wanted if order.was_removed_after(draft.id_of(each), stamp)]
    kept = [each for each in unwanted if not order.may_take(draft.id_of(each), stamp)]
    overruled = [each for each in withheld if draft.id_of(each) not in held]
    overruled += [each for each in kept if draft.id_of(each) in held]
    return draft.without_groups({GROUPS: []} | data, withheld + kept), overruled


def _as_an_invitation(data: dict[str, Any]) -> dict[str, Any]:
    """Returns a message that takes nothing, even from a reader whom the list did not show."""
    data = without(data, INSTEAD_OF)
    if data.get("access_scope", {}).get("access_level"):
        # A `set` would replace the scope that such a reader has.
        return data | {"action": Action.CREATE}
    return without(data, "access_scope")
