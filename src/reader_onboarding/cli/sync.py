"""`readers sync`: make the managed groups as a file says, or refuse the whole plan."""

from dataclasses import asdict, replace
from datetime import UTC, datetime, timedelta
from typing import Annotated

from typer import Option

from reader_onboarding.cli import options, terminal
from reader_onboarding.cli.options import find_stack, require_yes_for_stdin
from reader_onboarding.cli.shared import reading
from reader_onboarding.cli.shared.consequences import consequences
from reader_onboarding.cli.shared.delivery import Choices, estimate, queue_and_wait, require_valid
from reader_onboarding.cli.sync_plan import read_limit, refusals_of, show_plan, tell_reading, totals_of_plan
from reader_onboarding.cli.terminal import confirm, notice, say, say_json
from reader_onboarding.errors import Exit, Stop, Stops
from reader_onboarding.files.actions import as_synced
from reader_onboarding.files.census import Census
from reader_onboarding.files.formats import read_file, source_name
from reader_onboarding.operations.queueing import Destination, Report
from reader_onboarding.operations.rows import Finding
from reader_onboarding.operations.stack import DEFAULT_NAME, Stack
from reader_onboarding.operations.syncing import NO_LINE, Charge, plan_sync
from reader_onboarding.phrases import counted, people

# An export is older than its file, and one that was copied again has a new date.
USUAL_AGE = timedelta(hours=24)


def sync(
    file: reading.File,
    group: Annotated[
        list[str] | None, Option(help="A managed group that everyone in the file gets. Repeatable.")
    ] = None,
    manage: Annotated[
        list[str] | None,
        Option(metavar="GROUP", help="A managed group, for those whose rows name it. Repeatable."),
    ] = None,
    delete: Annotated[
        bool, Option("--delete", help="Delete a missing reader who has no other access.")
    ] = False,
    max_losses: Annotated[
        str | None,
        Option(metavar="N|N%", help="How many may lose access. Default: 10% of the members, and at least 5."),
    ] = None,
    as_of: Annotated[
        str | None, Option(metavar="TIME", help="When the data was exported, or now. Default: 24 hours ago.")
    ] = None,
    sso: reading.Sso = False,
    invited_by: options.InvitedBy = None,
    preview: options.Preview = False,
    wait: options.Wait = False,
    skip_invalid: options.SkipInvalid = False,
    force: reading.ForceWhole = False,
    encoding: reading.Encoding = None,
    sheet: reading.Sheet = None,
    ignore_column: reading.IgnoreColumn = None,
    column: reading.Columns = None,
    where: reading.Where = None,
    header_line: reading.HeaderLines = None,
    visible_rows: reading.VisibleRows = False,
    yes: options.Yes = False,
    as_json: options.AsJson = False,
    stack_name: options.StackName = DEFAULT_NAME,
    region: options.Region = None,
    profile: options.Profile = None,
) -> None:
    """Make the managed groups hold exactly the people of a file. Sends only the differences."""
    managed = tuple(dict.fromkeys(each.strip() for each in [*(group or ()), *(manage or ())]))
    if not managed or "" in managed:
        raise Stop("Name the groups that the file is in charge of, with --group or --manage.", Exit.USAGE)
    limit = read_limit(max_losses)
    options.require_one_mode(dry_run=False, preview=preview, wait=wait)
    require_yes_for_stdin(file, yes or preview)
    how = reading.read_options(encoding, sheet, ignore_column, column, where, header_line, visible_rows)
    stack = find_stack(stack_name, region, profile)
    stack.require_release("1.2", "sync readers")
    charge = Charge(managed, delete, _time_of_the_file(as_of, stack))

    # How the file was read is told only if there is more to tell, so that a quiet night is one line.
    notes: list[str] = []
    census = Census(force)
    how = replace(how, groups=tuple(group or ()), sso=sso, census=census, notice=notes.append)
    try:
        entries = as_synced(read_file(file, how), managed, charge.as_of.isoformat())
        rows = reading.read_rows(source_name(file), entries, stack, invited_by)
        require_valid(rows, skip_invalid)
        destination = Destination.of(stack, terminal, bulk=True)
        plan, messages = plan_sync(stack, rows, census, charge, terminal)
    except Stop:
        for note in notes:
            notice(note)
        raise

    is_quiet = not (preview or plan.changes or plan.left_alone or plan.failing or rows.invalid)
    if not is_quiet:
        tell_reading(notes, rows, plan, charge)
    report = Report(invalid=len(rows.invalid), problems=rows.problems)
    _warn_of_a_backlog(destination, report)
    if not as_json:
        show_plan(plan, say)
    elif not (yes or preview):
        show_plan(plan, notice)
    refusals = refusals_of(plan, limit, rows, stack)
    try:
        if refusals:
            raise Stops(refusals)
        if messages.ready and not preview:
            question = f'Send {counted(len(messages.ready), "message")} to "{stack.name}"?'
            confirm(f"{question} {consequences(messages.actions)} {estimate(destination, messages)}", yes=yes)
            queue_and_wait(destination, messages, report, Choices(skip_invalid, yes, as_json, wait))
    finally:
        if as_json:
            facts = {
                "as_of": charge.as_of.isoformat(),
                "managed_groups": managed,
                "max_losses": limit.among(plan.members),
                "left_out": [asdict(each) for each in census.left_out],
                "refused": refusals,
            }
            say_json(asdict(report) | {"plan": facts | asdict(plan) | {"totals": totals_of_plan(plan)}})
    if left := len(plan.failing) + len(rows.invalid):
        raise Stop(f"{people(left)} could not be synced. The lines above say why.", Exit.PARTIAL)


def _time_of_the_file(as_of: str | None, stack: Stack) -> datetime:
    if as_of is None:
        return datetime.fromtimestamp(stack.clock.now(), UTC) - USUAL_AGE
    return reading.past_time("--as-of", as_of, stack.clock)


def _warn_of_a_backlog(destination: Destination, report: Report) -> None:
    if destination.bulk and destination.waiting:
        waiting = counted(destination.waiting, "message")
        warning = f"BulkQueue still has {waiting}, so this plan may be out of date. Run it again afterwards."
        notice(f"Warning: {warning}")
        report.warnings.append(Finding(NO_LINE, None, warning))
