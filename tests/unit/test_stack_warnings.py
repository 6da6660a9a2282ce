"""What the command says of the stack itself: its policies, its triggers, its release and denied calls."""

from dataclasses import replace

import pytest
from botocore.exceptions import ClientError

from reader_onboarding.operations.queue_policies import admits, sources_in
from reader_onboarding.state.control import Control
from tests.simulation.fakes import Aws
from tests.simulation.operator import SimulatedStack, readers
from tests.simulation.world import DAY, MINUTE, Container

EMAIL = "ada@example.com"
SYNC = ["sync", "--group", "Staff"]
QUEUE = "arn:aws:sqs:eu-west-1:111111111111:queue"
RULE = "arn:aws:events:eu-west-1:111111111111:rule/orders"


@pytest.fixture
def world(new_world):
    world = new_world(removals_per_day=1)
    world.staff = world.document360.add_group("Staff")
    return world


def failing(code, operation, message="no"):
    def fail(*_, **__):
        raise ClientError({"Error": {"Code": code, "Message": message}}, operation)

    return fail


@pytest.mark.parametrize(
    ("changes", "is_admitted"),
    [
        ({}, True),
        ({"Action": ["SQS:*"], "Principal": "*", "Resource": "*"}, True),
        ({"Condition": {"ArnLike": {"AWS:SourceArn": "arn:aws:events:*:rule/*"}}}, True),
        ({"Condition": {"StringEquals": {"aws:SourceAccount": "111111111111"}, "Bool": {"x": "y"}}}, True),
        ({"Condition": {"ArnEquals": {"aws:SourceArn": RULE + "-2"}}}, False),
        ({"Condition": {"ArnNotEquals": {"aws:SourceArn": RULE}}}, False),
        ({"Principal": {"Service": "sns.amazonaws.com"}}, False),
        ({"Principal": {"AWS": "arn:aws:iam::111111111111:root"}}, False),
        ({"Action": "sqs:ReceiveMessage"}, False),
        ({"Resource": QUEUE + "-2"}, False),
        ({"Effect": "Deny"}, False),
    ],
)
def test_a_policy_admits_a_rule_only_by_a_statement_that_fits_it(changes, is_admitted):
    statement = {
        "Effect": "Allow",
        "Principal": {"Service": "events.amazonaws.com"},
        "Action": "sqs:SendMessage",
        "Resource": QUEUE,
        "Condition": {"ArnEquals": {"aws:SourceArn": [RULE]}},
    }
    [source] = sources_in({"SourceRuleArns": RULE})
    assert admits({"Statement": statement | changes}, QUEUE, source) is is_admitted


def test_an_account_is_known_by_the_arn_that_aws_stores_for_it():
    statement = {
        "Effect": "Allow",
        "Principal": {"AWS": ["arn:aws:iam::222222222222:root"]},
        "Action": "sqs:*",
    }
    sources = sources_in({"SenderAccountIds": "222222222222,333333333333"})
    assert [admits({"Statement": [statement]}, QUEUE, each) for each in sources] == [True, False]


@pytest.mark.parametrize(
    ("operation", "code", "message", "advice"),
    [
        ("PutItem", "AccessDeniedException", "no", "Ask for dynamodb:PutItem on the ledger."),
        ("PutItem", "ExpiredTokenException", "no", "Sign in again."),
        ("PutItem", "ThrottlingException", "Slow down", "Slow down."),
        (
            "GetSecretValue",
            "AccessDeniedException",
            "no",
            "Ask for secretsmanager:GetSecretValue on the secret.",
        ),
        (
            "GetSecretValue",
            "AccessDeniedException",
            "Access to KMS is not allowed",
            "Ask for kms:Decrypt on its key.",
        ),
        ("GetSecretValue", "ExpiredTokenException", "no", "Sign in again."),
    ],
)
def test_the_advice_is_for_the_call_that_failed(world, monkeypatch, operation, code, message, advice):
    owner, name = (world.table, "swap") if operation == "PutItem" else (Aws, "get_secret_value")
    monkeypatch.setattr(owner, name, failing(code, operation, message))
    result = readers(world, "list", "groups")
    assert result.code == 3
    assert result.err.endswith(f"{advice}\n")


def test_a_preview_of_a_sync_needs_no_permission_on_the_queues_or_the_function(world, monkeypatch):
    monkeypatch.setattr(SimulatedStack, "get_queue_attributes", failing("AccessDenied", "GetQueueAttributes"))
    monkeypatch.setattr(
        SimulatedStack, "triggers", failing("AccessDeniedException", "ListEventSourceMappings")
    )
    result = readers(world, *SYNC, "--preview", file=EMAIL)
    assert (result.code, result.out.splitlines()[-1]) == (0, "Plan: 1 to invite.")


@pytest.mark.parametrize("command", [[*SYNC, "--yes"], [*SYNC, "--preview"], ["send", "--yes"]], ids=" ".join)
@pytest.mark.parametrize(("disabled", "warns"), [("BulkQueue", True), ("Queue", False)])
def test_a_disabled_trigger_is_a_warning(world, monkeypatch, command, disabled, warns):
    states = {"Queue": "Enabled", "BulkQueue": "Enabled", disabled: "Disabled"}
    monkeypatch.setattr(SimulatedStack, "triggers", lambda _: states)
    result = readers(world, *command, file=EMAIL)
    assert result.code == (4 if warns and command[0] == "sync" else 0)
    assert ("Warning: The function's trigger for BulkQueue is disabled" in result.err) is warns


@pytest.mark.parametrize("command", [[*SYNC, "--preview"], ["remove", "--preview"]], ids=" ".join)
def test_a_preview_counts_on_a_place_that_comes_free_within_the_hour(world, command):
    for email in (EMAIL, "bob@example.com"):
        world.document360.add_reader(email, associated_reader_groups=[world.staff])
    world.deliver({"action": "remove", "email": "bob@example.com"})
    world.run_for(DAY - 20 * MINUTE)
    assert readers(world, *command, file=EMAIL if command[0] == "remove" else "kai@example.com").code == 0


@pytest.mark.parametrize("release", ["1.6.0", "1.10.3", None])
@pytest.mark.parametrize(
    "command",
    [
        ["send", "--email", EMAIL, "--yes"],
        ["remove", EMAIL, "--yes"],
        ["sync", "people.csv", "--group", "Staff", "--yes"],
        ["report", "people.csv"],
        ["status"],
        ["resume"],
        ["cancel", "--yes"],
        ["list", "groups"],
        ["check"],
        ["token"],
        ["dlq", "replay", "--yes"],
    ],
    ids=lambda command: command[0],
)
def test_a_stack_of_an_older_release_is_refused_before_anything_is_done(world, release, command):
    world.release = release
    result = readers(world, *command)
    assert result.code == 3
    assert "Upgrade the stack first, as docs/upgrading.md shows" in result.err
    assert world.table.items == {}
    assert world.sent == {}


@pytest.mark.parametrize("release", ["2.0.0", "2.0.7", "2.10.0"])
def test_a_stack_of_this_release_or_a_later_one_is_used(world, release):
    world.release = release
    assert readers(world, "status").code == 0


def test_a_stack_of_an_older_release_can_be_paused(world):
    world.release = "1.6.0"
    assert readers(world, "pause").code == 0
    assert Control(world.table, Container(world)).read().paused_at


def test_a_stack_that_would_ignore_a_pause_is_not_called_paused(world):
    world.release = None
    world.settings = replace(world.settings, bulk_queue_url=None)
    assert readers(world, "pause").code == 3
