"""`readers check`: test a deployment."""

from dataclasses import asdict
from typing import Annotated

from typer import Option

from reader_onboarding.cli import terminal
from reader_onboarding.cli.options import AsJson, AwsOptions, InvitedBy, Yes, find_stack
from reader_onboarding.cli.terminal import confirm, notice, say, say_json
from reader_onboarding.errors import Exit, Stop
from reader_onboarding.operations.api_stops import reading_document360
from reader_onboarding.operations.checks import PAUSE, Check, check_lag, checks_of
from reader_onboarding.operations.invite import invitation_for, invite
from reader_onboarding.operations.stack import BadParameters


def check(
    aws: AwsOptions,
    as_json: AsJson = False,
    email: Annotated[
        str | None, Option("--invite", metavar="EMAIL", help="Also create this reader, and time Document360.")
    ] = None,
    invited_by: InvitedBy = None,
    yes: Yes = False,
) -> None:
    """Test the stack, its function, the token and the API. Creates nobody without --invite."""
    try:
        stack = find_stack(aws)
    except BadParameters as problem:
        _show([Check("parameters", False, str(problem))], as_json)
        return
    checks = list(checks_of(stack, terminal))
    if email and all(each.ok and each.name != PAUSE for each in checks):
        with reading_document360(stack):
            body = invitation_for(stack, email, invited_by)
            confirm(f"Create the reader {email}, who gets a real invitation and stays afterwards?", yes=yes)
            lag = invite(stack, email, body, terminal)
        checks += [
            Check("invitation", True, f"{email} was created."),
            check_lag(lag, stack.settings.settle_seconds),
        ]
    elif email:
        cause = "Nobody is invited until the other checks pass, and the stack is not paused."
        notice(cause)
        if all(each.ok for each in checks):
            checks.append(Check("invitation", False, cause))
    _show(checks, as_json)


def _show(checks: list[Check], as_json: bool) -> None:
    """Prints the checks, and then stops if one has failed. A warning is no failure."""
    if as_json:
        say_json([asdict(each) for each in checks])
    else:
        for each in checks:
            say(f"{_mark(each):<4}  {each.name:<12} {each.detail}")
    if failed := [each.name for each in checks if not each.ok]:
        raise Stop(f"Failed: {', '.join(failed)}.", Exit.FAILED)


def _mark(check: Check) -> str:
    if not check.ok:
        return "FAIL"
    return "warn" if check.warning else "ok"
