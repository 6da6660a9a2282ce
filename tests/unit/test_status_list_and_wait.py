"""Seeing who has access, and waiting for outcomes: the real command on a virtual clock."""

import csv
import io
from functools import partial
from unittest import mock

import pytest
from botocore.exceptions import ClientError

from reader_onboarding.operations import following
from reader_onboarding.sandbox.document360 import Fault, Reply
from reader_onboarding.state.control import Control
from tests.helpers.ada import ADA, EMAIL, PLANS, REMOVE, SET, VERSION, add, writes
from tests.simulation.lives import iso
from tests.simulation.operator import Laptop, SimulatedStack, readers
from tests.simulation.world import DAY, HOUR, MINUTE, START, Container

BOB = "bob@partner.example.org"


@pytest.fixture
def world(new_world):
    world = new_world(removals_per_day=50)
    world.ids = {title: world.document360.add_group(title) for title in ("Basic", "Pro", "Docs")}
    return world


@pytest.fixture
def run(world):
    return partial(readers, world)


def listed(result):
    assert result.code == 0, result.err
    return [each["email"] for each in result.json]


def test_status_shows_a_reader_whom_the_stack_never_handled(world, run):
    add(world, "Pro", "Docs", first_name="Ada", access_scope=VERSION, last_login_at="2026-03-01T09:00:00Z")
    result = run("status", EMAIL)
    assert result.code == 0
    assert result.out.splitlines() == [
        f"Reader:        Ada <{EMAIL}>",
        "Groups:        Pro, Docs",
        'Own scope:     level 2 (version) {"project_versions": ["v1"]}',
        "Sees:          what their scope grants: their own scope, level 2 (version), overrides any group",
        "Last sign-in:  2026-03-01T09:00:00+00:00",
    ]
    assert run("status", BOB).code == 1


def test_the_history_says_which_groups_each_step_gave_or_took(world, run):
    for body in (ADA | {"groups": ["Basic"]}, SET | PLANS | {"groups": ["Pro"]}, REMOVE, REMOVE):
        world.deliver(body)
    history = run("status", EMAIL, "--json").json["history"]
    assert [(each["given_groups"], each["taken_groups"]) for each in history] == [
        (["Basic"], []),
        (["Pro"], ["Basic"]),
        ([], ["Pro"]),
        ([], []),
    ]
    text = run("status", EMAIL).out
    assert "updated, gave Pro, took Basic" in text
    assert "reader none" not in text


def test_the_list_is_narrowed_by_group_domain_and_file(world, run):
    add(world, "Pro")
    add(world, "Basic", email=BOB)
    add(world, "Docs", email="eve@notexample.com")
    narrowed = partial(run, "list", "readers", "--json")
    assert listed(narrowed()) == [EMAIL, BOB, "eve@notexample.com"]
    assert listed(narrowed("--group", "pro", "--group", world.ids["Basic"])) == [EMAIL, BOB]
    assert listed(narrowed("--domain", "@Example.com")) == [EMAIL]
    export = f"Email,Status\n{EMAIL.upper()},Active\n{BOB},Left\n"
    assert listed(
        narrowed("--not-in", "FILE", "--where", "Status=Active", "--group", "Basic", file=export)
    ) == [BOB]


@pytest.mark.parametrize(
    ("options", "file"),
    [
        (["--not-in", "FILE"], ""),
        (["--not-in", "FILE"], "email\n"),
        (["--not-in", "FILE"], f"email\n{EMAIL}\nbob.example.com\n"),
        (["--not-in", "FILE", "--where", "plan=gold"], f"email,plan\n{EMAIL},pro\n"),
        (["--not-in", ""], None),
        (["--group", "Prro"], None),
        (["--where", "a=b"], None),
    ],
)
def test_a_list_that_could_wrongly_hold_everyone_is_an_error(world, run, options, file):
    add(world)
    result = run("list", "readers", "--csv", *options, file=file)
    assert (result.code in (1, 2), result.out) == (True, "")


def test_the_csv_runs_no_formula_and_goes_into_send_and_remove_unedited(world, run):
    titles = ["Sales, EMEA", "R;D", "=Staff", "all@example.com", "Wh?t", "NULL"]
    world.ids |= {title: world.document360.add_group(title) for title in titles}
    category = {"project_version_id": "v", "category_id": "c", "language_code": "en"}
    for number, title in enumerate(titles):
        signed_in = iso(START - 400 * DAY) if number else None
        add(
            world,
            title,
            email=f"r{number}@example.com",
            first_name="=1+a",
            last_name="@x",
            last_login_at=signed_in,
        )
    add(world, *titles[:3], access_scope={"access_level": 1, "categories": [category]})
    text = run("list", "readers", "--csv").out
    assert [
        cell for row in csv.reader(io.StringIO(text)) for cell in row if cell.startswith(("=", "@"))
    ] == []
    assert run("send", "--set", "--yes", "--wait", "--json", file=text).json["totals"] == {
        "already_exists": 7
    }
    assert run("remove", "--yes", "--wait", "--json", file=text).json["totals"] == {"removed": 7}
    world.run_for(2 * MINUTE)
    assert run("send", "--as-of", "now", "--yes", "--wait", file=text).code == 0
    world.run_for(2 * MINUTE)
    assert [row[:5] for row in csv.reader(io.StringIO(run("list", "readers", "--csv").out))] == [
        row[:5] for row in csv.reader(io.StringIO(text))
    ]


@pytest.mark.parametrize(
    "scope", [{"access_level": 5}, {"access_level": 1}, {"access_level": 0, "articles": ["a"]}]
)
def test_the_list_says_when_it_cannot_carry_a_scope(world, run, scope):
    add(world, access_scope=scope)
    result = run("list", "readers", "--csv")
    assert f"cannot carry the whole access scope of {EMAIL}" in result.err
    assert run("send", "--dry-run", file=result.out).code == 0


def test_wait_prints_the_totals_and_the_failed_rows(world, run):
    add(world, "Basic")
    result = run(
        "send", "--yes", "--wait", "--skip-invalid", file=f"email,groups\n{EMAIL},Pro\n{BOB},Pro\nnobody,\n"
    )
    assert result.code == 4
    assert [line.split()[0] for line in result.out.splitlines()[2:4]] == ["2", "4"]
    assert "lacks the groups Pro" in result.out
    assert BOB not in result.out
    assert result.out.splitlines()[-1] in {
        f"Totals: 1 {a}, 1 {b}, 1 not_sent" for a, b in (("conflict", "created"), ("created", "conflict"))
    }


def test_wait_follows_its_own_message_and_not_an_earlier_one_like_it(world, run):
    world.deliver(ADA)
    assert run("send", "--email", EMAIL, "--yes", "--wait", "--json").json["totals"] == {"duplicate": 1}


def test_wait_tells_of_a_pause_and_of_a_hold_once_each(world, run):
    control = Control(world.table, Container(world))
    control.pause()
    world.document360.inject = lambda *_: Fault(Reply(401)) if world.now < START + HOUR else None
    world.after(5 * MINUTE, control.resume)
    result = run("send", "--email", EMAIL, "--yes", "--wait")
    assert (result.code, result.err.count("Paused since"), result.err.count("On hold")) == (0, 1, 1)


def test_a_cancelled_row_counts_as_skipped(world, run):
    control = Control(world.table, Container(world))
    control.pause()
    world.after(30, lambda: control.cancel(world.now))
    result = run("send", "--yes", "--wait", "--json", file=EMAIL)
    assert (result.code, result.json["totals"]) == (4, {"cancelled": 1})


def test_wait_ends_for_a_message_that_leaves_no_record(world, run):
    world.redeliver = lambda message_id: None
    result = run("send", "--yes", "--wait", "--json", file=EMAIL)
    assert (result.code, result.json["totals"]) == (4, {"no_record": 1})


def test_ctrl_c_ends_only_the_waiting(world, run, monkeypatch):
    sleep = Laptop.sleep

    def interrupted(laptop, seconds):
        if seconds == 1 and world.sent:
            raise KeyboardInterrupt
        sleep(laptop, seconds)

    add(world)
    monkeypatch.setattr(Laptop, "sleep", interrupted)
    result = run("remove", EMAIL, "--yes", "--wait")
    world.drain()
    assert (result.code, "stay queued" in result.err, writes(world)) == (130, True, ["DELETE"])


def test_status_does_not_say_that_the_next_backfill_is_being_dropped(world, run):
    Control(world.table, Container(world)).cancel(world.now)
    world.run_for(MINUTE)
    run("send", "--yes", file="\n".join(f"r{number}@example.com" for number in range(50)))
    text = run("status").out
    assert "Work:          running" in text
    assert "dropped" not in text


def test_a_report_without_the_group_of_its_file_names_that_cause(world, run):
    run("send", "--yes", "--wait", "--group", "Pro", file=EMAIL)
    result = run("report", file=EMAIL)
    assert "only other requests are on record" in result.out
    assert "--group" in result.err


@pytest.mark.parametrize("cells", ["workspace,", "workspace,v1", "workspaces,"])
def test_whoever_writes_workspace_hears_which_level_the_portal_means(run, cells):
    result = run(
        "send",
        "--dry-run",
        "--column",
        "access_level=2",
        file=f"email,access_level,project_versions\n{EMAIL},{cells}\n",
    )
    assert "the portal's workspaces are level 2" in result.err


@pytest.mark.parametrize(
    ("level", "sight"),
    [
        (3, "the whole project: their own scope, level 3 (project), overrides any group"),
        (0, "nothing: no group, and no scope of their own"),
    ],
)
def test_the_question_and_status_say_what_a_reader_sees_whom_no_group_governs(world, run, level, sight):
    add(world, "Pro", access_scope={"access_level": level})
    assert f"They then see {sight}\n" in run("remove", EMAIL, "--group", "Pro", "--yes", "--wait").err
    world.run_for(MINUTE)
    assert f"Sees:          {sight}\n" in run("status", EMAIL).out


def test_a_persons_status_names_a_pause_and_a_hold(world, run):
    world.secret = "revoked"
    world.send(ADA)
    world.run_for(MINUTE)
    Control(world.table, Container(world)).pause()
    out = run("status", EMAIL).out
    assert "Paused since" in out
    assert "On hold since" in out


def test_cancel_says_that_some_may_be_done_and_how_to_undo_them(world, run, monkeypatch):
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    err = run("cancel", "--yes").err
    assert "Some may be done already" in err
    assert "readers report FILE" in err
    assert "readers send FILE --restore --since TIME" in err


EXPIRED = [
    ClientError({"Error": {"Code": "ExpiredTokenException", "Message": "Expired"}}, "BatchGetItem"),
    RuntimeError("Credentials were refreshed, but the refreshed credentials are still expired."),
]


@pytest.mark.parametrize("error", EXPIRED, ids=["refused", "not renewed"])
@pytest.mark.parametrize("command", [["send"], ["remove"], ["sync", "--group", "Pro"]], ids=" ".join)
def test_credentials_that_expire_during_the_wait_do_not_say_that_nothing_was_sent(
    world, monkeypatch, command, error
):
    monkeypatch.setattr(following, "ending_of", mock.Mock(side_effect=error))
    result = readers(world, *command, "--yes", "--wait", "--json", file=f"email\n{EMAIL}\n")
    assert result.code == 4
    assert result.json["sent"] == 1
    assert "stay queued, and will be carried out" in result.err


@pytest.mark.parametrize("error", EXPIRED, ids=["refused", "not renewed"])
def test_nor_do_credentials_that_expire_during_the_sending(world, monkeypatch, error):
    first_batch = {"Successful": [{"Id": str(number), "MessageId": str(number)} for number in range(10)]}
    monkeypatch.setattr(SimulatedStack, "send_message_batch", mock.Mock(side_effect=[first_batch, error]))
    file = "".join(f"person{number}@example.com\n" for number in range(11))
    result = readers(world, "send", "--yes", "--json", file=file)
    assert (result.code, result.json["sent"]) == (4, 10)


@pytest.mark.parametrize("mode", ["--preview", "--yes"])
def test_a_set_shows_the_group_that_a_reader_gains_beside_their_new_scope(world, run, mode):
    add(world, "Basic", access_scope=VERSION)
    said = run("send", "--set", "--group", "Docs", mode, file=f"email,access_level\n{EMAIL},0\n").err
    assert f"{EMAIL} gets another access scope, at level 0 (none), and gets the groups Docs (" in said


def test_a_preview_shows_a_gain_alone_too(world, run):
    add(world, "Basic")
    result = run("send", "--set", "--group", "Docs", "--preview", "--json", file=f"{EMAIL}\n{BOB}\n")
    assert [(each["email"], each["gets"]) for each in result.json["changes"]] == [(EMAIL, ["Docs"])]


def test_clearing_a_scope_gives_no_group_and_the_preview_says_who_then_sees_nothing(world, run):
    add(world, access_scope=VERSION)
    file = f"email,groups,access_level\n{EMAIL},,0\n"
    assert "They then see nothing" in run("send", "--set", "--preview", file=file).err
    run("send", "--set", "--yes", "--wait", file=file)
    assert world.calls("PUT")[0].body["associated_reader_groups"] == []


def test_remove_exits_with_4_if_it_knows_that_rows_are_over_the_cap(new_world):
    world = new_world(removals_per_day=1)
    for email in (EMAIL, "kai@example.com"):
        world.document360.add_reader(email)
    result = readers(world, "remove", "--yes", "--json", file=f"{EMAIL}\nkai@example.com\n")
    assert result.code == 4
    assert result.json["over_the_cap"] == 1


def test_send_exits_with_4_if_it_knows_that_a_group_is_unknown(run):
    result = run("send", "--email", EMAIL, "--group", "Nowhere", "--yes")
    assert result.code == 4
    assert "1 message will end in the dead-letter queue" in result.err


def test_wait_counts_a_person_with_two_rows_once(new_world):
    world = new_world()
    for title in ("Basic", "Pro"):
        world.document360.add_group(title)
    file = "email,groups\nada@example.com,Basic\nada@example.com,Pro\n"
    assert readers(world, "send", "--yes", "--wait", "--json", file=file).json["totals"] == {"created": 1}


def test_a_preview_counts_no_invalid_row_as_a_dead_letter(new_world):
    result = readers(new_world(), "send", "--preview", file="email,groups\nada@example.com,Prro\nnobody,\n")
    assert result.err.endswith(
        "1 invalid row would not be sent. 1 message would end in the dead-letter queue.\n"
    )
