"""The calls of a preview. They change a copy of the accounts, the record and the cap, and nothing else."""

from dataclasses import dataclass, field, replace

from reader_onboarding.consumer.names import Names, Resolved
from reader_onboarding.consumer.trouble import over_the_cap
from reader_onboarding.document360.errors import UnknownReference
from reader_onboarding.operations.stack import UNREADABLE_INVITER
from reader_onboarding.outcomes import Failed, Need, Reason
from reader_onboarding.rules.cap import Cap
from reader_onboarding.rules.change import Change
from reader_onboarding.rules.entries import Attempt, NotedWrite
from reader_onboarding.rules.reader import Reader
from reader_onboarding.rules.record import Record
from reader_onboarding.rules.writes import Applied, Create, Refused, Write
from reader_onboarding.state.removals import CapReached, person_of


class References:
    """Tells which groups and inviters Document360 lacks. Each is looked up once."""

    def __init__(self, names: Names) -> None:
        self.names = names
        self._groups: dict[str, UnknownReference | None] = {}
        self._inviters: dict[str, UnknownReference | None] = {}

    def unknown_among(self, groups: tuple[str, ...], inviter: str | None) -> list[UnknownReference]:
        problems = [self._problem_with_group(each) for each in dict.fromkeys(groups)]
        if inviter and inviter != UNREADABLE_INVITER:
            problems.append(self._problem_with_inviter(inviter))
        return [each for each in problems if each]

    def _problem_with_group(self, name: str) -> UnknownReference | None:
        if name not in self._groups:
            try:
                self.names.require_group(name)
                self._groups[name] = None
            except UnknownReference as problem:
                self._groups[name] = problem
        return self._groups[name]

    def _problem_with_inviter(self, name: str) -> UnknownReference | None:
        if name not in self._inviters:
            try:
                self.names.confirm_inviter(name)
                self._inviters[name] = None
            except UnknownReference as problem:
                self._inviters[name] = problem
        return self._inviters[name]


@dataclass
class Rehearsal:
    """The `Calls` of one message, which `consumer/person.py` describes."""

    references: References
    change: Change
    attempt: Attempt
    record: Record
    accounts: list[Reader]
    cap: Cap
    now: float
    writes: list[Write] = field(default_factory=list)
    # The write that the cap has no room for.
    over_the_cap: Write | None = None
    unknown: list[UnknownReference] = field(default_factory=list)

    def resolve(self, change: Change, look_up_after: float) -> Resolved:
        return self.references.names.resolve(change, 0)

    def await_settling(self) -> None:
        pass

    def settle_doubts(self) -> list[Reader]:
        if self.record.settled_at <= self.now:
            self.record.resolve_doubts(self.attempt, self.accounts, self.now)
        return self.accounts

    def recall(self) -> Reader | None:
        return None

    def is_known_to_be_absent(self) -> bool:
        return False

    def search(self) -> list[Reader]:
        return self.accounts

    def require(self, method: Need) -> None:
        pass

    def write(self, write: Write, doubt: NotedWrite) -> Applied | Refused:
        person = person_of(self.change.request.email_id)
        if write.cap_use and not self.cap.allows(person, write.cap_use):
            self.over_the_cap = write
            raise CapReached(write.cap_use)
        # The function does not check an ID before it uses it, so Document360 would refuse the write.
        inviter = write.request.invited_by if isinstance(write, Create) else None
        self.unknown = self.references.unknown_among(write.gives, inviter)
        if self.unknown:
            return Refused(str(self.unknown[0]))
        if write.cap_use:
            self.cap = self.cap.counting(person, write.cap_use)
        self.writes.append(write)
        self.accounts = write.applied_to(self.accounts)
        doubt = replace(doubt, at=self.now)
        self.record.begin(doubt)
        self.record.prove(doubt, doubt.reader_id)
        return Applied(doubt.reader_id or "", (), ())

    def has_inviter_changed(self, refused: Create, words: str) -> bool:
        return False

    def judge(self, trouble: Exception) -> Failed:
        """Returns the failure that the trouble ends in. Any other trouble is the command's own."""
        if isinstance(trouble, CapReached):
            return over_the_cap(self.cap.per_day, trouble.use)
        if not isinstance(trouble, UnknownReference):
            raise trouble
        groups, inviter = self.change.joins + self.change.leaves, self.change.request.invited_by
        self.unknown = self.references.unknown_among(groups, inviter) or [trouble]
        return Failed(Reason.UNKNOWN_REFERENCE, str(trouble))
