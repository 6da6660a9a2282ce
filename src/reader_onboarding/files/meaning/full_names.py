"""Tells a person's name from a handle or a company, and splits it into a first and a last name."""

import re
import unicodedata

_PARTICLE = re.compile(
    r"(?i)van|von|vom|zu|zur|de[lnr]?|della|d[aiou]|d[ao]s|l[ae]|los|te[nr]|bin|ibn|al|el|st\.?"
)
_SUFFIX = re.compile(r"(?i)(jr|sr|ii|iii|iv|ph\.?d|md|mba|cpa|esq|inc|ltd|llc)\.?")
# Two capitals or more, in a short word: RN, MSc, R.N., SHRM-CP.
_ABBREVIATION = re.compile(r"(?=.{2,8}$)[A-Z][a-z.-]*[A-Z][A-Za-z.-]*")
# One word in lower case, with a digit, a dot or an underscore inside: areed42, ann.reed.
_HANDLE = re.compile(r"[a-z]+[0-9._][a-z0-9._-]*[a-z0-9]|[a-z]+[0-9]")
# What a directory shows after a name: "Bob Marsh - Finance", "Bob Marsh (Finance and Risk)".
_NOTE = re.compile(r"\s+[-\u2013\u2014/·•]+\s.*|\s*\|.*|\s+[(\[][^()\[\]]*[)\]]$")


def split(full: str) -> tuple[str, str]:
    """Returns the first and the last name. Nothing is dropped: what follows a name stays with the last."""
    note = _NOTE.search(full)
    if note and main_words(full[: note.start()]) > 1:
        first, last = split(full[: note.start()])
        return first, last + full[note.start() :]
    name, letters = _letters_after(full)
    before, _, after = (part.strip() for part in name.partition(","))
    if before and after:
        return after, before + letters
    words = name.split()
    start = len(words) - 1
    while start > 1 and _is_an_addition(words[start]):
        start -= 1
    while start > 1 and _PARTICLE.fullmatch(words[start - 1]):
        start -= 1
    if start <= 0:
        return full, ""
    return " ".join(words[:start]), " ".join(words[start:]) + letters


def remainder(full: str, part: str) -> str | None:
    """Returns the rest of a full name that starts or ends with `part`, or None if it does neither."""
    known = part.casefold()
    if full.casefold() == known:
        return ""
    # Letter case can change the length, as "ß" is "SS" in capitals. So the name is cut at its own separators.
    separators = [place for place, sign in enumerate(full) if sign in " ,"]
    for place in separators:
        if full[:place].casefold() == known:
            return full[place:].strip(" ,")
    for place in separators:
        if full[place] == " " and full[place + 1 :].casefold() == known:
            return full[:place].strip(" ,")
    return None


def is_same_name(new: str, known: str) -> bool:
    """Says whether two full names differ only in their spaces, or the new one has lost its letter case."""
    new, known = (unicodedata.normalize("NFC", " ".join(each.split())) for each in (new, known))
    if new.isupper() or new.islower():
        return new.casefold() == known.casefold()
    return new == known


def is_handle(name: str) -> bool:
    return bool(_HANDLE.fullmatch(name))


def main_words(name: str) -> int:
    """Counts the words of a name, without particles and suffixes: "van der Meer, Jr." has one."""
    words = name.replace(",", " ").split()
    return sum(not _PARTICLE.fullmatch(word) and not _is_an_addition(word) for word in words)


def _letters_after(full: str) -> tuple[str, str]:
    """Splits "Ann Reed, MBA, CPA" into "Ann Reed" and ", MBA, CPA"."""
    name = full
    while "," in name:
        before, _, after = name.rpartition(",")
        words = after.split()
        # In "Reed, AJ" and "DEL RIO PAZ, ANA", the capitals are a first name.
        is_whole_name = main_words(before) > 1 and not before.isupper()
        are_letters = is_whole_name and all(map(_ABBREVIATION.fullmatch, words))
        if not words or not (are_letters or all(map(_SUFFIX.fullmatch, words))):
            break
        name = before
    return name, full[len(name) :]


def _is_an_addition(word: str) -> bool:
    """Says whether a word is a suffix or a note in brackets."""
    return bool(_SUFFIX.fullmatch(word)) or word[0] in "([" or word[-1] in ")]"
