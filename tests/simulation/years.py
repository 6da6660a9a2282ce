"""A year of nights with the manual's two recipes. The harm is counted as it is done, against the truth."""

import random
import re
import shlex
from collections import Counter, defaultdict
from datetime import UTC, datetime
from functools import partial

from tests.helpers.shell import block
from tests.simulation.company import PLANS, Company
from tests.simulation.operator import readers
from tests.simulation.world import DAY, HOUR, START, World

MANAGED = {"hr": {"Staff", "Partners"}, "billing": set(PLANS)}
ACCOUNTS_GO_WITHIN = 30


def recipe(source):
    """Returns the text of the manual's config file."""
    _, *lines, _, _ = block("sync.md", f"cat > {source}.toml").splitlines()
    return "\n".join(lines)


class Year:
    """It is its own checker. Each violation starts with the name of the count that it belongs to."""

    STAFF, CUSTOMERS, NIGHTS = 150, 200, 365
    # How many a test may try in its search for a violation.
    MOST_SEEDS = 20
    # Each export has one spell of trouble in this many nights.
    TROUBLE_EVERY = 36
    # How often a garden leave starts on a day, and as often a leave with a status that no recipe lists.
    LONG_LEAVES = 0.04

    def __init__(self, seed):
        self.random = pick = random.Random(seed)
        self.world = World(seed=seed, removals_per_day=50)
        self.checker, self.found = self, []
        self.api = api = self.world.document360
        midnight = datetime.fromtimestamp(START + DAY, UTC).astimezone().replace(hour=0, minute=0)
        self._midnight = midnight.timestamp()
        self._status_heading = "Assignment Status" if seed % 2 else "Status"
        self.company = Company(
            pick,
            midnight.date(),
            self.STAFF,
            self.CUSTOMERS,
            self._send_live,
            self.LONG_LEAVES,
            self._status_heading,
        )
        ids = {title: api.add_group(title) for title in ("Staff", "Partners", *PLANS)}
        for person in self.company.people:
            api.add_reader(
                person.email,
                first_name="Maria",
                last_name="Garcia Lopez",
                associated_reader_groups=[ids[each] for each in sorted(person.groups_on(0))],
            )
        self._troubles = {source: self._plan_troubles() for source in MANAGED}
        # By source: the last export, and the night on which it was made.
        self._last_files, self._exported_on = {}, {}
        # By address: the last day on which they were entitled, and on which a live message was sent.
        self._last_entitled, self._last_live = {}, {}
        # By address, job and status: the nights on which a long leave was a warning.
        self._alerts = Counter()
        # By source: the addresses with a live message that no whole export has followed yet.
        self._unseen = {source: set() for source in MANAGED}
        # By address: the day on which a `remove` was sent.
        self._dismissed_on = {}
        api.apply = partial(self._watch, api.apply)

    def violations(self):
        return self.found + [f"dead letter: {each.failure}" for each in self.world.dead]

    def sync(self, source, file, config=None):
        config = config or recipe(source)
        if source == "hr":
            config = config.replace('"Status=', f'"{self._status_heading}=')
        return readers(self.world, "sync", "--yes", "--wait", "--json", file=file, config=config)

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

    def _send_live(self, message):
        self._last_live[message["email"]] = self.company.day
        for unseen in self._unseen.values():
            unseen.add(message["email"])
        if message["action"] == "remove":
            self._dismissed_on[message["email"]] = self.company.day
        self.world.send(message)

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
        if trouble != "frozen":
            self._exported_on[source] = night
        self._last_files[source] = lines
        result = self.sync(source, "\n".join(lines) + "\n")
        if source == "hr" and result.code == 4:
            self._count_alerts(_people_for_a_person(result), self._exported_on[source])
        if not trouble:
            self.found += [f"{each} ({source}, night {night})" for each in self.faults_of(source, result)]
            self._answer_alerts(source, result)
            self._unseen[source].clear()

    def _answer_alerts(self, source, result):
        """The operator lets in whoever is kept out, and should have access."""
        for each in result.json.get("plan", {}).get("left_alone", []):
            person = next(one for one in self.company.people if one.email == each["email"])
            if each["was_removed"] and person.groups_on(self.company.day) & MANAGED[source]:
                readers(self.world, *shlex.split(each["why"].split("`")[1])[1:], "--yes", "--wait")

    def _count_alerts(self, named, exported_on):
        for person in self.company.people:
            if person.email in named and (leave := _long_leave_of(person, exported_on)):
                self._alerts[leave] += 1
                if self._alerts[leave] > 1:
                    self.found.append(f"repeated alert: {leave} on night {self.company.day}")

    def faults_of(self, source, result):
        """Judges a night whose export is whole and fresh."""
        night, people = self.company.day, self.company.people
        if result.code not in (0, 4):
            yield f"stop: {result.err.splitlines()[-1]}"
            return
        named = _people_for_a_person(result)
        to_decide = {each.email for each in people if self._has_something_to_decide(each, source)}
        if result.code == 4 and not (named and named <= to_decide):
            yield f"noise: exit code 4 for {sorted(named - to_decide)}"
        held = self._groups_by_reader()
        left_alone = {each["email"] for each in result.json["plan"]["left_alone"]}
        for person in people:
            wrong = (held[person.email] ^ person.groups_on(night)) & MANAGED[source]
            # The file is taken to be a day old, so yesterday's message wins for one more night.
            is_excused = self._last_live.get(person.email) == night - 1 and person.email in left_alone
            # A removal stands for a few nights with no alert, as exports lag.
            is_excused |= person.email in self._unseen[source] & left_alone
            if source == "hr" and person.has_the_new_status(night):
                # Someone was told once, and has not answered.
                is_excused = self._alerts[_long_leave_of(person, night)] > 0
            if wrong and not is_excused and not (result.code == 4 and person.email in named):
                yield f"wrong groups: {person.email}: {sorted(wrong)}"
        changes = result.json["plan"]["changes"]
        if renamed := [each["email"] for each in changes if each["name"] and each["new_name"]]:
            yield f"renamed: {renamed}"

    def _has_something_to_decide(self, person, source):
        """Says whether the export disagrees with a removal or with itself."""
        night = self.company.day
        # They came back before a whole export had shown them as gone, or before two had lacked them.
        is_back_too_soon = person.groups_on(night) & MANAGED[source] and (
            person.email in self._unseen[source] or self._dismissed_on.get(person.email, -9) >= night - 3
        )
        if source == "billing":
            return is_back_too_soon
        return (
            is_back_too_soon
            or person.is_dismissed_unknown_to_hr(night)
            or person.is_a_week_late(night)
            or _long_leave_of(person, night)
        )

    def _groups_by_reader(self):
        held = defaultdict(set)
        for reader in self.api.readers.values():
            held[reader["email"]].update(self.api.groups[each] for each in reader["associated_reader_groups"])
        return held

    def _look_for_old_accounts(self):
        night, accounts = self.company.day, self._groups_by_reader()
        for person in self.company.people:
            is_awaited = any(job.first_day > night for job in person.jobs)
            if (
                person.groups_on(night)
                or is_awaited
                or person.is_on_garden_leave(night)
                or person.is_dismissed_unknown_to_hr(night)
            ):
                self._last_entitled[person.email] = night
            elif (
                person.email in accounts
                and night - self._last_entitled.get(person.email, night) > ACCOUNTS_GO_WITHIN
            ):
                self.found.append(f"account left: {person.email} on night {night}")

    def _watch(self, apply, method, target, body):
        night = self.company.day
        if method == "POST" and not (self._is_entitled(body["email_id"]) or self._is_due(body["email_id"])):
            self.found.append(f"invited: {body['email_id']} on night {night}, who is not entitled")
        if method == "DELETE" and self._is_entitled(
            email := self.api.readers[target.split("/")[-1]]["email"]
        ):
            self.found.append(f"deleted: {email} on night {night}, who is entitled")
        if method == "PUT":
            self._watch_update(self.api.readers[target.split("/")[-1]], body)
        return apply(method, target, body)

    def _watch_update(self, reader, body):
        night = self.company.day
        given = {
            self.api.groups[each]
            for each in {*body["associated_reader_groups"]} - {*reader["associated_reader_groups"]}
        }
        for person in self.company.people:
            if (
                person.email == reader["email"]
                and person.is_dismissed_unknown_to_hr(night)
                and given & MANAGED["hr"]
            ):
                self.found.append(f"regained: {person.email} got {sorted(given)} back on night {night}")

    def _is_entitled(self, email):
        return any(each.email == email and each.groups_on(self.company.day) for each in self.company.people)

    def _is_due(self, email):
        """Says whether their first day has come, and they withdrew only after HR's export had frozen."""
        jobs = [job for each in self.company.people if each.email == email for job in each.jobs]
        withdrawn = [job for job in jobs if job.was_withdrawn]
        return any(
            self._exported_on["hr"] <= job.stopped_on and job.first_day <= self.company.day
            for job in withdrawn
        )


def _long_leave_of(person, day):
    """Returns what tells their long leave from any other, or None if they are on none."""
    if person.is_on_garden_leave(day) or person.has_the_new_status(day):
        return person.email, len(person.jobs), person.jobs[-1].status_on(day)
    return None


def _people_for_a_person(result):
    """Returns the addresses that a night puts before a person: in a warning, or as not synced."""
    plan = result.json["plan"]
    named = {each["email"] for each in plan["left_alone"] + plan["failing"] if each["needs_attention"]}
    return named | set(re.findall(r"\w+@example\.com", str(result.json["warnings"])))


class Season(Year):
    """Long enough for a cut file, a freeze, and a leaver's 30 days."""

    STAFF, CUSTOMERS, NIGHTS = 24, 24, 45
    LONG_LEAVES = 0


class SeasonOfLongLeaves(Year):
    """Long enough for the ledger to forget a loss, and for a leaver's 30 days after that."""

    STAFF, CUSTOMERS, NIGHTS = 36, 16, 75
    LONG_LEAVES = 0.1

    def __init__(self, seed):
        """One leave is sure to outlast the ledger's record, and to end in time."""
        super().__init__(seed)
        job = next(each for each in self.company.people if each.jobs and not each.price).jobs[-1]
        job.last_day = 35
        job.sent_home_from = job.shows_gone_from = job.shows_last_day_from = 1
