"""The copy of the reader list, and paging."""

import itertools

import pytest

from reader_onboarding.sandbox.document360 import Fault, Reply, refusal
from tests.simulation.vendor import Behaviour
from tests.simulation.world import HOUR, MINUTE

pytestmark = pytest.mark.usefixtures("quiet")

ENDINGS = ["empty", "null", "no_success", "400", "last_again"]


def send_many(world, count, start=0):
    for number in range(start, start + count):
        world.send({"email": f"reader{number}@example.com"})


def add_many(world, count, name="old"):
    for number in range(count):
        world.document360.add_reader(f"{name}{number}@example.com")


def searches(world):
    return sum("searchEmail" in call.target for call in world.calls())


def listings(world):
    return sum("Readers?offSet" in call.target for call in world.calls())


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize(("size", "existing"), [(500, 1000), (500, 1203), (7, 21), (33, 40), (5000, 35)])
def test_nobody_gets_a_second_account_at_any_page_size(new_world, size, existing, ending):
    world = new_world(behaviour=Behaviour(page_size=size, past_last_page=ending), containers=1)
    add_many(world, existing - 10)
    add_many(world, 10, "reader")
    send_many(world, 30)
    world.drain()
    assert len(world.document360.invitations) == 20
    # Only a refusal after a round number of readers leaves the copy in doubt.
    in_doubt = ending in ("no_success", "400") and existing == 1000
    assert searches(world) == 30 if in_doubt else searches(world) <= 10


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize(("similar", "outcome"), [(10, "already_exists"), (6, "created")])
def test_a_search_is_read_to_its_end_at_any_page_size(new_world, ending, similar, outcome):
    world = new_world(behaviour=Behaviour(page_size=3, past_last_page=ending))
    for number in range(similar):
        world.document360.add_reader(f"{number}ann@example.com")
    if outcome == "already_exists":
        world.document360.add_reader("ann@example.com")
    assert world.deliver({"email": "ann@example.com"}) == outcome


@pytest.mark.parametrize(("size", "times"), [(15, 1), (100, 1000)])
def test_a_refusal_in_the_middle_of_the_list_does_not_end_it(new_world, size, times):
    world = new_world(behaviour=Behaviour(page_size=size), containers=1)
    add_many(world, 2 * size + 1)
    add_many(world, 3, "reader")
    refused = []

    def fault(method, target, body):
        if "Readers?offSet=1" in target or "Readers?offSet" not in target or refused.count(target) >= times:
            return None
        refused.append(target)
        return Fault(refusal("No."))

    world.document360.inject = fault
    send_many(world, 20)
    world.drain()
    assert len(world.document360.invitations) == 17


def test_a_list_that_never_ends_is_unintelligible(world, log):
    numbers = itertools.count()

    def endless(method, target, body):
        page = [{"reader_id": str(next(numbers)), "email": "x@example.com"} for _ in range(5)]
        return Fault(Reply(200, page))

    world.document360.inject = endless
    send_many(world, 50)
    world.run_for(HOUR / 2)
    assert (world.calls("POST"), world.dead) == ([], [])
    assert "a list did not end after 15 pages" in {line.get("problem") for line in log()}


def test_a_last_page_that_is_served_again_while_it_grows_ends_the_list(new_world):
    world = new_world(behaviour=Behaviour(past_last_page="last_again"), containers=1)
    add_many(world, 10)
    world.document360.inject = lambda *_: world.document360.add_reader(f"{world.now}@example.com") and None
    send_many(world, 20)
    world.drain()
    assert (listings(world), searches(world)) == (2, 0)


def test_once_one_page_is_known_to_hold_everyone_an_odd_count_saves_the_next_call(new_world):
    world = new_world(containers=1)
    add_many(world, 2)
    for start, calls in ((0, 2), (10, 3)):
        send_many(world, 10, start)
        world.run_for(5 * MINUTE)
        assert (listings(world), searches(world)) == (calls, 0)


def test_a_page_size_that_is_no_multiple_of_five_is_doubted_every_time(new_world):
    world = new_world(behaviour=Behaviour(page_size=7), containers=1)
    add_many(world, 8)
    send_many(world, 10)
    world.run_for(5 * MINUTE)
    world.document360.add_reader("reader15@example.com")
    send_many(world, 10, 10)
    world.drain()
    assert len(world.document360.invitations) == 19


def test_whoever_was_written_to_since_the_copy_was_made_is_searched_for(new_world):
    world = new_world(containers=1, directory_cache_seconds=600)
    world.document360.fail_next("POST", refusal("No."), after_storing=True)
    send_many(world, 5)
    world.run_for(2 * MINUTE)
    send_many(world, 1)
    world.drain()
    assert len(world.document360.invitations) == 5


def test_after_a_crash_the_copy_is_not_trusted_for_that_person(new_world):
    """The write may have landed as late as the end of the lease."""
    world = new_world(containers=1, directory_cache_seconds=900)
    api = world.document360

    def lands_late_and_the_container_dies(method, target, body):
        if method == "POST":
            api.inject = lambda *_: None
            world.after(5, lambda: api.apply(method, target, body))
            world.odds.crash = 1
            world.after(1, lambda: setattr(world.odds, "crash", 0))
            return Fault(Reply(0))
        return None

    api.inject = lands_late_and_the_container_dies
    first = world.send({"email": "ada@example.com"})
    world.run_for(10)
    send_many(world, 5)
    world.drain()
    assert (world.outcome(first), api.invitations.count("ada@example.com")) == ("created", 1)


def test_a_reader_on_a_later_page_is_not_created_again(world):
    for number in range(5000):
        world.document360.add_reader(f"old{number}@example.com")
    world.document360.add_reader("reader3@example.com")
    send_many(world, 10)
    world.drain()
    assert len(world.document360.invitations) == 9


def test_a_copy_is_not_used_past_its_time(world):
    send_many(world, 5)
    world.drain()
    world.document360.add_reader("late@example.com")
    world.run_for(120)
    assert world.deliver({"email": "late@example.com"}) == "already_exists"


def test_a_long_list_is_not_read_for_a_few_messages(world):
    for number in range(25_000):
        world.document360.add_reader(f"old{number}@example.com")
    send_many(world, 3)
    world.drain()
    assert sum("searchEmail" not in call.target for call in world.calls("GET")) <= 2


def test_a_cache_time_of_0_always_searches(new_world):
    world = new_world(directory_cache_seconds=0)
    send_many(world, 10)
    world.drain()
    assert ["searchEmail" in call.target for call in world.calls("GET")] == [True] * 10


def test_a_list_that_always_times_out_gives_way_to_searches(world):
    world.document360.inject = lambda method, target, _: Fault(Reply(504)) if "?offSet" in target else None
    send_many(world, 30)
    world.drain()
    assert len(world.document360.invitations) == 30
