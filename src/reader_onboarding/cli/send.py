"""`readers send`: check everything, ask, then queue."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Annotated

from typer import Option

from reader_onboarding.cli import options, terminal
from reader_onboarding.cli.options import find_stack, require_yes_for_stdin
from reader_onboarding.cli.shared import reading
from reader_onboarding.cli.shared.delivery import Choices, deliver
from reader_onboarding.cli.shared.preview import show_preview
from reader_onboarding.cli.shared.undo import Undo
from reader_onboarding.cli.terminal import notice, tell_each
from reader_onboarding.errors import Exit, Stop
from reader_onboarding.files.judging.actions import as_sets
from reader_onboarding.files.judging.invitations import judge_invitations
from reader_onboarding.files.judging.removals import judge_restorations
from reader_onboarding.files.meaning.entries import Entry
from reader_onboarding.files.reading import read_file, source_name
from reader_onboarding.messages.headings import Path
from reader_onboarding.messages.models import why_it_is_no_name
from reader_onboarding.operations.queueing import Report
from reader_onboarding.operations.restoring import Restoration, restoration
from reader_onboarding.operations.stack import DEFAULT_NAME, Stack
from reader_onboarding.phrases import counted, people, some
from reader_onboarding.rules.past import KEPT_FOR

# For one reader, a problem names the option that gave the field.
_OPTIONS: dict[Path, str] = {
    ("email_id",): "--email",
    ("first_name",): "--first-name",
    ("last_name",): "--last-name",
    ("associated_reader_groups",): "--group",
    ("instead_of",): "--instead-of",
    ("invited_by",): "--invited-by",
}
_ONE = "One reader, in place of a file"


def send(
    file: reading.OptionalFile = None,
    email: Annotated[str | None, Option(rich_help_panel=_ONE)] = None,
    first_name: Annotated[str | None, Option(rich_help_panel=_ONE)] = None,
    last_name: Annotated[str | None, Option(rich_help_panel=_ONE)] = None,
    group: reading.Groups = None,
    sso: reading.Sso = False,
    invited_by: options.InvitedBy = None,
    dry_run: options.DryRun = False,
    skip_invalid: options.SkipInvalid = False,
    encoding: reading.Encoding = None,
    sheet: reading.Sheet = None,
    ignore_column: reading.IgnoreColumn = None,
    yes: options.Yes = False,
    as_json: options.AsJson = False,
    stack_name: options.StackName = DEFAULT_NAME,
    region: options.Region = None,
    profile: options.Profile = None,
    preview: options.Preview = False,
    column: reading.Columns = None,
    where: reading.Where = None,
    header_line: reading.HeaderLines = None,
    visible_rows: reading.VisibleRows = False,
    all_rows: reading.AllRows = False,
    allow_empty: reading.AllowEmpty = False,
    as_of: reading.AsOf = None,
    wait: options.Wait = False,
    as_set: reading.AsSet = False,
    instead_of: reading.InsteadOf = None,
    restore: Annotated[bool, Option("--restore", help="Give back what removals took.")] = False,
    since: Annotated[
        str | None, Option(metavar="TIME", help="With --restore: give back what people had at this time.")
    ] = None,
    maps: reading.Maps = None,
) -> None:
    """Queue the readers in a file, or one reader."""
    describes_one_reader = email is not None or first_name or last_name
    describes_a_file = file is not None or column or where or maps
    if (describes_one_reader and describes_a_file) or (file is None and email is None):
        raise Stop("Give either a file, or --email with that reader's details.", Exit.USAGE)
    options.require_one_mode(dry_run=dry_run, preview=preview, wait=wait)
    options.refuse_both("--restore", restore, "groups of your own", group or instead_of)
    options.refuse_both("--restore, which is a request of this moment,", restore, "--as-of", as_of)
    if since is not None and not restore:
        raise Stop("--since needs --restore.", Exit.USAGE)
    require_yes_for_stdin(file, yes or dry_run or preview)
    how = reading.read_options(
        encoding=encoding,
        sheet=sheet,
        ignore_column=ignore_column,
        column=column,
        where=where,
        header_line=header_line,
        visible_rows=visible_rows,
        all_rows=all_rows,
        maps=maps,
    )
    stack = find_stack(stack_name, region, profile) if restore or not dry_run else None
    entries: Iterable[Entry]
    warnings = []
    if file is None:
        one = {"email": email, "first_name": first_name, "last_name": last_name, "groups": group}
        entries = [Entry(1, one | {"is_sso_user": sso}, headings=_OPTIONS)]
        for flag, name in (("--first-name", first_name), ("--last-name", last_name)):
            if cause := why_it_is_no_name(name):
                warnings.append(f"{flag} {cause}. It is left out.")
    else:
        how = replace(how, groups=tuple(group or ()), sso=sso, allow_empty=allow_empty)
        named_groups = (*(group or ()), *(instead_of or ()))
        how = replace(how, named_groups=named_groups, today=stack.clock.today() if stack else how.today)
        entries = reading.entries_of(
            read_file(file, how, judge_restorations if restore else judge_invitations)
        )
    if as_set or instead_of:
        entries = as_sets(entries, instead_of or ())
    found, restored = Restoration(), None
    undo = Undo(email, file, how, skip_invalid, invited_by)
    if stack and restore:
        found = _restoration(stack, entries, since)
        restored, entries = _report_of(found, since, allow_empty), found.entries
        warnings.extend(_further_undos(stack, found, replace(undo, sso=sso)))
    rows = reading.read_rows(
        file and source_name(file), reading.dated(entries, as_of, stack), stack, invited_by
    )
    rows.titles, rows.warnings = found.titles or {}, warnings
    if stack and preview:
        show_preview(stack, rows, as_json=as_json, restores=restore)
    else:
        deliver(None if dry_run else stack, rows, Choices(skip_invalid, yes, as_json, wait, undo), restored)
    reading.require_all_decided(rows)
    if found.leaves_waiting_removals:
        cause = "Removals may still wait, and will be carried out, as Document360 could not be read."
        raise Stop(f"{cause} Run this again once `readers status` shows empty queues.", Exit.PARTIAL)


def _restoration(stack: Stack, entries: Iterable[Entry], since: str | None) -> Restoration:
    moment = None if since is None else reading.past_time("--since", since, stack.clock).timestamp()
    if moment and moment < stack.clock.now() - KEPT_FOR:
        notice("Warning: the ledger knows only of what was lost in the last 30 days.")
    stack.wait_out_429s()
    result = restoration(stack, entries, terminal, moment)
    if result.on_the_bulk_queue:
        notice(
            f"Warning: BulkQueue still has {counted(result.on_the_bulk_queue, 'message')}. If they are these"
            f" removals, run `{stack.command('cancel')}` first, so that fewer people are deleted"
            " and mailed again."
        )
    tell_each(result.given_back)
    if result.may_have_used_sso:
        notice(
            f"Warning: {some(result.may_have_used_sso)} may have used SSO, which is not on record."
            " If they did, pass --sso, or a new account gets a password."
        )
    for each in result.warnings:
        notice(f"Warning: {each.problem}.")
    return result


def _further_undos(stack: Stack, found: Restoration, undo: Undo) -> Iterator[str]:
    """Yields a warning for each later removal that a repeated undo leaves alone, as it may be rightful."""
    if found.lost_again_at:
        yield (
            "This undo gives nothing back to those who have lost access again. Only if that was wrong too,"
            f" run `{undo.command(stack, min(found.lost_again_at))}`.{_for_only_some(undo)}"
        )
    if found.not_kept:
        yield (
            f"A removal may still wait, and this undo does not stop it for {', '.join(found.not_kept)}."
            " Only if none of them should lose access now,"
            f" run `{undo.command(stack, found.started_at)}`.{_for_only_some(undo)}"
        )


def _for_only_some(undo: Undo) -> str:
    return "" if undo.file is None else " For only some of them, run it on a file of just those."


def _report_of(found: Restoration, since: str | None, allow_empty: bool) -> Report:
    """Tells of those who have lost nothing. Without --since, each of them is a failure."""
    if since is not None:
        unharmed = people(len(found.lost_nothing))
        if found.lost_nothing and found.removals_may_wait and not found.leaves_waiting_removals:
            notice(
                f"{unharmed} lost nothing so far. A removal may still wait,"
                " so each reader among them gets a message that keeps what they have."
            )
        elif found.lost_nothing:
            notice(f"{unharmed} lost nothing since then.")
        if found.already_undone:
            notice(f"For {people(found.already_undone)}, this has been undone already.")
        return Report(warnings=found.warnings, lost_nothing=len(found.lost_nothing) + found.already_undone)
    for each in found.lost_nothing:
        notice(f"Not restored: {each.problem}.")
    if not found.entries and not allow_empty:
        raise Stop("There is nobody to restore. The ledger knows of removals for 30 days.")
    return Report(warnings=found.warnings, not_restored=found.lost_nothing)
