"""What release 1.0's commands were made of."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

from reader_onboarding.compat.ledger import Ledger
from reader_onboarding.operations import stack
from reader_onboarding.operations.dead_letter import DeadLetter
from reader_onboarding.operations.replaying import holding_letters


class Ready(NamedTuple):
    line: int
    body: str


class Stack(stack.Stack):
    @property
    def ledger(self) -> Any:
        return Ledger(self.table, self.clock, self.settings.settle_seconds)


def held(
    stack: Stack, reasons: Sequence[str] | None = None, ids: Sequence[str] | None = None
) -> AbstractContextManager[list[DeadLetter]]:
    # `Stack` has to work without the command's libraries.
    from reader_onboarding.cli import terminal

    return holding_letters(stack, terminal, reasons, ids)
