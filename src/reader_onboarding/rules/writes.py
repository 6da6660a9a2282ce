"""The changes that can be made to a reader, and what can come of asking for one."""

from dataclasses import dataclass, replace

from reader_onboarding.messages.models import ReaderRequest
from reader_onboarding.outcomes import Need, Success
from reader_onboarding.rules.cap import CapUse
from reader_onboarding.rules.reader import Reader


@dataclass(frozen=True)
class Create:
    request: ReaderRequest
    method = Need.POST
    outcome = Success.CREATED
    cap_use = None
    takes = ()

    @property
    def gives(self) -> tuple[str, ...]:
        return self.request.associated_reader_groups

    def applied_to(self, accounts: list[Reader]) -> list[Reader]:
        return [*accounts, Reader.described_by(self.request)]


@dataclass(frozen=True)
class Update:
    reader: Reader
    after: Reader
    # Whether the reader then has one of the groups that the request asks for.
    keeps_a_plan: bool = False
    method = Need.PUT
    outcome = Success.UPDATED

    @property
    def gives(self) -> tuple[str, ...]:
        return tuple(each for each in self.after.groups if each not in self.reader.groups)

    @property
    def takes(self) -> tuple[str, ...]:
        return tuple(each for each in self.reader.groups if each not in self.after.groups)

    @property
    def changes_name(self) -> bool:
        before, after = self.reader, self.after
        return (after.first_name, after.last_name) != (before.first_name, before.last_name)

    @property
    def changes_scope(self) -> bool:
        return self.after.scope_as_in_a_message() != self.reader.scope_as_in_a_message()

    @property
    def cap_use(self) -> CapUse | None:
        """None if it takes no access."""
        if not (self.takes or self.changes_scope):
            return None
        return CapUse.PLAN_CHANGE if self.keeps_a_plan else CapUse.REMOVAL

    @property
    def only_giving(self) -> "Update":
        return Update(self.reader, replace(self.reader, groups=self.reader.groups + self.gives))

    def applied_to(self, accounts: list[Reader]) -> list[Reader]:
        return [self.after if each == self.reader else each for each in accounts]


@dataclass(frozen=True)
class Delete:
    reader: Reader
    method = Need.DELETE
    outcome = Success.REMOVED
    cap_use = CapUse.DELETION
    gives = ()

    @property
    def takes(self) -> tuple[str, ...]:
        return self.reader.groups

    def applied_to(self, accounts: list[Reader]) -> list[Reader]:
        return [each for each in accounts if each != self.reader]


Write = Create | Update | Delete


@dataclass(frozen=True)
class Applied:
    reader_id: str
    warnings: tuple[str, ...]
    information: tuple[str, ...]


@dataclass(frozen=True)
class Refused:
    words: str


@dataclass(frozen=True)
class NotSent:
    trouble: Exception


@dataclass(frozen=True)
class Unknown:
    trouble: Exception


WriteResult = Applied | Refused | NotSent | Unknown
