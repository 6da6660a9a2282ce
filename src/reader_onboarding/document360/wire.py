"""The bodies and headers of API v2: what we send, and how an answer is read."""

import math
import sys
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any

from reader_onboarding.access_levels import AccessLevel
from reader_onboarding.document360.answers import refusal, remarks
from reader_onboarding.document360.errors import CallFailed, ReadRefused, Rejected, Unintelligible
from reader_onboarding.document360.transport import Response
from reader_onboarding.messages.models import SCOPE_LISTS, ReaderRequest
from reader_onboarding.rules.reader import Reader
from reader_onboarding.rules.writes import Applied

GROUPS_A_PAGE = 5
READERS_A_PAGE = 5000
DEFAULT_PAUSE = 60
LONGEST_PAUSE = 15 * 60
MAX_REMARKS = 3
_INVITED_SSO_USER = 2
_NOT_FOR_THE_API = {
    "correlation_id",
    "metadata",
    "action",
    "occurred_at",
    "instead_of",
    "delete_if_no_access",
}
_SCOPE_KEYS = {"access_level", *SCOPE_LISTS}


def create_body(request: ReaderRequest) -> dict[str, Any]:
    body = request.model_dump(mode="json", exclude=_NOT_FOR_THE_API)
    scope = request.access_scope
    return body | {
        "associated_reader_groups": body["associated_reader_groups"] or None,
        "access_scope": _scope_body(scope.access_level, scope.model_dump(mode="json")),
    }


def update_body(reader: Reader) -> dict[str, Any]:
    """Returns the body of a PUT. It replaces the reader, so all that should stay is in it."""
    body = {
        "first_name": reader.first_name,
        "last_name": reader.last_name,
        "associated_reader_groups": list(reader.groups),
        "access_scope": _scope_body(reader.access_level, reader.scope),
        "is_invitation_id": reader.invited_by_sso,
    }
    return body | {"sso_user_type": _INVITED_SSO_USER} if reader.invited_by_sso else body


def _scope_body(level: AccessLevel, lists: dict[str, Any]) -> dict[str, Any]:
    return {"access_level": level.value} | {name: lists.get(name) or None for name in SCOPE_LISTS}


def accepted(response: Response) -> dict[str, Any]:
    """Returns the body of the answer to a write, and raises unless it is a yes."""
    if words := refusal(response):
        raise Rejected(words)
    if not isinstance(response.json, dict) or response.json.get("success") is not True:
        raise CallFailed("the answer to a write was unreadable")
    return response.json


def applied(response: Response, reader_id: str | None = None) -> Applied:
    """Reads a yes to a write. Without `reader_id`, the ID is taken from the answer."""
    accepted(response)
    warnings, information = (remarks(response, kind)[:MAX_REMARKS] for kind in ("warnings", "information"))
    return Applied(reader_id or created_id(response), warnings, information)


def created_id(response: Response) -> str:
    match accepted(response):
        case {"result": str(reader_id)} if reader_id.strip():
            return reader_id
    raise CallFailed("the answer to a create had no reader ID")


def reader_entries(response: Response) -> list[dict[str, Any]]:
    if refusal(response):
        raise ReadRefused(f"the reader list was refused (HTTP {response.status})")
    body = response.json
    entries = [body] if isinstance(body, dict) and "reader_id" in body else list_in(body, "reader list")
    for entry in entries:
        if not isinstance(entry, dict) or not isinstance(entry.get("email", False), str | None):
            raise Unintelligible("the reader list has an entry without an email field")
    return entries


def reader_from(entry: dict[str, Any]) -> Reader:
    scope, groups = entry.get("access_scope") or {}, entry.get("associated_reader_groups") or []
    if not (
        isinstance(entry.get("reader_id"), str)
        and isinstance(scope, dict)
        and isinstance(scope.get("access_level") or 0, int | float | str)
        and _all_are(str, groups, scope.get("project_versions"))
        and _all_are(dict, scope.get("categories"), scope.get("languages"))
    ):
        raise Unintelligible("the reader list has an entry with an unreadable ID, groups or scope")
    level, unknown_level = AccessLevel.NONE, None
    try:
        level = AccessLevel.read(scope.get("access_level") or 0)
    except ValueError:
        # The vendor has added levels before.
        unknown_level = scope["access_level"]
    return Reader(
        reader_id=entry["reader_id"],
        first_name=entry.get("first_name"),
        last_name=entry.get("last_name"),
        groups=tuple(map(sys.intern, groups)),
        access_level=level,
        scope=scope,
        invited_by_sso=entry.get("is_invite_sso_user") is True,
        email=entry.get("email"),
        unknown_scope_keys=tuple(key for key, value in scope.items() if value and key not in _SCOPE_KEYS),
        signed_in_at=_moment(entry.get("last_login_at")),
        unknown_level=unknown_level,
    )


def groups_in(entry: dict[str, Any]) -> tuple[str, ...] | None:
    """Returns the groups of an entry that is otherwise unreadable, or None if they are unreadable too."""
    groups = entry.get("associated_reader_groups") or []
    return tuple(groups) if _all_are(str, groups) else None


def _moment(text: object) -> float | None:
    """Reads a time, which is in UTC unless it has a zone. The year 1 stands for never."""
    try:
        moment = datetime.fromisoformat(str(text))
    except ValueError:
        return None
    if moment.year < 2000:
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def group_titles(response: Response) -> dict[str, str]:
    """Returns titles by ID. `success` is ignored, as the vendor's example has it false beside data."""
    body = response.json
    has_data = isinstance(body, dict) and any(isinstance(body.get(key), list) for key in ("result", "data"))
    if response.status >= 400 or remarks(response, "errors") or (refusal(response) and not has_data):
        raise ReadRefused(f"the group list was refused (HTTP {response.status})")
    titles = {}
    for entry in list_in(body, "group list"):
        match entry:
            case {"reader_group_id": str(group_id), "title": str() | None as title}:
                titles[group_id] = title or ""
            case _:
                raise Unintelligible("the group list has an entry without an ID or title")
    return titles


def team_member_id(response: Response) -> str | None:
    match response.status, response.json:
        case 200, {"data": {"exists": True, "user_id": str(user_id)}}:
            return user_id
        # The vendor's example of "not found" is a 400.
        case (200, {"data": {"exists": False}}) | (400, {"success": _}):
            return None
    raise Unintelligible("the team look-up has an unknown shape")


def is_team_member(response: Response) -> bool:
    match response.json:
        case _ if refusal(response):
            return False
        case {"result": {"user_id": str()}} | {"data": {"user_id": str()}}:
            return True
        case {"success": True, "result": None}:
            return False
    raise Unintelligible("the team member has an unknown shape")


def list_in(body: object, what: str) -> list[Any]:
    """Returns the list in an answer, whichever envelope it has."""
    if isinstance(body, list):
        return body
    if isinstance(body, dict):
        payloads = [body[key] for key in ("result", "data") if key in body]
        if lists := [payload for payload in payloads if isinstance(payload, list)]:
            return max(lists, key=len)
        if payloads and all(payload is None for payload in payloads) and body.get("success") is True:
            return []
    raise Unintelligible(f"the {what} has an unknown shape")


def _all_are(kind: type, *lists: object) -> bool:
    return all(
        each is None or (isinstance(each, list) and all(isinstance(entry, kind) for entry in each))
        for each in lists
    )


def remaining_calls(headers: Mapping[str, str]) -> int | None:
    with suppress(ValueError):
        return int(headers.get("x-ratelimit-remaining", ""))
    return None


def retry_after(headers: Mapping[str, str], now: float) -> float:
    """Returns the seconds to wait after a 429. Either header may hold seconds, a Unix time or a date."""
    for name in ("retry-after", "x-ratelimit-reset"):
        text, value = headers.get(name, ""), math.nan
        with suppress(ValueError, OverflowError):
            value = parsedate_to_datetime(text).timestamp()
        with suppress(ValueError):
            value = float(text)
        if not math.isnan(value):
            # No wait lasts a billion seconds, and every Unix time since 2001 is later.
            return min(LONGEST_PAUSE, max(1, value - now if value > 1e9 else value))
    return DEFAULT_PAUSE
