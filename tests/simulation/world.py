"""The real consumer in several containers, on a virtual clock.

Each container is a greenlet that gives way whenever time passes, so a seed fixes the whole history.
"""

import heapq
import itertools
import json
import random
from collections import ChainMap, Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from greenlet import getcurrent, greenlet

from reader_onboarding import __version__
from reader_onboarding.aws.events import Events
from reader_onboarding.aws.queues import Queues
from reader_onboarding.aws.token import TokenSource
from reader_onboarding.clock import Clock
from reader_onboarding.document360.errors import CallFailed, NotApplied
from reader_onboarding.document360.transport import CALL_TIMEOUT, Response
from reader_onboarding.handler import Consumer
from reader_onboarding.sandbox.document360 import TEAM_MEMBER_ID, TOKEN
from reader_onboarding.settings import Settings
from tests.simulation.fakes import (
    BULK_URL,
    DEAD_LETTER_URL,
    QUEUE_URL,
    Aws,
    AwsError,
    DeadLetter,
    MemoryQueue,
    MemoryTable,
    Message,
)
from tests.simulation.vendor import Behaviour, Vendor

START = 1_800_000_000.0
MINUTE, HOUR, DAY = 60, 3600, 86400
# As in template.yaml, which a test holds them to.
TIMEOUT, VISIBILITY_TIMEOUT, MAX_RECEIVES, BATCH_SIZE = 120, 720, 500, 10
RETENTION = 14 * DAY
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
    wrong_count: float = 0
    write_lands_late: float = 0


class Container(Clock):
    """A container's clock and its network. Both can end its life."""

    def __init__(self, world, skew=0):
        self._world = world
        self._skew = skew

    def now(self):
        return self._world.now + self._skew

    def sleep(self, seconds):
        self._world.pass_time(min(seconds, self.deadline - self.now()))
        if self.now() >= self.deadline or self._world.happens("crash"):
            raise Crash

    def call_aws(self, name, operation):
        world = self._world
        world.aws_calls[name] += 1
        self.sleep(world.jitter(AWS_LATENCY / 2))
        if world.happens("aws_lands_late"):
            # The worst time is just after its lease has run out and someone else has taken over.
            delay = world.random.uniform(*world.random.choice([(1, 900), (170, 240)]))
            world.after(delay, partial(_unheard, operation))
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
        body = json.loads(json.dumps(body))
        if method != "GET" and token == world.document360.token and world.happens("write_lands_late"):
            # A gateway gives up, and the server behind it carries on.
            late = world.random.uniform(0, world.latest_landing)
            world.after(late, partial(world.document360.apply, method, target, body))
            raise CallFailed("no answer")
        reply = world.document360.handle(method, target, token, body)
        self.sleep(min(CALL_TIMEOUT, reply.delay + world.jitter(world.api_latency / 2)))
        if not reply.status or reply.delay >= CALL_TIMEOUT:
            raise CallFailed("no answer")
        headers = {name.lower(): value for name, value in reply.headers.items()}
        return Response(reply.status, headers, None if isinstance(reply.body, bytes) else reply.body)


def _unheard(operation):
    with suppress(AwsError):
        operation()


class World:
    def __init__(self, *, seed=0, containers=2, behaviour=None, consumer=None, **environment):
        """`containers` is the number for each queue."""
        self.random = random.Random(seed)
        random.seed(seed)  # For the product's own jitter.
        self.now = START
        self.odds = Odds()
        self.api_latency = 0.3
        # In seconds: how late a write can land, and how far apart two containers' clocks can be.
        self.latest_landing = 0
        self.skew = 0
        self.aws_fails = lambda name: False
        self.settings = Settings.read(
            {
                "LEDGER_TABLE": "ledger",
                "QUEUE_URL": QUEUE_URL,
                "BULK_QUEUE_URL": BULK_URL,
                "DEAD_LETTER_QUEUE_URL": DEAD_LETTER_URL,
                "API_TOKEN_SECRET_ID": "token",
                "DOCUMENT360_BASE_URL": "https://document360.invalid",
                "DEFAULT_INVITED_BY": TEAM_MEMBER_ID,
                "EVENT_BUS_NAME": "bus",
            }
            | {name.upper(): str(value) for name, value in environment.items()}
        )
        self.document360 = Vendor(Container(self), behaviour or Behaviour())
        self.table = MemoryTable()
        self.secret = TOKEN
        # What the command is told of the stack.
        self.release = __version__
        self.queues = {url: MemoryQueue(url) for url in (QUEUE_URL, BULK_URL)}
        # Every message that is still on either queue.
        self.queue = ChainMap(*(queue.messages for queue in self.queues.values()))
        self.receives = defaultdict(list)
        self.expired = []
        self.sent = {}
        self.finished_at = {}
        self.dead = []
        self.events = []
        self.events_of = defaultdict(list)
        self.detail_types = {}
        self.waits = []
        self.aws_calls = Counter()
        self._consumer = consumer or _product
        self._numbers = itertools.count()
        self._agenda = []
        self._end = START
        self._idle = defaultdict(list)
        self._alarms = dict.fromkeys(self.queues, 0)
        self._warm = []
        self._busy = 0
        self.containers = [
            greenlet(partial(self._poll, queue)) for queue in self.queues.values() for _ in range(containers)
        ]
        for container in self.containers:
            self.after(0, container.switch)

    def send(self, body, attributes=None, queue_url=QUEUE_URL):
        message_id = f"message-{len(self.sent)}"
        text = body if isinstance(body, str) else json.dumps(body)
        self.sent[message_id] = Message(message_id, text, self.now, attributes or {}, queue_url=queue_url)
        self.redeliver(message_id)
        return message_id

    def redeliver(self, message_id):
        message = self.sent[message_id]
        self.queues[message.queue_url].put(message, self.now)
        self.wake()

    def redeploy(self, settings):
        """Every container is replaced once its invocation has ended."""
        self.settings, self._warm = settings, []

    def announce(self, detail_type, event):
        self.events.append(event)
        self.events_of[event["message_id"]].append(event)
        self.detail_types[event["id"]] = detail_type

    def deliver(self, body, attributes=None):
        """Sends one message, runs until the queue is empty, and returns the outcome that was announced."""
        message_id = self.send(body, attributes)
        self.drain()
        return self.outcome(message_id)

    def outcome(self, message_id):
        return events[-1]["outcome"] if (events := self.events_of.get(message_id)) else None

    def calls(self, method=None):
        return [call for call in self.document360.calls if method in (None, call.method)]

    def drain(self):
        self._run(self.now + RETENTION, lambda: not self._busy and not any(self.queue.maps))
        assert not self.queue, "messages outlived the queue's retention"

    def run_for(self, seconds):
        end = self.now + seconds
        self._run(end, lambda: False)
        self.now = end

    def close(self):
        """The garbage collector leaves a paused greenlet alone, and with it this whole world."""
        for container in self.containers:
            container.throw()

    def after(self, seconds, action):
        heapq.heappush(self._agenda, (self.now + max(0, seconds), next(self._numbers), action))

    def wait(self, seconds):
        self.after(seconds, getcurrent().switch)
        getcurrent().parent.switch()

    def pass_time(self, seconds):
        """As `wait`, but it does not give way if nothing else is due meanwhile, which is most of the time."""
        until = self.now + max(0, seconds)
        if until <= self._end and (not self._agenda or until < self._agenda[0][0]):
            self.now = until
        else:
            self.wait(seconds)

    def happens(self, mishap):
        chance = getattr(self.odds, mishap)
        return chance > 0 and self.random.random() < chance

    def jitter(self, seconds):
        return seconds * self.random.uniform(0.7, 1.3)

    def _run(self, end, finished):
        self._end = end
        while self._agenda and self._agenda[0][0] <= end and not finished():
            self.now, _, action = heapq.heappop(self._agenda)
            action()

    def wake(self):
        for idle in self._idle.values():
            while idle:
                self.after(0, idle.pop().switch)

    def _poll(self, queue):
        """What Lambda's event source mapping does. Either queue's messages can reach any warm container."""
        while True:
            if not (records := self._receive(queue)):
                due = queue.next_visible_at()
                if due is not None and not self.now < self._alarms[queue.url] <= due + 0.5:
                    self._alarms[queue.url] = due + 0.5
                    self.after(due + 0.5 - self.now, self.wake)
                self._idle[queue.url].append(getcurrent())
                getcurrent().parent.switch()
                continue
            skew = self.random.uniform(-self.skew, self.skew) / 2
            warm = self._warm
            consumer = warm.pop() if warm else self._consumer(self, Container(self, skew))
            self._busy += 1
            with suppress(Crash):
                response = consumer.handle({"Records": records}, TIMEOUT)
                warm.append(consumer)
                failed = {failure["itemIdentifier"] for failure in response["batchItemFailures"]}
                for record in records:
                    if record["messageId"] not in failed:
                        self._delete(queue, record)
            self._busy -= 1
            self.wait(0.05)

    def _delete(self, queue, record):
        """With the handle of an earlier receive, SQS says yes and may delete nothing."""
        message = self.sent[record["messageId"]]
        stale = message.receipt_handle != record["receiptHandle"]
        if not self.happens("redelivery") and not (stale and self.random.random() < 0.5):
            queue.delete(message.message_id)
            self.finished_at.setdefault(message.message_id, self.now)

    def _receive(self, queue):
        shuffled = self.happens("reordering")
        count = self.random.randint(1, BATCH_SIZE) if shuffled else BATCH_SIZE
        records = []
        while not records and (messages := queue.take(self.now, count, self.random if shuffled else None)):
            for message in messages:
                if message.message_id not in self.finished_at and self.now > message.sent_at + RETENTION:
                    self.expired.append(message.message_id)
                    queue.delete(message.message_id)
                elif message.receives >= MAX_RECEIVES:
                    self.dead.append(DeadLetter(message.body, {}, self.now))
                    queue.delete(message.message_id)
                else:
                    # Left visible, it reaches another container while this one still has it.
                    hidden_for = 0 if self.happens("redelivery") else VISIBILITY_TIMEOUT
                    records.append(message.receive(self.now, hidden_for))
                    queue.put(message, message.visible_at)
                    self.receives[queue.url].append(self.now)
        return records


def _product(world, container):
    aws = Aws(world, container.call_aws)
    return Consumer(
        world.settings,
        table=aws,
        queues=Queues(aws, QUEUE_URL, DEAD_LETTER_URL, BULK_URL),
        token=TokenSource(aws, "token"),
        events=Events(aws, "bus") if world.settings.event_bus_name else None,
        transport=container,
        clock=container,
    )
