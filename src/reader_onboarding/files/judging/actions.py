"""Gives the entries of a file the action that a command sends them with."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from reader_onboarding.errors import Exit, Stop
from reader_onboarding.files.findings import Findings
from reader_onboarding.files.judging.removals import judge_removals
from reader_onboarding.files.meaning.entries import Entry
from reader_onboarding.files.options import ReadOptions
from reader_onboarding.files.reading import read_file
from reader_onboarding.messages.headings import ACTION, ENDS, GROUPS, STARTS
from reader_onboarding.messages.models import Action
from reader_onboarding.messages.parsing import Problem, action_of, with_default

_GIVE_ACCESS = [each for each in Action if each.onboards]


def read_removals(file: str, options: ReadOptions) -> Findings:
    """Finds a removal for each address. The groups to take away are those of the options."""
    if any(path == GROUPS for path, _ in options.columns):
        advice = "Name them with --group, and the rows with --where."
        raise Stop(f"A removal takes no groups from a column. {advice}", Exit.USAGE)
    if options.maps or any(path in (STARTS, ENDS) for path, _ in options.columns):
        raise Stop("A removal reads no starts, ends or --map. Choose the rows with --where.", Exit.USAGE)
    findings = read_file(file, options, judge_removals)
    return replace(findings, entries=as_removals(findings.entries, options.groups))


def as_removals(entries: Iterable[Entry], groups: tuple[str, ...]) -> Iterator[Entry]:
    removal = (
        {"action": Action.REMOVE_GROUPS, "groups": list(groups)} if groups else {"action": Action.REMOVE}
    )
    for entry in entries:
        yield entry if entry.data is None else replace(entry, data=entry.data | removal)


def as_sets(entries: Iterable[Entry], instead_of: Sequence[str]) -> Iterator[Entry]:
    """Makes a `set` of each entry that has no action of its own."""
    for entry in entries:
        if entry.data is None:
            yield entry
            continue
        data = with_default(entry.data, "action", Action.SET)
        own = data.get("instead_of", [])
        if instead_of and action_of(data).onboards and isinstance(own, list):
            data = data | {"instead_of": [*own, *instead_of]}
        yield replace(entry, data=data)


def as_synced(entries: Iterable[Entry], managed: Sequence[str]) -> Iterator[Entry]:
    """Makes a `set` of each entry. No row has a say in its time, or in which groups are taken."""
    for entry in entries:
        if entry.data is None:
            yield entry
            continue
        problems = entry.problems
        if str(entry.data.get("action", "set")).casefold() not in _GIVE_ACCESS:
            problems += (Problem(ACTION, "must be create or set, as the file lists those who have access"),)
        data = entry.data | {"action": Action.SET, "instead_of": list(managed), "occurred_at": None}
        yield replace(entry, data=data, problems=problems)
