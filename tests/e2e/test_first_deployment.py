"""What a first user meets: the token, `check`, and trying a real project from the sandbox."""

import json
import os
import subprocess
import sys
import time
from unittest import mock

import boto3
import pytest
from botocore.client import BaseClient
from botocore.exceptions import ClientError

from reader_onboarding.clock import Clock
from reader_onboarding.operations.stack import BadParameters, Stack
from reader_onboarding.sandbox.document360 import (
    TEAM_MEMBER_EMAIL,
    TEAM_MEMBER_ID,
    TOKEN,
    Behaviour,
    Document360,
    Fault,
    Reply,
)
from reader_onboarding.sandbox.local_aws import wait_until
from reader_onboarding.sandbox.sandbox import EXISTING_READER
from reader_onboarding.sandbox.server import serve


def test_a_shared_secret_in_another_region_works_and_keeps_its_other_keys(deploy, aws, readers, aws_calls):
    secrets = aws.session().client("secretsmanager", "eu-west-1")
    secret = secrets.create_secret(Name="shared", SecretString='{"Token": "old", "crm": {"key": 1}}')["ARN"]
    sandbox = deploy(ExistingApiTokenSecretArn=secret)
    assert readers("token", stdin=TOKEN).code == 0
    assert json.loads(secrets.get_secret_value(SecretId=secret)["SecretString"]) == {
        "Token": TOKEN,
        "crm": {"key": 1},
    }
    sandbox.send('{"email": "ada@example.com"}')
    sandbox.drain()
    assert sandbox.document360.invitations == ["ada@example.com"]

    aws_calls.clear()
    aws_calls.deny = lambda name, _: name == "GetSecretValue"
    assert (readers("token", stdin=TOKEN).code, "PutSecretValue" in aws_calls) == (3, False)


def test_a_v3_key_is_named_as_one(deploy, readers):
    stack = deploy().stack
    assert "needs a v2 token. Create one in the portal" in readers("token", stdin="d360_sk_abc").err
    stack.secrets.put_secret_value(SecretId=stack.settings.api_token_secret_id, SecretString="d360_sk_abc")
    checked = readers("check").out
    assert ("a key for API v3" in checked, "d360_sk_abc" in checked) == (True, False)


def test_check_finds_a_misspelt_bus_and_a_disabled_trigger(deploy, readers):
    sandbox = deploy(EventBusName="defualt")
    function = sandbox.aws.session().client("lambda")
    mapping = function.list_event_source_mappings(FunctionName=sandbox.stack.outputs["FunctionName"])
    function.update_event_source_mapping(UUID=mapping["EventSourceMappings"][0]["UUID"], Enabled=False)
    assert [each["name"] for each in readers("check", "--json").json if not each["ok"]] == [
        "triggers",
        "event bus",
    ]


@pytest.mark.parametrize(
    "reply", [Reply(404, b"Not Found"), Reply(200, {"success": False}), Reply(200, b"<html>")]
)
def test_only_a_member_in_the_answer_makes_a_team_member(deploy, readers, reply):
    sandbox = deploy(DefaultInvitedBy=TEAM_MEMBER_ID)
    sandbox.document360.inject = lambda _, target, __: "/Teams/" in target and Fault(reply)
    [failed] = [each for each in readers("check", "--json").json if not each["ok"]]
    assert (failed["name"], "is not a team member" in failed["detail"]) == (
        "inviter",
        reply.body != b"<html>",
    )


@pytest.mark.parametrize(("lag", "ok"), [(0, True), (3.5, False)])
def test_one_real_invitation_shows_whether_the_settle_time_is_enough(deploy, readers, lag, ok):
    sandbox = deploy()
    sandbox.document360.behaviour.lag = lag
    assert (
        readers("check", "--invite", "ada@example.com", stdin="n\n").code,
        sandbox.stack.depth().total,
    ) == (1, 0)
    result = readers("check", "--invite", "ada@example.com", "--json", stdin="y\n")
    assert (result.json[-1]["name"], result.json[-1]["ok"], result.code) == ("settle time", ok, not ok)
    assert sandbox.document360.invitations == ["ada@example.com"]
    assert "is a reader already" in readers("check", "--invite", "ada@example.com", "--yes").err


def test_a_sandbox_on_a_real_project_warns_and_takes_the_users_token(tmp_path, monkeypatch):
    project = Document360(Clock(), Behaviour(lag=0))
    project.token = "my-own-token"
    command = [
        sys.executable,
        "-c",
        "from reader_onboarding.cli import main; main()",
        "sandbox",
        "--events",
        "--logs",
    ]
    with serve(project) as url:
        command += [
            "--parameter",
            f"Document360BaseUrl={url}",
            "--parameter",
            f"DefaultInvitedBy={TEAM_MEMBER_EMAIL}",
        ]
        pipes = {
            "stdin": subprocess.PIPE,
            "stdout": subprocess.PIPE,
            "stderr": subprocess.STDOUT,
            "text": True,
        }
        with subprocess.Popen(command, env=os.environ | {"TMPDIR": str(tmp_path)}, **pipes) as process:
            try:
                print(project.token, file=process.stdin, flush=True)
                assert "real invitations" in process.stdout.readline()
                while not (line := process.stdout.readline()).startswith("Ready"):
                    assert line
                    if line.startswith("export"):
                        monkeypatch.setenv(*line.split()[1].split("=", 1))
                stack = Stack(boto3.Session(), os.environ["READERS_STACK"])
                assert stack.settings.settle_seconds == 60
                stack.sqs.send_message(
                    QueueUrl=stack.settings.queue_url, MessageBody='{"email": "ada@example.com"}'
                )
                shown = process.stdout.readline() + process.stdout.readline()
            finally:
                process.terminate()
    assert ("Reader Onboarding Succeeded" in shown, "Message done" in shown) == (True, True)
    assert project.invitations == ["ada@example.com"]


def test_a_persons_history_is_in_time_order_and_leads_to_their_log_lines(deploy, readers):
    sandbox = deploy()
    sent = []
    for extra in ({"groups": ["Nobody"]}, {}):
        sent.append(sandbox.send(json.dumps({"email": "ada@example.com"} | extra)))
        sandbox.drain()
        time.sleep(1)
    shown = readers("status", "ada@example.com").out
    assert shown.index("unknown_reference") < shown.rindex("created")
    assert f"filter message_id in {json.dumps(sorted(sent))}" in shown


def test_status_names_the_method_that_the_token_lacks(deploy, readers):
    sandbox = deploy(OnExisting="add_groups")
    sandbox.document360.behaviour = Behaviour(quota=6000, token_methods=("GET", "POST"))
    sandbox.send(json.dumps({"email": EXISTING_READER, "groups": ["Staff"]}))
    wait_until(lambda: readers("status", "--json").json["holds"], "the hold")
    assert "as PUT calls fail. Creates go on" in readers("status").out


def checks(readers):
    result = readers("check", "--json")
    return result, {each["name"]: each for each in result.json}


def test_check_runs_the_function_and_has_it_read_its_own_secret_and_table(deploy, readers, aws_calls):
    sandbox = deploy()
    assert checks(readers)[1]["function"]["ok"]
    assert {call.method for call in sandbox.document360.calls} == {"GET"}
    function, name = sandbox.aws.session().client("lambda"), sandbox.stack.outputs["FunctionName"]
    for broken, words in (
        ({"LEDGER_TABLE": "gone"}, "cannot read its table"),
        ({"ON_EXISTING": "x"}, "ON_EXISTING"),
    ):
        function.update_function_configuration(
            FunctionName=name, Environment={"Variables": sandbox.stack.environment | broken}
        )
        result, found = checks(readers)
        assert (result.code, words in found["function"]["detail"]) == (1, True), found["function"]

    aws_calls.deny = lambda name, _: name == "Invoke"
    result, found = checks(readers)
    assert (result.code, "function" in found, "lambda:InvokeFunction" in result.err) == (0, False, True)


def test_check_warns_of_removals_with_report_and_still_passes(deploy, readers):
    deploy(RemovalsPerDay="5")
    result, found = checks(readers)
    assert result.code == 0
    assert [name for name, each in found.items() if each["warning"]] == ["removals"]


def test_check_fails_until_the_alarms_have_a_subscriber_and_warns_until_that_has_confirmed(deploy, readers):
    sandbox = deploy(AlarmEmail="")
    result, found = checks(readers)
    assert result.err == "Failed: alarms.\n"
    assert "the old plan stays" in found["removals"]["detail"]
    with mock.patch.object(Stack, "alarm_subscriptions", return_value=["PendingConfirmation"]):
        result, found = checks(readers)
    assert result.code == 0
    assert found["alarms"]["warning"]
    outputs = sandbox.stack.outputs
    sandbox.aws.session().client("sns").subscribe(
        TopicArn=outputs["AlarmTopicArn"], Protocol="sqs", Endpoint=outputs["QueueArn"]
    )
    assert not checks(readers)[1]["alarms"]["warning"]


def test_no_command_acts_on_a_parameter_that_cloudformation_shows_with_question_marks(deploy, readers):
    values = {
        "AllowedGroups": "Geschäftskunden",
        "AllowedEmailDomains": "bücher.de",
        "DefaultInvitedBy": "jörg@example.com",
    }
    sandbox = deploy(**values)
    sandbox.document360.add_group("Geschäftskunden")
    call = BaseClient._make_api_call

    def in_ascii(client, operation, parameters):
        answer = call(client, operation, parameters)
        for each in answer["Stacks"][0]["Parameters"] if operation == "DescribeStacks" else ():
            each["ParameterValue"] = each["ParameterValue"].encode("ascii", "replace").decode()
        return answer

    with mock.patch.object(BaseClient, "_make_api_call", in_ascii):
        preview = readers(
            "send", "--email", "ada@bücher.de", "--group", "Geschäftskunden", "--preview", "--json"
        )
        assert preview.json["new"] == 1
        assert [name for name in values if f'shows {name} with a "?"' not in preview.err] == []
        assert readers("check").code == 0
        assert readers("pause").code == 0


def test_check_names_a_parameter_that_no_pattern_can_refuse(aws, readers, monkeypatch):
    with pytest.raises(BadParameters):
        aws.deploy("bad-domain", {"AllowedEmailDomains": "corp.local"})
    for name, value in (aws.variables | {"READERS_STACK": "bad-domain"}).items():
        monkeypatch.setenv(name, value)
    result, found = checks(readers)
    assert (result.code, found["parameters"]["detail"].startswith('AllowedEmailDomains="corp.local"')) == (
        1,
        True,
    )
    assert "AllowedEmailDomains" in readers("status").err
    aws.session().client("cloudformation").delete_stack(StackName="bad-domain")


HANDBOOK = "Handbook (44444444-4444-4444-8444-444444444444)"


def answer_for_workspaces(sandbox, *replies):
    """The stand-in gives these replies first, and then its own."""
    faults = map(Fault, replies)
    sandbox.document360.inject = lambda _, target, *__: (
        next(faults, None) if "ProjectVersions" in target else None
    )


def test_token_and_check_name_the_projects_workspaces(deploy, readers):
    deploy()
    stored = readers("token", stdin=TOKEN)
    assert HANDBOOK in stored.out
    assert stored.err == ""
    assert readers("token", "--json", stdin=TOKEN).json["workspaces"] == [
        {"id": "44444444-4444-4444-8444-444444444444", "name": "Handbook"}
    ]
    assert HANDBOOK in readers("check").out


def test_a_token_of_another_project_is_stored_only_by_force(deploy, readers, aws_calls):
    staging = {"success": True, "data": [{"id": "staging-1", "version_code_name": "Handbook"}]}
    answer_for_workspaces(deploy(), Reply(200, staging))
    aws_calls.clear()
    refused = readers("token", stdin=TOKEN)
    assert refused.code == 1
    assert "Handbook (staging-1)" in refused.err
    assert HANDBOOK in refused.err
    assert "PutSecretValue" not in aws_calls
    assert readers("token", "--force", stdin=TOKEN).code == 0
    assert "PutSecretValue" in aws_calls


@pytest.mark.parametrize("reply", [Reply(403), Reply(500), Reply(200, {"success": True, "data": "?"})])
def test_workspaces_that_cannot_be_read_fail_neither_token_nor_check(deploy, readers, reply):
    answer_for_workspaces(deploy(), reply, reply, reply)
    assert readers("token", stdin=TOKEN).code == 0
    checked = readers("check")
    assert checked.code == 0
    assert "warn  project" in checked.out


def test_a_token_that_document360_refuses_is_stored_only_by_force(deploy, readers):
    sandbox = deploy()

    def stored():
        return sandbox.stack.secrets.get_secret_value(SecretId=sandbox.stack.settings.api_token_secret_id)[
            "SecretString"
        ]

    assert (readers("token", stdin="wrong").code, stored()) == (1, TOKEN)
    assert (readers("token", "--force", stdin="wrong").code, stored()) == (0, "wrong")
    refused = readers("token", stdin="also-wrong")
    assert "refuses this token" in refused.err
    assert (refused.code, stored()) == (1, "wrong")
    sandbox.document360.inject = lambda *_: Fault(Reply(503))
    assert ("Left out" in readers("token", stdin=TOKEN).err, stored()) == (True, TOKEN)


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("KMSAccessDeniedException", "Lambda was unable to decrypt the environment variables"),
        ("AccessDeniedException", "The role defined for the function cannot be assumed by Lambda."),
        ("ServiceException", "Something else went wrong"),
    ],
)
def test_a_function_that_lambda_cannot_start_fails_its_check_and_no_other(
    deploy, readers, aws_calls, code, words
):
    def refuse(name, _):
        if name == "Invoke":
            raise ClientError({"Error": {"Code": code, "Message": words}}, name)

    deploy()
    aws_calls.deny = refuse
    result = readers("check", "--json")
    [failed] = [each for each in result.json if not each["ok"]]
    assert (result.code, failed["name"], words in failed["detail"]) == (1, "function", True)
    assert result.json[-1]["name"] == "inviter"


def test_check_names_a_pause_and_invites_nobody_during_it(deploy, readers):
    sandbox = deploy()
    readers("pause")
    result = readers("check", "--invite", "ada@example.com", "--yes")
    assert "warn  pause        Paused since" in result.out
    assert result.code == 1
    assert sandbox.stack.depth().total == 0


def test_check_fails_once_another_policy_has_shut_a_source_out(deploy, aws, readers):
    topic = aws.session().client("sns").create_topic(Name="orders")["TopicArn"]
    rule = "arn:aws:events:us-east-1:000000000000:rule/orders"
    stack = deploy(SourceTopicArn=topic, SourceRuleArns=rule, SenderAccountIds="222222222222").stack
    assert [each["ok"] for each in readers("check", "--json").json if each["name"] == "senders"] == [True] * 3

    _, policy = stack.policy_of(stack.settings.queue_url)
    policy["Statement"] = [each for each in policy["Statement"] if each["Sid"] != "SourceRules"]
    stack.sqs.set_queue_attributes(
        QueueUrl=stack.settings.queue_url, Attributes={"Policy": json.dumps(policy)}
    )
    result = readers("check")
    assert result.code == 1
    assert f"The policy of Queue no longer admits {rule}," in result.out
