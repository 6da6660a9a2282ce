"""`readers token`: store the API token."""

import getpass
import sys

from reader_onboarding.aws.stack import DEFAULT_NAME
from reader_onboarding.aws.token import NoToken, token_in
from reader_onboarding.cli.errors import Stop
from reader_onboarding.cli.options import AsJson, Profile, Region, StackName, find_stack
from reader_onboarding.cli.terminal import say, say_json


def token(
    as_json: AsJson = False,
    stack_name: StackName = DEFAULT_NAME,
    region: Region = None,
    profile: Profile = None,
) -> None:
    """Store the Document360 API token, from a hidden prompt or standard input."""
    stack = find_stack(stack_name, region, profile)
    given = getpass.getpass("Document360 API token: ") if sys.stdin.isatty() else sys.stdin.read()
    try:
        stack.store_token(token_in(given))
    except NoToken as problem:
        raise Stop(f"Nothing was stored: {problem}.") from None
    if as_json:
        say_json({"stored_in": stack.settings.api_token_secret_id})
    else:
        say("Stored. Test it with `readers check`. Waiting messages resume by themselves within 15 minutes.")
