"""AWS in memory."""

import heapq
import itertools
import json
import re
from collections import deque
from dataclasses import dataclass, field

from reader_onboarding.aws.table import FORMAT_VERSION, Item, NewerFormat

QUEUE_URL, BULK_URL, DEAD_LETTER_URL = (f"https://sqs.invalid/0/{name}" for name in ("live", "bulk", "dead"))
MAX_ITEM_BYTES = 400 * 1024
XML_TEXT = re.compile("[\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]+")


class AwsError(Exception):
    pass


class MemoryTable:
    def __init__(self):
        self.items = {}

    def read(self, key):
        if stored := self.items.get(key):
            if stored[3] > FORMAT_VERSION:
                raise NewerFormat(stored[2])
            return Item(json.loads(stored[0]), *stored[1:])
        return None

    def swap(self, key, expected, new):
        token = self.items[key][2] if key in self.items else None
        if token not in (expected.owner_token if expected else None, new.owner_token):
            return self.read(key)
        data = json.dumps(new.data, separators=(",", ":"))
        if len(data) > MAX_ITEM_BYTES:
            raise AwsError("ValidationException")
        self.items[key] = data, new.expires_at, new.owner_token, new.version
        return new


@dataclass
class Message:
    message_id: str
    body: str
    sent_at: float
    attributes: dict = field(default_factory=dict)
    visible_at: float = 0
    receives: int = 0
    first_received_at: float = 0
    queue_url: str = QUEUE_URL

    @property
    def receipt_handle(self):
        return f"{self.message_id}/{self.receives}"

    def receive(self, now, visibility_timeout):
        self.receives += 1
        self.first_received_at = self.first_received_at or now
        self.visible_at = now + visibility_timeout
        return {
            "messageId": self.message_id,
            "receiptHandle": self.receipt_handle,
            "body": self.body,
            "attributes": {
                "ApproximateReceiveCount": str(self.receives),
                "SentTimestamp": str(int(self.sent_at * 1000)),
                "ApproximateFirstReceiveTimestamp": str(int(self.first_received_at * 1000)),
            },
            "messageAttributes": self.attributes,
            "eventSource": "aws:sqs",
            "eventSourceARN": "arn:aws:sqs:us-east-1:0:" + self.queue_url.rpartition("/")[2],
        }


class MemoryQueue:
    """Hands out the oldest messages, or any, and costs the same however many wait."""

    def __init__(self, url):
        self.url = url
        self.messages = {}
        self.returns_to_front = True
        self._ready = deque()
        self._hidden = []
        self._tickets = {}
        self._numbers = itertools.count()

    def put(self, message, visible_at):
        """Also moves a message that is there already. Its older place is then passed over."""
        self.messages[message.message_id] = message
        message.visible_at = visible_at
        self._tickets[message.message_id] = ticket = next(self._numbers)
        heapq.heappush(self._hidden, (visible_at, ticket, message))

    def delete(self, message_id):
        self.messages.pop(message_id, None)
        self._tickets.pop(message_id, None)

    def ready_count(self, now):
        self._reveal(now)
        return len(self._ready)

    def next_visible_at(self):
        while self._hidden and not self._is_current(*self._hidden[0][1:]):
            heapq.heappop(self._hidden)
        return self._hidden[0][0] if self._hidden else None

    def take(self, now, count, pick=None):
        self._reveal(now)
        taken = []
        while self._ready and len(taken) < count:
            index = pick.randrange(len(self._ready)) if pick else 0
            ticket, message = self._ready[index]
            del self._ready[index]
            taken += [message] if self._is_current(ticket, message) else []
        return taken

    def _reveal(self, now):
        while self._hidden and self._hidden[0][0] <= now:
            _, ticket, message = heapq.heappop(self._hidden)
            if self._is_current(ticket, message):
                to_front = message.receives and self.returns_to_front
                (self._ready.appendleft if to_front else self._ready.append)((ticket, message))

    def _is_current(self, ticket, message):
        return self._tickets.get(message.message_id) == ticket


@dataclass
class DeadLetter:
    body: str
    attributes: dict
    at: float = 0

    @property
    def failure(self):
        return json.loads(self.attributes["failure"]["StringValue"]) if "failure" in self.attributes else None


def check_like_sqs(body, attributes):
    """The limits that SQS enforces and emulators do not."""
    texts = [body, *(value["StringValue"] for value in attributes.values() if "StringValue" in value)]
    if not all(map(XML_TEXT.fullmatch, texts)):
        raise AwsError("InvalidMessageContents")
    size = sum(len(text.encode()) for text in texts) + sum(
        len(name) + len(value["DataType"]) + len(value.get("BinaryValue", b""))
        for name, value in attributes.items()
    )
    if size > 1024 * 1024 or len(attributes) > 10:
        raise AwsError("InvalidParameterValue")


class Aws:
    """One container's table and boto3 clients, all in one."""

    def __init__(self, world, call):
        self._world = world
        self._call = call

    def read(self, key):
        return self._call("GetItem", lambda: self._world.table.read(key))

    def swap(self, key, expected, new):
        return self._call("PutItem", lambda: self._world.table.swap(key, expected, new))

    def get_secret_value(self, SecretId):
        if (secret := self._call("GetSecretValue", lambda: self._world.secret)) is None:
            raise AwsError("ResourceNotFoundException")
        return {"SecretString": secret}

    def get_queue_attributes(self, QueueUrl, AttributeNames):
        world = self._world
        ready = self._call("GetQueueAttributes", lambda: world.queues[QueueUrl].ready_count(world.now))
        if world.happens("wrong_count"):
            ready = world.random.choice([0, ready // 2, ready * 2 + 10])
        return {"Attributes": {"ApproximateNumberOfMessages": str(ready)}}

    def change_message_visibility(self, QueueUrl, ReceiptHandle, VisibilityTimeout):
        assert 0 <= VisibilityTimeout <= 12 * 3600

        def change():
            queue = self._world.queues[QueueUrl]
            message = queue.messages.get(ReceiptHandle.partition("/")[0])
            if not message or message.receipt_handle != ReceiptHandle:
                raise AwsError("ReceiptHandleIsInvalid")
            queue.put(message, self._world.now + VisibilityTimeout)
            self._world.wake()

        self._world.waits.append(VisibilityTimeout)
        self._call("ChangeMessageVisibility", change)

    def send_message(self, QueueUrl, MessageBody, MessageAttributes):
        assert QueueUrl == DEAD_LETTER_URL
        check_like_sqs(MessageBody, MessageAttributes)
        self._call(
            "SendMessage",
            lambda: self._world.dead.append(DeadLetter(MessageBody, MessageAttributes, self._world.now)),
        )

    def put_events(self, Entries):
        def put():
            if self._world.happens("event_refused"):
                return {"FailedEntryCount": 1, "Entries": [{"ErrorCode": "AccessDeniedException"}]}
            for entry in Entries:
                self._world.announce(entry["DetailType"], json.loads(entry["Detail"]))
            return {"FailedEntryCount": 0}

        return self._call("PutEvents", put)
