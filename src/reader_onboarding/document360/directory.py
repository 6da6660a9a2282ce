"""Whether a reader exists, for the fewest calls: by a search, or from a short-lived copy of the list."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from reader_onboarding.aws.pacing import interval
from reader_onboarding.clock import Clock
from reader_onboarding.document360.client import Client
from reader_onboarding.document360.errors import CallFailed
from reader_onboarding.document360.reader import Reader
from reader_onboarding.messages.models import identity
from reader_onboarding.settings import Settings

# The template's MaximumConcurrency. Each container makes its own copy, and gets its share of the work.
CONTAINERS = 2


@dataclass
class _Copy:
    started_at: float = -math.inf
    emails: set[str] = field(default_factory=set)
    pages: int = 0
    complete: bool = False
    failed: bool = False


class Directory:
    def __init__(self, api: Client, clock: Clock, settings: Settings, waiting: Callable[[], float]) -> None:
        """`waiting` estimates how many messages this container has ahead of it, the current one included."""
        self._api = api
        self._clock = clock
        self._waiting = waiting
        self._keep_seconds = settings.directory_cache_seconds
        self._calls_a_copy = self._keep_seconds / interval(settings.requests_per_minute) / CONTAINERS
        self._copy = _Copy()
        # The API gives no total, so this is the most pages that a listing has shown to be needed.
        self._expected_pages = 1

    def find(self, email: str, *, fresh: bool) -> Reader | None:
        """Only absence is taken from the copy. Whoever is in it is read again."""
        if not fresh and self._have_copy() and identity(email) not in self._copy.emails:
            return None
        return self._api.search(email)

    def _have_copy(self) -> bool:
        if self._is_stale():
            if not self._listing_pays():
                return False
            self._copy = _Copy(self._clock.now())
        copy = self._copy
        # A listing that an invocation had to leave is taken up by the next.
        while not copy.complete and not copy.failed and self._listing_pays():
            try:
                emails, more = self._api.list_emails(copy.pages + 1)
            except CallFailed:
                # No fault of this reader's, and a search may work where 5,000 rows did not.
                copy.failed = True
                break
            copy.emails |= emails
            copy.pages += 1
            copy.complete = not more
            self._expected_pages = max(self._expected_pages, copy.pages + 1) if more else copy.pages
        return copy.complete and not self._is_stale()

    def _is_stale(self) -> bool:
        return self._clock.now() >= self._copy.started_at + self._keep_seconds

    def _listing_pays(self) -> bool:
        """It saves a search for each message that is waiting and can be reached while the copy lasts."""
        pages = self._expected_pages
        return pages < self._calls_a_copy - pages and pages < self._waiting()
