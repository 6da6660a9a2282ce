"""How long the function takes for a given amount of work."""

from dataclasses import dataclass

from reader_onboarding.consumer.workload import CONTAINERS
from reader_onboarding.settings import Settings
from reader_onboarding.state.pacing import interval

# A message that needs no call takes a few DynamoDB writes, in one of two containers.
SECONDS_WITHOUT_A_CALL = 0.03
# A removal costs a search, a write, and the search that proves it.
CALLS_A_REMOVAL = 3


@dataclass
class Work:
    # Messages that need no search while the function has a copy of the reader list.
    creates: int = 0
    unchanged: int = 0
    # The calls of all other messages.
    other_calls: int = 0

    def seconds(self, settings: Settings, pages: int = 1) -> float:
        """Estimates the time for a reader list of that many pages. One holds a few thousand readers."""
        a_call = interval(settings.requests_per_minute)
        calls = self.creates + self.other_calls
        # Each container reads the list once in this time. From half of it on, searching is cheaper.
        listing, period = CONTAINERS * pages * a_call, settings.directory_cache_seconds
        if listing >= period / 2:
            return (calls + self.creates + self.unchanged) * a_call
        return (calls * a_call + self.unchanged * SECONDS_WITHOUT_A_CALL) / (1 - listing / period)
