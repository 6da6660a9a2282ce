"""The steps for one request on one person: settle, resolve, look, plan, write.

The function runs them against Document360. A preview runs them too, with calls that change only a copy.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple, Protocol

from reader_onboarding.consumer.allowed_groups import AllowedGroups
from reader_onboarding.consumer.names import Names, Resolved
from reader_onboarding.consumer.trouble import TROUBLES
from reader_onboarding.document360.errors import UnknownReference
from reader_onboarding.messages.oddities import oddity_of_the_address
from reader_onboarding.outcomes import Cause, Done, Failed, Need, Outcome, Reason, Success, Wait, WarningKind
from reader_onboarding.rules.change import Account, Change, Intent
from reader_onboarding.rules.entries import Attempt, NotedWrite
from reader_onboarding.rules.plan import MAX_DETAIL, Step, is_superseded, plan, scope_left_open
from reader_onboarding.rules.reader import Reader
from reader_onboarding.rules.record import Record
from reader_onboarding.rules.writes import Applied, Create, Delete, Refused, Update, Write
from reader_onboarding.settings import Settings
from reader_onboarding.state.removals import CapReached


class Calls(Protocol):
    """All that the steps ask of Document360 and of the stack. Any of it may raise one of `TROUBLES`."""

    def resolve(self, change: Change, look_up_after: float) -> Resolved:
        """Looks up the IDs of the change's groups and inviter."""

    def await_settling(self) -> None:
        """Returns only if Document360 shows every earlier write for this person."""

    def settle_doubts(self) -> list[Reader]:
        """Finds out what became of each write in doubt, and returns the person's accounts."""

    def recall(self) -> Reader | None:
        """Returns the reader from a recent copy of the list, if there is one. No write may rest on it."""

    def is_known_to_be_absent(self) -> bool:
        """Says whether a recent copy of the list proves that the person has no account."""

    def search(self) -> list[Reader]: ...

    def require(self, method: Need) -> None:
        """Returns only if that method is not on hold."""

    def write(self, write: Write, doubt: NotedWrite) -> Applied | Refused:
        """Counts the write under the cap, puts it on record, and makes it."""

    def has_inviter_changed(self, refused: Create, words: str) -> bool:
        """Says whether the stack's default inviter now has another ID than the refused create had."""

    def judge(self, trouble: Exception) -> Wait | Failed:
        """Returns what one of `TROUBLES` means for the message."""


class Decision(NamedTuple):
    outcome: Outcome
    # What the request puts in the order, if the outcome ends it.
    intent: Intent


class Person:
    def __init__(
        self, calls: Calls, names: Names, settings: Settings, record: Record, attempt: Attempt, sent_at: float
    ) -> None:
        """A name counts as unknown only if a look-up after `sent_at` has missed it."""
        self._calls = calls
        self._names = names
        self._allowed_groups = AllowedGroups(settings.allowed_groups, names)
        self._settle_seconds = settings.settle_seconds
        self._record = record
        self._attempt = attempt
        self._look_up_after = sent_at
        # A name that was missed before gets a second look.
        if miss := record.misses.get(attempt.fingerprint):
            self._look_up_after = max(sent_at, miss.at + settings.recheck_seconds)

    def decide(self, change: Change) -> Decision:
        record, attempt, calls = self._record, self._attempt, self._calls
        try:
            # Whatever is in doubt is settled first, so that nothing below can hide a write that did happen.
            accounts = calls.settle_doubts() if record.doubts else None
            if failure := record.verdict(attempt):
                return Decision(failure, change.intent.before_its_groups_are_known)
            if is_superseded(change, attempt.stamp, record.order):
                return Decision(Done(Success.SUPERSEDED, None), change.intent.without_groups)
            if not self._may_look_before_settling(change):
                calls.await_settling()
            resolved = calls.resolve(change, self._look_up_after)
        except TROUBLES as trouble:
            return self._decide_in_trouble(trouble, change.intent.before_its_groups_are_known)
        if not change.leaves:
            record.forget_missed_name(attempt.fingerprint)
        try:
            return Decision(self._look_and_act(resolved, accounts), resolved.change.intent)
        except TROUBLES as trouble:
            return self._decide_in_trouble(trouble, resolved.change.intent)

    def _decide_in_trouble(self, trouble: Exception, intent: Intent) -> Decision:
        # A name that has gone since the write does not undo the success.
        if isinstance(trouble, UnknownReference) and (done := self._record.success_of(self._attempt)):
            return Decision(done, replace(intent, joins=()))
        return Decision(self._calls.judge(trouble), intent)

    def _may_look_before_settling(self, change: Change) -> bool:
        """Says whether the only write that can be unsettled is a create. A listed reader is then final."""
        if change.account is not Account.PRESENT or change.may_join_existing:
            return False
        record = self._record
        was_updated = any(each.outcome == Success.UPDATED for each in record.receipts)
        return not (was_updated or record.proven or record.order.removed)

    def _look_and_act(self, resolved: Resolved, accounts: list[Reader] | None) -> Outcome:
        """Follows the plan. `accounts` is None unless this delivery has searched already."""
        if accounts is not None:
            return self._follow_the_plan(resolved, accounts)
        change = resolved.change
        if change.request.action.onboards and (unchanged := self._outcome_from_the_copy(resolved)):
            return unchanged
        may_trust_the_copy = change.account is Account.PRESENT and not self._record.is_known
        if may_trust_the_copy and self._calls.is_known_to_be_absent():
            return self._follow_the_plan(resolved, [])
        return self._follow_the_plan(resolved, self._calls.search())

    def _outcome_from_the_copy(self, resolved: Resolved) -> Done | None:
        """Returns the outcome if the copy of the list shows that there is nothing to do."""
        reader = self._calls.recall()
        if not reader:
            return None
        step = self._plan(resolved, [reader])
        if isinstance(step, Write):
            # If that method is on hold, the search can be saved.
            self._calls.require(step.method)
        if not isinstance(step, Done):
            return None
        problem, warnings = self._check_leaves(resolved, [reader])
        return None if problem else replace(step, warnings=warnings)

    def _follow_the_plan(self, resolved: Resolved, accounts: list[Reader]) -> Outcome:
        """Makes at most one write. If the plan needs another, the message returns once this has settled."""
        step = self._plan(resolved, accounts)
        if isinstance(step, Failed):
            return step
        if not accounts and (failure := self._failure_of_an_odd_address(resolved.change, step)):
            return failure
        if refusal := self._refusal_of_groups(resolved, accounts):
            # A group that was taken by hand since the message's own write does not undo its success.
            return self._record.success_of(self._attempt) or refusal
        problem, warnings = self._check_leaves(resolved, accounts)
        if problem and resolved.change.deletes_if_no_access:
            # A message that names an unknown group may be wrong, so it only takes the known ones.
            only_taking = replace(resolved.change, deletes_if_no_access=False)
            return self._follow_the_plan(replace(resolved, change=only_taking), accounts)
        outcome: Outcome
        if isinstance(step, Write):
            try:
                outcome = self._write(step, resolved, accounts, leaves_an_unknown_group=problem is not None)
            except CapReached as full:
                return self._give_without_taking(resolved, accounts, full)
        else:
            outcome = step
        if not isinstance(outcome, Done):
            return outcome
        if problem:
            raise problem
        return replace(outcome, warnings=outcome.warnings + warnings)

    def _failure_of_an_odd_address(self, change: Change, step: Write | Done) -> Failed | None:
        """Fails a request whose address looks wrong, unless an account lately had that address."""
        oddity = oddity_of_the_address(change.request)
        if not oddity or self._record.has_met_an_account:
            return None
        if isinstance(step, Create):
            return Failed(Reason.INVALID_MESSAGE, f"email: {oddity}. Nobody is invited at such an address")
        if step.outcome is not Success.ALREADY_ABSENT:
            return None
        # If the address is right after all, an older request must still not invite them.
        self._record.order.note(self._attempt.stamp, change.intent)
        return Failed(Reason.UNKNOWN_REFERENCE, f"no reader has this address, and {oddity}")

    def _refusal_of_groups(self, resolved: Resolved, accounts: list[Reader]) -> Failed | None:
        """Returns the failure of a request that would give a forbidden group, in any of its writes."""
        if not self._allowed_groups.entries:
            return None
        groups = dict.fromkeys(each for write in self._all_writes(resolved, accounts) for each in write.gives)
        refusal = self._allowed_groups.refusal(resolved.change, list(groups), self._look_up_after)
        if refusal:
            # An earlier write that is not listed yet may have given them the group.
            self._calls.await_settling()
        return refusal

    def _write(
        self, write: Write, resolved: Resolved, accounts: list[Reader], *, leaves_an_unknown_group: bool
    ) -> Outcome:
        next_step = self._plan(resolved, accounts, after=write)
        doubt = replace(NotedWrite.about(write, self._attempt, resolved.change.intent), is_last=False)
        if isinstance(write, Delete):
            doubt = replace(doubt, sign_in=self._record.sign_in)
        if isinstance(next_step, Done):
            doubt = replace(doubt, withholds=next_step.withheld, is_last=not leaves_an_unknown_group)
        answer = self._calls.write(write, doubt)
        if isinstance(answer, Refused):
            return self._after_refusal(write, resolved, answer.words)
        if isinstance(next_step, Write):
            return Wait(self._settle_seconds, Cause.SETTLING)
        if isinstance(next_step, Failed):
            return next_step
        return replace(next_step, warnings=answer.warnings, information=answer.information)

    def _give_without_taking(self, resolved: Resolved, accounts: list[Reader], full: CapReached) -> Outcome:
        """Gives a buyer their groups though the cap has no room. What is left then waits or fails."""
        change = resolved.change
        if gifts := self._gifts(resolved, accounts):
            doubt = NotedWrite.about(gifts[0], self._attempt, Intent(joins=change.joins))
            answer = self._calls.write(gifts[0], replace(doubt, is_last=False))
            if isinstance(answer, Refused):
                return self._after_refusal(gifts[0], resolved, answer.words)
            if len(gifts) > 1:
                return Wait(self._settle_seconds, Cause.SETTLING)
        outcome = self._calls.judge(full)
        left = dict.fromkeys(each for write in self._all_writes(resolved, accounts) for each in write.takes)
        if isinstance(outcome, Wait) or not left or change.request.removes:
            return outcome
        titles = change.names_of(list(left))
        detail = f"{outcome.detail}. A replay takes what is left, once there is room: {titles}"
        return replace(outcome, detail=detail[:MAX_DETAIL], reader_id=accounts[0].reader_id)

    def _gifts(self, resolved: Resolved, accounts: list[Reader]) -> list[Update]:
        """Returns the request's writes with only what they give, or none if it is all or nothing."""
        updates = [each for each in self._all_writes(resolved, accounts) if isinstance(each, Update)]
        if self._attempt.stamp.is_from_a_file or any(each.changes_scope for each in updates):
            return []
        return [each.only_giving for each in updates if each.gives]

    def _all_writes(self, resolved: Resolved, accounts: list[Reader]) -> Iterator[Write]:
        while isinstance(write := self._plan(resolved, accounts), Write):
            yield write
            accounts = write.applied_to(accounts)

    def _after_refusal(self, refused: Write, resolved: Resolved, words: str) -> Outcome:
        """Returns `rejected`, unless the reader or the stack's inviter has changed meanwhile."""
        accounts = self._calls.search()
        step = self._plan(resolved, accounts)
        if not isinstance(step, Write):
            return step
        if step != refused and refused not in self._gifts(resolved, accounts):
            return Wait(self._settle_seconds, Cause.SETTLING)
        if isinstance(step, Create) and self._calls.has_inviter_changed(step, words):
            return Wait(self._settle_seconds, Cause.NAME_LOOKUP)
        return Failed(Reason.REJECTED, words)

    def _plan(self, resolved: Resolved, accounts: list[Reader], after: Write | None = None) -> Step:
        """Returns the next step. With `after`, it is the one that would follow that write."""
        accounts = after.applied_to(accounts) if after else accounts
        step = plan(resolved.change, self._attempt.stamp, accounts, self._record.order)
        if isinstance(step, Done) and ((after and after.takes) or self._record.has_taken_for(self._attempt)):
            return scope_left_open(resolved.change, accounts) or step
        return step

    def _check_leaves(
        self, resolved: Resolved, accounts: list[Reader]
    ) -> tuple[Exception | None, tuple[str, ...]]:
        """Returns the problem of an unknown group to leave, or a warning in its place if it cannot matter."""
        change = resolved.change
        problem = self._names.problem_with_leaves(resolved, accounts, self._look_up_after)
        if not problem or change.request.removes:
            return problem, ()
        # The unknown name may be a misspelling of any other group that the reader has.
        named = {group.lower() for group in change.joins + change.leaves}
        if any(group.lower() not in named for reader in accounts for group in reader.groups):
            return problem, ()
        return None, (f'{WarningKind.UNKNOWN_GROUP_TO_LEAVE} "{problem.name}", and no such group was found.',)
