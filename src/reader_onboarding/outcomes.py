"""What can become of a message. Only the batch turns these values into queue actions."""

from dataclasses import dataclass
from enum import StrEnum
from typing import TypeVar, final

OWN_SCOPE = "the reader has an access scope of their own, which still overrides their groups"


class Success(StrEnum):
    CREATED = "created"
    ALREADY_EXISTS = "already_exists"
    UPDATED = "updated"
    DUPLICATE = "duplicate"
    REMOVED = "removed"
    ALREADY_ABSENT = "already_absent"
    SUPERSEDED = "superseded"
    CANCELLED = "cancelled"


class Reason(StrEnum):
    INVALID_MESSAGE = "invalid_message"
    NOT_ALLOWED = "not_allowed"
    UNKNOWN_REFERENCE = "unknown_reference"
    REJECTED = "rejected"
    CONFLICT = "conflict"
    GAVE_UP = "gave_up"


class WarningKind(StrEnum):
    """Each value is how a warning of that kind starts. The rest of it may quote the message."""

    NAME_LEFT_OUT = "a name was left out"
    UNKNOWN_GROUP_TO_LEAVE = "instead_of names"
    SCOPE_NOT_KEPT = "the reader's own scope was too large to keep"
    # Its words may start in any way, so this one comes last.
    DOCUMENT360 = ""

    @classmethod
    def of(cls, warning: str) -> "WarningKind":
        return next(kind for kind in cls if warning.startswith(kind))


class Cause(StrEnum):
    """Why a message waits."""

    QUOTA = "quota"
    PAUSED = "paused"
    TOKEN_REFUSED = "token_refused"
    API_UNAVAILABLE = "api_unavailable"
    INVITER_UNKNOWN = "inviter_unknown"
    BUS_REFUSING = "bus_refusing"
    READER_FAILING = "reader_failing"
    CLAIMED = "claimed"
    SETTLING = "settling"
    CAP = "cap"
    NAME_LOOKUP = "name_lookup"
    OUT_OF_TIME = "out_of_time"
    NEWER_RECORD = "newer_record"
    INTERNAL_ERROR = "internal_error"

    @property
    def needs_attention(self) -> bool:
        """Nothing says when such a wait will end, so it grows and has an alarm."""
        return self in (
            Cause.TOKEN_REFUSED,
            Cause.API_UNAVAILABLE,
            Cause.INVITER_UNKNOWN,
            Cause.BUS_REFUSING,
            Cause.NEWER_RECORD,
            Cause.INTERNAL_ERROR,
        )


class Need(StrEnum):
    """What a message can depend on, and so what can be on hold."""

    GET = "GET"
    POST = "POST"
    PUT = "PUT"
    DELETE = "DELETE"
    INVITER = "inviter"
    BUS = "bus"

    @property
    def is_common(self) -> bool:
        """Whether a backlog is stuck without it. Updates and removals must not keep creates waiting."""
        return self not in (Need.PUT, Need.DELETE)


@final
@dataclass(frozen=True)
class Done:
    outcome: Success
    reader_id: str | None
    # For a redelivery: the outcome that this message had the first time. Its producer may not have heard it.
    earlier: Success | None = None
    # What Document360 added to its answer. May quote the message, so it is never logged.
    warnings: tuple[str, ...] = ()
    information: tuple[str, ...] = ()
    # The account has an access scope of its own, which overrides the groups that the request gave or took.
    own_scope: bool = False
    # Group IDs: those that the message gave, those that it took, and those that a newer removal kept from it.
    given: tuple[str, ...] = ()
    taken: tuple[str, ...] = ()
    withheld: tuple[str, ...] = ()


@dataclass(frozen=True)
class Wait:
    seconds: float
    cause: Cause
    # If a hold is the cause: what is on hold, and for how long it has been seen to fail.
    need: Need | None = None
    held_for: float = 0
    # What Document360 said of a refused token. It is never logged.
    explanation: str = ""
    # The message makes room for others: it may be put off for hours, and no container sleeps for it.
    stands_aside: bool = False
    # The message keeps a place under the cap until it returns, so this wait never grows.
    keeps_a_place: bool = False

    @property
    def is_a_hold_for_everyone(self) -> bool:
        return self.need is not None and self.need.is_common and not self.stands_aside


@final
@dataclass(frozen=True)
class Failed:
    reason: Reason
    # May quote the message or the vendor, so it is never logged.
    detail: str
    reader_id: str | None = None
    # Group IDs that the message gave and took before it failed.
    given: tuple[str, ...] = ()
    taken: tuple[str, ...] = ()


Outcome = Done | Wait | Failed
# For a function that returns the same kind of final outcome as it is given.
Ending = TypeVar("Ending", Done, Failed)


class NotNow(Exception):
    """Carries a wait up from the middle of a decision. Nothing was changed at Document360."""

    def __init__(self, seconds: float, cause: Cause) -> None:
        super().__init__(cause)
        self.wait = Wait(seconds, cause)

    @classmethod
    def of(cls, wait: Wait) -> "NotNow":
        error = cls(wait.seconds, wait.cause)
        error.wait = wait
        return error
