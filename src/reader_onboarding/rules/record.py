"""What the ledger knows of one person, and the life of a write in it.

A write is put on record as a doubt before it is sent. An answer or a search then proves it, which makes it
an effect of its message, or disproves it. When the message ends, its effects go into its receipt.
"""

import math
from copy import deepcopy
from dataclasses import dataclass, field, replace

from reader_onboarding.messages.models import ReaderRequest
from reader_onboarding.messages.privacy import anonymous
from reader_onboarding.outcomes import Done, Ending, Failed, Reason, Success
from reader_onboarding.rules.change import Intent
from reader_onboarding.rules.endings import Endings
from reader_onboarding.rules.entries import Attempt, Doubt, Receipt, Verdict
from reader_onboarding.rules.failures import Failures
from reader_onboarding.rules.losses import Lost
from reader_onboarding.rules.order import Order
from reader_onboarding.rules.past import PastWrite, recent, with_one_more
from reader_onboarding.rules.reader import Reader

MAX_WRITES = 30


@dataclass
class Record(Endings, Failures):
    # The message that has the claim, and when that claim runs out.
    holder: Attempt | None = None
    lease_until: float = 0
    doubts: list[Doubt] = field(default_factory=list)
    # From this time on, Document360 shows the effect of every write so far. 0 if there was none.
    settled_at: float = 0
    # Writes that did happen, for messages that have not ended yet.
    effects: list[Doubt] = field(default_factory=list)
    # For undoing: the proven writes, and what the latest removals took.
    past: list[PastWrite] = field(default_factory=list)
    lost: Lost = field(default_factory=Lost)
    # For the operator: the latest outcome or cause of waiting, and the request and message that had it.
    latest: str = ""
    latest_at: float = 0
    latest_for: str = ""
    latest_message: str = ""

    @property
    def is_known(self) -> bool:
        """Whether the ledger may know more of this person than a copy of the reader list does."""
        return bool(self.settled_at or self.receipts or self.doubts)

    def answer(self, attempt: Attempt, now: float) -> Done | None:
        """Answers as the endings do, but calls nothing a duplicate while a removal may have undone it."""
        done = super().answer(attempt, now)
        if done and not done.earlier and any(each.takes_access for each in self.doubts):
            return None
        return done

    def has_acted_for(self, message_id: str) -> bool:
        """Says whether that message has succeeded, has written, or may have written."""
        ids = [each.message_id for each in self.receipts] + [
            each.message_id for each in self.doubts + self.effects
        ]
        return message_id in ids

    def order_with_doubts(self) -> Order:
        """Returns the order as it will be if the writes in doubt have happened, as most have."""
        if not self.doubts:
            return self.order
        order = deepcopy(self.order)
        for write in self.doubts:
            order.note(write.attempt.stamp, write.intent)
        return order

    def proven_writes(self) -> list[PastWrite]:
        """Returns them oldest first. Those before `past` begins are told from how their messages ended."""
        endings: list[Receipt | Verdict] = [*self.receipts, *self.verdicts]
        earlier = [PastWrite.of(each, self.settled_at) for each in self.effects]
        for ending in endings:
            took_scope = self.lost.scope if ending.message_id == self.lost.message_id else None
            earlier.append(PastWrite.told_by(ending, took_scope))
        begins_at = self.past[0].at if self.past else math.inf
        earlier = sorted((each for each in earlier if each.at < begins_at), key=lambda each: each.at)
        return earlier + self.past

    # The claim.

    def claim(self, attempt: Attempt, until: float) -> None:
        self.holder, self.lease_until = attempt, until

    def end_lease(self) -> None:
        """Takes the claim from a holder whose invocation died, perhaps just after a write."""
        self.settled_at = max(self.settled_at, self.lease_until)
        # Format 1 did not write a create down before sending it.
        if self.holder and not self.holder.stamp.at:
            self.doubt(self.holder)
        self.holder, self.lease_until = None, 0

    def release(self, attempt: Attempt, latest: str, now: float) -> None:
        self.holder, self.lease_until = None, 0
        self.latest, self.latest_at = latest, now
        self.latest_message, self.latest_for = attempt.message_id, attempt.fingerprint

    # A write.

    def begin(self, write: Doubt) -> None:
        """Notes a write that is about to be sent."""
        if write not in self.doubts:
            self.doubts = [*self.doubts, write][-MAX_WRITES:]

    def doubt(self, attempt: Attempt) -> None:
        """Notes that the attempt may have created the reader, when no more is known of it."""
        self.begin(Doubt(attempt))

    def sent(self, settled_at: float) -> None:
        """Notes that a write may have reached Document360. The next one waits until `settled_at`."""
        self.settled_at = settled_at

    def withdraw(self, write: Doubt) -> None:
        """Forgets a write that did not happen. It leaves no trace in the order."""
        self.doubts.remove(write)

    def await_proof(self, write: Doubt, refusal: str, reason: Reason = Reason.REJECTED) -> None:
        """Keeps a write in doubt despite its answer. If it did not happen, its message fails so."""
        self.doubts[self.doubts.index(write)] = replace(write, refusal=refusal, refusal_reason=reason)

    def prove(self, write: Doubt, reader_id: str | None) -> None:
        """Notes that a write did happen."""
        past_write = PastWrite.of(write, self.settled_at)
        self.lost = self.lost.within(recent(self.proven_writes(), past_write.at)).after(write)
        self.past = with_one_more(self.past, past_write)
        self.doubts.remove(write)
        self.effects = [*self.effects, replace(write, reader_id=reader_id)][-MAX_WRITES:]
        self.order.note(write.attempt.stamp, write.intent)

    def resolve_doubts(self, attempt: Attempt, accounts: list[Reader], now: float) -> None:
        """Takes in a search that `attempt` made after the settle time."""
        found_id = accounts[0].reader_id if accounts else None
        was_there_before = any(each.reader_id == found_id for each in self.receipts)
        for write in list(self.doubts):
            is_own = write.attempt.is_same_as(attempt)
            if not write.shows_in(accounts) or (write.outcome == Success.CREATED and was_there_before):
                self.withdraw(write)
                if write.refusal and write.left_no_trace_in(accounts):
                    failure = Failed(Reason(write.refusal_reason), write.refusal, write.reader_id)
                    self.fail(write.attempt, self.credit(write.attempt, failure), now, write.intent)
            # Format 1 does not say what a write was for, so only its own request can tell.
            elif is_own or write.attempt.stamp.at:
                self.prove(write, write.reader_id or found_id)
                if not is_own and (done := self.achieved(write.attempt)):
                    done = replace(done, own_scope=write.intent.is_undercut_by(accounts))
                    self.add_receipt(write.attempt, done, now, write.intent)

    # How a message ends.

    def achieved(self, attempt: Attempt) -> Done | None:
        """Returns the message's outcome if its last write is proven."""
        for write in self._effects_of(attempt):
            if write.is_last:
                return self.credit(
                    attempt, Done(Success(write.outcome), write.reader_id, withheld=write.withholds)
                )
        return None

    def credit(self, attempt: Attempt, ending: Ending) -> Ending:
        """Returns the ending with what the message's writes have done. A success is then theirs."""
        writes = self._effects_of(attempt)
        if not writes:
            return ending
        given = tuple(dict.fromkeys(group for each in writes for group in each.gives))
        taken = tuple(dict.fromkeys(group for each in writes for group in each.takes))
        if isinstance(ending, Failed) or ending.outcome is Success.CANCELLED:
            return replace(ending, given=given, taken=taken)
        last = writes[-1]
        return replace(
            ending, outcome=Success(last.outcome), reader_id=last.reader_id, given=given, taken=taken
        )

    def add_receipt(self, attempt: Attempt, done: Done, now: float, intent: Intent | None = None) -> None:
        """Files a success. Another message whose write it was credited with becomes its duplicate."""
        for write in self._effects_of(attempt):
            self.effects.remove(write)
            if write.message_id != attempt.message_id:
                self._file_receipt(write.attempt, Done(Success.DUPLICATE, done.reader_id), now, write.intent)
        self.doubts = [each for each in self.doubts if each.message_id != attempt.message_id]
        self._file_receipt(attempt, done, now, intent)

    def conclude(
        self,
        attempt: Attempt,
        ending: Done | Failed,
        intent: Intent,
        request: ReaderRequest | None,
        now: float,
    ) -> Done | Failed:
        """Files how a message ended, and returns that with what its writes have done."""
        if isinstance(ending, Failed):
            failed = self.credit(attempt, ending)
            self.fail(attempt, anonymous(failed, request), now, intent)
            return failed
        done = self.credit(attempt, ending)
        self.succeed(attempt, anonymous(done, request), now, intent)
        return done

    def succeed(self, attempt: Attempt, done: Done, now: float, intent: Intent) -> None:
        self.add_receipt(attempt, done, now, None if done.outcome is Success.CANCELLED else intent)
        self.forget_failures(attempt.fingerprint)

    def fail(self, attempt: Attempt, failed: Failed, now: float, intent: Intent) -> None:
        """Files a failure. The message's doubts stay, so that a replay cannot create twice."""
        self.effects = [each for each in self.effects if each.message_id != attempt.message_id]
        self._file_verdict(attempt, failed, now, intent)
        self.forget_failures(attempt.fingerprint)

    def _effects_of(self, attempt: Attempt) -> list[Doubt]:
        return [each for each in self.effects if each.attempt.is_same_as(attempt)]
