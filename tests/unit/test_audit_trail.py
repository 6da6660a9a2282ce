"""Outcome events say which groups a reader got, as they say which they lost."""

import json
import re
from pathlib import Path

import pytest

from reader_onboarding.sandbox.document360 import Reply
from tests.helpers import nights
from tests.helpers.ada import ADA, REMOVE, SET, add
from tests.simulation.world import DAY

new_world = nights.new_world

UPGRADE = SET | {"groups": ["Pro", "Staff"], "instead_of": ["Basic"]}


def given(world):
    return [[world.document360.groups[each] for each in event["given_groups"]] for event in world.events]


@pytest.mark.parametrize("answer", [None, Reply(500)], ids=["heard", "lost"])
def test_an_invitation_gives_its_groups_whatever_became_of_the_answer(world, answer):
    if answer:
        world.document360.fail_next("POST", answer, after_storing=True)
    assert world.deliver(ADA | {"groups": ["Pro", "Staff"]}) == "created"
    assert given(world) == [["Pro", "Staff"]]


def test_an_update_gives_only_what_the_reader_lacked(world):
    add(world, "Basic", "Staff")
    world.deliver(UPGRADE)
    assert given(world) == [["Pro"]]


def test_a_repeat_of_a_request_gives_nothing(world):
    for _ in range(2):
        world.deliver(ADA | {"groups": ["Pro"]})
    assert given(world) == [["Pro"], []]


@pytest.mark.parametrize(("held", "groups"), [(["Staff"], ["Pro"]), (None, ["Pro", "Staff"])])
def test_an_event_that_is_published_again_has_the_same_groups(world, held, groups):
    if held:
        add(world, *held)
    world.deliver(UPGRADE)
    world.deliver(REMOVE)
    world.run_for(DAY)
    world.redeliver("message-0")
    world.drain()
    assert given(world) == [groups, [], groups]


@pytest.mark.parametrize("separators", [(",", ":"), (", ", ": ")])
def test_the_manuals_query_finds_both_lists_in_an_event(world, separators):
    add(world, "Basic", "Staff")
    world.deliver(UPGRADE)
    manual = (Path(__file__).parents[2] / "docs/access.md").read_text()
    patterns = [each.replace("(?<", "(?P<") for each in re.findall("parse @message /(.*)/", manual)]
    event = json.dumps(world.events[0], separators=separators)
    assert [json.loads(re.search(each, event)[1]) for each in patterns] == [
        world.ids["Pro"],
        world.ids["Basic"],
    ]
