"""The real `readers` command, run against a simulated world and on its clock."""

import io
import json
import tempfile
from contextlib import ExitStack, nullcontext, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from unittest import mock

from typer.main import get_command

from reader_onboarding.aws.token import TokenSource
from reader_onboarding.cli import app, options
from reader_onboarding.clock import Clock
from reader_onboarding.document360.api import Api
from reader_onboarding.document360.errors import CallFailed
from reader_onboarding.document360.transport import Response
from reader_onboarding.observability import logger
from reader_onboarding.operations.stack import Stack
from reader_onboarding.state.pacing import Onlooker
from tests.simulation.fakes import BULK_URL, DEAD_LETTER_URL, QUEUE_URL, Aws

# Typer would read every command's signature again for each run.
cached_command = cache(get_command)


@dataclass
class Ran:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


class Laptop(Clock):
    """The operator's clock and network. The world goes on while it sleeps."""

    def __init__(self, world):
        self._world = world

    def now(self):
        return self._world.now

    def sleep(self, seconds):
        self._world.run_for(seconds)

    def send(self, method, target, token, body=None):
        reply = self._world.document360.handle(method, target, token, body)
        if not reply.status:
            raise CallFailed("no answer")
        headers = {name.lower(): value for name, value in reply.headers.items()}
        return Response(reply.status, headers, None if isinstance(reply.body, bytes) else reply.body)


class SimulatedStack(Stack):
    """It is its own SQS client."""

    unreadable_parameters = ()

    def __init__(self, world):
        self._world = world
        self.name, self.settings, self.table, self.sqs = "simulated", world.settings, world.table, self
        self.outputs = {
            "LogGroupName": "log",
            "Release": world.release,
            "QueueUrl": QUEUE_URL,
            "BulkQueueUrl": BULK_URL,
        }
        self.clock = laptop = Laptop(world)
        token = TokenSource(Aws(world, lambda _, call: call()), "token")
        self.api = Api(
            laptop, token, Onlooker(world.table, laptop, world.settings.requests_per_minute), laptop
        )

    def batched_table(self):
        return mock.Mock(read=self.table.read)

    @property
    def dead_letters(self):
        return mock.Mock(hidden=0, held=lambda _: nullcontext([]))

    def token_changed_at(self):
        return 0

    def triggers(self):
        return {}

    def get_queue_attributes(self, QueueUrl, **_):
        count = len(
            self._world.dead if QueueUrl == DEAD_LETTER_URL else self._world.queues[QueueUrl].messages
        )
        return {
            "Attributes": {"ApproximateNumberOfMessages": count, "ApproximateNumberOfMessagesNotVisible": 0}
        }

    def send_message_batch(self, QueueUrl, Entries):
        sent = []
        for entry in Entries:
            self.clock.sleep(0.002)
            sent.append(
                {"Id": entry["Id"], "MessageId": self._world.send(entry["MessageBody"], queue_url=QueueUrl)}
            )
        return {"Successful": sent}


def readers(world, *arguments, file=None, config=None):
    """`file` is the content of a file, whose path takes the place of FILE or else follows the command.

    `config` is the content of a file for --config.
    """
    out, err, level = io.StringIO(), io.StringIO(), logger.log_level
    with ExitStack() as context:

        def saved(name, content):
            path = Path(context.enter_context(tempfile.TemporaryDirectory()), name)
            path.write_bytes(content.encode() if isinstance(content, str) else content)
            return path

        if file is not None:
            path = saved("people", file)
            arguments = arguments if "FILE" in arguments else (arguments[0], "FILE", *arguments[1:])
            arguments = [path if each == "FILE" else each for each in arguments]
        if config is not None:
            arguments = [*arguments, "--config", saved("sync.toml", config)]
        context.enter_context(mock.patch.object(options, "Stack", return_value=SimulatedStack(world)))
        context.enter_context(mock.patch.object(options.boto3, "Session"))
        context.enter_context(mock.patch("typer.main.get_command", cached_command))
        context.enter_context(redirect_stdout(out))
        context.enter_context(redirect_stderr(err))
        code = app.run([str(each) for each in arguments])
    logger.setLevel(level)
    return Ran(code, out.getvalue(), err.getvalue())
