"""Two queues, re-syncs from the copy of the list, and the operator's brake."""

import pytest

from reader_onboarding.aws.queues import FIRST_SENT_AT
from reader_onboarding.sandbox.document360 import TEAM_MEMBER_EMAIL, Reply
from reader_onboarding.state.control import Control
from tests.simulation.backlogs import busiest_minute
from tests.simulation.checker import Checker
from tests.simulation.fakes import BULK_URL, QUEUE_URL
from tests.simulation.vendor import Behaviour
from tests.simulation.world import DAY, HOUR, MINUTE, START, Container

pytestmark = pytest.mark.usefixtures("quiet")

ADA = {"email": "ada@example.com"}


def send_many(world, count, queue_url=BULK_URL, name="row", **fields):
    bodies = ({"email": f"{name}{number}@example.com"} | fields for number in range(count))
    return [world.send(body, queue_url=queue_url) for body in bodies]


def add_many(world, count, **fields):
    return [world.document360.add_reader(f"row{number}@example.com", **fields) for number in range(count)]


def control(world):
    return Control(world.table, Container(world))


def searches(world):
    return [call for call in world.calls() if "searchEmail" in call.target]


def test_a_sign_up_overtakes_a_backfill_even_with_every_look_up_to_make(new_world):
    world = new_world(default_invited_by=TEAM_MEMBER_EMAIL)
    for number in range(20):
        world.document360.add_group(f"Group {number}")
    send_many(world, 500)
    world.run_for(MINUTE)
    ada = world.send(ADA | {"groups": ["Group 19"]})
    world.run_for(12)
    assert world.outcome(ada) == "created"
    assert {call.status for call in world.calls()} == {200}


@pytest.mark.parametrize("queues", [[QUEUE_URL], [BULK_URL], [QUEUE_URL, BULK_URL]])
def test_the_queues_share_the_whole_quota(world, queues):
    sent = [send_many(world, 600, url, url[-4:]) for url in queues]
    world.run_for(5 * MINUTE)
    for ids in sent:
        assert sum(map(bool, map(world.outcome, ids))) / 300 > 0.9 / len(queues)


def test_a_wait_and_a_dead_letter_know_their_queue(world):
    world.document360.fail_next("POST", Reply(500))
    ada, _ = world.send(ADA, queue_url=BULK_URL), world.send("{", queue_url=BULK_URL)
    world.run_for(1)
    world.send("[")
    world.run_for(2 * MINUTE)
    assert world.outcome(ada) == "created"
    assert {each.body: (each.failure["queue"], each.failure["sent_at"]) for each in world.dead} == {
        "{": ("bulk", START),
        "[": ("live", START + 1),
    }


@pytest.mark.parametrize(
    ("name", "value", "kept"),
    [
        (FIRST_SENT_AT, "5.5", 5.5),
        ("failure", '{"sent_at": 7}', 7),
        (FIRST_SENT_AT, "9e9", START),
        (FIRST_SENT_AT, "x", START),
        ("failure", "[]", START),
    ],
)
def test_a_replay_keeps_the_time_at_which_it_was_first_sent(world, name, value, kept):
    world.deliver("{", {name: {"dataType": "String", "stringValue": value}})
    assert (world.dead[0].failure["sent_at"], list(world.dead[0].attributes)) == (kept, ["failure"])


def test_a_resync_costs_calls_only_for_what_changes(world):
    group = world.document360.add_group("Staff")
    add_many(world, 300, associated_reader_groups=[group])
    checker = Checker(world)
    for number in range(303):
        checker.send({"email": f"row{number}@example.com", "groups": [group]}, [group], queue_url=BULK_URL)
    world.drain()
    assert (checker.violations(), len(world.calls("POST")), searches(world)) == ([], 3, [])


@pytest.mark.parametrize(("on_existing", "outcome"), [("report", "conflict"), ("add_groups", "updated")])
def test_a_write_or_a_dead_letter_rests_on_a_search_and_never_on_the_copy(new_world, on_existing, outcome):
    world = new_world(on_existing=on_existing, containers=1)
    api = world.document360
    staff, other = api.add_group("Staff"), api.add_group("Other")
    ids = add_many(world, 10, first_name="Kept")
    sent = send_many(world, 10, groups=["staff"])
    world.run_for(3)
    api.readers[ids[8]]["associated_reader_groups"] = [staff]
    api.readers[ids[9]]["associated_reader_groups"] = [other]
    world.drain()
    assert [world.outcome(each) for each in sent[8:]] == ["already_exists", outcome]
    assert (other in api.readers[ids[9]]["associated_reader_groups"], api.readers[ids[9]]["first_name"]) == (
        True,
        "Kept",
    )
    assert {each.failure["detail"] for each in world.dead} <= {
        "the reader exists, but lacks the groups staff"
    }


def test_a_copy_that_is_older_than_a_message_cannot_answer_it(new_world):
    world = new_world(containers=1)
    ids = add_many(world, 101)
    send_many(world, 10)
    world.drain()
    del world.document360.readers[ids[20]]
    world.run_for(1)
    sent = [world.send({"email": f"row{number}@example.com"}) for number in range(20, 100)]
    world.drain()
    assert world.outcome(sent[0]) == "created"
    assert len(searches(world)) <= 3


def test_a_copy_that_is_older_than_the_last_write_cannot_answer_either(new_world):
    world = new_world(containers=1, behaviour=Behaviour(lag=0), directory_cache_seconds=900)
    world.deliver(ADA)
    again = world.send(ADA | {"first_name": "Ada"})
    world.queues[QUEUE_URL].put(world.sent[again], world.now + 2 * MINUTE)
    send_many(world, 10, QUEUE_URL)
    world.run_for(100)
    world.document360.readers.clear()
    world.drain()
    assert world.outcome(again) == "created"


def test_an_entry_that_cannot_be_read_is_neither_absent_nor_existing(new_world):
    world = new_world(containers=1, behaviour=Behaviour(levels_as_names=False))
    add_many(world, 1, access_scope={"access_level": 1, "categories": "all"})
    first, *_ = send_many(world, 10)
    world.run_for(MINUTE)
    assert (world.outcome(first), len(world.document360.invitations)) == (None, 9)


def test_a_pause_stops_writes_for_as_long_as_it_lasts_and_dead_letters_nothing(world):
    sent = send_many(world, 300) + send_many(world, 300, QUEUE_URL, "live")
    world.run_for(30)
    control(world).pause()
    writes = len(world.calls("POST"))
    invalid = world.send("{")
    world.run_for(HOUR)
    for times in world.receives.values():
        assert busiest_minute([at for at in times if at > START + 2 * MINUTE]) <= 30
    assert (len(world.calls("POST")) - writes <= 4, world.dead) == (True, [])
    control(world).resume()
    world.run_for(MINUTE)
    assert len(world.calls("POST")) > writes + 20
    world.drain()
    assert ({world.outcome(each) for each in sent}, world.outcome(invalid)) == (
        {"created"},
        "invalid_message",
    )


@pytest.mark.parametrize(("days", "outcome"), [(13, "created"), (15, "gave_up")])
def test_a_pause_can_last_until_sqs_would_delete_the_message(world, days, outcome):
    control(world).pause()
    ada = world.send(ADA)
    world.run_for(days * DAY)
    control(world).resume()
    world.run_for(4.1 * HOUR)
    assert (world.outcome(ada), world.expired) == (outcome, [])


@pytest.mark.parametrize("paused", [False, True])
def test_a_cancel_drops_what_waits_on_the_bulk_queue_and_nothing_else(world, paused):
    wrong = [*send_many(world, 300), world.send("{", queue_url=BULK_URL)]
    live = send_many(world, 40, QUEUE_URL, "live")
    world.run_for(20)
    if paused:
        control(world).pause()
    control(world).cancel(before=world.now)
    invited = sum(each.startswith("row") for each in world.document360.invitations)
    world.run_for(MINUTE)
    assert not world.queues[BULK_URL].messages
    assert sum(each.startswith("row") for each in world.document360.invitations) <= invited + 4
    assert ({world.outcome(each) for each in wrong}, world.dead) == ({"created", "cancelled"}, [])
    control(world).resume()
    again = send_many(world, 300)
    world.drain()
    assert {world.outcome(each) for each in live + again[50:]} == {"created"}
    assert "Reader Onboarding Cancelled" in world.detail_types.values()


@pytest.mark.parametrize(("stored", "outcome"), [(True, "created"), (False, "cancelled")])
def test_a_cancelled_message_whose_write_is_in_doubt_still_gets_a_true_outcome(world, stored, outcome):
    world.document360.fail_next("POST", Reply(0), after_storing=stored)
    ada = world.send(ADA, queue_url=BULK_URL)
    world.run_for(10)
    control(world).cancel(before=world.now)
    world.queues[BULK_URL].put(world.sent[ada], world.now)
    world.wake()
    world.drain()
    assert (world.outcome(ada), len(world.calls("POST"))) == (outcome, 1)


def test_a_write_in_doubt_is_credited_by_a_search_and_not_passed_over_by_the_copy(new_world):
    world = new_world(containers=1)
    world.document360.fail_next("POST", Reply(0), after_storing=True)
    first = world.send(ADA)
    world.run_for(10)
    world.queues[QUEUE_URL].put(world.sent[first], world.now + 2 * MINUTE)
    world.run_for(100)
    send_many(world, 40, QUEUE_URL)
    world.drain()
    assert world.outcome(first) == "created"


def test_a_cancelled_message_costs_no_call(world):
    world.document360.add_reader("ada@example.com")
    control(world).cancel(before=world.now + 1)
    ada = world.send(ADA, queue_url=BULK_URL)
    world.drain()
    assert (world.outcome(ada), world.calls()) == ("cancelled", [])
