"""One reader at a time, through the real consumer on a virtual clock."""

import pytest

from reader_onboarding.access_levels import AccessLevel
from reader_onboarding.sandbox.document360 import TEAM_MEMBER_ID, Fault, Reply, refusal
from tests.simulation.vendor import Behaviour
from tests.simulation.world import DAY, HOUR

EMAIL = "ada@example.com"
ADA = {"email": EMAIL}
LISTS = {
    1: {"categories": [{"project_version_id": "x4-v", "category_id": "s5-c", "language_code": "en"}]},
    4: {"languages": [{"project_version_id": "4rb-v", "language_code": "en"}]},
}


def methods(world):
    return [call.method for call in world.calls()]


def test_one_message_on_an_idle_stack_costs_a_search_and_a_create(world):
    assert world.deliver({"email": "ada+kb@example.com"}) == "created"
    assert [call.target for call in world.calls()] == [
        "/v2/Readers?searchEmail=ada%2Bkb%40example.com&offSet=1",
        "/v2/Readers",
    ]


@pytest.mark.parametrize("level", range(9))
def test_a_body_in_the_vendors_form_reaches_the_api_as_it_was(world, level):
    scope = {"access_level": level, "categories": None, "project_versions": None, "languages": None}
    body = {
        "first_name": "Ada",
        "last_name": "Lovelace",
        "email_id": EMAIL,
        "associated_reader_groups": None,
        "access_scope": scope | LISTS.get(level, {}),
        "is_sso_user": False,
        "scheme_name": None,
        "skip_sso_invitation_email": True,
        "invited_by": TEAM_MEMBER_ID,
    }
    assert world.deliver(body | {"correlation_id": "ours", "metadata": {"not": "theirs"}}) == "created"
    assert world.calls("POST")[0].body == body


def test_level_2_without_versions_is_sent_as_in_the_vendors_example(world):
    assert world.deliver(ADA | {"access_scope": {"access_level": 2}}) == "created"


@pytest.mark.parametrize("after_storing", [True, False])
@pytest.mark.parametrize(
    "reply",
    [
        Reply(500),
        Reply(408),
        Reply(0),
        Reply(200, delay=99),
        Reply(200, b"<html>"),
        Reply(200, {"success": True}),
    ],
    ids=["500", "408", "dropped", "timeout", "not JSON", "no ID"],
)
def test_an_unknown_outcome_ends_in_one_invitation(world, reply, after_storing):
    world.document360.fail_next("POST", reply, after_storing=after_storing)
    assert world.deliver(ADA) == "created"
    assert world.document360.invitations == [EMAIL]
    assert world.calls()[2].at >= world.calls()[1].at + 60
    assert [world.events[0]["reader_id"]] == list(world.document360.readers)


@pytest.mark.parametrize(
    "answer",
    [b"<html>", {}, {"result": None}, {"result": [], "success": False}, {"items": []}, [{"mail": EMAIL}]],
)
def test_a_list_that_is_not_understood_never_means_absent(world, answer):
    world.document360.fail_next("GET", Reply(200, answer))
    world.send(ADA)
    world.run_for(30)
    assert methods(world) == ["GET"]
    assert not world.dead


@pytest.mark.parametrize("envelope", ["result", "data", "bare", "single"])
def test_a_search_compares_whole_addresses_in_any_envelope(new_world, envelope):
    world = new_world(behaviour=Behaviour(envelope=envelope))
    world.document360.add_reader("JoAnn@example.com")
    assert world.deliver({"email": "ann@example.com"}) == "created"
    assert world.deliver({"email": "joann@example.com"}) == "already_exists"


def test_a_search_with_more_than_a_page_of_matches_is_read_on(world):
    for number in [*range(5000), ""]:
        world.document360.add_reader(f"{number}{EMAIL}")
    assert world.deliver(ADA) == "already_exists"


def test_a_repeat_is_a_duplicate_for_an_hour_and_then_document360_decides(world):
    world.deliver(ADA)
    world.run_for(HOUR - 60)
    assert world.deliver({"EmailId": EMAIL.upper(), "correlation_id": "again"}) == "duplicate"
    assert len(world.calls()) == 2
    world.run_for(120)
    world.document360.readers.clear()
    assert world.deliver(ADA) == "created"


def test_a_late_redelivery_does_not_restore_a_removed_account(world):
    first = world.send(ADA)
    for _ in range(40):
        world.run_for(2 * HOUR)
        assert world.deliver(ADA) == "already_exists"
    world.document360.readers.clear()
    world.run_for(20 * DAY)
    world.redeliver(first)
    world.drain()
    assert not world.document360.readers


def test_a_different_request_does_not_trust_a_list_that_lags(world):
    world.deliver(ADA)
    assert world.deliver(ADA | {"first_name": "Ada"}) == "already_exists"
    assert world.document360.invitations == [EMAIL]


@pytest.mark.parametrize("reply", [refusal("The plan is full."), refusal("The plan is full.", 200)])
def test_a_refusal_is_a_dead_letter_in_the_vendors_words_and_is_not_remembered(world, reply):
    world.document360.fail_next("POST", reply)
    assert world.deliver(ADA) == "rejected"
    assert world.dead[0].failure["detail"] == "The plan is full."
    assert methods(world) == ["GET", "POST", "GET", "GET"]
    assert world.deliver(ADA) == "created"


def test_a_400_that_says_success_is_a_refusal(world):
    world.document360.fail_next("POST", Reply(400, {"success": True, "errors": None, "result": "x"}))
    assert world.deliver(ADA) == "rejected"


def test_a_refusal_because_the_reader_has_just_been_added_is_a_success(world):
    def added_by_hand(method, target, body):
        if method == "POST":
            world.document360.add_reader(EMAIL)
            return Fault(refusal("Exists."))
        return None

    world.document360.inject = added_by_hand
    assert world.deliver(ADA) == "already_exists"


def test_a_conflict_states_the_difference_and_changes_nothing(world):
    group = world.document360.add_group("Staff")
    world.document360.add_reader(EMAIL)
    assert world.deliver(ADA | {"groups": [group], "access_scope": {"access_level": 3}}) == "conflict"
    assert world.dead[0].failure["detail"] == (
        f"the reader exists, but has access level none, not project and lacks the groups {group}"
    )
    assert methods(world) == ["GET"]


@pytest.mark.parametrize(("versions", "outcome"), [(["v2"], "already_exists"), (["v2", "v3"], "conflict")])
def test_a_scope_is_compared_entry_by_entry(world, versions, outcome):
    world.document360.add_reader(EMAIL, access_scope={"access_level": 2, "project_versions": ["v1", "v2"]})
    assert world.deliver(ADA | {"access_scope": {"access_level": 2, "project_versions": versions}}) == outcome


@pytest.mark.parametrize("switch", [False, True])
@pytest.mark.parametrize("invited_by_sso", [False, True])
def test_concurrent_additions_all_survive_and_nothing_else_changes(new_world, invited_by_sso, switch):
    behaviour = Behaviour(levels_as_names=switch, update_clears_omitted_names=switch)
    world = new_world(on_existing="add_groups", containers=4, behaviour=behaviour)
    world.odds.reordering = 1
    first, *more = [world.document360.add_group(title) for title in "ABCDEF"]
    scope = {"access_level": 1} | LISTS[1]
    world.document360.add_reader(
        EMAIL,
        first_name="Ada",
        associated_reader_groups=[first],
        access_scope=scope,
        is_invite_sso_user=invited_by_sso,
    )
    sent = [world.send(ADA | {"first_name": "Other", "groups": [group]}) for group in more]
    world.drain()
    [reader] = world.document360.accounts(EMAIL)
    assert {world.outcome(each) for each in sent} == {"updated"}
    assert sorted(reader["associated_reader_groups"]) == sorted([first, *more])
    assert reader["first_name"] == "Ada"
    assert reader["access_scope"] == scope | {"project_versions": None, "languages": None}


def test_an_update_whose_answer_was_lost_is_found_to_have_worked(new_world):
    world = new_world(on_existing="add_groups")
    world.document360.add_reader(EMAIL)
    world.document360.fail_next("PUT", Reply(0), after_storing=True)
    assert world.deliver(ADA | {"groups": [world.document360.add_group("A")]}) == "updated"
    assert methods(world) == ["GET", "PUT", "GET"]


@pytest.mark.parametrize(("has", "wants"), [(AccessLevel.NONE, 3), (AccessLevel.ARTICLE, 0)])
def test_adding_groups_never_risks_a_scope(new_world, has, wants):
    world = new_world(on_existing="add_groups")
    world.document360.add_reader(EMAIL, access_scope={"access_level": has})
    request = ADA | {"groups": [world.document360.add_group("A")], "access_scope": {"access_level": wants}}
    assert world.deliver(request) == "conflict"
    assert not world.calls("PUT")


def test_no_create_starts_without_time_to_record_it(new_world, log):
    world = new_world(requests_per_minute=5, containers=1)
    for number in range(10):
        world.send({"email": f"reader{number}@example.com"})
    world.run_for(100)
    assert [line.get("cause", line["outcome"]) for line in log()] == ["created"] * 8 + ["out_of_time"] * 2
    world.drain()
    assert len(world.document360.invitations) == 10


@pytest.mark.parametrize(
    ("environment", "body"),
    [({}, "{"), ({"allowed_email_domains": "acme.com"}, ADA), ({"allowed_access_levels": "3"}, ADA)],
)
def test_a_refused_message_costs_no_api_call(new_world, environment, body):
    world = new_world(**environment)
    assert world.deliver(body) == ("not_allowed" if environment else "invalid_message")
    assert world.calls() == []


@pytest.mark.parametrize("reply", [refusal("No.", 200), refusal("No.")], ids=["200", "400"])
def test_a_create_that_was_refused_yet_stored_is_not_made_again(world, reply):
    world.document360.fail_next("POST", reply, after_storing=True)
    assert world.deliver(ADA) == "rejected"
    assert world.deliver(ADA) == "already_exists"
    assert world.document360.invitations == [EMAIL]


@pytest.mark.parametrize("by_hand", [False, True])
@pytest.mark.parametrize("domains", [("bücher.de", "xn--bcher-kva.de"), ("XN--bcher-kva.de", "BÜCHER.de")])
def test_a_domain_in_unicode_and_in_punycode_is_one_person(world, domains, by_hand):
    first, second = (f"ada@{domain}" for domain in domains)
    if by_hand:
        world.document360.add_reader(first)
    else:
        world.deliver({"email": first})
    assert world.deliver({"email": second}) == "already_exists"
    assert len(world.document360.readers) == 1


def crash_during(world, method, *, after_storing):
    def fault(called, *_):
        if called != method:
            return None
        world.document360.inject = lambda *_: None
        world.odds.crash = 1
        world.after(1, lambda: setattr(world.odds, "crash", 0))
        return Fault(Reply(0), after_storing)

    world.document360.inject = fault


@pytest.mark.parametrize("after_storing", [True, False])
def test_an_update_is_on_record_before_it_is_sent(new_world, after_storing):
    world = new_world(on_existing="add_groups")
    world.document360.add_reader(EMAIL)
    crash_during(world, "PUT", after_storing=after_storing)
    assert world.deliver(ADA | {"groups": [world.document360.add_group("A")]}) == "updated"
    assert len(world.calls("PUT")) == 1 + (not after_storing)


def test_a_crash_before_any_write_takes_no_credit_for_an_existing_reader(world):
    world.document360.add_reader(EMAIL)
    crash_during(world, "GET", after_storing=False)
    assert world.deliver(ADA) == "already_exists"


def test_a_write_in_doubt_is_credited_to_its_own_message_when_another_finds_it(world):
    group = world.document360.add_group("A")
    world.document360.fail_next("POST", Reply(0), after_storing=True)
    first = world.send(ADA | {"groups": [group]})
    world.run_for(10)
    world.queues[world.sent[first].queue_url].put(world.sent[first], world.now + HOUR)
    second = world.send(ADA)
    world.drain()
    assert [world.outcome(each) for each in (first, second)] == ["created", "already_exists"]
    assert methods(world) == ["GET", "POST", "GET"]


def test_a_duplicate_that_is_delivered_again_does_not_restore_a_removed_account(world):
    world.deliver(ADA)
    repeat = world.send(ADA)
    world.run_for(2 * HOUR)
    world.document360.readers.clear()
    world.redeliver(repeat)
    world.drain()
    assert (world.outcome(repeat), world.document360.readers) == ("duplicate", {})


@pytest.mark.parametrize("reply", [refusal("No."), Reply(404)])
def test_a_write_that_did_not_happen_takes_no_credit_for_a_reader_added_by_hand(world, reply):
    def added_by_hand(method, *_):
        if method == "POST":
            world.document360.add_reader(EMAIL)
            return Fault(reply)
        return None

    world.document360.inject = added_by_hand
    assert world.deliver(ADA) == "already_exists"


def test_a_reader_who_was_just_created_is_not_compared_before_an_update_has_settled(new_world):
    world = new_world(on_existing="add_groups")
    world.document360.add_reader(EMAIL)
    world.deliver(ADA | {"groups": [world.document360.add_group("A")]})
    world.deliver(ADA)
    assert methods(world) == ["GET", "PUT", "GET"]
    assert world.calls()[2].at > world.calls()[1].at + 60


def test_a_write_in_doubt_is_no_success_if_the_reader_has_another_scope(world):
    world.document360.fail_next("POST", Reply(0))
    message_id = world.send(ADA | {"access_scope": {"access_level": 3}})
    world.run_for(10)
    world.document360.add_reader(EMAIL)
    world.drain()
    assert world.outcome(message_id) == "conflict"


def test_a_claim_is_given_up_when_aws_fails_under_it(world):
    world.aws_fails = lambda name: name == "GetSecretValue" and world.aws_calls[name] == 1
    assert (world.deliver(ADA), world.sent["message-0"].receives) == ("created", 2)


def test_an_update_that_was_lost_is_not_credited_when_another_message_looks_first(new_world):
    world = new_world(on_existing="add_groups")
    api = world.document360
    api.add_reader(EMAIL, access_scope={"access_level": 3})
    api.fail_next("PUT", Reply(0))
    first = world.send(ADA | {"groups": [group := api.add_group("A")]})
    world.run_for(10)
    world.queues[world.sent[first].queue_url].put(world.sent[first], world.now + HOUR)
    world.send(ADA)
    world.drain()
    assert api.accounts(EMAIL)[0]["associated_reader_groups"] == [group]
    assert world.outcome(first) == "updated"
