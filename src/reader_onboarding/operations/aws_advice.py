"""What to do about a call to AWS that failed."""

from botocore.exceptions import ClientError, SSOError, TokenRetrievalError

from reader_onboarding.observability import aws_error_code
from reader_onboarding.operations.observer import is_denied

_SESSION_IS_OVER = (
    "ExpiredToken",
    "ExpiredTokenException",
    "InvalidClientTokenId",
    "RequestExpired",
    "UnrecognizedClientException",
)
_PERMISSIONS = {
    "GetItem": "dynamodb:GetItem on the ledger",
    "PutItem": "dynamodb:PutItem on the ledger",
    "BatchGetItem": "dynamodb:BatchGetItem on the ledger",
    "GetSecretValue": "secretsmanager:GetSecretValue on the secret",
}


def with_advice(error: Exception) -> str:
    """Returns the error's own words, and advice if the session has expired or the call was denied."""
    words = f"{str(error).rstrip('.')}."
    # Powertools raises an error of its own in place of boto3's.
    cause = error if isinstance(error, ClientError) else error.__context__
    if isinstance(cause, SSOError | TokenRetrievalError) or aws_error_code(error) in _SESSION_IS_OVER:
        return f"{words} Your AWS session has expired or is not valid. Sign in again."
    if not (isinstance(cause, ClientError) and is_denied(cause)):
        return words
    if "kms" in words.lower():
        return f"{words} Ask for kms:Decrypt on its key."
    permission = _PERMISSIONS.get(cause.operation_name, f"the permission for {cause.operation_name}")
    return f"{words} Ask for {permission}."
