"""What a command says before it queues removals: who is affected, and whether the cap allows it."""

import json
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress

from reader_onboarding.aws.stack import Stack
from reader_onboarding.cli.access import if_allowed
from reader_onboarding.cli.rows import GROUPS, Rows
from reader_onboarding.cli.terminal import counted, notice
from reader_onboarding.messages.envelopes import Unreadable, unwrap
from reader_onboarding.messages.models import Action
from reader_onboarding.messages.parsing import action_of

SHOWN = 50


def actions_of(bodies: Iterable[str]) -> Counter[Action]:
    actions: Counter[Action] = Counter()
    for body in bodies:
        with suppress(Unreadable):
            actions[action_of(unwrap(body))] += 1
    return actions


def consequences(actions: Counter[Action]) -> str:
    """For a question."""
    sentences = []
    if deleted := actions[Action.REMOVE]:
        sentences.append(f"{counted(deleted, 'removal')} will DELETE a reader's account for good.")
    if regrouped := actions[Action.REMOVE_GROUPS]:
        sentences.append(f"{counted(regrouped, 'removal')} will take groups away.")
    if actions[Action.CREATE] or not sentences:
        sentences.append("New readers get a real invitation.")
    return " ".join(sentences)


def tell_affected(rows: Rows) -> int:
    """Returns how many people that is."""
    messages = (json.loads(each.body) for each in rows.ready if '"action"' in each.body)
    removals = [each for each in messages if "action" in each]
    for each in removals[:SHOWN]:
        loses = f"the groups {', '.join(each[GROUPS])}" if GROUPS in each else "their account"
        notice(f"  {each['email_id']} loses {loses}")
    if len(removals) > SHOWN:
        notice(f"  ... and {len(removals) - SHOWN:,} more, which --dry-run prints.")
    return len({each["email_id"].lower() for each in removals})


def warn_of_the_cap(stack: Stack, people: int) -> None:
    cap, used = stack.settings.removals_per_day, 0
    with if_allowed("how many removals were made in the last 24 hours", "dynamodb:GetItem on the ledger"):
        used = stack.removals.counted()
    if people > (left := max(0, cap - used)):
        notice(
            f"Warning: RemovalsPerDay is {cap:,}, which leaves {left:,} for now."
            " Further people keep their access, and their messages become dead letters (not_allowed)."
        )
