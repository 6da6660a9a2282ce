"""What a command says before it takes access away: who loses what, and whether the cap allows it."""

from collections import Counter

from reader_onboarding.cli import terminal
from reader_onboarding.cli.terminal import notice, tell_each
from reader_onboarding.clock import timestamp
from reader_onboarding.errors import Stop
from reader_onboarding.messages.addresses import identity
from reader_onboarding.operations.effects import Loss, beyond_the_cap, losses
from reader_onboarding.operations.observer import if_allowed
from reader_onboarding.operations.queueing import Report
from reader_onboarding.operations.rows import Finding, Ready, Rows
from reader_onboarding.operations.stack import Stack
from reader_onboarding.phrases import some
from reader_onboarding.rules.cap import Cap

TOTALS_FROM = 5
WEEK = 7 * 86400


def tell_losses(stack: Stack, rows: Rows, report: Report) -> None:
    messages = [each for each in rows.ready if each.may_take_access]
    if not messages:
        return
    cap = Cap(stack.settings.removals_per_day)
    with if_allowed(
        "how many removals were made in the last 24 hours", "dynamodb:GetItem on the ledger", terminal
    ):
        cap = stack.removals.read()
    try:
        found = losses(stack, rows, messages, terminal)
    except Stop as stop:
        notice(f"Left out: each person's name, groups and last sign-in. {stop}")
        removals = [each for each in messages if not each.action.onboards]
        tell_each([f"{each.email} loses {_asked_for(each)}" for each in removals])
        refused = beyond_the_cap(cap, removals)
    else:
        # Someone who signed in this morning is the likeliest mistake, so they come first.
        tell_each(list(map(_describe, sorted(found, key=lambda each: each.signed_in_at or 0, reverse=True))))
        _tell_totals(found, stack.clock.now())
        refused = [each.message for each in found if each.is_over_the_cap]
    if refused:
        report.over_the_cap = len(refused)
        warning = (
            f"RemovalsPerDay is {cap.per_day:,}, which leaves {cap.places_left:,} for now."
            f" {len(refused):,} of these people will keep their access,"
            " and their messages become dead letters (not_allowed)."
        )
        notice(f"Warning: {warning}")
        report.warnings.append(Finding(refused[0].line, None, warning))


def _asked_for(message: Ready) -> str:
    return f"the groups {', '.join(message.groups)}" if message.groups else "their account"


def _describe(loss: Loss) -> str:
    email = loss.message.email
    if not loss.has_an_account:
        return f"{email} has no account"
    if loss.deletes:
        effect = "loses their account"
    elif loss.taken and loss.changes_scope:
        effect = f"gets another access scope, and loses the groups {', '.join(loss.taken)}"
    elif loss.taken:
        effect = f"loses the groups {', '.join(loss.taken)}"
    elif loss.changes_scope:
        effect = "gets another access scope"
    elif loss.failure:
        effect = f"loses nothing, as the message will end as {loss.failure.reason}"
    else:
        effect = "loses nothing"
    if loss.is_over_the_cap:
        effect += ", if RemovalsPerDay leaves room"
    facts = [
        loss.name or "no name",
        f"in {', '.join(loss.groups)}" if loss.groups else "in no group",
        f"last signed in {timestamp(loss.signed_in_at)[:10]}" if loss.signed_in_at else "never signed in",
    ]
    return f"{email} {effect} ({'; '.join(facts)})"


def _tell_totals(found: list[Loss], now: float) -> None:
    people = {identity(each.message.email): each for each in reversed(found)}
    if len(people) < TOTALS_FROM:
        return
    readers = [each for each in people.values() if each.has_an_account]
    recent = sum((each.signed_in_at or 0) > now - WEEK for each in readers)
    never = sum(each.signed_in_at is None for each in readers)
    notice(
        f"Of these {len(people):,} people, {len(readers):,} have an account:"
        f" {recent:,} signed in during the last week, and {never:,} never did."
    )
    if groups := Counter(title for each in readers for title in each.groups):
        notice(
            "Their groups: " + some(f"{count:,} in {title}" for title, count in groups.most_common()) + "."
        )
