"""What a file would do to the readers that Document360 has now, in totals."""

from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass, field

from reader_onboarding.document360.errors import UnknownReference
from reader_onboarding.messages.addresses import identity
from reader_onboarding.operations.api_stops import reading_document360
from reader_onboarding.operations.effects import Effect, effect_of
from reader_onboarding.operations.estimates import Work
from reader_onboarding.operations.forecast import Forecast, Forecaster
from reader_onboarding.operations.observer import Observer
from reader_onboarding.operations.reader_lookup import UNREADABLE, Listing
from reader_onboarding.operations.rows import Finding, Rows
from reader_onboarding.operations.stack import Stack
from reader_onboarding.outcomes import Failed, Reason, Success
from reader_onboarding.rules.writes import Delete

READERS_A_GROUP = 5000
_OVER_THE_CAP, _REFUSED = "over_the_cap", "refused"


@dataclass(frozen=True)
class UnknownName:
    name: str
    problem: str
    lines: list[int]


@dataclass
class Preview:
    """The counts are of messages, apart from `invalid`, which is of rows."""

    new: int = 0
    already_exists: int = 0
    duplicate: int = 0
    to_update: int = 0
    to_remove: int = 0
    already_absent: int = 0
    superseded: int = 0
    over_the_cap: int = 0
    conflict: int = 0
    unknown_reference: int = 0
    # For any other reason. Like a conflict, each has a finding in `conflicts`.
    refused: int = 0
    invalid: int = 0
    expected_seconds: int = 0
    unknown_names: list[UnknownName] = field(default_factory=list)
    conflicts: list[Finding] = field(default_factory=list)
    problems: list[Finding] = field(default_factory=list)
    # By title, how many readers each group would have that passes the vendor's limit.
    overfull_groups: dict[str, int] = field(default_factory=dict)
    # What would happen to each existing reader who would be changed or deleted.
    changes: list[Effect] = field(default_factory=list)

    @property
    def dead_letters(self) -> int:
        return self.conflict + self.over_the_cap + self.unknown_reference + self.refused


def preview(stack: Stack, rows: Rows, user: Observer) -> Preview:
    with reading_document360(stack) as api:
        listing, totals = Listing(api, user), _Totals()
        accounts = listing.by_person()
        messages = []
        for message in rows.ready:
            if identity(message.email) in listing.unreadable:
                totals.outcomes[_REFUSED] += 1
                totals.conflicts.append(Finding(message.line, None, UNREADABLE))
            else:
                messages.append(message)
        forecasts = Forecaster(stack, user).play(
            rows, messages, lambda email: accounts.get(identity(email), [])
        )
        changes = []
        for forecast in forecasts:
            totals.add(forecast)
            if forecast.before and (forecast.writes or forecast.over_the_cap):
                changes.append(effect_of(forecast, stack.names))
        held = (group.lower() for theirs in accounts.values() for reader in theirs for group in reader.groups)
        sizes = Counter(held) + totals.joining - totals.leaving
        overfull = {
            stack.names.title_of(each): sizes[each]
            for each in totals.joining
            if sizes[each] > READERS_A_GROUP
        }
    outcomes = totals.outcomes
    return Preview(
        new=outcomes[Success.CREATED],
        already_exists=outcomes[Success.ALREADY_EXISTS],
        duplicate=outcomes[Success.DUPLICATE],
        to_update=outcomes[Success.UPDATED],
        to_remove=outcomes[Success.REMOVED],
        already_absent=outcomes[Success.ALREADY_ABSENT],
        superseded=outcomes[Success.SUPERSEDED],
        over_the_cap=outcomes[_OVER_THE_CAP],
        refused=outcomes[_REFUSED],
        conflict=outcomes[Reason.CONFLICT],
        unknown_reference=outcomes[Reason.UNKNOWN_REFERENCE],
        invalid=len(rows.invalid),
        expected_seconds=round(totals.work.seconds(stack.settings, listing.pages)),
        unknown_names=list(totals.unknown.values()),
        conflicts=totals.conflicts,
        problems=rows.problems,
        overfull_groups=overfull,
        changes=changes,
    )


def unknown_titles(stack: Stack, rows: Rows) -> list[UnknownName]:
    """Returns the group titles that Document360 lacks. It is quick, as it reads no readers."""
    lines = defaultdict(list)
    for message in rows.ready:
        for name in message.groups:
            lines[name].append(message.line)
    unknown = []
    with reading_document360(stack):
        for name in lines:
            try:
                stack.names.group_id(name)
            except UnknownReference as problem:
                unknown.append(UnknownName(name, str(problem), lines[name]))
    return unknown


def with_a_forbidden_group(stack: Stack, rows: Rows) -> set[int]:
    """Returns the line of each message that names a group which its reader may not be given."""
    if not stack.settings.allowed_groups:
        return set()
    lines = set()
    with reading_document360(stack):
        for message in rows.ready:
            if not message.action.onboards:
                continue
            # The check of titles names an unknown one.
            with suppress(UnknownReference):
                groups = [stack.names.group_id(each) for each in message.groups]
                if stack.allowed_groups.forbidden_among(groups, message.email):
                    lines.add(message.line)
    return lines


def _counted_as(forecast: Forecast) -> str:
    if not isinstance(forecast.outcome, Failed):
        return forecast.outcome.outcome
    if forecast.over_the_cap:
        return _OVER_THE_CAP
    if forecast.unknown:
        return Reason.UNKNOWN_REFERENCE
    return Reason.CONFLICT if forecast.outcome.reason is Reason.CONFLICT else _REFUSED


@dataclass
class _Totals:
    outcomes: Counter[str] = field(default_factory=Counter)
    work: Work = field(default_factory=Work)
    unknown: dict[str, UnknownName] = field(default_factory=dict)
    conflicts: list[Finding] = field(default_factory=list)
    # By group ID.
    joining: Counter[str] = field(default_factory=Counter)
    leaving: Counter[str] = field(default_factory=Counter)

    def add(self, forecast: Forecast) -> None:
        line, result = forecast.message.line, forecast.outcome
        outcome = _counted_as(forecast)
        self.outcomes[outcome] += 1
        if isinstance(result, Failed) and outcome == Reason.CONFLICT:
            self.conflicts.append(Finding(line, None, result.detail))
        elif isinstance(result, Failed) and outcome == _REFUSED:
            self.conflicts.append(
                Finding(line, None, f"{forecast.message.email} is refused: {result.detail}")
            )
        for problem in forecast.unknown:
            self.unknown.setdefault(problem.name, UnknownName(problem.name, str(problem), [])).lines.append(
                line
            )
        for write in forecast.writes:
            self.joining.update(map(str.lower, write.gives))
            self.leaving.update(map(str.lower, write.takes))
        if outcome is Success.CREATED:
            self.work.creates += 1
        elif outcome in (Success.ALREADY_EXISTS, Success.DUPLICATE, Success.SUPERSEDED):
            self.work.unchanged += 1
        else:
            # A search, each write, and another search after each deletion.
            self.work.other_calls += 1 + sum(2 if isinstance(each, Delete) else 1 for each in forecast.writes)
