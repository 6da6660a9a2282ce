import re
from contextlib import closing
from dataclasses import replace
from unittest.mock import ANY

import pytest

from reader_onboarding.cli.sync_limits import Limits
from reader_onboarding.consumer import names, trouble
from reader_onboarding.consumer.allowed_groups import AllowedGroups
from reader_onboarding.consumer.person import Person
from reader_onboarding.messages import envelopes
from reader_onboarding.operations.sync import deletions, standing, withholding
from reader_onboarding.operations.sync.comparison import Comparison
from reader_onboarding.operations.sync.standing import StandingRemovals
from reader_onboarding.outcomes import Done, Success
from reader_onboarding.rules import plan
from reader_onboarding.rules.cap import Cap
from reader_onboarding.rules.change import Intent
from reader_onboarding.rules.entries import NotedWrite
from reader_onboarding.rules.losses import Lost
from reader_onboarding.rules.order import Order, Stamp
from reader_onboarding.rules.reader import Reader
from reader_onboarding.rules.record import Record
from reader_onboarding.state.health import Standing
from reader_onboarding.state.ledger import Ledger
from reader_onboarding.state.pacing import Pacer
from reader_onboarding.state.removals import Removals
from tests.simulation import chaos
from tests.simulation.backlogs import Backlog
from tests.simulation.groups import Groups
from tests.simulation.histories import History
from tests.simulation.lives import Lives
from tests.simulation.plans import Plans
from tests.simulation.removals import ORDERS, Offboarding
from tests.simulation.removals import Order as Ordering
from tests.simulation.shops import Shop
from tests.simulation.syncs import Syncs
from tests.simulation.years import Season, SeasonOfLongLeaves, recipe

pytestmark = pytest.mark.usefixtures("quiet")


def first_violation(word, kind=History, start=0):
    """`start` only saves time: it is a seed that showed the violation when the test was written."""
    seeds = range(start, start + getattr(kind, "MOST_SEEDS", 1000))
    return next(found for seed in seeds for found in chaos.run(seed, kind)[0] if f": {word}:" in found)


def backlog_with(only):
    return type("Backlog", (Backlog,), {"TROUBLES": (only, only)})


def test_the_promises_hold_in_50_random_histories():
    assert [violation for seed in range(50) for violation in chaos.run(seed)[0]] == []


@pytest.mark.parametrize("seed", [1, 2])
def test_the_promises_hold_for_a_backlog(seed):
    assert chaos.run(seed, Backlog)[0] == []


def test_the_promises_hold_in_30_histories_with_removals():
    assert [violation for seed in range(30) for violation in chaos.run(seed, Offboarding)[0]] == []


def test_every_order_of_two_requests_and_a_sample_of_more_ends_as_the_right_order_does():
    short = sum(len(kinds) <= 2 for _, kinds, _ in ORDERS)
    seeds = [*range(short), *range(short, 2 * len(ORDERS), 1259)]
    assert [violation for seed in seeds for violation in chaos.run(seed, Ordering)[0]] == []


@pytest.mark.parametrize(
    ("owner", "method", "answer", "word", "start"),
    [
        (Order, "was_removed_after", False, "restored", 2),
        (Order, "rival_of", None, "deleted", 0),
        (Cap, "allows", True, "cap", 23),
        (plan._Share, "takes_all_of", True, "deleted", 33),
    ],
)
def test_a_broken_rule_of_removals_is_noticed(monkeypatch, owner, method, answer, word, start):
    monkeypatch.setattr(owner, method, lambda *_, **__: answer)
    assert first_violation(word, Offboarding, start).startswith("offboarding")


def test_an_old_create_that_invites_someone_who_was_let_go_is_noticed(monkeypatch):
    monkeypatch.setattr(plan, "EMPTY_ACCOUNT", "no such key")
    assert first_violation("restored", Ordering, start=23).endswith("to nothing")


def test_nobody_has_the_wrong_access_in_silence_in_20_lives():
    assert [violation for seed in range(20) for violation in chaos.run(seed, Lives)[0]] == []


@pytest.mark.parametrize(
    ("owner", "name", "answer", "start"),
    [
        (Stamp, "is_surely_after", True, 14),
        (Order, "standing_removal", None, 297),
        (envelopes, "_moment", None, 51),
    ],
)
def test_wrong_access_in_silence_is_noticed(monkeypatch, owner, name, answer, start):
    monkeypatch.setattr(owner, name, lambda *_, **__: answer)
    assert "nobody was told" in first_violation("silent", Lives, start)


def test_only_allowed_groups_are_given_and_none_of_them_is_refused_in_10_histories():
    assert [violation for seed in range(10) for violation in chaos.run(seed, Groups)[0]] == []


@pytest.mark.parametrize(
    ("owner", "name", "broken", "word", "start"),
    [
        (AllowedGroups, "refusal", lambda *_: None, "given", 0),
        (names, "KEEP_SECONDS", 7200, "given", 128),
        (names.Names, "forget_groups_read_before", lambda *_: None, "refused", 391),
    ],
)
def test_a_broken_rule_of_allowed_groups_is_noticed(monkeypatch, owner, name, broken, word, start):
    monkeypatch.setattr(owner, name, broken)
    assert first_violation(word, Groups, start).startswith("groups")


def test_sync_keeps_its_promises_in_15_lives():
    assert [violation for seed in range(15) for violation in chaos.run(seed, Syncs)[0]] == []


@pytest.mark.parametrize(
    ("owner", "name", "answer", "word", "start"),
    [
        (Limits, "refusals", [], "limit", 11),
        (plan._Share, "takes_all_of", True, "unmanaged", 81),
        (Comparison, "_first_step", Done(Success.ALREADY_EXISTS, None), "drift", 0),
    ],
)
def test_a_broken_rule_of_sync_is_noticed(monkeypatch, owner, name, answer, word, start):
    monkeypatch.setattr(owner, name, lambda *_, **__: answer)
    assert first_violation(word, Syncs, start).startswith("syncs")


def test_a_withheld_group_that_never_alerts_is_noticed(monkeypatch):
    monkeypatch.setattr(withholding, "STALE_AFTER", float("inf"))
    assert first_violation("unsaid", Syncs, 16).startswith("syncs")


def test_the_manuals_recipes_do_no_harm_in_45_nights():
    assert chaos.run(0, Season)[0] == []


@pytest.mark.slow
def test_garden_leave_and_a_new_status_alert_once_and_leave_no_account_behind_in_75_nights():
    assert chaos.run(5, SeasonOfLongLeaves)[0] == []


@pytest.mark.slow
def test_an_account_that_outlasts_a_long_notice_is_noticed(monkeypatch):
    monkeypatch.setattr(deletions, "KEPT_FOR", 0)
    assert first_violation("account left", SeasonOfLongLeaves).startswith("seasonoflongleaves")


class Fortnight(Season):
    NIGHTS = 14


@pytest.mark.slow
def test_a_group_that_comes_back_after_it_was_taken_by_hand_is_noticed(monkeypatch):
    monkeypatch.setattr(standing, "groups_taken", lambda _: {})
    assert "Staff" in first_violation("regained", Fortnight)


class ShortShop(Shop):
    CUSTOMERS, NIGHTS = 40, 20


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_billing_sync_beside_a_shop_that_loses_messages_is_quiet(seed):
    assert chaos.run(seed, ShortShop)[0] == []


def test_delete_in_place_of_delete_after_is_noticed():
    class WithDelete(Season):
        NIGHTS = 10

        def sync(self, source, file):
            return super().sync(source, file, recipe(source).replace("delete-after = 14", "delete = true"))

    assert first_violation("deleted", WithDelete).endswith("who is entitled")


@pytest.mark.slow
def test_a_file_that_lags_behind_a_dismissal_is_noticed(monkeypatch):
    monkeypatch.setattr(StandingRemovals, "of", lambda *_: {})
    assert first_violation("invited", Fortnight).endswith("who is not entitled")


def test_plan_changes_and_their_undoing_end_right_in_20_histories():
    assert [violation for seed in range(20) for violation in chaos.run(seed, Plans)[0]] == []


@pytest.mark.parametrize(
    ("owner", "name", "broken", "word"),
    [
        (Record, "place", lambda _, attempt: attempt, "plan"),
        (Intent, "is_undercut_by", lambda *_: False, "untrue"),
        (plan, "_scope_without_its_list", lambda *_: None, "scope"),
        (Order, "may_overwrite", lambda *_: True, "scope"),
        (Lost, "since", lambda *_: Lost(), "undo"),
        (Reader, "what_an_update_might_damage", lambda _: None, "damaged"),
        (Order, "has_a_newer_removal", Order.was_removed_after, "unfinished"),
        (Removals, "uncount", lambda *_: None, "crowded out"),
        (trouble, "WAITS_FOR_A_PLACE", 0, "undeserved"),
        (Person, "_gifts", lambda *_: [], "unpaid for"),
        (Cap, "counts_as_a_plan_change", lambda *_: False, "crowded out"),
    ],
)
def test_a_broken_rule_of_plan_changes_is_noticed(monkeypatch, owner, name, broken, word):
    monkeypatch.setattr(owner, name, broken)
    assert first_violation(word, Plans).startswith("plans")


def test_a_seed_always_gives_the_same_history():
    def calls():
        history = History(7)
        with closing(history.world) as world:
            history.play()
        return world.calls()

    assert calls() == calls() != []


def test_without_reconciliation_someone_is_invited_twice(monkeypatch):
    monkeypatch.setattr(Record, "note_sent", lambda *_, **__: None)
    assert re.search(r"[2-9] invitations", first_violation("twice", start=10))


def test_without_the_owner_check_someone_is_invited_twice(monkeypatch):
    save = Ledger.save

    def save_whoever_owns_it(ledger, claim):
        claim.item = replace(claim.item, owner_token=ANY)
        save(ledger, claim)

    monkeypatch.setattr(Ledger, "save", save_whoever_owns_it)
    assert "2 invitations" in first_violation("twice", start=274)


def test_without_pacing_the_quota_breaks(monkeypatch):
    monkeypatch.setattr(Pacer, "take_slot", lambda *_, **__: False)
    monkeypatch.setattr(Pacer, "missed_slot", False)
    assert first_violation("quota", start=91).endswith("calls were over it")


def test_blaming_readers_while_many_calls_fail_is_noticed(monkeypatch):
    monkeypatch.setattr(Standing, "many_fail", False)
    assert "gave_up" in first_violation("undeserved", backlog_with(Backlog.many_calls_fail), start=5)


def test_believing_one_look_is_noticed(monkeypatch):
    monkeypatch.setattr(Record, "note_missed_name", lambda *_: True)
    assert "unknown_reference" in first_violation("undeserved", start=7)


def test_giving_up_early_in_a_hold_is_noticed(monkeypatch):
    monkeypatch.setattr(trouble, "PATIENCE", 600)
    assert "gave_up" in first_violation("undeserved")


def test_taking_no_credit_for_a_write_in_doubt_is_noticed(monkeypatch):
    monkeypatch.setattr(NotedWrite, "shows_in", lambda *_: False)
    assert "no message was told" in first_violation("untrue", start=4)
