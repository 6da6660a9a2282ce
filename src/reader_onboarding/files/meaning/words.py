"""What a cell says of a person. A word that is on no list says nothing, and so never lets a row pass."""

import re
from functools import lru_cache

from reader_onboarding.files.cells import YES_OR_NO
from reader_onboarding.messages.headings import fold

# All of these match folded text: lower case, with no accents, spaces or punctuation.
# Only these words are evidence for a deletion. "Inactive" is not, as some systems say it of a leave.
LEFT_FOR_GOOD = (
    "terminated|resigned|retired|deceased|dismissed|fired|laidoff|separated|left|leaver|former|offboarded"
    "|cancell?ed|churned|deleted|deprovisioned|ended|ausgeschieden|ausgetreten|gekundigt|resiliee?"
)
GONE = (
    f"{LEFT_FOR_GOOD}|terminate|termination|resignation|retirement|offboard(ing)?|leaving|austritt|alumni"
    "|ex(employee|member|customer|staff)"
    "|inactive?|inaktiv|inactif|inactiv[oa]|notactive|nolonger(active|employed)|disabled?|deactivated?"
    "|deaktiviert|desactiv(ee?|ad[oa])|suspend(ed|ue?|id[oa])?|suspension|block(ed)?|locked(out)?|frozen"
    "|banned|gesperrt|bloque(e|ad[oa])?|delete|deletion|removed?|revoked?|archived?|geloscht|supprimee?"
    "|eliminad[oa]|cancel(l?ation|ad[oa])?|churn|expired|lapsed|unpaid|refunded|chargeback|annulee?|baja"
    "|unsub(scribed?)?|opt(ed)?out|cleaned|bounced|abgemeldet|desabonnee?"
)
ACTIVE = "active|aktiv|actif|activ[oa]|employed"
ENABLED = (
    f"{ACTIVE}|enabled|activated|aktiviert|activee|habilitad[oa]|allowed|subscribed|current|keep|stay(s|ing)?"
)
_THERE = (
    f"{ENABLED}|on(leave|trial)|trial(ing)?|paid|succeeded|approved|accepted|confirmed|attending|enrolled"
    "|bezahlt|payee?|pagad[oa]"
)
_ONE_OF_OURS = (
    "member|user|person|contact|customer|subscriber|reader|employee|staff|worker|contractor|intern|internal"
    "|(full|part)time|regular|permanent|temporary|fixedterm|mitglied|mitarbeiter|(voll|teil)zeit|membre"
    "|salariee?|miembro|emplead[oa]"
)
# A column with one of these holds a decision, whatever its heading.
VERDICT = "paid|succeeded|approved|accepted|pending|failed|rejected|declined|denied"
_LETS_IN = "add|create|invite|grant|set|update|approve|accept"
# Beside a word for gone, or under a heading such as "Termination status".
_HOW_THEY_LEFT = "(in)?voluntary|confirmed|completed?|done"
# Words that add nothing, as in "Former employee" or "Left the company".
FILLER = (
    "is|ist|has|the|of|from|all|account|konto|compte|cuenta|users?|benutzer|employees?|employment|staff|members?"
    "|customers?|company|subscription|sign|in|signin|login|credentials?|required|access|email"
)
_NEGATION = "not?|dont|don|never|nicht|pas"
_BETWEEN_WORDS = re.compile(r"[\W_]+|(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
# As in "Terminated - voluntary" and "Active (on leave)".
_BETWEEN_PARTS = re.compile(r"\s[-\u2013\u2014]\s|[,;:/|()\[\]]")
# Any longer text is a remark, and no status.
_LONGEST_STATUS = 80
_TICKS, _CROSSES = "✓✔☑✅", "✗✘☐❌-"
# In Active Directory's userAccountControl.
_DISABLED_BIT = 2


def words_of(text: str) -> list[str]:
    """Returns the folded words of a heading or a value. `lastDay` and `last_day` have two."""
    return [fold(word) for word in _BETWEEN_WORDS.split(text) if word]


def has_a_word(pattern: str, text: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in words_of(text))


def is_just(pattern: str, text: str) -> bool:
    """Says whether the text matches as a whole, with or without its filler words."""
    return len(text) <= _LONGEST_STATUS and any(re.fullmatch(pattern, each) for each in _forms_of(text))


def says_gone(value: str) -> bool:
    """Says whether any part of a value is a word for gone. "Unpaid leave" has none."""
    return any(is_just(GONE, part) for part in _parts_of(value))


def is_surely_gone(value: str) -> bool:
    """Says whether a value means gone and nothing else, which "Terminated (rescinded)" does not."""
    return says_gone(value) and tells_how_they_left(value)


def tells_how_they_left(value: str) -> bool:
    return _each_part_is(f"{GONE}|{_HOW_THEY_LEFT}", value)


def has_left_for_good(value: str) -> bool:
    return bool(re.fullmatch(LEFT_FOR_GOOD, fold(value)))


def is_surely_there(value: str) -> bool:
    """Says whether a value means active, paid or member, and nothing else."""
    return _each_part_is(f"{_THERE}|{_ONE_OF_OURS}", value)


def lets_in(action: str) -> bool:
    return _each_part_is(f"{_THERE}|{_LETS_IN}", action)


def says_active(value: str) -> bool:
    """Says whether a value has a word for someone who is there, or on leave. "Not active" has none."""
    return has_a_word(f"{ENABLED}|leave", value) and not (says_gone(value) or has_a_word(_NEGATION, value))


def says_to_keep(value: str) -> bool:
    """Says whether a value is one such as "Active" or "Do not remove"."""
    return is_just(ENABLED, value) or (has_a_word(_NEGATION, value) and has_a_word(GONE, value))


def yes_or_no(value: str) -> bool | None:
    if value and value[0] in _TICKS:
        return True
    if 0 < len(value) <= 2 and value[0] in _CROSSES and not value[1:].isalnum():
        return False
    return YES_OR_NO.get(value.casefold())


def are_answers(values: list[str]) -> bool:
    return bool(values) and all(yes_or_no(each) is not None for each in values)


def spelt_out_yes_or_no(value: str) -> bool | None:
    """Leaves out what may be a code: T is as often "terminated" as "true", and ON is Ontario."""
    return yes_or_no(value) if len(value) > 2 or value.casefold() in ("ja", "no") else None


def is_set(value: str) -> bool:
    """Says whether a cell under a heading such as "Terminated" has a yes or a remark."""
    if (answer := yes_or_no(value)) is not None:
        return answer
    return fold(value).strip("0") not in ("", "n", "na", "null", "none", "never") and not says_to_keep(value)


def is_disabled(account_control: str) -> bool:
    if account_control.isdecimal():
        return bool(int(account_control[-12:]) & _DISABLED_BIT)
    return "disable" in fold(account_control)


def _each_part_is(pattern: str, value: str) -> bool:
    parts = _parts_of(value)
    return bool(parts) and all(is_just(pattern, part) for part in parts)


def _parts_of(value: str) -> list[str]:
    if len(value) > _LONGEST_STATUS:
        return []
    return [part for part in _BETWEEN_PARTS.split(value) if part.strip()]


@lru_cache(maxsize=4096)
def _forms_of(text: str) -> tuple[str, str]:
    words = words_of(text)
    return "".join(words), "".join(word for word in words if not re.fullmatch(FILLER, word))
