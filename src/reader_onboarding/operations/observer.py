"""How an operation tells of what it meets on the way. Its result is what it returns."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Protocol

from botocore.exceptions import ClientError

from reader_onboarding.observability import aws_error_code


class Listener(Protocol):
    def notice(self, text: object) -> None: ...


class Notes(list[str]):
    """Keeps notices for later."""

    def notice(self, text: object) -> None:
        self.append(str(text))


class Observer(Listener, Protocol):
    """The command passes its terminal."""

    def progress(self, label: str, total: int | None = None) -> AbstractContextManager[Callable[[int], None]]:
        """Yields a function that takes how many more steps are done."""


def is_denied(error: ClientError) -> bool:
    code = aws_error_code(error) or ""
    return "AccessDenied" in code or code == "AuthorizationError"


@contextmanager
def if_allowed(what: str, permission: str, user: Listener) -> Iterator[None]:
    """Goes on without a step that AWS denies, and says so."""
    try:
        yield
    except ClientError as error:
        if not is_denied(error):
            raise
        user.notice(f"Left out: {what}. That needs {permission}.")
