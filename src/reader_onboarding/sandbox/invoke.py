"""Runs one event file through the handler against a fresh sandbox: here, or with `sam local invoke`."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast

from aws_lambda_powertools.utilities.typing import LambdaContext

from reader_onboarding.handler import lambda_handler
from reader_onboarding.sandbox.local_aws import SandboxError
from reader_onboarding.sandbox.sandbox import Sandbox, sandbox


@dataclass
class Context:
    function_name: str = "local"
    memory_limit_in_mb: int = 512
    invoked_function_arn: str = "arn:aws:lambda:us-east-1:000000000000:function:local"
    aws_request_id: str = "local"
    deadline: float = field(default_factory=lambda: time.time() + 120)

    def get_remaining_time_in_millis(self) -> int:
        return int((self.deadline - time.time()) * 1000)


def invoke_here(running: Sandbox, event: dict[str, Any]) -> int:
    environment = running.aws.child_environment() | running.stack.environment
    os.environ.clear()
    os.environ.update(environment)
    print("Response:", json.dumps(lambda_handler(event, cast(LambdaContext, Context()))))
    return 0


def invoke_with_sam(running: Sandbox, event_file: Path, sam: list[str]) -> int:
    # The sandbox listens on loopback only. On Linux the container joins the host's network to reach it;
    # Docker Desktop forwards a special name there instead.
    linux = sys.platform == "linux"
    host = "127.0.0.1" if linux else "host.docker.internal"
    variables = running.stack.environment | {"AWS_ENDPOINT_URL": running.aws.endpoint}
    with tempfile.NamedTemporaryFile("w", suffix=".json") as file:
        json.dump(
            {"Function": {key: text.replace("127.0.0.1", host) for key, text in variables.items()}}, file
        )
        file.flush()
        command = [*sam, "local", "invoke", "Function", "--event", str(event_file), "--env-vars", file.name]
        network = ["--docker-network", "host"] if linux else []
        return subprocess.run(command + network, env=running.aws.child_environment()).returncode


def read_event(path: Path) -> dict[str, Any]:
    try:
        event = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise SandboxError(f"{path} cannot be read as JSON: {error}") from None
    if not isinstance(event, dict) or not isinstance(event.get("Records"), list):
        raise SandboxError(f'{path} is not an SQS event: it has no "Records". See the files in events/.')
    return event


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("event", type=Path)
    parser.add_argument("--sam", nargs=argparse.REMAINDER, help="the command that runs the SAM CLI")
    arguments = parser.parse_args()
    event = read_event(arguments.event)
    with sandbox() as running:
        if arguments.sam:
            status = invoke_with_sam(running, arguments.event, arguments.sam)
        else:
            status = invoke_here(running, event)
        for call in running.document360.calls:
            print(
                "Document360:",
                call.status,
                call.method,
                call.target,
                json.dumps(call.body) if call.body else "",
            )
        print("Invitations:", json.dumps(running.document360.invitations))
        with running.stack.dead_letters.held() as letters:
            for letter in letters:
                print("Dead letter:", json.dumps(letter.failure))
    return status


if __name__ == "__main__":
    try:
        sys.exit(main())
    except SandboxError as error:
        sys.exit(str(error))
