"""`readers demo` and `readers sandbox`: the stack on this machine."""

import getpass
import select
import shlex
import sys
import time
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Option

from reader_onboarding.cli import terminal
from reader_onboarding.cli.options import AsJson
from reader_onboarding.cli.terminal import notice, say, say_json, say_table
from reader_onboarding.errors import Stop
from reader_onboarding.operations.tokens import store
from reader_onboarding.phrases import counted
from reader_onboarding.sandbox import sandbox as local
from reader_onboarding.sandbox.demo import run_demo
from reader_onboarding.sandbox.watch import EventWatcher, LogWatcher


def demo(as_json: AsJson = False) -> None:
    """Deploy the stack locally, send a mix of messages, and show what became of each."""
    notice("Deploying template.yaml to a local AWS emulator, beside a Document360 stand-in...")
    with local.sandbox(local.WITH_REMOVALS) as running:
        results = run_demo(running)
        statuses = [call.status for call in running.document360.calls]
    if as_json:
        say_json([asdict(result) for result in results])
    else:
        say_table(
            ["Message", "Email", "Outcome", "Accounts", "Invitations"],
            [(each.story, each.email, *asdict(each.seen).values()) for each in results],
        )
        say("")
        for result in results:
            if result.detail:
                say(f"Dead letter for {result.email}: {result.detail}")
        say(f"{counted(len(statuses), 'API call')}, {statuses.count(429)} over the quota.")
    if wrong := [
        f"{each.story} (expected {each.expected})" for each in results if each.seen != each.expected
    ]:
        raise Stop(f"Wrong outcome: {'; '.join(wrong)}.")


def sandbox(
    parameter: Annotated[
        list[str] | None, Option(help="A template parameter, such as OnExisting=add_groups. Repeatable.")
    ] = None,
    env_file: Annotated[Path | None, Option(help="Also write the variables here, for `source`.")] = None,
    as_json: AsJson = False,
    events: Annotated[bool, Option("--events", help="Print each outcome event.")] = False,
    logs: Annotated[bool, Option("--logs", help="Print the function's log.")] = False,
) -> None:
    """Keep the local stack running, to try the other commands or a producer of your own."""
    parameters = {"EventBusName": "default"} if events else {}
    parameters |= local.parameters_in(parameter or [])
    if real := parameters.get(local.BASE_URL):
        notice(
            f"Warning: this sandbox calls the real project at {real}. It creates real readers, who get real"
            " invitations. It shares no ledger or quota with a deployed stack, and forgets all when it ends."
        )
    with local.sandbox(parameters) as running:
        if real:
            _take_token(running)
        watchers: list[EventWatcher | LogWatcher] = [EventWatcher(running)] if events else []
        watchers += [LogWatcher(running)] if logs else []
        variables = running.aws.variables | {
            "READERS_STACK": running.stack.name,
            "QUEUE_URL": running.stack.settings.queue_url,
            "BULK_QUEUE_URL": running.stack.queue_url(bulk=True),
            "QUEUE_ARN": running.stack.outputs["QueueArn"],
        }
        if topic := running.stack.parameters.get(local.SOURCE_TOPIC):
            variables["TOPIC_ARN"] = topic
        lines = ["unset AWS_PROFILE AWS_DEFAULT_PROFILE AWS_SESSION_TOKEN"]
        lines += [f"export {name}={shlex.quote(value)}" for name, value in variables.items()]
        # The file stays when the sandbox ends: sourcing it then leads nowhere, and never to a real account.
        if env_file:
            env_file.write_text("\n".join(lines) + "\n")
        if as_json:
            say_json(variables)
        else:
            for line in lines:
                say(line, wrap=False)
        how = f"run `source {env_file}`" if env_file else "set the variables above"
        notice(f"Ready. In another terminal, {how}. Ctrl-C ends the sandbox and forgets everything.")
        if not real:
            notice(f"Groups: {', '.join(local.GROUPS)}. Token: {running.document360.token}")
        shown = 0
        with suppress(KeyboardInterrupt):
            while True:
                for email in running.document360.invitations[shown:]:
                    notice(f"Invitation to {email}")
                    shown += 1
                for line in (line for watcher in watchers for line in watcher.news()):
                    say(line, wrap=False)
                time.sleep(0.3)


def _take_token(running: local.Sandbox) -> None:
    given = ""
    if sys.stdin.isatty():
        given = getpass.getpass("Your Document360 API token: ")
    elif select.select([sys.stdin], [], [], 0)[0]:
        given = sys.stdin.readline()
    if given.strip():
        store(running.stack, given, terminal)
    else:
        notice("There is no token yet. Store yours with `readers token`, in the other terminal.")
