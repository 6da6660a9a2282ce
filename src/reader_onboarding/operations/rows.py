"""From the entries of a file to the messages that they make, checked by the function's own rules."""

import json
import re
import sys
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from reader_onboarding.access_levels import AccessLevel
from reader_onboarding.clock import Clock
from reader_onboarding.files.meaning.entries import Entry
from reader_onboarding.messages.addresses import identity
from reader_onboarding.messages.envelopes import MAX_BODY_BYTES
from reader_onboarding.messages.headings import Path
from reader_onboarding.messages.models import Action, ReaderRequest
from reader_onboarding.messages.oddities import oddity_of_the_address, oddity_of_the_sign_in
from reader_onboarding.messages.parsing import Problem, Refusal, has_inviter, salvage, validate, with_inviter
from reader_onboarding.outcomes import Reason
from reader_onboarding.rules.change import Change, change_of
from reader_onboarding.settings import Settings

GROUPS = "associated_reader_groups"
INSTEAD_OF = "instead_of"
# A row is merged with at most this many earlier ones, or one person's hundreds of rows would be slow.
MERGES_TRIED = 10
# `*@example.com` is a valid address, so its removal would succeed and remove nobody.
_WILDCARD = re.compile(r"[^@]*\*|[%?]+@")


class Ready(NamedTuple):
    """A checked message. It keeps only what summaries need, as a file can hold half a million."""

    line: int
    body: str
    email: str = ""
    action: Action = Action.CREATE
    groups: tuple[str, ...] = ()
    # None if it leaves an existing reader's scope as it is.
    access_level: AccessLevel | None = AccessLevel.NONE
    has_a_time: bool = False
    may_take_access: bool = False
    # Later rows for the same person, whose groups are in this message too.
    merged: tuple[int, ...] = ()
    may_rename: bool = False
    deletes_if_no_access: bool = False
    # As in `Entry`.
    guessed_names: tuple[str, ...] = ()
    # Why it will fail, unless its person has an account.
    oddity: str | None = None

    @property
    def lines(self) -> tuple[int, ...]:
        return self.line, *self.merged


@dataclass(frozen=True, slots=True)
class Finding:
    line: int
    column: str | None
    problem: str


class Invalid(NamedTuple):
    line: int
    email: str | None
    reason: Reason
    findings: list[Finding]
    # As in `Entry`.
    addresses: frozenset[str] = frozenset()


@dataclass
class Rows:
    # None for a reader who was given by options.
    source: str | None
    # Without them, only the rules that hold for every stack are applied.
    settings: Settings | None
    clock: Clock = field(default_factory=Clock)
    ready: list[Ready] = field(default_factory=list)
    invalid: list[Invalid] = field(default_factory=list)
    # Valid rows of which it is unclear what they give.
    undecided: list[Invalid] = field(default_factory=list)
    # What a person should know about the file.
    warnings: list[str] = field(default_factory=list)
    # The file's own heading for each field.
    headings: Mapping[Path, str] = field(default_factory=dict)
    # For messages that name groups by ID: their titles, by the ID in lower case.
    titles: Mapping[str, str] = field(default_factory=dict)
    # Lines that follow a line with another action for the same person.
    mixed_actions: list[int] = field(default_factory=list)
    # For each person, the places in `ready` of their messages.
    _places: dict[str, tuple[int, ...]] = field(default_factory=dict)

    @property
    def problems(self) -> list[Finding]:
        return [finding for row in self.invalid for finding in row.findings]

    @property
    def open_questions(self) -> list[Finding]:
        """A finding for each undecided row, which names its person."""
        return [
            replace(finding, problem=f"{finding.problem}. {row.email} is left as they are")
            for row in self.undecided
            for finding in row.findings
        ]

    @property
    def actions(self) -> Counter[Action]:
        return Counter(each.action for each in self.ready)

    @property
    def repeats(self) -> Iterable[list[int]]:
        """The lines of each person who has several messages."""
        several = (places for places in self._places.values() if len(places) > 1)
        return ([self.ready[place].line for place in places] for places in several)

    def add(self, entry: Entry, inviter: str | None = None) -> None:
        self.headings = self.headings or entry.headings
        problems, reason = list(entry.problems), Reason.INVALID_MESSAGE
        if entry.data is not None:
            checked = self.check(entry.line, with_inviter(entry.data, inviter))
            if isinstance(checked, Refusal):
                if not problems:
                    reason = checked.reason
                # A cell that could not be read is not also called missing.
                named = {entry.column_of(problem) for problem in problems}
                problems += [each for each in checked.problems if entry.column_of(each) not in named]
            elif not problems and entry.open_question:
                self.undecided.append(_unusable(entry, reason, [entry.open_question]))
            elif not problems:
                self._keep(checked._replace(guessed_names=entry.guessed_names))
        if problems:
            self.invalid.append(_unusable(entry, reason, problems))

    def request(self, message: Ready) -> ReaderRequest:
        """Returns the message as the function will read it."""
        request = validate(json.loads(message.body), self.settings)
        assert isinstance(request, ReaderRequest)
        return request

    def check(self, line: int, data: dict[str, Any]) -> Ready | Refusal:
        request = validate(data, self.settings, self.clock.now())
        if isinstance(request, Refusal):
            return request
        if request.removes and _WILDCARD.match(request.email_id):
            problem = Problem(("email_id",), "looks like a pattern. Name each person to remove")
            return Refusal(Reason.INVALID_MESSAGE, [problem])
        change = change_of(request, "report")
        body = _body(change, has_inviter(data))
        if len(body.encode()) > MAX_BODY_BYTES:
            problem = Problem((), f"makes a message larger than {MAX_BODY_BYTES // 1024} KiB")
            return Refusal(Reason.INVALID_MESSAGE, [problem])
        keeps_the_scope = change.may_join_existing and not request.gives_a_scope
        return Ready(
            line,
            body,
            request.email_id,
            request.action,
            tuple(map(sys.intern, request.associated_reader_groups)),
            None if keeps_the_scope else request.access_scope.access_level,
            has_a_time=request.occurred_at is not None,
            may_take_access=change.may_take_access,
            may_rename="first_name" in change.details or "last_name" in change.details,
            deletes_if_no_access=change.deletes_if_no_access,
            oddity=oddity_of_the_address(request) or oddity_of_the_sign_in(request),
        )

    def _keep(self, message: Ready) -> None:
        person = identity(message.email)
        places = self._places.get(person, ())
        for place in reversed(places[-MERGES_TRIED:]):
            earlier = self.ready[place]
            if earlier.action is not message.action:
                self.mixed_actions.append(message.line)
                break
            if merged := self._merged(earlier, message):
                self.ready[place] = merged
                return
        self._places[person] = (*places, len(self.ready))
        self.ready.append(message)

    def _merged(self, earlier: Ready, later: Ready) -> Ready | None:
        """Returns one message for both rows, unless they must stay apart or it would be too large."""
        first, second = json.loads(earlier.body), json.loads(later.body)
        differences = {key for key in first | second if first.get(key) != second.get(key)}
        leaves = list(dict.fromkeys(first.get(INSTEAD_OF, []) + second.get(INSTEAD_OF, [])))
        # Apart, one row would take the groups that the other gives. The later row's details win, as if sent.
        must_merge = leaves and "occurred_at" not in differences
        if not must_merge and differences - {"email_id", GROUPS}:
            return None
        groups = list(dict.fromkeys(earlier.groups + later.groups))
        both = first | second | {"email_id": earlier.email, GROUPS: groups, INSTEAD_OF: leaves}
        merged = self.check(earlier.line, both)
        if isinstance(merged, Refusal):
            return None
        guessed_names = later.guessed_names or earlier.guessed_names
        return merged._replace(merged=(*earlier.merged, later.line), guessed_names=guessed_names)


def _unusable(entry: Entry, reason: Reason, problems: list[Problem]) -> Invalid:
    sheet = f' (sheet "{entry.sheet}")' if entry.sheet else ""
    findings = [Finding(entry.line, entry.column_of(each), each.text + sheet) for each in problems]
    return Invalid(entry.line, salvage(entry.data or {}).email_id, reason, findings, entry.addresses)


def _body(change: Change, own_inviter: bool) -> str:
    request = change.request
    message = request.model_dump(mode="json", exclude_defaults=True)
    # Level 0 is the default, but as a detail to overwrite it clears a scope.
    if "access_scope" in change.details:
        message.setdefault("access_scope", {"access_level": 0})
    # The stack's default stays out, so that a replay picks up a corrected one.
    if not own_inviter:
        message.pop("invited_by", None)
    # Metadata may hold characters that SQS or a terminal would not take raw.
    return json.dumps(message, ensure_ascii=bool(request.metadata))
