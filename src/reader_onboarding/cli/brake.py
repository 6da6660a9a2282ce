"""`readers pause`, `resume` and `cancel`."""

from reader_onboarding.cli.options import AsJson, AwsOptions, Yes, find_stack, find_stack_of_any_release
from reader_onboarding.cli.terminal import confirm, notice, say, say_json
from reader_onboarding.phrases import counted

# SQS tells its time in whole seconds, and that may be up to a second old.
CLOCK_MARGIN = 2


def pause(aws: AwsOptions, as_json: AsJson = False) -> None:
    """Stop all work, on both queues, until `readers resume`."""
    stack = find_stack_of_any_release(aws)
    # A function with only one queue would ignore the pause.
    if not stack.settings.bulk_queue_url:
        stack.require_up_to_date()
    stack.control.pause()
    if as_json:
        say_json({"paused": True})
    else:
        say("Paused until `readers resume`. At most four writes that are under way will still finish.")
    notice("SQS deletes a message after 14 days. One that is still waiting after 13.5 becomes a dead letter.")


def resume(aws: AwsOptions, as_json: AsJson = False) -> None:
    """End a pause."""
    stack = find_stack(aws)
    was_paused = bool(stack.control.read().paused_at)
    if was_paused:
        stack.control.resume()
    if as_json:
        say_json({"paused": False, "was_paused": was_paused})
    else:
        say("Resumed. Follow the work with `readers status`." if was_paused else "Work was not paused.")


def cancel(aws: AwsOptions, yes: Yes = False, as_json: AsJson = False) -> None:
    """Drop every message that waits on BulkQueue now. Sign-ups on Queue are not touched."""
    stack = find_stack(aws)
    depth = stack.depth(bulk=True)
    counted_at = stack.clock.now()
    waiting = counted(depth.total, "backfill message")
    # The count can lag by a minute, so even none is worth cancelling.
    confirm(f"SQS counts {waiting} waiting. Drop everything on BulkQueue for good?", yes=yes)
    stack.control.cancel(before=(depth.at or counted_at) + CLOCK_MARGIN)
    # Whatever is sent after this command has ended is later than that.
    stack.clock.sleep(max(0, counted_at + CLOCK_MARGIN - stack.clock.now()))
    if as_json:
        say_json({"cancelled": depth.total})
    else:
        say(f"Cancelled what is left of {waiting}. The function drops them, even during a pause.")
    notice("Some may be done already, and at most four that are under way will still finish.")
    notice("To see which, give the file and the options that it was sent with to:")
    notice("  readers report FILE (with --remove for a file of removals)")
    notice("To give back what they took, run the command that was printed when they were sent:")
    notice("  readers send FILE --restore --since TIME")
