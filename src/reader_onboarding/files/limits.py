"""How large a file may be. Every row is held in memory until the last is checked."""

import re

from reader_onboarding.files.entries import BadFile

# More than a week of the quota.
MAX_FILE_BYTES = 64 * 1024 * 1024
# In any format. calamine takes 32 bytes for each cell of the rectangle that a sheet's values span.
MAX_CELLS = 10_000_000
# As in a spreadsheet program. It counts only empty cells, as one line may be a long list of addresses.
MAX_COLUMNS = 16_384
# Of rows that are one cell with no address, or JSON values with no keys. Each would be named as invalid.
MAX_WITHOUT_A_PERSON = 50_000

_QUOTED = re.compile(r'"(?:[^"\\]++|\\.)*+"', re.DOTALL)


def require_few_cells(text: str, separator: str) -> None:
    """Counts each line and each separator as a cell, before any row is read."""
    if _cells_in(text, separator) <= MAX_CELLS:
        return
    # A separator inside quotes starts no cell. Looking for those is slow, so it is done only now.
    if _cells_in(_QUOTED.sub("", text, count=MAX_CELLS // 10), separator) > MAX_CELLS:
        raise BadFile(
            f"has more than {MAX_CELLS:,} cells, blank ones included."
            " Delete the empty lines and the columns that you do not need, or split it."
        )


def too_many_without_a_person(line: int) -> BadFile:
    return BadFile(
        f"has more than {MAX_WITHOUT_A_PERSON:,} entries that are no person, up to line {line}."
        " Check that it is the right file."
    )


def _cells_in(text: str, separator: str) -> int:
    return text.count(separator) + max(text.count("\n"), text.count("\r"))
