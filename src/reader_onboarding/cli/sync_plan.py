"""What `readers sync` says of its plan, and the limit that refuses one."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple

from reader_onboarding.cli.shared.consequences import consequences
from reader_onboarding.cli.shared.effects import describe, sight
from reader_onboarding.cli.shared.preview import MAP_HINT
from reader_onboarding.cli.shared.reading import tell_findings
from reader_onboarding.cli.shared.summary import tell_summary
from reader_onboarding.cli.terminal import notice
from reader_onboarding.clock import timestamp
from reader_onboarding.errors import Exit, Stop, Stops
from reader_onboarding.operations.rows import Rows
from reader_onboarding.operations.stack import Stack
from reader_onboarding.operations.sync.file_time import FileTime
from reader_onboarding.operations.sync.plan import SyncOptions, SyncPlan
from reader_onboarding.outcomes import Reason
from reader_onboarding.phrases import counted, people, some
from reader_onboarding.settings import MOST_REMOVALS_PER_DAY


class Limit(NamedTuple):
    """How many people may lose access: a share of the members, or a number if that is more."""

    percent: Fraction
    number: int

    def among(self, members: int) -> int:
        return max(int(members * self.percent / 100), self.number)


USUAL_LIMIT = Limit(Fraction(10), 5)


def read_limit(text: str | None) -> Limit:
    if text is None:
        return USUAL_LIMIT
    if re.fullmatch(r"[0-9]{1,9}", text):
        return Limit(Fraction(0), int(text))
    if (share := re.fullmatch(r"([0-9]{1,3}(\.[0-9]+)?) ?%", text)) and Fraction(share[1]) <= 100:
        return Limit(Fraction(share[1]), 0)
    raise Stop("--max-losses must be a number of people such as 20, or a share such as 5%.", Exit.USAGE)


def tell_reading(notes: list[str], rows: Rows, plan: SyncPlan, options: SyncOptions) -> None:
    tell_findings(rows, rows.problems)
    if rows.invalid:
        notice(f"Skipping {counted(len(rows.invalid), 'invalid row')}.")
    for note in notes:
        notice(note)
    tell_summary(rows)
    notice(f"Managed:       {', '.join(options.managed_groups)}, with {counted(plan.members, 'member')} now")
    if plan.unmanaged_groups:
        notice(f"Not managed:   {some(plan.unmanaged_groups, most=50)}. These are given, and never taken.")
    time = options.time
    notice(f"File's time:   {timestamp(time.at)}. A newer request wins.")
    if time.unchanged_since < time.now:
        notice(f"Unchanged:     since {timestamp(time.unchanged_since)}")


def show_plan(plan: SyncPlan, stack: Stack, show: Callable[[str], None], *, in_full: bool) -> None:
    """Shows the changes, and then the totals. `in_full` adds what an earlier night has said already."""
    for change in plan.changes:
        show(describe(change))
    changed = {each.email for each in plan.changes}
    for later in plan.later_deletions:
        if later.waits_for_the_cap:
            show(f"{later.email} is deleted on another night, so that half of RemovalsPerDay stays free")
        elif in_full or later.email in changed:
            show(f"{later.email} can be deleted from {later.deletable_from}")
    for leaver in plan.leavers_with_access:
        if leaver.own_scope:
            sees = sight(leaver.own_scope, leaver.level, has_groups=False)
            show(
                f"{leaver.email} has left, and still sees {sees}."
                " If they should not, clear that scope in the portal."
                f" If they should have no account at all, run `{stack.command('remove', leaver.email)}`"
            )
        elif in_full:
            show(f"{leaver.email} has left, and keeps the unmanaged groups {', '.join(leaver.groups)}")
    for each in plan.left_alone:
        show(f"{each.email} is left alone: {each.why}")
    for each in plan.failing:
        show(f"{each.email} gets no message, as it would fail with {each.why}")
    totals = ", ".join(
        f"{count:,} {name.replace('_', ' ')}" for name, count in totals_of_plan(plan).items() if count
    )
    show(f"Plan: {totals}." if plan.changes else f"No change: {totals}.")


def totals_of_plan(plan: SyncPlan) -> dict[str, int]:
    invited = sum(each.invites for each in plan.changes)
    deleted = sum(each.deletes for each in plan.changes)
    return {
        "to_invite": invited,
        "to_update": len(plan.changes) - invited - deleted,
        "to_delete": deleted,
        "losing_access": plan.losses,
        "to_delete_later": len(plan.later_deletions),
        "left_alone": len(plan.left_alone),
        "failing": len(plan.failing),
        "unchanged": plan.unchanged,
    }


def question_about(plan: SyncPlan, messages: Rows, stack: Stack) -> str:
    actions = Counter(each.action for each in plan.changes)
    pairs = zip(messages.ready, plan.changes, strict=True)
    may_yet_delete = sum(message.deletes_if_no_access and not change.deletes for message, change in pairs)
    effects = consequences(actions, may_yet_delete)
    return f'Send {counted(len(messages.ready), "message")} to "{stack.name}"? {effects}'


def require_all_synced(plan: SyncPlan, rows: Rows, time: FileTime, strict_warnings: list[str]) -> None:
    """Stops with exit code 4 if someone has to act on a line of the plan, or on one of these warnings."""
    causes = []
    if left := len(plan.in_need_of_attention) + len(rows.invalid):
        causes.append(f"{people(left)} could not be synced. The lines above say why.")
    if any(each.reason is Reason.UNKNOWN_REFERENCE for each in plan.failing):
        causes.append(MAP_HINT)
    if time.is_stale and any(each.is_overruled for each in plan.in_need_of_attention):
        causes += _ways_past_a_stale_file(plan, rows, time)
    if strict_warnings:
        causes.append(
            f"The exit code is 4 because of --strict and {counted(len(strict_warnings), 'warning')} above."
        )
    if causes:
        raise Stops(causes, Exit.PARTIAL)


def _ways_past_a_stale_file(plan: SyncPlan, rows: Rows, time: FileTime) -> Iterator[str]:
    overruled = dict.fromkeys(each.email for each in plan.left_alone if each.is_overruled)
    yield (
        f"{rows.source} has not changed since {timestamp(time.unchanged_since)}. Export it again,"
        f" or pass --as-of now if it is right about each of these people: {', '.join(overruled)}."
    )
    if removed := [each.email for each in plan.left_alone if each.was_removed]:
        yield (
            f"--as-of now would invite these people again, though they were removed: {', '.join(removed)}."
            " If they must stay out, first take their rows out of the file."
        )


def refusals_of(plan: SyncPlan, limit: Limit, rows: Rows, stack: Stack) -> list[str]:
    """Returns each reason why the plan takes too much."""
    refusals, allowed = [], limit.among(plan.members)
    opening = f"Nothing was sent: {people(plan.losses)} would lose access"
    if plan.losses > allowed:
        refusals.append(
            f"{opening}, of {counted(plan.members, 'member')}, and the limit is {allowed:,}."
            f" Check {rows.source}. If it is right, pass --max-losses {plan.losses}."
        )
    if beyond := sum(each.is_over_the_cap for each in plan.changes):
        refusals.append(
            f"{opening}, and RemovalsPerDay ({stack.settings.removals_per_day:,}) leaves room for"
            f" {plan.losses - beyond:,} of them. {_ways_past_the_cap(plan.losses, stack)}"
        )
    return refusals


def _ways_past_the_cap(losses: int, stack: Stack) -> str:
    if losses > MOST_REMOVALS_PER_DAY:
        return "No cap is that high. If the file is right, take the groups from some of them each day first."
    cap = stack.removals.foresee()
    needed = min(len(cap.people) + losses, MOST_REMOVALS_PER_DAY)
    way = f"If the file is right, deploy with RemovalsPerDay={needed} or more"
    if losses <= cap.per_day:
        way += ", or wait for earlier removals to be a day old"
    return f"{way}."
