"""`readers token`: store the API token."""

import getpass
import sys
from typing import Annotated

from typer import Option

from reader_onboarding.cli import terminal
from reader_onboarding.cli.options import AsJson, AwsOptions, find_stack
from reader_onboarding.cli.terminal import say, say_json
from reader_onboarding.operations.project import with_ids
from reader_onboarding.operations.tokens import store


def token(
    aws: AwsOptions,
    as_json: AsJson = False,
    force: Annotated[
        bool, Option("--force", help="Store it though it is refused, or of another project.")
    ] = False,
) -> None:
    """Store the Document360 API token, from a hidden prompt or standard input."""
    stack = find_stack(aws)
    given = getpass.getpass("Document360 API token: ") if sys.stdin.isatty() else sys.stdin.read()
    workspaces = store(stack, given, terminal, force=force)
    if as_json:
        listed = [{"id": each.id, "name": each.name} for each in workspaces]
        say_json({"stored_in": stack.settings.api_token_secret_id, "workspaces": listed})
        return
    if workspaces:
        say(f"This token's project has the workspaces {with_ids(workspaces)}.")
    say(f"Stored for {stack.name}. Test it with `{stack.command('check')}`.")
    say("Waiting messages resume by themselves within 15 minutes.")
