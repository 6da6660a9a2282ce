"""Logs and metrics. Neither may hold an email, a name or the token."""

import os
import re
import traceback
from pathlib import Path

from aws_lambda_powertools import Logger, Metrics
from aws_lambda_powertools.metrics import MetricUnit

from reader_onboarding.outcomes import Cause, Done, Failed, Outcome, Success, Wait, WarningKind

NAMESPACE = "ReaderOnboarding"
# The template sets this to the stack's name, which keeps the metrics of two stacks apart.
SERVICE = os.environ.get("POWERTOOLS_SERVICE_NAME") or "reader-onboarding"

logger = Logger(service=SERVICE)
metrics = Metrics(namespace=NAMESPACE, service=SERVICE)


def without_emails(text: str) -> str:
    return re.sub(r"(?<!\S)\S+@\S+", "[email]", text)


def count(name: str) -> None:
    """Adds one to a metric: `already_exists` is `AlreadyExists`."""
    metrics.add_metric(name.title().replace("_", ""), MetricUnit.Count, 1)


def report_call(seconds: float) -> None:
    count("api_calls")
    metrics.add_metric("ApiLatency", MetricUnit.Milliseconds, round(seconds * 1000))


def report_oldest(seconds: float, *, bulk: bool) -> None:
    """Reports a message's age, as SQS's own metric leaves out those received three times."""
    metrics.add_metric("BulkMessageAge" if bulk else "MessageAge", MetricUnit.Seconds, round(seconds))


def report_outcome(
    outcome: Outcome, *, message_id: str, correlation_id: str | None, age: float, bulk: bool = False
) -> None:
    fields = {
        "message_id": message_id,
        # Some producers correlate by email address.
        "correlation_id": without_emails(correlation_id or message_id),
    }
    match outcome:
        case Done(outcome=success, reader_id=reader_id):
            logger.info("Message done", extra=fields | {"outcome": success, "reader_id": reader_id})
            if outcome.warnings or outcome.information:
                _report_warnings(outcome, fields, bulk=bulk)
            count(success)
            if success is not Success.CANCELLED:
                metrics.add_metric("TimeToSuccess", MetricUnit.Seconds, round(age, 3))
        case Failed(reason=reason):
            logger.warning("Message dead-lettered", extra=fields | {"outcome": reason})
            count(reason)
        case Wait(cause=cause, seconds=seconds, need=need):
            details = {"outcome": "wait", "cause": cause, "for": seconds, "need": need}
            logger.info("Message waits", extra=fields | details)
            count("waits")
            if cause.needs_attention:
                count(Cause.INTERNAL_ERROR if cause is Cause.NEWER_RECORD else cause)
            if cause is Cause.TOKEN_REFUSED and need and not need.is_common:
                count(f"{need}_refused")


def _report_warnings(done: Done, fields: dict[str, str], *, bulk: bool) -> None:
    """Logs their kinds, and not their words. A backfill's warnings set off no alarm."""
    kinds = [WarningKind.of(each) for each in done.warnings]
    mistakes = [each for each in kinds if each is WarningKind.NAME_LEFT_OUT and not bulk]
    details = {
        "warnings": len(kinds),
        "warning_kinds": " ".join(each.name.lower() for each in kinds),
        "producer_warnings": len(mistakes),
        "information": len(done.information),
    }
    logger.warning("A success has warnings or remarks", extra=fields | details)
    for _ in mistakes:
        count("producer_warnings")


def aws_error_code(error: Exception) -> str | None:
    """Returns the code of boto3's error, also where Powertools has raised its own in place of it."""
    for each in (error, error.__context__):
        if isinstance(answer := getattr(each, "response", None), dict):
            code: str | None = answer.get("Error", {}).get("Code")
            return code
    return None


def report_error(message: str, error: Exception, **fields: str) -> None:
    """Logs an exception's kind and place. Its text is left out, as it may quote a message."""
    places = [(frame.f_code, line) for frame, line in traceback.walk_tb(error.__traceback__)]
    details = {
        "error": type(error).__name__,
        "aws_error_code": aws_error_code(error),
        "trace": [f"{Path(code.co_filename).name}:{line} {code.co_name}" for code, line in places],
    }
    logger.error(message, extra=fields | details)
