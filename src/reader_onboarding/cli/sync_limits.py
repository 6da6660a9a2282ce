"""The limits that refuse a sync's whole plan, as it changes too much for an ordinary night."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from reader_onboarding.errors import Exit, Stop
from reader_onboarding.operations.stack import Stack
from reader_onboarding.operations.sync.plan import SyncPlan
from reader_onboarding.phrases import counted, people
from reader_onboarding.rules.cap import Cap, CapUse
from reader_onboarding.settings import MOST_REMOVALS_PER_DAY


class Limit(NamedTuple):
    """A share of the members, or a number of people if that is more."""

    percent: Fraction
    number: int

    @classmethod
    def read(cls, flag: str, text: str | None) -> "Limit | None":
        if text is None:
            return None
        if re.fullmatch(r"[0-9]{1,9}", text):
            return cls(Fraction(0), int(text))
        if (share := re.fullmatch(r"([0-9]{1,3}(\.[0-9]+)?) ?%", text)) and Fraction(share[1]) <= 100:
            return cls(Fraction(share[1]), 0)
        raise Stop(f"{flag} must be a number of people such as 20, or a share such as 5%.", Exit.USAGE)

    def among(self, members: int) -> int:
        return max(int(members * self.percent / 100), self.number)


USUAL_LOSSES = Limit(Fraction(10), 5)
USUAL_GAINS = Limit(Fraction(25), 20)
# One or two members may well leave on the same day.
FEWEST_THAT_NEVER_ALL_LEAVE = 3


@dataclass(frozen=True)
class Limits:
    # From --max-losses and --max-gains. None if the option was not given.
    losses: Limit | None
    gains: Limit | None

    def most_losses(self, plan: SyncPlan) -> int:
        return (self.losses or USUAL_LOSSES).among(plan.members)

    def most_gains(self, plan: SyncPlan) -> int | None:
        """Returns None while the groups have no members, as on the first night."""
        return (self.gains or USUAL_GAINS).among(plan.members) if plan.members else None

    def refusals(self, plan: SyncPlan, source: str | None, stack: Stack) -> Iterator[str]:
        """Yields each reason why the plan changes too much."""
        members, most_gains = counted(plan.members, "member"), self.most_gains(plan)
        way_on = f"Check {source}. If it is right, pass"
        if plan.losses > self.most_losses(plan):
            yield (
                f"Nothing was sent: {people(plan.losses)} would lose access, of {members},"
                f" and the limit is {self.most_losses(plan):,}. {way_on} --max-losses {plan.losses}."
            )
        elif not self.losses and plan.members_leaving == plan.members >= FEWEST_THAT_NEVER_ALL_LEAVE:
            yield (
                f"Nothing was sent: all {members} would be left with no managed group."
                f" {way_on} --max-losses {plan.losses}."
            )
        if most_gains is not None and plan.gains > most_gains:
            yield (
                f"Nothing was sent: {people(plan.gains)} would get access, beside {members},"
                f" and the limit is {most_gains:,}. {way_on} --max-gains {plan.gains}."
            )
        if any(each.is_over_the_cap for each in plan.changes):
            yield _refusal_of_the_cap(plan, stack.removals.foresee())


def _refusal_of_the_cap(plan: SyncPlan, cap: Cap) -> str:
    """Names each allowance that is short, and a RemovalsPerDay that suffices for both."""
    sentences, needed, most_tonight = [], 0, 0
    for use, noun in ((CapUse.REMOVAL, "removal"), (CapUse.PLAN_CHANGE, "plan change")):
        is_for_plans = use is CapUse.PLAN_CHANGE
        changes = [
            each for each in plan.changes if each.takes_access and each.is_a_plan_change == is_for_plans
        ]
        needed = max(needed, cap.places_used(use) + len(changes))
        most_tonight = max(most_tonight, len(changes))
        if beyond := sum(each.is_over_the_cap for each in changes):
            sentences.append(
                f"{people(len(changes))} would lose access by a {noun}, and RemovalsPerDay ({cap.per_day:,})"
                f" leaves room for {len(changes) - beyond:,} of them."
            )
    way_on = f"If the file is right, deploy with RemovalsPerDay={min(needed, MOST_REMOVALS_PER_DAY)} or more"
    if most_tonight > MOST_REMOVALS_PER_DAY:
        way_on = "No cap is that high. If the file is right, take the groups from some of them each day first"
    elif most_tonight <= cap.per_day:
        way_on += ", or wait for earlier removals to be a day old"
    return f"Nothing was sent: {' '.join(sentences)} {way_on}."
