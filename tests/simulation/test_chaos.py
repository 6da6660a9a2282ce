from contextlib import closing, nullcontext
from dataclasses import replace
from unittest.mock import ANY

import pytest

from reader_onboarding.aws.ledger import Ledger
from reader_onboarding.aws.pacing import Pacer
from reader_onboarding.onboarding import Onboarding
from tests.simulation import chaos


@pytest.fixture(autouse=True)
def quiet(log, monkeypatch):
    monkeypatch.setenv("POWERTOOLS_METRICS_DISABLED", "true")
    chaos.quiet()


def first_violation(kind):
    return next(
        (found for seed in range(1000) for found in chaos.run(seed)[0] if f": {kind}:" in found), None
    )


def test_the_promises_hold_in_300_random_histories():
    assert [violation for seed in range(300) for violation in chaos.run(seed)[0]] == []


def test_a_seed_always_gives_the_same_history():
    def calls():
        history = chaos.History(7)
        with closing(history.world) as world:
            history.play()
        return world.calls()

    assert calls() == calls() != []


def test_without_reconciliation_someone_is_invited_twice(monkeypatch):
    monkeypatch.setattr(Onboarding, "_writing", lambda *_: nullcontext())
    assert "2 invitations" in first_violation("twice")


def test_without_the_owner_check_someone_is_invited_twice(monkeypatch):
    save = Ledger.save

    def save_whoever_owns_it(ledger, claim):
        claim.item = replace(claim.item, owner_token=ANY)
        save(ledger, claim)

    monkeypatch.setattr(Ledger, "save", save_whoever_owns_it)
    assert "2 invitations" in first_violation("twice")


def test_without_pacing_the_quota_breaks(monkeypatch):
    monkeypatch.setattr(Pacer, "take_slot", lambda *_, **__: False)
    monkeypatch.setattr(Pacer, "missed_slot", False)
    assert first_violation("quota").startswith("seed ")
