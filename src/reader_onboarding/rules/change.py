"""Every action as one shape: what it asks of the account, the groups and the reader's details."""

from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import assert_never

from reader_onboarding.messages.models import Action, ReaderRequest
from reader_onboarding.rules.reader import Reader


class Account(StrEnum):
    PRESENT = "present"
    AS_IT_IS = "as_it_is"
    # The account goes, and every group with it.
    ABSENT = "absent"


@dataclass(frozen=True)
class Intent:
    """What a request decides about. It holds nothing personal, so the ledger can keep it."""

    account: Account = Account.PRESENT
    # None if they are not known, as in an old record or before a title is resolved.
    joins: tuple[str, ...] | None = None
    leaves: tuple[str, ...] = ()
    # Which of `first_name`, `last_name` and `access_scope` it decides.
    details: tuple[str, ...] = ()
    # Whether the account should go, unless something else gives it access.
    deletes_if_no_access: bool = False

    @property
    def without_groups(self) -> "Intent":
        """The same intent, but deciding about no group."""
        return replace(self, joins=(), leaves=())

    @property
    def before_its_groups_are_known(self) -> "Intent":
        """The same intent while its groups are titles. If it joins any, it stands for every group."""
        return replace(self.without_groups, joins=None) if self.joins else self.without_groups

    def is_undercut_by(self, accounts: list[Reader]) -> bool:
        """Says whether a scope of the reader's own overrides the groups that it takes or gives."""
        means_to_take = self.account is not Account.PRESENT or bool(self.leaves)
        relies_on_groups = bool(self.joins) and "access_scope" not in self.details
        return (means_to_take or relies_on_groups) and any(each.has_own_scope for each in accounts)


# For a request whose groups are not known: no older removal may take the account, or any group.
BLOCKS_OLDER_REMOVALS = Intent(Account.PRESENT, joins=None)
LEAVES_THE_ORDER_ALONE = Intent(Account.AS_IT_IS)


@dataclass(frozen=True)
class Change:
    # Has the values of the details, and all that a new reader needs.
    request: ReaderRequest
    account: Account
    joins: tuple[str, ...] = ()
    leaves: tuple[str, ...] = ()
    details: tuple[str, ...] = ()
    deletes_if_no_access: bool = False
    # If not, an existing reader who lacks one of `joins` is a conflict.
    may_join_existing: bool = False
    # Whether the same request again within the hour is a duplicate.
    is_repeatable: bool = False
    # Once the groups are IDs: what the request called each.
    titles: dict[str, str] = field(default_factory=dict)

    @property
    def intent(self) -> Intent:
        details = self.details
        # A create overwrites no scope, yet an older request must not replace the one that it asks for.
        if self.request.access_scope.access_level and "access_scope" not in details:
            details += ("access_scope",)
        return Intent(self.account, self.joins, self.leaves, details, self.deletes_if_no_access)

    @property
    def may_take_access(self) -> bool:
        return self.account is Account.ABSENT or bool(self.leaves) or "access_scope" in self.details

    def names_of(self, groups: list[str]) -> str:
        return ", ".join(self.titles.get(each.lower(), each) for each in groups)


def change_of(request: ReaderRequest, on_existing: str) -> Change:
    """Returns what a request asks for. This is the one place that says what an action means."""
    groups = request.associated_reader_groups
    match request.action:
        case Action.CREATE:
            may_join = on_existing == "add_groups"
            return Change(
                request, Account.PRESENT, joins=groups, may_join_existing=may_join, is_repeatable=True
            )
        case Action.SET:
            given = {
                "first_name": request.first_name is not None,
                "last_name": request.last_name is not None,
                "access_scope": request.gives_a_scope,
            }
            return Change(
                request,
                Account.AS_IT_IS if request.only_takes else Account.PRESENT,
                joins=groups,
                leaves=tuple(group for group in request.instead_of if group not in groups),
                details=tuple(name for name, is_given in given.items() if is_given),
                may_join_existing=True,
            )
        case Action.REMOVE_GROUPS:
            return Change(
                request, Account.AS_IT_IS, leaves=groups, deletes_if_no_access=request.delete_if_no_access
            )
        case Action.REMOVE:
            return Change(request, Account.ABSENT)
        case _:
            assert_never(request.action)
