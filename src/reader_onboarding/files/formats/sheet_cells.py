"""The cells of a workbook's sheets, read by calamine in a process of its own.

calamine allocates the whole rectangle that a sheet's cells span, and ends the process if it cannot.
This file is that process's script, so it imports nothing of the package.
"""

import io
import json
import marshal
import subprocess
import sys
from contextlib import suppress
from typing import Any, NamedTuple

MAX_BYTES = 1024**3

# Rows and columns count from 0.
Span = tuple[tuple[int, int], tuple[int, int]]


class Sheet(NamedTuple):
    name: str
    # The rows that hold anything, by their numbers from 1. None if the sheet was not read.
    rows: list[tuple[int, list[str]]] | None
    merges: list[Span]
    is_visible: bool = True


class Unread(Exception):
    """The text is calamine's own. It is empty if the process ran out of memory."""


def read_sheets(data: bytes, only: str | None) -> list[Sheet]:
    """Reads the sheet of that name in any letter case, or else every one."""
    command = [sys.executable, "-P", __file__, json.dumps(only)]
    result = subprocess.run(command, input=data, capture_output=True)
    answer = marshal.loads(result.stdout) if result.returncode == 0 else ""
    if isinstance(answer, str):
        raise Unread(answer)
    return [Sheet(*each) for each in answer]


def _sheets(data: bytes, only: str | None) -> list[Any]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets: list[Any] = []
    for each in book.sheets_metadata:
        if each.typ != SheetTypeEnum.WorkSheet:
            continue
        is_visible = each.visible == SheetVisibleEnum.Visible
        if not only or each.name.casefold() == only.casefold():
            sheet = book.get_sheet_by_name(each.name)
            sheets.append((each.name, _rows(sheet), sheet.merged_cell_ranges or [], is_visible))
        else:
            sheets.append((each.name, None, [], is_visible))
    return sheets


def _rows(sheet: Any) -> list[tuple[int, list[str]]]:
    rows = []
    for number, values in enumerate(sheet.to_python(skip_empty_area=False), 1):
        if values.count("") < len(values):
            while values[-1] == "":
                values.pop()
            rows.append((number, [_text(value) for value in values]))
    return rows


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    # Excel stores the carriage return of a line break in this form.
    return str(value).replace("_x000D_", "")


def _main() -> None:
    # Windows has no such limit, and the user may have set a lower one.
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (MAX_BYTES, MAX_BYTES))
    answer: object
    try:
        answer = _sheets(sys.stdin.buffer.read(), json.loads(sys.argv[1]))
    except MemoryError:
        answer = ""
    except BaseException as error:  # A panic in calamine is no Exception.
        answer = str(error) or "damaged"
    sys.stdout.buffer.write(marshal.dumps(answer))


if __name__ == "__main__":
    _main()
