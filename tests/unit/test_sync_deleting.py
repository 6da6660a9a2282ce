"""`sync --delete` and `--delete-after`: a bad night must be cheap."""

from dataclasses import replace

import pytest

from reader_onboarding.operations.history import Records
from reader_onboarding.sandbox.document360 import Fault, Reply, refusal
from reader_onboarding.state.control import Control
from tests.helpers import nights
from tests.helpers.ada import ADA, EMAIL, REMOVE, add, groups_of
from tests.helpers.nights import BOB, STAFF, bodies, night, sync
from tests.simulation.operator import readers
from tests.simulation.world import DAY, HOUR, Container

new_world = nights.new_world

LATER = [*STAFF, "--delete-after", "7"]
TAKE = ADA | {"action": "remove_groups"}


def paused_sync(world, *options):
    Control(world.table, Container(world)).pause()
    return readers(world, "sync", "--yes", *STAFF, *options, file=f"{BOB}\n")


def resume(world):
    Control(world.table, Container(world)).resume()
    world.drain()


def test_a_leaver_loses_the_groups_now_and_the_account_after_that_many_days(world):
    add(world, "Staff")
    first = night(world, [BOB], *LATER)
    assert f"{EMAIL} can be deleted from 2027-01-23T08:00" in first.out
    assert night(world, [BOB], *LATER, after_days=6.9).out == "No change: 1 to delete later, 1 unchanged.\n"
    assert groups_of(world) == []
    assert night(world, [BOB], *LATER, after_days=0.2).code == 0
    assert groups_of(world) is None


def test_a_preview_and_the_json_name_everyone_who_waits_for_their_deletion(world):
    add(world, "Staff")
    night(world, [BOB], *LATER)
    world.run_for(DAY)
    assert (
        f"{EMAIL} can be deleted from 2027-01-23" in readers(world, "sync", *LATER, "--preview", file=BOB).out
    )
    [later] = night(world, [BOB], *LATER, "--json").json["plan"]["later_deletions"]
    assert (later["email"], later["deletable_from"][:10]) == (EMAIL, "2027-01-23")


def test_the_next_good_file_undoes_a_cut_one_and_nobody_is_mailed(world):
    reader_id = add(world, "Staff")
    night(world, [BOB], *LATER)
    night(world, [BOB, EMAIL], *LATER)
    night(world, [BOB, EMAIL], *LATER, after_days=8)
    assert groups_of(world) == ["Staff"]
    assert reader_id in world.document360.readers
    assert world.document360.invitations == []


def test_someone_who_moves_to_another_source_keeps_their_account(world):
    add(world, "Staff")
    night(world, [BOB], *LATER)
    night(world, [EMAIL], "--group", "Pro", "--delete-after", "7", after_days=3)
    night(world, [BOB], *LATER, after_days=8)
    assert (groups_of(world), world.document360.invitations) == (["Pro"], [])


def test_the_days_count_from_the_latest_loss_of_any_access(world):
    add(world, "Staff", "Customers")
    night(world, [BOB], *LATER)
    world.run_for(5 * DAY)
    world.deliver(TAKE | {"groups": ["Customers"]})
    night(world, [BOB], *LATER, after_days=6)
    assert groups_of(world) == []
    night(world, [BOB], *LATER, after_days=1.1)
    assert groups_of(world) is None


@pytest.mark.parametrize(
    ("taken", "days", "left"),
    [
        pytest.param("Staff", 8, None, id="a managed group, by a live message"),
        pytest.param("Customers", 8, [], id="another group"),
        pytest.param("Staff", 31, [], id="the record has expired"),
    ],
)
def test_only_a_recorded_loss_of_a_managed_group_leads_to_a_deletion(world, taken, days, left):
    add(world, taken)
    world.deliver(TAKE | {"groups": [taken]})
    night(world, [BOB], *LATER, after_days=days)
    assert groups_of(world) == left


def test_a_reader_who_never_had_access_stays(world):
    add(world)
    night(world, [BOB], *LATER, after_days=8)
    assert groups_of(world) == []


def test_an_account_that_was_made_by_hand_after_a_deletion_stays(world):
    add(world, "Staff")
    world.deliver(REMOVE)
    add(world)
    night(world, [BOB], *LATER, after_days=8)
    assert groups_of(world) == []


def test_a_reader_who_is_in_the_file_with_no_group_stays(world):
    add(world, "Pro")
    for days in (1, 8):
        night(world, [EMAIL], "--manage", "Pro", "--delete-after", "7", after_days=days)
    assert groups_of(world) == []


def test_a_reader_whose_address_is_elsewhere_in_the_file_is_named_and_stays(world):
    add(world, "Staff")
    night(world, [BOB], *LATER)
    world.run_for(8 * DAY)
    result = sync(world, [f"{BOB},{EMAIL}"], *LATER, header="email,Other")
    assert f"{EMAIL} is left alone: they are not deleted" in result.out
    assert (result.code, groups_of(world)) == (0, [])


def test_a_newer_request_for_the_account_keeps_it(world):
    add(world, "Staff")
    night(world, [BOB], *LATER)
    world.run_for(8 * DAY)
    world.deliver(ADA)
    assert "a newer request asked for their account" in night(world, [BOB], *LATER, after_days=0.1).out
    assert groups_of(world) == []


def test_a_later_deletion_is_no_loss_and_its_action_is_remove(world):
    add(world, "Staff")
    night(world, [BOB], *LATER)
    plan = night(world, [BOB], *LATER, "--max-losses", "0", "--json", after_days=8).json["plan"]
    assert [(each["action"], each["deletes"]) for each in plan["changes"]] == [("remove", True)]
    assert plan["totals"]["losing_access"] == 0
    assert bodies(world)[-1]["delete_if_no_access"] is True
    assert (world.events[-1]["action"], world.events[-1]["outcome"]) == ("remove", "removed")


def test_later_deletions_leave_half_of_the_cap_free_and_go_on_the_next_night(new_world):
    world = new_world(removals_per_day=6)
    for number in range(4):
        add(world, "Staff", email=f"leaver{number}@example.com")
    night(world, [BOB], *LATER)
    add(world, "Staff")
    result = night(world, [BOB], *LATER, after_days=8)
    assert (result.code, len(world.calls("DELETE"))) == (0, 2)
    assert "leaver3@example.com is deleted on another night" in result.out
    night(world, [BOB], *LATER)
    assert len(world.calls("DELETE")) == 4


def test_finding_whom_to_delete_costs_no_call_and_reads_only_the_records_of_those_without_access(
    world, monkeypatch
):
    add(world)
    add(world, "Customers", email="customer@example.com")
    night(world, [BOB], *STAFF)
    calls, read, of = len(world.calls()), [], Records.of
    monkeypatch.setattr(Records, "of", lambda self, emails: read.extend(emails) or of(self, emails))
    night(world, [BOB], *LATER)
    assert len(world.calls()) == 2 * calls
    assert read == [EMAIL]


def test_someone_who_gets_another_group_before_their_deletion_loses_only_the_managed_one(world):
    reader_id = add(world, "Staff")
    paused_sync(world, "--delete")
    world.document360.readers[reader_id]["associated_reader_groups"].append(world.ids["Customers"])
    resume(world)
    assert groups_of(world) == ["Customers"]


@pytest.mark.parametrize("purchase_comes_last", [False, True])
def test_a_purchase_that_waits_through_a_pause_survives_the_deletion(world, purchase_comes_last):
    add(world, "Staff")
    Control(world.table, Container(world)).pause()
    purchase = world.sent[world.send(ADA | {"action": "set", "groups": ["Pro"]})]
    world.queues[purchase.queue_url].delete(purchase.message_id)
    world.run_for(2 * DAY)
    paused_sync(world, "--delete")
    world.after(HOUR if purchase_comes_last else 0, lambda: world.redeliver(purchase.message_id))
    resume(world)
    world.run_for(2 * HOUR)
    assert groups_of(world) == ["Pro"]


def test_someone_whose_group_a_newer_request_gave_gets_no_message_that_could_delete_them(world):
    add(world, "Staff")
    world.deliver(ADA | {"action": "set", "groups": ["Pro"]})
    sync(world, [BOB], *STAFF, "--manage", "Pro", "--delete")
    assert bodies(world)[-1]["associated_reader_groups"] == ["Staff"]
    assert "delete_if_no_access" not in bodies(world)[-1]


def test_no_deletion_is_sent_for_someone_with_a_second_account_that_cannot_be_read(world):
    add(world, "Staff")
    night(world, [BOB], *LATER)
    world.document360.add_reader(
        EMAIL, associated_reader_groups=[], access_scope={"access_level": 1, "categories": "?"}
    )
    sent = len(world.sent)
    night(world, [BOB], *LATER, after_days=8)
    assert len(world.sent) == sent


def test_no_deletion_is_planned_for_someone_in_an_invalid_row(world):
    add(world, "Staff")
    night(world, [BOB], *LATER)
    result = sync(
        world, [f"{BOB},", f"{EMAIL},M?ller"], *LATER, "--skip-invalid", "--json", header="email,name"
    )
    assert result.json["plan"]["later_deletions"] == []


def leave_one_a_night(world, names):
    """Returns once the last of them has lost Staff. Nobody is deleted yet."""
    emails = [f"{name}@example.com" for name in names]
    for email in emails:
        add(world, "Staff", email=email)
    while emails:
        emails.pop(0)
        night(world, [BOB, *emails], *STAFF)


def test_the_longest_overdue_are_deleted_first(new_world):
    world = new_world(removals_per_day=4)
    leave_one_a_night(world, ["zoe", "yan", "abe"])
    night(world, [BOB], *LATER, after_days=8)
    assert [each["email"] for each in world.document360.readers.values()] == [BOB, "abe@example.com"]


@pytest.mark.parametrize(("days", "code"), [(9.9, 0), (10.1, 4)])
def test_a_deletion_that_has_waited_three_days_for_the_cap_is_a_warning(new_world, days, code):
    world = new_world(removals_per_day=2)
    leave_one_a_night(world, ["zoe", "abe"])
    result = night(world, [BOB], *LATER, "--strict", after_days=days)
    assert result.code == code
    assert ("for RemovalsPerDay: abe@example.com." in result.err) is (code == 4)


def test_the_cap_that_this_warning_advises_is_enough(new_world):
    world = new_world(removals_per_day=1)
    leave_one_a_night(world, ["zoe"])
    assert "Deploy with RemovalsPerDay=2," in night(world, [BOB], *LATER, after_days=11).err
    world.redeploy(replace(world.settings, removals_per_day=2))
    night(world, [BOB], *LATER)
    assert world.document360.accounts("zoe@example.com") == []


def test_a_cap_of_four_times_the_nights_leavers_deletes_each_on_time(new_world):
    world = new_world(removals_per_day=8)
    staff = [f"person{number}@example.com" for number in range(12)]
    for email in staff:
        add(world, "Staff", email=email)
    for gone in range(2, 14, 2):
        assert "on another night" not in night(world, [BOB, *staff[gone:]], *STAFF, "--delete-after", "1").out
    assert len(world.calls("DELETE")) >= 8


def refuse_deletions(world, reply):
    world.document360.inject = lambda method, *_: Fault(reply) if method == "DELETE" else None


@pytest.mark.parametrize("reply", [refusal("No."), Reply(200, {"success": True})], ids=["refused", "ignored"])
def test_a_later_deletion_that_document360_refuses_is_one_dead_letter_and_then_a_warning(world, reply):
    add(world, "Staff")
    night(world, [BOB], *LATER)
    refuse_deletions(world, reply)
    night(world, [BOB], *LATER, after_days=8)
    sent = len(world.sent)
    for _ in range(3):
        result = night(world, [BOB], *LATER)
        assert result.code == 4
        assert f"Warning: Document360 refused to delete {EMAIL}" in result.err
    assert len(world.dead) == 1
    assert len(world.sent) == sent


def test_after_a_refused_deletion_delete_takes_only_the_groups(world):
    add(world, "Staff")
    refuse_deletions(world, refusal("No."))
    for _ in range(3):
        night(world, [BOB], *STAFF, "--delete")
    assert groups_of(world) == []
    assert len(world.dead) == 1


def test_a_refusal_to_delete_an_earlier_account_does_not_spare_the_next_one(world):
    add(world, "Staff")
    refuse_deletions(world, refusal("No."))
    night(world, [BOB], *STAFF, "--delete")
    world.document360.inject = lambda *_: None
    del world.document360.readers[world.document360.accounts(EMAIL)[0]["reader_id"]]
    night(world, [BOB, EMAIL], *STAFF, "--delete", after_days=2)
    assert groups_of(world) == ["Staff"]
    night(world, [BOB], *STAFF, "--delete", after_days=2)
    assert groups_of(world) is None


def test_a_refusal_of_another_request_does_not_hold_a_deletion_off(world):
    add(world, "Staff")
    night(world, [BOB], *LATER)
    world.document360.fail_next("PUT", refusal("No."))
    assert world.deliver(ADA | {"action": "set", "first_name": "Ada"}) == "rejected"
    night(world, [BOB], *LATER, after_days=8)
    assert groups_of(world) is None
