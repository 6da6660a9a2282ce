"""`send --restore`, and the command that a removal prints: the real command on a virtual clock."""

import json
import shlex
from functools import partial

import pytest

from reader_onboarding.rules.past import PastWrite, with_one_more
from tests.simulation.lives import iso
from tests.simulation.operator import readers
from tests.simulation.world import DAY, HOUR, START
from tests.unit.test_order import ADA, EMAIL, REMOVE, add, groups_of
from tests.unit.test_set import PLANS, SET, VERSION, ada

BOB = "bob@partner.example.org"


@pytest.fixture
def new_world(new_world):
    def with_groups(**options):
        world = new_world(removals_per_day=50, **options)
        world.ids = {title: world.document360.add_group(title) for title in ("Basic", "Pro", "Docs")}
        return world

    return with_groups


@pytest.fixture
def run(world):
    return partial(readers, world)


def restore(world, *options):
    return readers(world, "send", "--restore", "--email", EMAIL, "--yes", "--wait", "--json", *options)


def play(world, bodies):
    for body in bodies:
        world.deliver(body)
        world.run_for(2 * HOUR)


def test_a_wrong_file_is_undone_with_that_same_file(world, run):
    add(world, "Pro", "Docs", first_name="Ada", access_scope=VERSION)
    file = (
        f"Name,Email,Status,occurred_at\nAda King,{EMAIL},Terminated,{iso(START)}\nBob B,{BOB},Terminated,\n"
    )
    run("remove", "--yes", "--wait", file=file)
    assert world.events_of["message-0"][-1]["taken_groups"] == [world.ids["Pro"], world.ids["Docs"]]
    result = run("send", "--restore", "--yes", "--wait", "--json", file=file)
    assert (groups_of(world), ada(world)) == (["Docs", "Pro"], ("Ada", "King", VERSION))
    lost = ", ".join(f"{each} (lost 2027-01-15)" for each in ("an account", "Pro", "Docs", "access level 2"))
    assert f"{EMAIL} gets back: {lost}. They come back with a password\n" in result.err
    assert (result.code, [each["line"] for each in result.json["not_restored"]]) == (4, [3])
    assert "Ada" not in json.dumps(world.table.items)


TAKE_DOCS = ADA | {"action": "remove_groups", "groups": ["Docs"]}
UPGRADE = SET | PLANS | {"groups": ["Pro"]}


@pytest.mark.parametrize(
    ("history", "groups"),
    [
        ([TAKE_DOCS], ["Basic", "Docs"]),
        ([TAKE_DOCS, REMOVE], ["Basic", "Docs"]),
        ([UPGRADE], ["Basic", "Docs", "Pro"]),
        ([UPGRADE, REMOVE], ["Docs", "Pro"]),
        ([TAKE_DOCS, UPGRADE], ["Docs", "Pro"]),
        ([REMOVE, ADA | {"groups": ["Pro"]}, REMOVE], ["Pro"]),
        ([REMOVE, ADA], ["Basic", "Docs"]),
    ],
)
def test_a_restore_gives_back_the_latest_loss_and_no_earlier_plan(world, run, history, groups):
    add(world, "Basic", "Docs")
    for body in history:
        world.deliver(body)
    assert run("send", "--restore", "--email", EMAIL, "--yes", "--wait").code == 0
    assert groups_of(world) == groups


def test_a_restore_straight_after_the_deletion_leaves_out_a_group_that_is_gone(world, run):
    add(world, "Basic", "Docs")
    world.send(REMOVE)
    world.run_for(10)
    del world.document360.groups[world.ids["Basic"]]
    result = run("send", "--restore", "--email", EMAIL, "--yes", "--wait")
    assert (result.code, groups_of(world), "no longer exist" in result.err) == (0, ["Docs"], True)


def test_a_restore_of_nobody_known_fails_and_sends_nothing(world, run):
    result = run("send", "--restore", "--email", EMAIL, "--yes")
    assert (result.code, EMAIL in result.err, world.sent) == (1, True, {})


DOWNGRADE = SET | PLANS | {"groups": ["Basic"]}
WHOLE_PROJECT = SET | {"access_scope": {"access_level": 3}}


@pytest.mark.parametrize(
    ("before", "after", "groups", "lost_nothing"),
    [
        pytest.param([REMOVE], [REMOVE], None, 1, id="a rightful leaver"),
        pytest.param([TAKE_DOCS], [REMOVE], ["Basic"], 0, id="an earlier loss"),
        pytest.param([TAKE_DOCS], [UPGRADE], ["Basic", "Pro"], 0, id="a wrong set after an ended trial"),
        pytest.param([], [UPGRADE, TAKE_DOCS, REMOVE], ["Basic", "Docs"], 0, id="a plan given since"),
        pytest.param([], [UPGRADE, DOWNGRADE], ["Basic", "Docs"], 1, id="given back already"),
        pytest.param([REMOVE], [ADA | {"groups": ["Pro"]}, REMOVE], None, 1, id="no account then"),
        pytest.param(
            [], [REMOVE, ADA | {"groups": ["Pro"]}], ["Basic", "Docs", "Pro"], 0, id="a new account"
        ),
    ],
)
def test_since_gives_back_what_she_had_then_and_has_lost(world, before, after, groups, lost_nothing):
    add(world, "Basic", "Docs")
    play(world, before)
    since = iso(world.now)
    play(world, after)
    result = restore(world, "--since", since)
    assert groups_of(world) == groups
    assert (result.code, result.json["lost_nothing"], result.json["not_restored"]) == (0, lost_nothing, [])


@pytest.mark.parametrize("scope", [VERSION, {"access_level": 0}])
def test_since_gives_back_the_scope_of_that_time_and_only_once(world, scope):
    add(world, "Basic", access_scope=scope)
    play(world, [WHOLE_PROJECT])
    restore(world, "--since", iso(START))
    assert ada(world)[2] == scope
    assert restore(world, "--since", iso(START)).json["lost_nothing"] == 1


def nightly(world, body, nights):
    for _ in range(nights):
        world.deliver(body)
        world.run_for(DAY)


def test_a_loss_of_more_than_30_days_ago_is_not_given_back(world):
    add(world, "Pro")
    nightly(world, DOWNGRADE, 31)
    assert restore(world).code == 1
    assert "only of what was lost in the last 30 days" in restore(world, "--since", iso(START)).err
    assert groups_of(world) == ["Basic"]


def test_an_old_loss_does_not_hide_a_new_one(world):
    add(world, "Basic", "Docs")
    nightly(world, TAKE_DOCS, 31)
    world.deliver(UPGRADE)
    assert f"{EMAIL} gets back: Basic (lost 2027-02-15)\n" in restore(world).err


@pytest.mark.parametrize("options", [["--restore", "--as-of", "now"], ["--since", "now"]])
def test_options_that_would_give_nothing_back_are_refused(world, run, options):
    assert run("send", "--email", EMAIL, "--yes", *options).code == 2


@pytest.mark.parametrize(
    ("is_sso", "manner"),
    [(True, "with SSO, and without a name"), (False, "with a password, and without a name")],
)
def test_a_reader_comes_back_signing_in_as_before_and_the_question_says_how(world, is_sso, manner):
    add(world, "Basic", is_invite_sso_user=is_sso)
    world.deliver(REMOVE)
    assert f"They come back {manner}" in restore(world).err
    assert world.calls("POST")[0].body["is_sso_user"] is is_sso


@pytest.mark.parametrize("mode", ["--yes", "--preview"])
def test_the_question_shows_groups_by_title(world, run, mode):
    add(world, "Basic")
    world.deliver(REMOVE)
    result = run("send", "--restore", mode, file=f"email\n{EMAIL}\n")
    assert '1 in "Basic"' in result.err
    assert world.ids["Basic"] not in result.err


@pytest.mark.parametrize(
    ("environment", "level"), [({}, 1), ({"allowed_access_levels": "0"}, 3), ({}, 5)], ids=str
)
def test_a_scope_that_cannot_come_back_whole_is_a_warning(new_world, environment, level):
    world = new_world(**environment)
    add(world, "Basic", access_scope={"access_level": level})
    world.deliver(REMOVE)
    result = restore(world)
    assert (result.code, groups_of(world)) == (0, ["Basic"])
    assert "in the portal" in result.json["warnings"][0]["problem"]


@pytest.mark.parametrize("command", [["remove"], ["remove", "--group", "Pro"]])
def test_a_removal_prints_the_whole_command_that_undoes_it(world, run, tmp_path, command):
    add(world, "Pro")
    add(world, "Pro", email=BOB)
    world.deliver({"action": "remove", "email": BOB})
    file = tmp_path / "the leavers.csv"
    file.write_text(
        f"Who,Type,Categories,Group 2\n{EMAIL},Leaver,Red,x\n{BOB},Leaver,Red,x\nc@example.com,Joiner,,\n"
    )
    options = ["--column", "email=Who", "--where", "Type!=Joiner", "--stack", "other"]
    result = run(*command, file, *options, "--yes", "--wait", "--json")
    assert f"  {result.json['undo']}\n" in result.err
    words = shlex.split(result.json["undo"])
    assert words[words.index("--stack") + 1] == "other"
    assert run(*words[1:], "--yes", "--wait").code == 0
    assert (groups_of(world), world.document360.accounts(BOB)) == (["Pro"], [])


@pytest.mark.parametrize(("held", "prints_undo"), [("Basic", True), ("Docs", False)])
def test_a_send_prints_that_command_only_if_it_takes_access(world, run, held, prints_undo):
    add(world, held)
    result = run("send", "--email", EMAIL, "--group", "Pro", "--instead-of", "Basic", "--yes")
    undo = f"readers send --email {EMAIL} --restore --since 2027-01-15T08:00:0"
    assert (undo in result.err) is prints_undo


def test_the_past_writes_stay_far_below_the_size_of_an_item():
    scope = {"access_level": 2, "project_versions": [f"{number:036}" for number in range(500)]}
    writes = []
    for number in range(20):
        writes = with_one_more(writes, PastWrite(START + number, "updated", took_scope=scope))
    assert [each.at - START for each in writes] == [16, 17, 18, 19]
