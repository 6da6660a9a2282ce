"""What a row's status says, in a column that is plainly the person's own: "Status", not "Benefits status"."""

import re
from collections.abc import Callable
from functools import lru_cache

from reader_onboarding.files.entries import Column, FileRecord
from reader_onboarding.files.meaning.filters import text_of
from reader_onboarding.files.meaning.layouts import Layout
from reader_onboarding.files.meaning.statuses import is_gone_word, means_active, means_gone, yes_or_no
from reader_onboarding.messages.headings import fold_with_notes

_WHOSE = (
    "(is|current|account|user|employee|employment|worker|associate|staff|position|hr|member|membership"
    "|customer|subscription|konto|benutzer|mitarbeiter|compte|cuenta)*"
)
# Each folded heading of a status, with the test of whether one of its values surely means gone.
_HEADINGS: dict[str, Callable[[str], bool]] = {
    f"{_WHOSE}(status|statut)": means_gone,
    # This may be a place, such as Baja California.
    f"{_WHOSE}(state|etat|estado)": is_gone_word,
    f"{_WHOSE}(active|enabled|aktiv|aktiviert|actif|activo)(status)?": (
        lambda value: yes_or_no(value) is False or means_gone(value)
    ),
    f"{_WHOSE}(terminated|inactive|disabled|deactivated)": lambda value: yes_or_no(value) is True,
}


class OwnStatus:
    def __init__(self, layout: Layout) -> None:
        settled = layout.used
        self.columns = [
            each
            for each in layout.columns
            if _test_for_gone(each.heading) and each not in settled and not layout.is_ignored(each)
        ]

    def gone_in(self, record: FileRecord) -> list[Column]:
        """Returns the columns that surely say that the row's person is gone."""
        return [each for each in self.columns if _says_gone(each.heading, text_of(record, each))]

    def active_in(self, record: FileRecord) -> list[Column]:
        """Returns the columns with a word that surely means active, unless another says gone."""
        if self.gone_in(record):
            return []
        return [each for each in self.columns if means_active(text_of(record, each))]


def _test_for_gone(heading: str) -> Callable[[str], bool] | None:
    folded = fold_with_notes(heading)
    return next((test for pattern, test in _HEADINGS.items() if re.fullmatch(pattern, folded)), None)


@lru_cache(maxsize=4096)
def _says_gone(heading: str, value: str) -> bool:
    test = _test_for_gone(heading)
    return test is not None and test(value)
