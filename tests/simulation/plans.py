"""One customer's plan changes, with odd accounts and scopes, and then a wrong removal that is undone."""

import random
import shlex
from dataclasses import dataclass, replace

from reader_onboarding.aws.table import Item
from reader_onboarding.sandbox.document360 import Fault, Reply
from reader_onboarding.state.ledger import key_of
from tests.simulation.lives import iso
from tests.simulation.operator import readers
from tests.simulation.world import DAY, HOUR, MINUTE, World

EMAIL = "ann@example.com"
PLANS = ("Trial", "Basic", "Pro")
NO_SCOPE, WIDE, BARE = {"access_level": 0}, {"access_level": 3}, {"access_level": 2}
NARROW = {"access_level": 2, "project_versions": ["v1"]}


@dataclass
class Sent:
    body: dict
    message_id: str
    # Its own time, and then the order of its first sending.
    rank: tuple


class Plans:
    """It is its own checker, as each step has its own promise."""

    def __init__(self, seed):
        self.random = pick = random.Random(seed)
        self.world = World(seed=seed, on_existing="add_groups", removals_per_day=1)
        self.checker, self.found, self.sent = self, [], []
        self.api = self.world.document360
        self.ids = {title: self.api.add_group(title) for title in PLANS}
        self.scope = pick.choice([NO_SCOPE, NO_SCOPE, WIDE, NARROW])
        self.instead_of = [*PLANS, *pick.choice([[], ["Deleted plan"]])]
        if pick.random() < 0.3:
            self.api.add_reader(EMAIL, is_invite_sso_user=True, access_scope=self.scope)
        groups = [self.ids["Trial"]]
        self.in_use = self.api.add_reader(EMAIL, associated_reader_groups=groups, access_scope=self.scope)

    def violations(self):
        return self.found

    def play(self):
        self._use_the_cap_nearly_a_day_ago()
        self._change_plans()
        self._change_scopes()
        self._remove_and_undo()
        self._leave()
        self._meet_an_unknown_level()
        self._finish_a_removal_of_release_1_1()
        for letter in self.world.dead:
            keeps_a_scope = self.scope != NO_SCOPE and "last group was taken" in letter.failure["detail"]
            if not (
                keeps_a_scope or letter.failure["detail"].startswith(("level 2 with no", "the reader exists"))
            ):
                self.found.append(f"undeserved: {letter.failure}")
        self._sell_beyond_the_cap()
        # Days of retries are slow to simulate.
        if self.random.random() < 0.05:
            self._leave_behind_failing_removals()

    def _use_the_cap_nearly_a_day_ago(self):
        self.api.add_reader("bob@example.com")
        self.api.add_reader("carl@example.com", associated_reader_groups=[self.ids["Trial"]])
        self.world.send(
            {"action": "set", "email": "carl@example.com", "groups": ["Pro"], "instead_of": list(PLANS)}
        )
        self.world.deliver({"action": "remove", "email": "bob@example.com"})
        self.world.run_for(DAY - self.random.uniform(0, 50 * MINUTE))

    def _send(self, body, at):
        body = {"email": EMAIL, "action": "set", "occurred_at": iso(at)} | body
        self.sent.append(Sent(body, self.world.send(body), (at, len(self.sent))))
        self.world.drain()
        return self.sent[-1]

    def _change_plans(self):
        pick, world = self.random, self.world
        began_at = int(world.now)
        events = [
            self._send({"groups": [plan], "instead_of": self.instead_of}, began_at - pick.randint(1, 2))
            for plan in pick.sample(["Basic", "Pro"], 2)
        ]
        world.deliver(pick.choice(events).body)
        newest = max(events, key=lambda each: each.rank).body["groups"]
        if self._groups_in(self.api.readers[self.in_use]) != set(newest):
            self.found.append(f"plan: the account in use is not on {newest}")
        if world.events_of[events[0].message_id][-1]["scope_overrides_groups"] != (self.scope != NO_SCOPE):
            self.found.append("untrue: an event is wrong about whether a scope overrides the groups")

    def _change_scopes(self):
        world, before = self.world, self._scopes()
        world.run_for(HOUR)
        if self.scope == NARROW:
            self._send({"access_scope": BARE}, world.now - 30)
            # A create that she already satisfies, and then a set from before it.
            self._send({"action": "create", "access_scope": NARROW}, world.now - 10)
            self._send({"access_scope": WIDE}, world.now - 20)
        if self._scopes() != before:
            self.found.append(f"scope: she ends with {self._scopes()}")

    def _remove_and_undo(self):
        pick, world = self.random, self.world
        world.run_for(pick.choice([MINUTE, 2 * DAY]))
        groups, scopes = self._groups(), self._scopes()
        wrong = pick.choice(
            [
                ["remove", EMAIL],
                ["remove", EMAIL, "--group", "Basic", "--group", "Pro"],
                ["send", "--email", EMAIL, "--instead-of", "Basic", "--instead-of", "Pro"],
            ]
        )
        is_paused = pick.random() < 0.3
        if is_paused:
            readers(world, "pause")
        undo = readers(world, *wrong, "--yes", "--json").json["undo"]
        world.run_for(pick.choice([0, 5, MINUTE] if is_paused else [0, 5, MINUTE, HOUR, 20 * DAY]))
        readers(world, *shlex.split(undo or "")[1:], "--no-sso", "--yes")
        readers(world, "resume")
        world.drain()
        if (self._groups(), self._scopes()) != (groups, scopes):
            self.found.append(f"undo: she has {self._groups()}, and had {groups}")

    def _leave(self):
        """Her account is deleted, and billing ends her plan a moment later. Either may arrive first."""
        self.world.run_for(HOUR)
        now = self.world.now
        requests = [({"action": "remove"}, now - 2), ({"instead_of": list(PLANS)}, now - 1)]
        for body, at in self.random.sample(requests, 2):
            self._send(body, at)
        if self.api.accounts(EMAIL):
            self.found.append("leaver: she still has an account")

    def _meet_an_unknown_level(self):
        odd = self.api.add_reader("odd@example.com", access_scope={"access_level": 9})
        before = self.api.readers[odd]
        outcome = self.world.deliver({"action": "set", "email": "odd@example.com", "groups": ["Pro"]})
        if outcome != "conflict" or self.api.readers[odd] is not before:
            self.found.append(f"damaged: a set for a reader at level 9 ended as {outcome}")

    def _finish_a_removal_of_release_1_1(self):
        """That release put a removal in the order by its sending, and then met an error."""
        world, email = self.world, "cara@example.com"
        world.run_for(DAY + HOUR)
        self.api.add_reader(email)
        # SQS gives the time of a sending in whole milliseconds.
        record = {"timeline": {"asked": {}, "removed": {"@": int(world.now * 1000) / 1000}}}
        world.table.swap(key_of(email), None, Item(record, int(world.now + DAY), version=2))
        happened_at = iso(world.now - self.random.uniform(1, HOUR))
        world.deliver(
            {"detail-type": "Left", "time": happened_at, "detail": {"action": "remove", "email": email}}
        )
        if self.api.accounts(email):
            self.found.append("unfinished: a removal of release 1.1 superseded itself")

    def _sell_beyond_the_cap(self):
        """More people upgrade than the cap allows, and then as many leave as it allows."""
        pick, world, api = self.random, self.world, self.api
        world.run_for(DAY + HOUR)
        cap = pick.choice([0, 1, 2])
        world.redeploy(replace(world.settings, removals_per_day=cap))
        buyers = [f"buyer{number}@example.com" for number in range(cap + pick.randint(1, 2))]
        for email in buyers:
            for _ in range(pick.choice([1, 1, 2])):
                api.add_reader(email, associated_reader_groups=[self.ids["Trial"]])
        if pick.random() < 0.3:
            api.fail_next("PUT", Reply(500), after_storing=pick.random() < 0.5)
        for email in buyers:
            world.send({"action": "set", "email": email, "groups": ["Pro"], "instead_of": list(PLANS)})
            world.run_for(pick.choice([0, 5, MINUTE]))
        world.run_for(10 * MINUTE)
        for email in buyers:
            if not all("Pro" in self._groups_in(each) for each in api.accounts(email)):
                self.found.append(
                    f"unpaid for: under a cap of {cap}, {email} lacks the plan that they bought"
                )
        for number in range(cap):
            api.add_reader(leaver := f"leaver{number}@example.com")
            if world.deliver({"action": "remove", "email": leaver}) != "removed":
                self.found.append(f"crowded out: plan changes kept {leaver} from the cap")
        changed = [each for each in buyers if "Trial" not in self._groups_in(api.accounts(each)[0])]
        if len(changed) > cap:
            self.found.append(f"cap: {len(changed)} people lost their old plan under a cap of {cap}")
        world.redeploy(replace(world.settings, removals_per_day=1))

    def _leave_behind_failing_removals(self):
        world = self.world
        world.run_for(DAY + HOUR)
        broken = [self.api.add_reader(f"broken{number}@example.com") for number in range(2)]

        def fail_to_delete(method, target, body):
            return Fault(Reply(500)) if method == "DELETE" and target.split("/")[-1] in broken else None

        self.api.inject = fail_to_delete
        for number in range(2):
            world.send({"action": "remove", "email": f"broken{number}@example.com"})
        world.run_for(self.random.uniform(HOUR, 4 * DAY))
        self.api.add_reader("healthy@example.com")
        world.send({"action": "remove", "email": "healthy@example.com"})
        world.run_for(HOUR)
        if self.api.accounts("healthy@example.com"):
            self.found.append("crowded out: failing removals kept a healthy leaver from the cap")

    def _groups_in(self, reader):
        return {self.api.groups[each] for each in reader["associated_reader_groups"]}

    def _groups(self):
        return {title for reader in self.api.accounts(EMAIL) for title in self._groups_in(reader)}

    def _scopes(self):
        scopes = (reader["access_scope"] for reader in self.api.accounts(EMAIL))
        return {(each["access_level"], *(each.get("project_versions") or ())) for each in scopes}
