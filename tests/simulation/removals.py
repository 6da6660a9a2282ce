"""Histories in which people join, lose groups and leave, and the checker for their order."""

import itertools
import random
from collections import Counter
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial

from reader_onboarding.aws.queues import FIRST_SENT_AT
from tests.simulation.checker import Checker, person
from tests.simulation.fakes import BULK_URL, QUEUE_URL
from tests.simulation.histories import History, unkind_world
from tests.simulation.vendor import Behaviour
from tests.simulation.world import DAY, HOUR, MINUTE, START, World

ONBOARDS = ("create", "set")
# The checker's own word for remove_groups with delete_if_no_access.
LET_GO = "let_go"
GRANTED = {"created", "updated", "already_exists", "duplicate"}


@dataclass(frozen=True)
class Request:
    email: str
    action: str
    groups: frozenset
    at: float
    instead_of: frozenset = frozenset()
    name: str | None = None

    @property
    def onboards(self):
        return self.action in ONBOARDS


class OrderChecker(Checker):
    """Every dead letter is replayed, so the end must be the one that the right order gives."""

    def __init__(self, world):
        super().__init__(world)
        self.requests = {}
        self._replayed = set()
        self._found = []
        self._losses = []

    def ask(self, email, action, groups=(), at=None, queue_url=QUEUE_URL, instead_of=()):
        name = f"Name {len(self.requests)}" if action == "set" else None
        body = {"email": email, "action": action, "groups": sorted(groups)}
        body |= {"instead_of": sorted(instead_of), "first_name": name}
        if action == LET_GO:
            body |= {"action": "remove_groups", "delete_if_no_access": True}
        if at:
            body["occurred_at"] = datetime.fromtimestamp(at, UTC).isoformat()
        message_id = self.send(body, groups, queue_url=queue_url)
        self.requests[message_id] = Request(
            person(email), action, frozenset(groups), at or self.world.now, frozenset(instead_of), name
        )
        return message_id

    def replay_until_all_succeed(self):
        world = self.world
        while letters := {
            each.failure["message_id"]: each
            for each in world.dead
            if each.failure["message_id"] not in self._replayed
        }:
            assert len(self._replayed) < 200, "replays keep failing"
            world.run_for(
                DAY + 10 * MINUTE
                if any(each.failure["reason"] == "not_allowed" for each in letters.values())
                else 0
            )
            for message_id, letter in letters.items():
                self._replayed.add(message_id)
                first = {FIRST_SENT_AT: {"dataType": "Number", "stringValue": str(letter.failure["sent_at"])}}
                again = world.send(letter.body, first, world.sent[message_id].queue_url)
                self.requests[again], self.asked[again] = self.requests[message_id], self.asked[message_id]
            world.drain()

    def violations(self):
        return [
            *self._found,
            *self._ends(),
            *self._outcomes(),
            *self._dead_letters(),
            *self._cap(),
            *self._quota(),
        ]

    def _done(self, email, actions, outcomes):
        """The times of that person's requests that have been announced with one of those outcomes."""
        return [
            each.at
            for message_id, each in self.requests.items()
            if each.email == email and each.action in actions and self.world.outcome(message_id) in outcomes
        ]

    def _note_effect(self, apply, method, target, body):
        email = self.about(method, target, body) if method != "GET" else None
        before = self._state(email)
        reply = super()._note_effect(apply, method, target, body)
        after = self._state(email)
        if before != after:
            asked = partial(self._asked_at, email)
            if len(after) > 1:
                self._found.append(f"twice: {email} has two accounts at once")
            if not before and max(asked(ONBOARDS)) <= max(
                self._done(email, ["remove"], {"removed", "already_absent"}), default=0
            ):
                self._found.append(f"restored: an old create gave {email} an account")
            if (
                not before
                and not after[0]
                and max(asked(ONBOARDS))
                < max(self._done(email, [LET_GO], {"removed", "already_absent", "updated"}), default=0)
            ):
                self._found.append(f"restored: an old create invited {email} to nothing")
            if not after and not self._may_be_deleted(email, before[0]):
                self._found.append(f"deleted: a removal took the newer account or other groups of {email}")
            if before and not (after and before[0] <= after[0]):
                self._losses.append((self.world.now, email, not after))
        return reply

    def _may_be_deleted(self, email, groups):
        asked_at = max(self._done(email, ONBOARDS, GRANTED), default=0)
        newer = [each for each in self.requests.values() if each.email == email and each.at >= asked_at]
        return any(
            each.action == "remove" or (each.action == LET_GO and groups <= each.groups) for each in newer
        )

    def _asked_at(self, email, actions):
        return [
            0,
            *(each.at for each in self.requests.values() if each.email == email and each.action in actions),
        ]

    def _state(self, email, readers=None):
        readers = self.api.readers if readers is None else readers
        return [
            set(each["associated_reader_groups"])
            for each in readers.values()
            if email == person(each["email"])
        ]

    def _ends(self):
        people = {each.email for each in self.requests.values()}
        for email in people:
            expected = self._state(email, self._before)
            theirs = [each for each in self.requests.values() if each.email == email]
            theirs.sort(key=lambda each: each.at)
            name = None
            for request in theirs:
                if request.onboards:
                    expected = [set().union(*expected) - request.instead_of | request.groups]
                else:
                    expected = [groups - request.groups for groups in expected if request.action != "remove"]
                if request.action == LET_GO:
                    expected = [groups for groups in expected if groups]
                name = (request.name or name) if expected and request.action != LET_GO else None
            if name and [each["first_name"] for each in self.api.accounts(email)] != [name]:
                yield f"order: {email} is not called {name}"
            if self._state(email) not in self._as_good_as(expected, theirs):
                yield f"order: {email} ends with {self._state(email)}, not {expected}"
        for reader_id, old in self._before.items():
            if person(old["email"]) not in people and self.api.readers.get(reader_id) is not old:
                yield f"damaged: {old['email']} was touched"

    def _as_good_as(self, expected, requests):
        """A reader is let go by what they have at that moment, so a late removal decides nothing about it."""
        last_let_go = max((each.at for each in requests if each.action == LET_GO), default=0)
        is_asked_for_since = any(each.onboards and each.at > last_let_go for each in requests)
        is_removed_since = any(each.action == "remove" and each.at > last_let_go for each in requests)
        if any(expected) or is_asked_for_since or is_removed_since or not last_let_go:
            return [expected]
        takers = [each for each in requests if each.action != "create"]
        return [[], [set()]] if len(takers) > 1 else [expected]

    def _outcomes(self):
        told = Counter()
        for message_id, request in self.requests.items():
            if not (events := self.world.events_of.get(message_id)):
                yield f"lost: {message_id} has no outcome"
                continue
            told.update((request.email, each) for each in {event["outcome"] for event in events})
            for event in events:
                released_type = self.world.detail_types[event["id"]] in (
                    "Reader Onboarding Succeeded",
                    "Reader Onboarding Failed",
                )
                if released_type != (request.onboards and event["outcome"] != "superseded"):
                    yield f"events: {message_id} has the wrong detail type"
                rivals = [
                    each for each in self.requests.values() if each.email == request.email and each != request
                ]
                if event["outcome"] == "superseded" and not any(each.at >= request.at for each in rivals):
                    yield f"untrue: nothing superseded {message_id}"
        for (email, outcome), count in told.items():
            method = {"created": "POST", "updated": "PUT", "removed": "DELETE"}.get(outcome)
            if method and count > self.proven[email][method]:
                yield f"untrue: {count} messages for {email} were told {outcome}"

    def _deserves(self, asked, letter):
        if letter.failure["reason"] == "not_allowed":
            removals = {each.email for each in self.requests.values() if each.action != "create"}
            return len(removals) > self.world.settings.removals_per_day
        if letter.failure["reason"] == "conflict":
            removal = self.requests[letter.failure["message_id"]]
            failed = (self.requests[each.failure["message_id"]] for each in self.world.dead)
            return any(
                each.email == removal.email and each.onboards and each.at > removal.at for each in failed
            )
        return super()._deserves(asked, letter)

    def _cap(self):
        """With two allowances, twice as many people can lose something as can be deleted."""
        cap = self.world.settings.removals_per_day
        with_a_plan = {each.email for each in self.requests.values() if each.action == "set" and each.groups}
        for at, *_ in self._losses:
            of_the_day = [
                (email, is_deleted) for other, email, is_deleted in self._losses if at <= other < at + DAY
            ]
            people = {email for email, _ in of_the_day}
            removed = {email for email, is_deleted in of_the_day if is_deleted or email not in with_a_plan}
            if len(people) > 2 * cap or len(removed) > cap:
                yield f"cap: {len(people)} people lost access within a day, {len(removed)} by a removal"


class Offboarding(History):
    """A few people's requests in any order, through every fault of the short histories."""

    def __init__(self, seed):
        pick = self.random = random.Random(seed)
        self.world, self.checker = unkind_world(
            pick,
            seed,
            checker=OrderChecker,
            quota=pick.choice([30, 60]),
            page_sizes=[5, 5000],
            on_existing="add_groups",
            removals_per_day=pick.choice([1, 2, 100, 100]),
        )
        api = self.world.document360
        self.groups = [api.add_group(title) for title in "ABC"]
        self.people = [f"{'a' * number}nn@example.com" for number in range(1, pick.randint(2, 6))]
        others = [f"bystander{number}.{self.people[0]}" for number in range(pick.choice([0, 4, 10]))]
        everyone = self.people[: pick.randint(0, 4)] + others
        for email in pick.sample(everyone, len(everyone)):
            api.add_reader(
                email, associated_reader_groups=self.groups[:1], is_invite_sso_user=pick.random() < 0.5
            )
        self._reads_refused = set()

    def play(self):
        self._start_faults(cancels=False)
        pick = self.random
        # Either every request has a time of its own or none has, so that their right order is certain.
        has_times = pick.random() < 0.6
        for number in pick.sample(range(1, 100), pick.randint(4, 16)):
            action = pick.choice(["create", "create", "set", "remove", "remove_groups", LET_GO])
            groups = pick.sample(self.groups, {"create": pick.randint(0, 2), "remove": 0}.get(action, 1))
            queue_url = (
                pick.choice([QUEUE_URL, BULK_URL]) if has_times or action not in ONBOARDS else QUEUE_URL
            )
            instead_of = pick.sample(self.groups, 2) if action == "set" else ()
            at = START - number if has_times else None
            ask = partial(
                self.checker.ask, pick.choice(self.people), action, groups, at, queue_url, instead_of
            )
            self.world.after(int(pick.choice([5, 300, HOUR]) * pick.random()) + number / 100, ask)
        self._end_faults()
        self.checker.replay_until_all_succeed()
        for message_id in pick.sample(list(self.checker.requests), 2):
            self.world.redeliver(message_id)
        self.world.drain()


_KINDS = [
    ("create", "A"),
    ("create", "B"),
    ("remove", ""),
    ("remove_groups", "A"),
    ("set", ""),
    (LET_GO, "AC"),
]
# Whether the reader exists at first, the requests in their right order, and the order of their delivery.
ORDERS = [
    (exists, kinds, order)
    for count in range(1, 5)
    for exists in (False, True)
    for kinds in itertools.product(_KINDS, repeat=count)
    for order in itertools.permutations(range(count))
]


class Order(History):
    """One of ORDERS: first without faults, and for numbers beyond their count with faults."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.world = World(seed=seed, behaviour=Behaviour(), on_existing="add_groups", removals_per_day=1)
        self.checker = OrderChecker(self.world)
        api = self.world.document360
        self.groups = {title: api.add_group(title) for title in "ABC"}
        self.with_faults, index = divmod(seed, len(ORDERS))
        exists, self.kinds, self.order = ORDERS[index]
        if exists:
            api.add_reader("ann@example.com", associated_reader_groups=[self.groups["A"], self.groups["C"]])
        self._reads_refused = set()

    def play(self):
        if self.with_faults:
            self._start_faults(cancels=False)
        for index in self.order:
            action, titles = self.kinds[index]
            groups, instead_of = [self.groups[each] for each in titles], ()
            if action == "set":
                # By turns, to plan B and to plan A.
                groups, instead_of = [self.groups["BA"[index % 2]]], [self.groups["A"], self.groups["B"]]
            self.checker.ask("ann@example.com", action, groups, START - 100 + index, instead_of=instead_of)
            if self.with_faults:
                self.world.run_for(self.random.choice([1, 30, 100]))
            else:
                self.world.drain()
        self._end_faults()
        self.checker.replay_until_all_succeed()
        for message_id in list(self.checker.requests):
            self.world.redeliver(message_id)
        self.world.drain()
