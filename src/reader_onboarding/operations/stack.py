"""A deployed stack, as seen from outside: everything is found from its outputs and parameters."""

import json
import shlex
from dataclasses import dataclass, field
from email.utils import parsedate_to_datetime
from functools import cached_property
from typing import TYPE_CHECKING, Any

import boto3
from botocore.config import Config
from botocore.exceptions import ClientError

from reader_onboarding import __version__
from reader_onboarding.aws.queues import is_queue
from reader_onboarding.aws.table import DynamoTable
from reader_onboarding.aws.token import TokenSource, region_of, with_token
from reader_onboarding.clock import Clock
from reader_onboarding.consumer.allowed_groups import AllowedGroups
from reader_onboarding.consumer.names import Names
from reader_onboarding.document360.api import Api, Token
from reader_onboarding.document360.transport import HttpTransport
from reader_onboarding.errors import Exit, Stop
from reader_onboarding.operations.batch_reads import BatchedTable
from reader_onboarding.operations.dead_letter_queue import DeadLetters
from reader_onboarding.rules.order import CLOCKS_DIFFER_BY
from reader_onboarding.settings import RECHECK_SECONDS, Settings, SettingsError
from reader_onboarding.state.control import Control
from reader_onboarding.state.ledger import Ledger
from reader_onboarding.state.pacing import Onlooker, PatientOnlooker
from reader_onboarding.state.removals import Removals
from reader_onboarding.state.syncs import Syncs

if TYPE_CHECKING:
    from mypy_boto3_secretsmanager import SecretsManagerClient
    from mypy_boto3_sqs import SQSClient

DEFAULT_NAME = "reader-onboarding"
# SQS says that its counts lag by up to a minute. This is twice that.
COUNTS_LAG_BY = 120

_CONFIG = Config(connect_timeout=5, retries={"mode": "standard"})
# The output or parameter behind each of the function's variables.
_SOURCES = {
    "LEDGER_TABLE": "LedgerTableName",
    "QUEUE_URL": "QueueUrl",
    "BULK_QUEUE_URL": "BulkQueueUrl",
    "DEAD_LETTER_QUEUE_URL": "DeadLetterQueueUrl",
    "API_TOKEN_SECRET_ID": "ApiTokenSecretArn",
    "DOCUMENT360_BASE_URL": "Document360BaseUrl",
    "REQUESTS_PER_MINUTE": "RequestsPerMinute",
    "DEFAULT_INVITED_BY": "DefaultInvitedBy",
    "ON_EXISTING": "OnExisting",
    "EVENT_BUS_NAME": "EventBusName",
    "ALLOWED_EMAIL_DOMAINS": "AllowedEmailDomains",
    "ALLOWED_ACCESS_LEVELS": "AllowedAccessLevels",
    "ALLOWED_GROUPS": "AllowedGroups",
    "REMOVALS_PER_DAY": "RemovalsPerDay",
    "SETTLE_SECONDS": "SettleSeconds",
    "DIRECTORY_CACHE_SECONDS": "DirectoryCacheSeconds",
    "POWERTOOLS_SERVICE_NAME": "AWS::StackName",
}
UNREADABLE_INVITER = "(the stack's default)"
# CloudFormation may show "?" for a letter outside ASCII. These values then leave the check to the function.
_IF_UNREADABLE = {"ALLOWED_GROUPS": "", "ALLOWED_EMAIL_DOMAINS": "", "DEFAULT_INVITED_BY": UNREADABLE_INVITER}


@dataclass(frozen=True)
class Depth:
    ready: int
    # Being worked on, or put off.
    held: int
    # When, by SQS's clock.
    at: float | None = field(default=None, compare=False)

    @property
    def total(self) -> int:
        return self.ready + self.held

    def seconds_ahead_of(self, clock: Clock) -> float:
        """Returns how far AWS's clock is ahead of this machine's."""
        ahead_by = self.at - clock.now() if self.at else 0
        # SQS tells its time in whole seconds, so a small difference says nothing.
        return ahead_by if abs(ahead_by) > CLOCKS_DIFFER_BY else 0


class BadParameters(Stop, SettingsError):
    """The stack has a parameter that its template's pattern could not tell from a good one."""

    def __init__(self, cause: str) -> None:
        super().__init__(cause, Exit.AWS)


class Stack:
    clock = Clock()
    # The options that led the command to this stack.
    flags: tuple[str, ...] = ()

    def __init__(self, session: boto3.Session, name: str) -> None:
        self.session = session
        self.name = name
        found = session.client("cloudformation", config=_CONFIG).describe_stacks(StackName=name)["Stacks"][0]
        self.status = found["StackStatus"]
        self.outputs = {each["OutputKey"]: each["OutputValue"] for each in found.get("Outputs", [])}
        self.parameters = {
            each["ParameterKey"]: each.get("ParameterValue", "") for each in found.get("Parameters", [])
        }
        self.owns_secret = not self.parameters.get("ExistingApiTokenSecretArn")
        values = self.parameters | self.outputs | {"AWS::StackName": found["StackName"]}
        self.environment = {variable: values.get(source, "") for variable, source in _SOURCES.items()}
        unreadable = {name: text for name, text in _IF_UNREADABLE.items() if "?" in self.environment[name]}
        self.unreadable_parameters = [_SOURCES[name] for name in unreadable]
        if "ALLOWED_GROUPS" in unreadable and not self.environment["ALLOWED_ACCESS_LEVELS"]:
            unreadable["ALLOWED_ACCESS_LEVELS"] = "0"
        try:
            self.settings = Settings.read(self.environment | unreadable)
        except SettingsError as error:
            # A variable with no value belongs to a stack of another kind, or to one that is not finished.
            if not all(self.environment[variable] for variable in error.problems):
                raise
            problems = (
                f'{_SOURCES[variable]}="{self.environment[variable]}": {problem.rstrip(".")}.'
                for variable, problem in error.problems.items()
            )
            raise BadParameters(
                f"{' '.join(problems)} The function cannot start. Deploy with another value."
            ) from None

    def command(self, *words: str) -> str:
        """Returns a `readers` command for this stack, as it can be pasted into a shell."""
        return shlex.join(["readers", *words, *self.flags])

    def require_up_to_date(self) -> None:
        """Stops if the function is older than this command, which could not foresee what it does."""
        release = self.outputs.get("Release")
        if release and _major_and_minor(release) >= _major_and_minor(__version__):
            return
        runs = f"release {release}" if release else "an early release"
        raise Stop(
            f'Nothing was done: the stack "{self.name}" runs {runs}, and this command is {__version__}.'
            " Upgrade the stack first, as docs/upgrading.md shows. Until then, use the older command.",
            Exit.AWS,
        )

    @cached_property
    def api(self) -> Api:
        """Its calls take their turn in the quota that the function uses."""
        return self.api_with(TokenSource(self.secrets, self.settings.api_token_secret_id))

    def api_with(self, token: Token) -> Api:
        pacer = Onlooker(self.table, self.clock, self.settings.requests_per_minute)
        return Api(HttpTransport(self.settings.document360_base_url), token, pacer, self.clock)

    @cached_property
    def names(self) -> Names:
        """The function's own look-up of groups and team members."""
        return Names(self.api, self.clock, RECHECK_SECONDS)

    @property
    def allowed_groups(self) -> AllowedGroups:
        return AllowedGroups(self.settings.allowed_groups, self.names)

    def wait_out_429s(self) -> None:
        """Makes later calls to Document360 wait for the quota, where they would otherwise give up."""
        self.api = self.api.paced_by(
            PatientOnlooker(self.table, self.clock, self.settings.requests_per_minute)
        )
        self.names = Names(self.api, self.clock, RECHECK_SECONDS)

    @cached_property
    def sqs(self) -> "SQSClient":
        return self.session.client("sqs", config=_CONFIG)

    @cached_property
    def secrets(self) -> "SecretsManagerClient":
        return self.session.client(
            "secretsmanager", region_of(self.settings.api_token_secret_id), config=_CONFIG
        )

    @cached_property
    def table(self) -> DynamoTable:
        return DynamoTable(self.session.client("dynamodb", config=_CONFIG), self.settings.ledger_table)

    @property
    def ledger(self) -> Ledger:
        return Ledger(self.table, self.clock, self.settings.settle_seconds)

    @cached_property
    def dead_letters(self) -> DeadLetters:
        settings = self.settings
        return DeadLetters(
            self.sqs, settings.queue_url, settings.dead_letter_queue_url, self.queue_url(bulk=True)
        )

    @property
    def control(self) -> Control:
        return Control(self.table, self.clock)

    @property
    def removals(self) -> Removals:
        return Removals(self.table, self.clock, self.settings.removals_per_day, self.settings.settle_seconds)

    @property
    def syncs(self) -> Syncs:
        return Syncs(self.table, self.clock)

    def batched_table(self) -> BatchedTable:
        return BatchedTable(self.session.client("dynamodb", config=_CONFIG), self.settings.ledger_table)

    def queue_url(self, *, bulk: bool) -> str:
        return self.outputs["BulkQueueUrl" if bulk else "QueueUrl"]

    def depth(self, *, dead: bool = False, bulk: bool = False) -> Depth:
        answer = self.sqs.get_queue_attributes(
            QueueUrl=self.settings.dead_letter_queue_url if dead else self.queue_url(bulk=bulk),
            AttributeNames=["ApproximateNumberOfMessages", "ApproximateNumberOfMessagesNotVisible"],
        )
        counts = answer["Attributes"]
        date = answer.get("ResponseMetadata", {}).get("HTTPHeaders", {}).get("date")
        return Depth(
            int(counts["ApproximateNumberOfMessages"]),
            int(counts["ApproximateNumberOfMessagesNotVisible"]),
            parsedate_to_datetime(date).timestamp() if date else None,
        )

    def policy_of(self, queue_url: str) -> tuple[str, dict[str, Any]]:
        """Returns a queue's ARN, and its policy."""
        answer = self.sqs.get_queue_attributes(QueueUrl=queue_url, AttributeNames=["QueueArn", "Policy"])
        return answer["Attributes"]["QueueArn"], json.loads(answer["Attributes"].get("Policy") or "{}")

    def triggers(self) -> dict[str, str]:
        """Returns the state of the function's trigger for each queue, such as "Enabled"."""
        client = self.session.client("lambda", config=_CONFIG)
        answer = client.list_event_source_mappings(FunctionName=self.outputs["FunctionName"])
        found = answer["EventSourceMappings"]
        urls = {"Queue": self.settings.queue_url, "BulkQueue": self.settings.bulk_queue_url}
        return {
            name: next((each["State"] for each in found if is_queue(url, each["EventSourceArn"])), "Missing")
            for name, url in urls.items()
        }

    def invoke(self, event: dict[str, Any]) -> tuple[bool, Any]:
        """Runs the function. Returns whether it succeeded, and its answer or its error."""
        client = self.session.client("lambda", config=_CONFIG)
        answer = client.invoke(FunctionName=self.outputs["FunctionName"], Payload=json.dumps(event))
        return "FunctionError" not in answer, json.load(answer["Payload"])

    def alarm_subscriptions(self) -> list[str]:
        """Returns the ARN of each, or a word such as PendingConfirmation in its place."""
        pages = self.session.client("sns", config=_CONFIG).get_paginator("list_subscriptions_by_topic")
        found = pages.paginate(TopicArn=self.outputs["AlarmTopicArn"])
        return [each["SubscriptionArn"] for page in found for each in page["Subscriptions"]]

    def token_changed_at(self) -> float:
        secret = self.secrets.describe_secret(SecretId=self.settings.api_token_secret_id)
        return secret["LastChangedDate"].timestamp() if "LastChangedDate" in secret else 0

    def has_event_bus(self) -> bool:
        events = self.session.client("events", config=_CONFIG)
        try:
            events.describe_event_bus(Name=self.settings.event_bus_name or "")
        except events.exceptions.ResourceNotFoundException:
            return False
        return True

    def store_token(self, token: str) -> None:
        """Keeps the other keys of a JSON secret. Only the stack's own secret is ever written unread."""
        secret_id, old = self.settings.api_token_secret_id, ""
        try:
            old = self.secrets.get_secret_value(SecretId=secret_id).get("SecretString", "")
        except ClientError as error:
            code = error.response["Error"]["Code"]
            if code != "ResourceNotFoundException" and not (self.owns_secret and "AccessDenied" in code):
                raise
        self.secrets.put_secret_value(SecretId=secret_id, SecretString=with_token(old, token))


def _major_and_minor(release: str) -> list[int]:
    return [int(part) for part in release.split(".")[:2]]
