"""A sync's plan while it is being made: the messages so far, and why others get none."""

from dataclasses import replace
from typing import Any

from reader_onboarding.clock import exact_timestamp, timestamp
from reader_onboarding.files.judging.census import Census
from reader_onboarding.messages.parsing import Refusal
from reader_onboarding.operations.effects import Effect, effect_of
from reader_onboarding.operations.forecast import Forecast, Forecaster
from reader_onboarding.operations.observer import Observer
from reader_onboarding.operations.rows import GROUPS, INSTEAD_OF, Rows
from reader_onboarding.operations.stack import Stack
from reader_onboarding.operations.sync.comparison import Difference, groups_of, id_of
from reader_onboarding.operations.sync.file_time import JUST_AFTER, SAME_TIME
from reader_onboarding.operations.sync.plan import Remark, SyncOptions, SyncPlan
from reader_onboarding.outcomes import Failed
from reader_onboarding.rules.cap import Cap
from reader_onboarding.rules.order import Order, Stamp
from reader_onboarding.rules.record import Record


class Draft:
    def __init__(
        self,
        stack: Stack,
        rows: Rows,
        census: Census,
        options: SyncOptions,
        warnings: list[str],
        user: Observer,
    ) -> None:
        self.plan = SyncPlan()
        # The times of the messages.
        self.dates: set[float] = set()
        self.warnings = warnings
        # With removals off, it is the cap that refuses the plan, and not the check of each message.
        settings = replace(stack.settings, removals_per_day=max(1, stack.settings.removals_per_day))
        self.messages = Rows(rows.source, settings, stack.clock, invalid=rows.invalid)
        self.stack = stack
        self.census = census
        self.options = options
        self._forecaster = Forecaster(stack, user)
        time = options.time
        self._correlation_id = (
            f"sync of {options.label} at {timestamp(time.now)}, file of {timestamp(time.at)}"
        )

    @property
    def cap(self) -> Cap:
        """The cap as the messages so far leave it."""
        return self._forecaster.cap

    def add_message(
        self, difference: Difference, data: dict[str, Any], stamp: Stamp, record: Record
    ) -> Effect | None:
        """Returns the message's effect, or None if it would fail. It is added if it would write."""
        data = {"correlation_id": self._correlation_id} | data | {"occurred_at": exact_timestamp(stamp.at)}
        message = self.messages.check(difference.line, data)
        if isinstance(message, Refusal):
            self.plan.note_failure(difference.line, difference.email, message.as_outcome())
            return None
        request = self.messages.request(message)
        lately_lost = {group.lower() for write in record.writes_with_doubts() for group in write.took}
        forecast = self._forecaster.foresee(message, request, record, difference.accounts, bulk=True)
        if isinstance(forecast.outcome, Failed) and not (forecast.writes or forecast.over_the_cap):
            self.plan.note_failure(difference.line, difference.email, forecast.outcome)
            return None
        effect = effect_of(forecast, self.stack.names)
        if forecast.writes or forecast.over_the_cap:
            self.plan.changes.append(effect)
            self.messages.ready.append(message)
            self.dates.add(round(stamp.at, 3))
            self._count_gain_or_leaving(forecast, lately_lost)
        return effect

    def _count_gain_or_leaving(self, forecast: Forecast, lately_lost: set[str]) -> None:
        managed = self.options.managed_ids
        before, after = managed & groups_of(forecast.before), managed & groups_of(forecast.intended)
        if before and not after:
            self.plan.members_leaving += 1
        # The night after a cut file gives back what that file took.
        if (after or not forecast.before) and not before and not managed & lately_lost:
            self.plan.gains += 1

    def stamp_for(self, difference: Difference, order: Order) -> Stamp:
        last_day = self.census.last_days.get(difference.person)
        return self.stamp_at(self.options.time.for_someone_whose_last_day_was(last_day), order)

    def stamp_at(self, moment: float, order: Order) -> Stamp:
        if ties := [at for at in order.times() if abs(at - moment) < SAME_TIME]:
            moment = max(ties) + JUST_AFTER
        return Stamp(moment, self.stack.clock.now(), has_own_time=True)

    def note_overruled(self, difference: Difference, why: str) -> None:
        """Notes that a newer request wins against the file. That needs attention once the file is stale."""
        remark = Remark(difference.line, difference.email, why, self.options.time.is_stale, is_overruled=True)
        self.plan.left_alone.append(remark)

    def without_groups(self, data: dict[str, Any], groups: list[str]) -> dict[str, Any]:
        """Returns a message that neither gives nor takes these groups."""
        ids = set(map(self.id_of, groups))
        for key in data.keys() & {GROUPS, INSTEAD_OF}:
            data = data | {key: [each for each in data[key] if self.id_of(each) not in ids]}
        return data

    def id_of(self, name: str) -> str:
        return id_of(name, self.stack.names)
