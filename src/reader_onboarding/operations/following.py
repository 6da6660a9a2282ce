"""Following a command's own messages to their end, in the ledger."""

from collections import deque
from collections.abc import Iterator

from reader_onboarding.operations.batch_reads import KEYS_A_CALL
from reader_onboarding.operations.history import Records, ending_of
from reader_onboarding.operations.observer import Observer
from reader_onboarding.operations.report import RowResult, results_for
from reader_onboarding.operations.rows import Ready
from reader_onboarding.operations.stack import COUNTS_LAG_BY, Stack

SECONDS_BETWEEN_READS = 1
COUNT_EVERY = 15


def follow(
    stack: Stack, queued: dict[str, Ready], user: Observer, *, bulk: bool
) -> Iterator[list[RowResult]]:
    """Yields, about once a second, the results of the rows whose messages have ended since."""
    clock, records, pending = stack.clock, Records(stack, user), deque(queued)
    counted_at = busy_at = clock.now()
    while pending:
        if clock.now() >= counted_at + COUNT_EVERY:
            counted_at = clock.now()
            if stack.depth(bulk=bulk).total:
                busy_at = counted_at
        # A message that the function refuses unread leaves nothing in the ledger.
        queue_is_done = counted_at >= busy_at + COUNTS_LAG_BY
        batch = [pending.popleft() for _ in range(min(KEYS_A_CALL, len(pending)))]
        results, still_pending = [], []
        for message_id, record in zip(batch, records.of([queued[each].email for each in batch]), strict=True):
            ending = ending_of(record, message_id)
            if ending or queue_is_done:
                results += results_for(queued[message_id], ending)
            else:
                still_pending.append(message_id)
        pending.extend(still_pending)
        yield results
        if still_pending:
            clock.sleep(SECONDS_BETWEEN_READS)
