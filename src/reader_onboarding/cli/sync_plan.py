"""What `readers sync` says of its plan, and the limit that refuses one."""

import re
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from reader_onboarding.cli.shared.effects import describe
from reader_onboarding.cli.shared.summary import tell_summary
from reader_onboarding.cli.terminal import notice
from reader_onboarding.errors import Exit, Stop
from reader_onboarding.operations.rows import Rows
from reader_onboarding.operations.stack import Stack
from reader_onboarding.operations.syncing import Charge, SyncPlan
from reader_onboarding.phrases import counted, people, some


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


def tell_reading(notes: list[str], rows: Rows, plan: SyncPlan, charge: Charge) -> None:
    for note in notes:
        notice(note)
    tell_summary(rows)
    notice(f"Managed:       {', '.join(charge.managed_groups)}, with {counted(plan.members, 'member')} now")
    if plan.unmanaged_groups:
        notice(f"Not managed:   {some(plan.unmanaged_groups, most=50)}. These are given, and never taken.")
    notice(f"File's time:   {charge.as_of.isoformat(timespec='seconds')}. A newer request wins.")


def show_plan(plan: SyncPlan, show: Callable[[str], None]) -> None:
    for change in plan.changes:
        show(describe(change, with_gains=True))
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
        "left_alone": len(plan.left_alone),
        "failing": len(plan.failing),
        "unchanged": plan.unchanged,
    }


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
            f" {plan.losses - beyond:,} of them. Deploy with a higher one, or wait for earlier removals to"
            " be a day old."
        )
    return refusals
