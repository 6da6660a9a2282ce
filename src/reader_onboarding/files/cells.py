"""From the text of a cell to a field's value, without the marks that spreadsheets and mail programs add."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from reader_onboarding.access_levels import AccessLevel
from reader_onboarding.messages import damage
from reader_onboarding.messages.addresses import identity
from reader_onboarding.messages.envelopes import load_json
from reader_onboarding.messages.headings import EMAIL, FIRST, GROUPS, INSTEAD_OF, INVITER, LAST, NAME, Path
from reader_onboarding.messages.models import ENTRY_KEYS

NOT_CALCULATED = "#NOT-CALCULATED!"
YES_OR_NO = dict.fromkeys(
    ("yes", "y", "true", "t", "1", "x", "on", "ja", "wahr", "oui", "vrai", "sí", "si", "verdadero"), True
) | dict.fromkeys(("no", "n", "false", "f", "0", "off", "nein", "falsch", "non", "faux", "falso"), False)

_TEXT_WRAPPER = re.compile(r'="((?:[^"]|"")*)"')
# These are dropped everywhere. Joiners and direction marks only at the ends, as some names need them.
_INVISIBLE = re.compile("[\u200b\u2060\ufeff\xad]")
_FORMATTING = "\u200c\u200d\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"
_IN_ADDRESS = damage.PLAIN_APOSTROPHES | dict.fromkeys(map(ord, _FORMATTING))
_WITH_NAME = re.compile(r"([^<>]*)<([^<>]*)>")
_ADDRESS = re.compile(r"[^\s@,;|]+@[^\s@,;|]+")
_ADDRESS_IN_TEXT = re.compile(r"(?<![\w.+-])\w[\w.+'-]{0,63}@[\w-]+(?:\.[\w-]+)+")
_EXPORT_AGAIN = "Export the file again as UTF-8"


class Leftover(ValueError):
    """What a spreadsheet left in place of a value."""


def trim(cell: str) -> str:
    if not cell.isascii():
        cell = _INVISIBLE.sub("", cell).strip().strip(_FORMATTING)
    cell = cell.strip()
    if cell.startswith('="') and (wrapped := _TEXT_WRAPPER.fullmatch(cell)):
        return trim(wrapped[1].replace('""', '"'))
    return cell


def address_and_name(cell: str) -> tuple[str, str]:
    """Reads `Ada <ada@example.com>`, a mailto link, and an address with a separator or quotes around it."""
    cell, name = cell.strip(";, "), ""
    if "<" in cell and (named := _WITH_NAME.fullmatch(cell)):
        name, cell = named[1].strip().strip("\"'"), named[2].strip()
    if not cell.isascii():
        cell = cell.translate(_IN_ADDRESS)
    cell = cell.strip("'\"")
    if cell.lower().startswith("mailto:"):
        cell = cell[len("mailto:") :].partition("?")[0]
    return cell, name


def listed_address(cell: object) -> object:
    """Reads an address that `readers list readers` wrote. Tidied, it could be another reader's."""
    if isinstance(cell, str) and re.match(r"'[-=+@]", cell):
        return cell[1:]
    return cell


def is_address(cell: str) -> bool:
    return "@" in cell and bool(_ADDRESS.fullmatch(address_and_name(trim(cell))[0]))


def addresses_in(cell: object) -> set[str]:
    """Returns every address that a cell mentions, in the form in which one person's addresses are equal."""
    if cell is None or "@" not in (text := str(cell)):
        return set()
    if isinstance(cell, str) and is_recipient(cell):
        return {identity(address_and_name(cell)[0])}
    return {identity(each) for each in _ADDRESS_IN_TEXT.findall(text)}


def every_address_in(cell: object) -> set[str]:
    """Returns all that a cell could be taken to mention, whether or not it is tidied first."""
    text = str(cell)
    if "@" not in text:
        return set()
    found = {identity(each) for each in _ADDRESS_IN_TEXT.findall(text)} | addresses_in(cell)
    return found | {identity(text)} if is_address(text) else found


def is_recipient(cell: str) -> bool:
    """Says whether a cell is one person as a mail program copies them: `Reed, Ann <ann@example.com>`."""
    name = address_and_name(trim(cell))[1]
    return is_address(cell) and not re.search(r"[@;|\t]|,\S", name)


def value_of(path: Path, cell: Any) -> Any:
    """Returns the field's value, or None if the cell stands for none. A JSON cell may be of any type.

    Raises ValueError, with words that can follow the name of the column.
    """
    if isinstance(cell, list) and path == GROUPS:
        return [_title(each) if isinstance(each, str) else each for each in cell]
    if not isinstance(cell, str):
        return cell
    if (cell in damage.NO_VALUE and path[0] != "metadata") or (
        cell in damage.NO_NAME and path in (FIRST, LAST, NAME)
    ):
        return None
    if cell.startswith(("#", "=")):
        _refuse_spreadsheet_leftovers(cell)
    _refuse_damage(damage.wrong_encoding_in(cell))
    # A spreadsheet marks text that looks like a formula or a number with an apostrophe.
    if cell.startswith("'") and re.match(r"'[-=+@\d]", cell):
        cell = cell[1:]
    return _READERS.get(path, str)(cell)


def _refuse_spreadsheet_leftovers(cell: str) -> None:
    if cell == NOT_CALCULATED:
        raise Leftover("is a formula with no stored result. Open the workbook and save it again")
    if leftover := damage.spreadsheet_leftover_in(cell):
        raise Leftover(leftover)


def _refuse_damage(finding: str | None) -> None:
    if finding:
        raise ValueError(f"{finding}. {_EXPORT_AGAIN}")


def _name(cell: str) -> str | None:
    """Drops a cell that has no letter, such as the order number that some shops call "Name"."""
    _refuse_damage(damage.lost_letter_in(cell))
    return cell if any(map(str.isalpha, cell)) else None


def _title(cell: str) -> str:
    title = trim(cell)
    if title.count("'") == 1:
        title = title.removeprefix("'")
    _refuse_damage(damage.lost_letter_in(title, damage.LOST_IN_TITLE))
    return title


def _address(cell: str) -> str:
    address = address_and_name(cell)[0]
    _refuse_damage(damage.lost_letter_in(address))
    if address.count("@") > 1:
        raise ValueError("has more than one address. Give each person a row")
    if damage.guests_own_address(address) is not None:
        raise ValueError("is a guest's sign-in name, not their address. Choose another column with --column")
    return address


def _yes_or_no(cell: str) -> bool:
    if cell.casefold() not in YES_OR_NO:
        raise ValueError(f'must be yes or no, not "{cell}"')
    return YES_OR_NO[cell.casefold()]


def _level(cell: str) -> int:
    """Reads an access level. A spreadsheet may write 3 as 3.00 or 3E+00."""
    with suppress(ValueError):
        cell = f"{float(cell):g}"
    return AccessLevel.read(cell).value


def _several(cell: str) -> Any:
    """Splits a list. Commas separate only where nothing else does, so that a title can have one."""
    if re.match(r'\[\s*["{\]]', cell):
        return load_json(cell)
    parts = re.split(r"[;|\r\n]" if re.search(r"[;|\r\n]", cell) else ",", cell)
    return [_title(part) for part in parts if part.strip()]


def _scope_entries(keys: tuple[str, ...]) -> Callable[[str], object]:
    def read(cell: str) -> object:
        if cell.startswith("["):
            return load_json(cell)
        entries = [entry.split("/") for entry in _several(cell)]
        if any(len(parts) != len(keys) for parts in entries):
            raise ValueError(f"must be written as {'/'.join(keys)}")
        return [dict(zip(keys, parts, strict=True)) for parts in entries]

    return read


_READERS: dict[Path, Callable[[str], object]] = {
    EMAIL: _address,
    INVITER: _address,
    FIRST: _name,
    LAST: _name,
    NAME: _name,
    GROUPS: _several,
    INSTEAD_OF: _several,
    ("is_sso_user",): _yes_or_no,
    ("skip_sso_invitation_email",): _yes_or_no,
    ("delete_if_no_access",): _yes_or_no,
    ("access_scope",): load_json,
    ("access_scope", "access_level"): _level,
    ("access_scope", "categories"): _scope_entries(ENTRY_KEYS["categories"]),
    ("access_scope", "project_versions"): _several,
    ("access_scope", "languages"): _scope_entries(ENTRY_KEYS["languages"]),
    ("metadata",): load_json,
}
