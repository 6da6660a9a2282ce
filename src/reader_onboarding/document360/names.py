"""From group titles and team members' emails to the IDs that the API takes."""

import math
import re
import unicodedata
from dataclasses import dataclass, field
from difflib import get_close_matches

from reader_onboarding.clock import Clock
from reader_onboarding.document360.client import Client
from reader_onboarding.document360.errors import UnknownReference
from reader_onboarding.messages.models import ReaderRequest, identity
from reader_onboarding.outcomes import Cause, NotNow

# How long a name that was found is believed, and so how long a rename can go unnoticed.
KEEP_SECONDS = 15 * 60
# How long "no such name" is believed, at most.
RECHECK_SECONDS = 60
# A longer group list is reread less often, so that misspelt titles never take much of the quota.
PAGES_A_RECHECK = 4

_UUID = re.compile(r"(?i)[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")


@dataclass
class _Groups:
    """The group list as far as it has been read."""

    started_at: float = -math.inf
    finished_at: float | None = None
    pages: int = 0
    titles: dict[str, str] = field(default_factory=dict)

    def find(self, name: str) -> str | None:
        if name in self.titles:
            return name
        wanted = _fold(name)
        matches = {each: title for each, title in self.titles.items() if _fold(title) == wanted}
        exact = [each for each, title in matches.items() if title == name]
        if len(matches) > 1 and not exact:
            raise UnknownReference(f'"{name}" could be any of the groups {", ".join(matches.values())}')
        return next(iter(exact or matches), None)


class Names:
    def __init__(self, api: Client, clock: Clock, settle_seconds: float) -> None:
        self._api = api
        self._clock = clock
        self._recheck_seconds = min(RECHECK_SECONDS, settle_seconds)
        self._groups = _Groups()
        self._team: dict[str, tuple[str | None, float]] = {}

    def resolve(self, request: ReaderRequest, sent_at: float) -> ReaderRequest:
        """The same request, with IDs only. A name is unknown only by a look made after `sent_at`."""
        groups = dict.fromkeys(self._group_id(name, sent_at) for name in request.associated_reader_groups)
        inviter = request.invited_by
        if inviter and "@" in inviter:
            inviter = self._team_member_id(inviter, sent_at)
        return request.model_copy(update={"associated_reader_groups": tuple(groups), "invited_by": inviter})

    def _group_id(self, name: str, sent_at: float) -> str:
        if _UUID.fullmatch(name):
            return name
        now = self._clock.now()
        if now >= (self._groups.finished_at or self._groups.started_at) + KEEP_SECONDS:
            self._groups = _Groups(now)
        while not (group_id := self._groups.find(name)):
            groups = self._groups
            if groups.finished_at is None:
                self._read_a_page(groups)
                continue
            recheck_at = groups.finished_at + self._recheck_seconds * max(1, groups.pages / PAGES_A_RECHECK)
            if groups.started_at < now and now >= recheck_at:
                self._groups = _Groups(self._clock.now())
            elif groups.started_at < sent_at:
                raise NotNow(recheck_at - now, Cause.NAME_LOOKUP)
            else:
                titles = {_fold(title): title for title in groups.titles.values()}
                nearest = get_close_matches(_fold(name), titles, n=1, cutoff=0)
                hint = f' Did you mean "{titles[nearest[0]]}"?' if nearest else " There are no groups."
                raise UnknownReference(f'no reader group is called "{name}".{hint}')
        return group_id

    def _read_a_page(self, groups: _Groups) -> None:
        titles, more = self._api.list_groups(groups.pages + 1)
        # A page with nothing new also ends the list, in case the last one is repeated for ever.
        if not more or titles.keys() <= groups.titles.keys():
            groups.finished_at = self._clock.now()
        groups.titles |= titles
        groups.pages += 1

    def _team_member_id(self, email: str, sent_at: float) -> str:
        now = self._clock.now()
        user_id, looked_at = self._team.get(identity(email), (None, -math.inf))
        recheck_at = looked_at + (KEEP_SECONDS if user_id else self._recheck_seconds)
        if now >= recheck_at:
            user_id = self._api.find_team_member(email)
            self._team[identity(email)] = user_id, now
        elif not user_id and looked_at < sent_at:
            raise NotNow(recheck_at - now, Cause.NAME_LOOKUP)
        if not user_id:
            raise UnknownReference(f'no team member has the email "{email}".')
        return user_id


def _fold(title: str) -> str:
    return unicodedata.normalize("NFC", " ".join(title.casefold().split()))
