"""Settings, the token and the quota headers: what arrives as text from outside."""

import pytest

from reader_onboarding.aws.token import NoToken, token_in, with_token
from reader_onboarding.document360.wire import retry_after
from reader_onboarding.settings import Settings, SettingsError

REQUIRED = dict.fromkeys(
    ["LEDGER_TABLE", "QUEUE_URL", "DEAD_LETTER_QUEUE_URL", "API_TOKEN_SECRET_ID"], "x"
) | {"DOCUMENT360_BASE_URL": "https://apihub.document360.io/"}


def test_empty_means_unset():
    settings = Settings.read(REQUIRED | {"REQUESTS_PER_MINUTE": "", "EVENT_BUS_NAME": " ", "ON_EXISTING": ""})
    assert settings == Settings("x", "x", "x", "x", "https://apihub.document360.io", 60, None, "report", None)


def test_guard_rails_are_read_in_any_spelling():
    given = {"ALLOWED_EMAIL_DOMAINS": "Acme.com, bücher.de", "ALLOWED_ACCESS_LEVELS": "0, category"}
    settings = Settings.read(REQUIRED | given)
    assert settings.allowed_email_domains == {"acme.com", "xn--bcher-kva.de"}
    assert settings.allowed_access_levels == {0, 1}


@pytest.mark.parametrize("host", ["127.0.0.1:81", "localhost", "[::1]:81", "host.docker.internal:81"])
def test_plain_http_is_for_this_machine(host):
    assert Settings.read(REQUIRED | {"DOCUMENT360_BASE_URL": f"http://{host}"}).document360_base_url.endswith(
        host
    )


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("QUEUE_URL", ""),
        ("DOCUMENT360_BASE_URL", "http://apihub.document360.io"),
        ("DOCUMENT360_BASE_URL", "http://localhost.example.com"),
        ("DOCUMENT360_BASE_URL", "http://localhost@example.com"),
        ("DOCUMENT360_BASE_URL", "apihub.document360.io"),
        ("REQUESTS_PER_MINUTE", "0"),
        ("REQUESTS_PER_MINUTE", "nan"),
        ("ON_EXISTING", "replace"),
        ("ALLOWED_EMAIL_DOMAINS", "*.acme.com"),
        ("ALLOWED_EMAIL_DOMAINS", ","),
        ("ALLOWED_ACCESS_LEVELS", "9"),
    ],
)
def test_a_bad_setting_is_named(name, value):
    with pytest.raises(SettingsError, match=f"^{name}: "):
        Settings.read(REQUIRED | {name: value})


@pytest.mark.parametrize(
    "secret",
    [
        "ab+/=",
        "\ufeff ab+/=\r\n",
        "ab\n+/=",
        '"ab+/="',
        '{"anything": " ab+/= "}',
        '{"url": "x", "API_TOKEN": "ab+/="}',
    ],
)
def test_the_token_is_read_as_text_or_as_the_consoles_json(secret):
    assert token_in(secret) == "ab+/="


@pytest.mark.parametrize(
    "secret", [" ", "{hush", '{"a": "hush", "b": "hush"}', '{"a": 1}', "hushé", "hush\0"]
)
def test_an_unusable_secret_is_refused_without_being_quoted(secret):
    with pytest.raises(NoToken) as problem:
        token_in(secret)
    assert "hush" not in str(problem.value)


@pytest.mark.parametrize(
    ("headers", "seconds"),
    [
        ({"retry-after": "2.5", "x-ratelimit-reset": "50"}, 2.5),
        ({"retry-after": "Fri, 15 Jan 2027 08:00:30 GMT"}, 30),
        ({"retry-after": "99999999"}, 900),
        ({"retry-after": "-5"}, 1),
        ({"retry-after": "soon", "x-ratelimit-reset": "17"}, 17),
        ({"x-ratelimit-reset": "1800000040"}, 40),
        ({"retry-after": "nan"}, 60),
        ({}, 60),
    ],
)
def test_a_pause_is_read_from_either_header_and_clamped(headers, seconds):
    assert retry_after(headers, now=1_800_000_000) == seconds


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("plain", "new"),
        ('{"url": "x", "API_TOKEN": "old"}', '{"url": "x", "API_TOKEN": "new"}'),
        ('{"password": "x"}', '{"password": "x", "api_token": "new"}'),
        ('{"token": "a", "Token": "b"}', '{"token": "a", "Token": "b", "api_token": "new"}'),
    ],
)
def test_storing_a_token_loses_no_other_key(old, new):
    assert (with_token(old, "new"), token_in(new)) == (new, "new")
