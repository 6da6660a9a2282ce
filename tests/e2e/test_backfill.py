"""A backfill as an operator runs it, against a deployed stack."""

import csv
import io
import json

import pytest

from reader_onboarding.operations import preview
from reader_onboarding.sandbox.local_aws import wait_until
from reader_onboarding.sandbox.sandbox import EXISTING_READER, GROUPS


@pytest.fixture
def file(tmp_path):
    def file(text, name="people.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return file


def test_preview_send_overtake_pause_cancel_resume_and_report(deploy, readers, file):
    sandbox = deploy(RequestsPerMinute="240")
    api = sandbox.document360
    people = file("email,groups\n" + "".join(f"row{number}@example.com,Staff\n" for number in range(150)))
    assert (readers("send", people, "--preview", "--json").json["new"], api.invitations) == (150, [])

    assert readers("send", people, "--yes").code == 0
    wait_until(lambda: api.invitations, "the backfill to start")
    assert readers("send", "--email", "ada@example.com", "--yes").code == 0
    wait_until(lambda: "ada@example.com" in api.invitations, "the sign-up")
    assert readers("status", "--json").json["queues"]["BulkQueue"]["backlog"] > 50

    assert "14 days" in readers("pause").err
    invited = len(api.invitations)
    assert "Paused since" in readers("status").out
    sandbox.send('{"email": "bob@example.com"}')
    assert readers("cancel", stdin="n\n").code == 1
    assert "backfill messages waiting" in readers("cancel", stdin="y\n").err
    wait_until(lambda: not sandbox.stack.depth(bulk=True).total, "the backfill to be dropped")
    assert (len(api.invitations) <= invited + 4, "bob@example.com" in api.invitations) == (True, False)

    assert readers("send", file("email\neve@example.com\n", "next.csv"), "--yes").code == 0
    assert readers("resume").out.startswith("Resumed")
    sandbox.drain()
    assert {"bob@example.com", "eve@example.com"} <= set(api.invitations)
    created = sum(each.startswith("row") for each in api.invitations)
    assert readers("report", people, "--json").json["totals"] == {
        "created": created,
        "cancelled": 150 - created,
    }
    assert readers("status", "--json").json["dead_letters"] == 0


def test_a_preview_foresees_what_the_report_then_shows(deploy, readers, file, monkeypatch):
    sandbox = deploy(OnExisting="add_groups")
    sandbox.document360.add_reader("old@example.com")
    sandbox.document360.add_reader("scoped@example.com", access_scope={"access_level": 5})
    monkeypatch.setattr(preview, "READERS_A_GROUP", 1)
    people = file(
        "email,groups,invited by\n"
        "=new@example.com,Customers,\n"
        "=NEW@example.com,Staff,\n"
        f"{EXISTING_READER},Customers,\n"
        "old@example.com,Partners,\n"
        "scoped@example.com,partners,\n"
        "typo@example.com,Partnres,\n"
        "stranger@example.com,,nobody@example.com\n"
        "@SUM(1),,\n"
    )
    foreseen = readers("send", people, "--preview", "--json")
    counts = {
        "new": 1,
        "already_exists": 1,
        "to_update": 1,
        "conflict": 1,
        "unknown_reference": 2,
        "invalid": 1,
    }
    assert (foreseen.code, foreseen.json.items() >= counts.items()) == (1, True)
    assert [(each["name"], each["lines"]) for each in foreseen.json["unknown_names"]] == [
        ("Partnres", [7]),
        ("nobody@example.com", [8]),
    ]
    assert foreseen.json["overfull_groups"] == {"Customers": 2}
    assert "lacks the groups partners" in foreseen.err
    assert {call.method for call in sandbox.document360.calls} == {"GET"}

    asked = readers("send", people, "--skip-invalid", stdin="n\n").err
    assert asked.index('no reader group is called "Partnres"') < asked.index("[y/N]")
    sent = readers("send", people, "--skip-invalid", "--yes")
    assert (sent.code, "1 message will end in the dead-letter queue" in sent.err) == (4, True)
    sandbox.drain()
    rows = list(csv.DictReader(io.StringIO(readers("report", people, "--csv").out)))
    assert [row["outcome"] for row in rows] == [
        "created",
        "created",
        "already_exists",
        "updated",
        "conflict",
        "unknown_reference",
        "unknown_reference",
        "not_sent",
    ]
    assert (rows[0]["email"], rows[4]["reason"], bool(rows[4]["at"])) == (
        "'=new@example.com",
        "conflict",
        True,
    )
    totals = "Totals: 2 unknown_reference, 1 created, 1 already_exists, 1 updated, 1 conflict, 1 not_sent"
    assert totals in readers("report", people).out
    assert readers("report", file("email\nnobody@example.com\n"), "--json").json["totals"] == {"no_record": 1}


def test_a_replay_returns_each_letter_to_its_own_queue(deploy, readers):
    sandbox = deploy()
    stack = sandbox.stack
    sandbox.send("live")
    stack.sqs.send_message(QueueUrl=stack.queue_url(bulk=True), MessageBody="bulk")

    def letters():
        sandbox.drain()
        with stack.dead_letters.held() as held:
            return {
                each.body: json.loads(each.received["MessageAttributes"]["failure"]["StringValue"])
                for each in held
            }

    before = letters()
    assert readers("dlq", "replay", "--yes").code == 0
    for body, failure in letters().items():
        assert (failure["queue"], failure["sent_at"]) == (body, before.pop(body)["sent_at"])
    assert not before


def test_names_are_listed_with_their_ids(deploy, readers):
    deploy()
    assert {each["title"]: each["id"] for each in readers("list", "groups", "--json").json} == GROUPS
    assert "Handbook   44444444-4444-4444-8444-444444444444   en de" in readers("list", "workspaces").out
    invoices = readers("list", "categories", "--json").json[1]
    assert (invoices["name"], invoices["category_id"][:4]) == ("Handbook / Billing / Invoices", "6666")


def test_status_tells_of_a_disabled_trigger(deploy, readers):
    sandbox = deploy()
    function = sandbox.aws.session().client("lambda")
    for each in function.list_event_source_mappings(FunctionName=sandbox.stack.outputs["FunctionName"])[
        "EventSourceMappings"
    ]:
        if each["EventSourceArn"] == sandbox.stack.outputs["BulkQueueArn"]:
            function.update_event_source_mapping(UUID=each["UUID"], Enabled=False)
    assert "Stopped for BulkQueue: the function's SQS trigger is disabled" in readers("status").out
    assert readers("status", "--json").json["queues"]["Queue"]["trigger"] == "Enabled"


def test_ctrl_c_says_what_was_queued_and_how_to_cancel(deploy, readers, file, aws_calls):
    deploy()

    def interrupt(name, _):
        if name == "SendMessageBatch" and aws_calls.count(name) == 2:
            raise KeyboardInterrupt

    aws_calls.deny = interrupt
    result = readers("send", file("email\n" + "".join(f"r{n}@example.com\n" for n in range(25))), "--yes")
    assert result.code == 130
    assert all(
        words in result.err for words in ("10 of 25", "will be invited", "`readers cancel --stack test-")
    )


def test_a_file_needs_only_the_bulk_queue_and_never_goes_on_the_live_one(deploy, readers, file, aws_calls):
    sandbox = deploy()
    people = file("email,groups\nada@example.com,Staff\n")
    aws_calls.deny = lambda name, _: name == "SendMessageBatch"
    assert readers("send", people, "--yes", "--json").json["sent"] == 0
    assert aws_calls.count("SendMessageBatch") == 1

    optional = ("ListEventSourceMappings", "BatchGetItem", "DescribeSecret", "GetSecretValue")
    aws_calls.deny = lambda name, _: name in optional
    assert readers("send", people, "--yes").code == 0
    sandbox.drain()
    assert readers("status").code == 0
    report = readers("report", people)
    assert "created" in report.out
    assert "dynamodb:BatchGetItem" in report.err
    assert readers("send", people, "--preview").code == 3
