"""One random history for each seed, and the promises that must hold at the end of every one."""

import argparse
import gc
import logging
import random
import sys
from collections import Counter
from contextlib import closing
from functools import lru_cache, partial
from multiprocessing import Pool

from reader_onboarding import observability
from reader_onboarding.consumer import batch
from tests.simulation.backlogs import Backlog
from tests.simulation.groups import Groups
from tests.simulation.histories import History
from tests.simulation.lives import Lives
from tests.simulation.plans import Plans
from tests.simulation.removals import ORDERS, Offboarding, Order
from tests.simulation.shops import Shop
from tests.simulation.syncs import Syncs
from tests.simulation.years import Year

KINDS = {
    kind.__name__.lower(): kind
    for kind in (History, Offboarding, Order, Lives, Syncs, Plans, Groups, Backlog, Year, Shop)
}


def run(seed, kind=History):
    """Returns the violations, and a tally of what the history held."""
    history = kind(seed)
    with closing(history.world) as world:
        try:
            history.play()
            found = history.checker.violations()
        except Exception as error:
            found = [f"stuck or broken: {error!r}"]
    tally = Counter(world.outcome(message_id) or "no event" for message_id in world.sent)
    return [f"{kind.__name__.lower()} {seed}: {violation}" for violation in found], tally


def quiet(patch=setattr):
    """Leaves out what long histories spend most time on: logs, metrics, and parsing one body again."""
    observability.logger.setLevel(logging.CRITICAL)
    patch(observability.metrics, "add_metric", lambda *_: None)
    patch(batch, "report_error", lambda *_, **__: None)
    patch(batch, "read_message", lru_cache(maxsize=50_000)(batch.read_message))


def start_worker():
    quiet()
    gc.freeze()
    gc.set_threshold(50_000)


def report(name, results):
    for found, _ in results:
        print(*found[:3], sep="\n", end="\n" * bool(found))
    violations = sum(len(found) for found, _ in results)
    tally = sum((tally for _, tally in results), Counter())
    print(f"{name}: {len(results):,}. Messages: {tally.total():,}. Violations: {violations}.")
    print(", ".join(f"{outcome} {count:,}" for outcome, count in tally.most_common()), flush=True)
    return violations


def seeds_of_orders(sampled):
    """Every order without faults. With faults: every order of up to three requests, and a sample of four."""
    short = sum(len(kinds) <= 3 for _, kinds, _ in ORDERS)
    long = range(len(ORDERS) + short, 2 * len(ORDERS))
    return [*range(len(ORDERS) + short), *random.Random(0).sample(long, min(sampled, len(long)))]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10_000)
    parser.add_argument("--backlogs", type=int, default=100)
    parser.add_argument("--only", choices=KINDS, help="run just this kind")
    parser.add_argument("--seed", type=int, help="run just this one, with the function's log")
    arguments = parser.parse_args()
    if arguments.seed is not None:
        return report(arguments.only or "history", [run(arguments.seed, KINDS[arguments.only or "history"])])
    seeds = arguments.seeds
    to_run = {
        "history": range(seeds),
        "offboarding": range(seeds // 2),
        "order": seeds_of_orders(seeds),
        "lives": range(seeds // 4),
        "syncs": range(seeds // 4),
        "plans": range(seeds // 10),
        "groups": range(seeds // 10),
        "backlog": range(arguments.backlogs),
        "year": range(max(1, seeds // 5000)),
        "shop": range(max(1, seeds // 2500)),
    }
    with Pool(initializer=start_worker) as pool:
        return sum(
            report(name, pool.map(partial(run, kind=KINDS[name]), numbers, chunksize=1 + len(numbers) // 200))
            for name, numbers in to_run.items()
            if arguments.only in (None, name)
        )


if __name__ == "__main__":
    sys.exit(bool(main()))
