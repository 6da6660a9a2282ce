"""The two queues: putting a message off, and making a dead letter that SQS will take."""

import base64
import json
import math
import random
import re
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from aws_lambda_powertools.utilities.data_classes.sqs_event import SQSRecord

from reader_onboarding.clock import timestamp
from reader_onboarding.delivery import LAST_RECEIVE, Delivery
from reader_onboarding.observability import logger, report_error
from reader_onboarding.outcomes import Failed, Wait

if TYPE_CHECKING:
    from mypy_boto3_sqs import SQSClient

MAX_MESSAGE_BYTES = 1024 * 1024
MAX_ATTRIBUTES = 10
# Bounds how long work takes to resume once its cause is mended.
LONGEST_WAIT = 15 * 60
JITTER = 1.25
# The usual waits use up this many receives in about four days.
SPARING_FROM = 400
LONGEST_SPARING_WAIT = 4 * 3600

_REFUSED_BY_SQS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def delay(wait: Wait, receives: int, time_left: float = math.inf) -> int:
    """Every wait uses up a receive, so waits grow. The last ones are spread over the time that is left."""
    floor = 30 * 2 ** min(receives, 5) if wait.cause.needs_attention else 10 * (receives - 20)
    # The jitter comes after the cap, or a backlog would return in step.
    seconds = min(LONGEST_WAIT / JITTER, max(1, wait.seconds, floor)) * random.uniform(1, JITTER)
    if receives >= SPARING_FROM and math.isfinite(time_left):
        seconds = max(seconds, min(LONGEST_SPARING_WAIT, time_left / max(1, LAST_RECEIVE - receives)))
    return math.ceil(seconds)


class Queues:
    def __init__(self, client: "SQSClient", queue_url: str, dead_letter_url: str) -> None:
        self._client = client
        self._queue_url = queue_url
        self._dead_letter_url = dead_letter_url

    def delivery(self, record: SQSRecord, now: float) -> Delivery:
        attributes = record.attributes
        return Delivery(
            record.message_id,
            sent_at=min(int(attributes.sent_timestamp) / 1000, now),
            first_received_at=int(attributes.approximate_first_receive_timestamp) / 1000,
            receives=int(attributes.approximate_receive_count),
        )

    def backlog(self) -> int:
        """About how many messages are ready to be received. Only a hint, so a failure reads as none."""
        try:
            answer = self._client.get_queue_attributes(
                QueueUrl=self._queue_url, AttributeNames=["ApproximateNumberOfMessages"]
            )
        except Exception as error:
            report_error("Backlog not read", error)
            return 0
        return int(answer["Attributes"]["ApproximateNumberOfMessages"])

    def postpone(self, record: SQSRecord, wait: Wait, time_left: float = math.inf) -> Wait:
        """Returns the wait that was set."""
        seconds = delay(wait, int(record.attributes.approximate_receive_count), time_left)
        try:
            self._client.change_message_visibility(
                QueueUrl=self._queue_url, ReceiptHandle=record.receipt_handle, VisibilityTimeout=seconds
            )
        except Exception as error:
            # It comes back all the same, after the queue's own visibility timeout.
            report_error("Message not postponed", error, message_id=record.message_id)
        return replace(wait, seconds=seconds)

    def dead_letter(self, record: SQSRecord, failure: Failed, now: float) -> None:
        """The body comes first, then `failure`, then the producer's attributes as they fit."""
        body = _legal(record.body)
        if body != record.body:
            logger.warning("Dead letter has escaped characters", extra={"message_id": record.message_id})
        room = MAX_MESSAGE_BYTES - len(body.encode())
        theirs = record.raw_event.get("messageAttributes") or {}
        candidates = [("failure", _failure_attribute(failure, record.message_id, now, room))]
        candidates += [(name, _sendable(value)) for name, value in theirs.items() if name != "failure"]
        attributes: dict[str, Any] = {}
        for name, value in candidates:
            if len(attributes) < MAX_ATTRIBUTES and (size := attribute_size(name, value)) <= room:
                attributes[name] = value
                room -= size
        if left_out := [name for name, _ in candidates if name not in attributes]:
            logger.warning(
                "Attributes left off a dead letter",
                extra={"message_id": record.message_id, "attributes": left_out},
            )
        self._client.send_message(
            QueueUrl=self._dead_letter_url, MessageBody=body, MessageAttributes=attributes
        )


def attribute_size(name: str, attribute: dict[str, Any]) -> int:
    """As SQS counts it towards a message's size."""
    value = attribute.get("BinaryValue") or attribute.get("StringValue", "").encode()
    return len(name.encode()) + len(attribute["DataType"].encode()) + len(value)


def _failure_attribute(failure: Failed, message_id: str, now: float, room: int) -> dict[str, str]:
    failed_at = timestamp(now)
    detail = failure.detail
    while True:
        # json.dumps escapes all but printable ASCII, so SQS takes whatever the detail quotes.
        text = json.dumps(
            {"reason": failure.reason, "detail": detail, "message_id": message_id, "failed_at": failed_at}
        )
        attribute = {"DataType": "String", "StringValue": text}
        if not detail or attribute_size("failure", attribute) <= room:
            return attribute
        detail = detail[: len(detail) // 2]


def _sendable(attribute: dict[str, Any]) -> dict[str, Any]:
    """From an attribute as Lambda delivers it to one as SendMessage takes it."""
    if attribute["dataType"].startswith("Binary"):
        return {"DataType": attribute["dataType"], "BinaryValue": base64.b64decode(attribute["binaryValue"])}
    return {"DataType": attribute["dataType"], "StringValue": _legal(attribute["stringValue"])}


def _legal(text: str) -> str:
    """Text that came through SQS is unchanged. Other text gets JSON's escapes for what SQS refuses."""
    escaped = _REFUSED_BY_SQS.sub(lambda found: f"\\u{ord(found[0]):04x}", text)
    return escaped if len(escaped.encode()) <= MAX_MESSAGE_BYTES else _REFUSED_BY_SQS.sub("?", text)
