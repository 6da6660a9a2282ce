"""`readers sync`: make the managed groups as a file says, or refuse the whole plan."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from typing import Annotated

from typer import Option

from reader_onboarding.cli import options, terminal
from reader_onboarding.cli.options import find_stack, require_yes_for_stdin
from reader_onboarding.cli.shared import reading
from reader_onboarding.cli.shared.delivery import Choices, estimate, queue_and_wait, require_valid
from reader_onboarding.cli.sync_plan import (
    question_about,
    read_limit,
    refusals_of,
    require_all_synced,
    show_plan,
    tell_reading,
    totals_of_plan,
)
from reader_onboarding.cli.terminal import confirm, notice, say, say_json
from reader_onboarding.clock import exact_timestamp, timestamp
from reader_onboarding.errors import Exit, Stop, Stops
from reader_onboarding.files.actions import as_synced
from reader_onboarding.files.census import Census
from reader_onboarding.files.disagreements import warnings_of
from reader_onboarding.files.reading import read_file, source_name
from reader_onboarding.operations.access_review import ids_of
from reader_onboarding.operations.api_stops import reading_document360
from reader_onboarding.operations.observer import Notes, if_allowed
from reader_onboarding.operations.overview import stopped_trigger
from reader_onboarding.operations.queueing import Destination, Report
from reader_onboarding.operations.stack import DEFAULT_NAME, Stack
from reader_onboarding.operations.sync.file_time import FileTime
from reader_onboarding.operations.sync.plan import SyncOptions, SyncPlan
from reader_onboarding.operations.sync.planner import plan_sync
from reader_onboarding.phrases import counted

# A record lasts 30 days, which leaves nine for nights that are missed or find the cap half full.
LATEST_DELETION = 21
_OLD_DELETE = (
    "The stack is older than 1.4, so --delete also deletes someone who gets other access before their turn."
    " For a week afterwards, a file needs --as-of to bring them back. Upgrade the stack."
)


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
        bool, Option("--delete", help="At once, delete a missing reader who has no other access.")
    ] = False,
    delete_after: Annotated[
        int | None,
        Option(metavar="DAYS", help="Delete such a reader later, if they are still missing. From 1 to 21."),
    ] = None,
    max_age: Annotated[
        float | None,
        Option(metavar="DAYS", help="Stop if the file has not changed for longer, or --as-of is older."),
    ] = None,
    max_losses: Annotated[
        str | None,
        Option(metavar="N|N%", help="How many may lose access. Default: 10% of the members, and at least 5."),
    ] = None,
    as_of: Annotated[
        str | None,
        Option(
            metavar="TIME",
            help="When the data was exported, or now. Default: 24 hours before the file was first seen.",
        ),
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
    maps: reading.Maps = None,
    yes: options.Yes = False,
    as_json: options.AsJson = False,
    stack_name: options.StackName = DEFAULT_NAME,
    region: options.Region = None,
    profile: options.Profile = None,
    strict: Annotated[
        bool, Option("--strict", help="Do the same, and then exit with 4 if there was a warning.")
    ] = False,
) -> None:
    """Make the managed groups hold exactly the people of a file. Sends only the differences."""
    managed = tuple(dict.fromkeys(each.strip() for each in [*(group or ()), *(manage or ())]))
    if not managed or "" in managed:
        raise Stop("Name the groups that the file is in charge of, with --group or --manage.", Exit.USAGE)
    if delete_after is not None and not 1 <= delete_after <= LATEST_DELETION:
        raise Stop(f"--delete-after must be from 1 to {LATEST_DELETION} days.", Exit.USAGE)
    if max_age is not None and not 0 < max_age < math.inf:
        raise Stop("--max-age must be a number of days above 0.", Exit.USAGE)
    limit = read_limit(max_losses)
    options.refuse_both("--delete", delete, "--delete-after", delete_after)
    options.require_one_mode(dry_run=False, preview=preview, wait=wait)
    require_yes_for_stdin(file, yes or preview)
    how = reading.read_options(
        encoding=encoding,
        sheet=sheet,
        ignore_column=ignore_column,
        column=column,
        where=where,
        header_line=header_line,
        visible_rows=visible_rows,
        maps=maps,
    )
    stack = find_stack(stack_name, region, profile)
    stack.require_release("1.2", "sync readers")
    if delete_after:
        stack.require_release("1.4", "take --delete-after")
    stack.wait_out_429s()
    started_at = stack.clock.now()
    given_time = None if as_of is None else reading.past_time("--as-of", as_of, stack.clock).timestamp()
    with reading_document360(stack):
        managed_ids = ids_of(stack, managed, "--group or --manage")
        # A cell may have a group's title where the option has its ID, or the other way round.
        named_groups = (*managed, *managed_ids, *map(stack.names.title_of, managed_ids))

    # How the file was read is told after the plan, and not at all on a quiet night.
    notes = Notes()
    census = Census(force)
    how = replace(how, groups=tuple(group or ()), sso=sso, census=census, notice=notes.append)
    how = replace(how, named_groups=named_groups, today=stack.clock.today())
    with _telling_before_a_stop(notes):
        rows = reading.read_rows(
            source_name(file), as_synced(read_file(file, how), managed), stack, invited_by
        )
        if not (skip_invalid and rows.ready):
            require_valid(rows, skip_invalid)
        time = FileTime.of(census.digest, given_time, stack.syncs.last_of(managed_ids), started_at)
        if max_age:
            time.require_younger_than(max_age, rows.source)
        sync_options = SyncOptions(managed, managed_ids, time, delete, delete_after, how.maps)
        destination = None if preview else Destination.of(stack, terminal, bulk=True)
        warnings = [
            *how.warnings,
            *warnings_of(census, how.today),
            *_warnings(stack, destination, sync_options, notes),
        ]
        plan, messages, about_people = plan_sync(stack, rows, census, sync_options, terminal)
        warnings += about_people

    if not as_json:
        show_plan(plan, stack, say, in_full=preview)
    elif not (yes or preview):
        show_plan(plan, stack, notice, in_full=False)
    if preview or plan.changes or plan.left_alone or plan.failing or rows.invalid:
        tell_reading(notes, rows, plan, sync_options)
    report = Report(invalid=len(rows.invalid), problems=rows.problems)
    report.warnings += reading.tell_warnings(warnings)
    if preview:
        for each in census.later_stops:
            notice(f"Later:         {each}")
    refusals = refusals_of(plan, limit, rows, stack)
    try:
        if refusals:
            raise Stops(refusals)
        if destination:
            if messages.ready:
                confirm(f"{question_about(plan, messages, stack)} {estimate(destination, messages)}", yes=yes)
            stack.syncs.remember(managed_ids, time.to_remember(sync_options.label))
            if messages.ready:
                queue_and_wait(destination, messages, report, Choices(skip_invalid, yes, as_json, wait))
    finally:
        if as_json:
            limits = {"max_losses": limit.among(plan.members), "refused": refusals}
            say_json(asdict(report) | {"plan": _as_json(plan, sync_options, census) | limits})
    require_all_synced(plan, rows, time, warnings if strict else [])


@contextmanager
def _telling_before_a_stop(notes: list[str]) -> Iterator[None]:
    try:
        yield
    except Stop:
        for note in notes:
            notice(note)
        raise


def _warnings(
    stack: Stack, destination: Destination | None, sync_options: SyncOptions, notes: Notes
) -> Iterator[str]:
    """A preview has no destination, and needs no permission on the queues."""
    if sync_options.deletes_at_once and not stack.has_release("1.4"):
        yield _OLD_DELETE
    waiting = 0
    if not destination or destination.bulk:
        with if_allowed("whether BulkQueue has messages", "sqs:GetQueueAttributes on it", notes):
            waiting = _still_waiting(stack)
    if waiting:
        yield (
            f"BulkQueue still has {counted(waiting, 'message')}, so this plan may be out of date."
            " Those messages will still be carried out. If they come from a wrong file, drop them with"
            f" `{stack.command('cancel')}`, and then run this again."
        )
    if warning := stopped_trigger(stack, destination.name if destination else "BulkQueue", notes):
        yield warning


def _still_waiting(stack: Stack) -> int:
    """Counts BulkQueue's messages. SQS's count lags, so it may at first include those of the last sync."""
    if not stack.depth(bulk=True).total:
        return 0
    with terminal.progress("Waiting for BulkQueue"):
        stack.clock.sleep(stack.settings.settle_seconds)
    return stack.depth(bulk=True).total


def _as_json(plan: SyncPlan, sync_options: SyncOptions, census: Census) -> dict[str, object]:
    facts = {
        "as_of": exact_timestamp(sync_options.time.at),
        "unchanged_since": timestamp(sync_options.time.unchanged_since),
        "managed_groups": sync_options.managed_groups,
        "left_out": [asdict(each) for each in census.left_out],
        "later_stops": census.later_stops,
        "totals": totals_of_plan(plan),
    }
    return facts | asdict(plan)
