"""From bytes to text. A code page is not marked in a file, so a guess is either told or refused."""

import codecs
import re
import unicodedata
from contextlib import suppress

import chardet

from reader_onboarding.cli.files.entries import BadFile, ReadOptions

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = "cp1252"
_CODE_PAGES = [*(f"cp{number}" for number in range(1250, 1258)), "cp874", "cp932", "cp949", "gb18030"]
# How far ahead of every other reading the detector's favourite must be. A few names are thin evidence.
_CLEAR_LEAD = 1.5
# Turkish letters look like these in Western European.
_ICELANDIC = re.compile("[ðþýÐÞÝ]")
_FOREIGN_WORD = re.compile(rb"(?<![A-Za-z])[A-Za-z]*+[\x80-\xff][\x40-\x7b\x7d\x7e\x80-\xff]*+")
_UTF8_LETTER = re.compile(rb"[\xc3-\xc5][\x80-\xbf]|[\xd0\xd1][\x80-\xbf][\xd0\xd1][\x80-\xbf]")


def decode(data: bytes, options: ReadOptions) -> str:
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or options.encoding or _detect(data, options)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise BadFile(f'cannot be read as "{encoding}": there is no such encoding.') from None
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise BadFile(
            f"line {line} is not valid {encoding}. Save the file as UTF-8, or pass --encoding."
        ) from None
    if "\0" in text:
        raise BadFile("is not a text file. The formats are CSV, TSV, xlsx, JSON and JSON Lines.")
    # Joined files keep a mark at each seam, and DOS tools end a file with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a")


def _detect(data: bytes, options: ReadOptions) -> str:
    start = data[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    with suppress(UnicodeDecodeError):
        data.decode("utf-8")
        return "utf-8"
    if b"\0" in start:
        return "latin-1"  # Takes any bytes, so that the caller can say that this is no text.

    # Addresses and headings are English, and would drown what evidence there is.
    words = list(dict.fromkeys(_FOREIGN_WORD.findall(data)))[:2000]
    scores = {
        codecs.lookup(guess["encoding"]).name: guess["confidence"]
        for guess in chardet.detect_all(
            b" ".join(words), include_encodings=_CODE_PAGES, ignore_threshold=True
        )
        if guess["encoding"]
    }
    ranked = sorted(_CODE_PAGES, key=lambda page: -scores.get(page, 0))
    readings = {page: reading for page in ranked if (reading := _reading(words, page))}
    chosen = _choose(readings, scores)
    # A file that is UTF-8 in part has been pasted together, and no one encoding reads it right.
    if chosen and not (chosen.startswith("cp125") and any(map(_is_utf8, words))):
        example = words[0].decode(chosen)
        options.notice(
            f'The file is not UTF-8. Read as {chosen}, it has "{example}"; if not, pass --encoding.'
        )
        return chosen
    rivals = list(dict.fromkeys([*list(readings)[:2], _WESTERN]))
    word = max(words, key=lambda word: len({word.decode(page, "replace") for page in rivals}))
    line = data.count(b"\n", 0, data.index(word)) + 1
    choices = " or ".join(f'"{word.decode(page, "replace")}" ({page})' for page in rivals)
    raise BadFile(
        f"is not UTF-8, and its code page is unclear: line {line} may have {choices}."
        " Save it as UTF-8, or pass --encoding."
    )


def _choose(readings: dict[str, str], scores: dict[str, float]) -> str | None:
    """`readings` has the detector's favourite first."""
    if not readings:
        return None
    best = next(iter(readings))
    rivals = [scores.get(page, 0) for page, reading in readings.items() if reading != readings[best]]
    western = readings.get(_WESTERN)
    if western == readings[best]:
        return _WESTERN
    if western is None:
        return best if scores.get(best, 0) > _CLEAR_LEAD * max(rivals, default=0) else None
    # Western European is by far the most common, so it stands unless something speaks against it.
    doubted = _ICELANDIC.search(western) or scores.get(best, 0) > _CLEAR_LEAD * scores.get(_WESTERN, 0)
    return None if doubted else _WESTERN


def _reading(words: list[bytes], page: str) -> str | None:
    """The words in that code page, if they look like words there."""
    try:
        decoded = [word.decode(page) for word in words]
    except UnicodeDecodeError:
        return None
    latin_page = page in ("cp1250", "cp1252", "cp1254", "cp1257")
    for word in decoded:
        letters = [letter for letter in word if letter.isalpha()]
        foreign = [letter for letter in letters if not letter.isascii()]
        if latin_page and len(foreign) == len(letters) > 2:
            return None
        if not latin_page and 0 < len(foreign) < len(letters) and page.startswith("cp125"):
            return None
        for sign in word:
            stray = unicodedata.category(sign) in ("Cc", "Co", "No", "Sc", "Sk", "Sm") and not sign.isascii()
            if stray and len(letters) > 1:
                return None
    return " ".join(decoded)


def _is_utf8(word: bytes) -> bool:
    return bool(_UTF8_LETTER.search(word)) and "\ufffd" not in word.decode("utf-8", "replace")
