"""People's real joins and leaves, which imperfect producers report. The checker knows no rule of order.

It asks one thing: if someone's access differs from the truth in the end, was a person told?
"""

import json
import random
import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from itertools import pairwise

from reader_onboarding.aws.queues import FIRST_SENT_AT
from tests.simulation.checker import Checker
from tests.simulation.fakes import BULK_URL, QUEUE_URL
from tests.simulation.histories import History, unkind_world
from tests.simulation.operator import readers
from tests.simulation.world import DAY, HOUR, MINUTE, START

PLANS = ("Basic", "Pro")
ACCOUNT = "an account"
DAYS = 4


def iso(moment):
    return datetime.fromtimestamp(moment, UTC).isoformat()


def access(plan):
    """Everyone with a plan is also in Docs."""
    return {ACCOUNT, plan, "Docs"} if plan else set()


@dataclass
class Event:
    at: float
    # None once the person has left.
    plan: str | None
    # When the live producer tells the stack.
    reported_at: float


class TruthChecker(Checker):
    def __init__(self, world):
        super().__init__(world)
        self.lives = {}
        self.email_of = {}
        # By person: when a warning named them, and when something happened that the stack cannot know of.
        self.warned = defaultdict(list)
        self.unknowable = defaultdict(list)
        self.dealt_with = set()
        # For each row of a file without --as-of: when `send` began to check it.
        self.undated_rows = {}

    def truth(self, email, at):
        return next((each.plan for each in reversed(self.lives.get(email, ())) if each.at <= at), None)

    def violations(self):
        found = []
        for email in self.lives:
            accounts = self.api.accounts(email)
            if len(accounts) > 1:
                found.append(f"twice: {email} has two accounts")
            has = {self.api.groups[group] for each in accounts for group in each["associated_reader_groups"]}
            has |= {ACCOUNT} if accounts else set()
            for thing in has ^ access(self.lives[email][-1].plan):
                if max(self._signs(email), default=-1) < self._true_since(email, thing):
                    found.append(
                        f"silent: {email} {'has' if thing in has else 'lacks'} {thing}, and nobody was told"
                    )
        return found + [
            f"lost: {each} has no outcome" for each in self.email_of if not self.world.outcome(each)
        ]

    def _true_since(self, email, thing):
        life = self.lives[email]
        changes = pairwise(life)
        return max(
            (new.at for old, new in changes if (thing in access(old.plan)) != (thing in access(new.plan))),
            default=0,
        )

    def _signs(self, email):
        """The times of what excuses wrong access: open dead letters, warnings, cancels, the unknowable."""
        theirs = {each for each, owner in self.email_of.items() if owner == email}
        letters = [each for each in self.world.dead if each.failure["message_id"] in theirs - self.dealt_with]
        cancelled = [
            self.world.finished_at[each] for each in theirs if self.world.outcome(each) == "cancelled"
        ]
        races = [
            self.world.finished_at[row]
            for row in theirs & self.undated_rows.keys()
            if self._raced(row, theirs)
        ]
        return [
            *(each.at for each in letters),
            *cancelled,
            *self.warned[email],
            *self.unknowable[email],
            *races,
        ]

    def _raced(self, row, theirs):
        """Unknowable: `send` cannot warn of a removal that is carried out while the file is on its queue."""
        world = self.world
        removals = [each for each in theirs - {row} if re.search("remove|instead_of", world.sent[each].body)]
        return any(
            world.sent[each].sent_at < world.finished_at[row]
            and world.finished_at[each] > self.undated_rows[row]
            for each in removals
        )


class Lives(History):
    CHECKER, CAPS, PEOPLE = TruthChecker, (1, 100, 100), (2, 4)

    def __init__(self, seed):
        pick = self.random = random.Random(seed)
        self.world, self.checker = unkind_world(
            pick,
            seed,
            checker=self.CHECKER,
            quota=60,
            page_sizes=[5000],
            on_existing=pick.choice(["report", "add_groups"]),
            removals_per_day=pick.choice(self.CAPS),
        )
        api = self.world.document360
        self.groups = {title: api.add_group(title) for title in (*PLANS, "Docs")}
        for number in range(pick.randint(*self.PEOPLE)):
            email = f"person{number}@example.com"
            life = self.checker.lives[email] = self._random_life()
            if life[0].plan:
                api.add_reader(
                    email, associated_reader_groups=[self.groups[life[0].plan], self.groups["Docs"]]
                )
        self._reads_refused = set()
        self._uses_set = pick.random() < 0.5
        # What the operator does, in order. It runs outside the world, as the command does.
        self._chores = []

    def play(self):
        world, pick = self.world, self.random
        if pick.random() < 0.3:
            self._start_faults(cancels=False)
        for email, life in self.checker.lives.items():
            for old, new in pairwise(life):
                self._report(email, old, new)
        for day in range(DAYS + 1):
            if pick.random() < 0.7:
                exported_at = START + day * DAY + 2 * HOUR
                sent_at = exported_at + pick.uniform(0, 8 * HOUR)
                self._chores.append((sent_at, partial(self._send_nightly_file, exported_at)))
            if pick.random() < 0.6:
                self._chores.append((START + (day + pick.random()) * DAY, self._deal_with_letters))
        for at, chore in sorted(self._chores, key=lambda each: each[0]):
            world.run_for(max(0, at - world.now))
            chore()
        # An event is reported up to three days late, and may come again two days after that.
        world.run_for(START + (DAYS + 5) * DAY + HOUR - world.now)
        self._end_faults()

    def _random_life(self):
        pick = self.random
        life = [Event(0, pick.choice([None, *PLANS]), 0)]
        for at in sorted(START + pick.randrange(DAYS * DAY) for _ in range(pick.randint(1, 4))):
            plan = pick.choice([each for each in (None, *PLANS) if each != life[-1].plan])
            life.append(Event(at, plan, at + pick.choice([0, 0, 1, 1]) * pick.uniform(MINUTE, 3 * DAY) + 0.5))
        return life

    def _messages(self, email, old, new):
        if not new.plan:
            return [{"email": email, "action": "remove"}]
        join = {"email": email, "groups": [new.plan, "Docs"]}
        if self._uses_set:
            return [join | {"action": "set", "instead_of": list(PLANS)}]
        if not old.plan:
            return [join]
        return [{"email": email, "action": "remove_groups", "groups": [old.plan, "Docs"]}, join]

    def _report(self, email, old, new):
        """Sends a live event: at once or late, with its time in the message, on an envelope or nowhere."""
        world, pick = self.world, self.random
        is_late = new.reported_at > new.at + 1
        form = pick.choice(["field", "envelope"] * (6 if is_late else 1) + ["nowhere"])
        messages = self._messages(email, old, new)
        if form == "field":
            messages = [each | {"occurred_at": iso(new.at)} for each in messages]
        elif form == "envelope":
            messages = [{"detail-type": "Change", "time": iso(new.at), "detail": each} for each in messages]
        elif any(new.at < each.at < new.reported_at for each in self.checker.lives[email]):
            # Unknowable: old news with no time looks like the latest.
            self.checker.unknowable[email].append(new.reported_at)
        # On BulkQueue a create loses a tie, so two messages of one moment have to go on Queue.
        queue_url = pick.choice([QUEUE_URL] * 4 + [BULK_URL]) if len(messages) == 1 else QUEUE_URL
        times = [new.reported_at]
        if form == "envelope" and pick.random() < 0.3:
            times.append(new.reported_at + pick.uniform(HOUR, 2 * DAY))
        for at in times:
            for number, message in enumerate(messages):
                world.after(at + number / 100 - world.now, partial(self._send, email, message, queue_url))

    def _send(self, email, body, queue_url, attributes=None):
        self.checker.email_of[self.world.send(body, attributes, queue_url)] = email

    def _send_nightly_file(self, exported_at):
        """The export is true for its time, or from a system that knows only what has been reported."""
        world, pick, checker = self.world, self.random, self.checker
        is_true = pick.random() < 0.5
        plans = {
            email: next(
                each.plan
                for each in reversed(life)
                if (each.at if is_true else each.reported_at) <= exported_at
            )
            for email, life in checker.lives.items()
        }
        rows = [f"{email},{plan};Docs" for email, plan in plans.items() if plan]
        options = ["--as-of", iso(exported_at)] if is_true and pick.random() < 0.5 else []
        if pick.random() < (0.5 if self._uses_set else 0.2):
            options += [f"--instead-of={plan}" for plan in PLANS]
        before, checked_at = set(world.sent), world.now
        for email in self._send_file("\n".join(["email,groups", *rows]), options):
            checker.warned[email].append(world.now)
        for message_id in world.sent.keys() - before - checker.email_of.keys():
            checker.email_of[message_id] = json.loads(world.sent[message_id].body)["email_id"]
            if "--as-of" not in options:
                checker.undated_rows[message_id] = checked_at
        if pick.random() < 0.15:
            checker.cancel()

    def _send_file(self, text, options):
        """Returns the people of whom the command warned, or everyone if it said that it could not tell."""
        result = readers(self.world, "send", "--yes", "--json", "--allow-empty", *options, file=text)
        if "Left out" in result.err:
            return list(self.checker.lives)
        return [each["email"] for each in result.json["brought_back"]]

    def _deal_with_letters(self):
        """Replays some letters, mends some by hand, and never looks at the rest."""
        checker, pick = self.checker, self.random
        for letter in list(self.world.dead):
            message_id = letter.failure["message_id"]
            if message_id in checker.dealt_with or pick.random() < 0.4:
                continue
            email, message = checker.email_of[message_id], self.world.sent[message_id]
            plan, accounts = checker.truth(email, self.world.now), self.world.document360.accounts(email)
            if (
                letter.failure["detail"].startswith("the reader exists")
                and plan
                and plan in letter.body
                and accounts
            ):
                groups = {*accounts[0]["associated_reader_groups"], self.groups[plan], self.groups["Docs"]}
                accounts[0]["associated_reader_groups"] = sorted(groups)
            else:
                first = {FIRST_SENT_AT: {"dataType": "Number", "stringValue": str(letter.failure["sent_at"])}}
                self._send(email, letter.body, message.queue_url, first)
            checker.dealt_with.add(message_id)
