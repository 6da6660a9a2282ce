"""What comes of reading a file."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from reader_onboarding.files.meaning.entries import Entry


@dataclass
class Findings:
    # They are made one at a time, and can be read only once.
    entries: Iterable[Entry] = ()
    # How the file was read.
    notices: list[str] = field(default_factory=list)
    # Why the command must stop, each with the options that settle it.
    ambiguities: list[str] = field(default_factory=list)
    # The same, for the columns that may say who counts.
    unanswered: list[str] = field(default_factory=list)
    # Of the file's bytes.
    digest: str = ""
