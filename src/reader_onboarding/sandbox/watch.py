"""What the sandbox's function logs and publishes, as it happens."""

import json
from collections.abc import Iterator

from reader_onboarding.messages.envelopes import EVENT_SOURCE
from reader_onboarding.sandbox.sandbox import Sandbox


class LogWatcher:
    def __init__(self, sandbox: Sandbox) -> None:
        self._pages = sandbox.aws.session().client("logs").get_paginator("filter_log_events")
        self._group = sandbox.stack.outputs["LogGroupName"]
        self._seen: set[tuple[str, int, str]] = set()

    def news(self) -> Iterator[str]:
        """Yields the function's new lines, without metrics and Lambda's."""
        for page in self._pages.paginate(logGroupName=self._group):
            for event in page["events"]:
                if (key := (event["logStreamName"], event["timestamp"], event["message"])) not in self._seen:
                    self._seen.add(key)
                    yield from (line for line in event["message"].splitlines() if line.startswith('{"level"'))


class EventWatcher:
    """Subscribes a queue to the outcome events."""

    def __init__(self, sandbox: Sandbox) -> None:
        self._sqs, events = sandbox.stack.sqs, sandbox.aws.session().client("events")
        bus = sandbox.stack.settings.event_bus_name or "default"
        rule = events.put_rule(
            Name="watch", EventBusName=bus, EventPattern=json.dumps({"source": [EVENT_SOURCE]})
        )
        self._url = self._sqs.create_queue(QueueName="watch")["QueueUrl"]
        arn, _ = sandbox.stack.policy_of(self._url)
        statement = {
            "Effect": "Allow",
            "Principal": {"Service": "events.amazonaws.com"},
            "Action": "sqs:SendMessage",
            "Resource": arn,
            "Condition": {"ArnEquals": {"aws:SourceArn": rule["RuleArn"]}},
        }
        self._sqs.set_queue_attributes(
            QueueUrl=self._url, Attributes={"Policy": json.dumps({"Statement": [statement]})}
        )
        events.put_targets(Rule="watch", EventBusName=bus, Targets=[{"Id": "watch", "Arn": arn}])

    def news(self) -> Iterator[str]:
        answer = self._sqs.receive_message(QueueUrl=self._url, MaxNumberOfMessages=10)
        for message in answer.get("Messages", []):
            self._sqs.delete_message(QueueUrl=self._url, ReceiptHandle=message["ReceiptHandle"])
            event = json.loads(message["Body"])
            yield json.dumps({key: event[key] for key in ("detail-type", "detail")})
