"""AWS in memory."""

import json
import re
from dataclasses import dataclass, field

from reader_onboarding.aws.table import Item

QUEUE_URL, DEAD_LETTER_URL = "queue", "dead-letters"
XML_TEXT = re.compile("[\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]+")


class AwsError(Exception):
    pass


class MemoryTable:
    def __init__(self):
        self.items = {}

    def read(self, key):
        if stored := self.items.get(key):
            return Item(json.loads(stored[0]), *stored[1:])
        return None

    def swap(self, key, expected, new):
        token = self.items[key][2] if key in self.items else None
        if token not in (expected.owner_token if expected else None, new.owner_token):
            return self.read(key)
        self.items[key] = json.dumps(new.data), new.expires_at, new.owner_token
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

    def receive(self, now, visibility_timeout):
        self.receives += 1
        self.first_received_at = self.first_received_at or now
        self.visible_at = now + visibility_timeout
        return {
            "messageId": self.message_id,
            "receiptHandle": self.message_id,
            "body": self.body,
            "attributes": {
                "ApproximateReceiveCount": str(self.receives),
                "SentTimestamp": str(int(self.sent_at * 1000)),
                "ApproximateFirstReceiveTimestamp": str(int(self.first_received_at * 1000)),
            },
            "messageAttributes": self.attributes,
            "eventSource": "aws:sqs",
        }


@dataclass
class DeadLetter:
    body: str
    attributes: dict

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
        ready = self._call("GetQueueAttributes", self._world.ready)
        return {"Attributes": {"ApproximateNumberOfMessages": str(len(ready))}}

    def change_message_visibility(self, QueueUrl, ReceiptHandle, VisibilityTimeout):
        def change():
            if message := self._world.queue.get(ReceiptHandle):
                message.visible_at = self._world.now + VisibilityTimeout

        self._world.waits.append(VisibilityTimeout)
        self._call("ChangeMessageVisibility", change)

    def send_message(self, QueueUrl, MessageBody, MessageAttributes):
        assert QueueUrl == DEAD_LETTER_URL
        check_like_sqs(MessageBody, MessageAttributes)
        self._call("SendMessage", lambda: self._world.dead.append(DeadLetter(MessageBody, MessageAttributes)))

    def put_events(self, Entries):
        def put():
            if self._world.happens("event_refused"):
                return {"FailedEntryCount": 1}
            self._world.events += [json.loads(entry["Detail"]) for entry in Entries]
            return {"FailedEntryCount": 0}

        return self._call("PutEvents", put)
