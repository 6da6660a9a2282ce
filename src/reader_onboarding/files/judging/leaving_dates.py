"""Whether a column in a file of people to remove says that someone's own last day is still to come."""

import re
from datetime import date

from reader_onboarding.files.meaning.dates import is_written_as_a_date, latest_reading
from reader_onboarding.files.meaning.statuses import (
    has_gone_word,
    is_named_as_a_date,
    is_named_as_gone,
    words_of,
)
from reader_onboarding.messages.headings import bare, fold

# These match the folded words of a heading.
_LEAVING = re.compile(r"leave|exit|sortie|departure|separation|term(date)?|resign.*")
# Anything can end, so the other words must show that it is the person's time that does.
_ENDING = re.compile(r"ends?|final|until|fin|expir.*|.*ende")
_OF_THE_PERSON = re.compile(
    r".*(date|datum)|day|time|fecha|at|on|of|de|du|del|d|utc|valid|active|employed|planned|expected|scheduled"
    r"|actual|effective|employment|employee|worker|contra[ct].*|job|work|working|position|assignment"
    r"|engagement|placement|internship|service|account|user|access|membership|subscription|pay|notice|period"
)
_OF_SOMETHING_ELSE = re.compile(
    r"password|pwd|licen[cs]e|card|period|trial|billing|invoice|payment|renew.*|token|certific.*|visa|permit"
    r"|passport|warranty|probation|review|birth.*|anniversary|next|start|domain|insurance|benefits?|training"
)
_LAST_DAY = re.compile(r"last(work(ing)?)?da(y|te)|^lwd|letzter(arbeits)?tag|dernierjour")


def leaves_later(heading: str, values: list[str], today: date) -> bool:
    """Says whether a column that is surely the person's leaving date has one to come."""
    has_a_date_to_come = any((latest_reading(each) or date.min) > today for each in values)
    return has_a_date_to_come and _is_a_leaving_date(heading, values)


def may_not_have_left(heading: str, values: list[str], today: date) -> bool:
    """Says whether a leaving date is missing, or a date that may be one lies ahead."""
    if _is_a_leaving_date(heading, values):
        return any((latest_reading(each) or date.max) > today for each in values)
    if _is_of_something_else(heading):
        return False
    # Only under a leaving date's heading may 31/12/99 stand for "no end".
    days = (latest_reading(each) for each in values if is_written_as_a_date(each))
    return any(day and today < day < date.max for day in days)


def _is_a_leaving_date(heading: str, values: list[str]) -> bool:
    if _is_of_something_else(heading):
        return False
    if _LAST_DAY.search(fold(heading)):
        return True
    holds_dates = is_named_as_a_date(heading) or any(map(is_written_as_a_date, values))
    return holds_dates and _is_about_leaving(heading)


def _is_about_leaving(heading: str) -> bool:
    words = words_of(bare(heading))
    if is_named_as_gone(heading) or has_gone_word(heading) or any(map(_LEAVING.fullmatch, words)):
        return True
    others = [each for each in words if not _ENDING.fullmatch(each)]
    return others != words and all(map(_OF_THE_PERSON.fullmatch, others))


def _is_of_something_else(heading: str) -> bool:
    words = words_of(heading)
    # A notice period is the one period that is the person's own.
    return "notice" not in words and any(map(_OF_SOMETHING_ELSE.fullmatch, words))
