"""A producer's bug damages no reader, and someone hears of it."""

import json
from datetime import UTC, datetime

import pytest

from reader_onboarding.consumer import person
from reader_onboarding.messages import models
from reader_onboarding.messages.parsing import read_message
from reader_onboarding.observability import metrics
from reader_onboarding.rules import plan
from reader_onboarding.sandbox.document360 import Reply
from tests.helpers.ada import ADA, EMAIL, REMOVE, SET, ada, add, groups_of, writes
from tests.simulation.fakes import BULK_URL, QUEUE_URL
from tests.simulation.lives import iso
from tests.simulation.operator import readers
from tests.simulation.world import DAY, START

NO_NAMES = ["undefined", "null", "None", "NaN", "nan", "N/A", "n/a", "NULL", "\\N", "(null)", "<null>", "<NA>", " undefined "]  # fmt: skip
DAMAGED_NAMES = ["StrÃ¶m", "Str\ufffdm", "Str?m", "??", "Str√∂m", "Str├Âm", "Ð˜Ð²Ð°Ð½", "GroÃ\x9f", "#N/A", "#REF!", "=B2&C2"]  # fmt: skip
DAMAGED_ADDRESSES = ["j\ufffdrg@example.com", "jÃ¶rg@example.com", "j√∂rg@example.com", "j├Ârg@example.com"]
GUEST = "ada_king_example.com#EXT#@firm.onmicrosoft.com"
ODD_ADDRESSES = {
    GUEST: '"ada_king@example.com"',
    GUEST.lower(): '"ada_king@example.com"',
    "ada%2Bkb@example.com": '"ada+kb@example.com"',
    "j%C3%B6rg@example.com": '"jörg@example.com"',
    "j%F6rg@example.com": '"jörg@example.com"',
    "ａｄａ@example.com": '"ada@example.com"',
    "o’brien@example.com": '"o\'brien@example.com"',
    "o´brien@example.com": '"o\'brien@example.com"',
    "'ada@example.com": '"ada@example.com"',
    "jã¶rg@example.com": '"jörg@example.com"',
    "ada@straÃŸe.de": '"ada@straße.de"',
    "j?rg@example.com": "a letter that was lost",
}


@pytest.fixture
def world(new_world):
    world = new_world(removals_per_day=50)
    titles = ("Pro", "Partners", "Trial", "Sales, EMEA", "Sales")
    world.ids = {title: world.document360.add_group(title) for title in titles}
    return world


def warnings(world):
    return world.events[-1]["warnings"]


def detail_of(world, body):
    return read_message(json.dumps(body), world.settings).request.detail


@pytest.mark.parametrize("name", [*NO_NAMES, *DAMAGED_NAMES, "NicolÃ\xa0"])
def test_a_placeholder_or_a_damaged_name_replaces_no_name_and_the_access_is_given(world, name):
    add(world, first_name="Ada", last_name="Ström")
    world.deliver(SET | {"firstName": name, "last_name": name, "groups": ["Pro"]})
    assert ada(world)[:2] == ("Ada", "Ström")
    assert groups_of(world) == ["Pro"]
    assert [each.split()[:6] for each in warnings(world)] == [
        ["a", "name", "was", "left", "out:", "first_name"],
        ["a", "name", "was", "left", "out:", "last_name"],
    ]


@pytest.mark.parametrize("name", ["Null", "Nan", "Na", "Ström", "JOÃO", "Ångström", "Zoë", "Âu", "李"])
def test_a_real_name_stays_with_no_warning(world, name):
    world.deliver(ADA | {"last_name": name})
    assert ada(world)[1] == name
    assert warnings(world) == []


def test_a_placeholder_does_not_disagree_with_the_name_under_another_spelling(world):
    world.deliver(ADA | {"last_name": "undefined", "lastName": "King"})
    assert ada(world)[1] == "King"


@pytest.mark.parametrize("name", DAMAGED_NAMES)
def test_a_file_is_still_refused_for_a_damaged_name(world, name):
    result = readers(world, "send", "--yes", file=json.dumps([ADA | {"last_name": name}]))
    assert "Nothing was sent: 1 invalid row" in result.err


def test_a_sync_does_not_send_a_name_that_the_function_would_leave_out(world):
    add(world, "Pro", first_name="Ada", last_name="King")
    result = readers(world, "sync", "--group", "Pro", "--yes", file=f"email,name\n{EMAIL},Ada undefined\n")
    assert result.out == "No change: 1 unchanged.\n"


def test_send_says_that_it_leaves_out_the_name_of_an_option(world):
    result = readers(world, "send", "--email", EMAIL, "--last-name", "None", "--dry-run")
    assert json.loads(result.out) == {"email_id": EMAIL}
    assert 'Warning: --last-name is "None", which stands for no name. It is left out.' in result.err


@pytest.mark.parametrize("action", ["create", "set"])
@pytest.mark.parametrize("email", DAMAGED_ADDRESSES)
def test_nobody_is_invited_at_a_damaged_address(world, email, action):
    assert world.deliver({"action": action, "email": email}) == "invalid_message"
    assert writes(world) == []


@pytest.mark.parametrize("email", DAMAGED_ADDRESSES)
def test_an_account_with_a_damaged_address_can_be_changed_and_removed(world, email):
    add(world, email=email)
    assert world.deliver({"action": "set", "email": email, "groups": ["Pro"]}) == "updated"
    assert world.deliver({"action": "remove", "email": email}) == "removed"
    assert [each["warnings"] for each in world.events] == [[], []]


@pytest.mark.parametrize("email", [*DAMAGED_ADDRESSES, *ODD_ADDRESSES, "*@example.com"])
@pytest.mark.parametrize("removal", [REMOVE, {"action": "remove_groups", "groups": ["Pro"]}, SET | {"instead_of": ["Pro"]}])  # fmt: skip
def test_a_removal_that_finds_nobody_at_an_odd_address_fails(world, email, removal):
    assert world.deliver(removal | {"email": email}) == "unknown_reference"
    assert world.events[0]["detail"].startswith("no reader has this address")


def test_a_removal_that_failed_so_still_outranks_an_older_invitation(world):
    world.deliver({"action": "remove", "email": GUEST})
    older = {"email": GUEST, "is_sso_user": True, "occurred_at": iso(START - DAY)}
    assert world.deliver(older) == "superseded"


@pytest.mark.parametrize("command", [["send"], ["remove"]])
def test_a_command_names_a_row_with_an_odd_address_and_exits_with_4(world, command):
    result = readers(world, *command, "--yes", file=f"email\n{EMAIL}\nada%2Bkb@example.com\n")
    assert result.code == 4
    assert 'may stand for "ada+kb@example.com"' in result.err


def test_a_command_has_nothing_to_say_of_an_odd_address_that_an_account_has(world):
    add(world, email="ada%2Bkb@example.com")
    assert (
        readers(world, "send", "--set", "--group", "Pro", "--yes", file="email\nada%2Bkb@example.com\n").code
        == 0
    )


@pytest.mark.parametrize(
    ("email", "words"),
    [("jÃ¶rg@example.com", "not even by an undo"), ("ada%2Bkb@example.com", "once 30 days")],
)
def test_remove_says_before_it_asks_that_an_account_could_not_be_invited_again(world, email, words):
    add(world, email=email)
    result = readers(world, "remove", email)
    assert f"{email} cannot be invited again" in result.err
    assert words in result.err
    assert world.sent == {}


@pytest.mark.parametrize(("email", "meant"), ODD_ADDRESSES.items())
def test_nobody_is_invited_at_an_odd_address_and_the_letter_says_what_may_be_meant(world, email, meant):
    assert world.deliver({"email": email}) == "invalid_message"
    assert f"may stand for {meant}" in world.events[0]["detail"]
    assert writes(world) == []


def test_an_event_that_is_published_again_has_the_same_warning(world):
    world.deliver(ADA | {"last_name": "undefined"})
    world.redeliver("message-0")
    world.drain()
    assert world.events[0] == world.events[1]


@pytest.mark.parametrize("email", ["o'brien@example.com", "ada+kb@example.com", "jörg@bücher.de", "JOÃO@example.com", "100%@example.com", "用户@例子.广告"])  # fmt: skip
def test_an_ordinary_address_is_invited(world, email):
    assert world.deliver({"email": email}) == "created"


@pytest.mark.parametrize("email", [GUEST, "j?rg@example.com"])
def test_an_odd_address_works_while_an_account_has_it_or_the_ledger_shows_that_one_had(world, email):
    add(world, email=email)
    for action in ("create", "remove", "remove", "create"):
        world.deliver({"action": action, "email": email})
        world.run_for(DAY)
    assert [each["outcome"] for each in world.events] == ["already_exists", "removed", "already_absent", "created"]  # fmt: skip
    assert [each["warnings"] for each in world.events] == [[]] * 4


def test_an_sso_reader_is_invited_by_a_guests_sign_in_name(world):
    assert world.deliver({"email": GUEST, "is_sso_user": True}) == "created"


@pytest.mark.parametrize(
    ("fields", "outcome"),
    [
        ({"scheme_name": "Okta"}, "invalid_message"),
        ({"action": "set", "schemeName": "Okta", "isSsoUser": False}, "invalid_message"),
        ({"scheme_name": "Okta", "is_sso_user": "true"}, "created"),
        ({"scheme_name": ""}, "created"),
        # As in each of the vendor's examples.
        ({"scheme_name": None, "is_sso_user": False, "skip_sso_invitation_email": True}, "created"),
    ],
)
def test_a_scheme_without_sso_invites_nobody(world, fields, outcome):
    assert world.deliver(ADA | fields) == outcome
    assert len(world.document360.invitations) == (outcome == "created")


def test_a_scheme_without_sso_still_changes_an_existing_reader(world):
    add(world)
    assert world.deliver(SET | {"groups": ["Pro"], "scheme_name": "Okta"}) == "updated"


@pytest.mark.parametrize(
    ("levels", "level", "outcome"), [("", 0, "created"), ("", 3, "not_allowed"), ("0,3", 3, "created")]
)
def test_a_stack_with_allowed_groups_gives_a_scope_only_at_a_listed_level(new_world, levels, level, outcome):
    world = new_world(allowed_groups="Pro", allowed_access_levels=levels)
    assert world.deliver(ADA | {"access_scope": {"access_level": level}}) == outcome


@pytest.mark.parametrize("key", ["new_email", "oldEmail", "previous_email_address"])
def test_a_key_for_another_address_leads_to_the_recipe(world, key):
    assert '"Change an address" in docs/messages.md' in detail_of(world, ADA | {key: "ada@example.org"})


DEFAULTS = {
    "FirstName": "",
    "LastName": None,
    "AccessScope": {"AccessLevel": 0, "Categories": None, "ProjectVersions": [], "Languages": None},
    "IsSsoUser": False,
    "SchemeName": "",
    "SkipSsoInvitationEmail": False,
    "InvitedBy": "",
    "InsteadOf": [],
    "DeleteIfNoAccess": False,
    "Metadata": {},
}


@pytest.mark.parametrize("fields", [DEFAULTS, {"is_sso_user": "false"}, {"access_scope": {}}, {"access_scope": {"access_level": "none"}}])  # fmt: skip
@pytest.mark.parametrize("removal", [REMOVE, ADA | {"action": "remove_groups", "groups": ["Pro"]}])
def test_a_removal_may_have_the_default_of_any_field(world, removal, fields):
    plain, full = (read_message(json.dumps(each), world.settings) for each in (removal, removal | fields))
    assert full.request.fingerprint() == plain.request.fingerprint()
    assert full.warnings == ()


def test_the_default_scope_of_a_removal_clears_no_scope(world):
    add(world, "Pro", access_scope={"access_level": 3})
    world.deliver(ADA | {"action": "remove_groups", "groups": ["Pro"]} | DEFAULTS)
    assert ada(world)[2] == {"access_level": 3}


@pytest.mark.parametrize("fields", [{"is_sso_user": True}, {"access_scope": {"access_level": 3}}, {"first_name": "Ada"}])  # fmt: skip
def test_a_removal_still_refuses_any_other_value(world, fields):
    assert detail_of(world, REMOVE | fields).endswith("is not used by the action remove")


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-11 18:05:30 UTC",
        "2026-03-11 19:05:30 +0100",
        "2026-03-11 18:05:30.000000000 UTC +00:00",
        "Wed, 11 Mar 2026 19:05:30.000000000 CET +01:00",
        "Wed, 11 Mar 2026 13:05:30 -0500",
        "Wed, 11 Mar 2026 18:05:30 GMT",
        "2026-03-11 18:05:30+00",
        "2026-03-11 10:05:30.000-08",
        "2026-03-11 23:35:30+05:30",
        "2026-03-11 18:05:30 +0000 UTC",
        "2026-03-11 12:05:30.000000001 -0600 CST m=+0.000012345",
        "2026-03-12 02:05:30 +0800 CST",
        "2026-03-12 04:05:30 +1000 ChST",
        "2026-03-11 15:05:30 -0300 -03",
        "2026-03-11 23:50:30 +0545 +0545",
        "Wed Mar 11 19:05:30 +0100 2026",
        "2026-03-11T19:05:30+01:00[Europe/Paris]",
        "2026-03-11T18:05:30Z[UTC]",
        "2026-03-11T18:05:30.000+0000",
        "Wed Mar 11 18:05:30 UTC 2026",
        "Wed Mar 11 19:05:30 GMT+01:00 2026",
        "Wed Mar 11 2026 19:05:30 GMT+0100 (Central European Standard Time)",
        "2026-03-11 19:05:30 +01:00",
    ],
)
def test_a_time_with_its_offset_is_read_as_any_language_prints_it(world, text):
    request = read_message(json.dumps(ADA | {"occurred_at": text}), world.settings).request
    assert request.occurred_at == datetime(2026, 3, 11, 18, 5, 30, tzinfo=UTC)


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-11 18:05:30",
        "2026-03-11 18:05:30 CST",
        "Wed Mar 11 18:05:30 IST 2026",
        "2026-03-11T18:05:30[Europe/Paris]",
        "2026-03-11 06:05:30 PM +01:00",
        "2026-03-11 06:05:30 +01:00 PM",
        "03/11/2026 18:05:30 +01:00",
        "2026-02-30 18:05:30 UTC",
        "2026-03-11 18:05:30 +9900",
        "2026-03-11T18:05:30+01:99",
        "0001-01-01T00:00:00Z",
        "0001-01-01 00:00:00 +0000 UTC",
        "0001-01-01 00:00:00 +0100 CET",
    ],
)
def test_a_time_with_no_sure_zone_and_gos_zero_time_are_invalid(world, text):
    assert detail_of(world, REMOVE | {"occurred_at": text}).startswith("occurred_at: must be a time")


@pytest.mark.parametrize("entry", ["Pro,Partners", "Pro, Partners", "Pro;Partners", "Pro|Partners", '["Pro","Partners"]', "{Pro,Partners}"])  # fmt: skip
def test_two_groups_in_one_entry_are_called_so(world, entry):
    assert world.deliver(ADA | {"groups": [entry]}) == "unknown_reference"
    assert world.events[0]["detail"].endswith('two groups in one entry. Send a list, such as ["Pro", "Partners"].')  # fmt: skip


def test_a_misspelt_title_with_a_comma_is_not_taken_for_two(world):
    world.deliver(ADA | {"groups": ["Sales, EMAE"]})
    assert world.events[0]["detail"].endswith('Did you mean "Sales, EMEA"?')


@pytest.mark.parametrize(
    ("key", "advice"),
    [
        ("given_name", '"first_name"'),
        ("givenName", '"first_name"'),
        ("family_name", '"last_name"'),
        ("surname", '"last_name"'),
        ("emailAddress", '"email"'),
        ("user_email", '"email"'),
        ("mail", '"email"'),
        ("displayName", '"first_name" and "last_name"'),
        ("group_ids", '"groups"'),
        ("sso", '"is_sso_user"'),
        ("access_level", '"access_level" inside "access_scope"'),
    ],
)
def test_another_systems_word_for_a_field_is_told_the_right_key(world, key, advice):
    assert detail_of(world, ADA | {key: "x"}) == f"{key}: is not a known key; send it as {advice}"


@pytest.mark.parametrize(
    "event",
    [
        {"id": "evt_1", "object": "event", "type": "customer.created", "data": {"object": ADA}},
        {"user": ADA},
        {"event": "user.created", "user_id": 7},
        ADA | {"id": 7, "currency": "EUR", "line_items": [], "total_price": "9.00", "test": False},
    ],
)
def test_another_systems_whole_event_is_advised_to_use_a_transformer(world, event):
    detail = detail_of(world, event)
    assert detail.startswith("body: looks like another system's event")
    assert "transformer" in detail
    assert '"metadata"' not in detail


ALL_MISTAKES = SET | {"last_name": "StrÃ¶m", "groups": ["Pro"], "instead_of": ["Gone"]}


@pytest.mark.parametrize(("queue", "counted"), [(QUEUE_URL, 1), (BULK_URL, 0)])
def test_the_log_names_each_kind_and_only_the_mistakes_on_queue_are_counted(world, log, queue, counted):
    world.send(ALL_MISTAKES, queue_url=queue)
    world.drain()
    [line] = [each for each in log() if "warning_kinds" in each]
    assert line["warning_kinds"] == "unknown_group_to_leave name_left_out"
    assert line["producer_warnings"] == counted
    assert sum(metrics.metric_set.get("ProducerWarnings", {}).get("Value", [])) == counted


def test_neither_the_log_nor_the_ledger_quotes_a_mistake(world, log):
    world.deliver(ALL_MISTAKES)
    world.deliver({"email": "jÃ¶rg@example.com"})
    world.deliver({"email": "ada%2Bkb@example.com"})
    world.deliver({"action": "remove", "email": "'kb@example.com"})
    kept = json.dumps([log(), world.table.items])
    assert [word for word in ("Str", "example.com", "kb@", "rg@") if word in kept] == []


@pytest.mark.parametrize(
    ("body", "was_stored", "outcome", "invitations"),
    [
        (ADA | {"last_name": "undefined"}, True, "created", 1),
        (ADA | {"last_name": "undefined"}, False, "created", 1),
        (SET | {"last_name": "StrÃ¶m"}, True, "created", 1),
        ({"email": "j\ufffdrg@example.com"}, True, "created", 1),
        ({"email": "j\ufffdrg@example.com"}, False, "invalid_message", 0),
    ],
)
def test_a_message_that_release_1_5_began_ends_with_its_true_outcome(
    world, body, was_stored, outcome, invitations
):
    with pytest.MonkeyPatch.context() as as_in_1_5:
        as_in_1_5.setattr(models, "why_it_is_no_name", lambda _: None)
        as_in_1_5.setattr(plan, "wrong_encoding_in", lambda _: None)
        as_in_1_5.setattr(person, "oddity_of_the_address", lambda _: None)
        world.document360.fail_next("POST", Reply(500), after_storing=was_stored)
        message = world.send(body)
        world.run_for(20)
    assert writes(world) == ["POST"]
    world.drain()
    assert world.outcome(message) == outcome
    world.deliver(body)
    assert len(world.document360.invitations) == invitations
