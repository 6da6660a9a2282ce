"""`make bench`: prints each figure beside its target, and exits non-zero if one is missed."""

import argparse
import platform
import sys
from functools import partial

from tests.benchmarks import artifact, backfills, bodies, commands, files, throughput
from tests.simulation.chaos import quiet

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument(
    "--only", default="", choices=["", "throughput", "backfills", "commands", "artifact", "files", "bodies"]
)
parser.add_argument("--sam", nargs=argparse.REMAINDER, default=["sam"], help="the command for the SAM CLI")
arguments = parser.parse_args()

parts = {
    "throughput": throughput.run,
    "backfills": backfills.run,
    "commands": commands.run,
    "artifact": partial(artifact.run, arguments.sam),
    "files": files.run,
    "bodies": bodies.run,
}
print(f"{platform.machine()}, Python {platform.python_version()}")
quiet()
missed = 0
for name, run in parts.items():
    if arguments.only in ("", name):
        for figure in run():
            print(figure, flush=True)
            missed += not getattr(figure, "met", True)
sys.exit(f"{missed} targets missed" if missed else 0)
