"""What a person's record is made of. None of it holds an address or a name."""

import json
from dataclasses import dataclass, field
from typing import Any

from reader_onboarding.messages.models import ReaderRequest
from reader_onboarding.outcomes import Reason, Success, WarningKind
from reader_onboarding.rules.change import Change, Intent
from reader_onboarding.rules.delivery import Delivery
from reader_onboarding.rules.order import Stamp
from reader_onboarding.rules.reader import NO_SCOPE, Reader, digest_of
from reader_onboarding.rules.writes import Create, Update, Write

# Why a deletion is `rejected` if Document360 said yes to it, and a later search still finds the reader.
STILL_LISTED = "Document360 said that it deleted the reader, but still lists them"
# More than the 500 categories that a message can carry. A record may hold a scope three times, in 400 KB.
MAX_SCOPE_BYTES = 75_000
# This key stands for the list of a larger scope. No message can carry it, so no restore gives half a scope.
TOO_LARGE = "too_large_to_keep"
SCOPE_NOT_KEPT = f"{WarningKind.SCOPE_NOT_KEPT}, so `readers send --restore` cannot give it back."


def as_far_as_it_is_kept(scope: dict[str, Any]) -> dict[str, Any]:
    if len(json.dumps(scope)) <= MAX_SCOPE_BYTES:
        return scope
    return {"access_level": scope["access_level"], TOO_LARGE: True}


@dataclass(frozen=True)
class Attempt:
    """One message's request, as the record knows it."""

    message_id: str
    fingerprint: str
    # Format 1 has none.
    stamp: Stamp = field(default_factory=Stamp)
    is_repeatable: bool = True

    @classmethod
    def of(cls, change: Change, delivery: Delivery) -> "Attempt":
        request = change.request
        occurred_at = request.occurred_at.timestamp() if request.occurred_at else None
        stamp = delivery.stamp(occurred_at, asks_for_access=request.action.onboards)
        return cls(delivery.message_id, request.fingerprint(), stamp, change.is_repeatable)

    @property
    def is_of_format_1(self) -> bool:
        return not self.stamp.at

    def is_same_as(self, other: "Attempt") -> bool:
        """Says whether both want the same write. Two removals never do, as a create may lie between."""
        if self.message_id == other.message_id:
            return True
        return self.is_repeatable and self.fingerprint == other.fingerprint


@dataclass(frozen=True)
class SignIn:
    """How we created an account. Document360 no longer shows that once its reader has signed in."""

    # The names are those of a message.
    is_sso_user: bool
    scheme_name: str | None = None
    skip_sso_invitation_email: bool = False

    @classmethod
    def asked_for_by(cls, request: ReaderRequest) -> "SignIn":
        return cls(request.is_sso_user, request.scheme_name, request.skip_sso_invitation_email)


@dataclass(frozen=True)
class NotedWrite:
    """A write, as it is put on record before it is sent. It is a doubt until it is proven."""

    attempt: Attempt
    # What its message will have achieved, if it happens.
    outcome: str = Success.CREATED
    intent: Intent = field(default_factory=Intent)
    # The account that it changes.
    reader_id: str | None = None
    gives: tuple[str, ...] = ()
    takes: tuple[str, ...] = ()
    withholds: tuple[str, ...] = ()
    # Whether it counts under the cap.
    takes_access: bool = False
    # The scope that it deletes or replaces. Once the write is proven, the record's `past` has its lists.
    takes_scope: dict[str, Any] | None = None
    # If it changes the names or the scope: their digest before it.
    details_before: str | None = None
    # Whether its message has nothing left to do after it.
    is_last: bool = True
    # If it turns out not to have happened, its message fails with these words, and for this reason.
    refusal: str | None = None
    refusal_reason: str = Reason.REJECTED
    # When it was sent, or 0 if the record does not say.
    at: float = 0
    # A digest of the scope that it gives.
    gives_scope: str | None = None
    # Whether Document360 listed the account as one that signs in with SSO.
    was_sso: bool = False
    # For a create or a deletion, if it is known.
    sign_in: SignIn | None = None

    @classmethod
    def about(cls, write: Write, attempt: Attempt, intent: Intent) -> "NotedWrite":
        if isinstance(write, Create):
            scope = Reader.described_by(write.request).scope_as_in_a_message()
            gives_scope = None if scope == NO_SCOPE else digest_of(scope)
            return cls(
                attempt,
                write.outcome,
                intent,
                gives=write.gives,
                gives_scope=gives_scope,
                sign_in=SignIn.asked_for_by(write.request),
            )
        before = write.reader
        loses_scope, details_before, gives_scope = before.has_own_scope, None, None
        if isinstance(write, Update):
            loses_scope = loses_scope and write.changes_scope
            if write.changes_scope:
                gives_scope = digest_of(write.after.scope_as_in_a_message())
            if write.after.details_digest() != before.details_digest():
                details_before = before.details_digest()
        return cls(
            attempt,
            write.outcome,
            intent,
            before.reader_id,
            gives=write.gives,
            takes=write.takes,
            takes_access=write.cap_use is not None,
            takes_scope=as_far_as_it_is_kept(before.scope_as_in_a_message()) if loses_scope else None,
            details_before=details_before,
            gives_scope=gives_scope,
            was_sso=before.invited_by_sso,
        )

    @property
    def message_id(self) -> str:
        return self.attempt.message_id

    @property
    def fingerprint(self) -> str:
        return self.attempt.fingerprint

    @property
    def loses_a_scope_for_good(self) -> bool:
        return TOO_LARGE in (self.takes_scope or {})

    def shows_in(self, accounts: list[Reader]) -> bool:
        """Says whether a search proves that the write happened."""
        if self.outcome == Success.REMOVED:
            # An account's ID may change when its owner first signs in, so the last one must leave none.
            return not accounts if self.is_last else self._account_in(accounts) is None
        reader = self._account_in(accounts) or next(iter(accounts), None)
        if not reader or reader.lacks(self.gives) or len(reader.lacks(self.takes)) < len(self.takes):
            return False
        return reader.details_digest() != self.details_before

    def left_no_trace_in(self, accounts: list[Reader]) -> bool:
        """Says whether a search proves that the account is just as it was."""
        reader = self._account_in(accounts)
        if not reader:
            return False
        if self.outcome == Success.REMOVED:
            return True
        return not reader.lacks(self.takes) and self.details_before in (None, reader.details_digest())

    def _account_in(self, accounts: list[Reader]) -> Reader | None:
        return next((each for each in accounts if each.reader_id == self.reader_id), None)


@dataclass(frozen=True)
class Receipt:
    """A message that succeeded."""

    message_id: str
    fingerprint: str
    outcome: str
    reader_id: str | None
    at: float
    requested_at: float = 0
    # The groups that a duplicate of it asks for. None if they are not known, or no longer needed.
    groups: tuple[str, ...] | None = None
    # The rest is as in `Done`, so that a redelivery publishes the same event.
    warnings: tuple[str, ...] = ()
    information: tuple[str, ...] = ()
    own_scope: bool = False
    given: tuple[str, ...] = ()
    taken: tuple[str, ...] = ()
    withheld: tuple[str, ...] = ()


@dataclass(frozen=True)
class Verdict:
    """A message that failed. If its dead letter or event has to be sent again, no call is repeated."""

    message_id: str
    fingerprint: str
    reason: str
    detail: str
    reader_id: str | None
    at: float
    given: tuple[str, ...] = ()
    taken: tuple[str, ...] = ()
