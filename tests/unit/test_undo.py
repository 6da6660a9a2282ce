"""`send --restore`, and the command that a removal prints: the real command on a virtual clock."""

import io
import json
import shlex
from email.utils import formatdate
from functools import partial

import openpyxl
import pytest

from reader_onboarding.rules.past import PastWrite, with_one_more
from reader_onboarding.state.control import Control
from tests.helpers.ada import ADA, EMAIL, PLANS, REMOVE, SET, VERSION, ada, add, groups_of
from tests.simulation.lives import iso
from tests.simulation.operator import Laptop, SimulatedStack, readers
from tests.simulation.world import DAY, HOUR, MINUTE, START, Container

BOB = "bob@partner.example.org"


@pytest.fixture
def new_world(new_world):
    def with_groups(**options):
        world = new_world(**{"removals_per_day": 50} | options)
        world.ids = {title: world.document360.add_group(title) for title in ("Basic", "Pro", "Docs")}
        return world

    return with_groups


@pytest.fixture
def run(world):
    return partial(readers, world)


def restore(world, *options, sign_in=("--no-sso",)):
    """A later --since replaces this one."""
    command = ["send", "--restore", "--since", iso(START), "--email", EMAIL, "--yes", "--wait", "--json"]
    return readers(world, *command, *sign_in, *options)


def since_now(world):
    """Returns the option that undoes only what follows."""
    world.run_for(HOUR)
    return "--since", iso(world.now - MINUTE)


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
    result = run(
        "send", "--restore", "--since", iso(START), "--no-sso", "--yes", "--wait", "--json", file=file
    )
    assert (groups_of(world), ada(world)) == (["Docs", "Pro"], ("Ada", "King", VERSION))
    lost = ", ".join(f"{each} (lost 2027-01-15)" for each in ("an account", "Pro", "Docs", "access level 2"))
    assert f"{EMAIL} gets back: {lost}\n" in result.err
    assert result.code == 0
    assert result.json["lost_nothing"] == 1
    assert "Ada" not in json.dumps(world.table.items)


TAKE_DOCS = ADA | {"action": "remove_groups", "groups": ["Docs"]}
UPGRADE = SET | PLANS | {"groups": ["Pro"]}


def test_a_restore_straight_after_the_deletion_leaves_out_a_group_that_is_gone(world, run):
    add(world, "Basic", "Docs")
    world.send(REMOVE)
    world.run_for(10)
    del world.document360.groups[world.ids["Basic"]]
    result = restore(world)
    assert (result.code, groups_of(world), "no longer exist" in result.err) == (0, ["Docs"], True)


def test_a_restore_needs_since_so_that_it_brings_back_no_earlier_leaver(world, run):
    add(world, "Pro")
    world.deliver(REMOVE)
    world.run_for(20 * DAY)
    result = run("send", "--restore", "--email", EMAIL, "--no-sso", "--yes", "--wait")
    assert result.code == 2
    assert "--restore needs --since" in result.err
    assert groups_of(world) is None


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
    assert "only of what was lost in the last 30 days" in restore(world, "--since", iso(START)).err
    assert groups_of(world) == ["Basic"]


@pytest.mark.parametrize("options", [["--restore", "--as-of", "now"], ["--since", "now"], ["--no-sso"]])
def test_options_that_would_give_nothing_back_are_refused(world, run, options):
    assert run("send", "--email", EMAIL, "--yes", *options).code == 2


@pytest.mark.parametrize(
    ("is_sso", "manner"),
    [(True, "with SSO, and without a name"), (False, "with a password, and without a name")],
)
def test_a_reader_comes_back_signing_in_as_before_and_the_question_says_how(world, is_sso, manner):
    world.deliver(ADA | {"is_sso_user": is_sso})
    since = since_now(world)
    world.deliver(REMOVE)
    result = restore(world, *since, sign_in=["--no-sso" if is_sso else "--sso"])
    assert f"They come back {manner}" in result.err
    assert world.calls("POST")[1].body["is_sso_user"] is is_sso


@pytest.mark.parametrize("mode", ["--yes", "--preview"])
def test_the_question_shows_groups_by_title(world, run, mode):
    add(world, "Basic")
    world.deliver(REMOVE)
    result = run("send", "--restore", "--since", iso(START), "--sso", mode, file=f"email\n{EMAIL}\n")
    assert '1 in "Basic"' in result.err
    assert world.ids["Basic"] not in result.err


@pytest.mark.parametrize(
    ("environment", "scope"),
    [
        ({}, {"access_level": 1}),
        ({}, {"access_level": 5}),
        ({}, {"access_level": 6}),
        ({"allowed_access_levels": "0"}, VERSION),
        ({"allowed_groups": "Basic"}, VERSION),
    ],
    ids=str,
)
def test_someone_whose_scope_cannot_come_back_is_left_out_and_named(new_world, environment, scope):
    world = new_world(**environment)
    add(world, "Basic", access_scope=scope)
    world.deliver(REMOVE)
    result = restore(world)
    assert result.code == 4
    assert groups_of(world) is None
    assert f"{EMAIL} is not restored" in result.err
    assert "(Basic) in the portal" in result.json["not_restored"][0]["problem"]


def test_a_removal_that_waits_is_not_overruled_with_groups_but_no_scope(new_world):
    world = new_world(allowed_groups="Basic")
    add(world, "Basic", access_scope=VERSION)
    readers(world, "pause")
    world.send(REMOVE)
    assert restore(world).code == 4
    assert len(world.sent) == 1


def test_a_scheme_in_the_file_does_not_fail_someone_who_comes_back_with_a_password(world, run):
    add(world, "Basic")
    world.deliver(REMOVE)
    command = ["send", "--restore", "--since", iso(START), "--no-sso", "--yes", "--wait"]
    assert run(*command, file=f"Email,Scheme name\n{EMAIL},Okta\n").code == 0
    assert groups_of(world) == ["Basic"]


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
    assert run(*words[1:], "--no-sso", "--yes", "--wait").code == 0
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


TEAM = [f"person{number}@example.com" for number in range(8)]


def snapshot(world):
    keys = ("first_name", "last_name", "is_invite_sso_user")
    return {
        each["email"]: (
            sorted(each["associated_reader_groups"]),
            each["access_scope"]["access_level"],
            *map(each.get, keys),
        )
        for each in world.document360.readers.values()
    }


@pytest.fixture
def leavers(world, tmp_path):
    for email in TEAM:
        add(world, "Pro", email=email, first_name="Kai", last_name="Berg")
    add(world, first_name="Ada", access_scope=VERSION, is_invite_sso_user=True)
    (path := tmp_path / "leavers.csv").write_text("\n".join([*TEAM, EMAIL]))
    return path


def undo_of(world, *command):
    """The printed undo, with the answer that these readers have passwords."""
    return [*shlex.split(readers(world, *command, "--yes", "--json").json["undo"])[1:], "--no-sso"]


WRONG_RUNS = [["remove"], ["remove", "--group", "Pro"], ["send", "--instead-of", "Pro"]]


@pytest.mark.parametrize("wrong", WRONG_RUNS, ids=" ".join)
@pytest.mark.parametrize("undo_comes_first", [False, True])
def test_an_undo_during_a_pause_leaves_everyone_as_they_were(world, run, leavers, wrong, undo_comes_first):
    before = snapshot(world)
    run("pause")
    undo = undo_of(world, *wrong, leavers)
    world.run_for(10 * MINUTE)
    removals = list(world.queue.values())
    assert run(*undo, "--yes").code == 0
    for message in removals if undo_comes_first else ():
        world.queues[message.queue_url].put(message, world.now + 2 * HOUR)
    run("resume")
    world.drain()
    assert snapshot(world) == before
    assert world.dead == []


@pytest.mark.parametrize("seconds", [0, 5, 12, 70])
def test_an_undo_in_the_middle_of_the_removals_leaves_everyone_their_access(world, run, leavers, seconds):
    before = snapshot(world)
    undo = undo_of(world, "remove", leavers)
    world.run_for(seconds)
    run(*undo, "--yes")
    world.drain()
    assert {email: each[:2] for email, each in snapshot(world).items()} == {
        email: each[:2] for email, each in before.items()
    }
    assert world.dead == []


@pytest.mark.parametrize("seconds", [0, 30, 60, 90, 300])
@pytest.mark.parametrize("scope", [{"access_level": 0}, VERSION], ids=["none", "version"])
def test_an_undo_that_is_run_twice_copies_no_wrong_scope_from_a_list_that_lags(
    world, run, tmp_path, scope, seconds
):
    for email in TEAM:
        add(world, "Pro", email=email, access_scope=scope)
    before = snapshot(world)
    (path := tmp_path / "wrong.csv").write_text(
        "email,access_level\n" + "".join(f"{each},3\n" for each in TEAM)
    )
    undo = undo_of(world, "send", path, "--set", "--column=access_level=2", "--wait")
    run(*undo, "--yes")
    world.run_for(seconds)
    assert run(*undo, "--yes").code == 0
    world.drain()
    assert snapshot(world) == before


def test_nor_if_the_first_undo_could_not_give_everything_back(world, run, tmp_path):
    add(world, "Pro", "Docs")
    (path := tmp_path / "wrong.csv").write_text(f"email,access_level\n{EMAIL},3\n")
    undo = undo_of(world, "send", path, "--instead-of", "Docs", "--column=access_level=2", "--wait")
    del world.document360.groups[world.ids["Docs"]]
    for _ in range(2):
        run(*undo, "--yes", "--wait")
    assert ada(world)[2] == {"access_level": 0}


@pytest.mark.parametrize("first", ["given back", "cancelled", "outranked"])
@pytest.mark.parametrize("rightful", [REMOVE, TAKE_DOCS], ids=["account", "group"])
def test_an_undo_that_is_run_again_days_later_brings_no_leaver_back(world, run, leavers, first, rightful):
    add(world, "Pro", "Docs", email="kai@example.com")
    leavers.write_text("kai@example.com")
    run("pause")
    undo = undo_of(world, "remove", leavers)
    if first == "cancelled":
        run("cancel", "--yes")
    if first == "outranked":
        [removal] = world.queue.values()
        world.run_for(MINUTE)
        run(*undo, "--yes")
        world.queues[removal.queue_url].put(removal, world.now + 2 * HOUR)
    run("resume")
    world.drain()
    run(*undo, "--yes", "--wait")
    world.run_for(3 * DAY)
    world.deliver(rightful | {"email": "kai@example.com"})
    sent = len(world.sent)
    result = run(*undo, "--yes")
    assert (result.code, len(world.sent)) == (0, sent)
    assert "kai@example.com has lost access again since" in result.err


def undone_and_removed_again(world, file, first="given back"):
    """Returns the undo of a wrong removal. A day after that undo, the same removal waits in a pause."""
    readers(world, "pause")
    undo = undo_of(world, "remove", file)
    removals = list(world.queue.values())
    world.run_for(MINUTE)
    if first == "cancelled":
        readers(world, "cancel", "--yes")
    if first == "outranked":
        readers(world, *undo, "--yes")
        for removal in removals:
            world.queues[removal.queue_url].put(removal, world.now + 2 * HOUR)
    readers(world, "resume")
    world.drain()
    if first == "given back":
        readers(world, *undo, "--yes", "--wait")
    world.run_for(DAY)
    readers(world, "pause")
    readers(world, "remove", file, "--yes")
    world.run_for(MINUTE)
    return undo


def advised_commands(result):
    advice = [each["problem"] for each in result.json["warnings"] if "`" in each["problem"]]
    return [shlex.split(each.split("`")[1])[1:] for each in advice]


def resume(world):
    readers(world, "resume")
    world.drain()


@pytest.mark.parametrize("first", ["given back", "cancelled", "outranked"])
def test_a_repeated_undo_does_not_outrank_a_removal_that_waits_and_says_so(world, run, leavers, first):
    result = run(*undone_and_removed_again(world, leavers, first), "--yes")
    resume(world)
    assert result.code == 0
    assert f"this undo does not stop it for {', '.join([*TEAM, EMAIL])}. Only if" in result.err
    assert snapshot(world) == {}


@pytest.mark.parametrize("is_too_late", [False, True])
def test_the_command_in_that_warning_keeps_them(world, run, leavers, is_too_late):
    undo = undone_and_removed_again(world, leavers)
    before = snapshot(world)
    [command] = advised_commands(run(*undo, "--yes", "--json"))
    if is_too_late:
        resume(world)
    assert run(*command, "--yes").code == 0
    resume(world)
    assert snapshot(world) == before


def test_that_command_asks_first_and_does_nothing_without_a_yes(world, run, leavers, monkeypatch):
    [command] = advised_commands(run(*undone_and_removed_again(world, leavers), "--yes", "--json"))
    sent = len(world.sent)
    monkeypatch.setattr("sys.stdin", io.StringIO("n\n"))
    assert "[y/N]" in run(*command).err
    assert len(world.sent) == sent


def test_a_repeated_undo_prints_the_command_for_those_who_have_lost_access_again(world, run, leavers):
    undo = undone_and_removed_again(world, leavers)
    before = snapshot(world)
    resume(world)
    [command] = advised_commands(run(*undo, "--yes", "--json"))
    assert snapshot(world) == {}
    run(*command, "--yes", "--wait")
    assert snapshot(world) == before


def test_that_command_keeps_sso_and_the_stack(world, run, leavers):
    undo = undone_and_removed_again(world, leavers)
    [command] = advised_commands(run(*undo[:-1], "--sso", "--stack", "other", "--yes", "--json"))
    assert command[-3:] == ["--sso", "--stack", "other"]


def test_with_empty_queues_a_repeated_undo_has_no_warning(world, run, leavers):
    undo = undo_of(world, "remove", leavers, "--wait")
    run(*undo, "--yes", "--wait")
    world.run_for(HOUR)
    assert run(*undo, "--yes", "--json").json["warnings"] == []


def test_an_older_request_that_lost_is_not_taken_for_the_wrong_removal(world, run):
    add(world, "Pro")
    world.deliver(ADA | {"groups": ["Pro"], "occurred_at": iso(START)})
    world.run_for(HOUR)
    since = iso(world.now)
    assert world.deliver(REMOVE | {"occurred_at": iso(START - DAY)}) == "superseded"
    world.run_for(MINUTE)
    world.deliver(REMOVE)
    restore(world, "--since", since)
    assert groups_of(world) == ["Pro"]


def test_an_undo_outranks_a_waiting_removal_though_this_machines_clock_is_behind(world, run, monkeypatch):
    add(world, "Pro")
    run("pause")
    counts = SimulatedStack.get_queue_attributes

    def with_the_date(stack, **arguments):
        return counts(stack, **arguments) | {
            "ResponseMetadata": {"HTTPHeaders": {"date": formatdate(world.now, usegmt=True)}}
        }

    monkeypatch.setattr(SimulatedStack, "get_queue_attributes", with_the_date)
    monkeypatch.setattr(Laptop, "now", lambda _: world.now - 2 * MINUTE)
    undo = undo_of(world, "remove", EMAIL, "--group", "Pro")
    world.run_for(30)
    run(*undo, "--yes")
    run("resume")
    world.drain()
    assert groups_of(world) == ["Pro"]


def test_an_undo_outranks_a_removal_that_waits_on_queue_for_the_cap(new_world):
    world = new_world(removals_per_day=1)
    add(world, "Pro")
    add(world, email=BOB)
    world.deliver({"action": "remove", "email": BOB})
    world.run_for(DAY - 30 * MINUTE)
    undo = undo_of(world, "remove", EMAIL)
    world.run_for(10 * MINUTE)
    readers(world, *undo, "--yes")
    world.drain()
    assert world.outcome("message-1") == "superseded"
    assert (groups_of(world), world.document360.invitations) == (["Pro"], [])


def test_an_undo_keeps_a_reader_whom_document360_does_not_list_yet(world, run):
    world.deliver(ADA | {"groups": ["Pro"]})
    run("pause")
    run("remove", EMAIL, "--yes")
    run("send", "--email", EMAIL, "--restore", "--since", iso(world.now - 1), "--yes")
    run("resume")
    world.drain()
    assert groups_of(world) == ["Pro"]


def test_the_advice_for_a_file_starts_with_cancel_and_then_nobody_is_mailed(world, run, leavers):
    before = snapshot(world)
    run("pause")
    said = run("remove", leavers, "--yes", "--stack", "other").err
    cancel, restore = (shlex.split(line)[1:] for line in said.splitlines() if line.startswith("  readers"))
    assert cancel == ["cancel", "--stack", "other"]
    assert "run `readers cancel --stack other` first" in run(*restore, "--preview").err
    for command in (cancel, restore):
        run(*command, "--yes")
    run("resume")
    world.drain()
    assert (snapshot(world), world.document360.invitations) == (before, [])


def test_an_undo_that_cannot_outrank_waiting_removals_says_so(world, run, leavers):
    Control(world.table, Container(world)).pause()
    undo = undo_of(world, "remove", leavers)
    world.secret = "wrong"
    result = run(*undo, "--yes")
    assert result.code == 4
    assert "Run this again once" in result.err


def two_sheets():
    book = openpyxl.Workbook()
    book.active.append(["Leavers of March"])
    book.create_sheet("Leavers").append([EMAIL])
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("group", [[], ["--group", "Pro"]], ids=["account", "group"])
@pytest.mark.parametrize(
    "content",
    [
        f"Email,Name\n{EMAIL},Leaver 17\n",
        f"Email,First name,Last name\n{EMAIL},#N/A,M?ller\n",
        f"Email,First name,Given name\n{EMAIL},Ada,Augusta\n",
        f"Email,First name,Name\n{EMAIL},Ada,Acme Tools and Dies Ltd\n",
        f"Email,Frist name,SSO\n{EMAIL},Ada,Okta\n",
        f"Email,Last name,metadata,metadata.x\n{EMAIL},{'x' * 300},[1],2\n",
        f"Email,Invited by\n{EMAIL},HR",
        f"Email,Name\n{EMAIL},Ada One\n{EMAIL},Ada Two\n",
        json.dumps([{"email": EMAIL, "first_name": 7, "lastnmae": "x", "action": "remove", "id": 1}]),
        two_sheets(),
    ],
    ids=range(10),
)
def test_the_printed_undo_reads_whatever_remove_read_and_renames_nobody(world, run, tmp_path, content, group):
    add(world, "Pro", first_name="Ada", last_name="King")
    (path := tmp_path / "leavers").write_bytes(content if isinstance(content, bytes) else content.encode())
    undo = undo_of(world, "remove", path, *group)
    world.run_for(HOUR)
    assert run(*undo, "--yes", "--wait").code == 0
    assert groups_of(world) == ["Pro"]
    assert ada(world)[:2] == ("Ada", "King") or not group


def test_a_reader_who_was_added_again_by_hand_is_not_renamed(world, run):
    add(world, "Pro")
    world.deliver(REMOVE)
    add(world, first_name="Ada", last_name="King")
    command = ["send", "--restore", "--since", iso(START), "--no-sso", "--yes", "--wait"]
    run(*command, file=f"Email,Name\n{EMAIL},Leaver 17\n")
    assert (groups_of(world), ada(world)[:2]) == (["Pro"], ("Ada", "King"))


def test_without_a_default_inviter_the_advice_asks_for_one(new_world):
    world = new_world(default_invited_by="")
    add(world, "Pro")
    assert "Add --invited-by MEMBER" in readers(world, "remove", EMAIL, "--yes").err


SSO = {"is_sso_user": True, "scheme_name": "okta", "skip_sso_invitation_email": True}


@pytest.mark.parametrize("seconds", [10, HOUR])
@pytest.mark.parametrize("created_with", [SSO, {"is_sso_user": False}], ids=["SSO", "password"])
def test_a_reader_who_has_signed_in_comes_back_as_we_created_them(world, created_with, seconds):
    world.deliver(ADA | {"groups": ["Pro"]} | created_with)
    world.run_for(DAY)
    world.document360.sign_in(EMAIL)
    since = since_now(world)
    world.send(REMOVE)
    world.run_for(seconds)
    assert restore(world, *since, sign_in=[]).code == 0
    first, second = world.calls("POST")
    assert second.body == first.body


def printed_undo(world, *options, seconds=HOUR):
    """Removes a reader whom the ledger does not know, and who has signed in with SSO."""
    add(world, "Pro", is_invite_sso_user=True)
    world.document360.sign_in(EMAIL)
    undo = readers(world, "remove", EMAIL, *options, "--yes", "--json").json["undo"]
    world.run_for(seconds)
    return shlex.split(undo)[1:]


@pytest.mark.parametrize("seconds", [0, HOUR], ids=["waits", "deleted"])
@pytest.mark.parametrize(("way", "is_sso"), [("If they use SSO", True), ("If they have passwords", False)])
def test_with_yes_an_unknown_sign_in_sends_nothing_and_each_printed_way_works(
    world, run, seconds, way, is_sso
):
    result = run(*printed_undo(world, seconds=seconds), "--yes")
    assert result.code == 1
    assert len(world.sent) == 1
    command = result.err.partition(way)[2].split("`")[1]
    world.drain()
    run(*shlex.split(command)[1:], "--yes", "--wait")
    assert world.calls("POST")[0].body["is_sso_user"] is is_sso


@pytest.mark.parametrize(
    ("answers", "posts"), [("y\ny\n", [True]), ("n\ny\n", [False]), ("\ny\n", []), ("y\nn\n", [])]
)
def test_without_yes_it_asks_and_takes_no_default(world, run, monkeypatch, answers, posts):
    monkeypatch.setattr("sys.stdin", io.StringIO(answers))
    assert "Do they use SSO?" in run(*printed_undo(world), "--wait").err
    assert [each.body["is_sso_user"] for each in world.calls("POST")] == posts


def test_the_printed_undo_of_a_run_that_deletes_nobody_needs_no_answer(world, run):
    assert run(*printed_undo(world, "--group", "Pro", seconds=0), "--yes", "--wait").code == 0
    assert groups_of(world) == ["Pro"]


def test_how_we_created_an_earlier_account_says_nothing_of_one_made_by_hand(world):
    play(world, [ADA | SSO, REMOVE])
    add(world, "Pro")
    since = since_now(world)
    world.deliver(REMOVE)
    assert "not on record" in restore(world, *since, sign_in=[]).err


def categories(count):
    entries = [
        {"project_version_id": f"{1:036}", "category_id": f"{number:036}", "language_code": "en"}
        for number in range(count)
    ]
    return {"access_level": 1, "categories": entries}


@pytest.mark.parametrize(
    "scope",
    [
        categories(1600),
        categories(9000),
        {"access_level": 2, "project_versions": [f"{n:036}" for n in range(5000)]},
    ],
    ids=range(3),
)
def test_a_reader_with_a_huge_scope_is_removed_and_the_scope_is_a_warning(world, scope):
    add(world, "Pro", access_scope=scope)
    assert world.deliver(REMOVE) == "removed"
    assert "too large to keep" in world.events[0]["warnings"][0]
    assert "in the portal" in restore(world).json["not_restored"][0]["problem"]
    assert groups_of(world) is None


def test_the_largest_scope_that_a_message_can_carry_comes_back_even_from_four_accounts(world):
    for _ in range(4):
        add(world, access_scope=categories(500))
    assert world.deliver(REMOVE) == "removed"
    restore(world)
    assert ada(world)[2] == categories(500)
