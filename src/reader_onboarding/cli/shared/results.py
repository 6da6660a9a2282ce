"""The outcome of each row: as `report` shows it, and as `--wait` waits for it."""

from collections import Counter
from collections.abc import Iterable

from reader_onboarding.cli import terminal
from reader_onboarding.cli.shared.waits import pause_and_holds
from reader_onboarding.cli.terminal import notice, progress, say, say_table
from reader_onboarding.clock import timestamp
from reader_onboarding.errors import Exit, Stop
from reader_onboarding.operations.aws_advice import with_advice
from reader_onboarding.operations.following import follow
from reader_onboarding.operations.overview import holds_of
from reader_onboarding.operations.queueing import Destination
from reader_onboarding.operations.report import RowResult
from reader_onboarding.operations.rows import Rows
from reader_onboarding.operations.stack import Stack

LOOK_FOR_OBSTACLES_EVERY = 10


def totals_of(results: Iterable[RowResult], rows: Rows) -> dict[str, int]:
    """Counts each outcome. Rows that became one message count once."""
    merged = {(line, each.email) for each in rows.ready for line in each.merged if line != each.line}
    return dict(
        Counter(each.outcome for each in results if (each.line, each.email) not in merged).most_common()
    )


def show_results(results: list[RowResult], totals: dict[str, int]) -> None:
    if results:
        cells = [
            (each.line or "", each.email or "", each.outcome, each.at or "", _why(each)) for each in results
        ]
        say_table(["Line", "Email", "Outcome", "Time", "Why"], cells)
        say("")
    counts = ", ".join(f"{count:,} {outcome}" for outcome, count in totals.items())
    say(f"Totals: {counts or 'no rows'}")


def wait_for(destination: Destination) -> list[RowResult]:
    """Returns once every queued message has ended. Meanwhile it tells of each pause and hold."""
    stack, results = destination.stack, []
    told: list[str] = []
    looked_at = 0.0
    rows = sum(len(each.lines) for each in destination.queued.values())
    try:
        with progress("Waiting", rows) as advance:
            for ended in follow(stack, destination.queued, terminal, bulk=destination.bulk):
                results += ended
                advance(len(ended))
                if len(results) < rows and stack.clock.now() >= looked_at + LOOK_FOR_OBSTACLES_EVERY:
                    looked_at, told = stack.clock.now(), _tell_obstacles(stack, told)
    except KeyboardInterrupt:
        cause = f"Stopped waiting, with {len(results):,} of {rows:,} rows done. The rest stay queued."
        raise Stop(f"{cause} `readers report` shows what became of them.", Exit.INTERRUPTED) from None
    except Exception as error:
        # Whatever went wrong, the exit code must not say that nothing was sent.
        raise Stop(
            f"Could not go on waiting, with {len(results):,} of {rows:,} rows done: {with_advice(error)}"
            f" The other messages stay queued, and will be carried out. See `{stack.command('status')}`.",
            Exit.PARTIAL,
        ) from None
    return results


def _tell_obstacles(stack: Stack, told: list[str]) -> list[str]:
    """Says what is in the way, unless that is what was told last. Returns what is in the way now."""
    paused_at = stack.control.read().paused_at
    lines = pause_and_holds(timestamp(paused_at) if paused_at else None, holds_of(stack, None))
    if lines != told:
        for line in lines or ["Work goes on."]:
            notice(line)
    return lines


def _why(result: RowResult) -> str:
    if result.detail:
        return result.detail
    if result.reason and result.reason != result.outcome:
        return result.reason
    return ""
