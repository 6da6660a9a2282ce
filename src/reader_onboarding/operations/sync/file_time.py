"""How old the data of a sync's file is, which decides the requests that overrule it."""

import math
from dataclasses import dataclass
from datetime import date

from reader_onboarding.clock import DAY, day_of, timestamp
from reader_onboarding.errors import Stop
from reader_onboarding.state.syncs import LastSync

# The guess for a file that has changed. Its date on disk is no help, as a download renews that.
USUAL_AGE = DAY
# Outlasts a long weekend. After that, a newer request that disagrees suggests that the export has stopped.
STALE_AFTER = 4 * DAY
# A file must be able to undo an earlier one of the same time, but a row loses a tie. So where the ledger has
# a request within a millisecond of the file's time, the message is dated ten microseconds after that one.
SAME_TIME, JUST_AFTER = 0.001, 0.00001


@dataclass(frozen=True)
class FileTime:
    of_the_data: float
    # Whether --as-of gave it.
    is_given: bool
    digest: str
    # When a sync first saw these bytes, and when this one began.
    unchanged_since: float
    now: float
    # The start of a pause or a hold in which a removal may still wait.
    stopped_since: float = math.inf

    @classmethod
    def of(cls, digest: str, as_of: float | None, last: LastSync | None, now: float) -> "FileTime":
        """Returns --as-of, or the time that an unchanged file had, or else the guess."""
        at, unchanged_since = now - USUAL_AGE, now
        if last and last.digest == digest:
            at, unchanged_since = last.file_time, last.first_seen_at
        return cls(as_of or at, as_of is not None, digest, unchanged_since, now)

    @property
    def at(self) -> float:
        """The time of the sync's messages."""
        return self._behind_what_waits(self.of_the_data)

    @property
    def is_stale(self) -> bool:
        return self.now - self.unchanged_since > STALE_AFTER

    def for_someone_whose_last_day_was(self, last_day: date | None) -> float:
        """Returns the file's time, or that of a fresh file if their last day has passed since."""
        if self.is_given or last_day is None or last_day < day_of(self.at):
            return self.at
        return self._behind_what_waits(max(self.at, self.now - USUAL_AGE))

    def require_younger_than(self, days: float, source: str | None) -> None:
        oldest = self.now - days * DAY
        if self.unchanged_since < oldest:
            cause = f"{source} has not changed since {timestamp(self.unchanged_since)}"
        elif self.is_given and self.of_the_data < oldest:
            cause = f"--as-of is {timestamp(self.of_the_data)}"
        else:
            return
        raise Stop(
            f"Nothing was sent: {cause}, which is longer ago than --max-age {days:g} allows."
            " Check that the export still runs. If the file is still right, run this with a higher --max-age."
        )

    def to_remember(self, label: str) -> LastSync:
        return LastSync(label, self.digest, self.of_the_data, self.unchanged_since, self.now)

    def _behind_what_waits(self, moment: float) -> float:
        """A removal that waits may be older than the stop: a hold begins only once a message has failed."""
        return min(moment, self.stopped_since - USUAL_AGE)
