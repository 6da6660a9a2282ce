"""What a sync may do, and the plan that comes of it."""

from dataclasses import dataclass, field

from reader_onboarding.observability import without_emails
from reader_onboarding.operations.effects import Effect
from reader_onboarding.operations.sync.file_time import FileTime
from reader_onboarding.outcomes import Failed, Reason

# The line of someone who is not in the file.
NO_LINE = 0
# Leaves room in a correlation ID for two times.
LONGEST_LABEL = 120


@dataclass(frozen=True)
class SyncOptions:
    """What a sync may do."""

    # As the user spelt them, and their IDs in lower case.
    managed_groups: tuple[str, ...]
    managed_ids: set[str]
    time: FileTime
    deletes_at_once: bool
    deletes_after_days: int | None
    # Each --map, as a value and a group.
    maps: tuple[tuple[str, str], ...]
    gives_only_managed_groups: bool
    # While a column needs an answer, the sync only takes.
    holds_back: bool

    @property
    def deletes(self) -> bool:
        return self.deletes_at_once or self.deletes_after_days is not None

    @property
    def label(self) -> str:
        """The managed groups in words, for the log and the table. A title may be a mailing list's address."""
        label = ", ".join(map(without_emails, self.managed_groups))
        return label if len(label) <= LONGEST_LABEL else label[:LONGEST_LABEL] + "..."


@dataclass(frozen=True)
class Remark:
    line: int
    email: str
    why: str
    # Whether someone has to act on it, so that the exit code is 4.
    needs_attention: bool = False
    # Why their message would become a dead letter.
    reason: Reason | None = None
    # Whether another request wins against the file, and whether that is a removal which stands.
    is_overruled: bool = False
    was_removed: bool = False


@dataclass(frozen=True)
class Leaver:
    """Someone who is gone from the file, and has access that a sync does not take."""

    email: str
    # In words.
    own_scope: str | None
    level: int | str
    groups: list[str]


@dataclass(frozen=True)
class LaterDeletion:
    email: str
    deletable_from: str
    # That time has come, but the deletion would leave less than half of the cap free.
    waits_for_the_cap: bool = False


@dataclass
class SyncPlan:
    # How many people are in a managed group now, and how many of the file's are as it says.
    members: int = 0
    unchanged: int = 0
    # How many people get access who had no managed group lately, and how many members are left with none.
    gains: int = 0
    members_leaving: int = 0
    # One for each message.
    changes: list[Effect] = field(default_factory=list)
    left_alone: list[Remark] = field(default_factory=list)
    # Those whose message would become a dead letter, and so is not sent.
    failing: list[Remark] = field(default_factory=list)
    later_deletions: list[LaterDeletion] = field(default_factory=list)
    leavers_with_access: list[Leaver] = field(default_factory=list)
    # A sentence for each leaver who keeps their account, with nothing for anyone to decide.
    notes: list[str] = field(default_factory=list)
    # The file's other groups, which are given and never taken.
    unmanaged_groups: list[str] = field(default_factory=list)

    @property
    def losses(self) -> int:
        """How many people lose access. Deleting a reader who has none takes none."""
        return len([each for each in self.changes if each.takes_access and not _deletes_only(each)])

    @property
    def in_need_of_attention(self) -> list[Remark]:
        return [each for each in self.left_alone + self.failing if each.needs_attention]

    def leave_alone(self, line: int, email: str, why: str, *, needs_attention: bool = False) -> None:
        self.left_alone.append(Remark(line, email, why, needs_attention))

    def note_failure(self, line: int, email: str, failure: Failed) -> None:
        why = f"{failure.reason}: {failure.detail}"
        self.failing.append(Remark(line, email, why, needs_attention=True, reason=failure.reason))


def _deletes_only(change: Effect) -> bool:
    return change.deletes and not change.loses
