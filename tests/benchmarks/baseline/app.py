"""The usual consumer: Powertools batch, parser and idempotency, and a search before each create.

It is given every advantage that needs no shared state: each of the two containers paces itself to
half the quota, so that it never meets a 429.
"""

import json
import os
import time
from urllib.parse import quote

import urllib3
from aws_lambda_powertools import Logger, Metrics
from aws_lambda_powertools.utilities import parameters
from aws_lambda_powertools.utilities.batch import BatchProcessor, EventType, process_partial_response
from aws_lambda_powertools.utilities.idempotency import (
    DynamoDBPersistenceLayer,
    IdempotencyConfig,
    idempotent_function,
)
from aws_lambda_powertools.utilities.parser import BaseModel, parse
from pydantic import EmailStr

logger = Logger(service="baseline")
metrics = Metrics(namespace="Baseline", service="baseline")


class Reader(BaseModel):
    email_id: EmailStr
    invited_by: str
    first_name: str | None = None
    last_name: str | None = None
    associated_reader_groups: list[str] | None = None
    access_scope: dict = {"access_level": 0}  # noqa: RUF012


class Baseline:
    def __init__(self, store, send, now, sleep, requests_per_minute):
        self._send, self._now, self._sleep = send, now, sleep
        self._interval = 2 * 60 / (0.98 * requests_per_minute)
        self._next_call = 0
        self._processor = BatchProcessor(EventType.SQS, raise_on_entire_batch_failure=False)
        self._config = IdempotencyConfig(event_key_jmespath="email_id")
        self._once = idempotent_function(
            self._onboard, data_keyword_argument="reader", persistence_store=store, config=self._config
        )

    def handle(self, event, context):
        self._config.register_lambda_context(context)
        return process_partial_response(event, self._handle_record, self._processor)

    def _handle_record(self, record):
        self._once(reader=parse(event=json.loads(record.body), model=Reader))
        logger.info("Message done")

    def _onboard(self, reader):
        found = self._call("GET", f"/v2/Readers?searchEmail={quote(reader.email_id)}")["result"] or []
        if any(each["email"].lower() == reader.email_id.lower() for each in found):
            return "already_exists"
        return self._call("POST", "/v2/Readers", reader.model_dump())["result"]

    def _call(self, method, target, body=None):
        self._sleep(max(0, self._next_call - self._now()))
        self._next_call = self._now() + self._interval
        status, answer = self._send(method, target, body)
        if status != 200:
            raise RuntimeError(f"HTTP {status}")
        return answer


def send_over_http(method, target, body):
    token = parameters.get_secret(os.environ["API_TOKEN_SECRET_ID"])
    url = os.environ["DOCUMENT360_BASE_URL"] + target
    response = urllib3.request(method, url, json=body, headers={"api_token": token}, retries=False)
    return response.status, response.json()


if "AWS_LAMBDA_INITIALIZATION_TYPE" in os.environ:
    store = DynamoDBPersistenceLayer(os.environ["LEDGER_TABLE"], key_attr="pk")
    baseline = Baseline(
        store, send_over_http, time.time, time.sleep, float(os.environ["REQUESTS_PER_MINUTE"])
    )


@logger.inject_lambda_context
@metrics.log_metrics
def lambda_handler(event, context):
    metrics.add_metric("Batches", "Count", 1)
    return baseline.handle(event, context)
