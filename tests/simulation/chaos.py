"""One random history for each seed, and the promises that must hold at the end of every one."""

import argparse
import copy
import logging
import os
import random
import sys
from collections import Counter
from contextlib import closing
from functools import partial
from multiprocessing import Pool

from reader_onboarding.observability import logger
from reader_onboarding.outcomes import Reason, Success
from reader_onboarding.sandbox.document360 import TEAM_MEMBER_EMAIL, Behaviour, Fault, Reply, refusal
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
API_REFUSALS = [
    refusal("The plan is full."),
    refusal("Try again.", 200),
    refusal("Unauthorized.", 401),
    refusal("Forbidden.", 403),
    Reply(404, b"Not Found"),
    Reply(302, headers={"Location": "https://elsewhere.invalid"}),
    Reply(429, headers={"Retry-After": "45"}),
]
REMOVED = "removed@example.com"


class History:
    def __init__(self, seed):
        pick = self.random = random.Random(seed)
        quota = pick.choice([6, 12, 60])
        behaviour = Behaviour(
            quota=quota,
            window=pick.choice(["sliding", "fixed"]),
            lag=pick.choice([0, 20, 59, 59]),
            second_create=pick.choice(["duplicates", "duplicates", "is_refused"]),
            envelope=pick.choice(["result", "data", "bare", "single"]),
        )
        self.world = World(
            seed=seed,
            containers=pick.randint(2, 4),
            behaviour=behaviour,
            requests_per_minute=quota,
            on_existing=pick.choice(["report", "add_groups"]),
            directory_cache_seconds=pick.choice([0, 120, 120, 600]),
        )
        self.groups = {f"Group {n}": self.world.document360.add_group(f"Group {n}") for n in range(7)}
        self.requests = {}
        self.injected_429s = 0
        self.shares_token = pick.random() < 0.1
        self.people = [f"{'a' * n}nn+{n % 2}@example.com" for n in range(1, pick.randint(3, 7))]
        for email in self.people[: pick.randint(0, 2)]:
            self.world.document360.add_reader(
                email.upper(),
                first_name="Before",
                associated_reader_groups=[self.groups["Group 0"]],
                access_scope={"access_level": 2, "project_versions": ["v1"]},
                is_invite_sso_user=pick.random() < 0.5,
            )
        self.always_fails = self.people[-1] if pick.random() < 0.2 else None
        self.before = copy.deepcopy(self.world.document360.readers)

    def play(self):
        world, pick = self.world, self.random
        rate = partial(pick.choice, [0, 0.02, 0.1])
        world.odds = Odds(**{name: rate() for name in vars(Odds())} | {"crash": rate() / 5})
        world.odds.reordering = pick.random()
        world.document360.inject = partial(self._inject, rate() * 3, rate(), world.now + pick.uniform(0, 600))
        self._outage = pick.choice([0, 0, 5 * MINUTE, 40 * MINUTE])
        for _ in range(pick.randint(5, 20)):
            world.after(pick.choice([0, 0, 300, 900, 2 * HOUR]) * pick.random(), self._send_one)
        if pick.random() < 0.2:
            world.after(pick.uniform(0, 300), self._rotate_token)
        for _ in range(60 if self.shares_token else 0):
            world.after(pick.uniform(0, 600), world.document360.spend_quota)
        once = self._send({"email": REMOVED}, [])

        world.run_for(2 * HOUR)
        world.odds = Odds()
        world.document360.inject = lambda *_: None
        world.drain()
        # Long after, an administrator removes someone, and SQS delivers their message once more.
        self.removed = world.outcome(once) == "created"
        if self.removed:
            world.run_for(2 * HOUR)
            del world.document360.readers[world.document360.accounts(REMOVED)[0]["reader_id"]]
            world.redeliver(once)
            world.drain()

    def _send_one(self):
        pick = self.random
        if pick.random() < 0.05:
            self.world.send(pick.choice(["{", '{"email": "nobody"}']))
            return
        titles = pick.sample(["Group 0", "Group 1", "Group 6"], pick.choice([0, 1, 1, 2]))
        email = pick.choice([str.lower, str.title])(pick.choice(self.people))
        names = [pick.choice([title, self.groups[title]]) for title in titles]
        body = {"email": email, "groups": names + ["Gruop 1"] * (pick.random() < 0.05)}
        self._send(body | {"invited_by": pick.choice([None, None, TEAM_MEMBER_EMAIL])}, titles)

    def _send(self, body, titles):
        message_id = self.world.send(body)
        self.requests[message_id] = body["email"], {self.groups[title] for title in titles}
        return message_id

    def _rotate_token(self):
        self.world.document360.token = "rotated"
        self.world.after(self.random.uniform(0, 600), partial(setattr, self.world, "secret", "rotated"))

    def _inject(self, faults, refusals, outage_from, method, target, body):
        pick = self.random
        if outage_from <= self.world.now < outage_from + self._outage:
            return Fault(Reply(503), after_storing=pick.random() < 0.2)
        if method == "POST" and body["email_id"].lower() == self.always_fails:
            return Fault(Reply(500))
        if pick.random() < faults:
            reply = pick.choice(API_FAULTS)
            # To a write, a bare "success: true" would be a lie unless it was stored.
            return Fault(reply, after_storing=reply.body == {"success": True} or pick.random() < 0.5)
        if pick.random() < refusals:
            reply = pick.choice(API_REFUSALS)
            self.injected_429s += reply.status == 429
            return Fault(reply)
        return None

    def violations(self):
        world, api = self.world, self.world.document360
        invitations = Counter(email.lower() for email in api.invitations)
        creators = Counter(email for email, _ in self._announced(Success.CREATED))
        for email in [*self.people, REMOVED]:
            if (accounts := len(api.accounts(email))) > 1 or invitations[email] > 1:
                yield f"twice: {email} has {accounts} accounts, {invitations[email]} invitations"
            if creators[email] > 1:
                yield f"events: {creators[email]} messages were told that they created {email}"

        dead = {(each.failure["message_id"], each.failure["reason"]) for each in world.dead if each.failure}
        for message_id in world.sent:
            outcomes = {each["outcome"] for each in world.events if each["message_id"] == message_id}
            if outcomes & set(Success):
                email, groups = self.requests[message_id]
                held = [set(account["associated_reader_groups"]) for account in api.accounts(email)]
                if not (held and groups <= held[0]) and not (email == REMOVED and self.removed):
                    yield f"lost: {message_id} succeeded, but {email} lacks an account or a group"
            elif not any((message_id, reason) in dead for reason in outcomes & set(Reason)):
                yield f"lost: {message_id} is neither a success nor an announced dead letter with a reason"
        if len({each["id"] for each in world.events}) != len(
            {(e["message_id"], e["outcome"]) for e in world.events}
        ):
            yield "events: one outcome was published under two IDs"

        for reader_id, old in self.before.items():
            new = api.readers[reader_id]
            scope = {key: value for key, value in new["access_scope"].items() if value}
            kept = set(old["associated_reader_groups"]) <= set(new["associated_reader_groups"])
            if not kept or new["first_name"] != old["first_name"] or scope != old["access_scope"]:
                yield f"damaged: {old['email']} lost a group, their name or their scope"

        throttled = sum(call.status == 429 for call in api.calls) - self.injected_429s
        if throttled and not self.shares_token:
            yield f"quota: {throttled} calls were over it"

    def _announced(self, outcome):
        return {(e["email"].lower(), e["message_id"]) for e in self.world.events if e["outcome"] == outcome}


def run(seed):
    """Returns the violations, and a tally of what the history held."""
    history = History(seed)
    with closing(history.world) as world:
        try:
            history.play()
            found = list(history.violations())
        except Exception as error:
            found = [f"stuck or broken: {error!r}"]
    tally = Counter(world.outcome(message_id) for message_id in world.sent)
    return [f"seed {seed}: {violation}" for violation in found], tally


def quiet():
    logger.setLevel(logging.CRITICAL)
    os.environ["POWERTOOLS_METRICS_DISABLED"] = "true"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10_000)
    parser.add_argument("--seed", type=int, help="run just this one, with the function's log")
    arguments = parser.parse_args()
    if arguments.seed is not None:
        results = [run(arguments.seed)]
    else:
        with Pool(initializer=quiet) as pool:
            results = pool.map(run, range(arguments.seeds), chunksize=50)
    violations = [violation for found, _ in results for violation in found]
    tally = sum((tally for _, tally in results), Counter())
    print(*violations, sep="\n")
    print(f"Seeds: {len(results):,}. Messages: {tally.total():,}. Violations: {len(violations)}.")
    print(", ".join(f"{outcome} {count:,}" for outcome, count in tally.most_common()))
    return 1 if violations else 0


if __name__ == "__main__":
    sys.exit(main())
