"""`readers sync` with a whole export, in a world where Ann, Bob and Cara are in Staff."""

import pytest

from tests.simulation.operator import readers

ANN, BOB, CARA, DEV = (f"{name}@example.com" for name in ("ann", "bob", "cara", "dev"))
ACTIVE = ["--where", "Status=Active"]


@pytest.fixture
def world(new_world):
    """Today is 15 January 2027, or the 14th far to the west."""
    world = new_world(removals_per_day=50)
    api = world.document360
    world.ids = {title: api.add_group(title) for title in ("Staff", "Partners", "Pro", "Sales, EMEA")}
    for email in (ANN, BOB, CARA):
        api.add_reader(email, associated_reader_groups=[world.ids["Staff"]])
    return world


def table(header, *rows):
    return "".join(f"{line}\n" for line in (header, *rows))


def sync(world, file, *options):
    return readers(world, "sync", "--group", "Staff", "--yes", "--wait", *options, file=file)


def not_in(world, file, *options):
    return readers(world, "list", "readers", "--not-in", "FILE", "--json", *options, file=file)


def members(world, title="Staff"):
    everyone = world.document360.readers.values()
    return sorted(each["email"] for each in everyone if world.ids[title] in each["associated_reader_groups"])
