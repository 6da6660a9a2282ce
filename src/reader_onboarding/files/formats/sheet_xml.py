"""What calamine does not tell of an xlsx sheet: what is hidden, errors, and uncalculated formulas."""

import posixpath
import re
import zipfile
from collections import defaultdict
from collections.abc import Callable
from functools import cache
from xml.parsers import expat

from reader_onboarding.files.cells import NOT_CALCULATED

Attributes = dict[str, str]

_TRUE = ("1", "true")


class SheetFacts:
    """Rows and columns count from 1."""

    def __init__(self, zero_means_uncalculated: bool) -> None:
        self.hidden_rows: list[range] = []
        self.hidden_columns: list[range] = []
        # By row and column, what belongs in a cell that calamine reads as empty or as 0.
        self.marks: dict[int, dict[int, str]] = defaultdict(dict)
        self.last_row = self.last_column = 0
        self._zero_means_uncalculated = zero_means_uncalculated
        self._parser = xml_parser(self._start)
        self._row = 0
        self._cell: Attributes = {}
        # How many cells came since the last one with a reference, and that one's column letters.
        self._since, self._letters = 0, ""
        self._is_formula = False
        self._value: str | None = None

    def read(self, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> "SheetFacts":
        with archive.open(member) as file:
            self._parser.ParseFile(file)
        return self

    def _start(self, tag: str, attributes: Attributes) -> None:
        match tag.rpartition(":")[2] if ":" in tag else tag:
            case "c":
                self._cell = attributes
                if reference := attributes.get("r"):
                    self._since, self._letters = 0, reference.rstrip("0123456789")
                    self._row = int(reference[len(self._letters) :] or self._row)
                else:
                    self._since += 1
                if attributes.get("t") == "e":
                    self._watch_cell(is_formula=False)
            case "v" | "is":
                self.last_row = max(self.last_row, self._row)
                self.last_column = max(self.last_column, _column(self._letters) + self._since)
                self._value = ""
            case "f":
                self._watch_cell(is_formula=True)
            case "row":
                self._row = int(attributes.get("r") or self._row + 1)
                self._since, self._letters = 0, ""
                if attributes.get("hidden") in _TRUE or attributes.get("ht") in ("0", "0.0"):
                    self.hidden_rows.append(range(self._row, self._row + 1))
            case "col" if attributes.get("hidden") in _TRUE:
                self.hidden_columns.append(range(int(attributes["min"]), int(attributes["max"]) + 1))

    def _watch_cell(self, *, is_formula: bool) -> None:
        """Reads this cell to its end. Doing so only for formulas and errors keeps the rest fast."""
        self._is_formula, self._value = is_formula, None
        self._parser.CharacterDataHandler = self._characters
        self._parser.EndElementHandler = self._end

    def _characters(self, text: str) -> None:
        if self._value is not None:
            self._value += text

    def _end(self, tag: str) -> None:
        if tag.rpartition(":")[2] != "c":
            return
        self._parser.CharacterDataHandler = self._parser.EndElementHandler = None
        kind, value = self._cell.get("t", "n"), self._value and self._value.strip()
        # Only a formula for text can have an empty result.
        lacks_result = value is None or (not value and kind not in ("str", "inlineStr"))
        place = _column(self._letters) + self._since
        if kind == "e" and value:
            self.marks[self._row][place] = (
                value if re.fullmatch(r"#(N/A|NAME\?|[A-Z/0]+!)", value) else "#VALUE!"
            )
        elif self._is_formula and (
            lacks_result or (self._zero_means_uncalculated and (kind, value) == ("n", "0"))
        ):
            self.marks[self._row][place] = NOT_CALCULATED


def sheet_facts(archive: zipfile.ZipFile, only: str | None) -> dict[str, SheetFacts]:
    """Reads the sheet of that name, or else every visible one. Returns nothing unless it is xlsx."""
    members = {each.filename.replace("\\", "/").lower().lstrip("/"): each for each in archive.infolist()}

    def elements(path: str, *tags: str) -> list[tuple[str, Attributes]]:
        found: list[tuple[str, Attributes]] = []
        if path in members:
            xml_parser(lambda tag, attributes: found.append((local_name(tag), attributes))).Parse(
                archive.read(members[path]), True
            )
        return [
            (tag, {local_name(key): value for key, value in each.items()})
            for tag, each in found
            if tag in tags
        ]

    def targets(folder: str, name: str) -> list[tuple[Attributes, str]]:
        links = elements(posixpath.join(folder, "_rels", f"{name}.rels"), "Relationship")
        paths = (posixpath.join("/", folder, each["Target"].replace("\\", "/")) for _, each in links)
        normal = (posixpath.normpath(path).lstrip("/").lower() for path in paths)
        return [(each, path) for (_, each), path in zip(links, normal, strict=True)]

    main = next(
        (path for each, path in targets("", "") if each["Type"].endswith("/officeDocument")),
        "xl/workbook.xml",
    )
    book = elements(main, "sheet", "calcPr") if main.endswith(".xml") else []
    # Programs that cannot calculate store 0 for every formula, and ask for a calculation on opening.
    zero = any(tag == "calcPr" and each.get("fullCalcOnLoad") in _TRUE for tag, each in book)
    paths = {each["Id"]: path for each, path in targets(*posixpath.split(main))}
    return {
        each["name"]: SheetFacts(zero).read(archive, members[paths[each["id"]]])
        for tag, each in book
        if tag == "sheet"
        if (each["name"].casefold() == only.casefold() if only else each.get("state", "visible") == "visible")
    }


def xml_parser(start: Callable[[str, Attributes], object]) -> expat.XMLParserType:
    def refuse(*_: object) -> None:
        raise expat.ExpatError("a workbook has no document type declaration")

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    # That is where entities, and their expansion into gigabytes, would be declared.
    parser.StartDoctypeDeclHandler = refuse
    return parser


def local_name(name: str) -> str:
    return name.rpartition(":")[2]


@cache
def _column(letters: str) -> int:
    return sum(
        (ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters.upper()))
    )
