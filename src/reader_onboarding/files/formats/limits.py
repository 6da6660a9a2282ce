"""How large a file may be. Every row is held in memory until the last is checked."""

import re

from reader_onboarding.files.errors import BadFile

# More than a week of the quota.
MAX_FILE_BYTES = 64 * 1024 * 1024
# In a workbook the empty ones count too, as calamine takes 32 bytes for each cell that a sheet's values span.
MAX_CELLS = 10_000_000
# As in a spreadsheet program. It counts only empty cells, as one line may be a long list of addresses.
MAX_COLUMNS = 16_384
# Of rows that are one cell with no address, or JSON values with no keys. Each would be named as invalid.
MAX_WITHOUT_A_PERSON = 50_000

_QUOTED = re.compile(r'"(?:[^"\\]++|\\.)*+"', re.DOTALL)
# Keeps NUL and line breaks, and turns every other byte into an x.
_CONTENT_AS_X = bytes(byte if byte in b"\0\r\n" else ord("x") for byte in range(256))


def require_few_cells(text: str, separator: str) -> None:
    """Counts each line and each further cell that holds something, before any row is read."""
    lines = max(text.count("\n"), text.count("\r"))
    if lines + text.count(separator) <= MAX_CELLS:
        return
    # Looking for empty cells, and for separators inside quotes, is slow. So it is done only now.
    unquoted = _QUOTED.sub("", text, count=MAX_CELLS // 10)
    if lines + _filled_cells_after(separator, unquoted) > MAX_CELLS:
        raise BadFile(
            f"has more than {MAX_CELLS:,} cells that hold something or start a line."
            " Delete the empty lines and the columns that you do not need, or split it."
        )


def too_many_without_a_person(line: int) -> BadFile:
    return BadFile(
        f"has more than {MAX_WITHOUT_A_PERSON:,} entries that are no person, up to line {line}."
        " Check that it is the right file."
    )


def _filled_cells_after(separator: str, text: str) -> int:
    """Works on bytes, as a pattern would take many seconds. NUL stands for the separator: no text has one."""
    sign = separator.encode()
    data = text.encode(errors="replace").replace(sign + b'""', sign).replace(sign, b"\0")
    return data.translate(_CONTENT_AS_X, delete=b" ").count(b"\0x")
