"""Every file in events/, through the Lambda entry point, against the sandbox."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from reader_onboarding import handler
from reader_onboarding.sandbox.invoke import Context, read_event

EVENTS = sorted((Path(__file__).parents[2] / "events").iterdir())
OUTCOMES = {
    "remove": ["wait"],
    "remove-groups": ["updated"],
    "set": ["updated"],
    "invalid": ["invalid_message"],
    "mixed-batch": ["created", "created", "duplicate", "already_exists", "conflict", "invalid_message"],
}


def test_every_sample_event_has_its_outcome(deploy, monkeypatch, log):
    sandbox = deploy(RemovalsPerDay="5")
    for name, value in sandbox.stack.environment.items():
        monkeypatch.setenv(name, value)
    dynamodb, table = sandbox.aws.session().client("dynamodb"), sandbox.stack.settings.ledger_table
    existing = dict(sandbox.document360.readers)
    created, levels = {}, set()
    for path in EVENTS:
        # Each file is written for a new sandbox.
        handler._consumer.cache_clear()
        sandbox.document360.readers = dict(existing)
        for item in dynamodb.scan(TableName=table)["Items"]:
            dynamodb.delete_item(TableName=table, Key={"pk": item["pk"]})
        logged = len(log())

        sandbox.document360._deleted.clear()
        sandbox.document360._stale.clear()
        response = handler.lambda_handler(read_event(path), Context())

        outcomes = [line["outcome"] for line in log()[logged:] if "outcome" in line]
        assert len(response["batchItemFailures"]) == outcomes.count("wait")
        assert outcomes == OUTCOMES.get(path.stem, ["created"]), path.name
        if path.stem.startswith("envelope"):
            created[json.dumps(sandbox.document360.calls[-1].body)] = log()[-1]["correlation_id"]
        if path.stem.startswith("scope"):
            levels.add(sandbox.document360.calls[-1].body["access_scope"]["access_level"])
    assert list(created.values()) == ["order-1042"]
    assert levels == set(range(1, 9))
    assert sandbox.stack.depth(dead=True).total == 3
    assert handler.lambda_handler({"Records": []}, Context()) == {"batchItemFailures": []}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_event_file_may_be_saved_by_windows(tmp_path, encoding):
    (tmp_path / "event.json").write_text(EVENTS[0].read_text(), encoding=encoding)
    assert read_event(tmp_path / "event.json") == read_event(EVENTS[0])


def test_a_plain_message_file_becomes_an_event(tmp_path):
    (tmp_path / "ada.json").write_text('{"email": "ada@example.com"}')
    [record] = read_event(tmp_path / "ada.json")["Records"]
    assert (record["body"], record["attributes"]["ApproximateReceiveCount"]) == (
        '{"email": "ada@example.com"}',
        "1",
    )


def test_an_invoked_message_runs_to_its_end_on_a_stack_with_the_given_parameters(tmp_path):
    removal = {"action": "remove", "email": "edsger@example.com"}
    bodies = [{"email": "ada@example.com", "groups": ["Prro"]}, removal, {"email": "ada@example.org"}]
    records = [
        {"messageId": str(number), "receiptHandle": "none", "body": json.dumps(each)}
        for number, each in enumerate(bodies)
    ]
    (event := tmp_path / "event.json").write_text(json.dumps({"Records": records}))
    command = [sys.executable, "-m", "reader_onboarding.sandbox.invoke", event]
    command += ["--parameter", "AllowedEmailDomains=example.com"]
    output = subprocess.check_output(command, stderr=subprocess.STDOUT, text=True)
    for outcome in ("wait", "unknown_reference", "removed", "not_allowed"):
        assert f'"outcome":"{outcome}"' in output
    assert "ERROR" not in output
