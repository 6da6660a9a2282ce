"""One contract for DynamoDB and for the table that the simulation uses in its place."""

import json
import threading
import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest

from reader_onboarding.aws.table import DynamoTable, Item, NewerFormat
from reader_onboarding.clock import Clock
from reader_onboarding.outcomes import Done, NotNow, Success
from reader_onboarding.rules.entries import Attempt, NotedWrite, Receipt
from reader_onboarding.rules.order import Order, Stamp
from reader_onboarding.rules.record import Record
from reader_onboarding.state.ledger import Claim, Ledger, key_of
from reader_onboarding.state.pacing import Pacer
from tests.simulation.fakes import MemoryTable

EMAIL = "ada@example.com"
FIRST, SECOND = Attempt("first", "request"), Attempt("second", "request")


class StoppedClock(Clock):
    time = 1_900_000_000
    deadline = time + 120

    def now(self):
        return self.time

    def sleep(self, seconds):
        pass


@pytest.fixture
def dynamo(aws):
    client, name = aws.session().client("dynamodb"), uuid.uuid4().hex
    client.create_table(
        TableName=name,
        BillingMode="PAY_PER_REQUEST",
        AttributeDefinitions=[{"AttributeName": "pk", "AttributeType": "S"}],
        KeySchema=[{"AttributeName": "pk", "KeyType": "HASH"}],
    )
    return client, name


@pytest.fixture(params=["dynamodb", "memory"])
def table(request):
    return MemoryTable() if request.param == "memory" else DynamoTable(*request.getfixturevalue("dynamo"))


@pytest.fixture
def clock():
    return StoppedClock()


@pytest.fixture
def ledger(table, clock):
    return Ledger(table, clock, settle_seconds=60)


def race(count, action):
    start = threading.Barrier(count)

    def run(number):
        start.wait()
        try:
            return action(number)
        except NotNow:
            return None

    with ThreadPoolExecutor(count) as pool:
        return list(pool.map(run, range(count)))


def test_a_swap_needs_the_latest_item_and_returns_what_is_there(table):
    one, two = Item({"n": [1.5]}, 10), Item({"n": 2}, 20)
    assert table.swap("key", one, two) is None
    assert table.swap("key", None, one) is one
    assert table.swap("key", None, two) == one == table.read("key")
    assert table.swap("key", one, two) is two
    assert table.swap("key", one, Item({}, 30)) == two


def test_a_write_that_is_repeated_after_a_lost_answer_still_counts(table):
    item = Item({}, 10)
    table.swap("key", None, item)
    assert table.swap("key", None, item) is item


@pytest.mark.parametrize("after_a_crash", [False, True])
def test_one_of_many_racing_writers_gets_the_claim(dynamo, clock, after_a_crash):
    ledger = Ledger(DynamoTable(*dynamo), clock, settle_seconds=60)
    for email in (f"reader{number}@example.com" for number in range(5)):
        if after_a_crash:
            ledger.claim(email, FIRST)
            clock.time += 180
            clock.deadline = clock.time + 120
        claims = race(8, lambda number, email=email: ledger.claim(email, Attempt(str(number), "request")))
        assert sum(isinstance(claim, Claim) for claim in claims) == 1


def test_racing_containers_get_evenly_spaced_slots(dynamo, clock):
    pacers = [Pacer(DynamoTable(*dynamo), clock, 60) for _ in range(8)]
    race(8, lambda number: pacers[number].take_slot(needs=0))
    assert [round(slot - clock.time, 2) for slot in pacers[0].read().recent] == [
        pytest.approx(number / 0.98, abs=0.02) for number in range(8)
    ]


def test_a_claim_outlasts_its_invocation_by_the_settle_time_and_then_is_a_doubt(ledger, clock):
    ledger.claim(EMAIL, FIRST)
    clock.time += 179
    with pytest.raises(NotNow):
        ledger.claim(EMAIL.upper(), SECOND)
    clock.time += 1
    assert ledger.claim(EMAIL, SECOND).record.doubts == [NotedWrite(FIRST)]


def test_a_late_finisher_cannot_overwrite_its_successor(ledger, clock):
    late = ledger.claim(EMAIL, FIRST)
    clock.time += 180
    ledger.claim(EMAIL, SECOND)
    with pytest.raises(NotNow):
        ledger.release(late, "rejected")
    assert ledger.read(EMAIL).holder == SECOND


def test_a_record_answers_until_it_expires_even_if_it_is_not_deleted(ledger, clock):
    claim = ledger.claim(EMAIL, FIRST)
    claim.record.add_receipt(FIRST, Done(Success.CREATED, "reader"), clock.time)
    ledger.release(claim, "created")
    assert ledger.claim(EMAIL, SECOND) == Done("duplicate", "reader")
    clock.time += 30 * 86400 - 1
    assert ledger.claim(EMAIL, FIRST) == Done("duplicate", "reader", earlier="created")
    clock.time += 1
    assert ledger.claim(EMAIL, FIRST).record.receipts == []


def test_format_1_opens_whole_and_a_newer_one_is_left_alone(dynamo, clock):
    client, name = dynamo
    attempt = {"message_id": "first", "fingerprint": "request", "outcome": "created"}
    times = {"lease_until": 1, "settled_at": 2, "failures": 3, "strikes": 4, "failed_at": 5, "latest_at": 6}
    data = {"holder": attempt, "doubts": [attempt], "receipts": [attempt | {"reader_id": "r", "at": 7}]}
    item = {
        "pk": {"S": "reader#b5fc85e55755f9e0d030a10ab4429b6b2944855f9a0d60077fe832becbc41d72"},
        "format_version": {"N": "1"},
        "owner_token": {"S": "token"},
        "expires_at": {"N": "2000000000"},
        "data": {"S": json.dumps(data | times | {"latest": "quota"})},
    }
    ledger = Ledger(DynamoTable(client, name), clock, settle_seconds=60)
    client.put_item(TableName=name, Item=item)
    assert key_of(EMAIL) == item["pk"]["S"]
    assert ledger.read(EMAIL) == Record(
        holder=FIRST,
        doubts=[NotedWrite(FIRST)],
        receipts=[Receipt("first", "request", "created", "r", 7)],
        latest="quota",
        order=Order(asked=dict.fromkeys("@*", Stamp(7, is_from_a_file=True))),
        **times,
    )
    client.put_item(TableName=name, Item=item | {"format_version": {"N": "4"}})
    with pytest.raises(NewerFormat):
        ledger.claim(EMAIL, SECOND)
