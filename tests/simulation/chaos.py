"""One random history for each seed, and the promises that must hold at the end of every one."""

import argparse
import logging
import os
import sys
from collections import Counter
from contextlib import closing
from functools import partial
from multiprocessing import Pool

from reader_onboarding.observability import logger
from tests.simulation.backlogs import Backlog
from tests.simulation.histories import History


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


def quiet():
    logger.setLevel(logging.CRITICAL)
    os.environ["POWERTOOLS_METRICS_DISABLED"] = "true"


def report(name, results):
    for found, _ in results:
        print(*found[:3], sep="\n", end="\n" * bool(found))
    violations = sum(len(found) for found, _ in results)
    tally = sum((tally for _, tally in results), Counter())
    print(f"{name}: {len(results):,}. Messages: {tally.total():,}. Violations: {violations}.")
    print(", ".join(f"{outcome} {count:,}" for outcome, count in tally.most_common()), flush=True)
    return violations


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10_000)
    parser.add_argument("--backlogs", type=int, default=200)
    parser.add_argument("--seed", type=int, help="run just this history, with the function's log")
    parser.add_argument("--backlog", type=int, help="run just this backlog, with the function's log")
    arguments = parser.parse_args()
    if arguments.seed is not None:
        return report("Seeds", [run(arguments.seed)])
    if arguments.backlog is not None:
        return report("Backlogs", [run(arguments.backlog, Backlog)])
    with Pool(initializer=quiet) as pool:
        violations = report("Seeds", pool.map(run, range(arguments.seeds), chunksize=50))
        backlogs = pool.map(partial(run, kind=Backlog), range(arguments.backlogs), chunksize=1)
        return violations + report("Backlogs", backlogs)


if __name__ == "__main__":
    sys.exit(bool(main()))
