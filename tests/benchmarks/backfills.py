"""Two queues and re-syncs, in simulated time. "One queue" is the same work sent the way 1.0 sent it."""

from collections import Counter
from contextlib import closing

from reader_onboarding.sandbox.document360 import TEAM_MEMBER_EMAIL
from tests.benchmarks.figures import Figure
from tests.benchmarks.throughput import SimulatedBaseline, new_world
from tests.simulation.checker import Checker
from tests.simulation.fakes import BULK_URL, QUEUE_URL
from tests.simulation.operator import readers
from tests.simulation.world import HOUR, MINUTE, START

ROWS = 20_000


def send(world, name, count, queue_url, **fields):
    bodies = ({"email": f"{name}{number}@example.com"} | fields for number in range(count))
    return [world.send(body, queue_url=queue_url) for body in bodies]


def sign_ups(*, a_minute, queue_url=BULK_URL, hours=2):
    """Returns readers a minute, the longest wait of a sign-up, and the 429s."""
    with closing(new_world(2000, default_invited_by=TEAM_MEMBER_EMAIL)) as world:
        for number in range(20):
            world.document360.add_group(f"Group {number}")
        send(world, "row", ROWS, queue_url)
        sent = []
        for minute in range(hours * 60):
            sent += send(world, f"live{minute}-", a_minute, QUEUE_URL, groups=["Group 19"])
            world.run_for(MINUTE)
        rate = len(world.document360.invitations) / (hours * 60)
        if queue_url == QUEUE_URL:
            world.drain()
        waits = [world.finished_at[each] - world.sent[each].sent_at for each in sent]
        return rate, max(waits, default=0), sum(call.status == 429 for call in world.calls())


def cold_sign_ups():
    with closing(new_world(2000, default_invited_by=TEAM_MEMBER_EMAIL)) as world:
        for number in range(100):
            world.document360.add_group(f"Group {number}")
        for name, limit in (("the first ever", {}), ("each later one", {"at_most": 4})):
            world.redeploy(world.settings)
            before, started = len(world.calls()), world.now
            send(world, name.replace(" ", "-"), 1, QUEUE_URL, groups=["Group 99"])
            world.drain()
            yield Figure(f"API calls, {name}", len(world.calls()) - before, **limit)
            yield Figure("  seconds", world.now - started)
            world.run_for(HOUR)


def resync():
    with closing(new_world(0, event_bus_name="bus")) as world:
        checker = Checker(world)
        for number in range(ROWS):
            if number % 100:
                world.document360.add_reader(f"row{number}@example.com")
        for number in range(ROWS):
            checker.send({"email": f"row{number}@example.com"}, queue_url=BULK_URL)
        world.drain()
        yield Figure(
            "API calls a message", len(world.calls()) / ROWS, at_most=0.02, baseline=baseline_resync()
        )
        yield Figure("minutes", (world.now - START) / MINUTE, at_most=20)
        yield Figure("outcomes that are not true", len(checker.violations()), at_most=0)


def nightly(*command):
    """Runs a command on a file of which 0.5% differ. Returns the messages, API calls and minutes."""
    with closing(new_world(0, event_bus_name="bus", removals_per_day=1000)) as world:
        api = world.document360
        basic, pro = api.add_group("Basic"), api.add_group("Pro")
        for number in range(ROWS):
            groups = [pro if number % 200 else basic]
            api.add_reader(f"row{number}@example.com", first_name="Kai", associated_reader_groups=groups)
        rows = "".join(f"row{number}@example.com,Kai,Pro\n" for number in range(ROWS))
        assert readers(world, *command, "--yes", file=f"email,first_name,groups\n{rows}").code == 0
        world.drain()
        assert Counter(map(world.outcome, world.sent))["updated"] == ROWS / 200
        return len(world.sent), len(world.calls()), (world.now - START) / MINUTE


def nightly_files():
    _, set_calls, set_minutes = nightly("send", "--set", "--instead-of=Basic", "--instead-of=Pro")
    messages, calls, minutes = nightly("sync", "--manage=Basic", "--manage=Pro")
    yield Figure("send --set: API calls a row", set_calls / ROWS, at_most=0.025)
    yield Figure("send --set: minutes", set_minutes)
    yield Figure("sync: messages", messages, at_least=ROWS / 200, at_most=ROWS / 200)
    yield Figure("sync: API calls", calls)
    yield Figure("sync: minutes", minutes, at_most=round(set_minutes / 2, 2))


def baseline_resync(rows=1000):
    with closing(new_world(rows, SimulatedBaseline)) as world:
        for number in range(rows):
            world.send(
                {"email_id": f"{'old' if number % 100 else 'new'}{number}@example.com", "invited_by": "x"}
            )
        world.document360.team["x", False] = "x"
        world.drain()
        return len(world.calls()) / rows


def shares(*queue_urls):
    with closing(new_world(2000)) as world:
        sent = [send(world, url[-4:], 4000, url) for url in queue_urls]
        world.run_for(HOUR)
        return [sum(each in world.finished_at for each in ids) / 3600 for ids in sent]


def run():
    yield f"One sign-up a minute, with a group title, during a backfill of {ROWS:,} (simulated time)"
    alone, _, _ = sign_ups(a_minute=0)
    rate, longest, throttled = sign_ups(a_minute=1)
    one_queue = sign_ups(a_minute=1, queue_url=QUEUE_URL, hours=1)[1]
    yield Figure("seconds for the slowest sign-up", longest, at_most=15)
    yield Figure("  on one queue", one_queue)
    yield Figure("readers a minute, against the backfill alone", rate / alone, at_least=0.96)
    yield Figure("429s", throttled, at_most=0)
    yield "A sign-up in a new container, for the last of 100 groups"
    yield from cold_sign_ups()
    yield f"{ROWS:,} messages for existing readers, 1% of them new"
    yield from resync()
    yield f"{ROWS:,} rows, of which 0.5% change something"
    yield from nightly_files()
    yield "Share of the quota"
    live, bulk = shares(QUEUE_URL, BULK_URL)
    yield Figure("Queue, with both full", live, at_least=0.4)
    yield Figure("BulkQueue, with both full", bulk, at_least=0.4)
    yield Figure("BulkQueue alone", *shares(BULK_URL), at_least=0.95)
