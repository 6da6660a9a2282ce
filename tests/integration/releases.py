"""A simulated world as an earlier release left it."""

import json
from copy import deepcopy
from pathlib import Path

from reader_onboarding.aws.table import decode
from reader_onboarding.state.control import Control
from reader_onboarding.state.ledger import Ledger, key_of
from tests.simulation.fakes import BULK_URL, QUEUE_URL, Message
from tests.simulation.world import Container


def fixture_of(release):
    return json.loads((Path(__file__).parents[1] / f"fixtures/release-{release}.json").read_text())


def paused_world_left_by(released, new_world, removals_per_day):
    world = new_world(removals_per_day=removals_per_day)
    world.run_for(released["now"] - world.now)
    for item in released["items"]:
        world.table.swap(item["pk"]["S"], None, decode(item))
    world.document360.readers = deepcopy(released["readers"])
    world.document360.groups = dict(released["groups"])
    # The stand-in would otherwise hand out the released IDs again.
    for _ in range(20):
        world.document360._new_id()
    for each in released["messages"].values():
        url = BULK_URL if each["queue"] == "bulk" else QUEUE_URL
        world.sent[each["id"]] = Message(each["id"], each["body"], each["sent_at"], queue_url=url)
    return world


def world_left_by(released, new_world):
    world = paused_world_left_by(released, new_world, removals_per_day=20)
    Control(world.table, Container(world)).resume()
    return world


def written_again(world, email):
    """Returns the format version and the data that this release would store for a record that it has read."""
    ledger = Ledger(world.table, Container(world), 60)
    written = ledger._encode(ledger.read(email))
    return written.version, json.loads(json.dumps(written.data))


def as_stored(world, email):
    """Returns the data of a record, without a copy of its `format_version`."""
    return {key: value for key, value in world.table.read(key_of(email)).data.items() if key != "version"}


def groups_of(world, name):
    [reader] = world.document360.accounts(f"{name}@example.com")
    return sorted(world.document360.groups[each] for each in reader["associated_reader_groups"])
