"""What `readers sync` says of its plan."""

from collections import Counter
from collections.abc import Callable

from reader_onboarding.cli.shared.consequences import consequences
from reader_onboarding.cli.shared.effects import describe, sight
from reader_onboarding.cli.shared.preview import MAP_HINT
from reader_onboarding.cli.shared.reading import tell_findings
from reader_onboarding.cli.shared.summary import tell_summary
from reader_onboarding.cli.terminal import notice
from reader_onboarding.clock import timestamp
from reader_onboarding.errors import Exit, Stops
from reader_onboarding.files.meaning.entries import UNMAPPED
from reader_onboarding.operations.rows import Rows
from reader_onboarding.operations.stack import Stack
from reader_onboarding.operations.sync.plan import SyncOptions, SyncPlan
from reader_onboarding.outcomes import Reason
from reader_onboarding.phrases import counted, people, some

_UNMANAGED_HINT = (
    "If this sync is in charge of such a group, add --manage GROUP. If the column has other words for groups,"
    " pass --map VALUE=GROUP. If it should give no group, leave it out with --ignore-column."
)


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
    for note in plan.notes:
        show(note)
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


def require_all_synced(plan: SyncPlan, rows: Rows, options: SyncOptions, strict_warnings: list[str]) -> None:
    """Stops with exit code 4 if someone has to act on a column, a line of the plan, or a warning."""
    causes = []
    if options.holds_back:
        causes.append("This sync gives no access until each column above has its answer.")
    if left := len(plan.in_need_of_attention) + len(rows.invalid):
        causes.append(f"{people(left)} could not be synced. The lines above say why.")
    if any(each.reason is Reason.UNKNOWN_REFERENCE for each in plan.failing):
        causes.append(_UNMANAGED_HINT)
    if any(finding.problem.endswith(UNMAPPED) for row in rows.undecided for finding in row.findings):
        causes.append(MAP_HINT)
    if any(each.reason for each in plan.changes):
        causes.append("Someone who loses their last group keeps a scope of their own, which is a conflict.")
    overruled = [
        each.email for each in plan.in_need_of_attention if each.is_overruled and not each.was_removed
    ]
    if overruled:
        causes.append(
            f"{rows.source} has not changed since {timestamp(options.time.unchanged_since)}. Export it again,"
            f" or pass --as-of now if it is right about each of these people: {', '.join(overruled)}."
        )
    if strict_warnings:
        causes.append(f"The exit code is 4 because of {counted(len(strict_warnings), 'warning')} above.")
    if causes:
        raise Stops(causes, Exit.PARTIAL)
