"""The Lambda entry: wiring, the batch, and what each outcome does to its message."""

import os
from functools import cache
from typing import Any

import boto3

# Imported before pydantic, or it would load every event model that Powertools has.
from aws_lambda_powertools.utilities.batch import BatchProcessor, EventType, process_partial_response
from aws_lambda_powertools.utilities.batch.types import PartialItemFailureResponse
from aws_lambda_powertools.utilities.data_classes.sqs_event import SQSRecord
from aws_lambda_powertools.utilities.typing import LambdaContext
from botocore.config import Config

from reader_onboarding.access_levels import AccessLevel
from reader_onboarding.aws.events import Events
from reader_onboarding.aws.ledger import Ledger
from reader_onboarding.aws.pacing import Pacer
from reader_onboarding.aws.queues import Queues
from reader_onboarding.aws.table import DynamoTable, Table
from reader_onboarding.aws.token import TokenSource
from reader_onboarding.clock import Clock
from reader_onboarding.document360.client import Client
from reader_onboarding.document360.directory import CONTAINERS, Directory
from reader_onboarding.document360.names import Names
from reader_onboarding.document360.transport import HttpTransport, Transport
from reader_onboarding.messages.event import OutcomeEvent
from reader_onboarding.messages.parsing import Message, read_message
from reader_onboarding.observability import logger, metrics, report_error, report_outcome
from reader_onboarding.onboarding import Delivery, Onboarding
from reader_onboarding.outcomes import Cause, Failed, Outcome, Wait
from reader_onboarding.settings import Settings

# boto3's default of 60 seconds would let one stuck call use up the invocation.
AWS_CONFIG = Config(connect_timeout=2, read_timeout=3, retries={"mode": "standard", "total_max_attempts": 3})


class StaysOnQueue(Exception):
    """How a record handler tells Powertools to report a batch item failure."""


class Consumer:
    """One container's worth of state."""

    def __init__(
        self,
        settings: Settings,
        *,
        table: Table,
        queues: Queues,
        token: TokenSource,
        events: Events | None,
        transport: Transport,
        clock: Clock,
    ) -> None:
        self._settings = settings
        self._queues = queues
        self._events = events
        self._clock = clock
        api = Client(transport, token, Pacer(table, clock, settings.requests_per_minute), clock)
        self._onboarding = Onboarding(
            ledger=Ledger(table, clock, settings.settle_seconds),
            directory=Directory(api, clock, settings, self._waiting),
            names=Names(api, clock, settings.settle_seconds),
            api=api,
            clock=clock,
            settings=settings,
        )
        self._processor = BatchProcessor(EventType.SQS, raise_on_entire_batch_failure=False)
        self._started_at = 0.0
        self._left_in_batch = 0
        self._backlog: int | None = None

    def handle(self, event: dict[str, Any], seconds_left: float) -> PartialItemFailureResponse:
        if event.get("Records") == []:
            return {"batchItemFailures": []}
        self._started_at = self._clock.now()
        self._clock.deadline = self._started_at + seconds_left
        self._left_in_batch, self._backlog = len(event.get("Records", ())), None
        return process_partial_response(event, self._handle_record, self._processor)

    def _handle_record(self, record: SQSRecord) -> None:
        sent_at = min(int(record.attributes.sent_timestamp) / 1000, self._started_at)
        correlation_id = None
        try:
            message = read_message(record.body, self._settings)
            correlation_id = message.echo.correlation_id
            outcome = self._decide(message, record, sent_at)
            if not isinstance(outcome, Wait):
                # The event goes first: retrying it after the dead letter would pile up copies of that.
                if self._events and message.announce:
                    self._events.publish(OutcomeEvent.of(outcome, record.message_id, message.echo))
                if isinstance(outcome, Failed):
                    self._queues.dead_letter(record, outcome, self._clock.now())
        except Exception as error:
            report_error("Message not finished", error, message_id=record.message_id)
            outcome = Wait(0, Cause.INTERNAL_ERROR)
        self._left_in_batch -= 1
        if isinstance(outcome, Wait):
            outcome = self._queues.postpone(record, outcome)
        age = self._clock.now() - sent_at
        report_outcome(outcome, message_id=record.message_id, correlation_id=correlation_id, age=age)
        if isinstance(outcome, Wait):
            raise StaysOnQueue

    def _decide(self, message: Message, record: SQSRecord, sent_at: float) -> Outcome:
        if isinstance(message.request, Failed):
            return message.request
        scope = message.request.access_scope
        if scope.access_level is AccessLevel.VERSION and not scope.project_versions:
            logger.warning("Access level 2 without project_versions", extra={"message_id": record.message_id})
        first_received_at = int(record.attributes.approximate_first_receive_timestamp) / 1000
        return self._onboarding.onboard(
            message.request, Delivery(record.message_id, sent_at, first_received_at)
        )

    def _waiting(self) -> float:
        if self._backlog is None:
            self._backlog = self._queues.backlog()
        return self._left_in_batch + self._backlog // CONTAINERS


def connect(settings: Settings, session: boto3.Session, clock: Clock) -> Consumer:
    sqs = session.client("sqs", config=AWS_CONFIG)
    bus = settings.event_bus_name
    return Consumer(
        settings,
        table=DynamoTable(session.client("dynamodb", config=AWS_CONFIG), settings.ledger_table),
        queues=Queues(sqs, settings.queue_url, settings.dead_letter_queue_url),
        token=TokenSource(session.client("secretsmanager", config=AWS_CONFIG), settings.api_token_secret_id),
        events=Events(session.client("events", config=AWS_CONFIG), bus) if bus else None,
        transport=HttpTransport(settings.document360_base_url),
        clock=clock,
    )


@cache
def _consumer() -> Consumer:
    return connect(Settings.read(os.environ), boto3.Session(), Clock())


# Powertools would log whole events, with their emails, if POWERTOOLS_LOGGER_LOG_EVENT were set.
@logger.inject_lambda_context(log_event=False)
def lambda_handler(event: dict[str, Any], context: LambdaContext) -> PartialItemFailureResponse:
    try:
        return _consumer().handle(event, context.get_remaining_time_in_millis() / 1000)
    finally:
        if metrics.metric_set:
            metrics.flush_metrics()


# In Lambda, bad settings should fail the start. Elsewhere, importing should need no settings.
if "AWS_LAMBDA_INITIALIZATION_TYPE" in os.environ:
    _consumer()
