"""The days that a cell can mean. 03/04/2027 has two readings, until other cells show the file's order."""

import re
import warnings
from collections.abc import Collection, Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from enum import Enum
from functools import lru_cache
from typing import NamedTuple

from dateutil import parser

from reader_onboarding.messages.headings import fold

_WRITTEN = re.compile(
    r"""
      \d{4}[-/.]\d\d?[-/.]\d\d?(?![\d.])                            # 2026-11-30
    | \d\d?[-/.]\d\d?[-/.]\d{2}(\d\d)?(?![\d.-])                    # 30.11.2026, 11/30/26
    | \d\d?(st|nd|rd|th)?[-. ]+[^\W\d]{3,}[-., ]+\d{2}(\d\d)?\b     # 30 November 2026
    | ([^\W\d]{3,},?[ ])?[^\W\d]{3,}\.?[ ]\d\d?(st|nd|rd|th)?,?[ ]\d{4}  # Monday, November 30, 2026
    """,
    re.VERBOSE,
)
_TIME_OF_DAY = re.compile(r"(?:T|,? +(?:at )?)(\d\d?:\d\d.*)")
_THREE_NUMBERS = re.compile(r"(\d{1,4})([-/. ]) ?(\d\d?)\2 ?(\d{1,4})\.?")
# Days since 1900, from the year 1954 to 2119, or for 31 December 9999.
_SPREADSHEET_DAYS = re.compile(r"([2-7]\d{4}|2958465)([.,]\d+)?")
_SPREADSHEET_EPOCH = date(1899, 12, 30)
# Seconds since 1973, or milliseconds. Twelve digits that start like a year may be 2026-11-30 17:00 instead.
_UNIX_TIME = re.compile(r"(?!(?:19|20)\d{10}$)(\d{9,10})(\d{3}|\.\d+)?")
# As .NET and SAP write a time in JSON: milliseconds since 1970, and perhaps the writer's zone.
_JSON_TIME = re.compile(r"\\?/Date\((-?\d{1,15})([+-]\d{4})?\)\\?/")
_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# As Workday writes a day. The zone does not move it.
_DAY_WITH_A_ZONE = re.compile(r"(\d{4}-\d\d-\d\d)(Z|[+-]\d\d:\d\d)")
# dateutil would read GMT+0100 as one hour behind. JavaScript adds the zone's name in brackets.
_AROUND_AN_OFFSET = re.compile(r"(?i)\b(GMT|UTC) ?(?=[+-]\d)|(?<=\d) \([^\W\d][^()]*\)$")
# These match a folded word, in English, German, French and Spanish.
_MONTHS = [
    "jan(uary?|v|vier|ner)?|ene(ro)?",
    "feb(r|ruary?|rero)?|fev(r|rier)?",
    "mar(ch|s|z|zo)?|mrz|maerz",
    "apr(il)?|avr(il)?|abr(il)?",
    "mayo?|mai",
    "jun(e|io?)?|juin",
    "jul(y|io?)?|juil(let)?",
    "aug(ust)?|aout|ago(sto)?",
    "sep(t|tember|tembre|tiembre)?",
    "o[ck]t(ober|obre|ubre)?",
    "nov(ember|embre|iembre)?",
    "de[cz](ember|embre)?|dic(iembre)?",
]
_FILLER = re.compile(
    "st|nd|rd|th|er|of|de|del|mon|tue|wed|thu|fri|sat|sun|.+day|.+tag|mittwoch|.+di|dimanche"
    "|lunes|martes|miercoles|jueves|viernes|sabado|domingo"
)
# A year of two digits is in the 1900s from here on.
_FIRST_YEAR_OF_LAST_CENTURY = 70


class Notation(Enum):
    DAY_FIRST = "day first"
    MONTH_FIRST = "month first"
    YEAR_FIRST = "year first"


class Reading(NamedTuple):
    day: date
    # None if the cell means that day in any file.
    notation: Notation | None = None


def is_written_as_a_date(cell: str) -> bool:
    return bool(_WRITTEN.match(cell))


def is_a_date(cell: str) -> bool:
    return is_written_as_a_date(cell) or bool(_readings(cell))


def notations_of(cells: Iterable[str]) -> set[Notation]:
    """Returns the notations that fit all these cells. If none does, each remains possible."""
    fitting = set(Notation)
    for cell in set(cells):
        if own := {each.notation for each in _readings(cell) if each.notation}:
            fitting &= own
    return fitting or set(Notation)


def days_of(cell: str, notations: set[Notation]) -> set[date]:
    """Returns each day that the cell can mean. It is empty if the cell is no date."""
    return {each.day for each in _readings(cell) if each.notation is None or each.notation in notations}


def needs_a_notation(cell: str) -> bool:
    return any(each.notation for each in _readings(cell))


def latest_reading(cell: str, notations: Collection[Notation] = frozenset(Notation)) -> date | None:
    """Returns the latest day that the cell can mean, or None if it is no date.

    Few files put a short year first, so 30-09-26 is read that way only if nothing else fits.
    """
    written = _WRITTEN.match(cell)
    # A remark may follow the date.
    for text in [cell, written[0]] if written else [cell]:
        if days := days_of(text, set(notations) - {Notation.YEAR_FIRST}) or days_of(text, set(notations)):
            return max(days)
    # Such as a month in another language, of which the year is still known.
    year = re.search(r"\b(19|20)\d\d\b", cell)
    return date(int(year[0]), 12, 31) if written and year else None


@lru_cache(maxsize=32768)
def _readings(cell: str) -> tuple[Reading, ...]:
    # A spreadsheet marks text that looks like a date with an apostrophe.
    cell = " ".join(cell.removeprefix("'").split())
    if days := _SPREADSHEET_DAYS.fullmatch(cell):
        return (Reading(_SPREADSHEET_EPOCH + timedelta(days=int(days[1]))),)
    if seconds := _UNIX_TIME.fullmatch(cell):
        return (Reading(_day_here(datetime.fromtimestamp(int(seconds[1]), UTC))),)
    if milliseconds := _JSON_TIME.fullmatch(cell):
        return _json_time(int(milliseconds[1]), milliseconds[2] or "Z")
    if day := _DAY_WITH_A_ZONE.fullmatch(cell):
        cell = day[1]
    text, *time_of_day = _TIME_OF_DAY.split(cell, maxsplit=1)
    readings = _in_numbers(text) or _with_a_month_name(text)
    if not time_of_day:
        return tuple(readings)
    try:
        return tuple(each._replace(day=_day_at(time_of_day[0], each.day)) for each in readings)
    except (ValueError, OverflowError):
        return ()


def _json_time(milliseconds: int, offset: str) -> tuple[Reading, ...]:
    try:
        moment = _UNIX_EPOCH + timedelta(milliseconds=milliseconds)
        return (Reading(_day_here(moment.astimezone(datetime.strptime(offset, "%z").tzinfo))),)
    except (ValueError, OverflowError):
        return ()


def _in_numbers(text: str) -> list[Reading]:
    if re.fullmatch(r"\d{8}", text):
        year_first = _reading(text[:4], text[4:6], text[6:]) if text[:2] in ("19", "20", "99") else []
        return year_first or _with_the_year_last(text[:2], text[2:4], text[4:])
    if not (numbers := _THREE_NUMBERS.fullmatch(text)):
        return []
    first, separator, second, third = numbers.groups()
    if len(first) == 4:
        return _reading(first, second, third)
    readings = _with_the_year_last(first, second, third)
    if separator == "-" and len(text) == len("26-11-30") and len(third) == 2:
        readings += _reading(first, second, third, Notation.YEAR_FIRST)
    return readings


def _with_the_year_last(first: str, second: str, year: str) -> list[Reading]:
    day_first = _reading(year, month=second, day=first, notation=Notation.DAY_FIRST)
    month_first = _reading(year, month=first, day=second, notation=Notation.MONTH_FIRST)
    return day_first + month_first


def _with_a_month_name(text: str) -> list[Reading]:
    numbers = re.findall(r"\d+", text)
    words = [each for each in map(fold, re.findall(r"[^\W\d_]+", text)) if not _FILLER.fullmatch(each)]
    if len(words) != 1 or len(numbers) != 2:
        return []
    year, day = numbers if len(numbers[0]) == 4 else reversed(numbers)
    for month, names in enumerate(_MONTHS, 1):
        if re.fullmatch(names, words[0]):
            return _reading(year, str(month), day)
    return []


def _reading(year: str, month: str, day: str, notation: Notation | None = None) -> list[Reading]:
    """Returns nothing if there is no such day."""
    years = [int(year)] if len(year) == 4 else []
    if len(year) == 2:
        years = [int(year) + (2000 if int(year) < _FIRST_YEAR_OF_LAST_CENTURY else 1900)]
    # Payrolls write 31 December 9999 for "no end", and a spreadsheet may shorten that.
    if (year, month, day) == ("99", "12", "31"):
        years.append(9999)
    with suppress(ValueError, OverflowError):
        return [Reading(date(each, int(month), int(day)), notation) for each in years]
    return []


def _day_at(time_of_day: str, day: date) -> date:
    time_of_day = _AROUND_AN_OFFSET.sub("", time_of_day)
    with warnings.catch_warnings(action="ignore"):
        return _day_here(parser.parse(time_of_day, default=datetime.combine(day, time())))


def _day_here(moment: datetime) -> date:
    """Returns the day in this machine's zone. Midnight in any zone stands for a day, and is not moved."""
    if not moment.tzinfo or moment.time() == time() or moment.year in (date.min.year, date.max.year):
        return moment.date()
    return moment.astimezone().date()
