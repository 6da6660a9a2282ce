"""`readers dlq`: no letter is lost, and none is hidden without a word."""

import json
import time

import pytest

from reader_onboarding.aws.queues import FIRST_SENT_AT
from reader_onboarding.operations import dead_letter_queue


def add_letters(stack, bodies, reason="rejected"):
    for number, body in enumerate(bodies):
        failure = {
            "reason": reason,
            "detail": f"{number}@example.com is not welcome",
            "message_id": f"{reason}-{number}",
            "failed_at": f"2026-01-01T00:00:{number:02}+00:00",
        }
        stack.sqs.send_message(
            QueueUrl=stack.settings.dead_letter_queue_url,
            MessageBody=body if isinstance(body, str) else json.dumps(body),
            MessageAttributes={"failure": {"DataType": "String", "StringValue": json.dumps(failure)}},
        )


def people(count):
    return [{"email": f"{number}@example.com"} for number in range(count)]


@pytest.fixture(autouse=True)
def short_polls(monkeypatch):
    monkeypatch.setattr(dead_letter_queue, "FEWEST_EMPTY_POLLS", 1)


def test_a_corrected_file_replaces_just_its_own_letters(deploy, readers, tmp_path):
    sandbox = deploy()
    add_letters(
        sandbox.stack, [{"email": "ada@example.com", "gruops": ["Staff"]}, "{", "[1]"], "invalid_message"
    )
    ada, unreadable, _ = readers("dlq", "list", "--json").json
    add_letters(sandbox.stack, people(1))
    path = tmp_path / "fixes.json"

    path.write_text(json.dumps([ada, unreadable], indent=2))
    refused = readers("dlq", "replay", "--from", path, "--yes")
    assert (refused.code, 'the nearest is "groups"' in refused.err, sandbox.stack.depth(dead=True).ready) == (
        1,
        True,
        4,
    )

    path.write_text(
        json.dumps([ada, unreadable | {"message": {"email": "bob@example.com"}}]).replace("gruops", "groups")
    )
    assert readers("dlq", "replay", "--from", path, "--yes").out == "Replayed 2 dead letters.\n"
    sandbox.drain()
    assert sorted(sandbox.document360.invitations) == ["ada@example.com", "bob@example.com"]
    again = readers("dlq", "replay", "--from", path, "--yes")
    assert (again.code, "gone or hidden" in again.err, sandbox.stack.depth(dead=True).total) == (1, True, 2)


def test_a_list_starts_with_totals_and_many_letters_go_in_batches(deploy, readers, aws_calls):
    sandbox = deploy()
    add_letters(sandbox.stack, people(25))
    add_letters(sandbox.stack, ["<html>" + "x" * 100], "invalid_message")
    listed = readers("dlq", "list", "--limit", "2")
    assert listed.out.splitlines()[:3] == [
        "26 dead letters:",
        "     25  rejected",
        "         25  [email] is not welcome",
    ]
    assert (listed.out.count("2026-01-01T00:00:00"), "<html>xxx" in listed.out, "24 more" in listed.err) == (
        2,
        True,
        True,
    )

    asked = readers("dlq", "discard", "--reason", "invalid_message", stdin="y\n").err
    assert asked.index("<html>") < asked.index("Delete 1 dead letter")
    aws_calls.clear()
    assert readers("dlq", "replay", "--yes", "--json").json["replayed"] == 25
    assert (aws_calls.count("SendMessageBatch"), aws_calls.count("DeleteMessageBatch")) == (3, 3)


def test_an_empty_poll_does_not_end_a_listing_and_hidden_letters_are_counted(deploy, readers, monkeypatch):
    stack = deploy().stack
    add_letters(stack, people(3))
    receive, polls = stack.sqs.receive_message, iter([{}] * 4)
    monkeypatch.setattr(
        stack.sqs,
        "receive_message",
        lambda **options: (next(polls, None) == {} and {"Messages": []}) or receive(**options),
    )
    with stack.dead_letters.held() as letters:
        assert (len(letters), stack.dead_letters.hidden) == (3, 0)
        colleague = readers("dlq", "list")
    assert colleague.out == "No dead letters can be read now.\n"
    assert "3 more dead letters, hidden" in colleague.err


def test_letters_stay_hidden_while_a_command_lives_and_return_soon_after_it_dies(deploy, monkeypatch):
    assert dead_letter_queue.HOLD_SECONDS < 60
    monkeypatch.setattr(dead_letter_queue, "HOLD_SECONDS", 2)
    monkeypatch.setattr(dead_letter_queue, "RENEW_AFTER", 0.3)
    stack = deploy().stack
    add_letters(stack, people(3))
    with stack.dead_letters.held():
        time.sleep(2)
        assert stack.depth(dead=True).ready == 0
        # As when the process is killed: nothing more reaches SQS.
        monkeypatch.setattr(stack.sqs, "change_message_visibility_batch", lambda **_: None)
    time.sleep(2.5)
    assert stack.depth(dead=True).ready == 3


def test_ctrl_c_puts_the_letters_back_at_once(deploy, readers, aws_calls):
    stack = deploy().stack
    add_letters(stack, people(15))

    def interrupt(name, _):
        if name == "ReceiveMessage" and aws_calls.count(name) == 2:
            raise KeyboardInterrupt

    aws_calls.deny = interrupt
    assert readers("dlq", "list", "--json").json == {"error": "Interrupted.", "exit_code": 130}
    assert stack.depth(dead=True).ready == 15


def test_a_letter_whose_replay_sqs_refuses_is_kept(deploy, monkeypatch):
    stack = deploy().stack
    add_letters(stack, people(2))
    answer = {"Successful": [{"Id": "0"}], "Failed": [{"Id": "1", "SenderFault": True, "Code": "No"}]}
    monkeypatch.setattr(stack.sqs, "send_message_batch", lambda **_: answer)
    with stack.dead_letters.held() as letters, pytest.raises(dead_letter_queue.NotDone):
        stack.dead_letters.send_back([(each, each.body) for each in letters])
    assert ([each.deleted for each in letters], stack.depth(dead=True).total) == ([True, False], 1)


def test_a_letter_that_sqs_moved_keeps_its_queue_and_its_first_time():
    attributes = {
        "SentTimestamp": "1700000000500",
        "DeadLetterQueueSourceArn": "arn:aws:sqs:eu-west-1:0:bulk",
    }
    theirs = {f"a{number}": {"DataType": "String", "StringValue": "x"} for number in range(10)}
    letter = dead_letter_queue.DeadLetter(
        {"MessageId": "1", "Body": "{}", "Attributes": attributes, "MessageAttributes": theirs}
    )
    assert (
        letter.came_from("https://sqs.invalid/0/bulk"),
        letter.came_from("https://sqs.invalid/0/other"),
    ) == (True, False)
    sent = letter.replay_entry("{}")["MessageAttributes"]
    assert (sent[FIRST_SENT_AT]["StringValue"], len(sent)) == ("1700000000.5", 10)


def test_a_removal_stands_out_in_the_list_and_before_a_replay(deploy, readers):
    sandbox = deploy()
    add_letters(sandbox.stack, [*people(2), {"action": "remove", "email": "ada@example.com"}])
    listed = readers("dlq", "list").out
    assert "By action: 2 create from Queue, 1 remove from Queue." in listed
    assert "ada@example.com  (remove from Queue)" in listed
    assert "This may delete 1 account." in readers("dlq", "replay", stdin="n\n").err
