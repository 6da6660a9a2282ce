"""`readers sync`: make the managed groups as a file says, or refuse the whole plan."""

import math
from dataclasses import replace
from typing import Annotated

from typer import Option

from reader_onboarding.cli import options, sync_steps
from reader_onboarding.cli.options import find_stack, require_yes_for_stdin
from reader_onboarding.cli.shared import reading
from reader_onboarding.cli.shared.delivery import Choices, require_valid
from reader_onboarding.cli.sync_limits import Limit, Limits
from reader_onboarding.cli.sync_plan import require_all_synced
from reader_onboarding.errors import Exit, Stop
from reader_onboarding.files.judging.actions import as_synced
from reader_onboarding.files.judging.census import Census
from reader_onboarding.files.judging.spared import nightly_warnings
from reader_onboarding.files.options import option
from reader_onboarding.files.reading import read_file, source_name
from reader_onboarding.operations.access_review import ids_of
from reader_onboarding.operations.api_stops import reading_document360
from reader_onboarding.operations.observer import Notes
from reader_onboarding.operations.overview import stopped_since
from reader_onboarding.operations.stack import Stack
from reader_onboarding.operations.sync.comparison import id_of
from reader_onboarding.operations.sync.file_time import FileTime
from reader_onboarding.operations.sync.plan import SyncOptions

# A record lasts 30 days, which leaves nine for nights that are missed or find the cap half full.
LATEST_DELETION = 21


def sync(
    aws: options.AwsOptions,
    file_options: reading.FileOptions,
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
    max_gains: Annotated[
        str | None,
        Option(metavar="N|N%", help="How many may get access. Default: 25% of the members, and at least 20."),
    ] = None,
    as_of: Annotated[
        str | None, Option(metavar="TIME", help="When the data was exported, or now. Default: a day ago.")
    ] = None,
    sso: reading.Sso = False,
    invited_by: options.InvitedBy = None,
    preview: options.Preview = False,
    wait: options.Wait = False,
    skip_invalid: options.SkipInvalid = False,
    force: reading.ForceWhole = False,
    maps: reading.Maps = None,
    yes: options.Yes = False,
    as_json: options.AsJson = False,
    strict: Annotated[
        bool,
        Option("--strict/--no-strict", help="Whether a warning gives exit code 4. The work is done anyway."),
    ] = True,
    only_managed: Annotated[
        bool,
        Option("--only-managed/--any-group", help="Whether a row may give only a managed group, or any."),
    ] = True,
    # `CommandWithConfig` has already turned that file into the other arguments.
    config: Annotated[
        str | None, Option(metavar="FILE", help="A TOML file of these options, such as delete-after = 14.")
    ] = None,
) -> None:
    """Make the managed groups hold exactly the people of a file. Sends only the differences."""
    managed = _managed_groups([*(group or ()), *(manage or ())])
    _require_valid_days(delete_after, max_age)
    limits = Limits(Limit.read("--max-losses", max_losses), Limit.read("--max-gains", max_gains))
    options.refuse_both("--delete", delete, "--delete-after", delete_after)
    options.require_one_mode(dry_run=False, preview=preview, wait=wait)
    require_yes_for_stdin(file, yes or preview)
    how = file_options.checked(maps)
    stack = find_stack(aws)
    stack.wait_out_429s()
    started_at = stack.clock.now()
    given_time = None if as_of is None else reading.past_time("--as-of", as_of, stack.clock).timestamp()
    managed_ids, named_groups = _look_up(stack, managed)

    if only_managed:
        _require_managed_maps(stack, how.maps, managed_ids)
    how = replace(how, groups=tuple(group or ()), sso=sso, force=force, named_groups=named_groups)
    how = replace(how, today=stack.clock.today())
    notes, census = Notes(), Census()
    findings = read_file(file, how, census.judge)
    # If a sync that has run before stopped for a new column or value, its leavers would keep their access.
    unanswered: list[str] = []
    if findings.unanswered and not findings.ambiguities and stack.syncs.predecessor_of(managed_ids):
        unanswered, findings = findings.unanswered, replace(findings, unanswered=[])
    with sync_steps.telling_before_a_stop(notes):
        entries = as_synced(reading.entries_of(findings, notes.append), managed)
        rows = reading.read_rows(source_name(file), entries, stack, invited_by)
        if not (skip_invalid and rows.ready):
            require_valid(rows, skip_invalid)
        time = FileTime.of(findings.digest, given_time, stack.syncs.last_of(managed_ids), started_at)
        if max_age:
            time.require_younger_than(max_age, rows.source)
    warnings = [*unanswered, *nightly_warnings(census, how.today)]
    time = replace(time, stopped_since=stopped_since(stack, notes))

    sync_options = SyncOptions(
        managed, managed_ids, time, delete, delete_after, how.maps, only_managed, holds_back=bool(unanswered)
    )
    choices = Choices(skip_invalid, yes, as_json, wait)
    night = sync_steps.Night(stack, rows, census, notes, warnings, sync_options, limits, choices)
    planned = sync_steps.preview(night) if preview else sync_steps.carry_out(night)
    require_all_synced(planned.plan, rows, sync_options, night.warnings if strict else [])


def _managed_groups(names: list[str]) -> tuple[str, ...]:
    managed = tuple(dict.fromkeys(each.strip() for each in names))
    if not managed or "" in managed:
        raise Stop("Name the groups that the file is in charge of, with --group or --manage.", Exit.USAGE)
    return managed


def _require_valid_days(delete_after: int | None, max_age: float | None) -> None:
    if delete_after is not None and not 1 <= delete_after <= LATEST_DELETION:
        raise Stop(f"--delete-after must be from 1 to {LATEST_DELETION} days.", Exit.USAGE)
    if max_age is not None and not 0 < max_age < math.inf:
        raise Stop("--max-age must be a number of days above 0.", Exit.USAGE)


def _look_up(stack: Stack, managed: tuple[str, ...]) -> tuple[set[str], tuple[str, ...]]:
    """Returns the managed groups' IDs, and each way in which a cell may name one: by its title or its ID."""
    with reading_document360(stack):
        ids = ids_of(stack, managed, "--group or --manage")
        return ids, (*managed, *ids, *map(stack.names.title_of, ids))


def _require_managed_maps(stack: Stack, maps: tuple[tuple[str, str], ...], managed_ids: set[str]) -> None:
    """Stops for a group that the sync would give and never take."""
    with reading_document360(stack):
        others = [group for _, group in maps if group and id_of(group, stack.names) not in managed_ids]
    if others:
        ways = " ".join(option("manage", each) for each in dict.fromkeys(others))
        raise Stop(
            "A --map gives a group that this sync does not manage, so a leaver would keep it."
            f" If the file lists everyone who should have it, add {ways}. If not, leave that --map out.",
            Exit.USAGE,
        )
