"""One reading of the whole reader list, kept small enough for a function's memory."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from reader_onboarding.document360 import wire
from reader_onboarding.document360.api import Api
from reader_onboarding.document360.errors import ReadRefused, Unintelligible
from reader_onboarding.document360.paging import Paging, has_entries
from reader_onboarding.messages.addresses import identity
from reader_onboarding.rules.reader import Reader

# Half a million readers, at the documented page size.
MAX_PAGES = 100


class UnreadableEntry(NamedTuple):
    """An entry whose ID, groups or scope cannot be read."""

    email: str
    # None if it is the groups.
    groups: tuple[str, ...] | None


class Page(NamedTuple):
    readers: list[Reader]
    unreadable: list[UnreadableEntry]


def pages_of_readers(api: Api, is_wanted: Callable[[str], bool]) -> Iterator[Page]:
    """Reads the whole list, and yields for each page the readers whose address is wanted."""
    paging = Paging(MAX_PAGES, has_entries)
    seen: set[str] = set()
    while not paging.is_whole:
        entries, page = paging.read_page(api.reader_page), Page([], [])
        for key, entry in entries.items():
            if key not in seen and entry["email"] and is_wanted(entry["email"]):
                try:
                    page.readers.append(wire.reader_from(entry))
                except Unintelligible:
                    page.unreadable.append(UnreadableEntry(entry["email"], wire.groups_in(entry)))
        seen.update(entries)
        yield page
    # A short list may end in a refusal. After a full page, one more likely hides the rest.
    if paging.refusals and paging.longest >= wire.READERS_A_PAGE:
        raise ReadRefused(
            f"page {paging.pages + 1} of the reader list was refused, so readers may be missing"
        )


class _Listed(NamedTuple):
    reader_id: str
    # A reader with these groups and this scope. None if it is unreadable, or the person has two accounts.
    access: Reader | None
    first_name: str | None
    last_name: str | None


class ReaderList:
    def __init__(self, api: Api, may_be_full: Callable[[int], bool] = has_entries) -> None:
        self.paging = Paging(MAX_PAGES, may_be_full)
        self._api = api
        # By the identity of the address.
        self._readers: dict[str, _Listed] = {}
        # Many readers have the same groups and scope, so each combination is kept once.
        self._accesses: dict[str, Reader | None] = {}

    def __contains__(self, email: str) -> bool:
        return identity(email) in self._readers

    def __len__(self) -> int:
        return len(self._readers)

    def read_page(self) -> None:
        for reader_id, entry in self.paging.read_page(self._api.reader_page).items():
            if not entry["email"]:
                continue
            person = identity(entry["email"])
            new = _Listed(reader_id, self._access(entry), entry.get("first_name"), entry.get("last_name"))
            listed = self._readers.setdefault(person, new)
            if listed.reader_id != reader_id:
                self._readers[person] = listed._replace(access=None)

    def get(self, email: str) -> Reader | None:
        """Returns the reader's ID, names, groups and scope. That is too little to send an update.

        None means that the person is absent, or that only a search can tell how they are.
        """
        listed = self._readers.get(identity(email))
        if not listed or not listed.access:
            return None
        return replace(
            listed.access,
            reader_id=listed.reader_id,
            first_name=listed.first_name,
            last_name=listed.last_name,
        )

    def _access(self, entry: dict[str, Any]) -> Reader | None:
        if not isinstance(entry.get("reader_id"), str):
            return None
        shared = {key: entry.get(key) for key in ("associated_reader_groups", "access_scope")}
        if (key := repr(shared)) not in self._accesses:
            try:
                self._accesses[key] = wire.reader_from(shared | {"reader_id": ""})
            except Unintelligible:
                self._accesses[key] = None
        return self._accesses[key]
