"""The changes that can be made to a reader, and what can come of asking for one."""

from dataclasses import dataclass

from reader_onboarding.messages.models import ReaderRequest
from reader_onboarding.outcomes import Need, Success
from reader_onboarding.rules.reader import Reader


@dataclass(frozen=True)
class Create:
    request: ReaderRequest
    method = Need.POST
    outcome = Success.CREATED
    takes_access = False

    @property
    def gives(self) -> tuple[str, ...]:
        return self.request.associated_reader_groups

    @property
    def takes(self) -> tuple[str, ...]:
        return ()

    def applied_to(self, accounts: list[Reader]) -> list[Reader]:
        return [*accounts, Reader.described_by(self.request)]


@dataclass(frozen=True)
class Update:
    reader: Reader
    after: Reader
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
    def takes_access(self) -> bool:
        return bool(self.takes) or self.changes_scope

    def applied_to(self, accounts: list[Reader]) -> list[Reader]:
        return [self.after if each == self.reader else each for each in accounts]


@dataclass(frozen=True)
class Delete:
    reader: Reader
    method = Need.DELETE
    outcome = Success.REMOVED
    takes_access = True

    @property
    def gives(self) -> tuple[str, ...]:
        return ()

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
