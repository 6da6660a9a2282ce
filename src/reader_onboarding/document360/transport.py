"""One HTTP exchange, with no retry and no redirect."""

import json
import os
import socket
import ssl
import threading
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from http import HTTPStatus
from typing import Any, Protocol
from urllib.parse import unquote, urlsplit
from urllib.request import getproxies, proxy_bypass

import urllib3
from urllib3.exceptions import ConnectTimeoutError, HTTPError
from urllib3.util import create_urllib3_context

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


class _Watchdog:
    """Cuts the connection when the time is up. urllib3's timeout starts again with every byte."""

    def __init__(self, seconds: float) -> None:
        self.expired = False
        # Until the connection and any tunnel are open, nothing can have been sent.
        self.has_connected = False
        self._socket: socket.socket | None = None
        self._timer = threading.Timer(seconds, self._expire)

    def __enter__(self) -> "_Watchdog":
        self._timer.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._timer.cancel()

    def watching(self, connection: Any) -> Any:
        """Returns a subclass of the connection class whose socket is watched."""
        watchdog = self

        def connect(self: Any) -> None:
            connection.connect(self)
            watchdog._socket = self.sock
            if watchdog.expired:
                raise ConnectTimeoutError
            watchdog.has_connected = True

        return type(connection.__name__, (connection,), {"connect": connect})

    def _expire(self) -> None:
        self.expired = True
        if self._socket:
            # Not the TLS socket's own method, which would drop state that the reading thread is using.
            with suppress(OSError):
                socket.socket.shutdown(self._socket, socket.SHUT_RDWR)


def proxy_for(url: str) -> str | None:
    """Returns the proxy that HTTPS_PROXY, HTTP_PROXY and NO_PROXY give a URL, as they do for boto3."""
    parts = urlsplit(url)
    proxy = getproxies().get(parts.scheme)
    if not proxy or proxy_bypass(parts.netloc):
        return None
    return proxy if "://" in proxy else f"http://{proxy}"


def _tls_for_own_bundle() -> ssl.SSLContext | None:
    """Returns None unless the user has named the authorities to trust.

    From Python 3.13, urllib3 also checks the form of each certificate, which many a company proxy's authority
    fails. boto3 does not, so neither do we for those. The chain and the host name are checked all the same.
    """
    if not (os.environ.get("SSL_CERT_FILE") or os.environ.get("SSL_CERT_DIR")):
        return None
    context = create_urllib3_context()
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    context.load_default_certs()
    return context


def _pool_for(url: str, proxy: str | None, timeout: urllib3.Timeout) -> urllib3.PoolManager:
    # Loading a bundle would slow every cold start in the sandbox, which speaks plain HTTP.
    uses_tls = "https" in (urlsplit(url).scheme, urlsplit(proxy or "").scheme)
    tls = _tls_for_own_bundle() if uses_tls else None
    # urllib3's retries would repeat a POST, and its redirects would hand the token to another host.
    options: dict[str, Any] = {"retries": False, "timeout": timeout, "ssl_context": tls}
    if not proxy:
        return urllib3.PoolManager(**options)
    parts, headers = urlsplit(proxy), None
    if parts.username:
        headers = urllib3.make_headers(proxy_basic_auth=unquote(f"{parts.username}:{parts.password or ''}"))
    return urllib3.ProxyManager(proxy, proxy_headers=headers, proxy_ssl_context=tls, **options)


class HttpTransport:
    def __init__(self, base_url: str, timeout: float = CALL_TIMEOUT) -> None:
        self._base_url = base_url
        self._timeout = timeout
        self._proxy = proxy_for(base_url)
        self._pool = _pool_for(base_url, self._proxy, urllib3.Timeout(connect=CONNECT_TIMEOUT, total=timeout))

    def send(self, method: str, target: str, token: str, body: object = None) -> Response:
        headers = {"api_token": token, "Accept": "application/json", "User-Agent": "reader-onboarding"}
        route = " through the proxy" if self._proxy else ""
        watchdog = _Watchdog(self._timeout)
        try:
            with watchdog:
                pool = self._pool.connection_from_url(self._base_url)
                pool.ConnectionCls = watchdog.watching(pool.ConnectionCls)
                answer = self._pool.request(
                    method, self._base_url + target, headers=headers, json=body, redirect=False
                )
        except (HTTPError, OSError) as error:
            # The error's kind proves nothing: a POST whose answer was lost can raise ProxyError too.
            if watchdog.has_connected:
                raise CallFailed(f"no answer{route} ({type(error).__name__})") from None
            raise NotApplied(f"no connection{route} ({type(error).__name__})") from None
        finally:
            # A kept connection dies while Lambda is frozen, and would then pass for an unknown outcome.
            self._pool.clear()
        # An answer that does not state its length looks complete when it is cut off.
        if watchdog.expired:
            raise CallFailed("no answer in time")
        if answer.status == HTTPStatus.PROXY_AUTHENTICATION_REQUIRED:
            raise NotApplied("no connection through the proxy (HTTP 407)")
        try:
            parsed = json.loads(answer.data)
        except (ValueError, RecursionError):
            parsed = None
        return Response(answer.status, {key.lower(): text for key, text in answer.headers.items()}, parsed)
