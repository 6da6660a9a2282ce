"""A reader as Document360 has them, and how that differs from a request."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from reader_onboarding.access_levels import AccessLevel
from reader_onboarding.messages.models import ENTRY_KEYS, SCOPE_LISTS, AccessScope, ReaderRequest

# As in a message: the reader's groups govern.
NO_SCOPE: dict[str, Any] = {"access_level": 0}


def digest_of(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:12]


@dataclass(frozen=True)
class Reader:
    reader_id: str
    first_name: str | None
    last_name: str | None
    groups: tuple[str, ...]
    access_level: AccessLevel
    # As the vendor gave it, so that an update sends back just what was there.
    scope: dict[str, Any]
    invited_by_sso: bool
    email: str | None = None
    # In Unix seconds. None if they never have.
    signed_in_at: float | None = None
    # What the scope holds beyond the level and the lists that an update can send back.
    unknown_scope_keys: tuple[str, ...] = ()
    # A level that this release does not know, as Document360 gave it. `access_level` is then 0.
    unknown_level: int | str | None = None

    @classmethod
    def described_by(cls, request: ReaderRequest) -> "Reader":
        """Returns the reader that creating this request would give, without an ID."""
        scope = request.access_scope
        return cls(
            reader_id="",
            first_name=request.first_name,
            last_name=request.last_name,
            groups=request.associated_reader_groups,
            access_level=scope.access_level,
            scope=scope.model_dump(mode="json"),
            invited_by_sso=request.is_sso_user,
            email=request.email_id,
        )

    @property
    def name(self) -> str:
        return " ".join(str(part) for part in (self.first_name, self.last_name) if part)

    @property
    def can_be_rewritten(self) -> bool:
        return self.what_an_update_might_damage() is None

    def what_an_update_might_damage(self) -> str | None:
        """Names the part of the scope that we could not send back. An update replaces all of it."""
        if self.unknown_scope_keys:
            return f"a scope with the unknown key {', '.join(self.unknown_scope_keys)}"
        # The vendor does not say where levels 5 to 8 keep their lists.
        if self.unknown_level or self.access_level > AccessLevel.LANGUAGE:
            return f"access level {self._level_label}"
        return None

    @property
    def has_own_scope(self) -> bool:
        return bool(self.unknown_level or self.access_level)

    @property
    def level(self) -> int | str:
        """The access level as Document360 has it, even if this release does not know it."""
        return self.unknown_level or self.access_level.value

    @property
    def _level_label(self) -> str:
        return str(self.unknown_level or self.access_level.label)

    @property
    def scope_in_words(self) -> str:
        if self.unknown_level:
            return f"level {self.unknown_level}"
        return f"level {self.access_level.value} ({self.access_level.label})"

    def lacks(self, groups: Iterable[str]) -> list[str]:
        held = {group.lower() for group in self.groups}
        return [group for group in groups if group.lower() not in held]

    def details_digest(self) -> str:
        """Returns a digest of the names and the scope, by which the ledger can tell that they changed."""
        return digest_of([self.first_name, self.last_name, self.level, sorted(self.scope_entries())])

    def scope_entries(self) -> set[tuple[str, ...]]:
        """Returns what the scope's lists grant, in the form of `AccessScope.entries`."""
        entries: set[tuple[str, ...]] = {
            (str(each).lower(),) for each in self.scope.get("project_versions") or ()
        }
        for name, keys in ENTRY_KEYS.items():
            entries |= {
                tuple(str(each.get(key)).lower() for key in keys) for each in self.scope.get(name) or ()
            }
        return entries

    def scope_as_in_a_message(self) -> dict[str, Any]:
        scope: dict[str, Any] = {"access_level": self.level}
        for name, level in SCOPE_LISTS.items():
            entries = self.scope.get(name) if level is self.access_level else None
            if entries and name in ENTRY_KEYS:
                scope[name] = [{key: each.get(key) for key in ENTRY_KEYS[name]} for each in entries]
            elif entries:
                scope[name] = list(entries)
        return scope

    def has_scope(self, scope: AccessScope) -> bool:
        """Says whether the reader has exactly this scope."""
        return self.level == scope.access_level and self.scope_entries() == scope.entries()

    def scope_difference(self, wanted: AccessScope) -> str | None:
        """Says in words how the reader's scope falls short of the wanted one, if it does."""
        if wanted.access_level is AccessLevel.NONE:
            return None
        if wanted.access_level is not self.access_level:
            return f"has access level {self._level_label}, not {wanted.access_level.label}"
        if lacking := sorted(wanted.entries() - self.scope_entries()):
            return f"lacks access to {', '.join(map('/'.join, lacking))}"
        return None


def groups_held_by(accounts: Iterable[Reader]) -> list[str]:
    """Returns each group's ID once, in the order and spelling of Document360."""
    return list(dict.fromkeys(group for reader in accounts for group in reader.groups))
