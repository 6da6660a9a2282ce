"""`readers send`: check everything, ask, then queue."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Annotated

from typer import Option

from reader_onboarding.cli import options
from reader_onboarding.cli.options import find_stack, require_yes_for_stdin
from reader_onboarding.cli.restore import find_losses, further_undos, with_sign_ins
from reader_onboarding.cli.shared import reading
from reader_onboarding.cli.shared.delivery import Choices, deliver
from reader_onboarding.cli.shared.preview import show_preview
from reader_onboarding.cli.shared.undo import Undo
from reader_onboarding.errors import Exit, Stop
from reader_onboarding.files.judging.actions import as_sets
from reader_onboarding.files.judging.invitations import judge_invitations
from reader_onboarding.files.judging.removals import judge_restorations
from reader_onboarding.files.meaning.entries import Entry
from reader_onboarding.files.reading import read_file, source_name
from reader_onboarding.messages.headings import Path
from reader_onboarding.messages.models import why_it_is_no_name
from reader_onboarding.operations.queueing import Report
from reader_onboarding.operations.restoring import Restoration
from reader_onboarding.phrases import people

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
    aws: options.AwsOptions,
    file_options: reading.FileOptions,
    file: reading.OptionalFile = None,
    email: Annotated[str | None, Option(rich_help_panel=_ONE)] = None,
    first_name: Annotated[str | None, Option(rich_help_panel=_ONE)] = None,
    last_name: Annotated[str | None, Option(rich_help_panel=_ONE)] = None,
    group: reading.Groups = None,
    sso: reading.Sso = False,
    invited_by: options.InvitedBy = None,
    dry_run: options.DryRun = False,
    skip_invalid: options.SkipInvalid = False,
    yes: options.Yes = False,
    as_json: options.AsJson = False,
    preview: options.Preview = False,
    allow_empty: reading.AllowEmpty = False,
    as_of: reading.AsOf = None,
    wait: options.Wait = False,
    as_set: reading.AsSet = False,
    instead_of: reading.InsteadOf = None,
    restore: Annotated[bool, Option("--restore", help="Undo removals. Needs --since.")] = False,
    since: Annotated[
        str | None, Option(metavar="TIME", help="With --restore: give back what people had at this time.")
    ] = None,
    no_sso: Annotated[
        bool, Option("--no-sso", help="With --restore: those whose sign-in is not on record get a password.")
    ] = False,
    maps: reading.Maps = None,
) -> None:
    """Queue the readers in a file, or one reader."""
    describes_one_reader = email is not None or first_name or last_name
    describes_a_file = file is not None or file_options.column or file_options.where or maps
    if (describes_one_reader and describes_a_file) or (file is None and email is None):
        raise Stop("Give either a file, or --email with that reader's details.", Exit.USAGE)
    options.require_one_mode(dry_run=dry_run, preview=preview, wait=wait)
    options.refuse_both("--restore", restore, "groups of your own", group or instead_of)
    options.refuse_both("--restore, which is a request of this moment,", restore, "--as-of", as_of)
    options.refuse_both("--sso", sso, "--no-sso", no_sso)
    if not restore and (since is not None or no_sso):
        raise Stop("--since and --no-sso need --restore.", Exit.USAGE)
    if restore and since is None:
        raise Stop("--restore needs --since, with a time just before the wrong removal.", Exit.USAGE)
    require_yes_for_stdin(file, yes or dry_run or preview)
    how = file_options.checked(maps)
    stack = find_stack(aws) if restore or not dry_run else None
    entries: Iterable[Entry]
    warnings = []
    if file is None:
        one = {"email": email, "first_name": first_name, "last_name": last_name, "groups": group}
        entries = [Entry(1, one if restore else one | {"is_sso_user": sso}, headings=_OPTIONS)]
        for flag, name in (("--first-name", first_name), ("--last-name", last_name)):
            if cause := why_it_is_no_name(name):
                warnings.append(f"{flag} {cause}. It is left out.")
    else:
        how = replace(how, groups=tuple(group or ()), sso=sso and not restore, allow_empty=allow_empty)
        named_groups = (*(group or ()), *(instead_of or ()))
        how = replace(how, named_groups=named_groups, today=stack.clock.today() if stack else how.today)
        entries = reading.entries_of(
            read_file(file, how, judge_restorations if restore else judge_invitations)
        )
    if as_set or instead_of:
        entries = as_sets(entries, instead_of or ())
    found, restored = Restoration(), None
    undo = Undo(email, file, how, skip_invalid, invited_by, sso if sso or no_sso else None)
    if stack and since is not None:
        moment = reading.past_time("--since", since, stack.clock).timestamp()
        found = find_losses(stack, entries, moment)
        entries = (
            found.entries
            if preview
            else with_sign_ins(stack, found, undo, moment, may_ask=not (yes or dry_run))
        )
        unharmed = found.lost_nothing + found.already_undone
        restored = Report(warnings=found.warnings, not_restored=found.left_out, lost_nothing=unharmed)
        warnings += further_undos(stack, found, undo)
    rows = reading.read_rows(
        file and source_name(file), reading.dated(entries, as_of, stack), stack, invited_by
    )
    rows.titles, rows.warnings = found.titles or {}, warnings
    if stack and preview:
        show_preview(stack, rows, as_json=as_json, restores=restore)
    else:
        deliver(None if dry_run else stack, rows, Choices(skip_invalid, yes, as_json, wait, undo), restored)
    reading.require_all_decided(rows)
    if found.left_out:
        raise Stop(f"Not restored: {people(len(found.left_out))}. The lines above say why.", Exit.PARTIAL)
    if found.leaves_waiting_removals:
        cause = "Removals may still wait, and will be carried out, as Document360 could not be read."
        raise Stop(f"{cause} Run this again once `readers status` shows empty queues.", Exit.PARTIAL)
