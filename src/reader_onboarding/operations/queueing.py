"""Putting checked messages on the right queue, and keeping track of how far that got."""

from dataclasses import dataclass, field

from botocore.exceptions import BotoCoreError, ClientError

from reader_onboarding.operations.batches import batches, call_batch
from reader_onboarding.operations.comebacks import Comeback
from reader_onboarding.operations.observer import Observer
from reader_onboarding.operations.report import RowResult
from reader_onboarding.operations.rows import Finding, Ready
from reader_onboarding.operations.stack import Stack


@dataclass
class Report:
    sent: int = 0
    invalid: int = 0
    problems: list[Finding] = field(default_factory=list)
    not_sent: list[Finding] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)
    # How many people RemovalsPerDay leaves no room for.
    over_the_cap: int = 0
    brought_back: list[Comeback] = field(default_factory=list)
    # The command that gives back what these messages take.
    undo: str | None = None
    # For --restore: those whose scope cannot come back, and how many people need no message.
    not_restored: list[Finding] = field(default_factory=list)
    lost_nothing: int = 0
    # For --wait: how many messages had each outcome, and the rows that did not succeed.
    totals: dict[str, int] = field(default_factory=dict)
    failed: list[RowResult] = field(default_factory=list)


@dataclass
class Destination:
    stack: Stack
    bulk: bool
    # How many messages are there already.
    waiting: int
    user: Observer
    # How many seconds this machine's clock is behind that of AWS.
    clock_is_behind_by: float = 0
    # What was queued, by SQS's message ID.
    queued: dict[str, Ready] = field(default_factory=dict)

    @classmethod
    def of(cls, stack: Stack, user: Observer, *, bulk: bool) -> "Destination":
        depth = stack.depth(bulk=bulk)
        return cls(stack, bulk, depth.total, user, depth.seconds_ahead_of(stack.clock))

    @property
    def name(self) -> str:
        return "BulkQueue" if self.bulk else "Queue"

    def now(self) -> float:
        """Returns the time by AWS's clock, which is the one that the ledger keeps."""
        return self.stack.clock.now() + self.clock_is_behind_by

    def queue(self, messages: list[Ready], report: Report) -> None:
        """Fills in `report` as it goes, so that it is right after an interruption too."""
        with self.user.progress("Sending", len(messages)) as advance:
            for batch in batches(messages, lambda message: len(message.body.encode())):
                try:
                    self._send(batch, report)
                # botocore raises RuntimeError for credentials that it could not renew.
                except (BotoCoreError, ClientError, RuntimeError) as error:
                    # boto3 has retried already, so the next batch would fare no better.
                    problem = f"not sent, nor are the lines after it: {error}"
                    report.not_sent.append(Finding(batch[0].line, None, problem))
                    return
                advance(len(batch))

    def _send(self, batch: list[Ready], report: Report) -> None:
        send, url = self.stack.sqs.send_message_batch, self.stack.queue_url(bulk=self.bulk)
        for answer in call_batch(send, url, batch, lambda each: {"MessageBody": each.body}):
            if answer.error:
                report.not_sent.append(Finding(answer.item.line, None, f"not sent: SQS said {answer.error}"))
            else:
                report.sent += 1
                self.queued[answer.message_id] = answer.item
