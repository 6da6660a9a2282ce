"""`readers status`: the stack as a whole, or one person."""

import time
from typing import Annotated

from typer import Argument

from reader_onboarding.aws.health import Health
from reader_onboarding.aws.ledger import Record
from reader_onboarding.aws.pacing import Pacer, interval
from reader_onboarding.aws.stack import DEFAULT_NAME, Stack
from reader_onboarding.cli.dlq import held
from reader_onboarding.cli.errors import Stop
from reader_onboarding.cli.options import AsJson, Profile, Region, StackName, find_stack
from reader_onboarding.cli.terminal import counted, duration, say, say_json
from reader_onboarding.clock import Clock, timestamp
from reader_onboarding.messages.models import identity
from reader_onboarding.outcomes import Cause
from reader_onboarding.settings import Settings

_MEANING: dict[str, str] = {
    Cause.QUOTA: "the token's quota is used up for the moment",
    Cause.TOKEN_REFUSED: "the API token is missing or refused; store one with `readers token`",
    Cause.API_UNAVAILABLE: "Document360 is down or the base URL is wrong; `readers check` tells which",
    Cause.INVITER_UNKNOWN: "the default inviter is not a team member; restore them, or deploy with another",
    Cause.BUS_REFUSING: "EventBridge refuses the outcome events; the function's log has the error code",
    Cause.READER_FAILING: "a call for this reader failed, and will be tried again",
    Cause.SETTLING: "Document360 may not show the last change yet",
    Cause.NAME_LOOKUP: "a group or team member was not found, and will be looked up once more",
    Cause.OUT_OF_TIME: "the function ran out of time, and will take it up again",
    Cause.INTERNAL_ERROR: "a call to AWS failed; see the function's log",
}


def seconds_for(messages: int, settings: Settings) -> float:
    """An estimate for new readers in a project of a few thousand."""
    calls = 1.02 if settings.directory_cache_seconds else 2
    return messages * calls * interval(settings.requests_per_minute)


def status(
    email: Annotated[str | None, Argument(help="Show what happened to this person.")] = None,
    as_json: AsJson = False,
    stack_name: StackName = DEFAULT_NAME,
    region: Region = None,
    profile: Profile = None,
) -> None:
    """Show the backlog, the dead letters and any pause, or one person's history."""
    stack = find_stack(stack_name, region, profile)
    if email is None:
        _show_stack(stack, as_json)
    else:
        _show_person(stack, email, as_json)


def _show_stack(stack: Stack, as_json: bool) -> None:
    backlog, dead = stack.depth(), stack.depth(dead=True).total
    schedule = Pacer(stack.table, Clock(), stack.settings.requests_per_minute).read()
    paused = schedule.cause if schedule.on_hold or schedule.paused_until > time.time() else None
    health = Health(stack.table, Clock())
    health.refresh()
    paused = next((hold.cause for hold in health.holds.values()), paused)
    seconds = round(seconds_for(backlog.total, stack.settings))
    if as_json:
        counts = {"backlog": backlog.total, "ready": backlog.ready, "dead_letters": dead}
        say_json(counts | {"expected_seconds": seconds, "paused": bool(paused), "pause_cause": paused})
        return
    details = f" ({backlog.held:,} in work or put off), {duration(seconds)} of work" if backlog.total else ""
    say(f"Backlog:       {counted(backlog.total, 'message')}{details}")
    say(f"Dead letters:  {dead:,}" + (" (see `readers dlq list`)" if dead else ""))
    say(f"Work:          paused, as {_MEANING[paused]}" if paused else "Work:          not paused")
    if health.holds:
        say(f"               On hold: {', '.join(health.holds)}.")
        say("               The next message to come back tests this again, within 15 minutes.")


def _show_person(stack: Stack, email: str, as_json: bool) -> None:
    record = stack.ledger.read(email)
    with held(stack) as letters:
        failures = [each.failure for each in letters if identity(each.email or "") == identity(email)]
    state = _state(record) or (failures[-1]["reason"] if failures else "unknown")
    history = [
        {
            "at": timestamp(each.at),
            "outcome": each.outcome,
            "reader_id": each.reader_id,
            "message_id": each.message_id,
        }
        for each in record.receipts
    ]
    waiting_for = record.latest if state == "waiting" else None
    if as_json:
        summary = {
            "email": email,
            "state": state,
            "cause": waiting_for,
            "write_in_doubt": bool(record.doubts),
        }
        say_json(summary | {"history": history, "dead_letters": failures})
    elif state != "unknown":
        say(f"{email}: {state}" + (f", as {_MEANING[waiting_for]}" if waiting_for else ""))
        if record.doubts:
            say("  A call may have gone through. The next attempt looks before it acts.")
        for entry in history:
            say(f"  {entry['at']}  {entry['outcome']}  reader {entry['reader_id']}")
        for failure in failures:
            say(f"  {failure['failed_at']}  dead letter {failure['message_id']}")
            say(f"    {failure['reason']}: {failure['detail']}")
    if state == "unknown":
        raise Stop(
            f"Nothing is known of {email} from the last 30 days. A message may still be in the backlog."
        )


def _state(record: Record) -> str:
    if record.holder:
        return "in_progress" if time.time() < record.lease_until else "interrupted"
    return "waiting" if record.latest in _MEANING else record.latest
