"""What the function would do with each message: its own steps, on the real records and the real cap."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from reader_onboarding.consumer.person import Person
from reader_onboarding.document360.errors import UnknownReference
from reader_onboarding.messages.addresses import identity
from reader_onboarding.messages.models import ReaderRequest
from reader_onboarding.operations.history import Records
from reader_onboarding.operations.observer import Observer
from reader_onboarding.operations.rehearsal import References, Rehearsal
from reader_onboarding.operations.rows import Ready, Rows
from reader_onboarding.operations.stack import Stack
from reader_onboarding.outcomes import Done, Failed, Wait
from reader_onboarding.rules.change import change_of
from reader_onboarding.rules.delivery import Delivery
from reader_onboarding.rules.entries import Attempt
from reader_onboarding.rules.reader import Reader
from reader_onboarding.rules.record import Record
from reader_onboarding.rules.writes import Write


@dataclass(frozen=True)
class Forecast:
    message: Ready
    outcome: Done | Failed
    # The person's accounts before the message, and after it.
    before: list[Reader]
    after: list[Reader]
    writes: list[Write]
    # The write that the cap has no room for.
    over_the_cap: Write | None
    # The groups and inviters that Document360 does not have.
    unknown: list[UnknownReference]

    @property
    def intended(self) -> list[Reader]:
        """The person's accounts after the message, if the cap had room."""
        return self.over_the_cap.applied_to(self.after) if self.over_the_cap else self.after


class Forecaster:
    """Each forecast starts from the cap that the earlier ones have left."""

    def __init__(self, stack: Stack, user: Observer) -> None:
        self._stack = stack
        self._user = user
        self._references = References(stack.names)
        self.cap = stack.removals.foresee()
        self._now = stack.clock.now()
        self._count = 0

    def play(
        self, rows: Rows, messages: Sequence[Ready], accounts_of: Callable[[str], list[Reader]]
    ) -> Iterator[Forecast]:
        """Yields the forecasts in order. A person's later message meets what their earlier ones did."""
        to_come = Counter(identity(each.email) for each in messages)
        # Only those who have another message to come are kept.
        people: dict[str, tuple[Record, list[Reader]]] = {}
        stored = Records(self._stack, self._user).of([each.email for each in messages])
        with self._user.progress("Comparing", len(messages)) as advance:
            for message, stored_record in zip(messages, stored, strict=True):
                person = identity(message.email)
                if person in people:
                    record, accounts = people.pop(person)
                else:
                    record, accounts = stored_record, accounts_of(message.email)
                request = rows.request(message)
                forecast = self.foresee(message, request, record, accounts, bulk=rows.source is not None)
                yield forecast
                to_come[person] -= 1
                if to_come[person]:
                    people[person] = record, forecast.after
                advance(1)

    def foresee(
        self, message: Ready, request: ReaderRequest, record: Record, accounts: list[Reader], *, bulk: bool
    ) -> Forecast:
        """Returns one message's forecast, and changes `record` as the function would."""
        self._count += 1
        sent_at = self._now + self._count / 1000
        change = change_of(request, self._stack.settings.on_existing)
        attempt = Attempt.of(change, Delivery(f"message {self._count}", sent_at, bulk=bulk))
        attempt = record.place(attempt)
        calls = Rehearsal(self._references, change, attempt, record, accounts, self.cap, self._now)
        outcome = self._rehearse(calls)
        self.cap = calls.cap
        return Forecast(
            message, outcome, accounts, calls.accounts, calls.writes, calls.over_the_cap, calls.unknown
        )

    def _rehearse(self, calls: Rehearsal) -> Done | Failed:
        record, attempt, change = calls.record, calls.attempt, calls.change
        if duplicate := record.answer(attempt, self._now):
            record.note_duplicate(attempt, self._now)
            return duplicate
        # Without its misses, a name is judged by one look.
        record.misses.clear()
        person = Person(calls, self._stack.names, self._stack.settings, record, attempt, sent_at=0)
        while True:
            outcome, intent = person.decide(change)
            # A message waits between two writes, and is then delivered again.
            if not isinstance(outcome, Wait):
                return record.conclude(attempt, outcome, intent, change.request, self._now)
