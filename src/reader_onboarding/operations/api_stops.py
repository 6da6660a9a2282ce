"""Turns whatever stops a call to Document360 into a Stop that says what to do."""

from collections.abc import Iterator
from contextlib import contextmanager

from aws_lambda_powertools.utilities.parameters import GetParameterError
from botocore.exceptions import ClientError

from reader_onboarding.document360.api import Api
from reader_onboarding.document360.errors import CallFailed, Forbidden, TokenRefused
from reader_onboarding.errors import Exit, Stop
from reader_onboarding.operations.aws_advice import with_advice
from reader_onboarding.operations.stack import Stack
from reader_onboarding.outcomes import NotNow


@contextmanager
def reading_document360(stack: Stack) -> Iterator[Api]:
    """Yields the API, for calls from the operator's machine."""
    try:
        yield stack.api
    except GetParameterError as error:
        raise Stop(f"The API token cannot be read: {with_advice(error)}", Exit.AWS) from None
    except ClientError as error:
        raise Stop(f"AWS: {with_advice(error)}", Exit.AWS) from None
    except (TokenRefused, Forbidden):
        raise Stop("The API token is missing or refused. Run `readers check`.") from None
    except NotNow:
        raise Stop("The quota is used up for the moment. Try again in a minute.") from None
    except CallFailed as problem:
        raise Stop(f"Document360 could not be read: {problem}. Run `readers check`.") from None
