"""Removing a reader or a group, through the real consumer on a virtual clock."""

from datetime import UTC, datetime

import pytest

from reader_onboarding.sandbox.document360 import Reply, refusal
from tests.simulation.vendor import Behaviour
from tests.simulation.world import DAY, HOUR, MINUTE, START

pytestmark = pytest.mark.usefixtures("quiet")

EMAIL = "ada@example.com"
ADA = {"email": EMAIL}
REMOVE = ADA | {"action": "remove"}


@pytest.fixture
def new_world(new_world):
    return lambda **options: new_world(**{"removals_per_day": 3, "on_existing": "add_groups"} | options)


def at(seconds):
    return {"occurred_at": datetime.fromtimestamp(START + seconds, UTC).isoformat()}


def methods(world):
    return [call.method for call in world.calls()]


def groups_of(world):
    return [
        [world.document360.groups[each] for each in reader["associated_reader_groups"]]
        for reader in world.document360.accounts(EMAIL)
    ]


def test_a_removal_deletes_every_account_with_exactly_that_address_and_a_search_proves_it(new_world):
    world = new_world(default_invited_by="")
    for email in (EMAIL, EMAIL.upper(), "nada@example.com"):
        world.document360.add_reader(email)
    assert world.deliver(REMOVE) == "removed"
    assert [each["email"] for each in world.document360.readers.values()] == ["nada@example.com"]
    assert methods(world)[:5] == ["GET", "DELETE", "GET", "DELETE", "GET"]
    assert world.deliver(REMOVE) == "already_absent"
    assert set(world.detail_types.values()) == {"Reader Offboarding Succeeded"}


@pytest.mark.parametrize("effect", ["is_refused", "does_nothing"])
def test_a_reader_who_is_still_listed_is_never_called_removed(new_world, effect):
    world = new_world(behaviour=Behaviour(delete_of_an_invitation=effect))
    world.document360.add_reader(EMAIL, is_invite_sso_user=True)
    for tries in (1, 2):
        assert (world.deliver(REMOVE), len(world.calls("DELETE"))) == ("rejected", tries)
    assert set(world.detail_types.values()) == {"Reader Offboarding Failed"}


def test_a_delete_that_is_refused_because_the_id_changed_is_made_again(world):
    api = world.document360
    old = api.add_reader(EMAIL)

    def signs_in(method, *_):
        if method == "DELETE" and api.readers.pop(old, None):
            api.add_reader(EMAIL)

    api.inject = signs_in
    assert (world.deliver(REMOVE), api.readers) == ("removed", {})


@pytest.mark.parametrize("level", [0, 3])
def test_removing_groups_keeps_all_else_and_tells_of_a_scope_that_remains(world, level):
    api = world.document360
    staff, other = api.add_group("Staff"), api.add_group("Other")
    api.add_reader(
        EMAIL, first_name="Ada", associated_reader_groups=[staff, other], access_scope={"access_level": level}
    )
    for titles, outcome, left in (
        ("staff", "updated", ["Other"]),
        ("staff", "already_absent", ["Other"]),
        ("Other", "conflict" if level else "updated", []),
    ):
        assert world.deliver(ADA | {"action": "remove_groups", "groups": [titles]}) == outcome
        assert (groups_of(world), world.events[-1]["scope_overrides_groups"]) == ([left], bool(level))
    world.redeliver("message-0")
    world.drain()
    assert world.events[-1] == world.events[0]
    [reader] = api.accounts(EMAIL)
    assert (reader["first_name"], reader["access_scope"]["access_level"]) == ("Ada", level)


def test_groups_are_taken_from_each_of_a_persons_accounts(world):
    staff = world.document360.add_group("Staff")
    for _ in range(2):
        world.document360.add_reader(EMAIL, associated_reader_groups=[staff])
    assert (world.deliver(ADA | {"action": "remove_groups", "groups": [staff]}), groups_of(world)) == (
        "updated",
        [[], []],
    )


def test_removing_groups_never_risks_a_scope(world):
    staff = world.document360.add_group("Staff")
    world.document360.add_reader(EMAIL, associated_reader_groups=[staff], access_scope={"access_level": 5})
    assert (world.deliver(ADA | {"action": "remove_groups", "groups": [staff]}), methods(world)) == (
        "conflict",
        ["GET"],
    )


@pytest.mark.parametrize(
    ("environment", "fields", "outcome", "words"),
    [
        ({"removals_per_day": 0}, {}, "not_allowed", "removals are off"),
        ({"allowed_email_domains": "acme.com"}, {}, "not_allowed", "domain"),
        ({"allowed_access_levels": "3"}, {}, "already_absent", ""),
        ({}, {"groups": ["A"]}, "invalid_message", "Did you mean remove_groups?"),
        ({}, {"action": "RemoveGroups"}, "invalid_message", "is required with"),
        ({}, {"action": "delete"}, "invalid_message", "action: must be one of"),
        ({}, {"invitedBy": "x", "is_sso_user": False}, "invalid_message", "invitedBy: is not used"),
        ({}, at(301), "invalid_message", "more than five minutes"),
        ({}, at(299), "already_absent", ""),
        ({}, {"occurred_at": "2026-01-01T00:00:00"}, "invalid_message", "with its zone"),
        ({}, {"occurred_at": 20260101}, "invalid_message", "must be a time"),
    ],
)
def test_what_a_removal_may_say(new_world, environment, fields, outcome, words):
    world = new_world(**environment)
    assert world.deliver(REMOVE | fields) == outcome
    assert words in (world.events[0]["detail"] or "")
    assert bool(world.calls()) == (outcome == "already_absent")


def test_the_cap_counts_people_in_any_24_hours_and_a_retry_once(world):
    api = world.document360
    people = [f"leaver{number}@example.com" for number in range(6)]
    for email in people:
        api.add_reader(email)
    for _ in range(3):
        api.fail_next("DELETE", Reply(500))
    assert world.deliver({"action": "remove", "email": "nobody@example.com"}) == "already_absent"
    assert world.deliver({"action": "remove", "email": people[0]}) == "removed"
    world.run_for(12 * HOUR)
    world.odds.reordering = 1
    sent = [world.send({"action": "remove", "email": email}) for email in people[1:]]
    world.drain()
    assert sorted(map(world.outcome, sent)) == ["not_allowed"] * 3 + ["removed"] * 2
    world.run_for(13 * HOUR)
    left = [reader["email"] for reader in api.readers.values()]
    assert [world.deliver({"action": "remove", "email": email}) for email in left] == [
        "removed",
        "not_allowed",
        "not_allowed",
    ]


def test_a_removal_over_the_cap_supersedes_nothing(new_world):
    world = new_world(removals_per_day=1)
    for email in (EMAIL, "bob@example.com"):
        world.document360.add_reader(email)
    world.deliver({"action": "remove", "email": "bob@example.com"})
    assert (world.deliver(REMOVE), world.deliver(ADA | at(-10))) == ("not_allowed", "already_exists")


@pytest.mark.parametrize("status", [401, 403])
def test_a_token_without_delete_holds_up_only_removals_and_uses_none_of_the_cap(new_world, log, status):
    behaviour = Behaviour(token_methods=("GET", "POST", "PUT"), wrong_method_status=status)
    world = new_world(behaviour=behaviour)
    removals = []
    for number in range(5):
        world.document360.add_reader(f"leaver{number}@example.com")
        removals.append(world.send({"action": "remove", "email": f"leaver{number}@example.com"}))
    world.run_for(HOUR)
    ada = world.send(ADA)
    world.run_for(5)
    assert (world.outcome(ada), world.dead) == ("created", [])
    assert {"DELETE"} == {line["need"] for line in log() if line.get("cause") == "token_refused"}
    behaviour.token_methods += ("DELETE",)
    world.drain()
    assert sorted(map(world.outcome, removals)) == ["not_allowed"] * 2 + ["removed"] * 3


@pytest.mark.parametrize("on_existing", ["report", "add_groups"])
def test_join_leave_and_join_again_within_the_hour_gives_an_account(new_world, on_existing):
    world = new_world(on_existing=on_existing)
    world.deliver(ADA)
    leave = world.send(REMOVE)
    while not world.calls("DELETE"):
        world.run_for(1)
    again = world.send(ADA)
    world.drain()
    assert (world.outcome(leave), world.outcome(again)) == ("removed", "created")
    assert (len(world.document360.invitations), len(world.document360.readers)) == (2, 1)


def test_on_a_tie_the_request_that_was_sent_later_wins(new_world):
    for bodies, outcomes in (
        ((ADA, REMOVE), ["created", "removed"]),
        ((REMOVE, ADA), ["already_absent", "created"]),
    ):
        world = new_world()
        assert [world.deliver(each | at(-5)) for each in bodies] == outcomes


def test_a_duplicate_counts_as_asking(world):
    world.document360.add_group("A")
    join = ADA | {"groups": ["A"]}
    assert [world.deliver(each) for each in (join | at(-30), join | at(-10), REMOVE | at(-20))] == [
        "created",
        "duplicate",
        "superseded",
    ]
    assert groups_of(world) == [["A"]]


def test_an_old_removal_does_not_delete_an_account_that_was_made_by_hand_after_a_newer_one(world):
    world.deliver(REMOVE | at(-10))
    world.document360.add_reader(EMAIL)
    assert (world.deliver(REMOVE | at(-20)), len(world.document360.readers)) == ("superseded", 1)


def test_a_refused_delete_that_took_effect_lets_no_older_create_restore_the_account(world):
    world.document360.add_reader(EMAIL)
    world.document360.fail_next("DELETE", refusal("No."), after_storing=True)
    assert [world.deliver(each) for each in (REMOVE | at(-10), ADA | at(-20))] == ["removed", "superseded"]
    world.run_for(DAY)
    assert world.deliver(REMOVE | at(-10)) == "already_absent"


def test_a_deletion_between_two_pages_gives_nobody_a_second_account(new_world):
    world = new_world(behaviour=Behaviour(page_size=5, lag=0), containers=1)
    api = world.document360
    leaver, *_ = [api.add_reader(f"reader{number}@example.com") for number in range(12)]
    api.fail_next("DELETE", Reply(0))
    world.send({"action": "remove", "email": "reader0@example.com"})
    world.run_for(15)

    def the_delete_lands_late(method, target, body):
        if target.endswith("Readers?offSet=2"):
            api.readers.pop(leaver, None)

    api.inject = the_delete_lands_late
    for number in range(1, 10):
        world.send({"email": f"reader{number}@example.com"})
    world.run_for(5 * MINUTE)
    assert (api.invitations, world.queue) == ([], {})


@pytest.mark.parametrize("stored", [True, False])
def test_another_message_settles_a_late_removals_doubt_by_the_groups_that_it_took(world, stored):
    api = world.document360
    api.add_reader(EMAIL, associated_reader_groups=[api.add_group("Old"), api.add_group("New")])
    world.deliver(ADA | {"groups": ["New"]} | at(0))
    api.fail_next("PUT", Reply(0), after_storing=stored)
    late = world.send(REMOVE | at(-10))
    world.run_for(10)
    world.queues[world.sent[late].queue_url].put(world.sent[late], world.now + HOUR)
    world.send(ADA | {"first_name": "Ada"})
    world.drain()
    assert (world.outcome(late), groups_of(world)) == ("updated", [["New"]])


@pytest.mark.parametrize(
    ("requests", "outcomes", "groups"),
    [
        (
            [("create", "AB", 1), ("create", "B", 3), ("remove", "", 2)],
            "created already_exists updated",
            ["B"],
        ),
        ([("remove_groups", "A", 2), ("create", "AB", 1)], "already_absent created", ["B"]),
        ([("create", "AB", 3), ("remove_groups", "A", 2)], "created superseded", ["A", "B"]),
        ([("create", "A", 3), ("remove", "", 2), ("create", "B", 1)], "created superseded superseded", ["A"]),
        ([("create", "", 3), ("remove", "", 2)], "created superseded", []),
        (
            [("remove", "", 2), ("remove_groups", "A", 1), ("create", "A", 3)],
            "already_absent superseded created",
            ["A"],
        ),
    ],
)
def test_the_newest_request_decides(world, requests, outcomes, groups):
    for title in "AB":
        world.document360.add_group(title)
    bodies = [
        ADA | {"action": action, "groups": list(titles)} | at(when - 9) for action, titles, when in requests
    ]
    assert ([world.deliver(each) for each in bodies], groups_of(world)) == (outcomes.split(), [groups])


@pytest.mark.parametrize("stored", [True, False])
def test_a_late_removal_whose_update_is_in_doubt_is_told_the_truth(world, stored):
    api = world.document360
    old, _ = api.add_group("Old"), api.add_group("New")
    reader_id = api.add_reader(EMAIL, associated_reader_groups=[old])
    api.fail_next("PUT", Reply(0), after_storing=stored)
    assert (world.deliver(ADA | {"groups": ["New"]} | at(0)), world.events[-1]["scope_overrides_groups"]) == (
        "updated",
        False,
    )
    api.fail_next("PUT", Reply(0), after_storing=stored)
    assert (world.deliver(REMOVE | at(-10)), groups_of(world)) == ("updated", [["New"]])
    assert (world.deliver(REMOVE), world.events[-1]["reader_id"]) == ("removed", reader_id)


def test_in_report_mode_too_nobody_is_looked_for_until_a_removal_has_settled(new_world):
    world = new_world(on_existing="report")
    world.document360.add_reader(EMAIL, associated_reader_groups=[world.document360.add_group("A")])
    world.deliver(ADA | {"action": "remove_groups", "groups": ["A"]})
    assert world.deliver(ADA | {"groups": ["A"]}) == "conflict"


def test_a_removal_never_rests_on_the_copy_of_the_list(new_world):
    world = new_world(containers=1)
    for number in range(5):
        world.send({"email": f"reader{number}@example.com"})
    world.drain()
    world.document360.add_reader(EMAIL)
    assert world.deliver(REMOVE) == "removed"


def test_a_person_whose_first_write_may_have_landed_stays_counted(new_world):
    world = new_world(removals_per_day=1)
    for email in (EMAIL, EMAIL, "bob@example.com"):
        world.document360.add_reader(email)
    world.send(REMOVE)
    world.run_for(10)
    world.document360.behaviour.token_methods = ("GET",)
    world.run_for(100)
    world.document360.behaviour = Behaviour()
    assert world.deliver({"action": "remove", "email": "bob@example.com"}) == "not_allowed"
