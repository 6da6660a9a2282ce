"""The function's environment variables, validated once at start."""

import math
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, fields
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from email_validator import validate_email

from reader_onboarding.access_levels import AccessLevel

# The token travels in a header, so plain HTTP is for a sandbox on this machine only.
LOCAL_HOSTS = ("127.0.0.1", "localhost", "::1", "host.docker.internal")
# How long "no such group or team member" is believed, at most.
RECHECK_SECONDS = 60
# They are counted in one DynamoDB item, at 30 bytes each.
MOST_REMOVALS_PER_DAY = 10_000


class SettingsError(Exception):
    def __init__(self, words: str = "", problems: Mapping[str, str] | None = None) -> None:
        super().__init__(words)
        # By variable.
        self.problems = problems or {}


class AllowedGroup(NamedTuple):
    """One entry of AllowedGroups."""

    # A title or an ID.
    name: str
    # None if anyone may be given the group.
    domain: str | None = None

    def __str__(self) -> str:
        return f"{self.name}@{self.domain}" if self.domain else self.name


@dataclass(frozen=True)
class Settings:
    """Each field is read from the variable of its name in upper case. Empty means unset."""

    ledger_table: str
    queue_url: str
    dead_letter_queue_url: str
    api_token_secret_id: str
    document360_base_url: str
    requests_per_minute: float = 60
    default_invited_by: str | None = None
    on_existing: str = "report"
    event_bus_name: str | None = None
    allowed_email_domains: frozenset[str] | None = None
    allowed_access_levels: frozenset[AccessLevel] | None = None
    settle_seconds: float = 60
    directory_cache_seconds: float = 120
    bulk_queue_url: str | None = None
    removals_per_day: int = 0
    allowed_groups: tuple[AllowedGroup, ...] = ()
    # The template sets this to the stack's name.
    powertools_service_name: str = "reader-onboarding"

    @property
    def recheck_seconds(self) -> float:
        """How far apart the two looks are that a name must miss."""
        return min(RECHECK_SECONDS, self.settle_seconds)

    @property
    def levels_to_give(self) -> frozenset[AccessLevel] | None:
        """None allows every level. A scope overrides the groups, and so would get round AllowedGroups."""
        if self.allowed_groups and not self.allowed_access_levels:
            return frozenset({AccessLevel.NONE})
        return self.allowed_access_levels

    def is_default_inviter(self, inviter: str | None) -> bool:
        return bool(inviter and inviter.casefold() == (self.default_invited_by or "").casefold())

    @classmethod
    def read(cls, environment: Mapping[str, str]) -> "Settings":
        values: dict[str, Any] = {}
        problems = {}
        for field in fields(cls):
            name = field.name.upper()
            if text := environment.get(name, "").strip():
                try:
                    values[field.name] = _READERS.get(field.name, str)(text)
                except ValueError as error:
                    problems[name] = str(error)
            elif field.default is MISSING:
                problems[name] = "is required"
        if problems:
            raise SettingsError(
                "; ".join(f"{name}: {problem}" for name, problem in problems.items()), problems
            )
        return cls(**values)


def ascii_domain(email: str) -> str:
    """Returns the domain of an address in the one spelling in which domains are compared."""
    return validate_email(email, check_deliverability=False).ascii_domain


def _base_url(text: str) -> str:
    url = urlsplit(text)
    if not url.hostname or url.port == 0 or url.username is not None or url.query or url.fragment:
        raise ValueError("must look like https://apihub.document360.io")
    if url.scheme != "https" and not (url.scheme == "http" and url.hostname in LOCAL_HOSTS):
        raise ValueError("must start with https://")
    return text.rstrip("/").removesuffix("/v2")


def _at_least(minimum: int) -> Callable[[str], float]:
    def read(text: str) -> float:
        if not minimum <= float(text) < math.inf:
            raise ValueError(f"must be a number from {minimum} up")
        return float(text)

    return read


def _removals(text: str) -> int:
    if not text.isdecimal() or int(text) > MOST_REMOVALS_PER_DAY:
        raise ValueError(f"must be a whole number from 0 to {MOST_REMOVALS_PER_DAY}")
    return int(text)


def _on_existing(text: str) -> str:
    if text not in ("report", "add_groups"):
        raise ValueError("must be report or add_groups")
    return text


def _entries(text: str) -> list[str]:
    if not (entries := text.replace(",", " ").split()):
        raise ValueError("lists nothing; leave it empty to allow everything")
    return entries


def _domain(text: str) -> str:
    return ascii_domain("anyone@" + text)


def _allowed_group(entry: str) -> AllowedGroup:
    name, at, domain = (part.strip() for part in entry.partition("@"))
    if not name:
        raise ValueError("has an entry with no group. Write each as Pro, or as Staff@example.com")
    return AllowedGroup(name, _domain(domain) if at else None)


_READERS: dict[str, Callable[[str], object]] = {
    "document360_base_url": _base_url,
    "requests_per_minute": _at_least(1),
    "on_existing": _on_existing,
    "allowed_email_domains": lambda text: frozenset(
        _domain(domain.removeprefix("@")) for domain in _entries(text)
    ),
    "allowed_access_levels": lambda text: frozenset(map(AccessLevel.read, _entries(text))),
    "allowed_groups": lambda text: tuple(map(_allowed_group, text.split(","))),
    "removals_per_day": _removals,
    "settle_seconds": _at_least(0),
    "directory_cache_seconds": _at_least(0),
}
