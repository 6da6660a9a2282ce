"""Runs one event or message file against a fresh sandbox: here, or with `sam local invoke`."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast
from urllib.parse import urlsplit

from aws_lambda_powertools.utilities.typing import LambdaContext

from reader_onboarding.errors import Stop
from reader_onboarding.handler import lambda_handler
from reader_onboarding.sandbox.bridge import bridge_address, forwarded
from reader_onboarding.sandbox.local_aws import SandboxError
from reader_onboarding.sandbox.sandbox import WITH_REMOVALS, Sandbox, parameters_in, sandbox

HOST = "host.docker.internal"
MAX_DELIVERIES = 30


@dataclass
class Context:
    function_name: str = "local"
    memory_limit_in_mb: int = 512
    invoked_function_arn: str = "arn:aws:lambda:us-east-1:000000000000:function:local"
    aws_request_id: str = "local"
    deadline: float = field(default_factory=lambda: time.time() + 120)

    def get_remaining_time_in_millis(self) -> int:
        return int((self.deadline - time.time()) * 1000)


def _deliver(running: Sandbox, event: dict[str, Any]) -> tuple[dict[str, Any], dict[str, str]]:
    """Returns the event with true receipt handles, and the function's variables that go with them.

    The handler needs a handle to put a message off. These are from a queue of their own, as the
    deployed function would take whatever is sent to the stack's.
    """
    sqs = running.stack.sqs
    url = sqs.create_queue(QueueName="invoked")["QueueUrl"]
    records = []
    for record in event["Records"]:
        sqs.send_message(QueueUrl=url, MessageBody="for its receipt handle")
        [received] = sqs.receive_message(QueueUrl=url, VisibilityTimeout=3600)["Messages"]
        records.append(record | {"receiptHandle": received["ReceiptHandle"]})
    return {"Records": records}, running.stack.environment | {"QUEUE_URL": url}


def invoke_here(running: Sandbox, event: dict[str, Any]) -> int:
    """Delivers each record again until it has an outcome. Returns 1 if one still waits at the end."""
    event, variables = _deliver(running, event)
    environment = running.aws.child_environment() | variables
    os.environ.clear()
    os.environ.update(environment)
    records = event["Records"]
    for delivery in range(1, MAX_DELIVERIES + 1):
        response = lambda_handler({"Records": records}, cast(LambdaContext, Context()))
        print("Response:", json.dumps(response))
        waiting = {each["itemIdentifier"] for each in response["batchItemFailures"]}
        records = [each for each in records if each["messageId"] in waiting]
        if not records:
            return 0
        for record in records:
            record["attributes"]["ApproximateReceiveCount"] = str(delivery + 1)
        time.sleep(running.stack.settings.settle_seconds)
    print(f"Still waiting after {MAX_DELIVERIES} deliveries. The log above has the cause.")
    return 1


def invoke_with_sam(running: Sandbox, event_file: Path, sam: list[str]) -> int:
    """Runs `sam local invoke`, and forwards the sandbox's ports to its container's network."""
    delivered, variables = _deliver(running, read_event(event_file))
    variables["AWS_ENDPOINT_URL"] = running.aws.endpoint
    with tempfile.TemporaryDirectory() as folder, ExitStack() as reachable:
        event, settings = Path(folder, "event.json"), Path(folder, "variables.json")
        event.write_text(json.dumps(delivered))
        settings.write_text(
            json.dumps(
                {"Function": {key: text.replace("127.0.0.1", HOST) for key, text in variables.items()}}
            )
        )
        command = [*sam, "local", "invoke", "Function", "--event", str(event), "--env-vars", str(settings)]
        if address := bridge_address():
            urls = (running.aws.endpoint, running.stack.settings.document360_base_url)
            reachable.enter_context(forwarded(address, [urlsplit(url).port or 80 for url in urls]))
            command += ["--add-host", f"{HOST}:host-gateway"]
        return subprocess.run(command, env=running.aws.child_environment()).returncode


def read_event(path: Path) -> dict[str, Any]:
    """Reads an SQS event, or a message, which it puts into one."""
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise SandboxError(f"{path} cannot be read as JSON: {error}") from None
    records = content.get("Records") if isinstance(content, dict) else None
    if not isinstance(records, list):
        records = [{"messageId": path.stem, "receiptHandle": "none", "body": json.dumps(content)}]
    now = str(int(time.time()) * 1000)
    for record in records:
        if not isinstance(record, dict) or not record.keys() >= {"messageId", "receiptHandle", "body"}:
            raise SandboxError(f"{path} has a record that is not from SQS. See the files in events/.")
        times = {"SentTimestamp": now, "ApproximateFirstReceiveTimestamp": now}
        record["attributes"] = {"ApproximateReceiveCount": "1"} | times | record.get("attributes", {})
    return {"Records": records}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("event", type=Path)
    parser.add_argument(
        "--parameter", action="append", default=[], help="a template parameter, as Name=value"
    )
    parser.add_argument("--sam", nargs=argparse.REMAINDER, help="the command that runs the SAM CLI")
    arguments = parser.parse_args()
    event = read_event(arguments.event)
    with sandbox(WITH_REMOVALS | parameters_in(arguments.parameter)) as running:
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
    except (SandboxError, Stop) as error:
        sys.exit(str(error))
