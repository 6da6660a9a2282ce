"""What a file says around its list of people: how long the list is, and whether another page follows."""

import re
from collections.abc import Iterator
from typing import Any

from reader_onboarding.files.formats.table import Extent, Mention, Row, Table
from reader_onboarding.files.options import ReadOptions
from reader_onboarding.messages.headings import fold

_ROWS = "rows|records|results|items|entries|zeilen|datens.tze|eintr.ge|lignes|enregistrements|filas|registros"
_PERSONS = "users|people|persons|employees|members|contacts|customers|accounts"
_PEOPLE = f"{_ROWS}|{_PERSONS}"
_TOTAL = "totals?|count|headcount|anzahl|gesamt|summe"
# A whole number that is no part of a date, a time or an amount.
_NUMBER = r"(?<![\d.,:/-])(\d{1,3}(?:[,.]\d{3})+|\d+)(?![.,:/-]?\d)"
_NO_YEAR = r"(?!(?:19|20)\d\d\b)"
# The start of a statement. After any other word, a number may be part of a name, as in "Microsoft 365 users".
_OPENING = rf"(?:^|[\t:;(=|]|[,.] | - |\b(?:{_TOTAL}|of|all|active|showing|exported|found|contains)\b) *"
# The cells of a note are joined by tabs.
_COUNT_IN_TEXT = re.compile(
    rf"{_NUMBER}\s(?:\w+ )?(?:{_ROWS})\b"
    rf"|{_OPENING}{_NO_YEAR}{_NUMBER}\s(?:\w+ )?(?:{_PERSONS})\b"
    rf"|\b(?:{_TOTAL}|{_ROWS})(?: (?:{_PERSONS}))? *(?:[:=\t]\s*|[ (]+{_NO_YEAR}){_NUMBER}"
    rf"|{_OPENING}(?:{_PERSONS}) *[:=(\t]\s*{_NO_YEAR}{_NUMBER}"
    rf"|(?:\d ?(?:-|\u2013|to) ?|(?:showing|{_ROWS}) )\d+ of {_NUMBER}"
    rf"|\d of {_NUMBER} (?:{_PEOPLE})\b",
    re.IGNORECASE,
)
_PAGE_IN_TEXT = re.compile(r"(?i)\b(?:page|seite|p.gina) (\d+) ?(?:of|von|sur|de|/) ?(\d+)")
_AMOUNT = re.compile(r"[-+$€£]?[\d.,]+")

# These match a folded JSON key.
_WHAT = rf"({_PEOPLE}|row|record|result|item|user|member|elements)"
_COUNT = "(odata|total|count|hits|found|size)"
# Such a key says what it counts.
_COUNT_OF_PEOPLE_KEY = re.compile(
    rf"{_COUNT}*(num|number)?(of)?({_PEOPLE}|elements|found|hits){_COUNT}*|{_COUNT}*{_WHAT}{_COUNT}+"
)
_COUNTING_WORD = re.compile("total|(?<!ac)count|num")
# Such a key counts the list only at the top, or inside an object that describes the answer.
_BARE_COUNT_KEY = re.compile("(odata)?(total|count|hits|found)+(size|number|count)?")
_ABOUT_THE_ANSWER = re.compile(
    rf"(response)?meta(data)?|pag.*|.*info|summary|stats|response|data|hits|{_WHAT}"
)
_PAGES_KEY = re.compile("totalpages|pagecount|pages|lastpage|num(ber)?(of)?pages")
_NEXT_KEY = re.compile(
    r"(odata|has|is)?next(link|page|records|cursor|token|url|uri|href|offset|start|marker|batch|$).*"
    r"|(has|is)?more(records|results|items|pages|data)?|(is)?truncated|incompleteresults"
    r"|(continuation|pagination|skip)token|lastevaluatedkey"
)
_HAS_MORE_KEY = re.compile("(has|is)?more(records|results|items|pages|data)?|hasnext(page)?")
_IS_LAST_KEY = re.compile("done|(is)?last(page)?|(is)?complete")


def extent_of_rows(rows: int, notes: list[Row], person: list[str]) -> Extent:
    """Reads a table's title and footer. `person` is its last row."""
    extent = Extent(rows)
    for note in notes:
        _look_for_a_count(note, person, extent)
    return extent


def _look_for_a_count(note: Row, person: list[str], extent: Extent) -> None:
    line, cells = note
    # A number below a person's number is a sum, such as that of the salaries.
    sums = {place for place, cell in enumerate(person) if place and _AMOUNT.fullmatch(cell)}
    text = "\t".join(cell.strip() for place, cell in enumerate(cells) if place not in sums and cell.strip())
    if (page := _PAGE_IN_TEXT.search(text.replace("\t", " "))) and int(page[2]) > 1:
        extent.signs.append(f'line {line}: says "{page[0]}"')
    for found in _COUNT_IN_TEXT.finditer(text):
        digits = re.sub(r"\D", "", next(each for each in found.groups() if each))
        extent.counts.append((int(digits[:12]), f"line {line}:"))


def look_around_list(
    answer: dict[str, Any], keys: tuple[str, ...], page: int, table: Table, options: ReadOptions
) -> None:
    """Adds to the table what a JSON object holds beside its list of people. `page` is its number."""
    extent = table.extent
    # Where pages follow one another in the file, only the last one can show that more is missing.
    extent.signs.clear()
    beside = list(_beside(answer, (), keys, options))
    # Some APIs give a link to the next page even on the last one.
    on_the_last_page = [path[:-1] for path, value in beside if _says_no_more(path[-1], value)]
    for path, value in beside:
        name, key = ".".join(path), fold(path[-1])
        if isinstance(value, list) and _is_a_named_list(path, options):
            extent.rows += len(value)
        elif isinstance(value, str):
            table.mentions.append(Mention(value, f'key "{name}"'))
        number = _whole_number(value)
        if number and _counts_the_list(path, keys):
            extent.counts.append((number, f'key "{name}":'))
        is_denied = any(path[: len(above)] == above for above in on_the_last_page)
        names_a_next_page = _names_a_next_page(key, value) and not is_denied
        if names_a_next_page or (_PAGES_KEY.fullmatch(key) and number > page):
            extent.signs.append(f'key "{name}": shows that this is one page of a longer list')


def _says_no_more(key: str, value: object) -> bool:
    return value is False and bool(_HAS_MORE_KEY.fullmatch(fold(key)))


def _beside(
    value: object, path: tuple[str, ...], people: tuple[str, ...], options: ReadOptions
) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Yields every value at any depth, apart from the people and what the options leave out."""
    if path == people or ".".join(path).casefold() in map(str.casefold, options.ignored_columns):
        return
    if path:
        yield path, value
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _beside(inner, (*path, key), people, options)
    elif isinstance(value, list) and not (options.sheets and "@" in str(value)):
        for inner in value:
            yield from _beside(inner, path, people, options)


def _counts_the_list(path: tuple[str, ...], people: tuple[str, ...]) -> bool:
    *above, key = path
    if _COUNT_OF_PEOPLE_KEY.fullmatch(fold(key)) and _COUNTING_WORD.search(fold(key)):
        return True
    is_about_the_answer = all(each in people or _ABOUT_THE_ANSWER.fullmatch(fold(each)) for each in above)
    return is_about_the_answer and bool(_BARE_COUNT_KEY.fullmatch(fold(key)))


def _is_a_named_list(path: tuple[str, ...], options: ReadOptions) -> bool:
    return ".".join(path).casefold() in map(str.casefold, options.sheets)


def _whole_number(value: object) -> int:
    """Returns 0 for any other value. The reader keeps a JSON integer as text."""
    return int(value[:12]) if isinstance(value, str) and value.isdecimal() else 0


def _names_a_next_page(key: str, value: object) -> bool:
    if _IS_LAST_KEY.fullmatch(key):
        return value is False
    if key in ("rel", "relation"):
        return value == "next"
    return bool(_NEXT_KEY.fullmatch(key)) and _says_something(value)


def _says_something(value: object) -> bool:
    if isinstance(value, dict):
        return any(map(_says_something, value.values()))
    return bool(value) and value not in ("0", "-1", "false", "null")
