"""From the rows of a table to messages: finding the header, and reading each kind of cell."""

import re
from collections.abc import Callable, Iterator
from difflib import get_close_matches
from itertools import chain, islice
from typing import Any

from reader_onboarding.cli.files.entries import BadFile, Entry, ReadOptions
from reader_onboarding.messages.envelopes import load_json
from reader_onboarding.messages.models import ENTRY_KEYS
from reader_onboarding.messages.parsing import Problem

Row = tuple[int, list[str]]
Path = tuple[str | int, ...]

# Leaves room for a title and notes above the header.
HEADER_WITHIN = 30
NOT_CALCULATED = "#NOT-CALCULATED!"

_EMAIL: Path = ("email_id",)
# The first heading of each is the one that errors suggest.
_HEADINGS: dict[Path, str] = {
    _EMAIL: "email, email id, email address, emails, mail, work email, user email, reader email",
    ("first_name",): "first name, given name, forename, first",
    ("last_name",): "last name, surname, family name, last",
    ("associated_reader_groups",): "groups, group, reader groups, reader group, associated reader groups, "
    "group names, group name, group ids, group id",
    ("invited_by",): "invited by, inviter",
    ("is_sso_user",): "sso, is sso user, sso user, is sso",
    ("scheme_name",): "scheme name, sso scheme",
    ("skip_sso_invitation_email",): "skip sso invitation email, skip invitation",
    ("access_scope",): "access scope",
    ("access_scope", "access_level"): "access level, access scope access level",
    ("access_scope", "categories"): "categories, access scope categories",
    ("access_scope", "project_versions"): "project versions, access scope project versions",
    ("access_scope", "languages"): "languages, access scope languages",
    ("correlation_id",): "correlation id",
    ("metadata",): "metadata",
}
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NAME\?|(REF|VALUE|DIV/0|NULL|NUM|SPILL|CALC)!)")
_YES_OR_NO = dict.fromkeys(("yes", "y", "true", "t", "1", "x", "on"), True) | dict.fromkeys(
    ("no", "n", "false", "f", "0", "off"), False
)


def _fold(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())


_PATHS = {_fold(heading): path for path, headings in _HEADINGS.items() for heading in headings.split(", ")}


def known_columns(cells: list[str]) -> int:
    """How much a row looks like the header. 0 if it has no email column."""
    paths = {_PATHS.get(_fold(cell)) for cell in cells if "@" not in cell} - {None}
    return len(paths) if _EMAIL in paths else 0


def table_entries(rows: Iterator[Row], options: ReadOptions) -> Iterator[Entry]:
    top = list(islice(rows, HEADER_WITHIN))
    index = _find_header(top, options)
    line, header = top[index]
    header = [_trim(cell) for cell in header]
    columns = _columns(line, header, options)
    headings = {path: header[position] for position, path in columns.items()}
    for line, cells in chain(top[index + 1 :], rows):
        cells = [_trim(cell) for cell in cells]
        # Joined exports repeat the header.
        if any(cells) and cells != header:
            yield _entry(line, cells, header, columns, headings)


def _trim(cell: str) -> str:
    return cell.strip().strip("\u200b").strip()


def _find_header(top: list[Row], options: ReadOptions) -> int:
    scores = [known_columns(cells) for _, cells in top]
    if not any(scores):
        for line, cells in top:
            for cell in cells:
                if "@" not in cell and _near_miss(cell) == "email":
                    raise BadFile(
                        f'line {line}, column "{_trim(cell)}": is not a known column. Call it "email".'
                    )
        raise BadFile(
            'has no header with an email column. Add a first line such as "email,first name,groups".'
        )
    # A later row may be the better header, as under a title "Emails", but not once the data has begun.
    first = next(index for index, score in enumerate(scores) if score)
    end = next((index for index in range(first, len(top)) if "@" in "".join(top[index][1])), len(top))
    best = max(range(first, max(end, first + 1)), key=lambda index: scores[index])
    if above := [str(line) for line, cells in top[:best] if any(map(_trim, cells))]:
        options.notice(f"Ignoring what is above the header, on line {', '.join(above)}.")
    return best


def _near_miss(heading: str) -> str | None:
    # "Name" is a column of its own kind, and "Language" is a person's, not an access scope.
    if _fold(heading) in ("name", "username", "language", "category"):
        return None
    nearest = get_close_matches(_fold(heading), _PATHS, n=1, cutoff=0.8)
    return _HEADINGS[_PATHS[nearest[0]]].split(", ")[0] if nearest else None


def _columns(line: int, header: list[str], options: ReadOptions) -> dict[int, Path]:
    columns: dict[int, Path] = {}
    ignored = []
    left_out = {_fold(heading) for heading in options.ignored_columns}
    for position, heading in enumerate(header):
        place = f'line {line}, column "{heading}"'
        way_out = f'Rename it, or pass --ignore-column "{heading}".'
        path = _PATHS.get(_fold(heading))
        if own_key := re.fullmatch(r"(?i)metadata\.(.+)", heading):
            path = ("metadata", own_key[1])
        if _fold(heading) in left_out:
            ignored.append(heading)
        elif path:
            for other, taken in columns.items():
                if path[: len(taken)] == taken[: len(path)]:
                    raise BadFile(f'{place}: gives the same field as "{header[other]}". {way_out}')
            columns[position] = path
        elif meant := _near_miss(heading):
            raise BadFile(f'{place}: is not a known column. Did you mean "{meant}"? {way_out}')
        elif heading:
            ignored.append(heading)
    if ignored:
        options.notice("Ignoring the columns " + ", ".join(f'"{heading}"' for heading in ignored) + ".")
    return columns


def _entry(
    line: int, cells: list[str], header: list[str], columns: dict[int, Path], headings: dict[Path, str]
) -> Entry:
    data: dict[str, Any] = {}
    problems = []
    for position, cell in enumerate(cells):
        path = columns.get(position)
        # An unnamed first column is the row number that data frames write.
        if cell and position and not "".join(header[position : position + 1]):
            text = (
                f"has a value in column {position + 1}, which has no heading. Is a separator not in quotes?"
            )
            return Entry(line, None, (Problem((), text),))
        if cell and path:
            try:
                parent = data.setdefault(str(path[0]), {}) if len(path) == 2 else data
                parent[str(path[-1])] = _value(path, cell)
            except ValueError as error:
                problems.append(Problem(path, str(error)))
    return Entry(line, data, tuple(problems), headings)


def _value(path: Path, cell: str) -> object:
    if cell == NOT_CALCULATED:
        raise ValueError("is a formula with no stored result. Open the workbook and save it again")
    if _SPREADSHEET_ERROR.fullmatch(cell):
        raise ValueError(f"has the spreadsheet error {cell}")
    if "\ufffd" in cell:
        raise ValueError("has a character that was lost in an earlier conversion (U+FFFD)")
    return _READERS.get(path, str)(cell)


def _yes_or_no(cell: str) -> bool:
    if cell.casefold() not in _YES_OR_NO:
        raise ValueError(f'must be yes or no, not "{cell}"')
    return _YES_OR_NO[cell.casefold()]


def _several(cell: str) -> Any:
    """Commas separate only where nothing else does, so that a title can have one."""
    if re.match(r'\[\s*["{\]]', cell):
        return load_json(cell)
    return [
        part for part in re.split(r"[;|\r\n]" if re.search(r"[;|\r\n]", cell) else ",", cell) if part.strip()
    ]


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
    ("associated_reader_groups",): _several,
    ("is_sso_user",): _yes_or_no,
    ("skip_sso_invitation_email",): _yes_or_no,
    ("access_scope",): load_json,
    ("access_scope", "categories"): _scope_entries(ENTRY_KEYS["categories"]),
    ("access_scope", "project_versions"): _several,
    ("access_scope", "languages"): _scope_entries(ENTRY_KEYS["languages"]),
    ("metadata",): load_json,
}
