"""`readers remove`: delete readers, or take groups away from them."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from reader_onboarding.cli import options
from reader_onboarding.cli.options import find_stack, require_yes_for_stdin
from reader_onboarding.cli.shared import reading
from reader_onboarding.cli.shared.delivery import Choices, deliver
from reader_onboarding.cli.shared.preview import show_preview
from reader_onboarding.cli.shared.undo import Undo
from reader_onboarding.errors import Stop
from reader_onboarding.files.judging.actions import as_removals, read_removals
from reader_onboarding.files.meaning.entries import Entry
from reader_onboarding.files.reading import source_name


def remove(
    aws: options.AwsOptions,
    file_options: reading.FileOptions,
    target: Annotated[
        str, Argument(metavar="EMAIL|FILE", help="An address, or a file as `send` reads them.")
    ],
    group: Annotated[list[str] | None, Option(help="Take only this group away. Repeatable.")] = None,
    dry_run: options.DryRun = False,
    preview: options.Preview = False,
    skip_invalid: options.SkipInvalid = False,
    force: reading.Force = False,
    allow_empty: reading.AllowEmpty = False,
    as_of: reading.AsOf = None,
    wait: options.Wait = False,
    yes: options.Yes = False,
    as_json: options.AsJson = False,
) -> None:
    """Delete readers for good, or with --group take only those groups away."""
    options.require_one_mode(dry_run=dry_run, preview=preview, wait=wait)
    require_yes_for_stdin(target, yes or dry_run or preview)
    stack = None if dry_run else find_stack(aws)
    if stack and not stack.settings.removals_per_day:
        raise Stop("Removals are off. To turn them on, deploy with RemovalsPerDay above 0.")
    groups = tuple(group or ())
    how = file_options.checked()
    if "@" in target and not Path(target).is_file():
        email, file = target, None
        source, entries = None, as_removals([Entry(1, {"email": target})], groups)
    else:
        email, file = None, target
        how = replace(how, groups=groups, force=force, allow_empty=allow_empty)
        how = replace(how, today=stack.clock.today() if stack else how.today)
        source, entries = source_name(target), reading.entries_of(read_removals(target, how))
    rows = reading.read_rows(source, reading.dated(entries, as_of, stack), stack)
    if stack and preview:
        show_preview(stack, rows, as_json=as_json)
    else:
        undo = Undo(email, file, how, skip_invalid, None)
        deliver(stack, rows, Choices(skip_invalid, yes, as_json, wait, undo))
