"""What is probably wrong in a valid message, and matters only if its person has no account."""

import unicodedata
from urllib.parse import unquote

from reader_onboarding.messages import damage
from reader_onboarding.messages.models import ReaderRequest


def oddity_of_the_sign_in(request: ReaderRequest) -> str | None:
    if request.scheme_name and not request.is_sso_user and not request.only_takes:
        return (
            "scheme_name came without is_sso_user. If they sign in with SSO, send is_sso_user."
            " If they get a password, leave scheme_name out"
        )
    return None


def oddity_of_the_address(request: ReaderRequest) -> str | None:
    """Says why an address is probably not the person's own."""
    email = request.email_id
    if meant := _address_that_may_be_meant(request):
        return f'"{email}" may stand for "{meant}"'
    if cause := damage.wrong_encoding_in(email):
        return f"it {cause}"
    if "?" in email:
        return f'the "?" in "{email}" may stand for a letter that was lost'
    if request.only_takes and "*" in email:
        return f'"{email}" is taken as it stands, and not as a pattern'
    return None


def _address_that_may_be_meant(request: ReaderRequest) -> str | None:
    email = request.email_id
    # Read as Latin-1, percent-encoded UTF-8 is garbled like any other.
    meant = unquote(email, encoding="latin-1")
    meant = damage.ungarbled(meant) or meant
    # A producer that writes addresses in lower case hides the garbling from the check above.
    if meant == email.lower() and (in_capitals := damage.ungarbled(email.upper())):
        meant = in_capitals.lower()
    meant = unicodedata.normalize("NFKC", meant.translate(damage.PLAIN_APOSTROPHES)).lstrip("'")
    # An identity provider knows a guest by that name.
    if not request.is_sso_user:
        meant = damage.guests_own_address(meant) or meant
    return None if meant == email else meant
