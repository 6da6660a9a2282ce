"""The only source of time, so that a simulation can replace it."""

import math
import time
from datetime import UTC, datetime

DAY = 86400


class Clock:
    # When the current invocation will be stopped.
    deadline: float = math.inf

    def now(self) -> float:
        return time.time()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)


def timestamp(moment: float) -> str:
    return datetime.fromtimestamp(moment, UTC).isoformat(timespec="seconds")
