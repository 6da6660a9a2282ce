"""What has gone wrong for one person since a message for them last ended."""

from dataclasses import dataclass, field
from typing import NamedTuple

from reader_onboarding.outcomes import Need

MAX_MISSES = 30


class Miss(NamedTuple):
    """A look-up that did not find a group or a team member."""

    # A digest, as the name may be an address.
    name: str
    at: float


@dataclass(kw_only=True)
class Failures:
    # Failed calls in a row. A strike is one that happened while other readers' calls succeeded.
    failures: int = 0
    strikes: int = 0
    failed_at: float = 0
    failing_since: float = 0
    failing_method: str = ""
    # What the last failure was, in our own words, and how many in a row have been just that.
    last_problem: str = ""
    failures_alike: int = 0
    # The hold that the latest message waits for.
    held_by: Need | None = None
    # Since when a removal has waited for a place under the cap. 0 if none does.
    cap_met_at: float = 0
    # By the fingerprint of the request that has the name.
    misses: dict[str, Miss] = field(default_factory=dict)

    def call_failed(
        self, method: str, now: float, *, own_fault: bool, many_fail: bool, problem: str = ""
    ) -> None:
        if not self.failures:
            self.failing_since = now
        # Trouble of the reader's own stops the same call every time.
        if many_fail or method != self.failing_method:
            self.strikes = 0
        if own_fault:
            self.strikes += 1
        if problem != self.last_problem:
            self.failures_alike = 0
        self.failures += 1
        self.failures_alike += 1
        self.failed_at, self.failing_method, self.last_problem = now, method, problem

    def call_succeeded(self, method: str) -> None:
        if method == self.failing_method:
            self.strikes = 0

    def note_missed_name(self, fingerprint: str, miss: Miss) -> bool:
        """Returns whether an earlier look-up missed the same name."""
        earlier = self.misses.get(fingerprint)
        if earlier and earlier.name == miss.name:
            return True
        self.misses = dict([*self.misses.items(), (fingerprint, miss)][-MAX_MISSES:])
        return False

    def forget_missed_name(self, fingerprint: str) -> None:
        self.misses.pop(fingerprint, None)

    def forget_failures(self, fingerprint: str) -> None:
        self.failures, self.strikes, self.failed_at, self.failing_since = 0, 0, 0, 0
        self.failing_method, self.held_by = "", None
        self.last_problem, self.failures_alike = "", 0
        self.cap_met_at = 0
        self.forget_missed_name(fingerprint)
