"""The commands, and the one place where an error becomes a line and an exit code."""

import io
import logging
import os
import sys
from collections.abc import Callable
from typing import Annotated

from botocore.exceptions import BotoCoreError, ClientError, NoCredentialsError, NoRegionError
from typer import Exit as Finished
from typer import Option, Typer

from reader_onboarding import __version__
from reader_onboarding.aws.table import NewerFormat
from reader_onboarding.cli import brake, check, dlq, listing, local, remove, report, send, status, sync, token
from reader_onboarding.cli.config_file import CommandWithConfig
from reader_onboarding.cli.help import PlainCommand, PlainGroup
from reader_onboarding.cli.option_groups import with_option_groups
from reader_onboarding.cli.terminal import notice, said_json, say, say_json
from reader_onboarding.errors import Exit, Stop
from reader_onboarding.observability import logger
from reader_onboarding.operations.aws_advice import with_advice
from reader_onboarding.sandbox.local_aws import SandboxError

app = Typer(
    cls=PlainGroup,
    help="Send readers to a reader-onboarding stack, and look after it.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
_COMMANDS: dict[str, Callable[..., None]] = {
    "send": send.send,
    "sync": sync.sync,
    "remove": remove.remove,
    "report": report.report,
    "status": status.status,
    "pause": brake.pause,
    "resume": brake.resume,
    "cancel": brake.cancel,
    "list": listing.list_names,
    "check": check.check,
    "token": token.token,
    "demo": local.demo,
    "sandbox": local.sandbox,
}
for name, command in _COMMANDS.items():
    app.command(name, cls=CommandWithConfig if command is sync.sync else PlainCommand)(
        with_option_groups(command)
    )
app.add_typer(dlq.app, name="dlq")


def _show_version(asked: bool) -> None:
    if asked:
        say(f"readers {__version__}")
        raise Finished


@app.callback()
def _options(
    _: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def run(arguments: list[str]) -> int:
    # The function's log lines would end up among the results.
    logger.setLevel(logging.CRITICAL)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # What is piped is JSON or kept for later, and must not depend on the locale.
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="backslashreplace")
    said_json.set(False)
    try:
        app(arguments, prog_name="readers")
    except SystemExit as finished:
        code = int(finished.code or 0)
        # Typer has printed a wrong use already.
        cause = finished.__context__
        words = cause.format_message() if cause and hasattr(cause, "format_message") else "Interrupted."
    except Exception as error:
        if os.environ.get("READERS_DEBUG"):
            raise
        stop = _explain(error)
        for line in stop.lines:
            notice(line)
        code, words = stop.code, str(stop)
    else:
        return 0
    if code and "--json" in arguments and not said_json.get():
        say_json({"error": words, "exit_code": code})
    return code


def _explain(error: Exception) -> Stop:
    match error:
        case Stop():
            return error
        case NoCredentialsError():
            return Stop("There are no AWS credentials. Sign in, or pass --profile.", Exit.AWS)
        case NoRegionError():
            return Stop("No AWS Region is set. Pass --region.", Exit.AWS)
        case BotoCoreError() | ClientError():
            return Stop(f"AWS: {with_advice(error)}", Exit.AWS)
        case NewerFormat():
            return Stop("The stack is of a newer release than this command. Upgrade the command.", Exit.AWS)
        case SandboxError() | OSError():
            return Stop(str(error))
    return Stop(f"Unexpected {type(error).__name__}: {error}. Set READERS_DEBUG=1 for the traceback.")
