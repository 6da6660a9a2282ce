"""The real consumer in several containers, on a virtual clock.

Each container is a greenlet that gives way whenever time passes, so a seed fixes the whole history.
"""

import heapq
import itertools
import json
import random
from collections import Counter
from dataclasses import dataclass

from greenlet import getcurrent, greenlet

from reader_onboarding.aws.events import Events
from reader_onboarding.aws.queues import Queues
from reader_onboarding.aws.token import TokenSource
from reader_onboarding.clock import Clock
from reader_onboarding.document360.errors import CallFailed, NotApplied
from reader_onboarding.document360.transport import CALL_TIMEOUT, Response
from reader_onboarding.handler import Consumer
from reader_onboarding.sandbox.document360 import TEAM_MEMBER_ID, TOKEN, Behaviour, Document360
from reader_onboarding.settings import Settings
from tests.simulation.fakes import DEAD_LETTER_URL, QUEUE_URL, Aws, AwsError, DeadLetter, MemoryTable, Message

START = 1_800_000_000.0
MINUTE, HOUR, DAY = 60, 3600, 86400
# As in template.yaml, which a test holds them to.
TIMEOUT, VISIBILITY_TIMEOUT, MAX_RECEIVES, BATCH_SIZE = 120, 720, 500, 10
AWS_LATENCY = 0.01


class Crash(BaseException):
    """Passes every `except Exception`, as the end of a process does."""


@dataclass
class Odds:
    """The chance of each mishap, at each opportunity."""

    crash: float = 0
    aws_fails: float = 0
    aws_unacknowledged: float = 0
    aws_lands_late: float = 0
    aws_stalls: float = 0
    event_refused: float = 0
    no_connection: float = 0
    redelivery: float = 0
    reordering: float = 0


class Container(Clock):
    """A container's clock and its network. Both can end its life."""

    def __init__(self, world):
        self._world = world

    def now(self):
        return self._world.now

    def sleep(self, seconds):
        self._world.wait(min(seconds, self.deadline - self.now()))
        if self.now() >= self.deadline or self._world.happens("crash"):
            raise Crash

    def call_aws(self, name, operation):
        world = self._world
        world.aws_calls[name] += 1
        self.sleep(world.jitter(AWS_LATENCY / 2))
        if world.happens("aws_lands_late"):
            # The worst time is just after its lease has run out and someone else has taken over.
            world.after(world.random.uniform(*world.random.choice([(1, 900), (170, 240)])), operation)
            raise AwsError(name)
        if world.happens("aws_fails") or world.aws_fails(name):
            raise AwsError(name)
        result = operation()
        self.sleep(
            world.random.uniform(1, 9) if world.happens("aws_stalls") else world.jitter(AWS_LATENCY / 2)
        )
        if world.happens("aws_unacknowledged"):
            raise AwsError(name)
        return result

    def send(self, method, target, token, body=None):
        world = self._world
        self.sleep(world.jitter(world.api_latency / 2))
        if world.happens("no_connection"):
            raise NotApplied("no connection")
        reply = world.document360.handle(method, target, token, json.loads(json.dumps(body)))
        self.sleep(min(CALL_TIMEOUT, reply.delay + world.jitter(world.api_latency / 2)))
        if not reply.status or reply.delay >= CALL_TIMEOUT:
            raise CallFailed("no answer")
        headers = {name.lower(): value for name, value in reply.headers.items()}
        return Response(reply.status, headers, None if isinstance(reply.body, bytes) else reply.body)


class World:
    def __init__(self, *, seed=0, containers=2, behaviour=None, consumer=None, **environment):
        self.random = random.Random(seed)
        random.seed(seed)  # For the product's own jitter.
        self.now = START
        self.odds = Odds()
        self.api_latency = 0.3
        self.aws_fails = lambda name: False
        self.settings = Settings.read(
            {
                "LEDGER_TABLE": "ledger",
                "QUEUE_URL": QUEUE_URL,
                "DEAD_LETTER_QUEUE_URL": DEAD_LETTER_URL,
                "API_TOKEN_SECRET_ID": "token",
                "DOCUMENT360_BASE_URL": "https://document360.invalid",
                "DEFAULT_INVITED_BY": TEAM_MEMBER_ID,
                "EVENT_BUS_NAME": "bus",
            }
            | {name.upper(): str(value) for name, value in environment.items()}
        )
        self.document360 = Document360(Container(self), behaviour or Behaviour())
        self.table = MemoryTable()
        self.secret = TOKEN
        self.queue = {}
        self.sent = {}
        self.finished_at = {}
        self.dead = []
        self.events = []
        self.waits = []
        self.aws_calls = Counter()
        self._consumer = consumer or _product
        self._numbers = itertools.count()
        self._agenda = []
        self._idle = []
        self._busy = 0
        self._containers = [greenlet(self._poll) for _ in range(containers)]
        for container in self._containers:
            self.after(0, container.switch)

    def send(self, body, attributes=None):
        message_id = f"message-{len(self.sent)}"
        text = body if isinstance(body, str) else json.dumps(body)
        self.sent[message_id] = self.queue[message_id] = Message(message_id, text, self.now, attributes or {})
        self._wake()
        return message_id

    def redeliver(self, message_id):
        self.queue[message_id] = self.sent[message_id]
        self.queue[message_id].visible_at = 0
        self._wake()

    def deliver(self, body, attributes=None):
        """Sends one message, runs until the queue is empty, and returns the outcome that was announced."""
        message_id = self.send(body, attributes)
        self.drain()
        return self.outcome(message_id)

    def outcome(self, message_id):
        return next(
            (each["outcome"] for each in reversed(self.events) if each["message_id"] == message_id), None
        )

    def calls(self, method=None):
        return [call for call in self.document360.calls if method in (None, call.method)]

    def drain(self):
        self._run(self.now + 14 * DAY, lambda: not self.queue and not self._busy)
        assert not self.queue, "messages outlived the queue's retention"

    def run_for(self, seconds):
        end = self.now + seconds
        self._run(end, lambda: False)
        self.now = end

    def close(self):
        """The garbage collector leaves a paused greenlet alone, and with it this whole world."""
        for container in self._containers:
            container.throw()

    def after(self, seconds, action):
        heapq.heappush(self._agenda, (self.now + max(0, seconds), next(self._numbers), action))

    def wait(self, seconds):
        self.after(seconds, getcurrent().switch)
        getcurrent().parent.switch()

    def happens(self, mishap):
        chance = getattr(self.odds, mishap)
        return chance > 0 and self.random.random() < chance

    def jitter(self, seconds):
        return seconds * self.random.uniform(0.7, 1.3)

    def ready(self):
        return [message for message in self.queue.values() if message.visible_at <= self.now]

    def _run(self, end, finished):
        while self._agenda and self._agenda[0][0] <= end and not finished():
            self.now, _, action = heapq.heappop(self._agenda)
            action()

    def _wake(self):
        while self._idle:
            self.after(0, self._idle.pop().switch)

    def _poll(self):
        """What Lambda's event source mapping does for one container."""
        container = consumer = None
        while True:
            records = self._receive()
            if not records:
                if self.queue:
                    self.after(
                        min(each.visible_at for each in self.queue.values()) - self.now + 0.5, self._wake
                    )
                self._idle.append(getcurrent())
                getcurrent().parent.switch()
                continue
            if consumer is None:
                container = Container(self)
                consumer = self._consumer(self, container)
            self._busy += 1
            try:
                response = consumer.handle({"Records": records}, TIMEOUT)
            except Crash:
                consumer = None
            else:
                failed = {failure["itemIdentifier"] for failure in response["batchItemFailures"]}
                for message_id in (record["messageId"] for record in records):
                    if message_id not in failed and not self.happens("redelivery"):
                        self.queue.pop(message_id, None)
                        self.finished_at.setdefault(message_id, self.now)
            self._busy -= 1
            self.wait(0.05)

    def _receive(self):
        ready = self.ready()
        if self.happens("reordering"):
            ready = self.random.sample(ready, min(len(ready), self.random.randint(1, BATCH_SIZE)))
        records = []
        for message in ready[:BATCH_SIZE]:
            if message.receives >= MAX_RECEIVES:
                self.dead.append(DeadLetter(self.queue.pop(message.message_id).body, {}))
                continue
            # Left visible, it reaches another container while this one still has it.
            records.append(message.receive(self.now, 0 if self.happens("redelivery") else VISIBILITY_TIMEOUT))
        return records


def _product(world, container):
    aws = Aws(world, container.call_aws)
    return Consumer(
        world.settings,
        table=aws,
        queues=Queues(aws, QUEUE_URL, DEAD_LETTER_URL),
        token=TokenSource(aws, "token"),
        events=Events(aws, "bus") if world.settings.event_bus_name else None,
        transport=container,
        clock=container,
    )
