"""The API token, from Secrets Manager."""

import json
import re
from typing import TYPE_CHECKING

from aws_lambda_powertools.utilities.parameters import GetParameterError, SecretsProvider

if TYPE_CHECKING:
    from mypy_boto3_secretsmanager import SecretsManagerClient

# A refused token is read again at once, so this only bounds the use of an old one that still works.
CACHE_SECONDS = 300


class NoToken(Exception):
    """Says why in fixed words, never with any part of the secret."""


class TokenSource:
    def __init__(self, client: "SecretsManagerClient", secret_id: str) -> None:
        self._secrets = SecretsProvider(boto3_client=client)
        self._secret_id = secret_id

    def get(self, *, fresh: bool = False) -> str:
        try:
            secret = self._secrets.get(self._secret_id, max_age=CACHE_SECONDS, force_fetch=fresh)
        except GetParameterError as error:
            # Powertools keeps only the text of boto3's error.
            if "ResourceNotFoundException" in str(error):
                raise NoToken("the secret has no value yet") from None
            raise
        return token_in(secret.decode(errors="replace") if isinstance(secret, bytes) else str(secret))


def token_in(secret: str) -> str:
    """Reads plain text, or the key/value JSON that the console saves."""
    token: object = secret.lstrip("\ufeff").strip()
    if str(token).startswith(("{", '"')):
        try:
            token = json.loads(str(token))
        except ValueError:
            raise NoToken("the secret starts like JSON but is not JSON") from None
    if isinstance(token, dict):
        named = [value for key, value in token.items() if re.fullmatch(r"(?i)\s*(api.?)?token\s*", key)]
        if len(candidates := named or list(token.values())) != 1:
            raise NoToken('the secret must have one key, or one called "api_token"')
        token = candidates[0]
    if not isinstance(token, str) or not re.fullmatch(r"[!-~]+", token := "".join(token.split())):
        raise NoToken("the token is empty, or has characters that no token has")
    return token
