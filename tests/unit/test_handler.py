"""What each outcome does to its message: dead letters, events and logs."""

import base64
import json

import jsonschema
import pytest

from reader_onboarding.messages.schemas import schema_files
from reader_onboarding.sandbox.document360 import TOKEN, Reply, refusal
from tests.simulation.fakes import AwsError
from tests.simulation.world import HOUR

ADA = {"email": "ada@example.com"}
MIB = 1024 * 1024


def text_attribute(value):
    return {"dataType": "String", "stringValue": value, "stringListValues": [], "binaryListValues": []}


def test_a_bad_message_is_dead_lettered_unchanged_and_fails_no_neighbour(world):
    body = '\ufeff {"email": "ada",\r\n "é": 1}'
    sent = [world.send(each) for each in (ADA, body, {"email": "bob@example.com"})]
    world.drain()
    assert [world.outcome(each) for each in sent] == ["created", "invalid_message", "created"]
    assert [letter.body for letter in world.dead] == [body]
    assert world.dead[0].failure.keys() == {"reason", "detail", "message_id", "failed_at", "queue", "sent_at"}
    assert world.dead[0].failure["message_id"] == sent[1]
    assert world.waits == []


def test_failure_takes_the_place_of_the_tenth_attribute_and_binary_ones_survive(world, log):
    attributes = {"blob": {"dataType": "Binary.gz", "binaryValue": base64.b64encode(b"\0\xff").decode()}}
    world.deliver("{", attributes | {f"a{n}": text_attribute("x") for n in range(9)})
    kept = world.dead[0].attributes
    assert list(kept) == ["failure", "blob", *(f"a{n}" for n in range(8))]
    assert kept["blob"] == {"DataType": "Binary.gz", "BinaryValue": b"\0\xff"}
    assert log()[0]["attributes"] == ["a8"]


def test_an_old_failure_attribute_is_replaced(world):
    world.deliver("{", {"failure": text_attribute("old")})
    assert world.dead[0].failure["reason"] == "invalid_message"


@pytest.mark.parametrize(("room", "attributes"), [(0, []), (135, ["failure"]), (500, ["failure", "origin"])])
def test_a_body_of_a_mebibyte_comes_before_its_attributes(world, room, attributes):
    body = "é" * 1000 + "x" * (MIB - 2000 - room)
    world.deliver(body, {"origin": text_attribute("shop" * 10)})
    assert world.dead[0].body == body
    assert list(world.dead[0].attributes) == attributes


def test_characters_that_sqs_refuses_do_not_block_the_dead_letter(world):
    world.deliver(json.dumps(ADA | {"\x00\uffff\ud800": 1}))
    world.deliver('{"first_name": "\x00\ud800"}', {"note": text_attribute("\x01")})
    assert "\x00\uffff" in world.dead[0].failure["detail"]
    assert world.dead[1].body == '{"first_name": "\\u0000\\ud800"}'


@pytest.mark.parametrize(
    ("operation", "body", "outcome"),
    [
        ("SendMessage", "{", "invalid_message"),
        ("PutItem", ADA, "created"),
        ("GetSecretValue", ADA, "created"),
        ("PutEvents", ADA, "created"),
    ],
)
def test_a_message_stays_on_the_queue_while_aws_fails(world, operation, body, outcome):
    world.aws_fails = lambda name: name in (operation, "ChangeMessageVisibility")
    message_id = world.send(body)
    world.run_for(HOUR)
    assert (list(world.queue), world.dead) == ([message_id], [])
    world.aws_fails = lambda name: False
    world.drain()
    assert world.outcome(message_id) == outcome
    assert len(world.calls("POST")) + len(world.dead) == 1


def test_an_event_gives_back_the_producers_data_and_fits_its_schema(world):
    own = {"correlation_id": "order-1", "metadata": {"Plan": [1, None, " é "]}}
    world.deliver(ADA | own)
    world.deliver({"email": "bob@example.com", "gruops": [], "\ud800": 1} | own)
    created, invalid = world.events
    assert created.items() >= (own | {"email": "ada@example.com", "reason": None}).items()
    assert created["reader_id"] in world.document360.readers
    assert invalid.items() >= (own | {"email": "bob@example.com", "reason": "invalid_message"}).items()
    for event in world.events:
        jsonschema.validate(event, json.loads(schema_files()["event.schema.json"]))


def test_a_refused_or_repeated_event_is_published_again_with_the_same_id(world):
    world.odds.event_refused = 1
    message_id = world.send(ADA)
    world.run_for(HOUR)
    assert world.events == []
    world.odds.event_refused = 0
    world.drain()
    world.redeliver(message_id)
    world.drain()
    first, second = world.events
    assert first == second
    assert first["outcome"] == "created"
    assert len(world.calls()) == 2


def test_without_a_bus_nothing_is_published(new_world):
    world = new_world(event_bus_name="")
    world.deliver(ADA)
    assert world.document360.invitations
    assert "PutEvents" not in world.aws_calls


def test_an_outcome_event_routed_back_to_the_queue_does_not_loop(world):
    world.deliver({"detail-type": "Reader Onboarding Failed", "source": "reader-onboarding", "detail": {}})
    assert (len(world.dead), world.events) == (1, [])


def test_each_outcome_is_one_log_line_with_its_correlation_id(world, log):
    world.deliver(ADA | {"correlation_id": "one"})
    world.deliver({"email": "x", "correlation_id": "two"})
    third = world.send(ADA)
    world.drain()
    assert [(line["correlation_id"], line["outcome"]) for line in log()] == [
        ("one", "created"),
        ("two", "invalid_message"),
        (third, "duplicate"),
    ]


def test_logs_and_the_ledger_hold_no_email_name_or_token(world, log):
    def fails_once(name, seen=set()):  # noqa: B006
        if name == "PutEvents" and not seen:
            seen.add(name)
            raise AwsError("about zelda@example.com")

    person = {"email": "zelda@example.com", "first_name": "Zelda", "correlation_id": "for zelda@example.com"}
    world.aws_fails = fails_once
    for reply in (refusal("zelda@example.com is refused"), Reply(500, b"Zelda"), Reply(401)):
        world.document360.fail_next("POST", reply)
    for extra in (
        {},
        {"zelda@example.com": 1},
        {"last_name": ["Zelda"]},
        {"invited_by": "zelda@example.org"},
    ):
        world.deliver(person | extra)
    written = json.dumps([log(), world.table.items]).lower()
    assert {"ERROR", "WARNING", "INFO"} == {line["level"] for line in log()}
    assert "zelda" not in written
    assert TOKEN not in written


def test_the_remarks_on_a_success_reach_the_event_and_only_their_count_the_log(world, log):
    remarks = {
        "warnings": [{"description": "No mail to ada@example.com."}],
        "information": [{"description": "Seat 9."}],
    }
    world.document360.fail_next(
        "POST", Reply(200, {"success": True, "result": "id"} | remarks), after_storing=True
    )
    message_id = world.send(ADA)
    world.drain()
    world.redeliver(message_id)
    world.drain()
    first, again = world.events
    assert (first["warnings"], first["information"]) == (["No mail to ada@example.com."], ["Seat 9."])
    assert again["warnings"] == ["No mail to [email]"]
    assert (log()[1]["warnings"], log()[1]["information"], "ada@" in str(log())) == (1, 1, False)
