"""What became of each row of a file."""

from dataclasses import dataclass

from reader_onboarding.clock import timestamp
from reader_onboarding.operations.history import HistoryEntry, Records, history_of, latest_entry
from reader_onboarding.operations.observer import Observer
from reader_onboarding.operations.rows import Invalid, Ready, Rows
from reader_onboarding.operations.stack import Stack
from reader_onboarding.outcomes import Success

NO_RECORD = "no_record"
NOT_SENT = "not_sent"
OTHER_REQUESTS = "only other requests are on record for this person"


@dataclass(frozen=True)
class RowResult:
    line: int
    email: str | None
    # An outcome as in the events, or `waiting`, NO_RECORD or NOT_SENT.
    outcome: str
    reason: str | None = None
    at: str | None = None
    detail: str | None = None
    reader_id: str | None = None

    @property
    def has_worked(self) -> bool:
        return self.outcome in set(Success) and self.outcome != Success.CANCELLED


def results_of(stack: Stack, rows: Rows, user: Observer) -> list[RowResult]:
    results = list(map(not_sent, rows.invalid + rows.undecided))
    records = Records(stack, user).of([each.email for each in rows.ready])
    with user.progress("Reading the ledger", len(rows.ready)) as advance:
        for message, record in zip(rows.ready, records, strict=True):
            entry = latest_entry(record, rows.request(message).fingerprint())
            if entry or not history_of(record):
                results += results_for(message, entry)
            else:
                results += [
                    RowResult(line, message.email, NO_RECORD, detail=OTHER_REQUESTS) for line in message.lines
                ]
            advance(1)
    return sorted(results, key=lambda each: each.line)


def results_for(message: Ready, entry: HistoryEntry | None) -> list[RowResult]:
    """Returns a result for each row that the message was made from."""
    if not entry:
        return [RowResult(line, message.email, NO_RECORD) for line in message.lines]
    at = timestamp(entry.at)
    return [
        RowResult(line, message.email, entry.outcome, entry.reason, at, entry.detail, entry.reader_id)
        for line in message.lines
    ]


def not_sent(row: Invalid) -> RowResult:
    problems = [f"{each.column}: {each.problem}" if each.column else each.problem for each in row.findings]
    return RowResult(row.line, row.email, NOT_SENT, row.reason, detail="; ".join(problems))
