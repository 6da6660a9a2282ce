"""One HTTP exchange, with no retry and no redirect."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import urllib3
from urllib3.exceptions import ConnectTimeoutError, HTTPError

from reader_onboarding.document360.errors import CallFailed, NotApplied

CONNECT_TIMEOUT = 3
CALL_TIMEOUT = 15


@dataclass(frozen=True)
class Response:
    status: int
    # Names are in lower case.
    headers: Mapping[str, str]
    # None if the body is not JSON.
    json: object


class Transport(Protocol):
    def send(self, method: str, target: str, token: str, body: object = None) -> Response: ...


class HttpTransport:
    def __init__(self, base_url: str, timeout: float = CALL_TIMEOUT) -> None:
        self._base_url = base_url
        # urllib3's retries would repeat a POST, and its redirects would hand the token to another host.
        self._pool = urllib3.PoolManager(
            retries=False, timeout=urllib3.Timeout(connect=CONNECT_TIMEOUT, total=timeout)
        )

    def send(self, method: str, target: str, token: str, body: object = None) -> Response:
        headers = {"api_token": token, "Accept": "application/json", "User-Agent": "reader-onboarding"}
        try:
            answer = self._pool.request(
                method, self._base_url + target, headers=headers, json=body, redirect=False
            )
        except ConnectTimeoutError as error:  # Also covers a refused connection and an unknown host.
            raise NotApplied(f"no connection ({type(error).__name__})") from None
        except (HTTPError, OSError) as error:
            raise CallFailed(f"no answer ({type(error).__name__})") from None
        finally:
            # A kept connection dies while Lambda is frozen, and would then pass for an unknown outcome.
            self._pool.clear()
        try:
            parsed = json.loads(answer.data)
        except (ValueError, RecursionError):
            parsed = None
        return Response(answer.status, {key.lower(): text for key, text in answer.headers.items()}, parsed)
