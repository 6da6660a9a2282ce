"""The plan's rules for rare accounts and orders, one at a time."""

from dataclasses import replace

from reader_onboarding.access_levels import AccessLevel
from reader_onboarding.messages.models import ReaderRequest
from reader_onboarding.rules.change import change_of
from reader_onboarding.rules.order import Order, Stamp
from reader_onboarding.rules.plan import plan
from reader_onboarding.rules.reader import Reader

NOW, LATER = Stamp(10, 10), Stamp(20, 20)
PROJECT = {"access_level": 3}


def account(*groups, reader_id="first", level=AccessLevel.NONE):
    return Reader(reader_id, None, None, groups, level, {}, invited_by_sso=False)


def step(accounts, order=None, stamp=NOW, **fields):
    change = change_of(ReaderRequest(email="ada@example.com", **fields), "add_groups")
    return plan(change, stamp, accounts, order or Order())


def test_a_second_account_that_loses_nothing_gets_nothing():
    accounts = [account("pro"), account(reader_id="second")]
    assert step(accounts, action="set", groups=["pro"]).outcome == "already_exists"


def test_a_create_compares_its_scope_with_the_first_account_only():
    accounts = [account(level=AccessLevel.PROJECT), account(reader_id="second")]
    assert step(accounts, access_scope=PROJECT).outcome == "already_exists"


def test_a_scope_with_an_unknown_key_is_not_even_replaced():
    reader = replace(account(), unknown_scope_keys=("articles",))
    assert step([reader], action="set", access_scope=PROJECT).reason == "conflict"


def test_a_removal_that_meets_a_newer_failed_request_takes_no_group_at_all():
    order = Order(failed={"pro": LATER})
    result = step([account("basic", "pro")], order, action="remove_groups", groups=["basic", "pro"])
    assert result.reason == "conflict"


def test_a_create_whose_only_group_is_withheld_still_succeeds_for_its_scope():
    order = Order(removed={"pro": LATER})
    result = step([account(level=AccessLevel.PROJECT)], order, groups=["pro"], access_scope=PROJECT)
    assert (result.outcome, result.withheld) == ("already_exists", ("pro",))


def test_one_undated_file_supersedes_another_with_no_conflict():
    earlier, later = NOW._replace(is_from_a_file=True), LATER._replace(is_from_a_file=True)
    result = step([account()], Order(removed={"pro": later}), earlier, action="set", groups=["pro"])
    assert result.outcome == "superseded"
