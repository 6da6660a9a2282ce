"""A shop drops some of its messages, and a nightly sync follows an export that may be three days old."""

import random

from tests.simulation.company import PLANS, PRICES
from tests.simulation.operator import readers
from tests.simulation.world import DAY, HOUR, World
from tests.simulation.years import recipe

LOST = 0.03


class Shop:
    """It is its own checker. Nobody changes plans twice between two exports, so no night needs an alert."""

    CUSTOMERS, NIGHTS, CHANGES_A_DAY = 120, 90, 4

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.world = World(seed=seed, removals_per_day=50)
        self.checker, self.found = self, []
        self._lag = 3 if seed % 2 else 0
        self._keeps_leavers = seed % 4 < 2
        api = self.world.document360
        ids = {title: api.add_group(title) for title in PLANS}
        # By address: the price, or None after a cancellation.
        self._prices = {f"c{n}@example.com": self.random.choice(list(PRICES)) for n in range(self.CUSTOMERS)}
        for email, price in self._prices.items():
            api.add_reader(email, associated_reader_groups=[ids[PRICES[price]]])
        self._exports = []

    def violations(self):
        return self.found + [f"dead letter: {each.failure}" for each in self.world.dead]

    def play(self):
        for night in range(self.NIGHTS):
            self._sync(night)
            self.world.run_for(8 * HOUR)
            for email in self.random.sample(sorted(self._prices), self.CHANGES_A_DAY):
                self._change(email)
            self._change(f"new{night}@example.com")
            self.world.run_for(DAY - 8 * HOUR)
        for night in range(self.NIGHTS, self.NIGHTS + self._lag + 2):
            self._sync(night)
            self.world.run_for(DAY)
        self._compare_with_the_truth()

    def _change(self, email):
        cancels = self._prices.get(email) and self.random.random() < 0.4
        price = self._prices[email] = None if cancels else self.random.choice(list(PRICES))
        if self.random.random() >= LOST:
            groups = [PRICES[price]] if price else []
            self.world.send({"action": "set", "email": email, "groups": groups, "instead_of": PLANS})

    def _sync(self, night):
        rows = [
            f"{email},{price or 'pro_monthly'},{'active' if price else 'canceled'}"
            for email, price in self._prices.items()
            if price or self._keeps_leavers
        ]
        self._exports.append(rows)
        lines = [
            f"Exported on night {night}",
            "Customer Email,Price,Status",
            *self._exports[max(0, night - self._lag)],
        ]
        options = ["--strict", "--max-losses", "30", "--yes", "--wait"]
        result = readers(self.world, "sync", *options, file="\n".join(lines) + "\n", config=recipe("billing"))
        if result.code:
            self.found.append(f"noise: exit code {result.code} on night {night}: {result.out[-300:]}")

    def _compare_with_the_truth(self):
        api = self.world.document360
        for email, price in self._prices.items():
            held = [
                api.groups[group]
                for each in api.accounts(email)
                for group in each["associated_reader_groups"]
            ]
            if held != ([PRICES[price]] if price else []):
                self.found.append(f"wrong groups: {email} has {held}, and pays for {price}")
