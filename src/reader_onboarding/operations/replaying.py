"""Choosing dead letters, and sending them back."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager

from reader_onboarding.errors import Exit, Stop
from reader_onboarding.files.meaning.entries import Entry
from reader_onboarding.operations.dead_letter import NO_REASON, DeadLetter
from reader_onboarding.operations.observer import Observer
from reader_onboarding.operations.stack import Stack
from reader_onboarding.outcomes import Reason
from reader_onboarding.phrases import counted

REASONS = [*Reason, NO_REASON]


@contextmanager
def holding_letters(
    stack: Stack, user: Observer, reasons: Sequence[str] | None = None, ids: Sequence[str] | None = None
) -> Iterator[list[DeadLetter]]:
    """Yields the letters with those reasons and IDs. All letters are hidden from others meanwhile."""
    if unknown := set(reasons or ()) - set(REASONS):
        raise Stop(f'"{unknown.pop()}" is not a reason. They are {", ".join(REASONS)}.', Exit.USAGE)
    with ExitStack() as holding:
        with user.progress("Reading dead letters") as advance:
            letters = holding.enter_context(stack.dead_letters.held(advance))
        _tell_hidden(stack.dead_letters.hidden, user)
        if absent := set(ids or ()) - {letter.failure["message_id"] for letter in letters}:
            raise Stop(f"No dead letter has the ID {absent.pop()}. See `readers dlq list`.")
        yield [
            letter
            for letter in letters
            if (not reasons or letter.failure["reason"] in reasons)
            and (not ids or letter.failure["message_id"] in ids)
        ]


def corrected_bodies(entries: Iterable[Entry], source: str) -> dict[str, list[str]]:
    """Returns, by message ID, the bodies in the edited output of `readers dlq list --json`."""
    bodies: dict[str, list[str]] = defaultdict(list)
    for entry in entries:
        if entry.letter_id is None:
            raise Stop(
                f'{source} line {entry.line}: has no "message_id". Start from `readers dlq list --json`.'
            )
        if (body := json.dumps(entry.data)) not in bodies[entry.letter_id]:
            bodies[entry.letter_id].append(body)
    return dict(bodies)


def _tell_hidden(hidden: int | None, user: Observer) -> None:
    if hidden is None:
        user.notice(
            "Left out: whether any letters are hidden. That needs sqs:GetQueueAttributes on the queue."
        )
    elif hidden:
        user.notice(
            f"SQS counts {counted(hidden, 'more dead letter')}, hidden because another command has"
            " received them. They return within a minute of its end."
            " The count itself can lag by a minute."
        )
