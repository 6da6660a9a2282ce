"""What a producer has probably got wrong in a message that is valid all the same."""

import unicodedata
from collections.abc import Iterator
from urllib.parse import unquote

from reader_onboarding.messages.damage import (
    PLAIN_APOSTROPHES,
    guests_own_address,
    ungarbled,
    wrong_encoding_in,
)
from reader_onboarding.messages.models import NAMES, ReaderRequest, why_it_is_no_name
from reader_onboarding.messages.spellings import is_absent
from reader_onboarding.outcomes import WarningKind

BLANK_GROUP = (
    f"{WarningKind.BLANK_GROUP}, so instead_of may have taken a group with nothing in its place."
    " Check that the producer has the field that it copies there."
)
SCHEME_WITHOUT_SSO = (
    f"{WarningKind.SCHEME_WITHOUT_SSO}, so a new reader gets a password invitation."
    " If they sign in with SSO, send is_sso_user. If not, leave scheme_name out."
)


def warnings_about(request: ReaderRequest, data: dict[str, object]) -> Iterator[str]:
    """Yields the warnings that the message alone shows. `data` is the message as it was sent."""
    for field in NAMES:
        for value in ReaderRequest.values_of(field, data):
            if cause := why_it_is_no_name(value):
                yield f"{WarningKind.NAME_LEFT_OUT}: {field} {cause}. Mend it in the producer."
    if request.scheme_name and not request.is_sso_user:
        yield SCHEME_WITHOUT_SSO
    if request.instead_of and any(
        map(_has_a_blank, ReaderRequest.values_of("associated_reader_groups", data))
    ):
        yield BLANK_GROUP


def warning_about_the_address(request: ReaderRequest) -> str | None:
    """Returns a warning for an address that looks wrong. It holds only if no account has that address."""
    email = request.email_id
    if meant := _address_that_may_be_meant(request):
        cause = f'"{email}" may stand for "{meant}"'
    elif damage := wrong_encoding_in(email):
        cause = f"it {damage}"
    elif "?" in email:
        cause = f'the "?" in "{email}" may stand for a letter that was lost'
    elif request.only_takes and "*" in email:
        cause = f'"{email}" is taken as it stands, and not as a pattern'
    else:
        return None
    return f"{WarningKind.ODD_ADDRESS}: {cause}. If so, mend the producer, and send the right address."


def _address_that_may_be_meant(request: ReaderRequest) -> str | None:
    email = request.email_id
    # Read as Latin-1, percent-encoded UTF-8 is garbled like any other.
    meant = unquote(email, encoding="latin-1")
    meant = ungarbled(meant) or meant
    # A producer that writes addresses in lower case hides the garbling from the check above.
    if meant == email.lower() and (in_capitals := ungarbled(email.upper())):
        meant = in_capitals.lower()
    meant = unicodedata.normalize("NFKC", meant.translate(PLAIN_APOSTROPHES)).lstrip("'")
    # An identity provider knows a guest by that name.
    if not request.is_sso_user:
        meant = guests_own_address(meant) or meant
    return None if meant == email else meant


def _has_a_blank(groups: object) -> bool:
    """Says whether a group was meant and is missing. A null or an empty list says that there is none."""
    if isinstance(groups, list):
        return any(map(is_absent, groups))
    return groups is not None and is_absent(groups)
