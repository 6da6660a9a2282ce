"""`readers sync`: the real command and the real consumer, on a virtual clock."""

import json

import pytest

from reader_onboarding.sandbox.document360 import Fault, Reply, refusal
from reader_onboarding.state.control import Control
from reader_onboarding.state.pacing import Pacer
from tests.helpers import nights
from tests.helpers.ada import ADA, EMAIL, REMOVE, add, groups_of, writes
from tests.helpers.nights import BOB, STAFF, TEAM, add_team, bodies, sync
from tests.simulation.fakes import BULK_URL
from tests.simulation.lives import iso
from tests.simulation.operator import readers
from tests.simulation.world import DAY, HOUR, MINUTE, START, Container

new_world = nights.new_world

PLANS = ["--manage", "Basic", "--manage", "Pro"]


def test_only_the_differences_are_sent_and_each_has_the_files_time(world):
    add(world, "Staff", email="leaver@example.com")
    assert sync(world, [BOB, EMAIL], *STAFF).code == 0
    yesterday = "2027-01-14T08:00:00Z"
    staff = {
        "associated_reader_groups": ["Staff"],
        "occurred_at": yesterday,
        "correlation_id": "sync of Staff at 2027-01-15T08:00:00+00:00, file of 2027-01-14T08:00:00+00:00",
    }
    assert bodies(world) == [
        {"action": "remove_groups", "email_id": "leaver@example.com"} | staff,
        {"action": "set", "email_id": EMAIL} | staff,
    ]
    assert {each.queue_url for each in world.sent.values()} == {BULK_URL}


def test_a_night_with_no_change_prints_one_line_and_sends_nothing(world):
    result = sync(
        world, [f"{BOB},Active,Sales"], *STAFF, "--where", "Status=Active", header="email,Status,Team"
    )
    assert (result.code, result.out, result.err) == (0, "No change: 1 unchanged.\n", "")
    assert world.sent == {}


def test_the_plan_lists_each_person_and_then_the_totals(world):
    add(world, "Staff", "Basic", first_name="Ada", last_name="King")
    file = f"email,name,groups\n{EMAIL},Ada Lovelace,Pro\nkai@example.com,Kai Berg,Customers\n"
    result = readers(
        world, "sync", *STAFF, *PLANS, "--delete", "--any-group", "--column=name=name", "--preview", file=file
    )
    assert result.out.splitlines() == [
        f"{BOB} loses their account (no name; in Staff; never signed in)",
        f'{EMAIL} gets the groups Pro, and loses the groups Basic, and is renamed from "Ada King"'
        ' to "Ada Lovelace" (Ada King; in Staff, Basic; never signed in)',
        'kai@example.com is invited as "Kai Berg", and gets the groups Customers, Staff',
        "Plan: 1 to invite, 1 to update, 1 to delete, 2 losing access.",
    ]
    assert "Not managed:   Customers. These are given, and never taken." in result.err
    assert (result.code, world.sent) == (0, {})


def test_the_json_is_a_record_of_the_plan_and_its_outcomes(world):
    add(world, "Staff", first_name="Ada")
    rows = [f"{EMAIL},Augusta,Active", f"{BOB},Bob,Locked"]
    result = sync(world, rows, *STAFF, "--json", "--where", "Status=Active", header="email,first,Status").json
    assert (result["sent"], result["totals"]) == (2, {"updated": 2})
    assert result["plan"]["left_out"] == [{"column": "Status", "value": "Locked", "rows": 1}]
    assert [(each["email"], each["loses"], each["new_name"]) for each in result["plan"]["changes"]] == [
        (BOB, ["Staff"], None),
        (EMAIL, [], "Augusta"),
    ]


@pytest.mark.parametrize("options", [[], ["--force"], ["--max-losses", "20"], ["--max-losses", "50%"]])
def test_an_export_that_was_cut_in_half_takes_nothing_and_leaves_the_cap_free(world, options):
    add_team(world)
    result = sync(world, [*TEAM[:20], EMAIL], *STAFF, "--delete", *options)
    assert (result.code, world.sent) == (1, {})
    assert "21 people would lose access, of 41 members" in result.err
    assert "--max-losses 21" in result.err
    assert world.deliver({"action": "remove", "email": BOB}) == "removed"


@pytest.mark.parametrize(
    ("members", "missing", "options", "code"),
    [
        (9, 5, [], 0),
        (9, 6, [], 1),
        (80, 8, [], 0),
        (80, 9, [], 1),
        (9, 6, ["--max-losses", "6"], 0),
        (9, 1, ["--max-losses", "0"], 1),
        (80, 2, ["--max-losses", "2.5%"], 0),
        (80, 3, ["--max-losses", "2.5%"], 1),
    ],
)
def test_the_limit_is_a_tenth_and_at_least_five_unless_it_is_given(world, members, missing, options, code):
    emails = [f"member{number}@example.com" for number in range(members)]
    for email in emails:
        add(world, "Pro", email=email)
    assert sync(world, emails[missing:], "--group", "Pro", *options).code == code


@pytest.mark.parametrize("per_day", [0, 1])
def test_a_plan_that_the_cap_has_no_room_for_is_refused_whole(new_world, per_day):
    world = new_world(removals_per_day=per_day)
    add(world, "Staff")
    result = sync(world, ["kai@example.com"], *STAFF)
    assert (result.code, world.sent) == (1, {})
    assert f"leaves room for {per_day} of them" in result.err


@pytest.mark.parametrize(("per_day", "advice"), [(1, "3 or more."), (2, "3 or more, or wait for earlier")])
def test_waiting_is_offered_only_if_the_whole_cap_would_hold_the_losses(new_world, per_day, advice):
    world = new_world(removals_per_day=per_day)
    add(world, "Staff")
    add(world, email="kai@example.com")
    world.deliver({"action": "remove", "email": "kai@example.com"})
    assert f"deploy with RemovalsPerDay={advice}" in sync(world, ["noor@example.com"], *STAFF).err


def test_with_removals_off_a_sync_that_only_gives_goes_ahead(new_world):
    assert sync(new_world(removals_per_day=0), [BOB, EMAIL], *STAFF).code == 0


@pytest.mark.parametrize(
    ("titles", "fields", "options", "left"),
    [
        (["Staff"], {}, [], []),
        (["Staff"], {}, ["--delete"], None),
        (["Staff", "Customers"], {}, ["--delete"], ["Customers"]),
        (["Staff"], {"access_scope": {"access_level": 3}}, ["--delete"], []),
        (["Customers"], {}, ["--delete"], ["Customers"]),
    ],
)
def test_a_leaver_is_deleted_only_on_request_and_only_without_other_access(
    world, titles, fields, options, left
):
    add(world, *titles, **fields)
    assert sync(world, [BOB], *STAFF, *options).code == (4 if fields else 0)
    assert groups_of(world) == left


def test_a_leaver_whose_account_a_newer_request_asked_for_keeps_it(world):
    add(world, "Staff")
    world.deliver(ADA)
    sync(world, [BOB], *STAFF, "--delete")
    assert groups_of(world) == []


def test_a_change_of_department_takes_the_old_one_and_no_unmanaged_group(world):
    add(world, "Basic", "Customers")
    sync(world, [f"{EMAIL},Pro,Customers"], *PLANS, header="email,groups,instead_of")
    assert groups_of(world) == ["Customers", "Pro"]


def test_a_persons_rows_become_one_message_with_all_their_groups(world):
    sync(world, [f"{EMAIL},Mary Ann Reed,Basic", f"{EMAIL},,Pro"], *PLANS, header="email,name,groups")
    assert (len(world.sent), groups_of(world)) == (1, ["Basic", "Pro"])


@pytest.mark.parametrize("queue", [{}, {"queue_url": BULK_URL}])
def test_someone_who_bought_after_the_export_keeps_all_and_is_no_failure(world, queue):
    add(world, "Staff")
    world.send(ADA | {"action": "set", "groups": ["Customers"]}, **queue)
    world.drain()
    result = sync(world, ["kai@example.com"], "--group", "Customers", "--delete")
    assert (result.code, groups_of(world), world.dead) == (0, ["Customers", "Staff"], [])
    assert f"{EMAIL} is left alone: a newer request decided about the groups Customers" in result.out


def test_an_upgrade_after_the_export_stands_and_the_rest_of_the_row_goes_ahead(world):
    add(world, "Basic")
    world.deliver(ADA | {"action": "set", "groups": ["Pro"], "instead_of": ["Basic"]})
    result = sync(world, [f"{EMAIL},Basic;Customers"], *PLANS, "--any-group", header="email,groups")
    assert (result.code, groups_of(world)) == (0, ["Customers", "Pro"])
    assert bodies(world)[-1]["associated_reader_groups"] == ["Customers"]
    assert "instead_of" not in bodies(world)[-1]


def test_nobody_is_invited_for_a_group_that_a_newer_request_took(world):
    world.deliver(ADA | {"action": "remove_groups", "groups": ["Staff"]})
    assert sync(world, [BOB, EMAIL], *STAFF).code == 0
    assert world.document360.invitations == []


def test_yesterdays_file_copied_again_brings_no_leaver_back_and_deletes_no_joiner(world):
    sync(world, [BOB, EMAIL], *STAFF, "--delete")
    world.run_for(8 * HOUR)
    world.deliver(REMOVE)
    world.deliver({"email": "joiner@example.com", "groups": ["Staff"]})
    world.run_for(START + DAY - world.now)
    before = len(world.sent)
    result = sync(world, [BOB, EMAIL], *STAFF, "--delete")
    assert (result.code, len(world.sent)) == (0, before)
    assert result.out.splitlines()[-1] == "No change: 2 left alone, 1 unchanged."


def test_last_nights_sync_never_holds_up_tonights(world):
    sync(world, [BOB, EMAIL], *STAFF, "--delete")
    world.run_for(START + DAY - 10 * MINUTE - world.now)
    sync(world, [BOB], *STAFF, "--delete")
    assert groups_of(world) is None


@pytest.mark.parametrize("delete", [[], ["--delete"]])
@pytest.mark.parametrize("as_of", [[], ["--as-of", iso(START - HOUR)], ["--as-of", "now"]])
def test_the_right_file_undoes_a_wrong_one_at_once_and_again(world, as_of, delete):
    add(world, "Basic")
    right, wrong = [f"{EMAIL},Basic"], ["kai@example.com,Pro"]
    for rows in (wrong, right, wrong, right):
        assert sync(world, rows, *PLANS, *as_of, *delete, header="email,groups").code == 0
        assert (groups_of(world) == ["Basic"]) is (rows is right)
    assert world.document360.invitations.count(EMAIL) == (2 if delete else 0)
    assert world.dead == []


@pytest.mark.parametrize(
    ("row", "fields", "why"),
    [
        (f"{EMAIL},Prro", {}, "unknown_reference"),
        (f"{EMAIL},Pro", {"access_scope": {"access_level": 5}}, "conflict"),
    ],
)
def test_a_row_that_would_fail_is_named_and_does_not_stop_the_removals(world, row, fields, why):
    add(world, "Staff", "Basic", **fields)
    result = sync(world, [row], *STAFF, *PLANS, "--delete", header="email,groups")
    assert (result.code, world.dead, writes(world)) == (4, [], ["DELETE"])
    assert f"{EMAIL} gets no message, as it would fail with {why}" in result.out


def test_a_leaver_whom_the_stack_may_not_touch_is_named(new_world):
    world = new_world(allowed_email_domains="example.com")
    add(world, "Staff", email="guest@example.org")
    result = sync(world, [BOB], *STAFF)
    assert (result.code, world.sent) == (4, {})
    assert "guest@example.org gets no message, as it would fail with not_allowed" in result.out


@pytest.mark.parametrize(
    "rows",
    [
        [f"{EMAIL},M?ller,Basic"],
        [f"King, Ada,x,{EMAIL},Basic"],
        [f"{EMAIL},Ada,Pro", f"{EMAIL},M?ller,Basic"],
    ],
)
def test_an_invalid_row_stops_it_and_if_skipped_costs_its_reader_nothing(world, rows):
    add(world, "Basic")
    rows = [*rows, "kai@example.com,Kai,Pro"]
    assert (sync(world, rows, *PLANS, header="email,name,groups").code, world.sent) == (1, {})
    result = sync(world, rows, *PLANS, "--skip-invalid", "--delete", header="email,name,groups")
    assert (result.code, groups_of(world), world.document360.invitations) == (
        4,
        ["Basic"],
        ["kai@example.com"],
    )


def test_a_row_cannot_ask_for_a_removal(world):
    result = readers(world, "sync", *STAFF, "--yes", file=json.dumps([{"email": BOB, "action": "remove"}]))
    assert (result.code, world.sent) == (1, {})


def test_it_says_that_an_earlier_files_messages_will_still_be_carried_out(world):
    Control(world.table, Container(world)).pause()
    world.send(ADA, queue_url=BULK_URL)
    said = sync(world, [BOB], *STAFF).err
    assert "Those messages will still be carried out" in said
    assert "`readers cancel`" in said


def test_a_row_keeps_a_correlation_id_of_its_own(world):
    sync(world, [f"{BOB},", f"{EMAIL},order-7"], *STAFF, header="email,correlation_id")
    assert world.events[0]["correlation_id"] == "order-7"


def test_the_changes_come_before_the_lines_on_how_the_file_was_read(world, monkeypatch):
    lines = []
    monkeypatch.setattr("builtins.print", lambda *words, **_: lines.extend(words))
    sync(world, [f"{BOB},x", f"{EMAIL},x", "not an address,x"], *STAFF, "--skip-invalid", header="email,Team")
    assert lines[:2] == [f"{EMAIL} is invited, and gets the groups Staff", "Plan: 1 to invite, 1 unchanged."]
    assert 'Ignoring the columns "Team".' in lines


def refuse_page_2(method, target, body):
    return Fault(refusal("No.")) if target == "/v2/Readers?offSet=2" else None


@pytest.mark.parametrize("command", [["sync", "--yes", *STAFF], ["list", "readers", "--not-in", "FILE"]])
def test_a_refusal_after_a_full_page_stops_it(world, command):
    for number in range(5000):
        add(world, email=f"reader{number}@example.com")
    world.document360.inject = refuse_page_2
    result = readers(world, *command, file=f"{BOB}\n{EMAIL}\n")
    assert (result.code, world.sent) == (1, {})
    assert "page 2 of the reader list was refused" in result.err


def test_a_short_list_may_end_in_a_refusal(world):
    for number in range(99):
        add(world, email=f"reader{number}@example.com")
    world.document360.inject = refuse_page_2
    assert sync(world, [BOB, EMAIL], *STAFF).code == 0


@pytest.mark.parametrize("level", ["", "0", "3"])
def test_an_invitation_takes_nothing_from_a_reader_whom_the_list_did_not_show(world, level):
    Control(world.table, Container(world)).pause()
    readers(world, "sync", "--yes", *PLANS, file=f"email,groups,access_level\n{EMAIL},Basic,{level}\n")
    scope = {"access_level": 2, "project_versions": ["v1"]}
    reader_id = add(world, "Pro", access_scope=scope)
    Control(world.table, Container(world)).resume()
    world.drain()
    assert "Pro" in groups_of(world)
    assert world.document360.readers[reader_id]["access_scope"].items() >= scope.items()


@pytest.mark.parametrize("seconds", ["1", "45", "900"])
def test_a_429_while_it_reads_is_waited_out(world, seconds):
    world.document360.fail_next("GET", Reply(429, headers={"Retry-After": seconds}))
    assert sync(world, [BOB, EMAIL], *STAFF).code == 0
    assert world.calls()[1].at >= START + int(seconds)


def test_a_wait_that_the_function_was_given_is_waited_out(world):
    Pacer(world.table, Container(world), 60).throttle(300)
    assert sync(world, [BOB], *STAFF).code == 0
    assert world.calls()[0].at >= START + 300


def test_it_does_not_wait_for_the_quota_for_ever(world):
    world.document360.inject = lambda *_: Fault(Reply(429, headers={"Retry-After": "900"}))
    assert "quota is used up" in sync(world, [BOB], *STAFF).err


@pytest.mark.parametrize(("groups", "code"), [(["Staff"], 4), (None, 4), (["Pro"], 0)])
def test_an_unreadable_entry_that_may_be_a_leavers_is_a_failure(world, groups, code):
    ids = [world.ids[each] for each in groups] if groups else "unreadable"
    world.document360.add_reader(
        EMAIL, associated_reader_groups=ids, access_scope={"access_level": 1, "categories": "?"}
    )
    result = sync(world, [BOB], *STAFF)
    assert result.code == code
    assert (f"{EMAIL} gets no message" in result.out) is (code == 4)


@pytest.mark.parametrize(
    ("rows", "options", "code"),
    [
        ([BOB], [], 2),
        ([BOB], ["--group", ""], 2),
        ([BOB], [*STAFF, "--max-losses", "some"], 2),
        ([BOB], [*STAFF, "--max-losses", "101%"], 2),
        ([BOB], [*STAFF, "--as-of", "yesterday"], 2),
        ([BOB], [*STAFF, "--delete-after", "0"], 2),
        ([BOB], [*STAFF, "--delete-after", "22"], 2),
        ([BOB], [*STAFF, "--delete-after", "7", "--delete"], 2),
        ([BOB], [*STAFF, "--max-age", "0"], 2),
        ([BOB], ["--group", "Stafff"], 1),
        ([], STAFF, 1),
    ],
)
def test_a_wrong_use_or_an_empty_file_sends_nothing(world, rows, options, code):
    assert (sync(world, rows, *options).code, world.sent) == (code, {})
