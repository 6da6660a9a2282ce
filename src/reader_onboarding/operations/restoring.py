"""Undoing removals: from a list of people to the messages that give back what the ledger says they lost."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any

from reader_onboarding.access_levels import AccessLevel
from reader_onboarding.clock import timestamp
from reader_onboarding.errors import Stop
from reader_onboarding.files.entries import Entry
from reader_onboarding.files.headings import NOT_READ_FOR_A_RESTORE
from reader_onboarding.messages.addresses import identity
from reader_onboarding.messages.models import AccessScope, Action
from reader_onboarding.messages.parsing import Refusal, salvage, validate, without
from reader_onboarding.operations.access import reading_document360
from reader_onboarding.operations.history import Records
from reader_onboarding.operations.observer import Observer
from reader_onboarding.operations.readers import scope_for_a_message
from reader_onboarding.operations.rows import GROUPS, Finding
from reader_onboarding.operations.stack import Stack
from reader_onboarding.rules.losses import Lost
from reader_onboarding.rules.past import PastWrite, recent


@dataclass
class Restoration:
    entries: list[Entry] = field(default_factory=list)
    # What each person gets back, in words.
    given_back: list[str] = field(default_factory=list)
    # What some of them do not get back.
    warnings: list[Finding] = field(default_factory=list)
    # The people who have lost nothing, by the identity of their address.
    lost_nothing: dict[str, Finding] = field(default_factory=dict)
    # By ID, in lower case. None if they could not be read.
    titles: dict[str, str] | None = None


def restoration(stack: Stack, entries: Iterable[Entry], user: Observer, since: float | None) -> Restoration:
    """Returns what each person has lost since that time, or else what their latest removals took."""
    result, people = Restoration(), []
    for entry in entries:
        if email := salvage(entry.data or {}).email_id:
            people.append((entry, email))
        else:
            # It is reported as invalid, like any other row without an address.
            result.entries.append(entry)
    result.titles = _titles(stack, user)
    records = Records(stack, user).of([email for _, email in people])
    for (entry, email), record in zip(people, records, strict=True):
        # A deletion stays in doubt for the settle time, and has most likely happened.
        in_doubt = [PastWrite.of(each, record.settled_at) for each in record.doubts]
        writes = recent(record.past_writes() + in_doubt, stack.clock.now())
        if since is None:
            lost = reduce(Lost.after, record.doubts, record.lost.within(writes)).within(writes)
        else:
            lost = Lost.since(since, writes)
        if lost.is_empty:
            finding = Finding(entry.line, None, f"the ledger knows of nothing that {email} lost")
            result.lost_nothing.setdefault(identity(email), finding)
        else:
            _give_back(result, entry, email, lost, writes, stack)
    return result


def _titles(stack: Stack, user: Observer) -> dict[str, str] | None:
    try:
        with reading_document360(stack):
            return {key.lower(): title for key, title in stack.names.all_groups().items()}
    except Stop as stop:
        user.notice(f"Left out: whether the groups still exist. {stop}")
        return None


def _give_back(
    result: Restoration, entry: Entry, email: str, lost: Lost, writes: list[PastWrite], stack: Stack
) -> None:
    """Adds the person's message to the result, with what it gives back and what it cannot."""
    titles = result.titles
    groups = tuple(each for each in lost.groups if titles is None or each.lower() in titles)
    warnings = []
    if gone := [each for each in lost.groups if each not in groups]:
        warnings.append(f"had groups that no longer exist: {', '.join(gone)}")
    if lost.scope:
        level = lost.scope["access_level"]
        scope = scope_for_a_message(lost.scope)
        if not scope or not _may_be_sent(scope, lost, stack):
            warnings.append(f"had a scope at level {level} that no message can carry. Set it in the portal")
            lost = replace(lost, scope=None)
        elif scope.access_level > AccessLevel.LANGUAGE:
            warnings.append(f"gets level {level} back without its list. Set that in the portal")
    result.warnings += [Finding(entry.line, None, f"{email} {each}") for each in warnings]

    data = reduce(without, NOT_READ_FOR_A_RESTORE, entry.data or {})
    data |= {"action": Action.SET, GROUPS: list(groups), "access_scope": lost.scope}
    if lost.account and any(each.deleted and each.was_sso for each in writes):
        data = without(data, "is_sso_user") | {"is_sso_user": True}
    result.entries.append(replace(entry, data=data))
    things = _with_dates(replace(lost, groups=groups), writes, titles or {})
    manner = _manner_of_return(data, stack) if lost.account else ""
    result.given_back.append(f"{email} gets back: {', '.join(things) or 'nothing'}{manner}")


def _may_be_sent(scope: AccessScope, lost: Lost, stack: Stack) -> bool:
    allowed = stack.settings.allowed_access_levels
    if allowed and scope.access_level not in allowed:
        return False
    # Only a new reader can be given level 2 with no list.
    return lost.account or scope.access_level is not AccessLevel.VERSION or bool(scope.entries())


def _with_dates(lost: Lost, writes: list[PastWrite], titles: dict[str, str]) -> list[str]:
    """Names each loss, with the day of the latest write that took it."""
    things = []
    if lost.account:
        things.append(("an account", [each for each in writes if each.deleted]))
    for group in lost.groups:
        takers = [each for each in writes if group.lower() in map(str.lower, each.took)]
        things.append((titles.get(group.lower(), group), takers))
    if lost.scope:
        takers = [each for each in writes if each.took_scope or each.gave_scope]
        things.append((f"access level {lost.scope['access_level']}", takers))
    return [f"{name} (lost {timestamp(takers[-1].at)[:10]})" for name, takers in things]


def _manner_of_return(data: dict[str, Any], stack: Stack) -> str:
    request = validate(data, None, stack.clock.now())
    if isinstance(request, Refusal):
        return ""
    manner = ". They come back with SSO" if request.is_sso_user else ". They come back with a password"
    return manner if request.first_name or request.last_name else f"{manner}, and without a name"
