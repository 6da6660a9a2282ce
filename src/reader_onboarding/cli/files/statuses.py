"""Columns that say who is no longer a customer or an employee."""

import re
from collections.abc import Callable
from functools import lru_cache

from reader_onboarding.cli.files.cells import YES_OR_NO
from reader_onboarding.cli.files.headings import bare, fold

# All of these match folded text: lower case, with no accents, spaces or punctuation.
_GONE = (
    "inactive?|inaktiv|inactif|inactiv[oa]|notactive|disabled?|deactivated?|deaktiviert|desactiv[a-z]+|deprovisioned"
    "|suspend[a-z]*|suspension|block(ed)?|locked(out)?|frozen|banned|gesperrt|bloque[a-z]*"
    "|deleted?|deletion|removed|revoked|archived?|geloscht|supprimee?|eliminad[oa]"
    "|terminat[a-z]+|leaver|left|former|offboard[a-z]*|resigned|retired|deceased|ausgeschieden|ausgetreten|austritt"
    "|cancel[a-z]*|churn[a-z]*|expired|ended|lapsed|unpaid|gekundigt|annulee?|resiliee?|baja"
    "|unsubscribed|cleaned|bounced|abgemeldet|desabonnee?"
)
_PRESENT = "active|enabled|aktiv|aktiviert|actif|activee?|activ[oa]|habilitad[oa]"
_PRESENT += "|allowed|subscribed|employed|current"
_UNDER_WAY = (
    "pending|invited|new|trial[a-z]*|staged|provisioned|onboarding|onleave|leave|passwordexpired|recovery"
)
_WHOSE = (
    "(is|ist|account|konto|compte|cuenta|user|benutzer|employee|employment|member|customer|subscription"
    "|signin|login|credentials?)*"
)

_STATUS = re.compile(rf".*(status|statut)|(statut|estado|etat).*|{_WHOSE}state|lifecyclestage")
_STATUS_OF_SOMETHING_ELSE = re.compile("mfa|2fa|2sv|factor|sso|sync|marital|civil|familien|tax|visa|verif")
_ON = re.compile(rf"{_WHOSE}({_PRESENT}){_WHOSE}")
_OFF = re.compile(rf"{_WHOSE}({_GONE}){_WHOSE}")
_OFF_SINCE = re.compile(rf"{_WHOSE}({_GONE})s?(date|datum|at|on|time)|(dateof|fechade)({_GONE})")
_IS_GONE = re.compile(f"({_GONE})")
_IS_PRESENT = re.compile(f"({_PRESENT}|{_UNDER_WAY})")

# From all the values of a column, to those that mean that the person is gone.
Judge = Callable[[set[str]], set[str]]


@lru_cache(maxsize=4096)
def judge_of(heading: str) -> Judge | None:
    folded = fold(bare(heading))
    if _ON.fullmatch(folded):
        return lambda values: {each for each in values if _says(each) is False or _is_gone(each)}
    if _OFF.fullmatch(folded) or _OFF_SINCE.fullmatch(folded):
        return lambda values: {
            each for each in values if _says(each) or (_says(each) is None and _is_set(each))
        }
    if _STATUS.fullmatch(folded) and not _STATUS_OF_SOMETHING_ELSE.search(folded):
        return _gone_by_status
    return None


def _gone_by_status(values: set[str]) -> set[str]:
    """Beside "Active", a word that we do not know is a reason to ask."""
    has_active = any(re.fullmatch(_PRESENT, fold(each)) or _says(each) for each in values)
    return {
        each
        for each in values
        if each and not _says(each) and not _IS_PRESENT.fullmatch(fold(each))
        if _is_gone(each) or _says(each) is False or (has_active and not _IS_PRESENT.match(fold(each)))
    }


def _is_gone(value: str) -> bool:
    return any(_IS_GONE.fullmatch(fold(word)) for word in [value, *re.split(r"[\W_]+", value)])


def _is_set(value: str) -> bool:
    return fold(value).strip("0") not in ("", "na", "null", "none", "never") and not _IS_PRESENT.fullmatch(
        fold(value)
    )


def _says(value: str) -> bool | None:
    return YES_OR_NO.get(value.casefold())
