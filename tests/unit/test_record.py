"""The steps of a record and its order, one at a time."""

from dataclasses import replace

import pytest

from reader_onboarding.access_levels import AccessLevel
from reader_onboarding.outcomes import Done, Failed, Reason, Success
from reader_onboarding.rules.change import Account, Intent
from reader_onboarding.rules.delivery import Delivery
from reader_onboarding.rules.endings import MAX_GROUPS_A_RECEIPT, MAX_RECEIPTS, MAX_VERDICTS
from reader_onboarding.rules.entries import Attempt, NotedWrite
from reader_onboarding.rules.failures import Miss
from reader_onboarding.rules.order import ACCOUNT, MAX_ENTRIES, Order, Stamp
from reader_onboarding.rules.reader import Reader
from reader_onboarding.rules.record import Record


def at(seconds):
    return Stamp(seconds, seconds)


JOIN, LEAVE = Attempt("join", "in", at(10)), Attempt("leave", "out", at(20), is_repeatable=False)
OTHER = Attempt("other", "else", at(30))
JOINS, LEAVES = Intent(joins=("A",)), Intent(Account.AS_IT_IS, leaves=("A",))
CREATE = NotedWrite(JOIN, Success.CREATED, JOINS, gives=("A",))
UPDATE = replace(CREATE, outcome=Success.UPDATED, reader_id="id")
DELETE = NotedWrite(LEAVE, Success.REMOVED, Intent(Account.ABSENT), "id", takes=("A",), takes_access=True)
STRIP = NotedWrite(LEAVE, Success.UPDATED, LEAVES, "id", takes=("A",), takes_access=True)
ABSENT = []
WITHOUT = [Reader("id", None, None, ("b",), AccessLevel.PROJECT, {}, False)]
WITH = [Reader("id", None, None, ("a", "b"), AccessLevel.NONE, {}, False)]
CREATED = Done(Success.CREATED, "id")


def receipts(record):
    return [(each.message_id, each.outcome, each.reader_id) for each in record.receipts]


@pytest.mark.parametrize("found", [ABSENT, WITHOUT, WITH])
@pytest.mark.parametrize(
    ("write", "shown_by"), [(CREATE, WITH), (UPDATE, WITH), (DELETE, ABSENT), (STRIP, WITHOUT)]
)
def test_a_search_settles_a_doubt_one_way_or_the_other(write, shown_by, found):
    record = Record(doubts=[write])
    record.resolve_doubts(OTHER, found, 99)
    assert record.doubts == []
    if found is shown_by:
        assert receipts(record) == [(write.message_id, write.outcome, "id")]
        assert record.receipts[0].own_scope == (write is STRIP)
    else:
        assert (record.receipts, record.order) == ([], Order())


def test_a_write_that_leaves_its_message_more_to_do_does_not_end_it():
    record = Record(doubts=[replace(STRIP, is_last=False)])
    record.resolve_doubts(OTHER, WITHOUT, 99)
    assert (record.receipts, record.success_of(LEAVE)) == ([], None)
    assert record.with_its_writes(LEAVE, Failed(Reason.UNKNOWN_REFERENCE, "")).taken == ("A",)


def test_any_message_can_end_another_whose_write_was_refused():
    record = Record(doubts=[replace(DELETE, refusal="No.")])
    record.resolve_doubts(OTHER, WITH, 99)
    assert record.verdict(LEAVE) == Failed(Reason.REJECTED, "No.", "id")


@pytest.mark.parametrize(
    ("write", "earlier_id", "credited"), [(CREATE, "id", False), (CREATE, "gone", True), (UPDATE, "id", True)]
)
def test_no_create_is_credited_with_an_account_that_was_there_before(write, earlier_id, credited):
    record = Record(doubts=[write])
    record.succeed(OTHER, Done(Success.ALREADY_EXISTS, earlier_id), 1, Intent())
    record.resolve_doubts(JOIN, WITH, 99)
    assert bool(record.success_of(JOIN)) == credited


def test_a_doubt_of_the_first_format_is_left_to_its_own_request():
    record = Record()
    record.begin(NotedWrite(Attempt("old", "in")))
    record.resolve_doubts(OTHER, WITH, 99)
    assert (len(record.doubts), record.receipts) == (1, [])


def test_another_message_can_finish_the_same_create():
    record, twin = Record(doubts=[CREATE]), replace(JOIN, message_id="twin")
    record.resolve_doubts(twin, WITH, 99)
    record.succeed(twin, record.success_of(twin), 99, JOINS)
    assert receipts(record) == [("join", "duplicate", "id"), ("twin", "created", "id")]


def test_another_message_cannot_finish_the_same_removal():
    record, twin = Record(doubts=[DELETE]), replace(LEAVE, message_id="twin")
    record.resolve_doubts(twin, ABSENT, 99)
    assert (record.success_of(twin), receipts(record)) == (None, [("leave", "removed", "id")])


@pytest.mark.parametrize(("attempt", "intent"), [(JOIN, JOINS), (LEAVE, Intent(Account.ABSENT))])
def test_a_cancelled_message_leaves_no_trace_in_the_order_and_has_no_duplicates(attempt, intent):
    record = Record()
    record.succeed(attempt, Done(Success.CANCELLED, None), 99, intent)
    assert record.order == Order()
    assert record.answer(replace(attempt, message_id="again"), 99) is None


@pytest.mark.parametrize(("settled_at", "expected"), [(0, 180), (500, 500)])
def test_a_takeover_counts_the_end_of_the_lease_as_a_write(settled_at, expected):
    record = Record(settled_at=settled_at)
    record.claim(JOIN, until=180)
    record.end_expired_claim()
    assert (record.settled_at, record.holder, record.doubts, record.is_known) == (expected, None, [], True)


def test_any_trace_of_a_person_outranks_the_copy_of_the_list():
    record = Record()
    assert not record.is_known
    assert Record(doubts=[CREATE]).is_known
    record.succeed(JOIN, Done(Success.ALREADY_EXISTS, "id"), 1, JOINS)
    assert record.is_known


@pytest.mark.parametrize(
    ("first", "removed", "again", "is_duplicate"),
    [(10, 5, 12, True), (10, 11, 12, False), (10, 10, 12, False), (10, 5, 4, False)],
)
def test_a_removal_ends_the_duplicate_window(first, removed, again, is_duplicate):
    record = Record()
    record.succeed(replace(JOIN, stamp=at(first)), CREATED, 99, JOINS)
    record.order.note(at(removed), LEAVES)
    assert bool(record.answer(Attempt("again", "in", at(again)), 100)) == is_duplicate


def test_nothing_is_a_duplicate_while_a_removal_is_in_doubt():
    record = Record(doubts=[DELETE])
    record.succeed(JOIN, CREATED, 99, JOINS)
    assert record.answer(Attempt("again", "in", at(30)), 100) is None


def test_a_removal_is_never_a_duplicate():
    record = Record()
    record.succeed(LEAVE, Done(Success.UPDATED, "id"), 99, Intent(Account.AS_IT_IS))
    assert record.answer(replace(LEAVE, message_id="again"), 100) is None


@pytest.mark.parametrize("count", [1, MAX_GROUPS_A_RECEIPT + 1])
def test_a_duplicate_asks_again_for_the_groups_of_its_original(count):
    record = Record()
    record.succeed(JOIN, CREATED, 99, Intent(joins=tuple(map(str, range(count)))))
    record.note_duplicate(Attempt("again", "in", at(30)), 100)
    assert record.order.rival_of(at(20), "0")
    assert bool(record.order.rival_of(at(20), "other")) == (count > 1)


def test_a_verdict_answers_only_its_own_message_and_the_newest_are_kept():
    record = Record()
    for number in range(MAX_VERDICTS + 1):
        record.fail(Attempt(str(number), "in"), Failed(Reason.REJECTED, str(number)), 99, JOINS)
    assert record.verdict(Attempt("0", "in")) is None
    assert record.verdict(Attempt("1", "in")) == Failed(Reason.REJECTED, "1")


@pytest.mark.parametrize(("step", "ending"), [("succeed", CREATED), ("fail", Failed(Reason.GAVE_UP, ""))])
def test_the_end_of_a_message_clears_what_was_held_against_the_person(step, ending):
    record = Record()
    record.call_failed("POST", 5, own_fault=True, many_fail=False)
    record.note_missed_name("in", Miss("name", 5))
    getattr(record, step)(JOIN, ending, 9, JOINS)
    assert (record.failures, record.strikes, record.misses) == (0, 0, {})


def test_strikes_are_kept_only_while_one_call_fails_and_few_others_do():
    record, strikes = Record(), []
    calls = [
        ("GET", True, False),
        ("GET", False, False),
        ("GET", True, False),
        ("POST", True, False),
        ("POST", False, True),
    ]
    for now, (method, own_fault, many_fail) in enumerate(calls, 1):
        record.call_failed(method, now, own_fault=own_fault, many_fail=many_fail)
        strikes.append(record.strikes)
    assert strikes == [1, 1, 2, 1, 0]
    assert (record.failures, record.failing_since, record.failed_at) == (5, 1, 5)


@pytest.mark.parametrize(
    ("create", "is_after", "is_surely_after"),
    [
        (Stamp(21, 5, has_own_time=True, is_from_a_file=True), True, True),
        (Stamp(51, 51), True, True),
        (Stamp(49, 49), True, False),
        (Stamp(51, 51, is_from_a_file=True), True, False),
        (Stamp(20, 51, has_own_time=True), True, True),
        (Stamp(20, 49, has_own_time=True), False, False),
        (Stamp(20, 51, has_own_time=True, is_from_a_file=True), False, False),
    ],
)
def test_when_a_create_is_newer_and_when_surely(create, is_after, is_surely_after):
    removal = Stamp(at=20, sent_at=50, has_own_time=True)
    assert create.is_after(removal) == is_after
    assert create.is_surely_after(removal) == is_surely_after


def test_the_order_only_moves_forward():
    order = Order()
    for seconds in (20, 10):
        order.note(at(seconds), Intent(joins=("A",), leaves=("B",)))
    assert [bool(order.rival_of(at(each), "a")) for each in (19, 21)] == [True, False]
    assert [order.was_removed_after("B", at(each)) for each in (19, 21)] == [True, False]


def test_a_full_order_forgets_the_oldest_group_and_never_the_account():
    order = Order()
    order.note(at(1), Intent(Account.ABSENT))
    for number in range(2, MAX_ENTRIES + 3, 100):
        order.note(at(number), Intent(Account.AS_IT_IS, leaves=tuple(map(str, range(number, number + 100)))))
    assert len(order.removed) == MAX_ENTRIES + 1
    assert (ACCOUNT in order.removed, "2" in order.removed) == (True, False)


def test_a_full_record_drops_its_oldest_receipt_but_not_that_of_the_create():
    record = Record()
    record.succeed(JOIN, CREATED, 0, JOINS)
    for number in range(1, MAX_RECEIPTS + 1):
        record.succeed(
            replace(JOIN, message_id=str(number)), Done(Success.ALREADY_EXISTS, "id"), number * 3000, JOINS
        )
    assert [each.message_id for each in record.receipts[:2]] == ["join", "2"]
    assert [each.groups for each in record.receipts[-3:]] == [None, ("A",), ("A",)]


def test_a_dead_letter_that_succeeds_after_all_no_longer_counts_as_failed():
    order = Order()
    order.note_failure(at(10), Intent())
    order.note(at(10), JOINS)
    assert order.failed == {}


def test_a_deletion_is_not_proven_by_an_account_whose_id_has_changed():
    assert not DELETE.shows_in([replace(WITH[0], reader_id="after the first sign-in")])


def test_an_envelopes_time_after_the_sending_is_ignored():
    stamp = Delivery("message", 100, envelope_times=(200, 50)).stamp(None, asks_for_access=True)
    assert stamp.at == 50
