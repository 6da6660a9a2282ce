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
from reader_onboarding.operations.stack import DEFAULT_NAME


def report(
    file: reading.File,
    as_csv: options.AsCsv = False,
    invited_by: options.InvitedBy = None,
    encoding: reading.Encoding = None,
    sheet: reading.Sheet = None,
    ignore_column: reading.IgnoreColumn = None,
    column: reading.Columns = None,
    where: reading.Where = None,
    header_line: reading.HeaderLines = None,
    visible_rows: reading.VisibleRows = False,
    all_rows: reading.AllRows = False,
    force: reading.Force = False,
    maps: reading.Maps = None,
    as_of: reading.AsOf = None,
    group: reading.Groups = None,
    sso: reading.Sso = False,
    as_set: reading.AsSet = False,
    instead_of: reading.InsteadOf = None,
    removals: Annotated[bool, Option("--remove", help="The file was sent with `readers remove`.")] = False,
    as_json: options.AsJson = False,
    stack_name: options.StackName = DEFAULT_NAME,
    region: options.Region = None,
    profile: options.Profile = None,
) -> None:
    """Show what became of each row of a file. Give it the options that the file was sent with."""
    options.refuse_both("--csv", as_csv, "--json", as_json)
    stack = find_stack(stack_name, region, profile)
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
    how = replace(how, groups=tuple(group or ()), sso=sso, force=force, allow_empty=True)
    how = replace(how, named_groups=(*(group or ()), *(instead_of or ())), today=stack.clock.today())
    findings = read_removals(file, how) if removals else read_file(file, how, judge_invitations)
    entries = reading.entries_of(findings)
    if as_set or instead_of:
        entries = as_sets(entries, instead_of or ())
    results = results_of(
        stack,
        reading.read_rows(source_name(file), reading.dated(entries, as_of, stack), stack, invited_by),
        terminal,
    )
    totals = totals_of(results)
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
