"""The queues: putting a message off, and making a dead letter that SQS will take."""

import base64
import json
import math
import random
import re
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from aws_lambda_powertools.utilities.data_classes.sqs_event import SQSRecord

from reader_onboarding.clock import timestamp
from reader_onboarding.observability import logger, report_error
from reader_onboarding.outcomes import Failed, Wait
from reader_onboarding.rules.delivery import LAST_RECEIVE, Delivery

if TYPE_CHECKING:
    from mypy_boto3_sqs import SQSClient

MAX_MESSAGE_BYTES = 1024 * 1024
MAX_ATTRIBUTES = 10
# A replay carries the time at which SQS first took the message, in Unix seconds.
FIRST_SENT_AT = "reader_onboarding.first_sent_at"
OWN_ATTRIBUTES = ("failure", FIRST_SENT_AT)
# Bounds how long work takes to resume once its cause is mended.
LONGEST_WAIT = 15 * 60
JITTER = 1.25
SQS_CLOCK_AHEAD_BY = 60
# The usual waits use up this many receives in about four days.
SPARING_FROM = 400
LONGEST_SPARING_WAIT = 4 * 3600

_REFUSED_BY_SQS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def delay(wait: Wait, receives: int, time_left: float = math.inf) -> int:
    """Returns for how many seconds to put a message off.

    Every wait uses up a receive, so waits grow. The last ones are spread over the time that is left.
    """
    if wait.keeps_a_place:
        return math.ceil(wait.seconds * random.uniform(1, JITTER))
    # Nothing says when trouble will end, so its waits double. Any other wait grows only from the 20th on.
    floor = 30 * 2 ** min(receives, 5) if wait.cause.needs_attention else 10 * (receives - 20)
    seconds = min(LONGEST_WAIT / JITTER, max(1, wait.seconds, floor))
    if wait.stands_aside:
        seconds = max(seconds, min(wait.seconds, LONGEST_SPARING_WAIT / JITTER, time_left))
    # The jitter comes after the limits, or a backlog would return in step.
    seconds *= random.uniform(1, JITTER)
    if receives >= SPARING_FROM and math.isfinite(time_left):
        seconds = max(seconds, min(LONGEST_SPARING_WAIT, time_left / max(1, LAST_RECEIVE - receives)))
    return math.ceil(seconds)


class Queues:
    def __init__(
        self, client: "SQSClient", queue_url: str, dead_letter_url: str, bulk_url: str | None = None
    ) -> None:
        self._bulk_url = bulk_url
        self._client = client
        self._queue_url = queue_url
        self._dead_letter_url = dead_letter_url

    def delivery(self, record: SQSRecord, now: float) -> Delivery:
        attributes = record.attributes
        # Requests are ordered by SQS's clock, which may be a little ahead of this container's.
        sent_at = min(int(attributes.sent_timestamp) / 1000, now + SQS_CLOCK_AHEAD_BY)
        return Delivery(
            record.message_id,
            sent_at=min(sent_at, now),
            receives=int(attributes.approximate_receive_count),
            bulk=self._is_bulk(record),
            first_sent_at=_first_sent_at(record, sent_at) or sent_at,
        )

    def backlog(self, *, bulk: bool = False) -> int:
        """Estimates how many messages are ready to be received. It is only a hint, so a failure gives 0."""
        try:
            answer = self._client.get_queue_attributes(
                QueueUrl=self._url(bulk), AttributeNames=["ApproximateNumberOfMessages"]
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
                QueueUrl=self._url(self._is_bulk(record)),
                ReceiptHandle=record.receipt_handle,
                VisibilityTimeout=seconds,
            )
        except Exception as error:
            # It comes back all the same, after the queue's own visibility timeout.
            report_error("Message not postponed", error, message_id=record.message_id)
        return replace(wait, seconds=seconds)

    def dead_letter(self, record: SQSRecord, failure: Failed, now: float) -> None:
        """Sends a dead letter. If not all fits, the producer's attributes are left out first."""
        body = _legal(record.body)
        if body != record.body:
            logger.warning("Dead letter has escaped characters", extra={"message_id": record.message_id})
        room = MAX_MESSAGE_BYTES - len(body.encode())
        theirs = record.raw_event.get("messageAttributes") or {}
        candidates = {"failure": _failure_attribute(failure, self.delivery(record, now), now, room)}
        candidates |= {name: _sendable(value) for name, value in theirs.items() if name not in OWN_ATTRIBUTES}
        attributes = fitting(candidates, body)
        if left_out := [name for name in candidates if name not in attributes]:
            logger.warning(
                "Attributes left off a dead letter",
                extra={"message_id": record.message_id, "attributes": left_out},
            )
        self._client.send_message(
            QueueUrl=self._dead_letter_url, MessageBody=body, MessageAttributes=attributes
        )

    def _is_bulk(self, record: SQSRecord) -> bool:
        return is_queue(self._bulk_url, record.raw_event.get("eventSourceARN"))

    def _url(self, bulk: bool) -> str:
        if bulk and self._bulk_url:
            return self._bulk_url
        return self._queue_url


def is_queue(url: str | None, arn: str | None) -> bool:
    """Says whether a URL and an ARN end in the same queue name."""
    if not (url and arn):
        return False
    return url.rstrip("/").split("/")[-1] == arn.split(":")[-1]


def _first_sent_at(record: SQSRecord, sent_at: float) -> float | None:
    """Returns when SQS first took a message that has been a dead letter since.

    `readers` replays with an attribute for that, and a redrive in the console leaves `failure` on.
    """
    attributes = record.raw_event.get("messageAttributes") or {}
    for name in OWN_ATTRIBUTES:
        if name not in attributes:
            continue
        with suppress(KeyError, TypeError, ValueError, RecursionError):
            stated = json.loads(attributes[name]["stringValue"])
            moment = stated["sent_at"] if name == "failure" else stated
            if 0 < moment <= sent_at:
                return float(moment)
    return None


def fitting(candidates: dict[str, Any], body: str) -> dict[str, Any]:
    """Returns as many of the attributes as SQS takes beside that body, preferring the first."""
    room = MAX_MESSAGE_BYTES - len(body.encode())
    attributes: dict[str, Any] = {}
    for name, value in candidates.items():
        if len(attributes) < MAX_ATTRIBUTES and (size := attribute_size(name, value)) <= room:
            attributes[name] = value
            room -= size
    return attributes


def attribute_size(name: str, attribute: dict[str, Any]) -> int:
    """Returns the bytes that SQS counts for an attribute."""
    value = attribute.get("BinaryValue") or attribute.get("StringValue", "").encode()
    return len(name.encode()) + len(attribute["DataType"].encode()) + len(value)


def _failure_attribute(failure: Failed, delivery: Delivery, now: float, room: int) -> dict[str, str]:
    stated = {"reason": failure.reason, "message_id": delivery.message_id, "failed_at": timestamp(now)}
    for_replay = {"queue": "bulk" if delivery.bulk else "live", "sent_at": delivery.requested_at}
    detail = failure.detail
    while True:
        # json.dumps escapes all but printable ASCII, so SQS takes whatever the detail quotes.
        text = json.dumps(stated | {"detail": detail} | (for_replay if detail else {}))
        attribute = {"DataType": "String", "StringValue": text}
        if not detail or attribute_size("failure", attribute) <= room:
            return attribute
        detail = detail[: len(detail) // 2]


def _sendable(attribute: dict[str, Any]) -> dict[str, Any]:
    """Converts an attribute from the shape that Lambda delivers to the one that SendMessage takes."""
    if attribute["dataType"].startswith("Binary"):
        return {"DataType": attribute["dataType"], "BinaryValue": base64.b64decode(attribute["binaryValue"])}
    return {"DataType": attribute["dataType"], "StringValue": _legal(attribute["stringValue"])}


def _legal(text: str) -> str:
    """Escapes the characters that SQS refuses. Text that came through SQS has none."""
    escaped = _REFUSED_BY_SQS.sub(lambda found: f"\\u{ord(found[0]):04x}", text)
    return escaped if len(escaped.encode()) <= MAX_MESSAGE_BYTES else _REFUSED_BY_SQS.sub("?", text)
