"""Throughput and outages in simulated time: two containers, a sliding 60 a minute, 300 ms a call."""

import logging
from contextlib import closing
from dataclasses import dataclass

from aws_lambda_powertools.utilities.idempotency import BasePersistenceLayer
from aws_lambda_powertools.utilities.idempotency.exceptions import IdempotencyItemAlreadyExistsError

from reader_onboarding.sandbox.document360 import TEAM_MEMBER_ID, TOKEN, Fault, Reply
from reader_onboarding.sandbox.invoke import Context
from tests.benchmarks.baseline import app
from tests.benchmarks.figures import Figure
from tests.simulation.backlogs import busiest_minute
from tests.simulation.fakes import QUEUE_URL
from tests.simulation.vendor import Behaviour
from tests.simulation.world import HOUR, MINUTE, START, World


class SimulatedBaseline(BasePersistenceLayer):
    """The baseline in a simulated container, with its idempotency store."""

    def __init__(self, world, container):
        super().__init__()
        app.logger.setLevel(logging.CRITICAL)
        self._records = vars(world).setdefault("idempotency_records", {})
        self._container = container
        self._baseline = app.Baseline(self, self._send, container.now, container.sleep, 60)

    def handle(self, event, seconds_left):
        self._container.deadline = self._container.now() + seconds_left
        return self._baseline.handle(event, Context())

    def _send(self, method, target, body):
        response = self._container.send(method, target, TOKEN, body)
        return response.status, response.json

    def _get_record(self, idempotency_key):
        return self._container.call_aws("GetItem", lambda: self._records[idempotency_key])

    def _put_record(self, data_record):
        old = self._container.call_aws(
            "PutItem", lambda: self._records.setdefault(data_record.idempotency_key, data_record)
        )
        if old is not data_record:
            raise IdempotencyItemAlreadyExistsError(old_data_record=old)

    def _update_record(self, data_record):
        self._container.call_aws(
            "UpdateItem", lambda: self._records.update({data_record.idempotency_key: data_record})
        )

    def _delete_record(self, data_record):
        self._container.call_aws("DeleteItem", lambda: self._records.pop(data_record.idempotency_key))


def new_world(existing, consumer=None, quota=60, **environment):
    environment = {"event_bus_name": ""} | environment
    behaviour = Behaviour(quota=quota, envelope="result")
    world = World(behaviour=behaviour, consumer=consumer, requests_per_minute=quota, **environment)
    for number in range(existing):
        world.document360.add_reader(f"old{number}@example.com")
    return world


def send_new(world, count, titles=()):
    for number in range(count):
        groups = {"groups": [titles[number % len(titles)]]} if titles else {}
        world.send({"email_id": f"new{number}@example.com", "invited_by": TEAM_MEMBER_ID} | groups)


@dataclass
class Backfill:
    share: float
    calls: float
    throttled: int
    dead: int
    seconds: float
    aws_calls: dict


def backfill(new, existing, *, groups=0, consumer=None, other_client=0, quota=60, **environment):
    with closing(new_world(existing, consumer, quota, **environment)) as world:
        titles = [f"Group {number}" for number in range(groups)]
        for title in titles:
            world.document360.add_group(title)
        for number in range(other_client * 60):
            world.after(number * 60 / other_client, world.document360.spend_quota)
        send_new(world, new, titles)
        world.drain()
        created = len(set(world.document360.invitations))
        assert created == len(world.document360.invitations) == new - len(world.dead)
        return Backfill(
            share=created / (world.now - START) * 60 / quota,
            calls=len(world.calls()) / created,
            throttled=sum(call.status == 429 for call in world.calls()),
            dead=len(world.dead),
            seconds=(world.now - START) / created,
            aws_calls={name: count / created for name, count in world.aws_calls.most_common()},
        )


def outage(status):
    with closing(new_world(2000)) as world:
        world.document360.inject = lambda *_: Fault(Reply(status))
        send_new(world, 5000)
        world.run_for(6 * HOUR)
        times, ended = [call.at for call in world.calls()], world.now
        receives = busiest_minute([at for at in world.receives[QUEUE_URL] if at > START + MINUTE])
        world.document360.inject = lambda *_: None
        world.drain()
        yield Figure("dead letters", len(world.dead), at_most=0)
        yield Figure("receives in the busiest later minute", receives, at_most=30)
        yield Figure("API calls a minute, on average", len(times) / 360, at_most=2)
        yield Figure("API calls in the first minute", sum(at < START + MINUTE for at in times))
        later = busiest_minute([at for at in times if at >= START + MINUTE])
        yield Figure("API calls in the busiest later minute", later, at_most=2)
        yield Figure(
            "minutes until work resumes", (min(world.finished_at.values()) - ended) / MINUTE, at_most=3
        )
        yield Figure("minutes until the queue is empty", (world.now - ended) / MINUTE)
        yield Figure("readers invited, once each", len(set(world.document360.invitations)), at_least=5000)


def long_outage():
    with closing(new_world(0, directory_cache_seconds=900)) as world:
        world.document360.inject = lambda *_: Fault(Reply(503))
        send_new(world, 20_000)
        world.run_for(71 * HOUR)
        world.document360.inject = lambda *_: None
        world.drain()
        yield Figure("dead letters", len(world.dead), at_most=0)
        yield Figure("readers invited, once each", len(world.document360.invitations), 20_000, 20_000)


def one_always_fails():
    with closing(new_world(2000)) as world:
        world.document360.inject = lambda method, target, body: (
            Fault(Reply(500)) if body and body["email_id"] == "new0@example.com" else None
        )
        send_new(world, 3000)
        world.drain()
        assert [letter.failure["reason"] for letter in world.dead] == ["gave_up"]
        yield Figure("minutes until gave_up", (world.finished_at["message-0"] - START) / MINUTE, at_most=120)
        yield Figure("share of the quota for the others", 2999 / (world.now - START))


def run():
    results = {}
    for existing, target in ((2000, 0.95), (49_000, 0.78)):
        yield f"600 new readers, {existing:,} existing (simulated time)"
        ours = results[existing] = backfill(600, existing)
        theirs = backfill(600, existing, consumer=SimulatedBaseline)
        yield Figure("share of the quota that becomes readers", ours.share, target, baseline=theirs.share)
        limit = {"at_most": 1.03} if existing == 2000 else {}
        yield Figure("API calls a reader", ours.calls, baseline=theirs.calls, **limit)
        yield Figure("429s", ours.throttled, at_most=0, baseline=theirs.throttled)
        yield Figure(
            "AWS calls a reader", sum(ours.aws_calls.values()), baseline=sum(theirs.aws_calls.values())
        )
        for name, count in ours.aws_calls.items():
            yield Figure(f"  {name}", count)

    yield "6,000 new readers, 2,000 existing, against the 600 case"
    small, large = results[2000], backfill(6000, 2000)
    yield Figure("time a reader", large.seconds / small.seconds, 0.9, 1.1)
    yield Figure(
        "AWS calls a reader", sum(large.aws_calls.values()) / sum(small.aws_calls.values()), 0.9, 1.1
    )
    yield Figure("dead letters", large.dead, at_most=0)

    yield "600 new readers, with removals turned on"
    for existing, off in results.items():
        share = backfill(600, existing, removals_per_day=100).share
        yield Figure(f"share of the quota, {existing:,} existing", share, at_least=off.share)

    yield "2,000 new readers, 2,000 existing, a quota of 200 a minute"
    fast = backfill(2000, 2000, quota=200)
    yield Figure("share of the quota that becomes readers", fast.share, at_least=0.95)
    yield Figure("429s", fast.throttled, at_most=0)

    yield "600 new readers, each with a group title"
    unlimited = backfill(600, 2000, groups=20).share
    yield Figure("share of the quota, 20 groups", unlimited, at_least=0.93)
    allowed = ",".join(f"Group {number}@example.com" for number in range(20))
    limited = backfill(600, 2000, groups=20, allowed_groups=allowed).share
    yield Figure("share of the quota, 20 in AllowedGroups", limited, at_least=unlimited)
    yield Figure("share of the quota, 100 groups", backfill(600, 2000, groups=100).share)

    yield "600 new readers, while another client makes 20 calls a minute"
    shared = backfill(600, 2000, other_client=20)
    yield Figure("share of the remaining quota", shared.share * 60 / 40)
    yield Figure("429s", shared.throttled)

    for status in (503, 401):
        yield f"Six hours of {status}, with 5,000 messages waiting"
        yield from outage(status)
    yield "71 hours of 503, with 20,000 messages waiting"
    yield from long_outage()
    yield "One reader in 3,000 always fails"
    yield from one_always_fails()
