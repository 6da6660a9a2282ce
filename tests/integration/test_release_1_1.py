"""What release 1.1 left in the table and on the queues opens whole."""

import json

import pytest

from reader_onboarding.aws.queues import FIRST_SENT_AT
from reader_onboarding.aws.table import decode
from reader_onboarding.operations.dead_letter import DeadLetter
from reader_onboarding.state.control import Brake, Control
from reader_onboarding.state.health import Health
from reader_onboarding.state.ledger import Ledger
from reader_onboarding.state.pacing import Pacer
from reader_onboarding.state.removals import Removals
from tests.integration.releases import fixture_of, paused_world_left_by
from tests.simulation.fakes import BULK_URL
from tests.simulation.world import HOUR, START, Container

RELEASED = fixture_of("1.1")
MESSAGES = RELEASED["messages"]
# Removals that came in an envelope, and whose write failed.
FAILED = fixture_of("1.1-removals")["removals"]
STAFF, PARTNERS = "33333333-3333-4333-8333-333333333333", "22222222-2222-4222-8222-222222222222"


@pytest.fixture
def paused(new_world):
    released = RELEASED | {"groups": {STAFF: "Staff", PARTNERS: "Partners"}}
    return paused_world_left_by(released, new_world, removals_per_day=4)


@pytest.fixture
def world(paused):
    Control(paused.table, Container(paused)).resume()
    return paused


def test_each_shared_item_is_read(paused):
    table, clock = paused.table, Container(paused)
    (health := Health(table, clock)).refresh()
    assert Control(table, clock).read() == Brake(RELEASED["now"], START - 50)
    assert {need: hold.cause for need, hold in health.holds.items()} == {"DELETE": "token_refused"}
    assert len(Removals(table, clock, 4, 60).read().removed) == 4
    assert Pacer(table, clock, 60).read().recent == [1800000168.428, 1800000169.448]


def test_the_pause_still_holds(paused):
    paused.send({"email": "new@example.com"})
    paused.run_for(HOUR)
    assert paused.calls() == []


@pytest.mark.parametrize(
    ("name", "outcome", "writes"),
    [
        ("done", "created", []),
        ("left", "removed", []),
        ("moved", "updated", []),
        ("conflict", "conflict", []),
        ("misspelt", "unknown_reference", []),
        ("deleting", "removed", []),
        ("regrouping", "updated", []),
        ("doubt", "created", []),
        ("crashed", "created", []),
        ("held", "removed", ["DELETE"]),
        ("queued", "created", ["POST"]),
    ],
)
def test_a_message_of_the_release_ends_truly_with_no_write_repeated(world, name, outcome, writes):
    world.redeliver(MESSAGES[name]["id"])
    world.drain()
    assert world.outcome(MESSAGES[name]["id"]) == outcome
    assert [call.method for call in world.calls() if call.method != "GET"] == writes


def test_a_repeat_of_a_released_message_is_a_duplicate(world):
    assert world.deliver(MESSAGES["done"]["body"]) == "duplicate"


def test_a_released_removal_still_outranks_an_older_create(world):
    assert world.deliver({"email": "left@example.com", "occurred_at": "2026-01-01T00:00:00Z"}) == "superseded"


def test_a_record_keeps_its_history_when_it_is_written_again(world):
    ledger = Ledger(world.table, Container(world), 60)
    before = ledger.read("returned@example.com").verdicts, ledger.read("done@example.com").receipts
    for name in ("returned", "done"):
        world.deliver({"email": f"{name}@example.com", "first_name": "Again"})
    assert (
        ledger.read("returned@example.com").verdicts,
        ledger.read("done@example.com").receipts[:1],
    ) == before


def test_a_released_dead_letter_is_listed_and_replayed_with_its_time_and_queue():
    letter = DeadLetter(RELEASED["dead_letter"] | {"MessageId": "id"})
    assert (letter.email, letter.failure["reason"]) == ("returned@example.com", "conflict")
    assert letter.sent_at == pytest.approx(MESSAGES["conflict"]["sent_at"], abs=0.001)
    assert letter.came_from(BULK_URL)


@pytest.mark.parametrize("name", ["done", "returned"])
def test_no_create_of_the_release_is_surely_newer_than_a_removal_whether_or_not_it_failed(world, name):
    removal = {"action": "remove", "email": f"{name}@example.com", "occurred_at": "2026-01-01T00:00:00Z"}
    assert world.deliver(removal) == "conflict"


def test_the_shared_items_keep_their_fields(world):
    world.redeliver(MESSAGES["held"]["id"])
    world.drain()
    for item in (each for each in RELEASED["items"] if each["pk"]["S"] in ("health", "control", "removals")):
        text, _, _, version = world.table.items[item["pk"]["S"]]
        old, new = json.loads(item["data"]["S"]), json.loads(text)
        assert (version, old.keys() - new.keys()) == (1, set())
        assert old.get("GET", {}).keys() <= new.get("GET", {}).keys()


@pytest.mark.parametrize("name", FAILED)
@pytest.mark.parametrize("is_replayed", [False, True])
def test_a_removal_that_the_release_could_not_finish_is_not_superseded_by_itself(
    new_world, name, is_replayed
):
    world, item = new_world(removals_per_day=5), decode(FAILED[name]["item"])
    world.document360.add_reader(
        "ada@example.com", associated_reader_groups=[world.document360.add_group("Staff", STAFF)]
    )
    if is_replayed:
        verdict = {
            "message_id": "dead",
            "fingerprint": item.data["latest_for"],
            "reason": "gave_up",
            "detail": "",
        }
        item.data["verdicts"] = [verdict | {"reader_id": None, "at": START + 60}]
        world.run_for(HOUR)
    world.table.swap(FAILED[name]["item"]["pk"]["S"], None, item)
    first = {FIRST_SENT_AT: {"dataType": "Number", "stringValue": str(START)}} if is_replayed else {}
    assert world.deliver(FAILED[name]["body"], first) == ("updated" if "groups" in name else "removed")
