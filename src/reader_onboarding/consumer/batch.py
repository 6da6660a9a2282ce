"""One invocation's messages, and what each outcome does to its message."""

from dataclasses import dataclass, replace
from typing import Any

from aws_lambda_powertools.utilities.batch import BatchProcessor, EventType, process_partial_response
from aws_lambda_powertools.utilities.batch.types import PartialItemFailureResponse
from aws_lambda_powertools.utilities.data_classes.sqs_event import SQSRecord

from reader_onboarding.aws.events import Events
from reader_onboarding.aws.queues import Queues
from reader_onboarding.clock import Clock
from reader_onboarding.consumer.gate import Admission, Gate
from reader_onboarding.consumer.onboarding import CANCELLED, Onboarding
from reader_onboarding.consumer.trouble import Trouble, end_of_waiting
from reader_onboarding.consumer.workload import Workload
from reader_onboarding.messages.event import OutcomeEvent
from reader_onboarding.messages.parsing import Message, read_message
from reader_onboarding.observability import report_error, report_oldest, report_outcome
from reader_onboarding.outcomes import Cause, Done, Failed, Need, Outcome, Wait
from reader_onboarding.rules.delivery import Delivery
from reader_onboarding.settings import Settings
from reader_onboarding.state.health import Health


class StaysOnQueue(Exception):
    """How a record handler tells Powertools to report a batch item failure."""


@dataclass(frozen=True)
class Batches:
    onboarding: Onboarding
    gate: Gate
    trouble: Trouble
    health: Health
    workload: Workload
    queues: Queues
    events: Events | None
    clock: Clock
    settings: Settings

    def run(self, event: dict[str, Any]) -> PartialItemFailureResponse:
        started_at = self.clock.now()
        deliveries: list[Delivery] = []
        waits: list[Wait] = []

        def handle(record: SQSRecord) -> None:
            delivery = self.queues.delivery(record, started_at)
            deliveries.append(delivery)
            if wait := self._handle(record, delivery):
                waits.append(wait)
                raise StaysOnQueue

        self.workload.start_batch(len(event.get("Records", ())))
        processor = BatchProcessor(EventType.SQS, raise_on_entire_batch_failure=False)
        response = process_partial_response(event, handle, processor)
        if deliveries:
            oldest = min(deliveries, key=lambda each: each.sent_at)
            report_oldest(self.clock.now() - oldest.sent_at, bulk=oldest.bulk)
        try:
            self.gate.linger(started_at, waits)
        except Exception as error:
            report_error("Hold not read", error)
        return response

    def _handle(self, record: SQSRecord, delivery: Delivery) -> Wait | None:
        """Returns the wait if the message stays on its queue."""
        self.workload.start_message(bulk=delivery.bulk)
        correlation_id = None
        try:
            message = read_message(record.body, self.settings, delivery.sent_at)
            delivery = replace(delivery, envelope_times=message.times)
            correlation_id = message.echo.correlation_id
            outcome = self._decide(message, delivery)
            if not isinstance(outcome, Wait):
                outcome = self._announce(outcome, message, delivery)
            if isinstance(outcome, Failed):
                self.queues.dead_letter(record, outcome, self.clock.now())
        except Exception as error:
            outcome = _internal_error(error, delivery)
        if isinstance(outcome, Wait):
            outcome = self.queues.postpone(record, outcome, delivery.time_left(self.clock.now()))
        age = self.clock.now() - delivery.sent_at
        report_outcome(
            outcome, message_id=record.message_id, correlation_id=correlation_id, age=age, bulk=delivery.bulk
        )
        return outcome if isinstance(outcome, Wait) else None

    def _decide(self, message: Message, delivery: Delivery) -> Outcome:
        """Does the work, and turns a wait into a failure if the message cannot wait any longer."""
        try:
            outcome = self._work(message, delivery)
        except Exception as error:
            outcome = _internal_error(error, delivery)
        if not isinstance(outcome, Wait):
            return outcome
        failure = end_of_waiting(outcome, delivery, self.clock.now())
        if not failure:
            return outcome
        if isinstance(message.request, Failed):
            return message.request
        try:
            outcome = self.onboarding.give_up(message.request, delivery, failure)
        except Exception as error:
            outcome = _internal_error(error, delivery)
        return failure if isinstance(outcome, Wait) else outcome

    def _work(self, message: Message, delivery: Delivery) -> Outcome:
        admission = self.gate.admit(message, delivery)
        if isinstance(admission, Wait):
            return admission
        is_cancelled = admission is Admission.CANCELLED
        if isinstance(message.request, Failed):
            outcome = self.onboarding.refuse(message, message.request, delivery)
            # An operator who cancels a wrong file wants no dead letters from it.
            if is_cancelled and isinstance(outcome, Failed):
                return CANCELLED
            return outcome
        if is_cancelled:
            return self.onboarding.cancel(message.request, delivery)
        outcome = self.onboarding.onboard(message.request, delivery)
        if not isinstance(outcome, Done):
            return outcome
        return replace(outcome, warnings=outcome.warnings + message.warnings)

    def _announce(self, outcome: Done | Failed, message: Message, delivery: Delivery) -> Outcome:
        """Publishes the event. It goes before the dead letter, or each retry would add a copy of that."""
        if not (self.events and message.announce):
            return outcome
        event = OutcomeEvent.of(
            outcome, delivery.message_id, message.echo, self.settings.powertools_service_name
        )
        try:
            self.events.publish(event)
        except Exception as error:
            wait = self.trouble.judge_refused_event(error, delivery)
            failure = end_of_waiting(wait, delivery, self.clock.now())
            if not failure:
                return wait
            if isinstance(outcome, Failed):
                return outcome
            detail = f"the outcome was {event.outcome}, but its event was not published: {failure.detail}"
            return replace(failure, detail=detail, reader_id=outcome.reader_id, taken=outcome.taken)
        self.health.succeeded(Need.BUS)
        return outcome


def _internal_error(error: Exception, delivery: Delivery) -> Wait:
    report_error("Message not finished", error, message_id=delivery.message_id)
    return Wait(0, Cause.INTERNAL_ERROR)
