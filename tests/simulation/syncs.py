"""Lives whose nightly producer is `readers sync`, with files that are late, repeated, cut short or bad."""

import json
import re
import shlex
from dataclasses import dataclass, replace

from tests.simulation.lives import PLANS, Lives, TruthChecker, access, iso
from tests.simulation.operator import readers
from tests.simulation.world import DAY, MINUTE

MANAGED = {*PLANS, "Docs"}
ALERT_AFTER = 4 * DAY
OPTIONS = ["--group", "Docs", *(f"--manage={plan}" for plan in PLANS), "--yes", "--json"]


@dataclass
class Night:
    began_at: float
    is_good: bool
    limit: int
    result: object
    message_ids: set


class SyncChecker(TruthChecker):
    def __init__(self, world):
        super().__init__(world)
        self.nights = []
        self.found = []

    def last_removal_by_another(self, email):
        """Returns when a message that no sync sent last took something from them, or 0."""
        world, times = self.world, [0]
        of_the_sync = {each for night in self.nights for each in night.message_ids}
        others = [each for each, owner in self.email_of.items() if owner == email and each not in of_the_sync]
        for message_id in others:
            events = world.events_of.get(message_id, ())
            if any(each["taken_groups"] or each["action"] == "remove" for each in events):
                times.append(world.finished_at[message_id])
        return max(times)

    def violations(self):
        found = self.found + [each for each in super().violations() if not each.startswith("silent")]
        for night in self.nights:
            found += self._of_a_night(night)
        for email, life in self.lives.items():
            accounts = self.api.accounts(email)
            has = {self.api.groups[group] for each in accounts for group in each["associated_reader_groups"]}
            if has & MANAGED != access(life[-1].plan) & MANAGED:
                found.append(f"drift: {email} is in {sorted(has)} after a good night")
        return found

    def _of_a_night(self, night):
        world = self.world
        if "Unexpected" in night.result.err:
            yield f"broken: {night.result.err}"
        events = [event for each in night.message_ids for event in world.events_of[each]]
        if {self.api.groups[group] for event in events for group in event["taken_groups"]} - MANAGED:
            yield "unmanaged: a sync took a group that it was not in charge of"
        losers = {event["email"] for event in events if event["taken_groups"]}
        if len(losers) > night.limit:
            yield f"limit: a sync took from {len(losers)} people, and its limit was {night.limit}"
        for letter in world.dead:
            message_id = letter.failure["message_id"]
            was_injected = (
                letter.failure["reason"] == "rejected" and self.email_of[message_id] in self.refused
            )
            if night.is_good and message_id in night.message_ids and not was_injected:
                others = (at for each, at in world.finished_at.items() if each not in night.message_ids)
                # No plan can know of a message that ends after it was made.
                if not any(night.began_at < at <= letter.at + 2 * MINUTE for at in others):
                    yield f"undeserved: {letter.failure}"


class Syncs(Lives):
    CHECKER, CAPS, PEOPLE = SyncChecker, (3, 100, 100), (3, 8)

    def __init__(self, seed):
        super().__init__(seed)
        api = self.world.document360
        partners = api.add_group("Partners")
        for reader in api.readers.values():
            if self.random.random() < 0.4:
                reader["associated_reader_groups"].append(partners)
        self._delete = self.random.choice([[], ["--delete"], ["--delete-after", "1"]])
        self._last_file = None

    def play(self):
        super().play()
        world = self.world
        world.redeploy(replace(world.settings, removals_per_day=100))
        world.run_for(DAY + MINUTE)
        # The file may not have changed since the last night, so it needs its time.
        self._sync_the_truth()
        self._wait_until_the_alert_is_due()
        if self._let_in_those_kept_out():
            self._sync_the_truth()

    def _sync_the_truth(self):
        world = self.world
        self._sync(self._export(world.now), ["--as-of", "now"], limit=len(self.checker.lives), is_good=True)
        world.drain()
        world.run_for(5 * MINUTE)

    def _kept_out(self):
        """Returns the command that the last night advised for each person whom it kept out."""
        advice = re.findall(
            r"If they should have access, run `readers (.*?)`", self.checker.nights[-1].result.out
        )
        return {words[words.index("--email") + 1]: words for words in map(shlex.split, advice)}

    def _wait_until_the_alert_is_due(self):
        """Exports lag, so a night may stay quiet only until the removal is four days old."""
        world, checker, kept_out = self.world, self.checker, self._kept_out()
        night = checker.nights[-1]
        if kept_out and night.result.code != 4:
            due_at = min(map(checker.last_removal_by_another, kept_out)) + ALERT_AFTER
            if due_at < night.began_at:
                checker.found.append(f"unsaid: {sorted(kept_out)} were kept out for four days with no alert")
            world.run_for(max(0, due_at - world.now) + MINUTE)
            self._sync_the_truth()

    def _let_in_those_kept_out(self):
        """A removal stands until a person decides. So the operator answers the alert as it advises."""
        world, checker = self.world, self.checker
        result, kept_out = checker.nights[-1].result, self._kept_out()
        for email, words in kept_out.items():
            if result.code != 4:
                checker.found.append(f"unsaid: {email} is kept out, and the exit code is {result.code}")
            if not checker.last_removal_by_another(email):
                checker.found.append(f"kept out: nothing but the sync has removed {email}")
            readers(world, *words, "--yes")
        world.drain()
        world.run_for(5 * MINUTE)
        return bool(kept_out)

    def _send_nightly_file(self, exported_at):
        pick = self.random
        text, options = self._export(exported_at), []
        mishap = pick.choice([None, None, None, "late", "repeated", "cut short", "bad row"])
        if mishap == "late":
            text = self._export(exported_at := exported_at - pick.uniform(0.5, 2) * DAY)
        elif mishap == "repeated" and self._last_file:
            text, exported_at = self._last_file
        elif mishap == "cut short":
            text = text[: pick.randrange(len(text))]
        elif mishap == "bad row":
            text = text.replace(",Pro", ",Prro", 1).replace(",Basic", ",#N/A", 1)
            options += pick.choice([[], ["--skip-invalid"]])
        if pick.random() < 0.5:
            options += ["--as-of", iso(exported_at)]
        self._last_file = text, exported_at
        self._sync(text, options, limit=pick.choice([1, 2, 5]), is_good=mishap is None)

    def _export(self, at):
        plans = {email: self.checker.truth(email, at) for email in self.checker.lives}
        rows = "".join(f"{email},{plan}\n" for email, plan in plans.items() if plan)
        # A file with nobody in it would be refused.
        return f"email,groups\n{rows}owner@example.org,Pro\n"

    def _sync(self, text, options, *, limit, is_good):
        world, checker = self.world, self.checker
        before, began_at = set(world.sent), world.now
        result = readers(world, "sync", *OPTIONS, *self._delete, f"--max-losses={limit}", *options, file=text)
        message_ids = world.sent.keys() - before - checker.email_of.keys()
        for each in message_ids:
            checker.email_of[each] = json.loads(world.sent[each].body)["email_id"]
        checker.nights.append(Night(began_at, is_good, limit, result, message_ids))
