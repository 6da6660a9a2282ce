"""The rows that a sheet does not show, in the formats other than xlsx. Rows count from 1."""

import io
import zipfile
from collections import defaultdict

import xlrd

from reader_onboarding.files.formats.sheet_xml import Attributes, local_name, xml_parser


def hidden_rows(data: bytes, sheet: str) -> list[range] | None:
    """Returns None if they cannot be told, as in xlsb."""
    try:
        if not data.startswith(b"PK"):
            return _in_xls(data, sheet)
        archive = zipfile.ZipFile(io.BytesIO(data))
        return _in_ods(archive)[sheet] if "content.xml" in archive.namelist() else None
    except Exception:  # xlrd raises many kinds, also for files whose cells calamine has read.
        return None


def _in_xls(data: bytes, sheet: str) -> list[range]:
    book = xlrd.open_workbook(file_contents=data, formatting_info=True, on_demand=True, logfile=io.StringIO())
    rows = book.sheet_by_name(sheet).rowinfo_map
    return [range(index + 1, index + 2) for index, row in rows.items() if row.hidden or not row.height]


def _in_ods(archive: zipfile.ZipFile) -> dict[str, list[range]]:
    hidden: dict[str, list[range]] = defaultdict(list)
    sheet, next_row = "", 1

    def start(tag: str, attributes: Attributes) -> None:
        nonlocal sheet, next_row
        if local_name(tag) not in ("table", "table-row"):
            return
        values = {local_name(key): value for key, value in attributes.items()}
        if local_name(tag) == "table":
            sheet, next_row = values.get("name", ""), 1
            return
        rows = range(next_row, next_row + int(values.get("number-rows-repeated", 1)))
        if values.get("visibility", "visible") != "visible":
            hidden[sheet].append(rows)
        next_row = rows.stop

    with archive.open("content.xml") as content:
        xml_parser(start).ParseFile(content)
    return hidden
