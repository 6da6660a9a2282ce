"""No leaver keeps access in silence, and every outcome is true, in realistic histories."""

import json
from dataclasses import replace

import pytest
from botocore.exceptions import ClientError

from reader_onboarding.operations.history import Records
from reader_onboarding.sandbox.document360 import Fault, Reply, refusal
from reader_onboarding.state.control import Control
from tests.helpers.ada import ADA, EMAIL, ENVELOPES, REMOVE, add, groups_of, replay, writes
from tests.simulation.fakes import BULK_URL
from tests.simulation.lives import iso
from tests.simulation.operator import readers
from tests.simulation.vendor import Behaviour
from tests.simulation.world import DAY, HOUR, MINUTE, START, Container

pytestmark = pytest.mark.usefixtures("quiet")

FILE = f"email,groups\n{EMAIL},Basic\n"


@pytest.fixture
def new_world(new_world):
    def with_groups(**options):
        world = new_world(**{"removals_per_day": 5, "on_existing": "add_groups"} | options)
        world.ids = {title: world.document360.add_group(title) for title in ("Basic", "Pro", "Docs")}
        return world

    return with_groups


def nightly_file(world):
    world.send(ADA | {"groups": ["Basic"]}, queue_url=BULK_URL)
    world.run_for(DAY)


def fill_the_cap(world):
    for number in range(world.settings.removals_per_day):
        add(world, email=f"leaver{number}@example.com")
        world.deliver({"action": "remove", "email": f"leaver{number}@example.com"})


def test_a_leaver_whom_a_nightly_file_still_listed_is_a_conflict_that_as_new_settles(world):
    add(world, "Basic", "Docs")
    for _ in range(3):
        nightly_file(world)
    assert world.deliver(REMOVE | {"occurred_at": iso(START - HOUR)}) == "conflict"
    assert writes(world) == []
    detail = world.dead[0].failure["detail"]
    assert all(words in detail for words in (iso(START - HOUR), iso(START + 2 * DAY), "--as-new"))
    assert replay(world, world.dead[0]) == "conflict"
    assert (replay(world, world.dead[0], as_new=True), groups_of(world)) == ("removed", None)


def test_a_removal_that_is_replayed_after_a_nightly_file_is_a_conflict(world):
    add(world, "Basic")
    fill_the_cap(world)
    assert world.deliver(REMOVE) == "not_allowed"
    world.run_for(DAY)
    nightly_file(world)
    assert (replay(world, world.dead[0]), groups_of(world)) == ("conflict", ["Basic"])


def test_a_removal_that_is_replayed_after_a_real_return_ends_quietly(world):
    add(world, "Basic")
    fill_the_cap(world)
    world.deliver(REMOVE)
    world.run_for(2 * DAY)
    world.deliver(ADA | {"groups": ["Basic"]})
    assert replay(world, world.dead[0]) == "superseded"


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"groups": ["Pro"]}, "conflict"),
        ({"groups": ["Prro"]}, "unknown_reference"),
        ({"gruops": ["Pro"]}, "invalid_message"),
    ],
)
def test_a_newer_create_that_failed_protects_an_account_that_was_mended_by_hand(new_world, fields, reason):
    world = new_world(on_existing="report")
    add(world, "Basic")
    fill_the_cap(world)
    world.deliver(REMOVE)
    world.run_for(2 * DAY)
    assert world.deliver(ADA | fields) == reason
    before = writes(world)
    assert (replay(world, world.dead[0]), writes(world)) == ("conflict", before)


def test_a_misspelt_removal_does_not_stand_in_the_way_of_an_older_one(world):
    add(world)
    assert world.deliver(ADA | {"action": "delete"}) == "invalid_message"
    assert world.deliver(REMOVE | {"occurred_at": iso(START - HOUR)}) == "removed"


@pytest.mark.parametrize("apart", [0.2, 0])
@pytest.mark.parametrize("held_back", [0, 1])
def test_a_change_of_plan_within_one_second_ends_right_in_either_order(world, held_back, apart):
    add(world, "Basic", "Docs")
    sent = []
    for fields in ({"action": "remove_groups", "groups": ["Basic", "Docs"]}, {"groups": ["Pro", "Docs"]}):
        sent.append(world.sent[world.send(ADA | fields | {"occurred_at": iso(START)})])
        sent[-1].sent_at += apart * len(sent)
    world.queues[sent[held_back].queue_url].put(sent[held_back], START + HOUR)
    world.drain()
    assert groups_of(world) == ["Docs", "Pro"]


def test_a_create_and_a_removal_of_the_same_millisecond_tell_a_person_in_either_order(new_world):
    for bodies in ([ADA, REMOVE], [REMOVE, ADA]):
        world = new_world(containers=1)
        first, second = map(world.send, bodies)
        world.drain()
        assert (world.outcome(first) in ("created", "already_absent"), world.outcome(second)) == (
            True,
            "conflict",
        )


@pytest.mark.parametrize(
    ("titles", "outcome"), [(["Pro"], "superseded"), (["Pro", "Docs"], "already_exists")]
)
def test_the_event_names_a_group_that_was_withheld(world, titles, outcome):
    add(world, "Docs")
    world.deliver(ADA | {"action": "remove_groups", "groups": ["Pro"]})
    assert world.deliver(ADA | {"groups": titles, "occurred_at": iso(START - HOUR)}) == outcome
    assert world.events[-1]["withheld_groups"] == [world.ids["Pro"]]


@pytest.mark.parametrize("wrap", ENVELOPES.values(), ids=ENVELOPES)
@pytest.mark.parametrize(("old", "new", "groups"), [(ADA, REMOVE, None), (REMOVE, ADA, [])])
def test_an_old_event_that_is_delivered_again_is_ordered_by_its_envelope(world, wrap, old, new, groups):
    world.deliver(wrap(old, iso(START - HOUR)))
    world.deliver(wrap(new, iso(START)))
    world.run_for(2 * DAY)
    assert (world.deliver(wrap(old, iso(START - HOUR))), groups_of(world)) == ("superseded", groups)


def test_a_corrected_letter_keeps_the_time_of_its_envelope(world):
    world.deliver(REMOVE | {"occurred_at": iso(START - HOUR)})
    world.deliver(ENVELOPES["EventBridge"](ADA | {"gruops": []}, iso(START - DAY)))
    assert replay(world, world.dead[0], body=ADA) == "superseded"


TAKE_BASIC = {"action": "remove_groups", "groups": ["Basic"]}


@pytest.mark.parametrize("mode", ["--wait", "--preview"])
@pytest.mark.parametrize("removal", [{}, TAKE_BASIC, TAKE_BASIC | {"delete_if_no_access": True}])
def test_an_undated_file_leaves_out_and_names_whoever_was_removed(world, mode, removal):
    add(world, "Basic")
    world.deliver(REMOVE | removal)
    before = groups_of(world)
    result = readers(world, "send", "--json", "--yes", mode, file=FILE + "bob@example.com,Basic\n")
    assert result.code == 4
    assert [each["line"] for each in result.json["not_sent"]] == [2]
    assert f"{EMAIL} lost" in result.err
    assert groups_of(world) == before
    assert world.document360.invitations == (["bob@example.com"] if mode == "--wait" else [])


@pytest.mark.parametrize("removal", [{}, TAKE_BASIC])
@pytest.mark.parametrize(
    ("file", "options"),
    [
        (FILE, ["--as-of", "now"]),
        (f"email,groups,occurred_at\n{EMAIL},Basic,{iso(START + HOUR)}\n", []),
        (None, ["--email", EMAIL, "--group", "Basic"]),
    ],
)
def test_a_request_with_a_time_of_its_own_brings_them_back_with_a_warning(world, removal, file, options):
    add(world, "Basic")
    world.deliver(REMOVE | removal)
    world.run_for(3 * HOUR)
    result = readers(world, "send", "--json", "--yes", "--wait", *options, file=file)
    assert result.code == 0
    assert [each["removed_at"] for each in result.json["brought_back"]] == [iso(START)]
    assert groups_of(world) == ["Basic"]


@pytest.mark.parametrize(
    ("has_basic", "history"),
    [
        pytest.param(False, [REMOVE], id="no account was deleted"),
        pytest.param(False, [ADA, ADA | TAKE_BASIC], id="no group was taken"),
        pytest.param(
            True, [ADA | {"action": "set", "groups": ["Pro"], "instead_of": ["Basic"]}], id="exchanged"
        ),
        pytest.param(True, [REMOVE, ADA | {"groups": ["Basic"]}], id="given back"),
    ],
)
def test_nobody_is_left_out_whom_no_write_left_without_it(world, has_basic, history):
    if has_basic:
        add(world, "Basic")
    for body in history:
        world.deliver(body)
    assert readers(world, "send", "--yes", "--wait", file=FILE).code == 0
    assert "Basic" in groups_of(world)


@pytest.mark.parametrize(("options", "code"), [([], 1), (["--as-of", "now"], 0)])
def test_an_undated_file_stops_if_the_ledger_cannot_be_read(world, monkeypatch, options, code):
    def denied(*_):
        raise ClientError({"Error": {"Code": "AccessDeniedException"}}, "GetItem")

    monkeypatch.setattr(Records, "of", denied)
    result = readers(world, "send", "--yes", *options, file=FILE)
    assert result.code == code
    assert ("with --as-of" in result.err) is bool(code)
    assert len(world.sent) == 1 - code


def test_send_names_someone_whose_deletion_is_not_proven_yet(world):
    add(world, "Basic")
    world.send(REMOVE)
    world.run_for(10)
    assert len(readers(world, "send", "--json", "--yes", file=FILE).json["not_sent"]) == 1


def test_a_file_that_is_dated_before_a_removal_brings_nobody_back(world):
    world.deliver(REMOVE)
    result = readers(world, "send", "--json", "--yes", "--as-of", iso(START - HOUR), file=FILE)
    world.drain()
    assert (result.json["brought_back"], world.events[-1]["outcome"]) == ([], "superseded")


@pytest.mark.parametrize("time", ["2026-01-31", "02:00", "2026-01-31T02:00:00", iso(START + DAY), ""])
def test_as_of_takes_only_a_past_time_with_its_zone(world, time):
    assert readers(world, "send", "--yes", "--as-of", time, file=FILE).code == 2


def test_as_of_dates_only_the_rows_that_have_no_time(world):
    file = f"email,occurred_at\n{EMAIL},2026-01-01T00:00:00Z\nbob@example.com,\n"
    result = readers(world, "remove", "--dry-run", "--as-of", "2026-02-02T00:00:00Z", file=file)
    times = [json.loads(line)["occurred_at"] for line in result.out.splitlines()]
    assert times == ["2026-01-01T00:00:00Z", "2026-02-02T00:00:00Z"]


def test_the_time_in_a_leavers_file_protects_a_rehire_and_a_trial(world):
    world.deliver(ADA | {"groups": ["Basic"], "occurred_at": iso(START - DAY)})
    file = f"email,occurred_at\n{EMAIL},{iso(START - 9 * DAY)}\nbob@example.com,{iso(START + 7 * DAY)}\n"
    result = readers(world, "remove", "--yes", "--skip-invalid", "--json", file=file)
    world.drain()
    assert [each["line"] for each in result.json["problems"]] == [3]
    assert (world.events[-1]["outcome"], groups_of(world)) == ("superseded", ["Basic"])


@pytest.mark.parametrize(
    "change", [{"removals_per_day": 0}, {"allowed_email_domains": frozenset({"example.org"})}]
)
def test_a_runaway_that_is_stopped_still_reports_the_deleted_as_removed(new_world, change):
    world = new_world(removals_per_day=1000)
    emails = [f"leaver{number}@example.com" for number in range(200)]
    for email in emails:
        add(world, email=email)
        world.send({"action": "remove", "email": email})
    world.run_for(2 * MINUTE)
    world.redeploy(replace(world.settings, **change))
    world.drain()
    deleted = {email for email in emails if not world.document360.accounts(email)}
    assert 30 < len(deleted) < 200
    assert {(each["email"] in deleted, each["outcome"]) for each in world.events} == {
        (True, "removed"),
        (False, "not_allowed"),
    }


def test_a_create_in_doubt_is_settled_before_its_group_is_found_missing(new_world):
    world = new_world()
    world.document360.fail_next("POST", Reply(0), after_storing=True)
    sent = world.send(ADA | {"groups": ["Pro"]})
    world.run_for(10)
    world.document360.groups[world.ids["Pro"]] = "Renamed"
    world.redeploy(world.settings)
    world.drain()
    assert world.outcome(sent) == "created"


@pytest.mark.parametrize("effect", ["is_refused", "does_nothing"])
def test_deletions_that_change_nothing_leave_the_cap_to_a_real_leaver(new_world, effect):
    world = new_world(behaviour=Behaviour(delete_of_an_invitation=effect))
    add(world, "Basic")
    for number in range(5):
        add(world, email=f"invited{number}@example.com", is_invite_sso_user=True)
        world.send({"action": "remove", "email": f"invited{number}@example.com"})
    world.run_for(20)
    assert world.deliver(REMOVE) == "removed"
    assert [each.failure["reason"] for each in world.dead] == ["rejected"] * 5


def test_two_removals_of_someone_who_cannot_be_deleted_both_end(new_world):
    world = new_world(behaviour=Behaviour(delete_of_an_invitation="is_refused"))
    add(world, is_invite_sso_user=True)
    for _ in range(2):
        world.send(REMOVE)
    world.drain()
    assert (len(world.dead), writes(world)) == (2, ["DELETE"] * 2)


@pytest.mark.parametrize("unknown", ["Retired", "99999999-9999-4999-8999-999999999999"])
def test_the_known_groups_are_taken_before_an_unknown_one_is_reported(world, unknown):
    add(world, "Basic", "Docs")
    assert (
        world.deliver(ADA | {"action": "remove_groups", "groups": [unknown, "Basic"]}) == "unknown_reference"
    )
    assert (groups_of(world), world.events[-1]["taken_groups"]) == (["Docs"], [world.ids["Basic"]])
    assert unknown in world.dead[0].failure["detail"]


def test_a_wrong_id_alone_is_not_called_absent(world):
    add(world, "Basic")
    body = ADA | {"action": "remove_groups", "groups": ["99999999-9999-4999-8999-999999999999"]}
    assert world.deliver(body) == "unknown_reference"


@pytest.mark.parametrize("reply", [Reply(401), Reply(500)])
def test_a_cancelled_removal_that_never_wrote_supersedes_nothing(world, reply):
    add(world)
    world.document360.inject = lambda method, *_: Fault(reply) if method == "DELETE" else None
    removal = world.send(REMOVE, queue_url=BULK_URL)
    world.run_for(10)
    Control(world.table, Container(world)).cancel(world.now)
    world.drain()
    assert world.outcome(removal) == "cancelled"
    assert world.deliver(ADA | {"groups": ["Pro"], "occurred_at": iso(START - HOUR)}) == "updated"


@pytest.mark.parametrize("action", ["create", "remove_groups"])
@pytest.mark.parametrize(("articles", "outcome"), [(["a1"], "conflict"), (None, "updated")])
def test_a_scope_with_an_unknown_key_is_never_erased(world, action, articles, outcome):
    add(world, "Basic", access_scope={"access_level": 0, "articles": articles})
    assert world.deliver(ADA | {"action": action, "groups": ["Basic", "Pro"]}) == outcome
    assert bool(writes(world)) == (outcome == "updated")


@pytest.mark.parametrize("others_succeed", [True, False])
def test_the_words_of_a_403_reach_the_dead_letter_but_not_the_log_or_the_table(world, log, others_succeed):
    reply = refusal(f"The plan has no seat for Lovelace, {EMAIL}.", 403)
    world.document360.inject = lambda _, __, body: (
        Fault(reply) if body and body["email_id"] == EMAIL else None
    )
    for minute in range(60 if others_succeed else 0):
        world.after(minute * MINUTE, lambda minute=minute: world.send({"email": f"r{minute}@example.com"}))
    assert world.deliver(ADA | {"last_name": "Lovelace"}) == "gave_up"
    assert "The plan has no seat for" in world.dead[0].failure["detail"]
    assert "seat" not in json.dumps(log())
    assert [word for word in ("Lovelace", EMAIL) if word in json.dumps(world.table.items)] == []
