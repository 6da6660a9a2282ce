"""From bytes to text. A code page is not marked in a file, so a guess is either told or refused."""

import codecs
import re
import unicodedata
from contextlib import suppress
from itertools import pairwise

import chardet

from reader_onboarding.files.entries import BadFile, ReadOptions

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = "cp1252"
_LATIN_PAGES = ["cp1250", "cp1252", "cp1254", "cp1257", "mac-roman"]
_TWO_BYTE_PAGES = ["cp932", "cp949", "gb18030"]
_CODE_PAGES = [*(f"cp{number}" for number in range(1250, 1258)), "cp874", "mac-roman", *_TWO_BYTE_PAGES]
# How far ahead of every other reading the detector's favourite must be. A few names are thin evidence.
_CLEAR_LEAD = 1.5
# What Central European, Baltic and Turkish names turn into when they are read as Western European.
_UNLIKE_WESTERN = re.compile(
    r"[ðþýÐÞÝ]|õ(?!e)|ñ(?![aeiouáéíóú])|[ìùò]\w|ø[áéí]|È[a-z]|è[aeiouáíæ]|iæ\b|û(?![tl])|ê[cdbpkg]|â[nl]is"
    r"|œ(?![ui])"
)
# Quotes, dashes and signs, where a writer would put them.
_PUNCTUATION = re.compile(
    r"[\u2019\xa0®©™…°·•]|^[\u2018«»“”„]|[«»“”]$|[\u2013\u2014](?![a-z])|(?<![a-z])[\u2013\u2014]"
)
_FOREIGN_WORD = re.compile(rb"(?<![A-Za-z])[A-Za-z]*+[\x80-\xff][\x40-\x7b\x7d\x7e\x80-\xff]*+")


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
        raise BadFile(
            "is not a text file. The formats are CSV, TSV, xlsx, xls, xlsb, ods, JSON and JSON Lines."
        )
    # Joined files keep a mark at each seam, and DOS tools end a file with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a")


def _detect(data: bytes, options: ReadOptions) -> str:
    """Returns the encoding of a file that has no byte-order mark."""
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
    # No one encoding reads a file that is UTF-8 in part, and decoding it so will name the line that is not.
    # Other scripts' code pages look like UTF-8 now and then by chance.
    in_utf8 = sum(map(_is_utf8, words))
    if in_utf8 >= len(words) / 2 or (in_utf8 and chosen in (None, _WESTERN)):
        return "utf-8"
    if chosen:
        example = words[0].decode(chosen)
        options.notice(
            f'The file is not UTF-8. Read as {chosen}, it has "{example}"; if not, pass --encoding.'
        )
        return chosen
    rivals = list(dict.fromkeys([*list(readings)[:3], _WESTERN]))
    word = max(words, key=lambda word: len({word.decode(page, "replace") for page in rivals}))
    line = data.count(b"\n", 0, data.index(word)) + 1
    choices = " or ".join(f'"{word.decode(page, "replace")}" ({page})' for page in rivals)
    raise BadFile(
        f"is not UTF-8, and its code page is unclear: line {line} may have {choices}."
        " Save it as UTF-8, or pass --encoding."
    )


def _choose(readings: dict[str, str], scores: dict[str, float]) -> str | None:
    """Returns the code page if one is clearly best. `readings` has the detector's favourite first."""
    # Western European is by far the most common, and the detector often misses it in a short list.
    if _WESTERN in readings:
        return _WESTERN
    best = next(iter(readings), None)
    # One word proves nothing, and short Chinese, Japanese and Korean names pass for one another.
    if best is None or " " not in readings[best] or best in _TWO_BYTE_PAGES:
        return None
    rivals = [scores.get(page, 0) for page, reading in readings.items() if reading != readings[best]]
    return best if scores.get(best, 0) > _CLEAR_LEAD * max(rivals, default=-1) else None


def _reading(words: list[bytes], page: str) -> str | None:
    """Returns the words in that code page, or None if they do not look like words there."""
    try:
        decoded = [word.decode(page) for word in words]
    except UnicodeDecodeError:
        return None
    if page in _TWO_BYTE_PAGES or all(_is_wordlike(word, latin=page in _LATIN_PAGES) for word in decoded):
        text = " ".join(decoded)
        # Turkish shares most of its letters with Western European.
        return None if page in (_WESTERN, "cp1254") and _UNLIKE_WESTERN.search(text) else text
    return None


def _is_wordlike(word: str, *, latin: bool) -> bool:
    word = _PUNCTUATION.sub("", word)
    signs = [sign for sign in word if not sign.isascii()]
    if len(word) == 1:
        return word.isprintable()
    if not all(unicodedata.category(sign)[0] in "LM" for sign in signs):
        return False
    capital_inside = any(a.isalpha() and b.isupper() and b in signs for a, b in pairwise(word))
    # Capital ß is so rare that "GROß" counts as capitals.
    if capital_inside and not word.replace("ß", "").isupper():
        return False
    in_ascii = any(sign.isascii() and sign.isalpha() for sign in word)
    if latin:
        return in_ascii or len(signs) <= 2
    return not (in_ascii and signs)


def _is_utf8(word: bytes) -> bool:
    return "\ufffd" not in word.decode("utf-8", "replace")
