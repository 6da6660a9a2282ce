"""Reading the dead-letter queue, which SQS only allows by receiving from it."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from reader_onboarding.aws.queues import FIRST_SENT_AT
from reader_onboarding.messages.envelopes import Unreadable, unwrap
from reader_onboarding.messages.parsing import Refusal, salvage, validate

if TYPE_CHECKING:
    from mypy_boto3_sqs import SQSClient
    from mypy_boto3_sqs.type_defs import MessageTypeDef

# Long enough to read a large queue and answer a prompt. It only runs out if the process is killed.
HOLD_SECONDS = 900
NO_REASON = "none"


@dataclass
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

    @cached_property
    def failure(self) -> dict[str, str]:
        """Always has the four keys, even if the attribute is missing or somebody else's."""
        attribute = self.received.get("MessageAttributes", {}).get("failure")
        try:
            stated = json.loads(attribute["StringValue"] if attribute else "")
            return {key: str(stated[key]) for key in ("message_id", "reason", "detail", "failed_at")}
        except (ValueError, KeyError, TypeError, RecursionError):
            identifier = self.received["MessageId"]
            return {"message_id": identifier, "reason": NO_REASON, "detail": self._guess(), "failed_at": ""}

    @cached_property
    def stated(self) -> dict[str, Any]:
        """All that the `failure` attribute says."""
        try:
            return dict(json.loads(self.received["MessageAttributes"]["failure"]["StringValue"]))
        except (ValueError, KeyError, TypeError, RecursionError):
            return {}

    def _guess(self) -> str:
        try:
            request = validate(unwrap(self.body), None)
        except Unreadable as error:
            return f"No reason is attached. The body {error}"
        if isinstance(request, Refusal):
            return f"No reason is attached. {request.as_outcome().detail}"
        return "No reason is attached. The message is valid, so SQS or SNS moved it here after errors."


class DeadLetters:
    def __init__(
        self, client: "SQSClient", queue_url: str, dead_letter_url: str, bulk_url: str | None = None
    ) -> None:
        self._bulk_url = bulk_url
        self._client = client
        self._queue_url = queue_url
        self._url = dead_letter_url

    @contextmanager
    def held(self, progress: Callable[[int], object] = int) -> Iterator[list[DeadLetter]]:
        """All that is on the queue now, oldest first. Whatever is not deleted is put back afterwards."""
        letters: dict[str, DeadLetter] = {}
        try:
            while True:
                known = len(letters)
                # A long poll asks every SQS server, so an empty answer means an empty queue.
                answer = self._client.receive_message(
                    QueueUrl=self._url,
                    MaxNumberOfMessages=10,
                    WaitTimeSeconds=1,
                    VisibilityTimeout=HOLD_SECONDS,
                    MessageAttributeNames=["All"],
                )
                letters |= {each["MessageId"]: DeadLetter(each) for each in answer.get("Messages", [])}
                if len(letters) == known:
                    break
                progress(len(letters) - known)
            yield sorted(letters.values(), key=lambda letter: letter.failure["failed_at"])
        finally:
            self._put_back([letter for letter in letters.values() if not letter.deleted])

    def replay(self, letter: DeadLetter) -> None:
        """Sends before it deletes: an interruption repeats a message, which is harmless, and loses none."""
        attributes: dict[str, Any] = {
            name: {key: part for key, part in value.items() if part}
            for name, value in letter.received.get("MessageAttributes", {}).items()
            if name != "failure"
        }
        stated = letter.stated
        if "sent_at" in stated:
            attributes[FIRST_SENT_AT] = {"DataType": "Number", "StringValue": str(stated["sent_at"])}
        url = (stated.get("queue") == "bulk" and self._bulk_url) or self._queue_url
        self._client.send_message(QueueUrl=url, MessageBody=letter.body, MessageAttributes=attributes)
        self.discard(letter)

    def discard(self, letter: DeadLetter) -> None:
        self._client.delete_message(QueueUrl=self._url, ReceiptHandle=letter.received["ReceiptHandle"])
        letter.deleted = True

    def _put_back(self, letters: list[DeadLetter]) -> None:
        # An entry that fails here becomes visible by itself when its hold ends.
        for start in range(0, len(letters), 10):
            self._client.change_message_visibility_batch(
                QueueUrl=self._url,
                Entries=[
                    {
                        "Id": str(index),
                        "ReceiptHandle": letter.received["ReceiptHandle"],
                        "VisibilityTimeout": 0,
                    }
                    for index, letter in enumerate(letters[start : start + 10])
                ],
            )
