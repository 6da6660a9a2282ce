"""All of `sam local invoke` that can be shown without Docker. `make test-sam` runs it."""

import json
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.integration import fake_docker

ROOT = Path(__file__).parents[2]
NAMESPACE = ["unshare", "--net", *(["--map-root-user"] if os.geteuid() else [])]


def can_make_namespaces():
    tools = all(map(shutil.which, ("unshare", "nsenter", "ip", "ss")))
    return tools and subprocess.run([*NAMESPACE, "true"], capture_output=True).returncode == 0


@pytest.mark.skipif("SAM" not in os.environ, reason="run `make test-sam`")
def test_the_container_that_sam_asks_for_reaches_the_sandbox_over_the_bridge_alone():
    if not can_make_namespaces():
        pytest.skip("needs Linux with network namespaces and iproute2")
    command = [
        *NAMESPACE,
        sys.executable,
        fake_docker.__file__,
        "events/minimal.json",
        *shlex.split(os.environ["SAM"]),
    ]
    seen = json.loads(subprocess.check_output(command, cwd=ROOT))
    assert "options" in seen, seen["output"]
    assert seen["options"]["ExtraHosts"] == ["host.docker.internal:host-gateway"]
    assert seen["options"]["NetworkMode"] != "host"
    assert '{"batchItemFailures": []}' in seen["handler"]
    assert 'Invitations: ["ada@example.com"]' in seen["output"]
    assert (seen["listening"], seen["listening_afterwards"]) == (["127.0.0.1", fake_docker.GATEWAY], [])
