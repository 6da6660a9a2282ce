"""The steps of `readers sync` once its file is read: plan, show, refuse or send."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace

from reader_onboarding.cli import terminal
from reader_onboarding.cli.shared import reading
from reader_onboarding.cli.shared.delivery import Choices, estimate, queue_and_wait
from reader_onboarding.cli.sync_limits import Limits
from reader_onboarding.cli.sync_plan import question_about, show_plan, tell_reading, totals_of_plan
from reader_onboarding.cli.terminal import confirm, notice, say, say_json
from reader_onboarding.clock import exact_timestamp, timestamp
from reader_onboarding.errors import Stop, Stops
from reader_onboarding.files.judging.census import Census
from reader_onboarding.operations.observer import Notes, if_allowed
from reader_onboarding.operations.overview import stopped_trigger
from reader_onboarding.operations.queueing import Destination, Report
from reader_onboarding.operations.rows import Rows
from reader_onboarding.operations.stack import Stack
from reader_onboarding.operations.sync.plan import SyncOptions, SyncPlan
from reader_onboarding.operations.sync.planner import Planned, plan_sync
from reader_onboarding.phrases import counted


@dataclass(frozen=True)
class Night:
    """One run: what its file says, and what the user has asked for."""

    stack: Stack
    rows: Rows
    census: Census
    # How the file was read. That is told after the plan, and not at all on a quiet night.
    notes: Notes
    # Every step adds its warnings here. These are all that is printed as one, and all that --strict counts.
    warnings: list[str]
    options: SyncOptions
    limits: Limits
    choices: Choices


def preview(night: Night) -> Planned:
    """Needs no permission on the queues."""
    planned = _plan(night)
    if not night.choices.as_json:
        show_plan(planned.plan, night.stack, say, in_full=True)
    tell_reading(night.notes, night.rows, planned.plan, night.options)
    report = _report_with_warnings(night)
    for each in night.census.later_stops:
        notice(f"Later:         {each}")
    refusals = list(night.limits.refusals(planned.plan, night.rows.source, night.stack))
    _print_json(night, planned.plan, report, refusals)
    if refusals:
        raise Stops(refusals)
    return planned


def carry_out(night: Night) -> Planned:
    destination = Destination.of(night.stack, terminal, bulk=True)
    planned = _plan(night)
    _show(night, planned.plan)
    report = _report_with_warnings(night)
    refusals = list(night.limits.refusals(planned.plan, night.rows.source, night.stack))
    try:
        if refusals:
            raise Stops(refusals)
        _send(night, planned, destination, report)
    finally:
        _print_json(night, planned.plan, report, refusals)
    return planned


@contextmanager
def telling_before_a_stop(notes: list[str]) -> Iterator[None]:
    try:
        yield
    except Stop:
        for note in notes:
            notice(note)
        raise


def _plan(night: Night) -> Planned:
    with telling_before_a_stop(night.notes):
        night.warnings.extend(_warnings_about_the_stack(night))
        return plan_sync(night.stack, night.rows, night.census, night.options, night.warnings, terminal)


def _warnings_about_the_stack(night: Night) -> Iterator[str]:
    stack = night.stack
    waiting = 0
    with if_allowed("whether BulkQueue has messages", "sqs:GetQueueAttributes on it", night.notes):
        waiting = _still_waiting(stack)
    if waiting:
        yield (
            f"BulkQueue still has {counted(waiting, 'message')}, so this plan may be out of date."
            " Those messages will still be carried out. If they come from a wrong file, drop them with"
            f" `{stack.command('cancel')}`, and then run this again."
        )
    if warning := stopped_trigger(stack, "BulkQueue", night.notes):
        yield warning


def _still_waiting(stack: Stack) -> int:
    """Counts BulkQueue's messages. SQS's count lags, so it may at first include those of the last sync."""
    if not stack.depth(bulk=True).total:
        return 0
    with terminal.progress("Waiting for BulkQueue"):
        stack.clock.sleep(stack.settings.settle_seconds)
    return stack.depth(bulk=True).total


def _show(night: Night, plan: SyncPlan) -> None:
    if not night.choices.as_json:
        show_plan(plan, night.stack, say, in_full=False)
    elif not night.choices.yes:
        show_plan(plan, night.stack, notice, in_full=False)
    if plan.changes or plan.left_alone or plan.failing or night.rows.invalid:
        tell_reading(night.notes, night.rows, plan, night.options)


def _report_with_warnings(night: Night) -> Report:
    warnings = reading.tell_warnings(night.warnings)
    return Report(invalid=len(night.rows.invalid), problems=night.rows.problems, warnings=warnings)


def _send(night: Night, planned: Planned, destination: Destination, report: Report) -> None:
    stack, options, messages = night.stack, night.options, planned.messages
    if messages.ready:
        question = question_about(planned.plan, messages, stack)
        confirm(f"{question} {estimate(destination, messages)}", yes=night.choices.yes)
    # The next run compares this with the ledger's times.
    memory = replace(planned.memory, looked_at=planned.memory.looked_at + destination.clock_is_behind_by)
    stack.syncs.remember(options.managed_ids, options.time.to_remember(options.label), memory)
    if messages.ready:
        queue_and_wait(destination, messages, report, night.choices)


def _print_json(night: Night, plan: SyncPlan, report: Report, refusals: list[str]) -> None:
    if not night.choices.as_json:
        return
    time = night.options.time
    facts = {
        "as_of": exact_timestamp(time.at),
        "unchanged_since": timestamp(time.unchanged_since),
        "managed_groups": night.options.managed_groups,
        "left_out": [asdict(each) for each in night.census.left_out],
        "later_stops": night.census.later_stops,
        "totals": totals_of_plan(plan),
    }
    limits = {
        "max_losses": night.limits.most_losses(plan),
        "max_gains": night.limits.most_gains(plan),
        "refused": refusals,
    }
    say_json(asdict(report) | {"plan": facts | asdict(plan) | limits})
