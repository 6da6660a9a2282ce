"""What a command says before it takes access away: who loses what, and whether the cap allows it."""

from collections import Counter
from typing import NamedTuple

from reader_onboarding.cli import terminal
from reader_onboarding.cli.shared.effects import describe
from reader_onboarding.cli.shared.reading import tell_findings
from reader_onboarding.cli.terminal import notice, tell_each
from reader_onboarding.clock import DAY, timestamp
from reader_onboarding.errors import Stop
from reader_onboarding.messages.addresses import identity
from reader_onboarding.messages.damage import wrong_encoding_in
from reader_onboarding.operations.effects import Effect, beyond_the_cap, effects_to_tell
from reader_onboarding.operations.observer import if_allowed
from reader_onboarding.operations.queueing import Report
from reader_onboarding.operations.rows import Finding, Ready, Rows
from reader_onboarding.operations.stack import Stack
from reader_onboarding.phrases import some
from reader_onboarding.rules.cap import Cap, CapUse

TOTALS_FROM = 5
WEEK = 7 * DAY


class Outlook(NamedTuple):
    takes_access: bool
    # Those whose message will become a dead letter.
    failing_lines: set[int]


def tell_losses(stack: Stack, rows: Rows, report: Report, in_question: set[int]) -> Outlook:
    """`in_question` has the lines of other messages that may fail, which depends on their reader."""
    messages = [
        each
        for each in rows.ready
        if each.may_take_access or each.may_rename or each.oddity or each.line in in_question
    ]
    if not messages:
        return Outlook(False, set())
    cap = Cap(stack.settings.removals_per_day)
    with if_allowed(
        "how many removals were made in the last 24 hours", "dynamodb:GetItem on the ledger", terminal
    ):
        cap = stack.removals.foresee()
    try:
        effects = effects_to_tell(stack, rows, messages, terminal)
    except Stop as stop:
        notice(f"Left out: each person's name, groups and last sign-in. {stop}")
        removals = [each for each in messages if not each.action.onboards]
        tell_each([f"{each.email} loses {_asked_for(each)}" for each in removals])
        refused = [each.line for each in beyond_the_cap(cap, removals)]
        takes_access = any(each.may_take_access for each in messages)
        failing = [
            Finding(each.line, None, f"{each.email} will fail unless they have an account: {each.oddity}")
            for each in messages
            if each.oddity
        ]
    else:
        _tell_renamings([each for each in effects if each.renames and not each.takes_access], report)
        losses = [each for each in effects if each.takes_access or not each.action.onboards]
        # Someone who signed in this morning is the likeliest mistake, so they come first.
        losses.sort(key=lambda each: each.last_sign_in or "", reverse=True)
        tell_each([describe(each) for each in losses])
        _tell_totals(losses, stack.clock.now())
        refused = sorted(each.line for each in losses if each.is_over_the_cap)
        takes_access = bool(losses)
        failing = [
            Finding(each.line, None, f"{each.email} will end as {each.reason}: {each.detail}")
            for each in effects
            if each.reason and not each.is_over_the_cap
        ]
        _tell_of_no_return(losses, messages)
    tell_findings(rows, failing)
    report.warnings += failing
    if refused:
        report.over_the_cap = len(refused)
        removals_left, changes_left = (
            max(0, cap.per_day - cap.places_used(use)) for use in (CapUse.REMOVAL, CapUse.PLAN_CHANGE)
        )
        warning = (
            f"RemovalsPerDay is {cap.per_day:,}, which leaves {removals_left:,} for now,"
            f" and {changes_left:,} for plan changes. {len(refused):,} of these people will keep"
            " their access, and their messages become dead letters (not_allowed)."
        )
        notice(f"Warning: {warning}")
        report.warnings.append(Finding(refused[0], None, warning))
    return Outlook(takes_access, {*refused, *(each.line for each in failing)})


def _tell_of_no_return(losses: list[Effect], messages: list[Ready]) -> None:
    """Names each account to be deleted at an address to which an invitation would be refused."""
    odd_lines = {each.line for each in messages if each.oddity}
    for each in losses:
        if each.deletes and each.line in odd_lines:
            when = ", not even by an undo" if wrong_encoding_in(each.email) else " once 30 days have passed"
            notice(f"Warning: {each.email} cannot be invited again{when}, as that address looks wrong.")


def _asked_for(message: Ready) -> str:
    return f"the groups {', '.join(message.groups)}" if message.groups else "their account"


def _tell_renamings(effects: list[Effect], report: Report) -> None:
    """Shows each new name, as a placeholder such as "Unknown" would replace a real one."""
    lines = [describe(each) for each in effects]
    tell_each(lines, whole_list="--json")
    report.warnings += [Finding(each.line, None, line) for each, line in zip(effects, lines, strict=True)]


def _tell_totals(losses: list[Effect], now: float) -> None:
    people = {identity(each.email): each for each in reversed(losses)}
    if len(people) < TOTALS_FROM:
        return
    readers = [each for each in people.values() if each.has_an_account]
    recent = sum((each.last_sign_in or "") > timestamp(now - WEEK) for each in readers)
    never = sum(each.last_sign_in is None for each in readers)
    notice(
        f"Of these {len(people):,} people, {len(readers):,} have an account:"
        f" {recent:,} signed in during the last week, and {never:,} never did."
    )
    if groups := Counter(title for each in readers for title in each.groups):
        notice(
            "Their groups: " + some(f"{count:,} in {title}" for title, count in groups.most_common()) + "."
        )
