"""AllowedGroups holds for every door."""

import shlex
from dataclasses import replace

import pytest

from reader_onboarding.sandbox.document360 import Reply
from reader_onboarding.settings import AllowedGroup
from tests.helpers.ada import ADA, EMAIL, REMOVE, SET, add, groups_of, replay, writes
from tests.simulation.fakes import BULK_URL, QUEUE_URL
from tests.simulation.operator import readers
from tests.simulation.world import HOUR, MINUTE

FIRM = "bob@firm.example.org"
NOT_IN_THE_LIST = 'the group "Admins" is not in AllowedGroups'
WRONG_DOMAIN = (
    'the domain of this address may not be given the group "Staff":'
    " AllowedGroups allows it only at firm.example.org"
)


@pytest.fixture
def new_world(new_world):
    def with_groups(allowed_groups="Trial, Pro,Staff@Firm.example.org"):
        world = new_world(
            containers=1, allowed_groups=allowed_groups, removals_per_day=50, on_existing="add_groups"
        )
        world.ids = {
            title: world.document360.add_group(title) for title in ("Trial", "Pro", "Staff", "Admins")
        }
        return world

    return with_groups


def allow(world, *names):
    world.redeploy(replace(world.settings, allowed_groups=tuple(map(AllowedGroup, names))))


def details(world):
    return [each.failure["detail"] for each in world.dead]


def looks_at_the_groups(world):
    return len([each for each in world.calls() if "/groups" in each.target])


@pytest.mark.parametrize("queue", [QUEUE_URL, BULK_URL])
@pytest.mark.parametrize("action", ["create", "set"])
@pytest.mark.parametrize("is_a_reader", [False, True])
def test_no_action_on_either_queue_gives_a_forbidden_group(world, queue, action, is_a_reader):
    if is_a_reader:
        add(world, "Trial")
    message = world.send(ADA | {"action": action, "groups": ["Pro", "Admins"]}, queue_url=queue)
    world.drain()
    assert world.outcome(message) == "not_allowed"
    assert writes(world) == []


@pytest.mark.parametrize(("title", "detail"), [("Admins", NOT_IN_THE_LIST), ("Staff", WRONG_DOMAIN)])
def test_the_dead_letter_names_the_group_and_the_cause_in_any_spelling(world, title, detail):
    for name in (title, title.upper(), f" {title} ", world.ids[title], world.ids[title].upper()):
        world.deliver(ADA | {"groups": [name]})
    assert details(world) == [detail] * 5


def test_an_allowed_group_is_given_in_any_spelling_of_the_message_and_of_the_entry(world):
    spellings = ("Pro", "pRO", world.ids["Pro"])
    for number, entry in enumerate((*spellings, world.ids["Pro"].upper())):
        allow(world, entry)
        for name in spellings:
            world.deliver({"email": f"{number}.{name}@example.com", "first_name": name, "groups": [name]})
    assert details(world) == []


@pytest.mark.parametrize(
    ("email", "outcome"),
    [
        ("bob@FIRM.example.org", "created"),
        ("bob@xn--bcher-kva.de", "created"),
        ("bob@bücher.de", "created"),
        ("bob@mail.firm.example.org", "not_allowed"),
        ("bob@myfirm.example.org", "not_allowed"),
        ("bob@firm.example.org.example.com", "not_allowed"),
    ],
)
def test_a_domain_is_whole(new_world, email, outcome):
    world = new_world("Staff@firm.example.org,Staff@bücher.de")
    assert world.deliver({"email": email, "groups": ["Staff"]}) == outcome


def test_an_entry_means_only_the_group_with_its_exact_title(world):
    other = world.document360.add_group("PRO")
    assert world.deliver(ADA | {"groups": [other]}) == "not_allowed"


@pytest.mark.parametrize("entry", ["Gone", "pro"])
def test_an_entry_that_matches_no_group_or_two_allows_nothing(new_world, entry):
    world = new_world(entry)
    world.document360.add_group("PRO")
    assert world.deliver(ADA | {"groups": ["Pro"]}) == "not_allowed"


def test_a_group_that_the_reader_has_is_not_refused(world):
    add(world, "Admins")
    world.deliver(SET | {"groups": ["Admins", "Pro"]})
    assert groups_of(world) == ["Admins", "Pro"]


@pytest.mark.parametrize(
    "fields", [{"action": "remove_groups", "groups": ["Admins"]}, {"instead_of": ["Admins"]}]
)
def test_a_forbidden_group_can_be_taken(world, fields):
    add(world, "Admins")
    world.deliver(SET | fields)
    assert groups_of(world) == []


def test_a_refused_message_takes_nothing_even_if_its_first_write_would_give_nothing(world):
    add(world)
    add(world, "Trial", "Admins")
    assert world.deliver(SET | {"groups": ["Admins"], "instead_of": ["Trial"]}) == "not_allowed"
    assert writes(world) == []


def test_a_replay_is_refused_until_the_parameter_has_changed(world):
    world.deliver(ADA | {"groups": ["Admins"]})
    assert replay(world, world.dead[0]) == "not_allowed"
    allow(world, "Admins")
    assert replay(world, world.dead[1]) == "created"


@pytest.mark.parametrize(("was_stored", "outcome"), [(True, "created"), (False, "not_allowed")])
def test_a_message_that_wrote_before_the_parameter_was_narrowed_has_its_true_outcome(
    world, was_stored, outcome
):
    world.document360.fail_next("POST", Reply(500), after_storing=was_stored)
    message = world.send(ADA | {"groups": ["Pro"]})
    world.run_for(20)
    allow(world, "Trial")
    world.drain()
    assert world.outcome(message) == outcome
    assert writes(world) == ["POST"]


def test_a_group_that_was_just_given_and_is_not_listed_yet_is_not_refused(world):
    world.deliver(ADA | {"groups": ["Pro"]})
    allow(world, "Trial")
    world.redeploy(replace(world.settings, on_existing="report"))
    assert world.deliver(ADA | {"groups": ["Pro"], "first_name": "Ada"}) == "already_exists"


def test_a_group_that_has_just_got_an_allowed_title_is_not_refused(world):
    world.deliver({"email": FIRM, "groups": ["Pro"]})
    world.document360.groups |= {world.ids["Pro"]: "Old", world.ids["Admins"]: "Pro"}
    assert world.deliver(ADA | {"groups": [world.ids["Admins"]]}) == "created"


def test_a_title_that_has_just_passed_to_an_allowed_group_is_not_refused(world):
    allow(world, world.ids["Pro"])
    world.deliver({"email": FIRM, "groups": ["Pro"]})
    world.document360.groups |= {world.ids["Pro"]: "Admins", world.ids["Admins"]: "Old"}
    world.deliver(ADA | {"groups": ["Admins"]})
    assert world.document360.accounts(EMAIL)[0]["associated_reader_groups"] == [world.ids["Pro"]]


def test_a_renamed_group_is_forbidden_after_15_minutes(world):
    world.deliver({"email": FIRM, "groups": ["Pro"]})
    world.document360.groups[world.ids["Pro"]] = "Old"
    world.run_for(15 * MINUTE)
    assert world.deliver(ADA | {"groups": [world.ids["Pro"]]}) == "not_allowed"


def test_many_refusals_share_one_look(world):
    world.deliver({"email": FIRM, "groups": ["Pro"]})
    for number in range(50):
        world.send({"email": f"{number}@example.com", "groups": ["Admins"]})
    world.drain()
    assert len(world.dead) == 50
    assert looks_at_the_groups(world) == 2


@pytest.mark.parametrize("by_id", [False, True])
def test_a_message_that_spells_its_groups_as_the_parameter_does_costs_no_call(new_world, by_id):
    costs = []
    for is_limited in (False, True):
        world = new_world("")
        name = world.ids["Pro"] if by_id else "Pro"
        if is_limited:
            allow(world, "Gone", "trial", name)
        world.deliver(ADA | {"groups": [name]})
        costs.append(([each.target for each in world.calls()], world.aws_calls))
    assert costs[0] == costs[1]


FILE = f"email,groups\n{EMAIL},Staff\n{FIRM},Staff\n"


def test_a_preview_shows_who_would_be_refused(world):
    result = readers(world, "send", "--preview", "--json", file=FILE)
    assert result.json["conflicts"] == [
        {"line": 2, "column": None, "problem": f"{EMAIL} is refused: {WRONG_DOMAIN}"}
    ]
    assert result.json["refused"] == 1
    assert result.json["new"] == 1


def test_send_names_a_row_that_will_fail_exits_with_4_and_the_others_go_on(world):
    result = readers(world, "send", "--yes", file=FILE)
    world.drain()
    assert f"{EMAIL} will end as not_allowed" in result.err
    assert result.code == 4
    assert world.document360.invitations == [FIRM]


def test_a_forbidden_group_that_the_reader_has_is_no_failure(world):
    add(world, "Staff")
    assert readers(world, "send", "--yes", file=f"email,groups\n{EMAIL},Staff\n").code == 0


def test_a_sync_names_who_would_be_refused_and_the_others_go_on(world):
    result = readers(world, "sync", "--manage", "Staff", "--yes", "--wait", file=FILE)
    assert f"{EMAIL} gets no message, as it would fail with not_allowed: {WRONG_DOMAIN}" in result.out
    assert result.code == 4
    assert world.document360.invitations == [FIRM]
    assert world.dead == []


def undo_of_a_removal(world):
    printed = readers(world, "remove", EMAIL, "--yes", "--json").json["undo"]
    return lambda: readers(world, *shlex.split(printed)[1:], "--no-sso", "--yes")


def test_a_restore_gives_back_what_is_allowed_and_names_the_rest(world):
    add(world, "Pro", "Staff", "Admins")
    world.deliver(REMOVE)
    result = readers(
        world,
        "send",
        "--restore",
        "--since",
        "2027-01-15T08:00Z",
        "--no-sso",
        "--email",
        EMAIL,
        "--yes",
        "--wait",
    )
    assert groups_of(world) == ["Pro"]
    assert "does not get back the groups that AllowedGroups does not allow them: Staff, Admins" in result.err


@pytest.mark.parametrize("seconds", [0, 3, 30])
def test_an_undo_keeps_the_allowed_groups_whenever_the_deletion_lands(world, seconds):
    add(world, "Pro", "Admins")
    undo = undo_of_a_removal(world)
    world.run_for(seconds)
    result = undo()
    world.drain()
    assert groups_of(world) == ["Pro"]
    assert "AllowedGroups does not allow them: Admins" in result.err
    assert world.dead == []


def test_a_second_undo_does_not_take_a_forbidden_group_for_unfinished_work(world):
    add(world, "Pro", "Admins")
    undo = undo_of_a_removal(world)
    world.run_for(HOUR)
    undo()
    world.run_for(HOUR)
    world.deliver(ADA | {"action": "remove_groups", "groups": ["Pro"]})
    world.run_for(HOUR)
    undo()
    world.drain()
    assert groups_of(world) == []


def test_an_undo_gives_back_the_rest_once_it_is_allowed(world):
    add(world, "Pro", "Admins")
    undo = undo_of_a_removal(world)
    world.run_for(HOUR)
    undo()
    world.run_for(HOUR)
    allow(world, "Pro", "Admins")
    undo()
    world.drain()
    assert groups_of(world) == ["Admins", "Pro"]
