"""Who has access: the readers as Document360 has them now."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from reader_onboarding.access_levels import AccessLevel
from reader_onboarding.clock import timestamp
from reader_onboarding.document360.errors import UnknownReference
from reader_onboarding.errors import Stop
from reader_onboarding.messages.addresses import identity
from reader_onboarding.messages.models import AccessScope
from reader_onboarding.messages.parsing import Refusal, validate
from reader_onboarding.operations.api_stops import reading_document360
from reader_onboarding.operations.observer import Observer
from reader_onboarding.operations.reader_lookup import Listing
from reader_onboarding.operations.stack import Stack
from reader_onboarding.rules.reader import Reader


@dataclass(frozen=True, slots=True)
class Shown:
    """A reader, in the words that a person or a message uses."""

    email: str
    first_name: str | None
    last_name: str | None
    # Titles, and their IDs in the same order.
    groups: tuple[str, ...]
    group_ids: tuple[str, ...]
    # None if their groups govern, or if no message can describe it.
    access_scope: dict[str, Any] | None
    # False if the scope has more to it than a message can carry.
    scope_is_whole: bool
    last_sign_in: str | None
    reader_id: str

    @property
    def name(self) -> str:
        return " ".join(str(part) for part in (self.first_name, self.last_name) if part)

    @property
    def level(self) -> int:
        return int(self.access_scope["access_level"]) if self.access_scope else 0

    @property
    def scope_in_words(self) -> str:
        """Empty for a reader with no scope of their own."""
        if not self.access_scope:
            return "" if self.scope_is_whole else "unknown"
        level = AccessLevel(self.level)
        return f"level {level.value} ({level.label})"


def scope_for_a_message(scope: dict[str, Any]) -> AccessScope | None:
    """Returns None if no message can carry the scope."""
    request = validate({"email": "anyone@example.com", "access_scope": scope}, None)
    return None if isinstance(request, Refusal) else request.access_scope


def shown(reader: Reader, title_of: Callable[[str], str]) -> Shown:
    scope = reader.scope_as_in_a_message() if reader.has_own_scope else None
    is_valid = not scope or scope_for_a_message(scope) is not None
    return Shown(
        reader.email or "",
        reader.first_name,
        reader.last_name,
        groups=tuple(map(title_of, reader.groups)),
        group_ids=reader.groups,
        access_scope=scope if is_valid else None,
        scope_is_whole=is_valid and reader.can_be_rewritten,
        last_sign_in=timestamp(reader.signed_in_at) if reader.signed_in_at else None,
        reader_id=reader.reader_id,
    )


def list_readers(
    stack: Stack, user: Observer, *, groups: Sequence[str], domains: Sequence[str], not_in: Collection[str]
) -> list[Shown]:
    """Returns those in any of the groups and at any of the domains, without the people of `not_in`."""
    known = set(map(identity, not_in))
    endings = tuple(
        identity("anyone@" + each.strip().removeprefix("@")).removeprefix("anyone") for each in domains
    )

    def is_wanted(email: str) -> bool:
        person = identity(email)
        return person not in known and (not endings or person.endswith(endings))

    readers: list[Shown] = []
    with reading_document360(stack) as api:
        wanted_groups, title_of = ids_of(stack, groups, "--group"), cache(stack.names.title_of)
        for reader in Listing(api, user, is_wanted).readers():
            if not groups or wanted_groups.intersection(map(str.lower, reader.groups)):
                readers.append(shown(reader, title_of))
    return sorted(readers, key=lambda each: each.email.lower())


def ids_of(stack: Stack, groups: Sequence[str], flag: str) -> set[str]:
    """Returns the IDs, in lower case, of the groups that an option names. Stops if one does not exist."""
    try:
        for name in groups:
            stack.names.require_group(name)
        return {stack.names.group_id(name).lower() for name in groups}
    except UnknownReference as problem:
        raise Stop(f"{flag}: {problem}") from None
