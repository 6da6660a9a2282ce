"""What release 1.0 left in the table and on the queues opens whole."""

import hashlib
import json
from dataclasses import replace
from pathlib import Path

import pytest

from reader_onboarding.aws.table import DynamoTable
from reader_onboarding.operations.dead_letter_queue import DeadLetter
from reader_onboarding.rules.entries import Attempt
from reader_onboarding.rules.order import Stamp
from reader_onboarding.state.ledger import Ledger, key_of
from reader_onboarding.state.pacing import Pacer, Schedule
from tests.simulation.fakes import Message
from tests.simulation.world import Container

RELEASED = json.loads((Path(__file__).parents[1] / "fixtures/release-1.0.json").read_text(encoding="utf-8"))
ITEMS = {item["pk"]["S"]: item for item in RELEASED["items"]}
MESSAGES = RELEASED["messages"]


class ReleasedItems:
    def get_item(self, Key, **_):
        return {"Item": ITEMS.get(Key["pk"]["S"])}


@pytest.fixture
def world(world):
    world.run_for(RELEASED["now"] - world.now)
    for key in ITEMS:
        world.table.swap(key, None, DynamoTable(ReleasedItems(), "table").read(key))
    world.document360.readers = dict(RELEASED["readers"])
    world.document360.add_group("Staff", "33333333-3333-4333-8333-333333333333")
    for message in MESSAGES.values():
        world.sent[message["id"]] = Message(message["id"], message["body"], message["sent_at"])
    return world


def contains(new, old):
    if isinstance(old, dict):
        return all(contains(getattr(new, name), value) for name, value in old.items() if name != "holder")
    if isinstance(old, list):
        return len(new) == len(old) and all(map(contains, new, old))
    return new == old


def test_every_field_of_every_record_is_read(world):
    ledger = Ledger(world.table, Container(world), 60)
    for key in ITEMS.keys() - {"pacing"}:
        assert contains(ledger._decode(world.table.read(key), ""), json.loads(ITEMS[key]["data"]["S"])), key


def test_the_schedule_keeps_its_slots_and_its_wait(world):
    stored = json.loads(ITEMS["pacing"]["data"]["S"])
    assert Pacer(world.table, Container(world), 60).read() == Schedule(
        stored["recent"], stored["paused_until"]
    )


@pytest.mark.parametrize(
    ("name", "outcome", "posts"),
    [
        ("done", "created", 0),
        ("doubt", "created", 0),
        ("crashed", "created", 0),
        ("unicode", "created", 0),
        ("queued", "created", 1),
    ],
)
def test_a_message_that_was_under_way_ends_with_one_account(world, name, outcome, posts):
    world.redeliver(MESSAGES[name]["id"])
    world.drain()
    assert (world.outcome(MESSAGES[name]["id"]), len(world.calls("POST"))) == (outcome, posts)


def test_a_repeat_of_a_released_message_is_a_duplicate(world):
    assert (world.deliver(MESSAGES["done"]["body"]), world.calls()) == ("duplicate", [])


def test_a_doubt_under_a_unicode_domain_also_holds_for_its_punycode(world):
    assert world.deliver({"email": "ada@xn--bcher-kva.de"}) == "already_exists"
    assert world.calls()[0].at > RELEASED["now"] + 40


def test_a_released_dead_letter_is_listed_with_all_that_it_holds():
    letter = DeadLetter(RELEASED["dead_letter"] | {"MessageId": "id"})
    assert letter.failure == json.loads(
        RELEASED["dead_letter"]["MessageAttributes"]["failure"]["StringValue"]
    )
    assert (letter.email, letter.failure["reason"]) == ("done@example.com", "conflict")


@pytest.mark.parametrize(
    ("occurred_at", "outcome"), [("2020-01-01T00:00:00Z", "conflict"), (None, "removed")]
)
def test_a_removal_is_ordered_against_a_create_that_the_release_made(world, occurred_at, outcome):
    world.settings = replace(world.settings, removals_per_day=1)
    assert (
        world.deliver({"action": "remove", "email": "done@example.com", "occurred_at": occurred_at})
        == outcome
    )
    assert world.calls("PUT") == []


@pytest.mark.parametrize("under_punycode", [None, "crashed", "done"])
@pytest.mark.parametrize("under_unicode", ["crashed", "done"])
def test_the_two_records_of_one_address_are_merged(world, under_unicode, under_punycode):
    ledger = Ledger(world.table, Container(world), 60)
    parts = {"bob@bücher.de": under_unicode, "bob@xn--bcher-kva.de": under_punycode}
    for address, name in parts.items():
        if name:
            world.table.items["reader#" + hashlib.sha256(address.encode()).hexdigest()] = world.table.items[
                key_of(f"{name}@example.com")
            ]
    merged, done, crashed = (
        ledger.read(each) for each in ("bob@bücher.de", "done@example.com", "crashed@example.com")
    )
    assert merged.receipts == done.receipts * list(parts.values()).count("done")
    assert bool(merged.order.asked) == bool(merged.receipts)
    assert [each.attempt for each in merged.doubts] == [crashed.holder] * (under_unicode == "crashed")
    assert merged.settled_at == (crashed.lease_until if merged.doubts else done.settled_at)


def test_a_record_under_punycode_keeps_its_settle_time_and_its_twin_is_merged_only_once(world):
    ledger, items = Ledger(world.table, Container(world), 60), world.table.items
    items[key_of("bob@bücher.de")] = items[key_of("doubt@example.com")]
    assert ledger.read("bob@bücher.de").settled_at == ledger.read("doubt@example.com").settled_at > 0
    ledger.release(ledger.claim("ada@bücher.de", Attempt("new", "request", Stamp(1))), "settling")
    assert len(ledger.read("ada@bücher.de").doubts) == 1
