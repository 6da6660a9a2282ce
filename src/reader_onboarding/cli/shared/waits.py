"""Why work waits, in words."""

from reader_onboarding.operations.overview import WORKING_TRIGGER, Hold, Overview
from reader_onboarding.outcomes import Cause, Need

MEANING: dict[str, str] = {
    Cause.QUOTA: "the token's quota is used up for the moment",
    Cause.PAUSED: "work is paused until `readers resume`",
    Cause.TOKEN_REFUSED: "the API token is missing or refused; store one with `readers token`",
    Cause.API_UNAVAILABLE: "Document360 is down or the base URL is wrong; `readers check` tells which",
    Cause.INVITER_UNKNOWN: "the default inviter is not a team member; restore them, or deploy with another",
    Cause.BUS_REFUSING: "EventBridge refuses the outcome events; the function's log has the error code",
    Cause.READER_FAILING: "a call for this reader failed, and will be tried again",
    Cause.SETTLING: "Document360 may not show the last change yet",
    Cause.CAP: "RemovalsPerDay is used up, and a place comes free within the hour",
    Cause.NAME_LOOKUP: "a group or team member was not found or not allowed, and will be looked up again",
    Cause.OUT_OF_TIME: "the function ran out of time, and will take it up again",
    Cause.CLAIMED: "another message for this person is being worked on",
    Cause.NEWER_RECORD: "a newer release wrote this person's record; upgrade the stack again",
    Cause.INTERNAL_ERROR: "a call to AWS failed; see the function's log",
}
_STOPPED = {
    Need.GET: "All messages wait, as GET calls fail",
    Need.POST: "New readers wait, as POST calls fail",
    Need.PUT: "Changes to groups wait, as PUT calls fail. Creates go on",
    Need.DELETE: "Removals wait, as DELETE calls fail. Creates go on",
    Need.INVITER: "Messages without an inviter of their own wait",
    Need.BUS: "All messages wait",
}


def obstacles(overview: Overview) -> list[str]:
    """Returns a line for each thing that stops work, and for what ends it."""
    lines = pause_and_holds(overview.paused_since, overview.holds)
    if overview.holds:
        when = "within 15 minutes" if overview.backlog else "when one arrives"
        lines.append(f"The next message tests this, {when}. If it succeeds, the hold ends.")
    for name, queue in overview.queues.items():
        if queue.trigger not in (None, *WORKING_TRIGGER):
            lines.append(f"Stopped for {name}: the function's SQS trigger is {str(queue.trigger).lower()}.")
    if overview.pause_cause is Cause.QUOTA:
        lines.append(f"Waiting: {MEANING[Cause.QUOTA]}.")
    return lines


def pause_and_holds(paused_since: str | None, holds: list[Hold]) -> list[str]:
    lines = []
    if paused_since:
        lines.append(f"Paused since {paused_since}. End the pause with `readers resume`.")
    for hold in holds:
        lines.append(f"On hold since {hold.since}. {_STOPPED[hold.need]}.")
        if hold.token_replaced:
            lines.append("A new token was stored since.")
            continue
        lines.append(f"Cause: {MEANING[hold.cause]}.")
        if hold.explanation:
            lines.append(f"Document360 said: {hold.explanation}")
    return lines
