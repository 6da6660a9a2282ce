"""Storing the API token, unless Document360 refuses it or it is of another project."""

from dataclasses import dataclass

from aws_lambda_powertools.utilities.parameters import GetParameterError
from botocore.exceptions import ClientError

from reader_onboarding.aws.token import NoToken, token_in
from reader_onboarding.document360.api import Api
from reader_onboarding.document360.catalogue import Workspace
from reader_onboarding.document360.errors import CallFailed, Forbidden, TokenRefused
from reader_onboarding.errors import Exit, Stop
from reader_onboarding.operations.observer import Observer
from reader_onboarding.operations.project import with_ids, workspaces_of
from reader_onboarding.operations.stack import Stack
from reader_onboarding.outcomes import NotNow


@dataclass(frozen=True)
class _Candidate:
    token: str

    def get(self, *, fresh: bool = False) -> str:
        return self.token


def store(stack: Stack, given: str, user: Observer, *, force: bool = False) -> list[Workspace]:
    """Returns the workspaces of the token's project, if it was tried and accepted."""
    try:
        token = token_in(given)
    except NoToken as problem:
        raise Stop(f"Nothing was stored: {problem}.") from None
    workspaces, earlier = [], []
    api = stack.api_with(_Candidate(token))
    if not force and _try_first(api, user):
        workspaces, earlier = workspaces_of(api), workspaces_of(stack.api)
    if _are_of_two_projects(workspaces, earlier):
        raise Stop(
            f"Nothing was stored: this token's project has the workspaces {with_ids(workspaces)}, and the"
            f' project of "{stack.name}" has {with_ids(earlier)}. Check the token and the stack.'
            " Only if the stack should change its project, pass --force."
        )
    try:
        stack.store_token(token)
    except ClientError as error:
        if error.operation_name != "GetSecretValue":
            raise
        cause = f"Nothing was stored, as the secret's other keys could not be read and would be lost: {error}"
        raise Stop(cause, Exit.AWS) from None
    return workspaces


def _are_of_two_projects(one: list[Workspace], other: list[Workspace]) -> bool:
    return bool(one and other) and {each.id for each in one}.isdisjoint(each.id for each in other)


def _try_first(api: Api, user: Observer) -> bool:
    """Stops if the token is refused. Returns False if it could not be tried, as during an outage."""
    try:
        api.list_groups(1)
    except (TokenRefused, Forbidden):
        raise Stop(
            "Nothing was stored: Document360 refuses this token."
            " Check that it is whole, and check Document360BaseUrl."
            " Only if a firewall refuses just this machine, use `readers token --force`."
        ) from None
    except (CallFailed, NotNow, ClientError, GetParameterError):
        user.notice("Left out: trying the token, as Document360 or the shared quota could not be reached.")
        return False
    return True
