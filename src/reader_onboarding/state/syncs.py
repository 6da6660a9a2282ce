"""What each sync remembers from one run to the next. Only the command reads and writes these items."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from datetime import timedelta
from typing import NamedTuple

from pydantic import TypeAdapter

from reader_onboarding.aws.table import Table
from reader_onboarding.clock import Clock
from reader_onboarding.errors import Stop
from reader_onboarding.rules.reader import digest_of
from reader_onboarding.state.shared import Shared

KEY = "syncs"
LIFETIME = timedelta(days=365).total_seconds()
# At about 400 bytes each, this many fit in an item. Beyond that, the longest unused is forgotten.
MAX_SYNCS = 700
# An item holds 400 KB, which is about 3,000 people who are kept out.
MAX_MEMORY_BYTES = 380_000


@dataclass(frozen=True)
class LastSync:
    # The managed groups, in words.
    label: str
    # Of the file's bytes.
    digest: str
    file_time: float
    first_seen_at: float
    ran_at: float
    # A digest of each managed group's ID.
    groups: tuple[str, ...] = ()


class Removal(NamedTuple):
    carried_out_at: int
    # Whether the person got another managed group in its place.
    is_an_exchange: bool = False


@dataclass(frozen=True)
class KeptOut:
    # By the key that the order has for the account or the group.
    removals: dict[str, Removal]
    # How many files in a row have had no row for them.
    absences: int = 0


@dataclass(frozen=True)
class Memory:
    """Whom one sync keeps out. Each person is a short hash."""

    # When the last run began, and the one before it, by AWS's clock.
    looked_at: float = 0
    looked_before_at: float = 0
    # How its latest runs dated their messages.
    own_times: list[float] = field(default_factory=list)
    # Whether members were missing from the last file.
    may_be_cut: bool = False
    kept_out: dict[str, KeptOut] = field(default_factory=dict)
    # Those with a recent removal that the last file agreed with.
    agreed: list[str] = field(default_factory=list)
    # Those about whom a newer request has overruled that file.
    overruled: list[str] = field(default_factory=list)


_SHAPE = TypeAdapter(dict[str, LastSync])
_MEMORY = TypeAdapter(Memory)


class Syncs:
    def __init__(self, table: Table, clock: Clock) -> None:
        self._shared = Shared(table, clock, KEY, _SHAPE, LIFETIME)
        self._table = table
        self._clock = clock

    def every(self) -> list[LastSync]:
        return list(self._remembered(self._shared.read()).values())

    def last_of(self, group_ids: Iterable[str]) -> LastSync | None:
        return self._remembered(self._shared.read()).get(_key_of(group_ids))

    def predecessor_of(self, group_ids: Collection[str]) -> tuple[LastSync, Memory] | None:
        """Returns the latest run that managed any of these groups."""
        groups = set(map(digest_of, group_ids))
        for key, sync in reversed(self._remembered(self._shared.read()).items()):
            if key == _key_of(group_ids) or groups.intersection(sync.groups):
                return sync, self._memory(key).read()
        return None

    def remember(self, group_ids: Collection[str], sync: LastSync, memory: Memory) -> None:
        if len(_MEMORY.dump_json(memory)) > MAX_MEMORY_BYTES:
            raise Stop(
                f"Nothing was sent: the file disagrees with later requests about"
                f" {len({*memory.kept_out, *memory.overruled}):,} people."
                " A sync cannot remember that many. Export it again, without those who were removed."
            )
        key, sync = _key_of(group_ids), replace(sync, groups=tuple(map(digest_of, sorted(group_ids))))
        self._memory(key).read_and_change(lambda _: memory)
        self._shared.read_and_change(lambda old: self._remembered(old | {key: sync}))

    def _memory(self, key: str) -> Shared[Memory]:
        return Shared(self._table, self._clock, f"kept_out#{key}", _MEMORY, LIFETIME)

    def _remembered(self, syncs: dict[str, LastSync]) -> dict[str, LastSync]:
        a_year_ago = self._clock.now() - LIFETIME
        latest_last = sorted(syncs.items(), key=lambda each: each[1].ran_at)
        return {key: sync for key, sync in latest_last[-MAX_SYNCS:] if sync.ran_at > a_year_ago}


def _key_of(group_ids: Iterable[str]) -> str:
    return digest_of(sorted(group_ids))
