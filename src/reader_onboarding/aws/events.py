"""Outcome events, to EventBridge."""

from typing import TYPE_CHECKING

from reader_onboarding.messages.envelopes import EVENT_SOURCE
from reader_onboarding.messages.event import OutcomeEvent

if TYPE_CHECKING:
    from mypy_boto3_events import EventBridgeClient


class NotPublished(Exception):
    def __init__(self, code: str | None = None) -> None:
        super().__init__(code)
        # Shaped like boto3's errors, so that the log shows the code.
        self.response = {"Error": {"Code": code}}


class Events:
    def __init__(self, client: "EventBridgeClient", bus_name: str) -> None:
        self._client = client
        self._bus_name = bus_name

    def publish(self, event: OutcomeEvent) -> None:
        answer = self._client.put_events(
            Entries=[
                {
                    "EventBusName": self._bus_name,
                    "Source": EVENT_SOURCE,
                    "DetailType": event.detail_type,
                    "Detail": event.model_dump_json(),
                }
            ]
        )
        # A refused entry comes back inside a 200.
        if answer.get("FailedEntryCount"):
            raise NotPublished(next((each.get("ErrorCode") for each in answer.get("Entries", [])), None))
