"""A deployed stack with a Document360 of its own."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from reader_onboarding.clock import Clock
from reader_onboarding.errors import Exit, Stop
from reader_onboarding.operations.stack import DEFAULT_NAME, Stack
from reader_onboarding.sandbox.document360 import TEAM_MEMBER_EMAIL, TOKEN, Behaviour, Document360
from reader_onboarding.sandbox.local_aws import LocalAws, local_aws, wait_until
from reader_onboarding.sandbox.server import serve

GROUPS = {
    "Customers": "11111111-1111-4111-8111-111111111111",
    "Partners": "22222222-2222-4222-8222-222222222222",
    "Staff": "33333333-3333-4333-8333-333333333333",
    "Trial": "77777777-7777-4777-8777-777777777777",
    "Basic": "88888888-8888-4888-8888-888888888888",
    "Pro": "aaaaaaaa-aaaa-4aaa-8aaa-aaaaaaaaaaaa",
}
EXISTING_READER = "edsger@example.com"
BASE_URL = "Document360BaseUrl"
SOURCE_TOPIC = "SourceTopicArn"
_SECRET = "ExistingApiTokenSecretArn"
WITH_REMOVALS = {"RemovalsPerDay": "100"}


@dataclass(frozen=True)
class Sandbox:
    aws: LocalAws
    stack: Stack
    document360: Document360

    def send(self, body: str) -> str:
        queue_url = self.stack.settings.queue_url
        return self.stack.sqs.send_message(QueueUrl=queue_url, MessageBody=body)["MessageId"]

    def drain(self) -> None:
        wait_until(
            lambda: not self.stack.depth().total + self.stack.depth(bulk=True).total, "the queues to drain"
        )


def parameters_in(options: list[str]) -> dict[str, str]:
    if any("=" not in each for each in options):
        raise Stop("A parameter is given as Name=value.", Exit.USAGE)
    return dict(each.split("=", 1) for each in options)


@contextmanager
def deployed(aws: LocalAws, name: str, parameters: dict[str, str]) -> Iterator[Sandbox]:
    """Deploys a stack beside a stand-in. With a `Document360BaseUrl`, it has no stand-in and no token."""
    # The settle time and the lag shrink together, so that a retry takes seconds and proves the same.
    defaults = {"SettleSeconds": "2", "DefaultInvitedBy": TEAM_MEMBER_EMAIL}
    document360 = Document360(Clock())
    if BASE_URL in parameters:
        yield Sandbox(aws, _with_a_pager(aws.deploy(name, parameters)), document360)
        return
    for title, group_id in GROUPS.items():
        document360.add_group(title, group_id)
    document360.add_reader(EXISTING_READER, associated_reader_groups=[GROUPS["Customers"]])
    with serve(document360) as base_url:
        stack = _with_a_pager(aws.deploy(name, defaults | {BASE_URL: base_url} | parameters))
        settings = stack.settings
        document360.behaviour = Behaviour(
            int(settings.requests_per_minute), lag=settings.settle_seconds * 0.9
        )
        stack.store_token(TOKEN)
        yield Sandbox(aws, stack, document360)


def _with_a_pager(stack: Stack) -> Stack:
    """Subscribes the alarms to a queue that nobody reads, so that `readers check` passes."""
    if stack.parameters["AlarmEmail"] == "pager":
        arn, _ = stack.policy_of(stack.sqs.create_queue(QueueName="pager")["QueueUrl"])
        stack.session.client("sns").subscribe(
            TopicArn=stack.outputs["AlarmTopicArn"], Protocol="sqs", Endpoint=arn
        )
    return stack


@contextmanager
def sandbox(parameters: dict[str, str] | None = None) -> Iterator[Sandbox]:
    """Runs the local stack, from the main thread. Being terminated cleans up as Ctrl-C does."""
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda number, _: sys.exit(128 + number))
    with local_aws() as aws, deployed(aws, DEFAULT_NAME, _with_stand_ins(aws, parameters or {})) as running:
        yield running


def _with_stand_ins(aws: LocalAws, parameters: dict[str, str]) -> dict[str, str]:
    """Creates the topic, secret and bus that the parameters name, as a new emulator has none.

    It returns the parameters with the new ARNs, since the emulator has one account and one Region.
    """
    session, changed = aws.session(), {}
    if topic := parameters.get(SOURCE_TOPIC):
        changed[SOURCE_TOPIC] = session.client("sns").create_topic(Name=topic.split(":")[-1])["TopicArn"]
    if parameters.get(_SECRET):
        changed[_SECRET] = session.client("secretsmanager").create_secret(Name="existing")["ARN"]
    if (bus := parameters.get("EventBusName")) and bus != "default":
        session.client("events").create_event_bus(Name=bus)
    return parameters | changed
