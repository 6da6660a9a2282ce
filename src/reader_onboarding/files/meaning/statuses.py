"""Words for people who are there or gone, and the columns that use them."""

import re
from collections.abc import Iterable
from enum import Enum, auto
from functools import lru_cache

from reader_onboarding.files.cells import YES_OR_NO
from reader_onboarding.messages.headings import bare, fold, fold_with_notes

# All of these match folded text: lower case, with no accents, spaces or punctuation.
_HAS_LEFT = (
    "inactive?|inaktiv|inactif|inactiv[oa]|notactive|ausgeschieden|ausgetreten"
    "|terminat[a-z]+|leaver|left|former|offboard[a-z]*|resigned|retired|deceased"
)
# The others are also said of a visa, a lesson or a sign-in.
_GONE = (
    f"{_HAS_LEFT}|disabled?|deactivated?|deaktiviert|desactiv[a-z]+"
    "|deprovisioned|suspend[a-z]*|suspension|block(ed)?|locked(out)?|frozen|banned|gesperrt|bloque[a-z]*"
    "|deleted?|deletion|removed?|revoked?|archived?|geloscht|supprimee?|eliminad[oa]"
    "|leaving|austritt|cancel[a-z]*|churn[a-z]*|expired|ended|lapsed|unpaid|gekundigt|annulee?|resiliee?|baja"
    "|unsub(scribed?)?|opt(ed)?out|cleaned|clean(?=time)|bounced|abgemeldet|desabonnee?"
)
_ACTIVE = (
    "active|enabled|aktiv|aktiviert|actif|activee?|activ[oa]|habilitad[oa]"
    "|allowed|subscribed|employed|current|keep|stay(s|ing)?"
)
_UNDER_WAY = (
    "pending|invited|new|trial[a-z]*|staged|provisioned|onboarding|onleave|leave|passwordexpired|recovery"
)
# Words of a heading that say nothing of its own.
_FILLER = (
    "(is|ist|has|account|konto|compte|cuenta|user|benutzer|employee|employment|member|customer|subscription"
    "|signin|login|credentials?|required)*"
)
_OF_MAIL = "(of|from|all|email)*"

_STATUS_HEADING = re.compile(
    rf".*(status|statut)|statut.*|(estado|etat).+|(?=.+state){_FILLER}state|lifecyclestage"
)
_STATUS_OF_SOMETHING_ELSE = re.compile("mfa|2fa|2sv|factor|sync|marital|civil|familien|verif")
# These are sure only at the start of a word: "Associate" has "sso" in it.
_WORD_FOR_SOMETHING_ELSE = re.compile("sso|tax|visa")
_ACTIVATED_HEADING = re.compile(rf"{_FILLER}activated{_FILLER}")
# In Active Directory's userAccountControl.
_DISABLED_BIT = 2
_ACTIVE_HEADING = re.compile(rf"{_FILLER}({_ACTIVE}){_FILLER}")
_GONE_HEADING = re.compile(
    rf"{_FILLER}({_GONE})({_FILLER}|s?(date|datum|at|on|time))|(dateof|fechade)({_GONE})"
    rf"|{_FILLER}{_OF_MAIL}(unsubscribed?|opt(ed)?out){_OF_MAIL}"
)
# A heading that can mean nothing but the person's own last day.
_LAST_DAY_HEADING = re.compile(
    "(employment|employee|job|contract)?(end|exit|departure|separation|term|resignation)date"
    "|(employment|contract)end|dateof(exit|departure|separation|resignation)|date(left|terminated)"
    "|last(work(ing)?)?day(worked|ofwork|ofemployment)?|lwd"
    "|letzterarbeitstag|datedesortie"
)
_IS_GONE = re.compile(_GONE)
_IS_ACTIVE = re.compile(_ACTIVE)
_IS_THERE = re.compile(f"{_ACTIVE}|{_UNDER_WAY}")
_DATE_WORD = re.compile(r".*(date|datum)|day|fecha|until|at|on")
_NEGATION = re.compile("not?|dont|don|never|nicht|pas")


class Kind(Enum):
    """What a heading says of its column."""

    # A yes means that the person is there, as under "Enabled".
    ACTIVE = auto()
    # A yes or a date means that they are gone, as under "Termination date".
    GONE = auto()
    STATUS = auto()
    # It may be the person's status, as in "Associate status", or not, as in "USTaxStatus".
    UNSURE_STATUS = auto()
    # Either a status or a place. Only its values can tell.
    STATE = auto()
    # A no may mean that the person was never let in, or only that they have not signed in yet.
    ACTIVATED = auto()
    # Active Directory's flags, as one number.
    ACCOUNT_CONTROL = auto()


@lru_cache(maxsize=4096)
def kind_of(heading: str) -> Kind | None:
    folded = fold(bare(heading))
    if _ACTIVE_HEADING.fullmatch(folded):
        return Kind.ACTIVE
    if _ACTIVATED_HEADING.fullmatch(folded):
        return Kind.ACTIVATED
    if folded == "useraccountcontrol":
        return Kind.ACCOUNT_CONTROL
    if folded in ("state", "estado", "etat"):
        return Kind.STATE
    if _STATUS_HEADING.fullmatch(folded) and not _is_of_something_else(heading):
        return Kind.UNSURE_STATUS if _WORD_FOR_SOMETHING_ELSE.search(folded) else Kind.STATUS
    return Kind.GONE if is_named_as_gone(heading) else None


def is_named_as_gone(heading: str) -> bool:
    """Says whether any value under this heading is about leaving, as under "Termination status"."""
    return bool(_GONE_HEADING.fullmatch(fold(bare(heading))))


def is_named_as_a_last_day(heading: str) -> bool:
    return bool(_LAST_DAY_HEADING.fullmatch(fold_with_notes(heading)))


def is_named_as_a_date(heading: str) -> bool:
    return any(map(_DATE_WORD.fullmatch, words_of(heading))) or fold(heading).endswith(("date", "datum"))


def is_disabled(account_control: str) -> bool:
    if account_control.isdecimal():
        return bool(int(account_control[-12:]) & _DISABLED_BIT)
    return "disable" in fold(account_control)


def inactive_values(heading: str, values: Iterable[str]) -> set[str]:
    """Returns those of a column's values that may stand for someone who should not be invited."""
    filled = {each for each in values if each}
    match kind_of(heading):
        case Kind.ACCOUNT_CONTROL:
            return set(filter(is_disabled, filled))
        case Kind.STATUS if is_named_as_gone(heading):
            return set(filter(_is_set, filled))
        case Kind.ACTIVE | Kind.ACTIVATED:
            return {each for each in filled if yes_or_no(each) is False or has_gone_word(each)}
        case Kind.GONE:
            return {each for each in filled if _is_set(each)}
        case Kind.STATUS:
            return _inactive_statuses(filled)
        case Kind.UNSURE_STATUS:
            return set(filter(means_gone, filled))
        case Kind.STATE if any(is_gone_word(each) or is_active_word(each) for each in filled):
            return _inactive_statuses(filled)
    return set()


def is_reason_to_stop(heading: str, value: str) -> bool:
    """Says whether an inactive value is sure enough to stop a command. Any other is a warning."""
    if kind_of(heading) is Kind.UNSURE_STATUS:
        return any(re.fullmatch(_HAS_LEFT, each) for each in [fold(value), *words_of(value)])
    return kind_of(heading) is not Kind.ACTIVATED


def means_gone(value: str) -> bool:
    """Says whether a value surely means gone, which "Unpaid leave" and "Do not remove" do not."""
    if is_gone_word(value):
        return True
    return has_gone_word(value) and not any(map(_is_there_or_a_negation, words_of(value)))


def means_active(value: str) -> bool:
    """Says whether a value surely means active, which "Not active" and "Pending" do not."""
    words = words_of(value)
    is_denied = has_gone_word(value) or any(map(_NEGATION.fullmatch, words))
    return any(map(is_active_word, words)) and not is_denied


def means_there(value: str) -> bool:
    """Says whether a value means that the person is there, or is on their way in."""
    return not is_gone_word(value) and any(map(_is_there_or_a_negation, [fold(value), *words_of(value)]))


def is_gone_word(value: str) -> bool:
    return bool(_IS_GONE.fullmatch(fold(value)))


def is_active_word(value: str) -> bool:
    return bool(_IS_ACTIVE.fullmatch(fold(value)))


def has_gone_word(value: str) -> bool:
    return any(map(_IS_GONE.fullmatch, [fold(value), *words_of(value)]))


def yes_or_no(value: str) -> bool | None:
    return YES_OR_NO.get(value.casefold())


def words_of(text: str) -> list[str]:
    """Returns the folded words of a heading or a value. `lastDay` and `last_day` have two."""
    return [fold(word) for word in re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", text) if word]


def _is_of_something_else(heading: str) -> bool:
    has_such_a_word = any(map(_WORD_FOR_SOMETHING_ELSE.match, words_of(bare(heading))))
    return has_such_a_word or bool(_STATUS_OF_SOMETHING_ELSE.search(fold(bare(heading))))


def _is_there_or_a_negation(word: str) -> bool:
    return bool(_IS_THERE.fullmatch(word) or _NEGATION.fullmatch(word))


def _inactive_statuses(values: set[str]) -> set[str]:
    # Nothing says which of several codes, such as A and T, is the active one.
    if len(values) > 1 and all(len(each) <= 2 or each.isdecimal() for each in values):
        return values
    # Beside "Active", a word that we do not know is a reason to ask.
    has_active = any(is_active_word(each) or yes_or_no(each) for each in values)
    inactive = set()
    for value in values:
        if yes_or_no(value) or _IS_THERE.fullmatch(fold(value)):
            continue
        # A code that every row has says nothing.
        says_no = yes_or_no(value) is False and (len(value) > 1 or len(values) > 1)
        if has_gone_word(value) or says_no or (has_active and not _IS_THERE.match(fold(value))):
            inactive.add(value)
    return inactive


def _is_set(value: str) -> bool:
    """Says whether a cell under a heading such as "Terminated" has a yes, a date or a remark."""
    if (answer := yes_or_no(value)) is not None:
        return answer
    folded = fold(value)
    return folded.strip("0") not in ("", "n", "na", "null", "none", "never") and not _IS_THERE.fullmatch(
        folded
    )
