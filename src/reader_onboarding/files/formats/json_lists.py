"""Finds the people in a JSON object that holds lists, such as the answer of another system's API."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from reader_onboarding.files.errors import BadFile
from reader_onboarding.files.options import ReadOptions, option
from reader_onboarding.messages.headings import EMAIL, fold, meaning_of, names_a_manager_or_relative

# The way to a list inside an object.
Keys = tuple[str, ...]

# A list of bare addresses beside a person's own is their aliases, unless its key says otherwise.
_MEMBERS = ("members", "users", "people")


def list_of_people(value: object, named: str | None) -> Keys | None:
    """Returns the keys of the list that holds the people, or None if `value` is itself one person."""
    if not isinstance(value, dict):
        return None
    lists = dict(_lists(value, ()))
    if named:
        for keys in lists:
            if ".".join(keys).casefold() == named.casefold():
                return keys
        raise BadFile(f'has no list "{named}", which --sheet names. Its lists are {_names(lists)}.')
    if _address_of(value):
        return None
    outermost = [keys for keys in lists_with_addresses(value) if len(keys) == 1]
    if len(outermost) > 1:
        raise BadFile(
            f'has several lists with addresses: {_names(outermost)}. Choose one with --sheet "NAME".'
        )
    return outermost[0] if outermost else _empty_list(value, lists)


def lists_with_addresses(answer: dict[str, Any]) -> list[Keys]:
    return [keys for keys, each in _lists(answer, ()) if "@" in json.dumps(each) and not named_values(each)]


def refuse_members(line: int, data: dict[str, Any], options: ReadOptions) -> None:
    """Stops for an object that has an address and also a list of other people, as a team does."""
    lists = {key: value for key, value in data.items() if isinstance(value, list) and not meaning_of(key)}
    if not lists or any(path == EMAIL for path, _ in options.columns) or not (own := _address_of(data)):
        return
    ignored = set(map(fold, options.ignored_columns))
    for key, members in lists.items():
        if fold(key) in ignored or names_a_manager_or_relative(key):
            continue
        addresses = {_address_of(each) for each in members if isinstance(each, dict)}
        if fold(key) in _MEMBERS:
            addresses |= {each.casefold() for each in members if isinstance(each, str) and "@" in each}
        if addresses - {own, None}:
            raise BadFile(
                f'line {line}: has an address of its own, and other people under "{key}".'
                f" To read those people, pass {option('sheet', key)}."
                f" To read its own address, pass {option('ignore-column', key)}."
            )


def named_values(value: object) -> dict[str, Any]:
    """Reads one person's fields from a list such as `[{"Name": "email", "Value": "ada@example.com"}]`.

    Returns nothing for any other value.
    """
    if not isinstance(value, list):
        return {}
    fields = {}
    for pair in value:
        if not isinstance(pair, dict):
            return {}
        match {key.lower(): part for key, part in pair.items()}:
            case {"name": str(name), "value": content} | {"key": str(name), "value": content}:
                fields[name] = content
            case _:
                return {}
    return fields if any(map(meaning_of, fields)) else {}


def _lists(data: dict[str, Any], above: Keys) -> Iterator[tuple[Keys, list[Any]]]:
    for key, value in data.items():
        if isinstance(value, list):
            yield (*above, key), value
        elif isinstance(value, dict):
            yield from _lists(value, (*above, key))


def _empty_list(data: dict[str, Any], lists: dict[Keys, list[Any]]) -> Keys | None:
    """Returns the keys of the empty list in an answer with nobody in it, such as `{"value": []}`."""
    for keys, each in lists.items():
        is_other_data = meaning_of(keys[-1]) or fold(keys[-1]) in ("errors", "warnings")
        if not each and len(keys) == 1 and not is_other_data and not re.search(r"\w@", json.dumps(data)):
            return keys
    return None


def _address_of(data: dict[str, Any]) -> str | None:
    for key, value in data.items():
        if isinstance(value, str) and (meaning := meaning_of(key)) and meaning.path == EMAIL:
            return value.casefold() or "(blank)"
    return None


def _names(lists: Iterable[Keys]) -> str:
    return ", ".join(f'"{".".join(keys)}"' for keys in lists) or "none"
