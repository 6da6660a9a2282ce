"""From group titles and team members' emails to the IDs that the API takes."""

import json
import math
import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from reader_onboarding.clock import Clock
from reader_onboarding.document360.api import Api
from reader_onboarding.document360.errors import ReadRefused, UnknownInviter, UnknownReference
from reader_onboarding.document360.paging import Paging
from reader_onboarding.document360.wire import GROUPS_A_PAGE
from reader_onboarding.messages.addresses import identity
from reader_onboarding.messages.suggestions import closest
from reader_onboarding.messages.titles import fold_title
from reader_onboarding.outcomes import Cause, NotNow
from reader_onboarding.rules.change import Account, Change
from reader_onboarding.rules.reader import Reader
from reader_onboarding.settings import RECHECK_SECONDS
from reader_onboarding.state.group_pages import GroupPages

# How long a name that was found is believed, and so how long a rename can go unnoticed.
KEEP_SECONDS = 15 * 60
MAX_GROUP_PAGES = 1000
# A longer group list is reread less often, so that misspelt titles never take much of the quota.
PAGES_A_RECHECK = 4

_UUID = re.compile(r"(?i)[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
# A list that was written as text: Pro,Partners or ["Pro", "Partners"] or {Pro,Partners}.
_BETWEEN_ENTRIES = re.compile("[,;|]")
_AROUND_AN_ENTRY = " \"'[]{}"


@dataclass
class _Groups:
    """The group list as far as it has been read."""

    started_at: float = -math.inf
    finished_at: float | None = None
    paging: Paging = field(
        default_factory=lambda: Paging(MAX_GROUP_PAGES, lambda count: count >= GROUPS_A_PAGE)
    )
    titles: dict[str, str] = field(default_factory=dict)

    def find(self, name: str) -> str | None:
        """Returns the ID of the group with this title or ID, if the pages read so far settle that."""
        for spelling in (name, name.lower()):
            if spelling in self.titles:
                return spelling
        wanted = fold_title(name)
        matches = {each: title for each, title in self.titles.items() if fold_title(title) == wanted}
        for group_id, title in matches.items():
            if title == name:
                return group_id
        # A later page may have the exact title, or another that is just as close.
        if self.finished_at is None:
            return None
        if len(matches) > 1:
            words = f'"{name}" could be any of the groups {", ".join(matches.values())}'
            raise UnknownReference(words, name, self.started_at)
        return next(iter(matches), None)

    def recheck_at(self, recheck_seconds: float) -> float:
        """Returns when a name that is missing or refused may cost another reading."""
        pages = max(self.paging.pages, len(self.titles) / GROUPS_A_PAGE)
        return (self.finished_at or self.started_at) + recheck_seconds * max(1, pages / PAGES_A_RECHECK)


class LookAgain(NotNow):
    """A name was not found or not allowed, but the look-up is older than the message."""

    def __init__(self, seconds: float, name: str = "") -> None:
        super().__init__(seconds, Cause.NAME_LOOKUP)
        self.name = name


@dataclass(frozen=True)
class Resolved:
    # With IDs in place of titles and of the inviter's email.
    change: Change
    # Why a group to leave is not in it. The others are still taken.
    problem: UnknownReference | LookAgain | None


class _Member(NamedTuple):
    # None if they are not a team member.
    user_id: str | None = None
    looked_up_at: float = -math.inf


class Names:
    def __init__(
        self, api: Api, clock: Clock, settle_seconds: float, pages: GroupPages | None = None
    ) -> None:
        self._api = api
        self._pages = pages
        self._clock = clock
        self._recheck_seconds = min(RECHECK_SECONDS, settle_seconds)
        self._groups = _Groups()
        self._team: dict[str, _Member] = {}
        # The refusal that last made us look the inviter up again, and when.
        self._last_refusal: str | None = None
        self._last_refusal_at = -math.inf

    def resolve(self, change: Change, look_up_after: float) -> Resolved:
        """Raises UnknownReference if a look-up after that time missed the inviter or a group to join."""
        joins = {self.group_id(name, look_up_after): name for name in change.joins}
        leaves, problem = {}, None
        for name in change.leaves:
            try:
                leaves[self.group_id(name, look_up_after)] = name
            except (UnknownReference, LookAgain) as unknown:
                problem = problem or unknown
        inviter = change.request.invited_by
        if inviter and "@" in inviter and change.account is Account.PRESENT:
            inviter = self._team_member_id(inviter, look_up_after)
        joined = {group.lower() for group in joins}
        with_ids = replace(
            change,
            request=change.request.model_copy(update={"invited_by": inviter}),
            joins=tuple(joins),
            leaves=tuple(group for group in leaves if group.lower() not in joined),
            titles={group.lower(): name for group, name in (leaves | joins).items()},
        )
        return Resolved(with_ids, problem)

    def problem_with_leaves(
        self, resolved: Resolved, accounts: list[Reader], look_up_after: float
    ) -> UnknownReference | LookAgain | None:
        """Returns why a group to leave is unknown. A wrong ID must not pass for a group that is absent."""
        if resolved.problem:
            return resolved.problem
        held = {group.lower() for reader in accounts for group in reader.groups}
        try:
            for group in resolved.change.leaves:
                if group.lower() not in held:
                    self.require_group(group, look_up_after)
        except (UnknownReference, LookAgain) as unknown:
            return unknown
        return None

    def all_groups(self) -> dict[str, str]:
        """Reads the whole group list afresh, and returns the titles by ID."""
        self._groups = _Groups(self._clock.now())
        while self._groups.finished_at is None:
            self._read_a_page(self._groups)
        return self._groups.titles

    def require_group(self, name: str, look_up_after: float = 0) -> None:
        """Raises UnknownReference unless the group list has this title or ID."""
        self._find_group(name, look_up_after)

    def title_of(self, group_id: str) -> str:
        """Returns a group's title, or the ID itself if there is no such group."""
        try:
            found = self._find_group(group_id, 0)
        except UnknownReference:
            return group_id
        return self._groups.titles[found]

    def is_meant_by_any(self, group_id: str, names: list[str]) -> bool:
        """Says whether a message with one of these titles or IDs would mean that group."""
        if group_id.lower() in [each.lower() for each in names if _UUID.fullmatch(each)]:
            return True
        for name in names:
            if _UUID.fullmatch(name):
                continue
            # Only a name that is like the group's is looked up, so one that matches no group costs nothing.
            if fold_title(name) in (fold_title(self.title_of(group_id)), group_id.lower()):
                with suppress(UnknownReference):
                    if self.group_id(name).lower() == group_id.lower():
                        return True
        return False

    def forget_groups_read_before(self, moment: float) -> None:
        """Makes later look-ups newer than that time. Raises LookAgain if another reading is not due yet."""
        if self._groups.started_at >= moment:
            return
        now, recheck_at = self._clock.now(), self._groups.recheck_at(self._recheck_seconds)
        if now < recheck_at:
            raise LookAgain(recheck_at - now)
        self._groups = _Groups(now)

    def confirm_inviter(self, inviter: str, refusal: str | None = None) -> str:
        """Looks the inviter up afresh, and returns their ID.

        `refusal` is what Document360 said to a create. Refusals in the same words share one look a minute.
        """
        now = self._clock.now()
        user_id = self._team.get(identity(inviter), _Member()).user_id
        just_looked = (
            refusal and refusal == self._last_refusal and now < self._last_refusal_at + RECHECK_SECONDS
        )
        if not (user_id and just_looked):
            user_id = self._look_up_member(inviter)
            self._last_refusal, self._last_refusal_at = refusal, now
        if not user_id:
            raise _no_such_member(inviter, now)
        return user_id

    def group_id(self, name: str, look_up_after: float = 0) -> str:
        """Returns the ID for a title. A UUID is taken for an ID, at no cost."""
        return name if _UUID.fullmatch(name) else self._find_group(name, look_up_after)

    def _find_group(self, name: str, look_up_after: float) -> str:
        """Reads the group list as far as is needed, and again if it is old enough to have changed."""
        now = self._clock.now()
        if now >= self._groups.started_at + KEEP_SECONDS:
            self._groups = _Groups(now)
        if self._groups.finished_at is None and not self._groups.find(name):
            self._read_the_likeliest_page(name)
        while not (group_id := self._groups.find(name)):
            groups = self._groups
            if groups.finished_at is None:
                self._read_a_page(groups)
                continue
            recheck_at = groups.recheck_at(self._recheck_seconds)
            if groups.started_at < now and now >= recheck_at:
                self._groups = _Groups(self._clock.now())
            elif groups.started_at < look_up_after:
                raise LookAgain(recheck_at - now, name)
            else:
                raise _no_such_group(name, groups.titles, groups.finished_at)
        return group_id

    def _read_the_likeliest_page(self, title: str) -> None:
        page = self._pages.page_of(title) if self._pages else None
        # The next page is about to be read anyway.
        if page and page > self._groups.paging.pages + 1:
            # The list may have become shorter since.
            with suppress(ReadRefused):
                self._groups.titles |= self._titles_on(page)

    def _titles_on(self, page: int) -> dict[str, str]:
        titles = self._api.list_groups(page)
        if self._pages:
            self._pages.note(page, titles.values())
        return titles

    def _read_a_page(self, groups: _Groups) -> None:
        groups.titles |= groups.paging.read_page(self._titles_on)
        if groups.paging.is_whole:
            groups.finished_at = self._clock.now()

    def _team_member_id(self, email: str, look_up_after: float) -> str:
        now = self._clock.now()
        user_id, looked_at = self._team.get(identity(email), _Member())
        recheck_at = looked_at + (KEEP_SECONDS if user_id else self._recheck_seconds)
        if now >= recheck_at:
            user_id, looked_at = self._look_up_member(email), now
        if user_id:
            return user_id
        if looked_at < look_up_after:
            raise LookAgain(max(recheck_at, look_up_after) - now, email)
        raise _no_such_member(email, looked_at)

    def _look_up_member(self, inviter: str) -> str | None:
        now = self._clock.now()
        user_id = self._api.team_member_id(inviter)
        self._team[identity(inviter)] = _Member(user_id, now)
        return user_id


def _no_such_group(name: str, titles: dict[str, str], looked_at: float) -> UnknownReference:
    words = f'no reader group {"has the ID" if _UUID.fullmatch(name) else "is called"} "{name}".'
    return UnknownReference(f"{words} {_hint_for(name, titles)}", name, looked_at)


def _hint_for(name: str, titles: dict[str, str]) -> str:
    by_folded_title = {fold_title(title): title for title in titles.values()}
    meant = closest(fold_title(name), by_folded_title)
    parts = [part.strip(_AROUND_AN_ENTRY) for part in _BETWEEN_ENTRIES.split(name) if part.strip()]
    has_a_group = any(fold_title(part) in by_folded_title or part.lower() in titles for part in parts)
    may_be_one_title = meant and _BETWEEN_ENTRIES.search(meant)
    if len(parts) > 1 and has_a_group and not may_be_one_title:
        count = "two" if len(parts) == 2 else len(parts)
        as_a_list = json.dumps(parts, ensure_ascii=False)
        return f"It has {count} groups in one entry. Send a list, such as {as_a_list}."
    return f'Did you mean "{meant}"?' if meant else "`readers list groups` shows them all."


def _no_such_member(inviter: str, looked_at: float) -> UnknownInviter:
    return UnknownInviter(
        f'no team member has the {"email" if "@" in inviter else "ID"} "{inviter}".', inviter, looked_at
    )
