"""Short random histories: a few people, and every kind of fault at once."""

import random
from functools import partial

from reader_onboarding.sandbox.document360 import TEAM_MEMBER_EMAIL, Fault, Reply, refusal
from tests.simulation.checker import Checker, person
from tests.simulation.fakes import BULK_URL, QUEUE_URL
from tests.simulation.vendor import Behaviour
from tests.simulation.world import HOUR, MINUTE, Odds, World

API_FAULTS = [
    Reply(500, b"Internal Server Error"),
    Reply(502, b"<html>Bad Gateway</html>"),
    Reply(503),
    Reply(0),
    Reply(200, delay=60),
    Reply(200, b"<html>Maintenance</html>"),
    Reply(200, {"success": True}),
]
# These come only in place of storing: that is what they mean.
NOT_APPLIED = [
    refusal("Unauthorized.", 401),
    refusal("Forbidden.", 403),
    Reply(302, headers={"Location": "https://elsewhere.invalid"}),
    Reply(429, headers={"Retry-After": "45"}),
]
REFUSALS = [refusal("The plan is full."), refusal("Try again.", 200), Reply(404, b"Not Found")]
REMOVED = "removed@example.com"
# Just under the default settle time.
SETTLES_WITHIN = 59


def unkind_world(pick, seed, *, quota, page_sizes, checker=Checker, **options):
    """One reading of everything that the vendor leaves open, on an AWS with imperfect clocks."""
    skew, latest_landing = pick.choice([0, 0, 4]), pick.choice([0, 30])
    behaviour = Behaviour(
        quota=quota,
        window=pick.choice(["sliding", "fixed"]),
        refused_calls_count=pick.random() < 0.5,
        reset_header=pick.choice(["unix_time", "seconds"]),
        sends_retry_after=pick.random() < 0.5,
        lag=pick.choice([0, 0.3, 1, 1]) * (SETTLES_WITHIN - skew - latest_landing),
        second_create=pick.choice(["duplicates", "duplicates", "is_refused"]),
        envelope=pick.choice(["result", "data", "bare", "single"]),
        levels_as_names=pick.random() < 0.5,
        update_clears_omitted_names=pick.random() < 0.5,
        wrong_method_status=pick.choice([401, 403, 405]),
        page_size=pick.choice(page_sizes),
        past_last_page=pick.choice(["empty", "null", "no_success", "400", "last_again"]),
        unknown_member_status=pick.choice([400, 404]),
    )
    world = World(seed=seed, behaviour=behaviour, requests_per_minute=quota, **options)
    world.skew, world.latest_landing = skew, latest_landing
    for queue in world.queues.values():
        queue.returns_to_front = pick.random() < 0.5
    checker = checker(world)
    # Slots are kept by each container's own clock.
    checker.quota_is_ours = not skew
    return world, checker


class History:
    def __init__(self, seed):
        pick = self.random = random.Random(seed)
        self.world, self.checker = unkind_world(
            pick,
            seed,
            quota=pick.choice([12, 30, 60]),
            page_sizes=[5, 5000],
            containers=pick.randint(1, 2),
            on_existing=pick.choice(["report", "add_groups"]),
            directory_cache_seconds=pick.choice([0, 120, 120, 600]),
        )
        api = self.world.document360
        self.groups = {f"Group {n}": api.add_group(f"Group {n}") for n in range(pick.choice([7, 10]))}
        domain = pick.choice(["example.com"] * 9 + ["bücher.de"])
        self.people = [f"{'a' * n}nn+{n % 2}@{domain}" for n in range(1, pick.randint(3, 7))]
        for number in range(pick.choice([0, 4, 5, 10])):
            api.add_reader(f"bystander{number}.{self.people[0]}")
        for email in self.people[: pick.randint(0, 2)]:
            api.add_reader(
                email.upper(),
                first_name="Before",
                associated_reader_groups=[self.groups["Group 0"]],
                access_scope={"access_level": 2, "project_versions": ["v1"]},
                is_invite_sso_user=pick.random() < 0.5,
            )
        if pick.random() < 0.2:
            self.checker.always_fail.add(person(self.people[-1]))
        self._reads_refused = set()

    def play(self):
        self._start_faults()
        world, pick = self.world, self.random
        for _ in range(pick.randint(5, 20)):
            world.after(pick.choice([0, 0, 300, 900, 2 * HOUR]) * pick.random(), self._send_one)
        once = self.checker.send({"email": REMOVED})
        self._end_faults()
        # Long after, an administrator removes someone, and SQS delivers their message once more.
        if world.outcome(once) == "created":
            world.run_for(2 * HOUR)
            del world.document360.readers[world.document360.accounts(REMOVED)[0]["reader_id"]]
            self.checker.removed_by_hand.add(REMOVED)
            world.redeliver(once)
            world.drain()

    def _start_faults(self, *, cancels=True):
        world, pick = self.world, self.random
        rate = partial(pick.choice, [0, 0.02, 0.1])
        world.odds = Odds(**{name: rate() for name in vars(Odds())} | {"crash": rate() / 5})
        world.odds.reordering = pick.random()
        world.document360.inject = partial(self._inject, rate() * 3, rate(), world.now + pick.uniform(0, 600))
        self._outage = pick.choice([0, 0, 5 * MINUTE, 40 * MINUTE])
        if pick.random() < 0.2:
            world.after(pick.uniform(0, 300), self._rotate_token)
        if pick.random() < 0.2:
            world.after(
                pick.uniform(0, 300), partial(self.checker.pause, pick.choice([30, 10 * MINUTE, HOUR]))
            )
        if pick.random() < 0.2 and cancels:
            world.after(pick.uniform(0, 400), self.checker.cancel)
        if pick.random() < 0.1:
            self.checker.quota_is_ours = False
            for _ in range(60):
                world.after(pick.uniform(0, 600), world.document360.spend_quota)

    def _end_faults(self):
        self.world.run_for(2 * HOUR)
        self.world.odds = Odds()
        self.world.document360.inject = lambda *_: None
        self.world.drain()

    def _send_one(self):
        pick = self.random
        if pick.random() < 0.05:
            self.checker.send(pick.choice(["{", '{"email": "nobody"}']), fault="invalid_message")
            return
        titles = pick.sample(["Group 0", "Group 1", "Group 6"], pick.choice([0, 1, 1, 2]))
        email = pick.choice([str.lower, str.title, person])(pick.choice(self.people))
        names = [pick.choice([title, self.groups[title]]) for title in titles]
        misspelt = pick.random() < 0.05
        body = {
            "email": email,
            "groups": names + ["Gruop 1"] * misspelt,
            "invited_by": pick.choice([None, None, TEAM_MEMBER_EMAIL]),
        }
        groups = [self.groups[title] for title in titles]
        self.checker.send(
            body, groups, "unknown_reference" if misspelt else None, pick.choice([QUEUE_URL, BULK_URL])
        )

    def _rotate_token(self):
        self.world.document360.token = "rotated"
        self.world.after(self.random.uniform(0, 600), partial(setattr, self.world, "secret", "rotated"))

    def _inject(self, faults, refusals, outage_from, method, target, body):
        pick, checker = self.random, self.checker
        email = checker.about(method, target, body)
        if outage_from <= self.world.now < outage_from + self._outage:
            return Fault(Reply(503), after_storing=pick.random() < 0.2)
        if method == "POST" and email in checker.always_fail:
            return Fault(Reply(500))
        if pick.random() < faults:
            reply = pick.choice(API_FAULTS)
            # To a write, a bare "success: true" would be a lie unless it was stored.
            return Fault(reply, after_storing=reply.body == {"success": True} or pick.random() < 0.5)
        if pick.random() < refusals:
            reply = pick.choice(NOT_APPLIED)
            checker.injected_429s += reply.status == 429
            return Fault(reply)
        if pick.random() < refusals:
            return self._refusal(method, target, email)
        return None

    def _refusal(self, method, target, email):
        reply = self.random.choice(REFUSALS)
        if method != "GET":
            self.checker.refused.add(email)
            return Fault(reply, after_storing=reply.status != 404 and self.random.random() < 0.3)
        # Two refusals of the same read are believed, so each route gets one.
        if (route := target.partition("?")[0]) in self._reads_refused:
            return None
        self._reads_refused.add(route)
        return Fault(reply)
