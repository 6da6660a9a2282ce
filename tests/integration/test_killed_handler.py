import json
import signal
import subprocess
import sys
import time

from tests.simulation.fakes import Message

# The real entry point in a process of its own, some seconds into the future.
RUN_HANDLER = """
import json, sys, time
now = time.time
time.time = lambda: now() + float(sys.argv[2])
from reader_onboarding.handler import lambda_handler
from reader_onboarding.sandbox.invoke import Context
print(json.dumps(lambda_handler(json.loads(sys.argv[1]), Context())))
"""


def test_a_handler_killed_between_the_post_and_the_ledger_write_does_not_invite_twice(deploy):
    sandbox = deploy(SettleSeconds="60")
    api = sandbox.document360
    message = Message("the-message", '{"email": "ada@example.com"}', time.time())

    def start(seconds_later):
        event = json.dumps({"Records": [message.receive(time.time(), 0)]})
        return subprocess.Popen(
            [sys.executable, "-c", RUN_HANDLER, event, str(seconds_later)],
            env=sandbox.aws.child_environment() | sandbox.stack.environment,
            stdout=subprocess.PIPE,
        )

    def failures(process):
        return json.loads(process.communicate()[0].splitlines()[-1])["batchItemFailures"]

    # The POST has arrived and will be stored, but its answer will find nobody there.
    api.inject = lambda method, *_: victim.kill() if method == "POST" else None
    victim = start(0)
    victim.communicate()
    assert victim.returncode == -signal.SIGKILL
    api.inject = lambda *_: None

    # Too early: the lease holds, and the list does not show the reader yet.
    assert failures(start(0)) == [{"itemIdentifier": "the-message"}]
    assert sandbox.stack.ledger.read("ada@example.com").receipts == []

    api._clock.now = lambda: time.time() + 720
    assert failures(start(720)) == []
    assert len(api.accounts("ada@example.com")) == 1
    assert api.invitations == ["ada@example.com"]
    assert [each.outcome for each in sandbox.stack.ledger.read("ada@example.com").receipts] == ["created"]
