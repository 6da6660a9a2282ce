"""What `send` does about a file that may be older than a removal."""

from dataclasses import replace

from reader_onboarding.cli import terminal
from reader_onboarding.cli.terminal import notice, tell_each
from reader_onboarding.operations.comebacks import comebacks
from reader_onboarding.operations.queueing import Report
from reader_onboarding.operations.rows import Finding, Rows
from reader_onboarding.operations.stack import Stack


def without_the_removed(stack: Stack, rows: Rows, report: Report) -> Rows:
    """Returns the rows to send. It names those that it leaves out, and those that still undo a removal."""
    found = comebacks(stack, rows, terminal)
    report.brought_back = [each for each in found if not each.is_left_out]
    if report.brought_back:
        notice(f"Warning: this undoes a removal for {len(report.brought_back):,} of these people:")
        tell_each(report.brought_back, whole_list="--json")
        notice("If your data is older than those removals, give its time with --as-of.")
    report.warnings += [Finding(each.line, None, str(each)) for each in report.brought_back]
    left_out = {(each.line, each.email): each for each in found if each.is_left_out}
    if left_out:
        notice(f"The file may be older than the removal of {len(left_out):,} of these people:")
        tell_each(list(left_out.values()), whole_list="--json")
        notice("If the file is newer, and they should come back, give the time of its export with --as-of.")
    report.not_sent += [Finding(each.line, None, str(each)) for each in left_out.values()]
    return replace(rows, ready=[each for each in rows.ready if (each.line, each.email) not in left_out])
