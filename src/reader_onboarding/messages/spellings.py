"""A base model that takes keys in any common spelling and refuses keys that it does not know."""

from dataclasses import dataclass
from functools import cache
from itertools import islice
from typing import Any

from aws_lambda_powertools.utilities.parser import BaseModel, field_validator, model_validator
from pydantic import ConfigDict, ValidatorFunctionWrapHandler

from reader_onboarding.messages.keys import names_of, take_spellings_and_blanks
from reader_onboarding.messages.suggestions import closest
from reader_onboarding.phrases import some

# Far beyond any honest message. They keep the time to check one, and the detail of its refusal, small.
MAX_KEY = 64
MAX_KEYS = 100


@dataclass(frozen=True)
class Nearest:
    """Stands in for the value of an unknown key, and so reaches the error with its suggestion."""

    # None if no key is close.
    key: str | None


@dataclass(frozen=True)
class _Given:
    """A field's value under each key that spelt it."""

    by_key: dict[str, object]


def is_blank(value: object) -> bool:
    return value is None or (isinstance(value, str) and not value.strip())


def is_absent(value: object) -> bool:
    return all(map(is_blank, value)) if isinstance(value, list) else is_blank(value)


def fold_key(key: str) -> str:
    return key.replace("_", "").lower()


def as_spelt(path: tuple[str | int, ...], data: object) -> tuple[str | int, ...]:
    """Returns a path of field names in the spelling that `data` has for them."""
    spelt = []
    for part in path:
        if isinstance(data, dict) and isinstance(part, str):
            wanted = set(map(fold_key, names_of(part)))
            keys = sorted(
                key for key in islice(data, MAX_KEYS) if len(key) <= MAX_KEY and fold_key(key) in wanted
            )
            with_a_value = [key for key in keys if not is_absent(data[key])]
            part = (with_a_value or keys or [part])[0]
            data = data.get(part)
        elif isinstance(data, list) and isinstance(part, int):
            # Blank entries were dropped before the list was checked.
            places = [index for index, each in enumerate(data) if not is_blank(each)]
            if part < len(places):
                part = places[part]
                data = data[part]
            else:
                data = None
        spelt.append(part)
    return tuple(spelt)


class SpeltModel(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, json_schema_extra=take_spellings_and_blanks)

    @classmethod
    @cache
    def known_keys(cls) -> dict[str, tuple[str, str]]:
        """Returns each folded key, with its field and its usual spelling."""
        return {fold_key(name): (field, name) for field in cls.model_fields for name in names_of(field)}

    @classmethod
    def field_of(cls, key: str) -> str | None:
        known = cls.known_keys().get(fold_key(key))
        return known[0] if known and len(key) <= MAX_KEY else None

    @classmethod
    def values_of(cls, field: str, data: dict[str, Any]) -> list[object]:
        """Returns what unchecked data has for a field, under each of its spellings."""
        return [value for key, value in islice(data.items(), MAX_KEYS) if cls.field_of(key) == field]

    @classmethod
    def counts_as_absent(cls, field: str, value: object) -> bool:
        return is_absent(value)

    @model_validator(mode="before")
    @classmethod
    def _gather_spellings(cls, data: object) -> object:
        if not isinstance(data, dict):
            return data
        if len(data) > MAX_KEYS:
            raise ValueError(f"has more than {MAX_KEYS} keys")
        known = cls.known_keys()
        gathered: dict[str, Any] = {}
        unknown = 0
        for key, value in data.items():
            if field := cls.field_of(key):
                if not cls.counts_as_absent(field, value):
                    gathered.setdefault(field, _Given({})).by_key[key] = value
                continue
            unknown += 1
            # Naming more would only bury the first ones.
            if unknown <= len(known):
                shown = key[:MAX_KEY].encode(errors="backslashreplace").decode()
                spellings = {folded: name for folded, (_, name) in known.items()}
                gathered[shown] = Nearest(closest(fold_key(shown), spellings))
        return gathered

    @field_validator("*", mode="wrap")
    @classmethod
    def _spellings_agree(cls, given: object, validate: ValidatorFunctionWrapHandler) -> object:
        if not isinstance(given, _Given):
            return validate(given)
        first, *others = map(validate, given.by_key.values())
        if any(other != first for other in others):
            raise ValueError(f"is given as {some(given.by_key, ' and ')}, with different values")
        return first
