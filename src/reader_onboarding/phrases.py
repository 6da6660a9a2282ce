"""Counts, lists and durations as they stand in a sentence."""

from collections.abc import Iterable


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def people(number: int) -> str:
    return "1 person" if number == 1 else f"{number:,} people"


def some(items: Iterable[str], separator: str = ", ", most: int = 10) -> str:
    """Joins the first items, and says how many more there are."""
    every = list(items)
    shown = separator.join(every[:most])
    if len(every) > most:
        return f"{shown} and {len(every) - most:,} more"
    return shown


def duration(seconds: float) -> str:
    for unit, size in (("day", 86400), ("hour", 3600), ("minute", 60)):
        if seconds >= 2 * size:
            return f"about {counted(round(seconds / size), unit)}"
    return "under 2 minutes"
