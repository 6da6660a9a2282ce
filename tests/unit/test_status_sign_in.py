"""`status EMAIL` says how someone signs in, where that is known."""

import pytest

from tests.helpers.ada import ADA, EMAIL, REMOVE
from tests.simulation.operator import readers
from tests.simulation.world import HOUR

OKTA = {"is_sso_user": True, "scheme_name": "Okta"}


def sign_in(world):
    world.run_for(HOUR)
    return readers(world, "status", EMAIL, "--json").json["sign_in"]


@pytest.mark.parametrize(
    ("fields", "expected", "words"),
    [
        (OKTA, {"method": "sso", "scheme_name": "Okta"}, 'with SSO, by the scheme "Okta"'),
        ({"is_sso_user": True}, {"method": "sso", "scheme_name": None}, "with SSO"),
        ({}, {"method": "password", "scheme_name": None}, "with a password"),
    ],
)
def test_the_ledger_shows_how_we_created_the_account_even_after_a_sign_in(world, fields, expected, words):
    world.deliver(ADA | fields)
    world.document360.sign_in(EMAIL)
    assert sign_in(world) == expected
    assert f"Signs in:      {words}\n" in readers(world, "status", EMAIL).out


def test_document360_shows_sso_only_while_the_invitation_is_open(world):
    world.document360.add_reader(EMAIL, is_invite_sso_user=True)
    assert sign_in(world) == {"method": "sso", "scheme_name": None}
    world.document360.sign_in(EMAIL)
    assert sign_in(world) is None


@pytest.mark.parametrize("fields", [{}, OKTA])
def test_the_ledger_says_nothing_of_an_account_that_was_made_again_in_the_portal(world, fields):
    world.deliver(ADA | fields)
    world.document360.readers.clear()
    world.document360.add_reader(EMAIL)
    assert sign_in(world) is None


def test_a_deleted_reader_does_not_sign_in(new_world):
    world = new_world(removals_per_day=1)
    world.deliver(ADA | OKTA)
    world.deliver(REMOVE)
    assert sign_in(world) is None
