"""What to do about a key that no message has."""

import re
from typing import Any

from reader_onboarding.messages.headings import EMAIL, NAME, Rank, fold, meaning_of
from reader_onboarding.messages.keys import SHORT_NAMES
from reader_onboarding.messages.spellings import MAX_KEY, MAX_KEYS

# A producer that writes our message adds a key or two of its own. An event of another system has more.
FOREIGN_FROM = 5
USE_A_TRANSFORMER = (
    "looks like another system's event. Turn it into a message first, with an EventBridge input transformer"
    " or a small function"
)
USE_METADATA = 'put data of your own under "metadata"'
_OF_ANOTHER_ADDRESS = re.compile("(new|old|previous|former|updated|change)(e?mail(address|id)?|address)")


def right_key_for(key: str) -> str | None:
    """Returns advice for a key that is another system's word for one of our fields."""
    if _OF_ANOTHER_ADDRESS.fullmatch(fold(key)):
        return 'an address changes in two steps: see "Change an address" in docs/messages.md'
    meaning = meaning_of(key)
    # A user principal name is often no address.
    if not meaning or meaning.rank is Rank.LAST_RESORT:
        return None
    if meaning.path == NAME:
        return 'send it as "first_name" and "last_name"'
    field, *inside = map(str, meaning.path)
    if inside:
        return f'send it as "{inside[0]}" inside "{field}"'
    return f'send it as "{SHORT_NAMES.get(field, field)}"'


def is_another_systems_event(data: dict[str, Any], strange_keys: list[str]) -> bool:
    """`strange_keys` are those that are like no field of ours."""
    if len(strange_keys) >= FOREIGN_FROM or len(data) > MAX_KEYS:
        return True
    keys = [key[:MAX_KEY] for key in data]
    names_an_address = any((meaning := meaning_of(key)) and meaning.path == EMAIL for key in keys)
    has_more_inside = any(isinstance(data.get(key), dict | list) for key in strange_keys)
    return not names_an_address and (has_more_inside or len(strange_keys) > 1)
