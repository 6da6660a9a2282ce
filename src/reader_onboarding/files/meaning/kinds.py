"""What kind of thing a column holds, by its heading and then by its values."""

import re
from collections.abc import Collection
from enum import Enum, auto

from reader_onboarding.files.meaning import words
from reader_onboarding.files.meaning.dates import is_a_date
from reader_onboarding.files.meaning.words import has_a_word, is_just, words_of
from reader_onboarding.messages.headings import bare, fold


class Kind(Enum):
    STATUS = auto()
    # Such as "User type".
    KIND_OF_PERSON = auto()
    # Or a decision.
    ACTION = auto()
    # A yes means that the person is there, as under "Enabled".
    YES_IS_THERE = auto()
    # A yes or a remark means that they are gone, as under "Suspended".
    YES_IS_GONE = auto()
    # Active Directory's flags, as one number.
    ACCOUNT_CONTROL = auto()
    LAST_DAY = auto()
    FIRST_DAY = auto()
    NOTE = auto()
    # A name, a phone, a company, a department, a place, an ID, an amount, or a date such as "Created".
    PLAIN = auto()
    # Such as a marital status, or the end of a trial.
    OF_SOMETHING_ELSE = auto()
    UNKNOWN = auto()

    @property
    def is_a_status(self) -> bool:
        return self in (Kind.STATUS, Kind.YES_IS_THERE, Kind.YES_IS_GONE, Kind.ACCOUNT_CONTROL)

    @property
    def is_headed_as_who_counts(self) -> bool:
        return self.is_a_status or self in (Kind.KIND_OF_PERSON, Kind.ACTION, Kind.LAST_DAY, Kind.FIRST_DAY)


# Each matches one folded word of a heading.
_SOMETHING_ELSE = (
    "marital|civil|familien.*|mfa|2fa|2sv|factor|twofactor|sso|passwords?|passwort|pwd|token|secret|cvc|cvv|avs"
    "|tax|visa|veteran|flsa|benefits?|.*sync.*"
)
_WITH_ITS_OWN_DATES = (
    "trial|probation.*|card|certific.*|permit|passport|warranty|review|interview|birth.*|dob|anniversary|next"
    "|domain|insurance|training"
)
_STATUS = (
    ".*status.*|statut|estado|etat|stato|situacao|stan|stav|durum|allapot|статус|состояние|.*状态|.*ステータス"
    "|state|stage"
)
_PLACE = "state|estado|etat|stato|stan"
_ACTION = "action|operation|op|decision|approval|verdict|aktion|entscheidung|accion"
_END = (
    "ends?|ending|expir.*|until|through|thru|exit|departure|separation|term(date)?|resign.*|lwd|fin|sortie"
    "|.*ende|enddat.*|ablauf.*|austritt.*|bis|vencimiento"
)
_START = "starts?|starting|start(date|datum)|begin.*|(re)?hired?|join(ing)?|eintritt.*|debut|inicio"
_DATE = ".*(date|datum)|day|fecha|until|at|on|time|timestamp|stamp"
_NOTE = "notes?|comments?|remarks?|memo|bemerkung(en)?|kommentare?|notiz(en)?|commentaires?|remarques?|notas?"
_REASON = "reason|grund|motif|motivo"
# The last word of a heading.
_PLAIN = (
    ".*name|initials?|title|suffix|gender|sex|language|locale|.*phone|mobile|fax|company|organi[sz]ation|department"
    "|division|team|cent(er|re)|country|cc|region|province|county|city|town|street|address|location|office|site"
    "|building|room|zip|postal|(post|zip)code|(time)?zone|.*id|number|no|nr|amount|total|spent|price|quantity|qty|seats"
    "|count|percent|salary|rating|score|(gmt|dst)off|offset|created|updated|modified"
)
_NOT_AN_ID = "(un)?paid|(in)?valid|void"
# Each matches a whole heading.
_KIND_OF_PERSON = (
    "(user|employee|employment|worker|staff|member|membership|person|account|contact|customer)(type|kind|class)"
    "|type|kind|benutzertyp|typedutilisateur|tipodeusuario"
)
_LAST_DAY = (
    r".*(last(work(ing)?)?da(y|te)|letzter(arbeits)?tag|dernierjour).*|leavedate|(valid|active|paid)(to|till)"
)
_FIRST_DAY = "first(work(ing)?)?day|(valid|active|effective)from"
_OF_A_PLACE = "business|home|work|office|other|billing|shipping|mailing|address|location|province|region|us"


def kind_of(heading: str, values: Collection[str]) -> Kind:
    """`values` are the column's different values, with the empty text for a blank."""
    filled = [each for each in values if each]
    kind = _by_heading(heading)
    if kind in (Kind.YES_IS_GONE, Kind.LAST_DAY):
        if any(map(is_a_date, filled)) or (has_a_word(_DATE, heading) and not words.are_answers(filled)):
            return Kind.LAST_DAY
        # A heading such as "Front end" or "Term" is no date.
        return Kind.UNKNOWN if kind is Kind.LAST_DAY and filled else kind
    if kind.is_headed_as_who_counts and kind is not Kind.FIRST_DAY and _are_dates(filled):
        return Kind.UNKNOWN
    if kind is Kind.STATUS and _may_be_a_place(heading) and not any(map(_is_a_word_of_a_status, filled)):
        return Kind.PLAIN
    is_yes_or_no = words.are_answers(filled) and any(map(words.spelt_out_yes_or_no, filled))
    if kind in (Kind.PLAIN, Kind.FIRST_DAY) and is_yes_or_no:
        return Kind.UNKNOWN
    if kind is Kind.UNKNOWN and any(re.fullmatch(words.ACTIVE, each.casefold()) for each in filled):
        return Kind.STATUS
    if kind is Kind.UNKNOWN and any(re.fullmatch(words.VERDICT, each.casefold()) for each in filled):
        return Kind.ACTION
    return kind


def is_of_a_billing_period(heading: str) -> bool:
    """Says whether a column is of a cancellation or of a paid period. Neither says that someone is gone."""
    return "cancel" in fold(heading) or (has_a_word("period", heading) and not has_a_word("notice", heading))


def is_a_reason(heading: str) -> bool:
    return has_a_word(_REASON, heading)


def _by_heading(heading: str) -> Kind:
    name = bare(heading)
    if has_a_word(_SOMETHING_ELSE, heading):
        return Kind.OF_SOMETHING_ELSE
    if fold(name) == "useraccountcontrol":
        return Kind.ACCOUNT_CONTROL
    if _says_gone(name):
        return Kind.YES_IS_GONE
    if is_just(words.ENABLED, name):
        return Kind.YES_IS_THERE
    if has_a_word(_STATUS, name):
        return Kind.STATUS
    if is_just(_KIND_OF_PERSON, name):
        return Kind.KIND_OF_PERSON
    if is_just(_ACTION, name):
        return Kind.ACTION
    last_word = next((each for each in reversed(words_of(name)) if each != "code"), "")
    if re.fullmatch(_NOTE, last_word):
        return Kind.NOTE
    if _is_plain(last_word):
        return Kind.PLAIN
    return _by_its_dates(heading)


def _by_its_dates(heading: str) -> Kind:
    is_a_last_day = has_a_word(_END, bare(heading)) or is_just(_LAST_DAY, heading)
    is_a_first_day = has_a_word(_START, bare(heading)) or is_just(_FIRST_DAY, heading)
    is_of_a_leave = has_a_word("leave|absence", heading) and has_a_word("start|end", heading)
    if is_of_a_leave or has_a_word(_WITH_ITS_OWN_DATES, heading):
        has_dates = is_a_last_day or is_a_first_day or has_a_word(f"{_DATE}|next|birth.*|dob", heading)
        return Kind.OF_SOMETHING_ELSE if has_dates else Kind.UNKNOWN
    if is_a_first_day:
        return Kind.FIRST_DAY
    return Kind.LAST_DAY if is_a_last_day else Kind.UNKNOWN


def _is_plain(last_word: str) -> bool:
    return bool(re.fullmatch(_PLAIN, last_word)) and not re.fullmatch(_NOT_AN_ID, last_word)


def _says_gone(heading: str) -> bool:
    """Says whether a heading is a word for gone, perhaps with one such as "date" or "reason" beside it."""
    beside = f"{_DATE}|{_REASON}|status|type|flag|soft|de|period|end"
    # In a JSON key such as `subscription.canceled_at`, the last part says what it holds.
    rest = [
        each for each in words_of(heading.rpartition(".")[2] or heading) if not re.fullmatch(beside, each)
    ]
    return is_just(words.GONE, " ".join(rest)) or is_just(f"({words.GONE})s?(date|datum|at|on)", heading)


def _may_be_a_place(heading: str) -> bool:
    """Says yes for "State" and "Home state", and no for "Account state"."""
    if not has_a_word(_PLACE, heading):
        return False
    return has_a_word(_OF_A_PLACE, heading) or bool(re.fullmatch(f"({_PLACE})(code)?", fold(bare(heading))))


def _is_a_word_of_a_status(value: str) -> bool:
    return words.says_gone(value) or words.is_surely_there(value) or is_just(words.VERDICT, value)


def _are_dates(values: list[str]) -> bool:
    """A code such as 30010 would pass for a spreadsheet's day, so a number is no date here."""
    return bool(values) and all(
        is_a_date(each) and not (each.isdecimal() and len(each) < 9) for each in values
    )
