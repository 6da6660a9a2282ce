"""Workspaces and categories, whose IDs an access scope needs."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from reader_onboarding.document360.answers import refusal
from reader_onboarding.document360.errors import ReadRefused, Unintelligible
from reader_onboarding.document360.transport import Response
from reader_onboarding.document360.wire import list_in


@dataclass(frozen=True)
class Workspace:
    id: str
    name: str
    languages: list[str]


@dataclass(frozen=True)
class Category:
    id: str
    # With the names of the categories above it.
    name: str


def workspaces(response: Response) -> list[Workspace]:
    return [
        Workspace(
            each["id"],
            str(each.get("version_code_name") or f"v{each.get('version_number', '')}"),
            [str(one.get("code")) for one in each.get("language_versions") or () if isinstance(one, dict)],
        )
        for each in _entries(response, "workspace list")
    ]


def categories(response: Response) -> list[Category]:
    def walk(entries: list[dict[str, Any]], above: str) -> Iterator[Category]:
        for each in entries:
            name = f"{above}{each.get('name') or ''}"
            yield Category(each["id"], name)
            yield from walk(_with_ids(each.get("child_categories") or [], "category list"), name + " / ")

    return list(walk(_entries(response, "category list"), ""))


def _entries(response: Response, what: str) -> list[dict[str, Any]]:
    if refusal(response):
        raise ReadRefused(f"the {what} was refused (HTTP {response.status})")
    return _with_ids(list_in(response.json, what), what)


def _with_ids(entries: Any, what: str) -> list[dict[str, Any]]:
    if not all(isinstance(each, dict) and isinstance(each.get("id"), str) for each in entries):
        raise Unintelligible(f"the {what} has an entry without an ID")
    return list(entries)
