"""The HTTP client against the stand-in, over real sockets."""

import socket
import threading
import time
from contextlib import suppress

import pytest

from reader_onboarding.clock import Clock
from reader_onboarding.document360.errors import CallFailed, NotApplied
from reader_onboarding.document360.transport import HttpTransport
from reader_onboarding.sandbox.document360 import TOKEN, Behaviour, Document360, Reply
from reader_onboarding.sandbox.server import serve


@pytest.fixture
def api():
    document360 = Document360(Clock(), Behaviour(quota=3))
    with serve(document360) as document360.url:
        yield document360


@pytest.mark.parametrize(
    "reply",
    [Reply(0), Reply(200, delay=3), Reply(200, b"{", {"Content-Length": "99"})],
    ids=["dropped", "timeout", "cut short"],
)
def test_a_post_without_an_answer_is_unknown_and_is_not_repeated(api, reply):
    api.fail_next("POST", reply)
    with pytest.raises(CallFailed) as failure:
        HttpTransport(api.url, timeout=1).send("POST", "/v2/Readers", TOKEN, {})
    assert not isinstance(failure.value, NotApplied)
    assert len(api.calls) == 1


def test_a_refused_connection_proves_that_nothing_was_sent():
    with socket.socket() as bound_but_deaf:
        bound_but_deaf.bind(("127.0.0.1", 0))
        with pytest.raises(NotApplied):
            HttpTransport(f"http://127.0.0.1:{bound_but_deaf.getsockname()[1]}").send("POST", "/", TOKEN, {})


def test_a_redirect_is_not_followed(api):
    api.fail_next("GET", Reply(307, b"moved", {"Location": api.url + "/elsewhere"}))
    response = HttpTransport(api.url).send("GET", "/v2/Readers", TOKEN)
    assert (response.status, response.json, len(api.calls)) == (307, None, 1)


def test_the_stand_in_enforces_the_token_and_the_quota(api):
    transport = HttpTransport(api.url)
    assert transport.send("GET", "/v2/Readers", "wrong").status == 401
    answers = [transport.send("GET", "/v2/Readers", TOKEN) for _ in range(4)]
    assert [(each.status, each.headers["x-ratelimit-remaining"]) for each in answers] == [
        (200, "2"),
        (200, "1"),
        (200, "0"),
        (429, "0"),
    ]
    assert "retry-after" in answers[-1].headers


@pytest.mark.parametrize(
    "start",
    [
        b"HTTP/1.1 200 OK\r\nX-Slow: ",
        b"HTTP/1.1 200 OK\r\nContent-Length: 9999\r\n\r\n",
        b"HTTP/1.0 200 OK\r\n\r\n[]",
    ],
    ids=["headers", "body", "body of no stated length"],
)
def test_the_timeout_bounds_an_answer_that_drips(start):
    def drip():
        connection, _ = server.accept()
        with connection, suppress(OSError):
            connection.recv(9999)
            connection.sendall(start)
            for _ in range(300):
                connection.sendall(b" ")
                time.sleep(0.1)
            dripped_to_the_end.set()

    dripped_to_the_end = threading.Event()
    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=drip, daemon=True).start()
        with pytest.raises(CallFailed) as failure:
            HttpTransport(f"http://127.0.0.1:{server.getsockname()[1]}", timeout=0.5).send(
                "POST", "/", TOKEN, {}
            )
    assert not isinstance(failure.value, NotApplied)
    assert not dripped_to_the_end.is_set()
