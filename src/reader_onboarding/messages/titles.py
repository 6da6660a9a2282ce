"""When two spellings of a group's title count as the same."""

import unicodedata
from functools import lru_cache


@lru_cache(maxsize=8192)
def fold_title(title: str) -> str:
    """Returns a form that ignores letter case, spacing, and how accents are encoded."""
    return unicodedata.normalize("NFC", " ".join(title.casefold().split()))
