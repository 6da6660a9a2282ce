"""The parts of release 1.0's consumer, each built on today's."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any

from reader_onboarding.clock import Clock
from reader_onboarding.compat.ledger import Ledger
from reader_onboarding.compat.pacing import Pacer
from reader_onboarding.consumer import directory, names, onboarding
from reader_onboarding.consumer.gate import Gate
from reader_onboarding.consumer.services import Services
from reader_onboarding.consumer.trouble import Trouble
from reader_onboarding.document360 import wire
from reader_onboarding.document360.api import Api, Token
from reader_onboarding.document360.errors import (
    CallFailed,
    Forbidden,
    ReadRefused,
    TokenRefused,
    Unintelligible,
    WrongAddress,
)
from reader_onboarding.document360.transport import Transport
from reader_onboarding.messages.models import ReaderRequest
from reader_onboarding.outcomes import Cause, Need, NotNow, Outcome
from reader_onboarding.rules.change import Account, Change
from reader_onboarding.rules.delivery import Delivery
from reader_onboarding.rules.reader import Reader
from reader_onboarding.rules.writes import Create, Update
from reader_onboarding.settings import Settings
from reader_onboarding.state.control import Control
from reader_onboarding.state.health import PROBE_INTERVAL
from reader_onboarding.state.removals import Removals

READERS_A_PAGE = wire.READERS_A_PAGE


class Client(Api):
    """Raises where `Api.write` returns a result, and tells its pacer of failures too."""

    def __init__(self, transport: Transport, token: Token, pacer: Pacer, clock: Clock) -> None:
        super().__init__(transport, token, pacer, clock)
        self.pacer = pacer

    def create(self, request: ReaderRequest) -> str:
        return self._write(Create(request)).reader_id

    def add_groups(self, reader: Reader, groups: list[str]) -> None:
        self._write(Update(reader, replace(reader, groups=(*reader.groups, *groups))))

    def others_succeeded_since(self, moment: float) -> bool:
        return self.pacer.last_seen.last_success_at > moment

    def _call(self, method: Need, *arguments: Any, **options: Any) -> Any:
        try:
            return super()._call(method, *arguments, **options)
        except (TokenRefused, Forbidden):
            self.pacer.pause(PROBE_INTERVAL, Cause.TOKEN_REFUSED)
            raise NotNow(PROBE_INTERVAL, Cause.TOKEN_REFUSED) from None
        except (WrongAddress, Unintelligible):
            self.pacer.pause(PROBE_INTERVAL, Cause.API_UNAVAILABLE)
            raise
        except CallFailed as failure:
            if not isinstance(failure, ReadRefused):
                self.pacer.note_failure("", write=method is not Need.GET)
            raise


class Names:
    def __init__(self, api: Client, clock: Clock, settle_seconds: float) -> None:
        self.current = names.Names(api, clock, settle_seconds)

    def resolve(self, request: ReaderRequest, sent_at: float) -> ReaderRequest:
        asked = Change(request, Account.PRESENT, request.associated_reader_groups)
        change = self.current.resolve(asked, sent_at).change
        return change.request.model_copy(update={"associated_reader_groups": change.joins})


class Directory(directory.Directory):
    """Builds the parts that release 1.0 did not have, from the table of the client's pacer."""

    def __init__(self, api: Client, clock: Clock, settings: Settings, waiting: Callable[[], float]) -> None:
        pacer, table = api.pacer, api.pacer.table
        workload: Any = SimpleNamespace(waiting=waiting, gives_way=lambda: False)
        ledger = Ledger(table, clock, settings.settle_seconds).current
        self.gate = Gate(pacer, pacer.health, Control(table, clock), ledger, workload, clock, settings)
        self.removals = Removals(table, clock, settings.removals_per_day, settings.settle_seconds)
        super().__init__(api, clock, settings, workload, self.gate, self.removals)

    def find(self, email: str, *, fresh: bool) -> Reader | None:
        if not fresh and self.shows_absent(email):
            return None
        return self._api.search(email)


@dataclass(frozen=True)
class Onboarding:
    ledger: Ledger
    directory: Directory
    names: Names
    api: Client
    clock: Clock
    settings: Settings

    def onboard(self, request: ReaderRequest, delivery: Delivery) -> Outcome:
        gate = self.directory.gate
        services = Services(
            self.api,
            # `find_stack` gives a stack whose ledger is today's.
            self.ledger.current if isinstance(self.ledger, Ledger) else self.ledger,
            self.directory,
            self.names.current,
            gate,
            gate.health,
            self.directory.removals,
            Trouble(gate.health, self.clock, self.settings),
            self.clock,
            self.settings,
        )
        return onboarding.Onboarding(services).onboard(request, delivery)
