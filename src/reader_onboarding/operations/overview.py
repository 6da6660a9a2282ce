"""The stack as a whole: its queues, and whatever stops work on them."""

import math
from dataclasses import dataclass

from reader_onboarding.aws.queues import LONGEST_SPARING_WAIT
from reader_onboarding.clock import timestamp
from reader_onboarding.operations.estimates import Work
from reader_onboarding.operations.observer import Listener, Observer, if_allowed
from reader_onboarding.operations.stack import Stack
from reader_onboarding.outcomes import Cause, Need
from reader_onboarding.rules.cap import CapUse
from reader_onboarding.state.health import Health
from reader_onboarding.state.pacing import Pacer

WORKING_TRIGGER = ("Enabled", "Updating")


@dataclass(frozen=True)
class QueueState:
    backlog: int
    ready: int
    # The state of the function's SQS trigger. None if it could not be read.
    trigger: str | None


@dataclass(frozen=True)
class Hold:
    need: Need
    cause: str
    since: str
    last_failure: str
    # A new token was stored after that failure, and no message has tried it yet.
    token_replaced: bool
    # What Document360 said, if anything.
    explanation: str | None = None


@dataclass(frozen=True)
class SyncState:
    managed_groups: str
    last_run: str
    as_of: str
    unchanged_since: str


@dataclass(frozen=True)
class Overview:
    backlog: int
    ready: int
    dead_letters: int
    expected_seconds: int
    # True for a hold too, and while Document360 asks for a wait.
    paused: bool
    pause_cause: str | None
    paused_since: str | None
    cancelled_before: str | None
    holds: list[Hold]
    queues: dict[str, QueueState]
    removals_per_day: int
    removals_in_24_hours: int
    plan_changes_in_24_hours: int
    syncs: list[SyncState]


def survey(stack: Stack, user: Observer) -> Overview:
    queues, brake = _queues(stack, user), stack.control.read()
    pacer = Pacer(stack.table, stack.clock, stack.settings.requests_per_minute)
    pacer.read()
    holds = holds_of(stack, user)
    causes: list[str] = []
    if brake.paused_at:
        causes.append(Cause.PAUSED)
    causes += [each.cause for each in holds]
    if pacer.throttled_for:
        causes.append(Cause.QUOTA)
    backlog = sum(each.backlog for each in queues.values())
    cap = stack.removals.read()
    return Overview(
        backlog=backlog,
        ready=sum(each.ready for each in queues.values()),
        dead_letters=stack.depth(dead=True).total,
        expected_seconds=round(Work(creates=backlog).seconds(stack.settings)),
        paused=bool(causes),
        pause_cause=next(iter(causes), None),
        paused_since=timestamp(brake.paused_at) if brake.paused_at else None,
        cancelled_before=timestamp(brake.cancelled_before) if brake.cancelled_before else None,
        holds=holds,
        queues=queues,
        removals_per_day=stack.settings.removals_per_day,
        removals_in_24_hours=cap.places_used(CapUse.REMOVAL),
        plan_changes_in_24_hours=cap.places_used(CapUse.PLAN_CHANGE),
        syncs=[
            SyncState(
                each.label, timestamp(each.ran_at), timestamp(each.file_time), timestamp(each.first_seen_at)
            )
            for each in stack.syncs.every()
        ],
    )


def stopped_trigger(stack: Stack, queue: str, user: Listener) -> str | None:
    """Returns a warning if the function takes no messages from that queue, "Queue" or "BulkQueue"."""
    state = None
    with if_allowed("whether the function's trigger is enabled", "lambda:ListEventSourceMappings", user):
        state = stack.triggers().get(queue)
    if state is None or state in WORKING_TRIGGER:
        return None
    problem = f"The function's trigger for {queue} is {state.lower()}, so messages wait."
    return f"{problem} Enable it in the Lambda console."


def stopped_since(stack: Stack, user: Listener) -> float:
    """Returns the start of the earliest pause or hold that messages may still wait for, or infinity."""
    brake, health = stack.control.read(), Health(stack.table, stack.clock)
    health.refresh()
    starts = [brake.paused_at or math.inf, *(each.since for each in health.holds.values())]
    began_at, ended_at = brake.last_pause
    if stack.clock.now() < ended_at + LONGEST_SPARING_WAIT:
        with if_allowed("whether messages wait since the last pause", "sqs:GetQueueAttributes", user):
            if stack.depth().total or stack.depth(bulk=True).total:
                starts.append(began_at)
    return min(starts)


def holds_of(stack: Stack, user: Observer | None) -> list[Hold]:
    """Returns the holds. Without a user to tell if that is denied, it does not ask if the token is new."""
    health = Health(stack.table, stack.clock)
    health.refresh()
    return [
        Hold(
            need,
            str(each.cause),
            since=timestamp(each.since),
            last_failure=timestamp(each.failed_at),
            token_replaced=_token_was_replaced(stack, str(each.cause), each.failed_at, user),
            explanation=each.explanation or None,
        )
        for need, each in health.holds.items()
    ]


def _token_was_replaced(stack: Stack, cause: str, failed_at: float, user: Observer | None) -> bool:
    if user and cause == Cause.TOKEN_REFUSED:
        with if_allowed("whether the token was replaced since", "secretsmanager:DescribeSecret", user):
            return stack.token_changed_at() > failed_at
    return False


def _queues(stack: Stack, user: Observer) -> dict[str, QueueState]:
    triggers: dict[str, str] = {}
    with if_allowed("whether the function's triggers are enabled", "lambda:ListEventSourceMappings", user):
        triggers = stack.triggers()
    depths = {"Queue": stack.depth(), "BulkQueue": stack.depth(bulk=True)}
    return {name: QueueState(each.total, each.ready, triggers.get(name)) for name, each in depths.items()}
