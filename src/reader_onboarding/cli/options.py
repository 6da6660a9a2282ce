"""The options that commands share, and the stack that they lead to."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated

import boto3
from botocore.exceptions import ClientError
from typer import Option

from reader_onboarding.cli.terminal import notice
from reader_onboarding.errors import Exit, Stop
from reader_onboarding.operations.stack import DEFAULT_NAME, BadParameters, Stack
from reader_onboarding.settings import SettingsError

AsJson = Annotated[bool, Option("--json", help="Print the result as JSON.")]
AsCsv = Annotated[bool, Option("--csv", help="Print the result as CSV.")]
Yes = Annotated[bool, Option("--yes", "-y", help="Do not ask first.")]

InvitedBy = Annotated[str | None, Option(metavar="MEMBER", help="The inviter wherever none is given.")]
DryRun = Annotated[bool, Option("--dry-run", help="Print the messages instead. Needs no AWS.")]
Preview = Annotated[bool, Option("--preview", help="Compare with Document360, and send nothing.")]
Wait = Annotated[bool, Option("--wait", help="Wait for the outcomes. Exits with 4 if a row failed.")]
SkipInvalid = Annotated[bool, Option("--skip-invalid", help="Send the valid rows anyway.")]


_aws_option = partial(Option, rich_help_panel="AWS")


@dataclass(frozen=True)
class AwsOptions:
    stack: Annotated[str, _aws_option(envvar="READERS_STACK", help="The CloudFormation stack.")] = (
        DEFAULT_NAME
    )
    region: Annotated[str | None, _aws_option(envvar="AWS_REGION", help="The stack's Region.")] = None
    profile: Annotated[str | None, _aws_option(help="A profile of the AWS CLI.")] = None


def find_stack(aws: AwsOptions) -> Stack:
    stack = find_stack_of_any_release(aws)
    stack.require_up_to_date()
    return stack


def find_stack_of_any_release(aws: AwsOptions) -> Stack:
    name, region, profile = aws.stack, aws.region, aws.profile
    session = boto3.Session(region_name=region, profile_name=profile)
    try:
        stack = Stack(session, name)
    except BadParameters:
        raise
    except SettingsError as error:
        cause = f'The stack "{name}" is not a finished reader-onboarding stack ({error}). Check --stack.'
        raise Stop(cause, Exit.AWS) from None
    except ClientError as error:
        if "does not exist" not in str(error):
            raise
        cause = f'There is no stack "{name}" in {session.region_name}. Check --stack, --region and --profile.'
        raise Stop(cause, Exit.AWS) from None
    for parameter in stack.unreadable_parameters:
        notice(f'Note: CloudFormation shows {parameter} with a "?", so only the function checks it.')
    given = {"--stack": None if name == DEFAULT_NAME else name, "--region": region, "--profile": profile}
    for flag, value in given.items():
        if value:
            stack.flags += (flag, value)
    return stack


def require_yes_for_stdin(file: str | None, asks_nothing: bool) -> None:
    if file == "-" and not asks_nothing:
        raise Stop("Standard input holds the file, so it cannot answer a question. Pass --yes.", Exit.USAGE)


def refuse_both(one: str, has_one: object, other: str, has_other: object) -> None:
    if has_one and has_other:
        raise Stop(f"Give either {one} or {other}.", Exit.USAGE)


def require_one_mode(*, dry_run: bool, preview: bool, wait: bool) -> None:
    refuse_both("--dry-run", dry_run, "--preview", preview)
    refuse_both("--wait", wait, "an option that sends nothing", dry_run or preview)
