"""An item that every container reads and changes, such as the schedule of calls."""

from collections.abc import Callable
from datetime import timedelta
from typing import Generic, TypeVar

from pydantic import TypeAdapter, ValidationError

from reader_onboarding.aws.table import Item, NewerFormat, Table
from reader_onboarding.clock import Clock
from reader_onboarding.observability import report_error
from reader_onboarding.outcomes import Cause, NotNow

T = TypeVar("T")

SHARED_VERSION = 1
_WEEK = timedelta(days=7).total_seconds()


class Shared(Generic[T]):
    """All messages depend on such an item, so one in a newer release's shape counts as empty."""

    def __init__(
        self, table: Table, clock: Clock, key: str, shape: TypeAdapter[T], lifetime: float = _WEEK
    ) -> None:
        self._table = table
        self._clock = clock
        self._key = key
        self._shape = shape
        self._lifetime = lifetime
        # The item as this container last saw it. Writing against it saves a read.
        self._item: Item | None = None
        self.last_seen = shape.validate_python({})

    def read(self) -> T:
        self._see(lambda: self._table.read(self._key))
        return self.last_seen

    def change(self, change: Callable[[T], T]) -> None:
        """Applies a change to the latest value, and tries again whenever another container was faster."""
        # Each refusal means that another container got through, so this only ends under a stampede.
        for _ in range(20):
            new = change(self.last_seen)
            if new == self.last_seen or self.replace(new):
                return
        raise NotNow(1, Cause.QUOTA)

    def read_and_change(self, change: Callable[[T], T]) -> None:
        """Makes a change that may decide to do nothing, and so must not be shown an old value."""
        self.read()
        self.change(change)

    def note(self, change: Callable[[T], T]) -> None:
        """Makes a change that is only bookkeeping, so that its failure is just logged."""
        try:
            self.change(change)
        except Exception as error:
            report_error("Shared item not updated", error, key=self._key)

    def replace(self, new: T) -> bool:
        """Writes the item if nobody else has since it was last seen. Returns whether it did."""
        item = Item(self._shape.dump_python(new), int(self._clock.now() + self._lifetime))
        self._see(lambda: self._table.swap(self._key, self._item, item))
        return self._item is item

    def _see(self, fetch: Callable[[], Item | None]) -> None:
        try:
            self._item = fetch()
        except NewerFormat as newer:
            self._item = Item({}, 0, newer.owner_token)
        data = self._item.data if self._item and self._item.version <= SHARED_VERSION else {}
        try:
            self.last_seen = self._shape.validate_python(data)
        except ValidationError:
            self.last_seen = self._shape.validate_python({})
