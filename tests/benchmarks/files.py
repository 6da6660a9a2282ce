"""`readers send --dry-run` on large files, as a process of its own, in real time."""

import csv
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import openpyxl

from reader_onboarding.files.formats.limits import MAX_FILE_BYTES
from tests.benchmarks.figures import Figure

HEADER = ["email", "first_name", "last_name", "groups", "correlation_id"]
# The peak that wait4 reports would include this process's, which the child starts out with.
# A workbook is read by a process of its own, whose peak is added.
COMMAND = """
import atexit, pathlib, resource, sys
from reader_onboarding.cli import main
status = pathlib.Path("/proc/self/status")
own = lambda: int(status.read_text().split("VmHWM:")[1].split()[0])
children = lambda: resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
atexit.register(lambda: print(own() + children(), file=sys.stderr))
main()
"""


def write(path, count):
    rows = (
        [f"reader{n}@example.com", f"Zoë{n}", f"Łast{n}", "Customers; Partners", f"row-{n}"]
        for n in range(count)
    )
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook(write_only=True)
        sheet = book.create_sheet()
        for row in [HEADER, *rows]:
            sheet.append(row)
        book.save(path)
    elif path.suffix == ".csv":
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([HEADER, *rows])
    else:
        messages = [dict(zip(HEADER, row, strict=True)) | {"groups": row[3].split("; ")} for row in rows]
        path.write_text(
            json.dumps(messages, indent=2) if path.suffix == ".json" else "\n".join(map(json.dumps, messages))
        )


def dry_run(path):
    started = time.perf_counter()
    result = subprocess.run([sys.executable, "-c", COMMAND, "send", "--dry-run", path], capture_output=True)
    return time.perf_counter() - started, int(result.stderr.split()[-1]) / 1024, result


def run():
    with tempfile.TemporaryDirectory() as folder:
        took = {}
        for suffix in (".csv", ".xlsx", ".json", ".jsonl"):
            path, seconds = Path(folder, "readers" + suffix), {}
            for count in (10_000, 100_000):
                write(path, count)
                seconds[count], megabytes, result = dry_run(path)
                assert result.stdout.count(b"\n") == count, result.stderr
            yield f"send --dry-run, 100,000 rows of {suffix}"
            yield Figure("seconds", round(seconds[100_000], 1))
            yield Figure("against 10,000 rows", round(seconds[100_000] / seconds[10_000], 1), at_most=12)
            took[suffix] = seconds[100_000]
            if suffix == ".xlsx":
                yield Figure("against CSV", took[suffix] / took[".csv"], at_most=1.3)
            yield Figure("peak memory, MB", round(megabytes), at_most=300)
        path.write_bytes(b"x" * (MAX_FILE_BYTES + 1))
        seconds, _, result = dry_run(path)
        assert b"is larger than" in result.stderr
        yield "send --dry-run, one byte over the size limit"
        yield Figure("seconds to refuse", round(seconds, 1))
