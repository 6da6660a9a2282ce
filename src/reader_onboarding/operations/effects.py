"""What the messages of a file would take away, for the question before they are sent."""

from dataclasses import dataclass

from reader_onboarding.messages.addresses import identity
from reader_onboarding.operations.access import reading_document360
from reader_onboarding.operations.accounts import look_up
from reader_onboarding.operations.forecast import Forecast, Forecaster
from reader_onboarding.operations.observer import Observer
from reader_onboarding.operations.rows import Ready, Rows
from reader_onboarding.operations.stack import Stack
from reader_onboarding.outcomes import Failed
from reader_onboarding.rules.cap import Cap
from reader_onboarding.rules.writes import Delete, Update
from reader_onboarding.state.ledger import key_of
from reader_onboarding.state.removals import person_of


@dataclass(frozen=True)
class Loss:
    message: Ready
    # The person as Document360 has them now. Groups are titles.
    has_an_account: bool
    name: str
    groups: list[str]
    signed_in_at: float | None
    # What the message would do to them, if the cap allows it.
    deletes: bool
    taken: list[str]
    changes_scope: bool
    failure: Failed | None
    is_over_the_cap: bool

    @property
    def takes_access(self) -> bool:
        return self.deletes or bool(self.taken) or self.changes_scope


def losses(stack: Stack, rows: Rows, messages: list[Ready], user: Observer) -> list[Loss]:
    """Returns a loss for each removal, and for each other message that takes something."""
    with reading_document360(stack) as api:
        accounts = look_up(api, [each.email for each in messages], user)
        forecasts = Forecaster(stack, user).play(rows, messages, lambda email: accounts[identity(email)])
        found = (_loss(stack, forecast) for forecast in forecasts)
        return [each for each in found if each.takes_access or not each.message.action.onboards]


def beyond_the_cap(cap: Cap, messages: list[Ready]) -> list[Ready]:
    """Returns the messages that the cap has no room for, if each of them takes something away."""
    beyond = []
    for message in messages:
        person = person_of(key_of(message.email))
        if cap.allows(person):
            cap = cap.counting(person)
        else:
            beyond.append(message)
    return beyond


def _loss(stack: Stack, forecast: Forecast) -> Loss:
    accounts = forecast.before
    groups = dict.fromkeys(group for reader in accounts for group in reader.groups)
    writes = [*forecast.writes, forecast.over_the_cap] if forecast.over_the_cap else forecast.writes
    taken = dict.fromkeys(group for write in writes for group in write.takes)
    return Loss(
        forecast.message,
        has_an_account=bool(accounts),
        name=accounts[0].name if accounts else "",
        groups=list(map(stack.names.title_of, groups)),
        signed_in_at=max((each.signed_in_at for each in accounts if each.signed_in_at), default=None),
        deletes=any(isinstance(write, Delete) for write in writes),
        changes_scope=any(isinstance(write, Update) and write.changes_scope for write in writes),
        taken=list(map(stack.names.title_of, taken)),
        failure=forecast.outcome if isinstance(forecast.outcome, Failed) else None,
        is_over_the_cap=forecast.over_the_cap is not None,
    )
