"""What each action does to people, as a question or an interruption has to say it."""

from collections import Counter
from typing import assert_never

from reader_onboarding.messages.models import Action
from reader_onboarding.phrases import counted


def consequences(actions: Counter[Action], conditional_deletions: int = 0) -> str:
    """Returns what sending these messages will do, the gravest first.

    `conditional_deletions` is how many of the `remove_groups` have `delete_if_no_access`.
    """
    in_order = sorted(actions or [Action.CREATE], key=lambda action: (action.onboards, action))
    sentences = [_before_sending(action, actions[action]) for action in in_order]
    if conditional_deletions:
        removals = counted(conditional_deletions, "removal")
        sentences.insert(0, f"{removals} will DELETE the account if its reader has no other access by then.")
    return " ".join(sentences)


def after_an_interruption(actions: Counter[Action]) -> str:
    return " ".join(map(_once_queued, sorted(actions)))


def _before_sending(action: Action, count: int) -> str:
    match action:
        case Action.CREATE:
            return "New readers get a real invitation."
        case Action.SET:
            return "Existing readers are changed, and those who are absent get a real invitation."
        case Action.REMOVE:
            return f"{counted(count, 'removal')} will DELETE a reader's account for good."
        case Action.REMOVE_GROUPS:
            return f"{counted(count, 'removal')} will take groups away."
        case _:
            assert_never(action)


def _once_queued(action: Action) -> str:
    match action:
        case Action.CREATE:
            return "The new readers among them will be invited."
        case Action.SET:
            return "The people among them will be invited, or changed."
        case Action.REMOVE:
            return "The people who are queued for removal will be removed."
        case Action.REMOVE_GROUPS:
            return "The people who are queued will be removed from their groups."
        case _:
            assert_never(action)
