"""Long or repeated text reaches no pattern or cache, and makes no large event. `make bench` times it."""

import json

import pytest

from reader_onboarding.messages import headings, unknown_keys
from tests.helpers.ada import ADA
from tests.helpers.slow_bodies import BODIES, spelt
from tests.simulation.operator import readers


@pytest.mark.parametrize("name", BODIES)
def test_each_slow_body_ends_with_a_small_event(world, name):
    world.deliver(BODIES[name](250_000))
    assert len(json.dumps(world.events[0])) < 10_000


def test_a_name_gets_one_warning_however_often_it_is_spelt(world):
    world.deliver(ADA | spelt("first_name", "null", 90))
    assert len(world.events[0]["warnings"]) == 1


def test_an_object_has_at_most_100_keys(world):
    world.deliver(ADA | spelt("first_name", "Ada", 100))
    assert "has more than 100 keys" in world.events[0]["detail"]
    assert world.events[0]["email"] == ADA["email"]


def test_no_long_key_is_looked_up_as_a_heading(world, monkeypatch):
    lengths = []
    monkeypatch.setattr(unknown_keys, "meaning_of", lambda key: lengths.append(len(key)))
    world.deliver(BODIES["one key of brackets"](250_000))
    assert max(lengths) == 64


def test_a_pattern_sees_only_the_start_of_a_heading():
    assert headings.bare("(" * 100_000) == "(" * 200


def test_a_file_with_a_huge_heading_is_read(world):
    result = readers(world, "send", "--dry-run", file=f"email,{'(' * 100_000}\nada@example.com,x\n")
    assert result.code == 0
