"""A year of nights with the manual's two recipes. The harm is counted as it is done, against the truth."""

import random
import re
import shlex
from collections import defaultdict
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from tests.simulation.company import PLANS, Company
from tests.simulation.operator import readers
from tests.simulation.world import DAY, HOUR, START, World

MANUAL = (Path(__file__).parents[2] / "docs/sync.md").read_text().replace("\\\n", "")
MANAGED = {"hr": {"Staff", "Partners"}, "billing": set(PLANS)}
ACCOUNTS_GO_WITHIN = 30


def recipe(source):
    return shlex.split(re.search(rf"^readers sync {source}\.csv (.*)", MANUAL, re.MULTILINE)[1])


class Year:
    """It is its own checker. Each violation starts with the name of the count that it belongs to."""

    STAFF, CUSTOMERS, NIGHTS = 150, 200, 365
    # Each export has one spell of trouble in this many nights.
    TROUBLE_EVERY = 36

    def __init__(self, seed):
        self.random = pick = random.Random(seed)
        self.world = World(seed=seed, removals_per_day=50)
        self.checker, self.found = self, []
        self.api = api = self.world.document360
        midnight = datetime.fromtimestamp(START + DAY, UTC).astimezone().replace(hour=0, minute=0)
        self._midnight = midnight.timestamp()
        self.company = Company(pick, midnight.date(), self.STAFF, self.CUSTOMERS, self.world.send)
        ids = {title: api.add_group(title) for title in ("Staff", "Partners", *PLANS)}
        for person in self.company.people:
            api.add_reader(
                person.email,
                first_name="Maria",
                last_name="Garcia Lopez",
                associated_reader_groups=[ids[each] for each in sorted(person.groups_on(0))],
            )
        self._troubles = {source: self._plan_troubles() for source in MANAGED}
        self._last_files = {}
        self._last_entitled = {}
        api.apply = partial(self._watch, api.apply)

    def violations(self):
        return self.found + [f"dead letter: {each.failure}" for each in self.world.dead]

    def options_for(self, source):
        return recipe(source)

    def play(self):
        company, world = self.company, self.world
        for night in range(self.NIGHTS):
            world.run_for(self._midnight + night * DAY + 3.5 * HOUR - world.now)
            company.day = night
            self._sync("hr", company.hr_export())
            self._sync("billing", company.billing_export())
            self._look_for_old_accounts()
            world.run_for(8 * HOUR)
            for event in company.todays_events():
                event()
                world.run_for(HOUR)
        world.drain()

    def _plan_troubles(self):
        """Returns, by night, whether the export is cut or frozen. A file may be cut, and then freeze."""
        troubles = {}
        for start in range(0, self.NIGHTS, self.TROUBLE_EVERY):
            night = start + self.random.randint(2, 8)
            kind = self.random.choice(["cut", "frozen", "both"]) if start else "both"
            if kind != "frozen":
                troubles[night] = "cut"
            if kind != "cut":
                troubles |= dict.fromkeys(range(night + 1, night + self.random.randint(3, 9)), "frozen")
        return troubles

    def _sync(self, source, lines):
        night = self.company.day
        trouble = self._troubles[source].get(night)
        if trouble == "cut":
            lines = lines[: -self.random.randint(1, self.STAFF // 8)]
        elif trouble == "frozen":
            lines = self._last_files[source]
        self._last_files[source] = lines
        result = readers(
            self.world, "sync", *self.options_for(source), "--json", file="\n".join(lines) + "\n"
        )
        if trouble:
            return
        if result.code not in (0, 4):
            self.found.append(f"stop: {source} on night {night}: {result.err.splitlines()[-1]}")
            return
        plan = result.json["plan"]
        named = {each["email"] for each in plan["left_alone"] + plan["failing"]}
        held = self._groups_by_reader()
        for person in self.company.people:
            wrong = (held[person.email] ^ person.groups_on(night)) & MANAGED[source]
            if wrong and person.email not in named:
                self.found.append(f"wrong groups: {person.email} on night {night}: {sorted(wrong)}")
        if renamed := [each["email"] for each in plan["changes"] if each["name"] and each["new_name"]]:
            self.found.append(f"renamed: {renamed} on night {night}")

    def _groups_by_reader(self):
        held = defaultdict(set)
        for reader in self.api.readers.values():
            held[reader["email"]].update(self.api.groups[each] for each in reader["associated_reader_groups"])
        return held

    def _look_for_old_accounts(self):
        night, accounts = self.company.day, self._groups_by_reader()
        for person in self.company.people:
            is_awaited = any(job.first_day > night for job in person.jobs)
            if person.groups_on(night) or is_awaited:
                self._last_entitled[person.email] = night
            elif (
                person.email in accounts
                and night - self._last_entitled.get(person.email, night) > ACCOUNTS_GO_WITHIN
            ):
                self.found.append(f"account left: {person.email} on night {night}")

    def _watch(self, apply, method, target, body):
        night = self.company.day
        if method == "POST" and not self._is_entitled(body["email_id"]):
            self.found.append(f"invited: {body['email_id']} on night {night}, who is not entitled")
        if method == "DELETE" and self._is_entitled(
            email := self.api.readers[target.split("/")[-1]]["email"]
        ):
            self.found.append(f"deleted: {email} on night {night}, who is entitled")
        return apply(method, target, body)

    def _is_entitled(self, email):
        return any(each.email == email and each.groups_on(self.company.day) for each in self.company.people)


class Season(Year):
    """Long enough for a cut file, a freeze, and a leaver's 30 days."""

    STAFF, CUSTOMERS, NIGHTS = 24, 24, 45
