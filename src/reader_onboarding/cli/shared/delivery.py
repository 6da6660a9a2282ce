"""What a command does with its rows: check them, ask, then queue them."""

from dataclasses import asdict, dataclass, replace

from reader_onboarding.cli import terminal
from reader_onboarding.cli.shared.comebacks import without_the_removed
from reader_onboarding.cli.shared.consequences import after_an_interruption, consequences
from reader_onboarding.cli.shared.preview import tell_unknown
from reader_onboarding.cli.shared.reading import tell_findings, tell_warnings
from reader_onboarding.cli.shared.results import show_results, totals_of, wait_for
from reader_onboarding.cli.shared.summary import tell_summary
from reader_onboarding.cli.shared.undo import Undo
from reader_onboarding.cli.shared.warnings import tell_losses
from reader_onboarding.cli.terminal import confirm, notice, say, say_json
from reader_onboarding.clock import DAY
from reader_onboarding.errors import Exit, Stop
from reader_onboarding.messages.models import Action
from reader_onboarding.operations.estimates import CALLS_A_REMOVAL, Work
from reader_onboarding.operations.observer import Notes
from reader_onboarding.operations.overview import stopped_trigger
from reader_onboarding.operations.preview import unknown_titles, with_a_forbidden_group
from reader_onboarding.operations.queueing import Destination, Report
from reader_onboarding.operations.report import NOT_SENT, RowResult, not_sent
from reader_onboarding.operations.rows import Finding, Rows
from reader_onboarding.operations.stack import Stack
from reader_onboarding.phrases import counted, duration

# SQS deletes a message after 14 days. Half of that is kept for outages and a slower pace.
LONGEST_BACKFILL = 7 * DAY


@dataclass(frozen=True)
class Choices:
    skip_invalid: bool
    yes: bool
    as_json: bool
    wait: bool
    # None if there is another way to undo it.
    undo: Undo | None = None


def deliver(stack: Stack | None, rows: Rows, choices: Choices, restored: Report | None = None) -> None:
    """Checks, asks and queues. Without a stack, it prints the messages instead.

    `restored` is what a restore has found so far.
    """
    report = replace(restored or Report(), invalid=len(rows.invalid), problems=rows.problems)
    report.warnings += rows.open_questions
    prints_report = choices.as_json
    try:
        require_valid(rows, choices.skip_invalid)
        tell_findings(rows, rows.open_questions)
        tell_summary(rows)
        report.warnings += tell_warnings(rows.warnings)
        if stack is None:
            prints_report = False
            for message in rows.ready:
                print(message.body)
            notice(f"{counted(len(rows.ready), 'message')} checked, none sent.")
            return
        if restored is None:
            rows = without_the_removed(stack, rows, report)
        left_out = len(report.not_sent)
        if rows.ready:
            _send(stack, rows, report, choices)
        if left_out:
            raise Stop(f"{counted(left_out, 'row')} left out. The lines above say why.", Exit.PARTIAL)
    finally:
        if prints_report:
            say_json(asdict(report))


def _send(stack: Stack, rows: Rows, report: Report, choices: Choices) -> None:
    destination = Destination.of(stack, terminal, bulk=rows.source is not None)
    duration_in_words = estimate(destination, rows)
    doomed, in_question = _check_titles(stack, rows, report)
    # Most senders may not look at the function, and need not hear so each time.
    if warning := stopped_trigger(stack, destination.name, Notes()):
        report.warnings += tell_warnings([warning])
    outlook = tell_losses(stack, rows, report, in_question)
    doomed |= outlook.failing_lines
    failure = f"{counted(len(doomed), 'message')} will end in the dead-letter queue."
    if doomed:
        notice(f"Warning: {failure}")
    conditional_deletions = sum(each.deletes_if_no_access for each in rows.ready)
    effects = consequences(rows.actions, conditional_deletions)
    question = f'Send {counted(len(rows.ready), _noun(rows))} to "{stack.name}"?'
    confirm(f"{question} {effects} {duration_in_words}", yes=choices.yes)
    if outlook.takes_access and choices.undo:
        # If nobody is deleted, the undo invites nobody, and so need not ask how they sign in.
        may_delete = rows.actions[Action.REMOVE] or conditional_deletions
        undo = replace(choices.undo, sso=None if may_delete else False)
        report.undo = undo.command(stack, since=destination.now())
        _tell_how_to_undo(undo, report.undo, destination)
    queue_and_wait(destination, rows, report, choices)
    if doomed and not choices.wait:
        raise Stop(failure, Exit.PARTIAL)


def _tell_how_to_undo(undo: Undo, command: str, destination: Destination) -> None:
    opening = "To undo this, with the same input" if undo.file == "-" else "To undo this"
    if destination.bulk:
        notice(f"{opening}, drop the messages that still wait, and give back what the others took:")
        notice(f"  {destination.stack.command('cancel')}", wrap=False)
    else:
        notice(f"{opening}:")
    notice(f"  {command}", wrap=False)
    if not (undo.invited_by or destination.stack.settings.default_invited_by):
        notice("Add --invited-by MEMBER to that, as the stack has no default inviter.")


def queue_and_wait(destination: Destination, rows: Rows, report: Report, choices: Choices) -> None:
    """Stops with exit code 4 unless all were queued and, with --wait, succeeded."""
    _queue(destination, rows, report)
    queued = f"Queued {counted(report.sent, _noun(rows))}."
    if choices.wait:
        notice(f"{queued} Ctrl-C ends only the waiting.")
        _wait(destination, rows, report, as_json=choices.as_json)
    elif not choices.as_json:
        say(f"{queued} Follow them with `readers status`.")
    if report.sent < len(rows.ready):
        missing = counted(len(rows.ready) - report.sent, "message")
        raise Stop(f"{missing} could not be sent. Running the same file again is safe.", Exit.PARTIAL)
    if report.failed:
        raise Stop(f"{counted(len(report.failed), 'row')} did not go through.", Exit.PARTIAL)


def _wait(destination: Destination, rows: Rows, report: Report, *, as_json: bool) -> None:
    results = wait_for(destination) + [not_sent(each) for each in rows.invalid]
    results += [RowResult(each.line, None, NOT_SENT, detail=each.problem) for each in report.not_restored]
    report.totals = totals_of(results, rows)
    report.failed = sorted((each for each in results if not each.has_worked), key=lambda each: each.line)
    if not as_json:
        show_results(report.failed, report.totals)


def require_valid(rows: Rows, skip_invalid: bool) -> None:
    tell_findings(rows, rows.problems)
    invalid = counted(len(rows.invalid), "invalid row")
    if rows.invalid and not (skip_invalid and rows.ready):
        advice = " Mend them, or pass --skip-invalid to send the rest." if rows.ready else ""
        raise Stop(f"Nothing was sent: {invalid}.{advice}")
    if rows.invalid:
        notice(f"Skipping {invalid}.")


def estimate(destination: Destination, rows: Rows) -> str:
    """Returns how long the rows will take, as a sentence. Stops if they might outlast the queue."""
    waiting = destination.waiting
    removals = sum(not each.action.onboards for each in rows.ready)
    work = Work(creates=len(rows.ready) - removals + waiting, other_calls=CALLS_A_REMOVAL * removals)
    seconds = work.seconds(destination.stack.settings)
    behind = f", behind {counted(waiting, 'message')} already waiting" if waiting else ""
    sentence = f"This takes {duration(seconds)}{behind}."
    if seconds > LONGEST_BACKFILL:
        raise Stop(
            f"{sentence} SQS could drop the last ones before their turn. Send a week's worth at a time."
        )
    return sentence


def _check_titles(stack: Stack, rows: Rows, report: Report) -> tuple[set[int], set[int]]:
    """Names the unknown and the forbidden groups, and returns the lines that have each kind."""
    try:
        unknown, forbidden = unknown_titles(stack, rows), with_a_forbidden_group(stack, rows)
    except Stop as stop:
        notice(f"Left out: the check of group titles. {stop}")
        return set(), set()
    tell_unknown(rows, unknown)
    report.warnings += [Finding(line, None, each.problem) for each in unknown for line in each.lines]
    return {line for each in unknown for line in each.lines}, forbidden


def _queue(destination: Destination, rows: Rows, report: Report) -> None:
    told = len(report.not_sent)
    try:
        destination.queue(rows.ready, report)
    except KeyboardInterrupt:
        queued = f"{report.sent:,} of {counted(len(rows.ready), 'message')} were queued, and perhaps ten more"
        way_out = (
            f"`{destination.stack.command('cancel')}` drops the ones that still wait"
            if destination.bulk
            else "They cannot be cancelled"
        )
        raise Stop(
            f"Interrupted: {queued}. {after_an_interruption(rows.actions)} {way_out}.", Exit.INTERRUPTED
        ) from None
    tell_findings(rows, report.not_sent[told:])


def _noun(rows: Rows) -> str:
    return "reader" if all(action.onboards for action in rows.actions) else "message"
