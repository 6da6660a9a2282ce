"""What `--preview`, `report`, `list readers` and `sync` cost in a large project, against the sandbox."""

import io
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from unittest import mock

from botocore.client import BaseClient

from reader_onboarding.cli import app
from reader_onboarding.sandbox.sandbox import sandbox
from tests.benchmarks.figures import Figure

ROWS, EXISTING, GROUPS = 20_000, 49_000, 20
# Runs the command, and then prints its peak memory in kB.
MEASURED = """
import pathlib, sys
from reader_onboarding.cli.app import run
code = run(sys.argv[1:])
print(pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0], file=sys.stderr)
sys.exit(code)
"""


def run():
    with tempfile.TemporaryDirectory() as folder, sandbox() as running:
        api = running.document360
        for number in range(GROUPS - len(api.groups)):
            api.add_group(f"Group {number}")
        for number in range(EXISTING - 1):
            api.add_reader(f"row{number * 2}@example.com", associated_reader_groups=list(api.groups))
        titles, path = list(api.groups.values()), Path(folder, "people.csv")
        path.write_text(
            "email,groups\n" + "".join(f"row{n}@example.com,{titles[n % GROUPS]}\n" for n in range(ROWS))
        )
        for name, command in (("send --preview", ["send", "--preview"]), ("report", ["report"])):
            api.calls.clear()
            with (
                mock.patch.dict(os.environ, running.aws.child_environment(), clear=True),
                mock.patch.object(
                    BaseClient, "_make_api_call", autospec=True, side_effect=BaseClient._make_api_call
                ) as aws,
                redirect_stderr(io.StringIO()),
                redirect_stdout(io.StringIO()) as output,
            ):
                assert app.run([*command, str(path), "--json"]) == 0
            result = json.loads(output.getvalue())
            assert result.get("new") == ROWS / 2 or len(result["rows"]) == ROWS
            yield f"{name}, {ROWS:,} rows, {GROUPS} groups and {EXISTING:,} readers"
            yield Figure("AWS calls", aws.call_count, at_most=250)
            yield Figure("API calls", len(api.calls), at_most=30)
        for form in ("--csv", "--json", "as a table"):
            output, megabytes = measured(
                running, "list", "readers", *([form] if form.startswith("--") else [])
            )
            assert output.count("@example.com") == EXISTING
            yield f"list readers {form}, {EXISTING:,} readers"
            yield Figure("API calls", len(api.calls), at_most=20)
            yield Figure("peak memory, MB", megabytes, at_most=300)

        path.write_text(measured(running, "list", "readers", "--csv")[0])
        started = time.monotonic()
        output, megabytes = measured(running, "sync", path, "--yes", *(f"--manage={each}" for each in titles))
        assert output == f"No change: {EXISTING:,} unchanged.\n"
        yield f"sync with no change, {EXISTING:,} readers who are each in {GROUPS} managed groups"
        yield Figure("messages", running.stack.depth(bulk=True).total, at_most=0)
        yield Figure("API calls", len(api.calls), at_most=20)
        yield Figure("peak memory, MB", megabytes, at_most=400)
        yield Figure("seconds", round(time.monotonic() - started))


def measured(running, *arguments):
    """Runs the command as a process of its own. Returns its output, and its peak memory in MB."""
    running.document360.calls.clear()
    result = subprocess.run(
        [sys.executable, "-c", MEASURED, *arguments],
        env=running.aws.child_environment(),
        capture_output=True,
        text=True,
        check=True,
    )
    return result.stdout, round(int(result.stderr.split()[-1]) / 1024)
