"""From a message body to a request that this stack accepts, or to the reason why not."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from aws_lambda_powertools.utilities.parser import ValidationError, parse
from pydantic import TypeAdapter
from pydantic_core import ErrorDetails

from reader_onboarding.messages import models, unknown_keys
from reader_onboarding.messages.envelopes import OwnEvent, Unreadable, open_envelopes
from reader_onboarding.messages.models import NAMES, Action, ReaderRequest, why_it_is_no_name
from reader_onboarding.messages.spellings import as_spelt, is_absent, is_blank
from reader_onboarding.outcomes import Failed, Reason, WarningKind
from reader_onboarding.settings import Settings, ascii_domain

MAX_PROBLEMS = 30
# Allows for a producer's clock. A time far ahead would win against every later request.
LATEST_OCCURRENCE = 300

_GROUPS = "associated_reader_groups"
_BLANK_GROUP = "has a blank entry, so instead_of would take a plan and give none. To end a plan, send []"
_UNKNOWN_KEY = "is not a known key"
_WORDING = {
    "missing": "is required",
    "model_type": "must be an object",
    "dict_type": "must be an object",
} | dict.fromkeys(
    ("datetime_type", "datetime_parsing", "datetime_from_date_parsing", "timezone_aware"),
    "must be a time with its zone, such as 2026-01-31T09:00:00Z",
)


@dataclass(frozen=True)
class Problem:
    path: tuple[str | int, ...]
    text: str
    # The same path in the sender's own keys, where that is known.
    spelt: tuple[str | int, ...] = ()

    @property
    def place(self) -> str:
        parts = (f"[{part}]" if isinstance(part, int) else f".{part}" for part in self.spelt or self.path)
        return "".join(parts).removeprefix(".")

    def __str__(self) -> str:
        return f"{self.place or 'body'}: {self.text}"


@dataclass(frozen=True)
class Refusal:
    reason: Reason
    problems: list[Problem]

    def as_outcome(self) -> Failed:
        lines = [str(problem) for problem in self.problems[:MAX_PROBLEMS]]
        if len(self.problems) > MAX_PROBLEMS:
            lines.append(f"and {len(self.problems) - MAX_PROBLEMS} more")
        return Failed(self.reason, "; ".join(lines))


@dataclass(frozen=True)
class Echo:
    """What goes back to the producer with the outcome. An invalid message gives what it can."""

    email_id: str | None = None
    correlation_id: str | None = None
    metadata: dict[str, Any] | None = None
    action: Action = Action.CREATE


@dataclass(frozen=True)
class Message:
    request: ReaderRequest | Failed
    echo: Echo = field(default_factory=Echo)
    announce: bool = True
    # When it says that it was made, the likeliest first: on its envelopes, and in a refused message itself.
    times: tuple[float, ...] = ()
    # Of a refused message: whether it clearly meant to let someone in.
    asked_for_access: bool = False
    # For its event, if it succeeds. They may quote the message, so they are never logged.
    warnings: tuple[str, ...] = ()


def read_message(body: str, settings: Settings, sent_at: float = math.inf) -> Message:
    """Reads and checks a message body. It never raises, whatever the body."""
    try:
        data, times = open_envelopes(body)
    except Unreadable as error:
        failure = Failed(Reason.INVALID_MESSAGE, f"body: {error}")
        return Message(failure, announce=not isinstance(error, OwnEvent))
    request = validate(data, settings, sent_at)
    if isinstance(request, Refusal):
        if occurred_at := _salvaged(data, "occurred_at"):
            times = (occurred_at.timestamp(), *times)
        # An action that is misspelt may well be a removal.
        is_clear = not _given(data, "action") or _salvaged(data, "action") is not None
        only_takes = (
            _given(data, "instead_of") and not _given(data, _GROUPS) and not _given(data, "access_scope")
        )
        asked_for_access = is_clear and action_of(data).onboards and not only_takes
        return Message(request.as_outcome(), salvage(data), times=times, asked_for_access=asked_for_access)
    echo = Echo(request.email_id, request.correlation_id, request.metadata, request.action)
    return Message(request, echo, times=times, warnings=tuple(_names_left_out(data)))


def validate(
    data: dict[str, Any], settings: Settings | None, sent_at: float = math.inf
) -> ReaderRequest | Refusal:
    """Checks a message. Without settings, only the rules that hold for every stack are applied."""
    problems = []
    if settings and action_of(data).onboards:
        data = with_inviter(data, settings.default_invited_by)
        if not has_inviter(data):
            problems.append(Problem(("invited_by",), "is required, as the stack has no default inviter"))
    try:
        request: ReaderRequest = parse(event=data, model=ReaderRequest)
    except ValidationError as error:
        return Refusal(
            Reason.INVALID_MESSAGE, _in_own_words([*_problems(error.errors(), data), *problems], data)
        )
    if request.only_takes:
        # It invites nobody, so it needs no inviter.
        problems.clear()
    if request.occurred_at and request.occurred_at.timestamp() > sent_at + LATEST_OCCURRENCE:
        problems.append(Problem(("occurred_at",), "is more than five minutes after the message was sent"))
    if request.instead_of and any(map(_has_a_blank, ReaderRequest.values_of(_GROUPS, data))):
        problems.append(Problem((_GROUPS,), _BLANK_GROUP))
    if problems:
        return Refusal(Reason.INVALID_MESSAGE, _in_own_words(problems, data))
    if settings and (problems := _disallowed(request, settings)):
        return Refusal(Reason.NOT_ALLOWED, _in_own_words(problems, data))
    return request


def _names_left_out(data: dict[str, Any]) -> Iterator[str]:
    """Yields at most one warning for each name."""
    for name in NAMES:
        if causes := list(filter(None, map(why_it_is_no_name, ReaderRequest.values_of(name, data)))):
            yield f"{WarningKind.NAME_LEFT_OUT}: {name} {causes[0]}. Mend it in the producer."


def _has_a_blank(groups: object) -> bool:
    """Says whether a group was meant and is missing. A null or an empty list says that there is none."""
    if isinstance(groups, list):
        return any(map(is_blank, groups))
    return groups is not None and is_blank(groups)


def has_inviter(data: dict[str, Any]) -> bool:
    return bool(_given(data, "invited_by"))


def with_inviter(data: dict[str, Any], inviter: str | None) -> dict[str, Any]:
    needs_one = inviter and not has_inviter(data) and action_of(data).onboards
    return data | {"invited_by": inviter} if needs_one else data


def action_of(data: dict[str, Any]) -> Action:
    """Returns the action of an unchecked message. One that is invalid reads as a create."""
    return _salvaged(data, "action") or Action.CREATE


def deletes_if_no_access(data: dict[str, Any]) -> bool:
    """Says whether an unchecked message has that flag set."""
    return bool(_salvaged(data, "delete_if_no_access"))


def salvage(data: dict[str, Any]) -> Echo:
    """Returns those fields of an invalid message that are valid and go back to its producer."""
    return Echo(
        email_id=_salvaged(data, "email_id"),
        correlation_id=_salvaged(data, "correlation_id"),
        metadata=_salvaged(data, "metadata"),
        action=action_of(data),
    )


def without(data: dict[str, Any], name: str) -> dict[str, Any]:
    """Returns an unchecked message without a field, however that is spelt."""
    return {key: value for key, value in data.items() if ReaderRequest.field_of(key) != name}


def with_default(data: dict[str, Any], name: str, value: object) -> dict[str, Any]:
    """Returns an unchecked message with that value, unless it has one for the field."""
    return data if _given(data, name) else without(data, name) | {name: value}


def _salvaged(data: dict[str, Any], name: str) -> Any:
    """Returns the first valid value that an unchecked message has for a field, or None."""
    for given in _given(data, name):
        with suppress(ValidationError):
            return _adapters()[name].validate_python(given)
    return None


@cache
def _adapters() -> dict[str, TypeAdapter[Any]]:
    return {
        "email_id": TypeAdapter(models.Email),
        "correlation_id": TypeAdapter(models.CorrelationId),
        "metadata": TypeAdapter(models.Metadata),
        "action": TypeAdapter(models.ActionName),
        "occurred_at": TypeAdapter(models.Moment),
        "delete_if_no_access": TypeAdapter(models.Flag),
    }


def _given(data: dict[str, Any], name: str) -> list[object]:
    return [value for value in ReaderRequest.values_of(name, data) if not is_absent(value)]


def _in_own_words(problems: list[Problem], data: dict[str, Any]) -> list[Problem]:
    """Returns the problems, with the sender's own keys in those that a refusal shows."""
    shown = [Problem(each.path, each.text, as_spelt(each.path, data)) for each in problems[:MAX_PROBLEMS]]
    return shown + problems[MAX_PROBLEMS:]


def _problems(errors: list[ErrorDetails], data: dict[str, Any]) -> list[Problem]:
    problems, strange_keys = [], []
    for error in errors:
        path = error["loc"]
        if error["type"] != "extra_forbidden":
            text = _WORDING.get(error["type"], error["msg"].removeprefix("Value error, "))
            problems.append(Problem(path, text))
        elif len(path) == 1 and (advice := unknown_keys.right_key_for(str(path[0]))):
            problems.append(Problem(path, f"{_UNKNOWN_KEY}; {advice}"))
        elif nearest := error["input"].key:
            problems.append(Problem(path, f'{_UNKNOWN_KEY}; the nearest is "{nearest}"'))
        elif len(path) == 1:
            strange_keys.append(str(path[0]))
        else:
            problems.append(Problem(path, _UNKNOWN_KEY))
    if unknown_keys.is_another_systems_event(data, strange_keys):
        unknown = [Problem((key,), _UNKNOWN_KEY) for key in strange_keys]
        return [Problem((), unknown_keys.USE_A_TRANSFORMER), *problems, *unknown]
    return problems + [
        Problem((key,), f"{_UNKNOWN_KEY}; {unknown_keys.USE_METADATA}") for key in strange_keys
    ]


def _disallowed(request: ReaderRequest, settings: Settings) -> list[Problem]:
    problems = []
    domains, levels = settings.allowed_email_domains, settings.levels_to_give
    if domains and (domain := ascii_domain(request.email_id)) not in domains:
        problems.append(Problem(("email_id",), f"the domain {domain} is not among the allowed domains"))
    if request.removes and not settings.removals_per_day:
        problems.append(Problem(("action",), "removals are off, as RemovalsPerDay is 0"))
    if levels and not request.only_takes and (level := request.access_scope.access_level) not in levels:
        text = f"{level.value} ({level.label}) is not among the allowed access levels"
        if not settings.allowed_access_levels:
            text += ": a stack with AllowedGroups gives no scope, unless AllowedAccessLevels lists its level"
        problems.append(Problem(("access_scope", "access_level"), text))
    return problems
