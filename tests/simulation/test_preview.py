"""`--preview` foresees what the real consumer then does."""

import json
import random
from collections import Counter
from datetime import UTC, datetime

import pytest

from reader_onboarding.consumer.person import Person
from reader_onboarding.outcomes import Failed, Reason, Success
from tests.simulation.operator import readers
from tests.simulation.world import DAY, MINUTE

pytestmark = pytest.mark.usefixtures("quiet")

# The preview's count for each outcome.
COUNTS = {
    "created": "new",
    "already_exists": "already_exists",
    "duplicate": "duplicate",
    "updated": "to_update",
    "removed": "to_remove",
    "already_absent": "already_absent",
    "superseded": "superseded",
    "not_allowed": "over_the_cap",
    "conflict": "conflict",
    "unknown_reference": "unknown_reference",
    "rejected": "unknown_reference",
}
PEOPLE = [f"person{number}@example.com" for number in range(6)]
NO_SUCH_ID = "99999999-9999-4999-8999-999999999999"


def random_message(pick, email, now):
    action = pick.choice(["create", "create", "set", "remove", "remove_groups"])
    names = ["A", "B", "C"] * 6 + ["Typo", NO_SUCH_ID]
    message = {"email": email, "action": action}
    if action != "remove":
        message["groups"] = pick.sample(names, pick.randint(1, 2))
    if action == "set":
        message["instead_of"] = pick.sample(names, 2)
        message["first_name"] = pick.choice([None, "Kai"])
        message["access_scope"] = pick.choice([None, None, {"access_level": 0}, {"access_level": 3}])
    if pick.random() < 0.5:
        message["occurred_at"] = datetime.fromtimestamp(now - pick.uniform(0, 600), UTC).isoformat()
    return message


def foreseen_and_real(new_world, seed):
    pick = random.Random(seed)
    on_existing = pick.choice(["report", "add_groups"])
    # With one container, the same people are over the cap in both.
    world = new_world(seed=seed, containers=1, on_existing=on_existing, removals_per_day=pick.choice([2, 9]))
    groups = [world.document360.add_group(title) for title in "ABC"]
    for email in [*pick.sample(PEOPLE, 4), pick.choice(PEOPLE)]:
        scope = {"access_level": pick.choice([0, 0, 0, 3, 5])}
        world.document360.add_reader(
            email, associated_reader_groups=pick.sample(groups, 2), access_scope=scope
        )
    history = [random_message(pick, pick.choice(PEOPLE), world.now) for _ in range(pick.randint(0, 8))]
    for message in history:
        world.deliver(message)
    world.run_for(pick.choice([2 * MINUTE, 2 * MINUTE, 2 * DAY]))
    repeats = {each["email"]: each for each in history if pick.random() < 0.3}
    file = json.dumps([repeats.get(email) or random_message(pick, email, world.now) for email in PEOPLE])

    preview = readers(world, "send", "--preview", "--json", file=file).json
    earlier = set(world.sent)
    readers(world, "send", "--yes", file=file)
    world.drain()
    real = Counter(COUNTS[world.outcome(each)] for each in world.sent if each not in earlier)
    return +Counter({key: preview[key] for key in COUNTS.values()}), real


def test_the_preview_and_the_consumer_agree_on_random_files_and_histories(new_world):
    seen = Counter()
    for seed in range(100):
        foreseen, real = foreseen_and_real(new_world, seed)
        assert foreseen == real, seed
        seen += real
    assert seen.keys() == set(COUNTS.values())


def test_the_preview_has_a_count_for_every_success_that_a_new_message_can_have():
    assert {*Success} - COUNTS.keys() == {Success.CANCELLED}


def test_a_removals_preview_knows_the_cap_and_writes_nothing(new_world):
    world = new_world(removals_per_day=2)
    for email in PEOPLE:
        world.document360.add_reader(email)
    world.deliver({"action": "remove", "email": PEOPLE[0]})
    result = readers(world, "remove", "--preview", "--json", file="\n".join(PEOPLE[:3]))
    assert [result.json[key] for key in ("already_absent", "to_remove", "over_the_cap")] == [1, 1, 1]
    assert (result.code, len(world.sent)) == (1, 1)


def test_a_new_guard_rail_in_the_functions_steps_is_previewed_and_not_taken_for_the_cap(
    new_world, monkeypatch
):
    world = new_world(removals_per_day=9)
    world.document360.add_reader(PEOPLE[0])
    monkeypatch.setattr(Person, "_write", lambda *_, **__: Failed(Reason.NOT_ALLOWED, "a protected reader"))
    preview = readers(world, "remove", PEOPLE[0], "--preview", "--json")
    assert [preview.json[key] for key in ("to_remove", "over_the_cap", "refused")] == [0, 0, 1]
    assert "a protected reader" in preview.err
    question = readers(world, "remove", PEOPLE[0], "--yes").err
    assert "will end as not_allowed" in question
    assert "RemovalsPerDay" not in question
