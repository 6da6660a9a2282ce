"""`readers report`: what became of each row of a file."""

from dataclasses import asdict, astuple, fields, replace
from typing import Annotated

from typer import Option

from reader_onboarding.cli import options, terminal
from reader_onboarding.cli.options import find_stack
from reader_onboarding.cli.shared import reading
from reader_onboarding.cli.shared.results import show_results, totals_of
from reader_onboarding.cli.terminal import notice, say_csv, say_json
from reader_onboarding.files.judging.actions import as_sets, read_removals
from reader_onboarding.files.judging.invitations import judge_invitations
from reader_onboarding.files.reading import read_file, source_name
from reader_onboarding.operations.report import NO_RECORD, RowResult, results_of


def report(
    aws: options.AwsOptions,
    file_options: reading.FileOptions,
    file: reading.File,
    as_csv: options.AsCsv = False,
    invited_by: options.InvitedBy = None,
    force: reading.Force = False,
    maps: reading.Maps = None,
    as_of: reading.AsOf = None,
    group: reading.Groups = None,
    sso: reading.Sso = False,
    as_set: reading.AsSet = False,
    instead_of: reading.InsteadOf = None,
    removals: Annotated[bool, Option("--remove", help="The file was sent with `readers remove`.")] = False,
    as_json: options.AsJson = False,
) -> None:
    """Show what became of each row of a file. Give it the options that the file was sent with."""
    options.refuse_both("--csv", as_csv, "--json", as_json)
    stack = find_stack(aws)
    how = file_options.checked(maps)
    how = replace(how, groups=tuple(group or ()), sso=sso, force=force, allow_empty=True)
    how = replace(how, named_groups=(*(group or ()), *(instead_of or ())), today=stack.clock.today())
    findings = read_removals(file, how) if removals else read_file(file, how, judge_invitations)
    entries = reading.entries_of(findings)
    if as_set or instead_of:
        entries = as_sets(entries, instead_of or ())
    rows = reading.read_rows(source_name(file), reading.dated(entries, as_of, stack), stack, invited_by)
    results = results_of(stack, rows, terminal)
    totals = totals_of(results, rows)
    if as_json:
        say_json({"totals": totals, "rows": [asdict(each) for each in results]})
    elif as_csv:
        say_csv([each.name for each in fields(RowResult)], map(astuple, results))
    else:
        show_results(results, totals)
    if NO_RECORD in totals:
        notice(
            "no_record: the message is still queued, was never sent, or ended more than 30 days ago."
            " Or the file was sent with options that this report lacks, such as --group, --set or --remove."
        )
