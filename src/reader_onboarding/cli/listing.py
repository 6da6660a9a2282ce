"""`readers list`: who has access, and the names and IDs that messages need."""

import json
from dataclasses import asdict, replace
from enum import StrEnum
from functools import cache, partial
from typing import Annotated, Any

from typer import Argument, Option

from reader_onboarding.access_levels import WORKSPACE_HINT
from reader_onboarding.cli import options, terminal
from reader_onboarding.cli.options import find_stack
from reader_onboarding.cli.shared import reading
from reader_onboarding.cli.terminal import notice, say, say_csv, say_json, say_table
from reader_onboarding.errors import Exit, Stop
from reader_onboarding.files.judging.census import Census
from reader_onboarding.files.judging.evidence import Lack
from reader_onboarding.files.judging.spared import nightly_warnings, warnings_of_losses
from reader_onboarding.files.options import ReadOptions
from reader_onboarding.files.reading import read_file, source_name
from reader_onboarding.files.writing import address_cell, groups_cell
from reader_onboarding.messages.addresses import identity
from reader_onboarding.operations.access_review import Shown, list_readers
from reader_onboarding.operations.api_stops import reading_document360
from reader_onboarding.operations.rows import Rows
from reader_onboarding.operations.stack import Stack
from reader_onboarding.phrases import counted, some

_filter = partial(Option, rich_help_panel="Which readers")


class Kind(StrEnum):
    READERS = "readers"
    GROUPS = "groups"
    WORKSPACES = "workspaces"
    CATEGORIES = "categories"


def list_names(
    aws: options.AwsOptions,
    file_options: reading.FileOptions,
    kind: Annotated[Kind, Argument(metavar="KIND", help="readers, groups, workspaces or categories.")],
    as_json: options.AsJson = False,
    as_csv: options.AsCsv = False,
    group: Annotated[list[str] | None, _filter(metavar="GROUP", help="Only its members. Repeatable.")] = None,
    domain: Annotated[
        list[str] | None, _filter(metavar="DOMAIN", help="Only its addresses. Repeatable.")
    ] = None,
    not_in: Annotated[
        list[str] | None, _filter(metavar="FILE", help="Only those who are not in this file. Repeatable.")
    ] = None,
    force: reading.ForceWhole = False,
) -> None:
    """Show the readers, or the groups, workspaces or categories with their IDs."""
    options.refuse_both("--csv", as_csv, "--json", as_json)
    if kind is not Kind.READERS and (group or domain or not_in):
        raise Stop("--group, --domain and --not-in are for `readers list readers`.", Exit.USAGE)
    if not not_in and (force or file_options != reading.FileOptions()):
        raise Stop("The options for reading a file need --not-in FILE.", Exit.USAGE)
    how = file_options.checked()
    stack = find_stack(aws)
    stack.wait_out_429s()
    if kind is Kind.READERS:
        census = Census()
        how = replace(how, force=force, today=stack.clock.today())
        files = [_rows_in(file, how, census) for file in not_in or ()]
        known = [each.email for rows in files for each in rows.ready]
        known += [each.email or "" for rows in files for each in rows.undecided]
        known += census.spared(Lack.GONE_WITH_NO_LAST_DAY)
        reading.tell_warnings(list(nightly_warnings(census, how.today)))
        readers = list_readers(stack, terminal, groups=group or (), domains=domain or (), not_in=known)
        listed = {identity(each.email) for each in readers}
        reading.tell_warnings(list(warnings_of_losses(census, listed, how.today, deletes=False)))
        census.require_absent(dict.fromkeys(each.email for each in readers))
        _show_readers(readers, as_json=as_json, as_csv=as_csv)
        for rows in files:
            reading.require_all_decided(rows)
    else:
        with reading_document360(stack):
            names = _rows(stack, kind)
        _show_names(kind, names, as_json=as_json, as_csv=as_csv)
    if kind is Kind.WORKSPACES:
        notice(f"In a message, {WORKSPACE_HINT}.")


def _rows_in(file: str, how: ReadOptions, census: Census) -> Rows:
    """Stops for a file that is empty or has an invalid row, as whoever it lacks would be listed."""
    rows = reading.read_rows(source_name(file), reading.entries_of(read_file(file, how, census.judge)), None)
    reading.tell_findings(rows, rows.problems + rows.open_questions)
    if rows.invalid:
        invalid = counted(len(rows.invalid), "invalid row")
        raise Stop(
            f"{rows.source} has {invalid}, whose people would be listed as missing from it. Mend it first."
        )
    return rows


def _show_readers(readers: list[Shown], *, as_json: bool, as_csv: bool) -> None:
    if as_json:
        say_json([asdict(each) for each in readers])
    elif as_csv:
        cell_for = cache(groups_cell)
        headings = ["email", "first_name", "last_name", "groups", "access_scope", "last_sign_in"]
        rows = (
            (
                address_cell(each.email),
                each.first_name,
                each.last_name,
                cell_for(each.groups, each.group_ids),
                json.dumps(each.access_scope) if each.access_scope else "",
                each.last_sign_in,
            )
            for each in readers
        )
        say_csv(headings, rows)
    elif readers:
        cells = (
            (
                each.email,
                each.name,
                ", ".join(each.groups),
                each.scope_in_words,
                (each.last_sign_in or "never")[:10],
            )
            for each in readers
        )
        say_table(["Email", "Name", "Groups", "Own scope", "Signed in"], cells)
    if partly := [each.email for each in readers if not each.scope_is_whole]:
        notice(f"Warning: this list cannot carry the whole access scope of {some(partly)}. See the portal.")
    notice(f"{counted(len(readers), 'reader')}.")


def _show_names(kind: Kind, rows: list[dict[str, Any]], *, as_json: bool, as_csv: bool) -> None:
    cells = [[" ".join(each) if isinstance(each, list) else each for each in row.values()] for row in rows]
    if as_json:
        say_json(rows)
    elif not rows:
        say(f"There are no {kind}.")
    elif as_csv:
        say_csv(list(rows[0]), cells)
    else:
        say_table(list(rows[0]), cells)


def _rows(stack: Stack, kind: Kind) -> list[dict[str, Any]]:
    """Returns each ID under the key that an access scope uses for it."""
    if kind is Kind.GROUPS:
        groups = stack.names.all_groups()
        return [{"title": title, "id": group_id} for group_id, title in groups.items()]
    if kind is Kind.WORKSPACES:
        return [
            {"name": each.name, "project_version_id": each.id, "language_codes": each.languages}
            for each in stack.api.workspaces()
        ]
    return [
        {
            "name": f"{workspace.name} / {each.name}",
            "project_version_id": workspace.id,
            "category_id": each.id,
        }
        for workspace in stack.api.workspaces()
        for each in stack.api.categories(workspace.id)
    ]
