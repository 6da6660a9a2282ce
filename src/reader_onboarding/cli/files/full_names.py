"""From a full name to a first and a last name. Nothing of it is dropped."""

import re

_PARTICLES = re.compile(
    r"(?i)van|von|vom|zu|zur|de[lnr]?|della|d[aiou]|d[ao]s|l[ae]|los|te[nr]|bin|ibn|al|el|st\.?"
)
_SUFFIX = re.compile(r"(?i)(jr|sr|ii|iii|iv|ph\.?d|md|esq|inc|ltd|llc)\.?")


def split(full: str) -> tuple[str, str]:
    before, comma, after = (part.strip() for part in full.partition(","))
    if comma and before and after and not _SUFFIX.fullmatch(after):
        return after, before
    words = full.split()
    start = len(words) - 1
    while start > 1 and (
        _SUFFIX.fullmatch(words[start]) or words[start][0] in "([" or words[start][-1] in ")]"
    ):
        start -= 1
    while start > 1 and _PARTICLES.fullmatch(words[start - 1]):
        start -= 1
    return (" ".join(words[:start]), " ".join(words[start:])) if start > 0 else (full, "")


def remainder(full: str, part: str) -> str | None:
    """The rest of a full name that starts or ends with that part."""
    whole, known = full.casefold(), part.casefold()
    if whole == known:
        return ""
    if whole.startswith((known + " ", known + ",")):
        return full[len(part) :].strip(" ,")
    return full[: -len(part)].strip(" ,") if whole.endswith(" " + known) else None
