"""The Lambda entry, and the one place where the parts are wired together."""

import os
from collections.abc import Mapping
from functools import cache
from typing import Any

import boto3

# Imported before pydantic, or it would load every event model that Powertools has.
from aws_lambda_powertools.utilities.batch.types import PartialItemFailureResponse
from aws_lambda_powertools.utilities.typing import LambdaContext
from botocore.config import Config

from reader_onboarding.aws.events import Events
from reader_onboarding.aws.queues import Queues
from reader_onboarding.aws.table import DynamoTable, Table
from reader_onboarding.aws.token import TokenSource, region_of
from reader_onboarding.clock import Clock
from reader_onboarding.consumer.batch import Batches
from reader_onboarding.consumer.directory import Directory
from reader_onboarding.consumer.gate import Gate
from reader_onboarding.consumer.names import Names
from reader_onboarding.consumer.onboarding import Onboarding
from reader_onboarding.consumer.self_test import SELF_TEST, self_test
from reader_onboarding.consumer.services import Services
from reader_onboarding.consumer.trouble import Trouble
from reader_onboarding.consumer.workload import Workload
from reader_onboarding.document360.api import Api
from reader_onboarding.document360.transport import HttpTransport, Transport
from reader_onboarding.observability import logger, metrics
from reader_onboarding.settings import Settings
from reader_onboarding.state.control import Control
from reader_onboarding.state.group_pages import GroupPages
from reader_onboarding.state.health import ANYONE, Health
from reader_onboarding.state.ledger import Ledger
from reader_onboarding.state.pacing import Pacer
from reader_onboarding.state.removals import Removals

# boto3's default of 60 seconds would let one stuck call use up the invocation.
AWS_CONFIG = Config(connect_timeout=2, read_timeout=3, retries={"mode": "standard", "total_max_attempts": 3})


class Consumer:
    """The parts that a container keeps from one invocation to the next."""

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
        workload = Workload(queues)
        health = Health(table, clock)
        pacer = Pacer(table, clock, settings.requests_per_minute)
        ledger = Ledger(table, clock, settings.settle_seconds)
        removals = Removals(table, clock, settings.removals_per_day, settings.settle_seconds)
        control = Control(table, clock)
        gate = Gate(pacer, health, control, ledger, workload, clock, settings)
        api = Api(transport, token, gate.turns(ANYONE), clock)
        directory = Directory(api, clock, settings, workload=workload, gate=gate, removals=removals)
        names = Names(api, clock, settings.settle_seconds, GroupPages(table, clock))
        trouble = Trouble(health, clock, settings)
        services = Services(api, ledger, directory, names, gate, health, removals, trouble, clock, settings)
        self._batches = Batches(
            Onboarding(services), gate, trouble, health, workload, queues, events, clock, settings
        )
        self._clock, self._token, self._control = clock, token, control

    def test_itself(self) -> dict[str, str | None]:
        return self_test(self._token, self._control)

    def handle(self, event: dict[str, Any], seconds_left: float) -> PartialItemFailureResponse:
        if event.get("Records") == []:
            return {"batchItemFailures": []}
        self._clock.deadline = self._clock.now() + seconds_left
        return self._batches.run(event)


def connect(settings: Settings, session: boto3.Session, clock: Clock) -> Consumer:
    sqs = session.client("sqs", config=AWS_CONFIG)
    bus, secret = settings.event_bus_name, settings.api_token_secret_id
    return Consumer(
        settings,
        table=DynamoTable(session.client("dynamodb", config=AWS_CONFIG), settings.ledger_table),
        queues=Queues(sqs, settings.queue_url, settings.dead_letter_queue_url, settings.bulk_queue_url),
        token=TokenSource(session.client("secretsmanager", region_of(secret), config=AWS_CONFIG), secret),
        events=Events(session.client("events", config=AWS_CONFIG), bus) if bus else None,
        transport=HttpTransport(settings.document360_base_url),
        clock=clock,
    )


@cache
def _consumer() -> Consumer:
    return connect(Settings.read(os.environ), boto3.Session(), Clock())


# Powertools would log whole events, with their emails, if POWERTOOLS_LOGGER_LOG_EVENT were set.
@logger.inject_lambda_context(log_event=False)
def lambda_handler(event: dict[str, Any], context: LambdaContext) -> Mapping[str, Any]:
    if SELF_TEST in event:
        return {SELF_TEST: _consumer().test_itself()}
    try:
        return _consumer().handle(event, context.get_remaining_time_in_millis() / 1000)
    finally:
        if metrics.metric_set:
            metrics.flush_metrics()


# In Lambda, bad settings should fail the start. Elsewhere, importing should need no settings.
if "AWS_LAMBDA_INITIALIZATION_TYPE" in os.environ:
    _consumer()
