"""`readers`, against a deployed stack."""

import json

import openpyxl
import pytest
from botocore.exceptions import EndpointConnectionError

from reader_onboarding.cli import send
from reader_onboarding.cli.shared import delivery
from reader_onboarding.sandbox.document360 import TEAM_MEMBER_ID, TOKEN, Reply
from reader_onboarding.sandbox.local_aws import wait_until

TWELVE = "email\n" + "".join(f"reader{number}@example.com\n" for number in range(12))


def test_a_spreadsheet_row_is_dead_lettered_mended_and_replayed(deploy, readers, tmp_path):
    sandbox = deploy()
    book = openpyxl.Workbook()
    for row in (["E-mail Address", "Groups"], ["ada@example.com", "Staff"], ["bob@example.com", "Resellers"]):
        book.active.append(row)
    book.save(path := tmp_path / "people.xlsx")

    sent = readers("send", path, stdin="y\n")
    assert sent.code == 4
    assert "Send 2 readers" in sent.err
    assert "under 2 minutes" in sent.err
    sandbox.drain()
    assert readers("status", "--json").json["dead_letters"] == 1
    assert 'no reader group is called "Resellers"' in readers("dlq", "list").out
    [letter] = readers("dlq", "list", "--json").json
    assert letter["message"] == {"email_id": "bob@example.com", "associated_reader_groups": ["Resellers"]}
    assert "bob@example.com: unknown_reference" in readers("status", "bob@example.com").out

    sandbox.document360.add_group("Resellers")
    assert (
        readers("dlq", "replay", "--reason", "unknown_reference", "--yes").out == "Replayed 1 dead letter.\n"
    )
    sandbox.drain()
    bob = readers("status", "Bob@example.com", "--json").json
    assert (bob["state"], bob["dead_letters"]) == ("created", [])
    assert bob["history"][0]["reader_id"] == sandbox.document360.accounts("bob@example.com")[0]["reader_id"]

    assert readers("send", path, "--yes", "--json").json["sent"] == 2
    sandbox.drain()
    assert sorted(sandbox.document360.invitations) == ["ada@example.com", "bob@example.com"]
    assert readers("status", "nobody@example.com").code == 1


def test_nothing_is_sent_unless_all_is_valid_and_confirmed(deploy, readers, tmp_path, monkeypatch):
    sandbox = deploy(AllowedEmailDomains="example.com")
    (path := tmp_path / "people.csv").write_text(TWELVE + "eve@example.org\n")
    refused = readers("send", path, "--yes", "--json")
    assert (refused.code, refused.json["sent"], refused.json["problems"][0]["line"]) == (1, 0, 14)
    assert readers("send", path, "--skip-invalid", stdin="n\n").code == 1
    assert "--yes" in readers("send", path, "--skip-invalid").err
    monkeypatch.setattr(delivery, "LONGEST_BACKFILL", 0)
    assert "SQS could drop" in readers("send", path, "--skip-invalid", "--yes").err
    assert (sandbox.stack.depth().total, sandbox.document360.calls) == (0, [])


@pytest.mark.parametrize(
    ("trouble", "code", "sent", "lines"),
    [("once", 0, 12, []), ("always", 4, 10, [2, 12]), ("down", 4, 10, [12])],
)
def test_entries_that_fail_inside_a_batch_are_retried_or_reported(
    deploy, readers, monkeypatch, trouble, code, sent, lines
):
    stack, delivered, tries = deploy().stack, [], []

    def send_message_batch(QueueUrl, Entries):
        tries.append(Entries)
        if trouble == "down" and len(tries) > 1:
            raise EndpointConnectionError(endpoint_url=QueueUrl)
        failing = Entries[:1] if trouble == "always" or (trouble == "once" and len(tries) == 1) else []
        delivered.extend(entry["MessageBody"] for entry in Entries if entry not in failing)
        return {
            "Successful": [{"Id": entry["Id"]} for entry in Entries if entry not in failing],
            "Failed": [
                {"Id": entry["Id"], "SenderFault": False, "Code": "InternalError"} for entry in failing
            ],
        }

    monkeypatch.setattr(stack.sqs, "send_message_batch", send_message_batch)
    monkeypatch.setattr(send, "find_stack", lambda *_: stack)
    result = readers("send", "-", "--yes", "--json", stdin=TWELVE)
    assert (result.code, result.json["sent"], len(set(delivered))) == (code, sent, sent)
    assert [each["line"] for each in result.json["not_sent"]] == lines


def test_dead_letters_can_be_listed_corrected_sent_and_discarded(deploy, readers):
    sandbox = deploy()
    typo = sandbox.send(
        json.dumps({"Type": "Notification", "Message": '{"email": "ada@example.com", "gruops": []}'})
    )
    dead_url = sandbox.stack.settings.dead_letter_queue_url
    for number in range(12):
        sandbox.stack.sqs.send_message(QueueUrl=dead_url, MessageBody=f"[red]\x9b2J {number}")
    sandbox.drain()

    listed = readers("dlq", "list").out
    assert (listed.count("+00:00  No reason is attached"), "\x9b" in listed) == (12, False)
    assert sandbox.stack.depth(dead=True).ready == 13

    corrected = readers("dlq", "list", "--id", typo, "--json").out.replace("gruops", "groups")
    assert readers("send", "-", "--yes", stdin=corrected).code == 0
    sandbox.drain()
    assert sandbox.document360.invitations == ["ada@example.com"]

    assert readers("dlq", "discard", stdin="no\n").code == 1
    assert readers("dlq", "discard", "--id", "unknown", "--yes").code == 1
    assert readers("dlq", "discard", "--reason", "invalid", "--yes").code == 2
    assert readers("dlq", "discard", "--reason", "none", "--yes", "--json").json["discarded"] == 12
    assert [each["message_id"] for each in readers("dlq", "list", "--json").json] == [typo]


def test_a_replay_that_cannot_send_deletes_nothing(deploy, readers):
    stack = deploy().stack
    stack.sqs.send_message(QueueUrl=stack.settings.dead_letter_queue_url, MessageBody="{")
    stack.sqs.delete_queue(QueueUrl=stack.settings.queue_url)
    assert readers("dlq", "replay", "--yes").code == 3
    assert stack.depth(dead=True).ready == 1


def test_a_refused_token_shows_in_status_and_check_until_it_is_replaced(deploy, readers):
    sandbox = deploy()
    assert readers("token", "--force", stdin="revoked\n").code == 0
    sandbox.send('{"email": "ada@example.com"}')
    wait_until(lambda: sandbox.stack.ledger.read("ada@example.com").latest, "the message to be put off")

    status = readers("status", "--json").json
    assert (status["backlog"], status["paused"], status["pause_cause"]) == (1, True, "token_refused")
    assert "as GET calls fail" in readers("status").out
    assert "readers token" in readers("status", "ada@example.com").out
    assert "FAIL  token" in readers("check").out

    assert readers("token", stdin=" ").code == 1
    stored = readers("token", stdin=f" {TOKEN}\r\n")
    assert TOKEN not in stored.out + stored.err
    assert readers("check").code == 0
    assert "A new token was stored since" in readers("status").out
    assert {call.method for call in sandbox.document360.calls} == {"GET"}


def test_check_names_what_is_wrong(deploy, readers):
    sandbox = deploy(DefaultInvitedBy=TEAM_MEMBER_ID)
    api = sandbox.document360

    def failed():
        result = readers("check", "--json")
        names = [check["name"] for check in result.json if not check["ok"]]
        assert result.code == bool(names)
        return names

    assert failed() == []
    api.fail_next("GET", Reply(404))
    assert failed() == ["base URL"]
    api.fail_next("GET", Reply(200, {"items": []}))
    assert failed() == ["reader list"]
    api.team.clear()
    assert failed() == ["inviter"]
    assert not readers("status", "--json").json["paused"]


def test_trouble_with_aws_is_one_line(deploy, readers):
    assert readers("status").err == "No AWS Region is set. Pass --region.\n"
    deploy()
    for arguments in (["--stack", "absent"], ["--profile", "absent"]):
        result = readers("status", *arguments)
        assert (result.code, result.err.count("\n"), "absent" in result.err) == (3, 1, True)
