"""How long the slowest known bodies take to check, at the size limit and at a tenth of it."""

import json
import time

from reader_onboarding.messages.envelopes import MAX_BODY_BYTES
from reader_onboarding.messages.parsing import read_message
from reader_onboarding.settings import Settings
from tests.benchmarks.figures import Figure
from tests.helpers.slow_bodies import BODIES

SETTINGS = Settings("table", "queue", "dead", "secret", "https://example.com", default_invited_by="someone")
SIZE = 250_000


def seconds_for(make, size):
    body = json.dumps(make(size))
    assert len(body.encode()) <= MAX_BODY_BYTES
    times = []
    for _ in range(3):
        started = time.process_time()
        read_message(body, SETTINGS)
        times.append(time.process_time() - started)
    return min(times)


def run():
    for name, make in BODIES.items():
        whole, tenth = seconds_for(make, SIZE), seconds_for(make, SIZE // 10)
        yield Figure(f"Seconds for {name}", whole, at_most=1)
        yield Figure("  times those for a tenth of the size", whole / tenth, at_most=15)
