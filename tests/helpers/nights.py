"""`readers sync` with a list of addresses, in a world where Bob is in Staff."""

import json

import pytest

from tests.helpers.ada import add
from tests.simulation.operator import readers
from tests.simulation.world import DAY

BOB = "bob@example.com"
STAFF = ["--group", "Staff"]
TEAM = [f"person{number:02}@example.com" for number in range(40)]


@pytest.fixture
def new_world(new_world):
    def with_groups(**options):
        world = new_world(**{"removals_per_day": 50} | options)
        titles = ("Staff", "Customers", "Basic", "Pro")
        world.ids = {title: world.document360.add_group(title) for title in titles}
        add(world, "Staff", email=BOB)
        return world

    return with_groups


def sync(world, rows, *options, header="email"):
    return readers(world, "sync", "--yes", "--wait", *options, file="\n".join([header, *rows]) + "\n")


def bodies(world):
    return [json.loads(each.body) for each in world.sent.values()]


def add_team(world):
    for email in TEAM:
        add(world, "Staff", email=email)


def night(world, rows, *options, after_days=1):
    """Each night's file has other bytes."""
    world.run_for(after_days * DAY)
    return sync(world, [f"{each},{world.now}" for each in rows], *options, header="email,exported")
