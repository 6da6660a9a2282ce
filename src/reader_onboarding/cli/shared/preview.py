"""`--preview`, for `send` and `remove`."""

from dataclasses import asdict
from typing import Any

from reader_onboarding.cli import terminal
from reader_onboarding.cli.shared.comebacks import without_the_removed
from reader_onboarding.cli.shared.effects import describe
from reader_onboarding.cli.shared.reading import tell_findings, tell_warnings
from reader_onboarding.cli.shared.summary import tell_summary
from reader_onboarding.cli.terminal import notice, say, say_json, tell_each
from reader_onboarding.errors import Exit, Stop
from reader_onboarding.messages.headings import GROUPS
from reader_onboarding.operations.preview import READERS_A_GROUP, Preview, UnknownName, preview
from reader_onboarding.operations.queueing import Report
from reader_onboarding.operations.rows import Rows
from reader_onboarding.operations.stack import Stack
from reader_onboarding.phrases import counted, duration, some

MAP_HINT = (
    "If the file has other words for groups, pass --map VALUE=GROUP. --map '*=' ignores all the others."
)


def show_preview(stack: Stack, rows: Rows, *, as_json: bool, restores: bool = False) -> None:
    tell_findings(rows, rows.problems + rows.open_questions)
    tell_summary(rows)
    warnings = tell_warnings(rows.warnings)
    stack.wait_out_429s()
    report = Report()
    result = preview(stack, rows if restores else without_the_removed(stack, rows, report), terminal)
    tell_unknown(rows, result.unknown_names)
    tell_findings(rows, result.conflicts)
    for title, size in result.overfull_groups.items():
        readers = counted(size, "reader")
        notice(
            f'Warning: the group "{title}" would have {readers}, and Document360 allows {READERS_A_GROUP:,}.'
        )
    if as_json:
        more: dict[str, list[Any]] = {
            "warnings": warnings,
            "brought_back": report.brought_back,
            "not_sent": report.not_sent,
        }
        say_json(asdict(result) | {name: [asdict(each) for each in found] for name, found in more.items()})
    else:
        tell_each([describe(each) for each in result.changes], whole_list="--json")
        _show_counts(result)
    causes = []
    if result.invalid:
        causes.append(f"{counted(result.invalid, 'invalid row')} would not be sent.")
    if result.dead_letters:
        causes.append(f"{counted(result.dead_letters, 'message')} would end in the dead-letter queue.")
    if causes:
        raise Stop(" ".join(causes))
    if report.not_sent:
        raise Stop(f"{counted(len(report.not_sent), 'row')} would be left out.", Exit.PARTIAL)


def tell_unknown(rows: Rows, unknown: list[UnknownName]) -> None:
    for each in unknown:
        place = "The message"
        if rows.source:
            place = (
                f"{rows.source} {'line' if len(each.lines) == 1 else 'lines'} {some(map(str, each.lines))}"
            )
        notice(f"{place}: {each.problem}")
    if unknown and rows.source and GROUPS in rows.headings:
        notice(MAP_HINT)


def _show_counts(result: Preview) -> None:
    counts = {
        "New, and will be invited": result.new,
        "Already there": result.already_exists,
        "Just sent before": result.duplicate,
        "To be updated": result.to_update,
        "To be deleted": result.to_remove,
        "Already absent": result.already_absent,
        "Overruled by a newer one": result.superseded,
        "Over RemovalsPerDay": result.over_the_cap,
        "In conflict": result.conflict,
        "Unknown group or inviter": result.unknown_reference,
        "Refused otherwise": result.refused,
        "Invalid rows": result.invalid,
    }
    for label, count in counts.items():
        if count:
            say(f"{label + ':':<26}{count:>7,}")
    say(f"Sending this takes {duration(result.expected_seconds)}, once its queue is empty. Nothing was sent.")
