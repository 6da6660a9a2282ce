"""A file that has not changed keeps its time, and a `remove` wins against a file that lags."""

import json
import shlex

import pytest

from reader_onboarding.clock import day_of
from reader_onboarding.operations.sync.file_time import FileTime
from tests.helpers import nights
from tests.helpers.ada import ADA, EMAIL, REMOVE, add, groups_of
from tests.helpers.nights import BOB, STAFF, add_team, night, sync
from tests.simulation.lives import iso
from tests.simulation.operator import readers
from tests.simulation.world import DAY, HOUR, START

new_world = nights.new_world

JOIN = ADA | {"groups": ["Staff"]}


def frozen(world, rows, *options, after_days=1):
    world.run_for(after_days * DAY)
    return sync(world, rows, *STAFF, *options)


def time_of(result):
    return result.json["plan"]["as_of"]


def test_against_a_frozen_file_newer_requests_keep_winning(world):
    add(world, "Staff", email="leaver@example.com")
    rows = [BOB, "leaver@example.com"]
    sync(world, rows, *STAFF, "--delete")
    world.deliver(JOIN)
    world.deliver({"action": "remove", "email": "leaver@example.com"})
    codes = [frozen(world, rows, "--delete", after_days=0.99).code for _ in range(10)]
    assert codes == [0] * 4 + [4] * 6
    assert groups_of(world) == ["Staff"]
    assert world.document360.invitations == [EMAIL]


def test_a_stale_file_that_is_overruled_names_the_ways_on_and_as_of_now_is_one(world):
    sync(world, [BOB], *STAFF)
    world.deliver(JOIN)
    assert "Export it again, or pass --as-of now" in frozen(world, [BOB], after_days=5).err
    assert frozen(world, [BOB], "--as-of", "now").code == 0
    assert groups_of(world) == []


@pytest.mark.parametrize(("days_before", "time"), [(0, START + 4 * DAY), (1, START)])
def test_a_last_day_on_the_files_own_day_has_passed_only_since_its_time(days_before, time):
    file = FileTime(START, is_given=False, digest="", unchanged_since=START, now=START + 5 * DAY)
    assert file.for_someone_whose_last_day_was(day_of(START - days_before * DAY)) == time


def test_a_short_list_may_stay_the_same_for_months(world):
    sync(world, [BOB], *STAFF)
    result = frozen(world, [BOB], after_days=200)
    assert (result.code, result.err) == (0, "")


def test_an_unchanged_file_keeps_the_time_that_as_of_gave_it(world):
    sync(world, [BOB], *STAFF, "--as-of", iso(START - HOUR))
    assert time_of(frozen(world, [BOB], "--json")) == iso(START - HOUR)


def test_a_changed_file_is_a_day_old(world):
    sync(world, [BOB], *STAFF)
    assert time_of(frozen(world, [BOB, EMAIL], "--json", after_days=3)).startswith("2027-01-17T08:00")


def test_a_set_of_groups_is_known_however_it_is_spelt_and_apart_from_other_sets(world):
    sync(world, [BOB], *STAFF, "--manage", "Pro")
    world.run_for(3 * DAY)
    same = sync(world, [BOB], "--manage", world.ids["Pro"], "--group", "staff", "--json")
    assert time_of(same).startswith("2027-01-14")
    assert time_of(sync(world, [BOB], *STAFF, "--json")).startswith("2027-01-17")


def test_neither_a_preview_nor_a_refused_sync_is_remembered(world):
    add_team(world)
    readers(world, "sync", *STAFF, "--preview", "--max-losses", "40", file=BOB)
    sync(world, [BOB], *STAFF)
    assert readers(world, "status", "--json").json["syncs"] == []


@pytest.mark.parametrize(("days", "year"), [(364, "2027"), (366, "2028")])
def test_a_sync_is_remembered_for_a_year(world, days, year):
    sync(world, [BOB], *STAFF)
    assert time_of(frozen(world, [BOB], "--json", after_days=days)).startswith(year)


def test_status_shows_each_syncs_last_run_and_since_when_its_file_is_unchanged(world):
    sync(world, [BOB], *STAFF)
    frozen(world, [BOB], after_days=2)
    sync(world, [BOB], "--group", "Pro")
    lines = [each for each in readers(world, "status").out.splitlines() if each.startswith("Sync:")]
    assert len(lines) == 2
    assert lines[0].startswith("Sync:          Staff: last run 2027-01-17T08:00")
    assert lines[0].endswith("file unchanged since 2027-01-15T08:00:00+00:00")


def test_the_table_holds_no_address_of_a_group_or_a_row(world):
    world.document360.add_group("all@example.com")
    sync(world, [BOB], "--group", "all@example.com")
    assert "@example" not in json.dumps(world.table.items["syncs"])


@pytest.mark.parametrize("as_of", [[], ["--as-of", "now"]])
def test_max_age_stops_a_file_that_has_not_changed_for_longer(world, as_of):
    options = ["--max-age", "3", *as_of]
    sync(world, [BOB], *STAFF, *options)
    assert frozen(world, [BOB], *options, after_days=2.9).code == 0
    result = frozen(world, [BOB], *options, after_days=0.2)
    assert result.code == 1
    assert "has not changed since 2027-01-15T08:00:00" in result.err
    assert frozen(world, [BOB, EMAIL], *options).code == 0


@pytest.mark.parametrize(("days", "code"), [(2.9, 0), (3.1, 1)])
def test_max_age_stops_an_old_as_of(world, days, code):
    assert sync(world, [BOB], *STAFF, "--max-age", "3", "--as-of", iso(START - days * DAY)).code == code


def test_a_file_that_is_both_cut_and_frozen_deletes_nobody(world):
    add(world, "Staff")
    for _ in range(10):
        frozen(world, [BOB], "--delete-after", "7", "--max-age", "3")
    assert groups_of(world) == []


@pytest.mark.parametrize("had_an_account", [True, False])
def test_someone_who_was_dismissed_is_named_and_stays_out_while_the_others_go_ahead(world, had_an_account):
    if had_an_account:
        add(world, "Staff")
    world.deliver(REMOVE)
    result = night(world, [BOB, EMAIL, "kai@example.com"], *STAFF, after_days=3)
    assert result.code == 4
    assert f"{EMAIL} is left alone: they were removed at 2027-01-15" in result.out
    assert world.document360.invitations == ["kai@example.com"]


def test_the_printed_way_on_lets_them_in_for_good(world):
    world.deliver(REMOVE)
    command = night(world, [BOB, EMAIL], *STAFF, after_days=3).out.split("`")[1]
    assert readers(world, *shlex.split(command)[1:], "--yes", "--wait").code == 0
    assert groups_of(world) == ["Staff"]
    assert night(world, [BOB, EMAIL], *STAFF).code == 0


def test_the_printed_way_on_names_the_stack_the_inviter_and_the_person(new_world):
    world = new_world(default_invited_by="")
    world.deliver(REMOVE)
    world.run_for(3 * DAY)
    where = ["--stack", "other", "--region", "eu-north-1", "--profile", "hr team"]
    inviter = ["--invited-by", "owner@example.com"]
    result = sync(world, [f"{BOB},", f"{EMAIL},Ada O'Neil"], *STAFF, *where, *inviter, header="email,name")
    words = shlex.split(result.out.split("`")[1])
    assert words[-6:] == where
    assert readers(world, *words[1:], "--yes", "--wait").code == 0
    assert world.calls("POST")[0].body["last_name"] == "O'Neil"


def dismissed_and_signed_up(world):
    add(world, "Staff")
    world.deliver(REMOVE)
    world.deliver(ADA | {"groups": ["Basic"]})


@pytest.mark.parametrize(("strict", "code"), [(["--no-strict"], 0), ([], 4)])
def test_a_new_account_does_not_end_a_dismissal_and_is_a_warning(world, strict, code):
    dismissed_and_signed_up(world)
    result = night(world, [BOB, EMAIL], *STAFF, *strict, after_days=3)
    assert groups_of(world) == ["Basic"]
    assert result.code == code
    assert f"Warning: {EMAIL}: they do not get Staff, as they were removed at 2027-01-15" in result.err


def test_the_command_in_that_warning_ends_it(world):
    dismissed_and_signed_up(world)
    command = night(world, [BOB, EMAIL], *STAFF, after_days=3).err.split("`")[1]
    readers(world, *shlex.split(command)[1:], "--yes", "--wait")
    assert night(world, [BOB, EMAIL], *STAFF, "--strict").code == 0
    assert groups_of(world) == ["Basic", "Staff"]


def test_someone_who_was_dismissed_signed_up_and_left_again_is_not_invited(world):
    dismissed_and_signed_up(world)
    world.deliver(ADA | {"action": "remove_groups", "groups": ["Basic"], "delete_if_no_access": True})
    assert night(world, [BOB, EMAIL], *STAFF, after_days=3).code == 4
    assert groups_of(world) is None


PRICES = ["--column", "groups=Price", "--manage", "Basic", "--manage", "Pro"]


def billing_says_pro(world, after_days):
    world.run_for(after_days * DAY)
    return sync(world, [f"{EMAIL},Pro,{world.now}"], *PRICES, header="email,Price,exported")


@pytest.mark.parametrize("comes_back_by", ["sign-up", "undo"])
def test_while_a_dismissal_withholds_the_new_plan_the_old_one_stays(world, comes_back_by):
    add(world, "Basic")
    world.deliver(REMOVE)
    if comes_back_by == "undo":
        readers(
            world, "send", "--email", EMAIL, "--restore", "--since", iso(START), "--sso", "--yes", "--wait"
        )
    else:
        world.deliver(ADA | {"groups": ["Basic"]})
    assert "they do not get Pro" in billing_says_pro(world, after_days=3).err
    assert groups_of(world) == ["Basic"]


def test_nor_is_their_scope_cleared_meanwhile(world):
    world.deliver(REMOVE)
    world.deliver(ADA | {"access_scope": {"access_level": 3}})
    world.run_for(3 * DAY)
    sync(world, [f"{BOB},", f"{EMAIL},0"], *STAFF, header="email,access_level")
    assert world.calls("PUT") == []


def test_a_dismissal_that_withholds_nothing_keeps_no_group(world):
    world.deliver(REMOVE)
    world.deliver(ADA | {"groups": ["Basic", "Pro"]})
    billing_says_pro(world, after_days=3)
    assert groups_of(world) == ["Pro"]


def test_a_where_keeps_a_customer_out_of_staff_and_leaves_them_their_plan(world):
    add(world, "Staff", "Pro")
    readers(world, "remove", EMAIL, "--group", "Staff", "--yes", "--wait")
    options = [*STAFF, "--where", f"email!={EMAIL}", "--delete-after", "14", "--strict"]
    for days in (1, 1, 7, 14):
        assert night(world, [BOB, EMAIL], *options, after_days=days).code == 0
        assert groups_of(world) == ["Pro"]


def test_a_dismissal_also_withholds_the_rows_scope(world):
    dismissed_and_signed_up(world)
    world.run_for(3 * DAY)
    result = sync(
        world, [f"{BOB},", f"{EMAIL},3"], *STAFF, "--column=access_level=2", header="email,access_level"
    )
    assert "they do not get Staff, access level 3" in result.err
    assert world.calls("PUT") == []


def test_a_deletion_by_sync_does_not_keep_them_out(world):
    add(world, "Staff")
    night(world, [BOB], *STAFF, "--delete")
    assert night(world, [BOB, EMAIL], *STAFF, "--delete").code == 0
    assert groups_of(world) == ["Staff"]
