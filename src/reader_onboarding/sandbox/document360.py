"""A stand-in for Document360. Where the vendor leaves a behaviour open, it takes the worst one."""

import math
import random
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any, NamedTuple
from urllib.parse import parse_qsl, unquote, urlsplit

from reader_onboarding.access_levels import AccessLevel
from reader_onboarding.clock import Clock

TOKEN = "sandbox-token"
TEAM_MEMBER_EMAIL = "owner@example.com"
TEAM_MEMBER_ID = "00000000-0000-4000-8000-000000000001"

METHODS = ("GET", "POST", "PUT", "DELETE")

_SHARED_KEYS = {"first_name", "last_name", "associated_reader_groups", "access_scope"}
_CREATE_KEYS = _SHARED_KEYS | {
    "email_id",
    "is_sso_user",
    "scheme_name",
    "skip_sso_invitation_email",
    "invited_by",
}
_UPDATE_KEYS = _SHARED_KEYS | {"is_invitation_id", "sso_user_type"}
_WORKSPACE = {
    "id": "44444444-4444-4444-8444-444444444444",
    "version_code_name": "Handbook",
    "language_versions": [{"code": "en"}, {"code": "de"}],
}
_CATEGORIES = [
    {
        "id": "55555555-5555-4555-8555-555555555555",
        "name": "Billing",
        "child_categories": [{"id": "66666666-6666-4666-8666-666666666666", "name": "Invoices"}],
    }
]

Json = dict[str, Any]


@dataclass
class Reply:
    # 0 closes the connection without an answer.
    status: int
    # Bytes are sent as they are.
    body: object = None
    headers: dict[str, str] = field(default_factory=dict)
    # How long the caller is kept waiting.
    delay: float = 0


@dataclass
class Fault:
    reply: Reply
    after_storing: bool = False


class Call(NamedTuple):
    at: float
    method: str
    target: str
    body: Any
    status: int


@dataclass
class Behaviour:
    quota: int = 60
    # How long a write stays out of lists and searches: just within the default settle time.
    lag: float = 55
    token_methods: tuple[str, ...] = METHODS
    wrong_method_status: int = 403
    page_size: int = 5000
    unknown_member_status: int = 400


def refusal(words: str, status: int = 400) -> Reply:
    return Reply(status, {"success": False, "errors": [{"description": words, "error_code": None}]})


def success(**payload: object) -> Reply:
    return Reply(200, payload | {"success": True, "errors": []})


def _group_envelope(groups: list[Json]) -> Reply:
    # As in the vendor's own example.
    return Reply(200, {"result": groups, "success": False, "errors": []})


def with_level_name(reader: Json) -> Json:
    scope = reader["access_scope"]
    if scope["access_level"] > max(AccessLevel):
        return reader
    return reader | {"access_scope": scope | {"access_level": AccessLevel(scope["access_level"]).label}}


class Document360:
    def __init__(self, clock: Clock, behaviour: Behaviour | None = None) -> None:
        self.behaviour = behaviour or Behaviour()
        self.token = TOKEN
        self.readers: dict[str, Json] = {}
        self.groups: dict[str, str] = {}
        # By email and whether they sign in with SSO.
        self.team = {(TEAM_MEMBER_EMAIL, False): TEAM_MEMBER_ID}
        self.invitations: list[str] = []
        self.calls: list[Call] = []
        # Asked about every call, with its method, target and body.
        self.inject: Callable[[str, str, Any], Fault | None] = lambda method, target, body: None
        self._clock = clock
        self._ids = random.Random(0)
        self._next_faults: dict[str, deque[Fault]] = {method: deque() for method in METHODS}
        self._counted: deque[float] = deque()
        # For each reader written to: until when reads show which earlier state.
        self._stale: dict[str, list[tuple[float, Json | None]]] = {}
        # Readers who are gone, but may still be listed.
        self._deleted: dict[str, Json] = {}

    def add_group(self, title: str, group_id: str | None = None) -> str:
        group_id = group_id or self._new_id()
        self.groups[group_id] = title
        return group_id

    def add_reader(self, email: str, **fields: Any) -> str:
        """Adds a reader as if they were made in the portal long ago."""
        reader_id = self._new_id()
        self.readers[reader_id] = {
            "reader_id": reader_id,
            "email": email,
            "first_name": None,
            "last_name": None,
            "access_scope": {"access_level": 0},
            "associated_reader_groups": [],
            "is_invite_sso_user": False,
            "last_login_at": None,
        } | fields
        return reader_id

    def accounts(self, email: str) -> list[Json]:
        return [reader for reader in list(self.readers.values()) if reader["email"].lower() == email.lower()]

    def fail_next(self, method: str, reply: Reply, *, after_storing: bool = False) -> None:
        self._next_faults[method].append(Fault(reply, after_storing))

    def handle(self, method: str, target: str, token: str | None, body: Any) -> Reply:
        reply = self._answer(method, target, token, body)
        self.calls.append(Call(self._clock.now(), method, target, body, reply.status))
        return reply

    def spend_quota(self) -> Reply | None:
        """Counts one call, even a refused one. Returns the 429 if it is one too many in a sliding minute."""
        now, quota = self._clock.now(), self.behaviour.quota
        while self._counted and self._counted[0] <= now - 60:
            self._counted.popleft()
        self._counted.append(now)
        return self._too_many(self._counted[-quota] + 60) if len(self._counted) > quota else None

    def _too_many(self, free_at: float) -> Reply:
        now, reply = self._clock.now(), refusal("Rate limit exceeded.", 429)
        seconds = math.floor(free_at - now) + 1
        reply.headers = {
            "X-RateLimit-Limit": str(self.behaviour.quota),
            "X-RateLimit-Remaining": "0",
            "X-RateLimit-Reset": str(seconds + math.ceil(now)),
            "Retry-After": str(seconds),
        }
        return reply

    def _answer(self, method: str, target: str, token: str | None, body: Any) -> Reply:
        if token != self.token:
            return refusal("The API token is invalid.", 401)
        if method not in self.behaviour.token_methods:
            return refusal("The API token does not allow this method.", self.behaviour.wrong_method_status)
        if throttled := self.spend_quota():
            return throttled
        queued = self._next_faults[method]
        fault = queued.popleft() if queued else self.inject(method, target, body)
        if fault:
            if fault.after_storing:
                self.apply(method, target, body)
            return fault.reply
        reply = self.apply(method, target, body)
        reply.headers["X-RateLimit-Remaining"] = str(self.behaviour.quota - len(self._counted))
        return reply

    def apply(self, method: str, target: str, body: Any) -> Reply:
        """Carries out a call that is past the token, the quota and any fault."""
        url = urlsplit(target)
        query = dict(parse_qsl(url.query))
        page = max(1, int(query["offSet"])) if query.get("offSet", "").isdecimal() else 1
        match method, [unquote(part) for part in url.path.split("/")[1:]]:
            case "POST", ["v2", "Readers"]:
                return self._check(body, _CREATE_KEYS) or self._create(body)
            case "PUT", ["v2", "Readers", reader_id]:
                return self._check(body, _UPDATE_KEYS) or self._update(reader_id, body)
            case "DELETE", ["v2", "Readers", reader_id]:
                return self._delete(reader_id)
            case "GET", ["v2", "Readers"]:
                return self._list(query.get("searchEmail", "").lower(), page)
            case "GET", ["v2", "Readers", "groups"]:
                groups = [{"reader_group_id": key, "title": title} for key, title in self.groups.items()]
                return self._page(lambda: iter(groups), page, 5, _group_envelope)
            case "GET", ["v2", "ProjectVersions"]:
                return success(data=[_WORKSPACE])
            case "GET", ["v2", "ProjectVersions", workspace_id, "categories"]:
                return (
                    success(data=_CATEGORIES) if workspace_id == _WORKSPACE["id"] else refusal("No such ID.")
                )
            case "GET", ["v2", "Teams", "email-exists"]:
                user_id = self.team.get(
                    (query.get("emailId", "").lower(), query.get("isAnSsoUser") == "true")
                )
                return success(data={"exists": user_id is not None, "user_id": user_id})
            case "GET", ["v2", "Teams", user_id]:
                if user_id in self.team.values():
                    return success(result={"user_id": user_id})
                return refusal("No such team account.", self.behaviour.unknown_member_status)
        return Reply(404, b"Not Found")

    def _check(self, body: Any, keys: set[str]) -> Reply | None:
        if not isinstance(body, dict) or body.keys() - keys:
            return refusal("The body is not an object with known keys only.")
        if not isinstance(body.get("access_scope"), dict):
            return refusal("The AccessScope field is required.")
        level = body["access_scope"].get("access_level")
        if type(level) is not int or not 0 <= level <= 8:
            return refusal("The access level is invalid.")
        if set(body.get("associated_reader_groups") or ()) - self.groups.keys():
            return refusal("A reader group ID is invalid.")
        return None

    def _create(self, body: Json) -> Reply:
        if not (email := body.get("email_id")):
            return refusal("Email Address is required.")
        if not body.get("invited_by"):
            return refusal("The InvitedBy field is required.")
        if body["invited_by"] not in self.team.values():
            return refusal("InvitedBy is not a team account.")
        sso = bool(body.get("is_sso_user"))
        fields = {key: value for key, value in body.items() if key in _SHARED_KEYS and value}
        reader_id = self.add_reader(email, is_invite_sso_user=sso, **fields)
        self._stale[reader_id] = [(self._clock.now() + self.behaviour.lag, None)]
        if not (sso and body.get("skip_sso_invitation_email")):
            self.invitations.append(email)
        return success(result=reader_id)

    def _update(self, reader_id: str, body: Json) -> Reply:
        reader = self.readers.get(reader_id)
        if not reader or reader["is_invite_sso_user"] != bool(body.get("is_invitation_id")):
            return refusal("The reader id is invalid.")
        if body.get("associated_reader_groups") is None:
            return refusal("The AssociatedReaderGroups field is required.")
        self._stale.setdefault(reader_id, []).append((self._clock.now() + self.behaviour.lag, reader))
        self.readers[reader_id] = reader | {key: body.get(key) for key in _SHARED_KEYS}
        return success(result=True)

    def _delete(self, reader_id: str) -> Reply:
        if not (reader := self.readers.pop(reader_id, None)):
            return refusal("The reader id is invalid.")
        self._stale.setdefault(reader_id, []).append((self._clock.now() + self.behaviour.lag, reader))
        self._deleted[reader_id] = reader
        return success()

    def _list(self, search: str, page: int) -> Reply:
        def listed() -> Iterator[Json]:
            now = self._clock.now()
            everyone = chain(self.readers.values(), self._deleted.values())
            for reader in [each for each in everyone if search in each["email"].lower()]:
                shown = None if reader["reader_id"] in self._deleted else reader
                if states := self._stale.get(reader["reader_id"]):
                    shown = next((old for until, old in states if now < until), shown)
                if shown:
                    yield shown

        return self._page(listed, page, self.behaviour.page_size, self._reader_envelope)

    def _page(
        self,
        entries: Callable[[], Iterator[Json]],
        page: int,
        size: int,
        envelope: Callable[[list[Json]], Reply],
    ) -> Reply:
        return envelope(list(islice(entries(), size * (page - 1), size * page)))

    def _reader_envelope(self, readers: list[Json]) -> Reply:
        """Answers a lone match as a bare reader, and no match as null."""
        shown = list(map(with_level_name, readers))
        return Reply(200, shown[0]) if len(shown) == 1 else success(result=shown or None)

    def _new_id(self) -> str:
        return str(uuid.UUID(int=self._ids.getrandbits(128), version=4))
