"""The HTTP client against the stand-in, over real sockets."""

import socket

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
