"""What the ledger knows of one person, and the life of a write in it.

A write is *noted* before it is sent, and is then a *doubt*. An answer or a search makes it *proven*, or
withdraws it. When its message ends, what the proven writes did goes into the receipt or the verdict.
"""

import math
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Annotated

from pydantic import Field

from reader_onboarding.messages.models import ReaderRequest
from reader_onboarding.messages.privacy import anonymous
from reader_onboarding.outcomes import Done, Ending, Failed, Reason, Success
from reader_onboarding.rules.change import Intent
from reader_onboarding.rules.endings import Endings
from reader_onboarding.rules.entries import (
    SCOPE_NOT_KEPT,
    Attempt,
    NotedWrite,
    Receipt,
    SignIn,
    Verdict,
    as_far_as_it_is_kept,
)
from reader_onboarding.rules.failures import Failures
from reader_onboarding.rules.losses import Lost
from reader_onboarding.rules.order import ACCOUNT, Order
from reader_onboarding.rules.past import PastWrite, with_one_more
from reader_onboarding.rules.reader import Reader

MAX_WRITES = 30


@dataclass
class Record(Endings, Failures):
    # The message that has the claim, and when that claim runs out.
    holder: Attempt | None = None
    lease_until: float = 0
    doubts: list[NotedWrite] = field(default_factory=list)
    # From this time on, Document360 shows the effect of every write so far. 0 if there was none.
    settled_at: float = 0
    # Writes that did happen, for messages that have not ended yet. The alias is the stored name.
    proven: Annotated[list[NotedWrite], Field(alias="effects")] = field(default_factory=list)
    # For undoing: every proven write of the last 30 days.
    past: list[PastWrite] = field(default_factory=list)
    # A stored record may have a loss here that `past` lacks. The next write moves it there.
    lost: Lost = field(default_factory=Lost)
    # How we created the present account, if we did.
    sign_in: SignIn | None = None
    # For the operator: the latest outcome or cause of waiting, and the request and message that had it.
    latest: str = ""
    latest_at: float = 0
    latest_for: str = ""
    latest_message: str = ""

    @property
    def is_known(self) -> bool:
        """Whether the ledger may know more of this person than a copy of the reader list does."""
        return bool(self.settled_at or self.receipts or self.doubts)

    @property
    def has_met_an_account(self) -> bool:
        return bool(self.reader_ids or self.past or self.proven)

    def answer(self, attempt: Attempt, now: float) -> Done | None:
        """Answers as the endings do, but calls nothing a duplicate while a removal may have undone it."""
        done = super().answer(attempt, now)
        repeats_another_message = done is not None and done.earlier is None
        if repeats_another_message and any(each.takes_access for each in self.doubts):
            return None
        return done

    def has_acted_for(self, message_id: str) -> bool:
        """Says whether that message has succeeded, has written, or may have written."""
        has_succeeded = any(each.message_id == message_id for each in self.receipts)
        return has_succeeded or any(each.message_id == message_id for each in self.doubts + self.proven)

    def has_taken_for(self, attempt: Attempt) -> bool:
        return any(each.takes for each in self._proven_for(attempt))

    def order_with_doubts(self) -> Order:
        """Returns the order as it will be if the writes in doubt have happened, as most have."""
        if not self.doubts:
            return self.order
        order = deepcopy(self.order)
        for write in self.doubts:
            order.note(write.attempt.stamp, write.intent)
        return order

    def past_writes(self) -> list[PastWrite]:
        """Returns the proven writes, oldest first.

        Writes from before `past` begins are worked out from the receipts and verdicts.
        """
        endings: list[Receipt | Verdict] = [*self.receipts, *self.verdicts]
        earlier = [PastWrite.of(each, self.settled_at) for each in self.proven]
        for ending in endings:
            took_scope = self.lost.scope if ending.message_id == self.lost.message_id else None
            earlier.append(PastWrite.told_by(ending, took_scope))
        begins_at = self.past[0].at if self.past else math.inf
        earlier = sorted((each for each in earlier if each.at < begins_at), key=lambda each: each.at)
        writes = earlier + self.past
        return sorted(self._forgotten_removal(writes) + writes, key=lambda each: each.at)

    def _forgotten_removal(self, writes: list[PastWrite]) -> list[PastWrite]:
        """Returns a write for the part of `lost` whose receipt later messages have pushed out, if any."""
        forgotten = self.lost.without(self.lost.within(writes))
        if forgotten.is_empty:
            return []
        # It was no later than the last removal of those things, nor than any write that is still known.
        keys = [ACCOUNT, *map(str.lower, forgotten.groups)]
        removals = [self.order.removed[each].sent_at for each in keys if each in self.order.removed]
        still_known = [each.at for each in writes if not each.created]
        at = min([max(removals, default=self.settled_at), *still_known])
        outcome = Success.REMOVED if forgotten.account else Success.UPDATED
        return [PastWrite(at, outcome, took=forgotten.groups, took_scope=forgotten.scope)]

    def writes_with_doubts(self) -> list[PastWrite]:
        """Returns the proven writes and then those in doubt, most of which have happened."""
        return self.past_writes() + [PastWrite.of(each, self.settled_at) for each in self.doubts]

    # The claim.

    def claim(self, attempt: Attempt, until: float) -> None:
        self.holder, self.lease_until = attempt, until

    def end_expired_claim(self) -> None:
        """Takes the claim from a holder whose invocation died, perhaps just after a write."""
        self.settled_at = max(self.settled_at, self.lease_until)
        # Format 1 did not note a create before sending it.
        if self.holder and self.holder.is_of_format_1:
            self.begin(NotedWrite(self.holder))
        self.holder, self.lease_until = None, 0

    def release(self, attempt: Attempt, latest: str, now: float) -> None:
        self.holder, self.lease_until = None, 0
        self.latest, self.latest_at = latest, now
        self.latest_message, self.latest_for = attempt.message_id, attempt.fingerprint

    # A write.

    def begin(self, write: NotedWrite) -> None:
        """Notes a write that is about to be sent."""
        if write not in self.doubts:
            self.doubts = [*self.doubts, write][-MAX_WRITES:]

    def note_sent(self, settled_at: float) -> None:
        """Notes that a write may have reached Document360. The next one waits until `settled_at`."""
        self.settled_at = settled_at

    def withdraw(self, write: NotedWrite) -> None:
        """Forgets a write that did not happen. It leaves no trace in the order."""
        self.doubts.remove(write)

    def keep_in_doubt(self, write: NotedWrite, refusal: str, reason: Reason = Reason.REJECTED) -> None:
        """Keeps a write in doubt despite its answer. If it did not happen, its message fails so."""
        self.amend(write, replace(write, refusal=refusal, refusal_reason=reason))

    def amend(self, doubt: NotedWrite, amended: NotedWrite) -> None:
        self.doubts[self.doubts.index(doubt)] = amended

    def prove(self, write: NotedWrite, reader_id: str | None) -> None:
        """Notes that a write did happen."""
        self.doubts.remove(write)
        if write.takes_scope:
            # A stored doubt may have a scope of any size.
            write = replace(write, takes_scope=as_far_as_it_is_kept(write.takes_scope))
        past_write = PastWrite.of(write, self.settled_at)
        if not self.lost.is_empty:
            self.past, self.lost = self.past_writes(), Lost()
        self.past = with_one_more(self.past, past_write)
        if past_write.created:
            self.sign_in = write.sign_in
        elif past_write.deleted:
            self.sign_in = None
        takes_scope = write.takes_scope if write.loses_a_scope_for_good else None
        proven = replace(write, reader_id=reader_id, takes_scope=takes_scope)
        self.proven = [*self.proven, proven][-MAX_WRITES:]
        self.order.note(write.attempt.stamp, write.intent)

    def resolve_doubts(self, attempt: Attempt, accounts: list[Reader], now: float) -> None:
        """Proves or withdraws each doubt, by a search that `attempt` made after the settle time."""
        found_id = accounts[0].reader_id if accounts else None
        account_is_older = any(each.reader_id == found_id for each in self.receipts)
        for write in list(self.doubts):
            created_nothing = write.outcome == Success.CREATED and account_is_older
            if created_nothing or not write.shows_in(accounts):
                self._disprove(write, accounts, now)
            elif write.attempt.is_same_as(attempt):
                self.prove(write, write.reader_id or found_id)
            # Format 1 does not say what a write was for, so only its own request can prove it.
            elif not write.attempt.is_of_format_1:
                self.prove(write, write.reader_id or found_id)
                self._end_its_message(write, accounts, now)

    def _disprove(self, write: NotedWrite, accounts: list[Reader], now: float) -> None:
        """Withdraws a write, and fails its message if it was refused and nothing has changed since."""
        self.withdraw(write)
        if write.refusal and write.left_no_trace_in(accounts):
            failure = Failed(Reason(write.refusal_reason), write.refusal, write.reader_id)
            self.fail(write.attempt, self.with_its_writes(write.attempt, failure), now, write.intent)

    def _end_its_message(self, write: NotedWrite, accounts: list[Reader], now: float) -> None:
        """Files the success of another message, if that write was all that it had left to do."""
        if done := self.success_of(write.attempt):
            done = replace(done, own_scope=write.intent.is_undercut_by(accounts))
            self.add_receipt(write.attempt, done, now, write.intent)

    # How a message ends.

    def success_of(self, attempt: Attempt) -> Done | None:
        """Returns the message's outcome if its last write is proven."""
        for write in self._proven_for(attempt):
            if write.is_last:
                done = Done(Success(write.outcome), write.reader_id, withheld=write.withholds)
                return self.with_its_writes(attempt, done)
        return None

    def with_its_writes(self, attempt: Attempt, ending: Ending) -> Ending:
        """Returns the ending with the groups that the message's writes gave and took.

        A success also takes its outcome from them: a reader who exists by now was `created`.
        """
        writes = self._proven_for(attempt)
        if not writes:
            return ending
        given = tuple(dict.fromkeys(group for each in writes for group in each.gives))
        taken = tuple(dict.fromkeys(group for each in writes for group in each.takes))
        if isinstance(ending, Failed) or ending.outcome is Success.CANCELLED:
            return replace(ending, given=given, taken=taken)
        if any(each.loses_a_scope_for_good for each in writes) and SCOPE_NOT_KEPT not in ending.warnings:
            ending = replace(ending, warnings=(*ending.warnings, SCOPE_NOT_KEPT))
        last = writes[-1]
        outcome = Success.CREATED if writes[0].outcome == Success.CREATED else Success(last.outcome)
        return replace(ending, outcome=outcome, reader_id=last.reader_id, given=given, taken=taken)

    def add_receipt(self, attempt: Attempt, done: Done, now: float, intent: Intent | None = None) -> None:
        """Files a success. If another message made the write for the same request, it is now a duplicate."""
        for write in self._proven_for(attempt):
            self.proven.remove(write)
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
            failed = self.with_its_writes(attempt, ending)
            self.fail(attempt, anonymous(failed, request), now, intent)
            return failed
        done = self.with_its_writes(attempt, ending)
        self.succeed(attempt, anonymous(done, request), now, intent)
        return done

    def succeed(self, attempt: Attempt, done: Done, now: float, intent: Intent) -> None:
        """Files a success. A cancelled message leaves no trace in the order."""
        self.add_receipt(attempt, done, now, None if done.outcome is Success.CANCELLED else intent)
        self.forget_failures(attempt.fingerprint)

    def fail(self, attempt: Attempt, failed: Failed, now: float, intent: Intent) -> None:
        """Files a failure. The message's doubts stay, so that a replay cannot create twice."""
        self.proven = [each for each in self.proven if each.message_id != attempt.message_id]
        self._file_verdict(attempt, failed, now, intent)
        self.forget_failures(attempt.fingerprint)

    def _proven_for(self, attempt: Attempt) -> list[NotedWrite]:
        return [each for each in self.proven if each.attempt.is_same_as(attempt)]
