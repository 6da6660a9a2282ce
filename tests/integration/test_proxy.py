"""The HTTP client behind a proxy, over real sockets on loopback."""

import base64
import socket
import ssl
import sys
import threading
from contextlib import suppress
from socketserver import StreamRequestHandler, ThreadingTCPServer
from types import SimpleNamespace

import pytest
import trustme
from cryptography.x509 import CertificateBuilder
from urllib3.util import ssl_ as urllib3_tls

from reader_onboarding.document360.errors import CallFailed, NotApplied
from reader_onboarding.document360.transport import HttpTransport
from reader_onboarding.sandbox.local_aws import LocalAws

# It resolves nowhere, so only the proxy can answer for it.
HOST = "apihub.document360.invalid"
OK = b"HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\n[]"


class Proxy(StreamRequestHandler):
    """Plays the server too, at the other end of its tunnel."""

    rbufsize = 0

    def handle(self):
        server, connection = self.server, self.connection
        with suppress(OSError):
            head = self._head(self.rfile)
            if head.startswith("CONNECT"):
                server.tunnels.append(head)
                connection.sendall(server.to_a_tunnel)
                connection = server.tls.wrap_socket(connection, server_side=True)
                head = self._head(connection.makefile("rb"))
            server.requests.append(head)
            connection.sendall(server.answer)
            connection.close()

    def _head(self, file):
        return b"".join(iter(lambda: file.readline().rstrip(b"\r\n") + b"\n", b"\n")).decode()


@pytest.fixture
def proxy(monkeypatch, tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
    with ThreadingTCPServer(("127.0.0.1", 0), Proxy) as server:
        server.tunnels, server.requests = [], []
        server.to_a_tunnel, server.answer = b"HTTP/1.1 200 OK\r\n\r\n", OK
        server.tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        authority.issue_cert(HOST).configure_cert(server.tls)
        server.address = f"127.0.0.1:{server.server_address[1]}"
        for name in ("HTTPS_PROXY", "HTTP_PROXY"):
            monkeypatch.setenv(name, f"http://{server.address}")
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield server
        server.shutdown()


def post(scheme="https"):
    return HttpTransport(f"{scheme}://{HOST}", timeout=2).send("POST", "/v2/Readers", "secret")


@pytest.mark.parametrize("scheme", ["https", "http"])
def test_a_call_goes_through_the_proxy(proxy, scheme):
    assert post(scheme).json == []
    assert len(proxy.requests) == 1


@pytest.mark.parametrize("scheme", ["http://", ""])
def test_the_proxy_gets_its_own_password_and_never_the_token(proxy, monkeypatch, scheme):
    monkeypatch.setenv("HTTPS_PROXY", f"{scheme}ada:p%40ss@{proxy.address}")
    post()
    assert base64.b64encode(b"ada:p@ss").decode() in proxy.tunnels[0]
    assert "secret" not in proxy.tunnels[0]
    assert "authorization" not in proxy.requests[0].lower()


@pytest.fixture
def company_authority(proxy, monkeypatch, tmp_path):
    """Its Basic Constraints are not marked critical. urllib3 takes any Python for 3.13."""
    monkeypatch.setattr(urllib3_tls, "sys", SimpleNamespace(**vars(sys) | {"version_info": (3, 13)}))
    add = CertificateBuilder.add_extension
    with monkeypatch.context() as patch:
        patch.setattr(
            CertificateBuilder, "add_extension", lambda self, each, critical: add(self, each, False)
        )
        authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    return authority


def test_an_authority_that_boto3_takes_is_taken_from_the_users_own_bundle(proxy, company_authority):
    company_authority.issue_cert(HOST).configure_cert(proxy.tls)
    assert post().json == []


@pytest.mark.parametrize("fault", ["another host", "another authority"])
def test_the_host_name_and_the_chain_are_checked_all_the_same(proxy, company_authority, fault):
    wrong = (
        company_authority.issue_cert("example.com")
        if fault == "another host"
        else trustme.CA().issue_cert(HOST)
    )
    wrong.configure_cert(proxy.tls)
    with pytest.raises(NotApplied, match="SSLError"):
        post()
    assert proxy.requests == []


def test_no_proxy_is_honoured(proxy, monkeypatch):
    monkeypatch.setenv("HTTP_PROXY", "http://127.0.0.1:9")
    monkeypatch.setenv("NO_PROXY", "example.com,127.0.0.1")
    HttpTransport(f"http://{proxy.address}").send("GET", "/v2/Readers", "secret")
    assert proxy.requests[0].startswith("GET /v2/Readers ")


@pytest.mark.parametrize("scheme", ["https", "http"])
def test_a_post_whose_answer_is_lost_is_unknown_and_is_not_repeated(proxy, scheme):
    proxy.answer = b""
    with pytest.raises(CallFailed) as failure:
        post(scheme)
    assert not isinstance(failure.value, NotApplied)
    assert len(proxy.requests) == 1


@pytest.mark.parametrize("scheme", ["https", "http"])
def test_a_proxy_that_refuses_proves_that_nothing_was_sent(proxy, scheme):
    proxy.to_a_tunnel = proxy.answer = b"HTTP/1.1 407 No\r\nContent-Length: 0\r\n\r\n"
    with pytest.raises(NotApplied, match="through the proxy"):
        post(scheme)


def test_so_does_a_proxy_that_is_down(proxy, monkeypatch):
    with socket.socket() as bound_but_deaf:
        bound_but_deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("HTTPS_PROXY", f"http://127.0.0.1:{bound_but_deaf.getsockname()[1]}")
        with pytest.raises(NotApplied, match="through the proxy"):
            post()


def test_the_sandboxs_variables_keep_loopback_away_from_the_proxy(proxy, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "example.com")
    assert LocalAws("http://127.0.0.1:1").variables["no_proxy"] == "example.com,127.0.0.1,localhost"
