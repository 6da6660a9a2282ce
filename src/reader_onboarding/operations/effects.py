"""What a message would do to a person, in the words that an operator uses."""

from dataclasses import dataclass

from reader_onboarding.clock import timestamp
from reader_onboarding.consumer.names import Names
from reader_onboarding.messages.addresses import identity
from reader_onboarding.messages.models import Action
from reader_onboarding.operations.api_stops import reading_document360
from reader_onboarding.operations.forecast import Forecast, Forecaster
from reader_onboarding.operations.observer import Observer
from reader_onboarding.operations.reader_lookup import look_up
from reader_onboarding.operations.rows import Ready, Rows
from reader_onboarding.operations.stack import Stack
from reader_onboarding.outcomes import Failed, Reason
from reader_onboarding.rules.cap import Cap, CapUse
from reader_onboarding.rules.reader import groups_held_by
from reader_onboarding.rules.writes import Create, Delete, Update
from reader_onboarding.state.removals import person_of


@dataclass(frozen=True)
class Effect:
    line: int
    email: str
    action: Action
    # The person as Document360 has them now. Groups are titles.
    has_an_account: bool
    name: str
    groups: list[str]
    last_sign_in: str | None
    # What the message would do to them, if the cap allows it.
    invites: bool
    deletes: bool
    gets: list[str]
    loses: list[str]
    # None if it stays as it is.
    new_name: str | None
    new_scope: str | None
    # What decides their access afterwards: a scope of their own, in words, or else their groups.
    scope_afterwards: str | None
    level_afterwards: int | str
    keeps_a_group: bool
    # Why it would become a dead letter.
    reason: Reason | None
    detail: str | None
    is_over_the_cap: bool
    is_a_plan_change: bool

    @property
    def takes_access(self) -> bool:
        return self.deletes or bool(self.loses) or (self.has_an_account and self.new_scope is not None)

    @property
    def renames(self) -> bool:
        return self.has_an_account and self.new_name is not None

    @property
    def changes_access(self) -> bool:
        return self.invites or self.takes_access or bool(self.gets)


def effects_to_tell(stack: Stack, rows: Rows, messages: list[Ready], user: Observer) -> list[Effect]:
    """Returns the effect of each removal, and of each other message that takes access, renames or fails."""
    with reading_document360(stack) as api:
        accounts = look_up(api, [each.email for each in messages], user)
        forecasts = Forecaster(stack, user).play(rows, messages, lambda email: accounts[identity(email)])
        effects = (effect_of(each, stack.names) for each in forecasts)
        return [
            each
            for each in effects
            if each.takes_access or each.renames or each.reason or not each.action.onboards
        ]


def beyond_the_cap(cap: Cap, messages: list[Ready]) -> list[Ready]:
    """Returns the removals that the cap has no room for, if each of them takes something away."""
    beyond = []
    for message in messages:
        person = person_of(message.email)
        use = CapUse.REMOVAL if message.groups else CapUse.DELETION
        if cap.allows(person, use):
            cap = cap.counting(person, use)
        else:
            beyond.append(message)
    return beyond


def effect_of(forecast: Forecast, names: Names) -> Effect:
    message, accounts = forecast.message, forecast.before
    writes = [*forecast.writes, forecast.over_the_cap] if forecast.over_the_cap else forecast.writes
    name = accounts[0].name if accounts else ""
    new_name = new_scope = None
    for write in writes:
        if isinstance(write, Create):
            [created] = write.applied_to([])
            new_name = created.name or None
            new_scope = created.scope_in_words if created.has_own_scope else None
        if isinstance(write, Update) and write.changes_name:
            name, new_name = write.reader.name, write.after.name
        if isinstance(write, Update) and write.changes_scope:
            new_scope = write.after.scope_in_words
    after = forecast.intended
    signed_in_at = max((each.signed_in_at or 0 for each in accounts), default=0)

    scoped = next((each for each in after if each.has_own_scope), None)
    deletes = any(isinstance(write, Delete) for write in writes)

    def titles(groups: list[str]) -> list[str]:
        return [names.title_of(each) for each in dict.fromkeys(groups)]

    return Effect(
        message.line,
        message.email,
        Action.REMOVE if deletes else message.action,
        has_an_account=bool(accounts),
        name=name,
        groups=titles(groups_held_by(accounts)),
        last_sign_in=timestamp(signed_in_at) if signed_in_at else None,
        invites=any(isinstance(write, Create) for write in writes),
        deletes=deletes,
        gets=titles([group for write in writes for group in write.gives]),
        loses=titles([group for write in writes for group in write.takes]),
        new_name=new_name,
        new_scope=new_scope,
        scope_afterwards=scoped.scope_in_words if scoped else None,
        level_afterwards=scoped.level if scoped else 0,
        keeps_a_group=any(each.groups for each in after),
        reason=forecast.outcome.reason if isinstance(forecast.outcome, Failed) else None,
        detail=forecast.outcome.detail if isinstance(forecast.outcome, Failed) else None,
        is_over_the_cap=forecast.over_the_cap is not None,
        is_a_plan_change=any(write.cap_use is CapUse.PLAN_CHANGE for write in writes),
    )
