"""`readers check --invite`: one real reader, and how long Document360 takes to list them."""

import json
from dataclasses import dataclass

from reader_onboarding.errors import Stop
from reader_onboarding.messages.parsing import Refusal, validate, with_inviter
from reader_onboarding.operations.history import ending_of
from reader_onboarding.operations.observer import Observer
from reader_onboarding.operations.stack import Stack
from reader_onboarding.outcomes import Success

WAIT_FOR_OUTCOME = 180
# Searches start this far apart, and slow down so as to leave the quota to the function.
FIRST_GAP, LONGEST_GAP = 0.5, 5


@dataclass(frozen=True)
class Lag:
    """How many seconds after the create the reader was listed. `at_most` is None if they never were."""

    at_least: float
    at_most: float | None


def invitation_for(stack: Stack, email: str, inviter: str | None) -> str:
    """Returns the message that creates the reader, once it is clear that it would."""
    message = with_inviter({"email": email, "correlation_id": "readers-check"}, inviter)
    if isinstance(request := validate(message, stack.settings), Refusal):
        raise Stop(f"Nobody was invited: {request.as_outcome().detail}.")
    if stack.api.accounts(email):
        raise Stop(f"{email} is a reader already, so there is nothing to measure. Use another address.")
    return json.dumps(message)


def invite(stack: Stack, email: str, body: str, user: Observer) -> Lag:
    clock = stack.clock
    sent = stack.sqs.send_message(QueueUrl=stack.settings.queue_url, MessageBody=body)
    user.notice("Waiting for the function to create the reader...")
    created_after = _await_creation(stack, email, sent["MessageId"])
    user.notice("Waiting for Document360 to list the reader...")
    missing_at, gap = created_after, FIRST_GAP
    while (asked_at := clock.now()) < created_after + max(60, 3 * stack.settings.settle_seconds):
        if stack.api.accounts(email):
            return Lag(missing_at - created_after, clock.now() - created_after)
        missing_at, gap = asked_at, min(LONGEST_GAP, gap * 1.2)
        clock.sleep(gap)
    return Lag(missing_at - created_after, None)


def _await_creation(stack: Stack, email: str, message_id: str) -> float:
    """Returns a time just before the create was recorded, by this machine's clock."""
    started = previous = stack.clock.now()
    while (now := stack.clock.now()) < started + WAIT_FOR_OUTCOME:
        ending = ending_of(stack.ledger.read(email), message_id)
        if ending and ending.outcome == Success.CREATED:
            return previous
        if ending and ending.has_succeeded:
            raise Stop(
                f"The outcome was {ending.outcome}, so there is nothing to measure. Use another address."
            )
        if ending:
            raise Stop(f"The message ended as {ending.outcome}. See `readers status {email}`.")
        previous = now
        stack.clock.sleep(0.2)
    raise Stop(
        f"The message is still waiting, and the reader may yet be invited. See `readers status {email}`."
    )
