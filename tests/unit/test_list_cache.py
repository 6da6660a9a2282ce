"""When the copy of the reader list is made and believed, against an API that is only a list."""

from types import SimpleNamespace

import pytest

from reader_onboarding.consumer.directory import Directory
from reader_onboarding.document360.errors import CallFailed, Unintelligible
from reader_onboarding.document360.paging import Paging, could_be_a_page_size
from reader_onboarding.settings import Settings

pytestmark = pytest.mark.usefixtures("quiet")


class Project:
    """The API, the clock and the queue in one."""

    def __init__(self, readers, page_size=10, cache_seconds=120):
        self.entries = [
            {"reader_id": str(number), "email": f"r{number}@example.com"} for number in range(readers)
        ]
        self.page_size, self.time, self.seconds_a_page = page_size, 1000, 1
        self.waiting, self.deleting_until, self.failing_page = 1000, 0, None
        self.pages, self.is_held = [], False
        settings = Settings("", "", "", "", "", directory_cache_seconds=cache_seconds)
        workload = SimpleNamespace(waiting=lambda: self.waiting)
        gate = SimpleNamespace(may_list_readers=lambda: not self.is_held)
        removals = SimpleNamespace(deleting_until=lambda: self.deleting_until)
        self.directory = Directory(self, self, settings, workload, gate, removals)

    def now(self):
        return self.time

    def reader_page(self, page):
        self.pages.append(page)
        self.time += self.seconds_a_page
        if page == self.failing_page:
            raise CallFailed
        return {
            each["reader_id"]: each
            for each in self.entries[(page - 1) * self.page_size : page * self.page_size]
        }

    def trusts_absence(self):
        return self.directory.shows_absent("new@example.com")

    def recall(self, since, name="r0"):
        return self.directory.recall(f"{name}@example.com", since=since)


@pytest.mark.parametrize(("seconds_a_page", "trusted"), [(39, True), (41, False)])
def test_a_copy_that_went_stale_while_it_was_read_is_not_trusted(seconds_a_page, trusted):
    project = Project(25)
    project.seconds_a_page = seconds_a_page
    assert (project.trusts_absence(), project.pages) == (trusted, [1, 2, 3])


@pytest.mark.parametrize(("deleting_until", "trusted"), [(1000, True), (1001, False)])
def test_pages_that_were_read_during_a_deletion_prove_presence_but_not_absence(deleting_until, trusted):
    project = Project(25)
    project.deleting_until = deleting_until
    assert (project.trusts_absence(), project.recall(0).reader_id) == (trusted, "0")


def test_a_listing_that_stops_paying_is_not_believed_and_is_taken_up_again():
    project = Project(55)
    project.waiting = 3
    assert (project.trusts_absence(), project.recall(0), project.pages) == (False, None, [1, 2])
    project.waiting = 100
    assert (project.trusts_absence(), project.pages) == (True, [1, 2, 3, 4, 5, 6])


def test_a_listing_that_failed_is_not_tried_again_until_it_is_stale():
    project = Project(25)
    project.failing_page = 2
    assert (project.trusts_absence(), project.trusts_absence(), project.pages) == (False, False, [1, 2])


@pytest.mark.parametrize(
    ("readers", "cache_seconds", "held", "pages"), [(25, 120, True, 0), (1000, 20, False, 4)]
)
def test_no_list_is_read_during_a_hold_or_when_searching_is_cheaper(readers, cache_seconds, held, pages):
    project = Project(readers, cache_seconds=cache_seconds)
    project.is_held = held
    for _ in range(2):
        assert not project.trusts_absence()
        project.time += 200
    assert len(project.pages) == pages


def test_a_copy_that_is_too_old_for_the_messages_is_renewed_once_the_searches_have_cost_as_much():
    project = Project(25)
    assert project.recall(1000)
    del project.entries[0]
    sent_at = project.time
    assert [project.recall(sent_at, name) for name in ("new", "r0", "r0", "r0")] == [None] * 4
    assert len(project.pages) == 3
    assert (project.recall(sent_at), project.recall(sent_at, "r1").reader_id, len(project.pages)) == (
        None,
        "1",
        6,
    )


def test_a_copy_never_answers_for_a_write_that_has_not_settled_or_once_it_cannot_be_renewed():
    project = Project(25)
    assert [project.recall(2000) for _ in range(9)] == [None] * 9
    assert project.recall(0)
    project.waiting = 1
    assert [project.recall(project.time) for _ in range(9)] == [None] * 9


def test_entries_that_cannot_be_read_are_searched_for():
    project = Project(3)
    project.entries += [{"reader_id": "a", "email": None}, {"reader_id": 7, "email": "b@example.com"}]
    project.entries += [{"reader_id": "c", "email": "c@example.com", "access_scope": 1}]
    for name in "bc":
        assert (project.recall(0, name), project.directory.shows_absent(f"{name}@example.com")) == (
            None,
            False,
        )


def test_only_a_round_count_could_be_a_page_size():
    assert [count for count in (0, 4, 5, 25, 500, 505, 550, 4999, 5000) if could_be_a_page_size(count)] == [
        5,
        25,
        500,
        550,
        5000,
    ]


def test_a_list_ends_at_a_page_with_nothing_new_and_is_unintelligible_without_one():
    paging, pages = Paging(3, bool), {1: {"a": 1}, 2: {"b": 1}, 3: {"a": 1}}
    for whole in (False, False, True):
        paging.read_page(pages.get)
        assert paging.is_whole == whole
    with pytest.raises(Unintelligible):
        paging.read_page(pages.get)
