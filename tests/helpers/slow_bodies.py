"""The slowest bodies that fuzzing found. Each function takes the number of bytes to fill."""

import json
from itertools import count, islice, product

ADA = {"email": "ada@example.com"}


def spellings(key):
    """Yields ever more spellings of a key that all count as that key."""
    letters = key.replace("_", "")
    for gaps in count():
        for cases in product(*zip(letters.lower(), letters.upper(), strict=True)):
            yield "".join(cases) + "_" * gaps


def spelt(key, value, number):
    return dict.fromkeys(islice(spellings(key), number), value)


def categories(entry, size):
    """Returns a scope whose lists of that entry fill the size, under as many spellings as it takes."""
    entries = size // (len(json.dumps(entry)) + 2)
    lists = spelt("categories", [entry] * min(entries, 500), max(1, entries // 500))
    return ADA | {"access_scope": {"access_level": 1} | lists}


def _hard_address(number):
    return f"{'ö' * 30}{number}@" + ".".join(["ü" * 20] * 5) + ".de"


BODIES = {
    "one key of brackets": lambda size: ADA | {"(" * size: 1},
    "many long keys": lambda size: ADA | {f"{each}{'(' * (size // 100)}": 1 for each in range(95)},
    "many short keys": lambda size: ADA | {f"k{each}": 1 for each in range(size // 14)},
    "many spellings of a name": lambda size: ADA | spelt("first_name", "null", size // 30),
    "100 spellings of a name": lambda size: ADA | spelt("first_name", "Ã¶" * min(120, size // 1300), 98),
    "100 spellings of an address": lambda size: {
        key: _hard_address(number)
        for number, key in enumerate(islice(spellings("email"), min(99, size // 2500)))
    },
    "blank groups": lambda size: {"groups": [""] * (size // 4), "instead_of": ["x"]},
    "blank lists in a scope": lambda size: (
        ADA
        | {"access_scope": {"access_level": 1, "categories": [{"x": 1}] * 20 + [[""] * (size // 2000)] * 480}}
    ),
    "misspelt keys in a scope": lambda size: categories({f"category_i{each}": 1 for each in range(25)}, size),
    "valid entries in a scope": lambda size: categories(
        {"projectVersionId": "v", "categoryId": "c", "languageCode": "en"}, size
    ),
    "a long time": lambda size: ADA | {"occurred_at": "2026-03-11 18:05:30." + "0" * size},
    "large metadata": lambda size: ADA | {"metadata": {"a": [{}] * (size // 4)}},
}
