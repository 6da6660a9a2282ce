"""The last sync of each set of managed groups. Only the command reads and writes this item."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta

from pydantic import TypeAdapter

from reader_onboarding.aws.table import Table
from reader_onboarding.clock import Clock
from reader_onboarding.rules.reader import digest_of
from reader_onboarding.state.shared import Shared

KEY = "syncs"
LIFETIME = timedelta(days=365).total_seconds()
# At about 300 bytes each, this many fit in an item. Beyond that, the longest unused is forgotten.
MAX_SYNCS = 1000


@dataclass(frozen=True)
class LastSync:
    # The managed groups, in words.
    label: str
    # Of the file's bytes.
    digest: str
    file_time: float
    first_seen_at: float
    ran_at: float


_SHAPE = TypeAdapter(dict[str, LastSync])


class Syncs:
    def __init__(self, table: Table, clock: Clock) -> None:
        self._shared = Shared(table, clock, KEY, _SHAPE, LIFETIME)
        self._clock = clock

    def every(self) -> list[LastSync]:
        return list(self._remembered(self._shared.read()).values())

    def last_of(self, group_ids: Iterable[str]) -> LastSync | None:
        return self._remembered(self._shared.read()).get(_key_of(group_ids))

    def remember(self, group_ids: Iterable[str], sync: LastSync) -> None:
        key = _key_of(group_ids)
        self._shared.read_and_change(lambda old: self._remembered(old | {key: sync}))

    def _remembered(self, syncs: dict[str, LastSync]) -> dict[str, LastSync]:
        a_year_ago = self._clock.now() - LIFETIME
        latest_last = sorted(syncs.items(), key=lambda each: each[1].ran_at)
        return {key: sync for key, sync in latest_last[-MAX_SYNCS:] if sync.ran_at > a_year_ago}


def _key_of(group_ids: Iterable[str]) -> str:
    return digest_of(sorted(group_ids))
