"""What was taken from a person and not given back, so that a wrong removal can be undone."""

from dataclasses import dataclass, replace
from typing import Any

from reader_onboarding.rules.past import PastWrite
from reader_onboarding.rules.reader import NO_SCOPE, digest_of


@dataclass(frozen=True)
class Lost:
    account: bool = False
    groups: tuple[str, ...] = ()
    # As in a message.
    scope: dict[str, Any] | None = None
    # Nothing reads this. It lets a stored record that has it open whole.
    was_exchanged: bool = False
    # The message that last took something.
    message_id: str = ""

    @property
    def is_empty(self) -> bool:
        return not (self.account or self.groups or self.scope)

    @classmethod
    def since(cls, moment: float, past: list[PastWrite]) -> "Lost":
        """Returns what the person had at that moment, and has lost since."""
        writes = [each for each in past if each.at >= moment]
        of_the_account = [each for each in writes if each.created or each.deleted]
        if of_the_account and of_the_account[0].created:
            return cls()
        return cls(
            account=bool(of_the_account) and of_the_account[-1].deleted,
            groups=_groups_lost_in(writes),
            scope=_scope_lost_in(writes),
        )

    def within(self, writes: list[PastWrite]) -> "Lost":
        """Returns the part that those writes took."""
        taken = {group.lower() for each in writes for group in each.took}
        part = replace(
            self,
            account=self.account and any(each.deleted for each in writes),
            groups=tuple(each for each in self.groups if each.lower() in taken),
            scope=self.scope if any(each.took_scope for each in writes) else None,
        )
        return Lost() if part.is_empty else part

    def without(self, part: "Lost") -> "Lost":
        return replace(
            self,
            account=self.account and not part.account,
            groups=tuple(each for each in self.groups if each not in part.groups),
            scope=None if part.scope else self.scope,
        )


def last_loss_of_a_leaver(groups: set[str], past: list[PastWrite]) -> float | None:
    """Returns when the person last lost any access, if they have lost one of these groups for good.

    Only their present account counts: one that was made by hand after a deletion has lost nothing.
    """
    lacking: set[str] = set()
    lost_at = None
    for write in past:
        lacking |= {group.lower() for group in write.took}
        lacking -= {group.lower() for group in write.gave}
        if write.took or write.took_scope:
            lost_at = write.at
        if write.created or write.deleted:
            lacking.clear()
    return lost_at if lacking & groups else None


def _groups_lost_in(writes: list[PastWrite]) -> tuple[str, ...]:
    """Returns the groups whose first and last change in these writes both took them away."""
    held_at_first: dict[str, bool] = {}
    lacking: dict[str, str] = {}
    for write in writes:
        for group in write.took:
            if held_at_first.setdefault(group.lower(), True):
                lacking[group.lower()] = group
        for group in write.gave:
            held_at_first.setdefault(group.lower(), False)
            lacking.pop(group.lower(), None)
    return tuple(lacking.values())


def _scope_lost_in(writes: list[PastWrite]) -> dict[str, Any] | None:
    """Returns the scope before these writes, unless they left it so. It is level 0 if they gave one."""
    changes = [each for each in writes if each.took_scope or each.gave_scope]
    if not changes:
        return None
    before = changes[0].took_scope or NO_SCOPE
    now = changes[-1].gave_scope or digest_of(NO_SCOPE)
    return None if digest_of(before) == now else before
