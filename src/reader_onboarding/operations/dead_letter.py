"""One message on the dead-letter queue, whoever put it there."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING, Any

from reader_onboarding.aws.queues import FIRST_SENT_AT, OWN_ATTRIBUTES, fitting, is_queue
from reader_onboarding.clock import exact_timestamp, timestamp
from reader_onboarding.messages.envelopes import Unreadable, open_envelopes, unwrap
from reader_onboarding.messages.models import Action
from reader_onboarding.messages.parsing import Refusal, action_of, salvage, validate, with_default, without
from reader_onboarding.rules.delivery import Delivery

if TYPE_CHECKING:
    from mypy_boto3_sqs.type_defs import MessageTypeDef

NO_REASON = "none"
_FAILURE_KEYS = ("message_id", "reason", "detail", "failed_at")


@dataclass(eq=False)
class DeadLetter:
    received: "MessageTypeDef"
    deleted: bool = False

    @property
    def body(self) -> str:
        return self.received["Body"]

    @cached_property
    def message(self) -> dict[str, Any] | str:
        """The request without its envelopes, or the body as it is if it holds none."""
        try:
            return unwrap(self.body)
        except Unreadable:
            return self.body

    @property
    def email(self) -> str | None:
        return salvage(message).email_id if isinstance(message := self.message, dict) else None

    @property
    def action(self) -> Action | None:
        """None if the body holds no message."""
        return action_of(message) if isinstance(message := self.message, dict) else None

    @cached_property
    def failure(self) -> dict[str, str]:
        """Always has the four keys, even if the attribute is missing or somebody else's."""
        if self._stated:
            return {key: str(self._stated[key]) for key in _FAILURE_KEYS}
        identifier = self.received["MessageId"]
        return {
            "message_id": identifier,
            "reason": NO_REASON,
            "detail": self._explain_missing_reason(),
            "failed_at": "",
        }

    @cached_property
    def sent_at(self) -> float | None:
        """When SQS first took the message. If the letter does not say, when it failed."""
        times: list[Callable[[], Any]] = [
            lambda: self._stated["sent_at"],
            lambda: datetime.fromisoformat(self._stated["failed_at"]).timestamp(),
            lambda: self._attributes[FIRST_SENT_AT]["StringValue"],
            # A message that SQS moved keeps its first enqueue time.
            lambda: int(self.received["Attributes"]["SentTimestamp"]) / 1000,
        ]
        for read in times:
            try:
                if 0 < (moment := float(read())) < 1e10:
                    return moment
            except (KeyError, TypeError, ValueError):
                continue
        return None

    @property
    def failed_at(self) -> str:
        """SQS does not record when it moved a message, so such a letter has the time at which it was sent."""
        return self.failure["failed_at"] or timestamp(self.sent_at or 0)

    def came_from(self, bulk_url: str | None) -> bool:
        source = self.received.get("Attributes", {}).get("DeadLetterQueueSourceArn")
        return self._stated.get("queue") == "bulk" or is_queue(bulk_url, source)

    def corrected(self, body: str) -> str:
        """Returns a corrected message with the time that the letter's envelope had, unless it has its own."""
        try:
            times = open_envelopes(self.body).times
        except Unreadable:
            return body
        sent_at = self.sent_at or 0
        stamp = Delivery("", sent_at, envelope_times=times).stamp(None, asks_for_access=False)
        if not stamp.has_own_time:
            return body
        return json.dumps(with_default(unwrap(body), "occurred_at", exact_timestamp(stamp.at)))

    def replay_entry(self, body: str, *, as_new: bool = False) -> dict[str, Any]:
        """Returns the arguments for SendMessage. The producer's attributes are kept as far as they fit."""
        first = {}
        if as_new:
            body = _without_times(body)
        elif self.sent_at:
            first[FIRST_SENT_AT] = {"DataType": "Number", "StringValue": f"{self.sent_at}"}
        theirs = {
            name: {key: part for key, part in value.items() if part}
            for name, value in self._attributes.items()
            if name not in OWN_ATTRIBUTES
        }
        return {"MessageBody": body, "MessageAttributes": fitting(first | theirs, body)}

    @property
    def _attributes(self) -> dict[str, Any]:
        return self.received.get("MessageAttributes", {})

    @cached_property
    def _stated(self) -> dict[str, Any]:
        try:
            stated = json.loads(self._attributes["failure"]["StringValue"])
        except (ValueError, KeyError, RecursionError):
            return {}
        return stated if isinstance(stated, dict) and stated.keys() >= set(_FAILURE_KEYS) else {}

    def _explain_missing_reason(self) -> str:
        try:
            request = validate(unwrap(self.body), None)
        except Unreadable as error:
            return f"No reason is attached. The body {error}"
        if isinstance(request, Refusal):
            return f"No reason is attached. {request.as_outcome().detail}"
        return "No reason is attached. The message is valid, so SQS or SNS moved it here after errors."


def _without_times(body: str) -> str:
    """Returns the message without its envelopes and its `occurred_at`, so that its sending dates it."""
    try:
        return json.dumps(without(unwrap(body), "occurred_at"))
    except Unreadable:
        return body
