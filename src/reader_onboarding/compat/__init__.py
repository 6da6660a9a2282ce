"""The import paths and names of earlier releases. Nothing else in the package uses them.

An import hook serves them on demand, so the function pays nothing for them at start.
"""

import sys
from collections.abc import Callable, Sequence
from functools import cache, partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

_PACKAGE = "reader_onboarding."
_FILES = (
    "cells columns delimited encodings entries formats full_names headings json_files layouts"
    " sheet_cells sheet_xml statuses tables workbooks"
)

# Each path that is gone, and the modules that now have its names.
MOVED: dict[str, list[str]] = {
    "aws.batches": ["operations.batches"],
    "aws.control": ["state.control"],
    "aws.dead_letter": ["operations.dead_letter"],
    "aws.dead_letters": ["operations.dead_letter_queue", "operations.dead_letter"],
    "aws.health": ["state.health"],
    "aws.ledger": ["state.ledger", "rules.endings"],
    "aws.pacing": ["state.pacing", "state.health"],
    "aws.removals": ["state.removals"],
    "aws.shared": ["state.shared"],
    "aws.snapshot": ["operations.snapshot"],
    "aws.stack": ["operations.stack"],
    "batch": ["consumer.batch"],
    "cli.access": ["operations.access", "operations.observer"],
    "cli.errors": ["errors"],
    "cli.files": ["files"],
    **{f"cli.files.{name}": [f"files.{name}"] for name in _FILES.split()},
    "cli.files.columns": ["files.columns", "files.tables", "files.cells"],
    "cli.invite": ["operations.invite"],
    "cli.overview": ["operations.overview", "cli.shared.waits"],
    "cli.preview": ["operations.preview"],
    "cli.queueing": ["operations.queueing"],
    "cli.reading": ["cli.shared.reading"],
    "cli.removals": ["cli.shared.warnings", "cli.shared.consequences"],
    "cli.rows": ["operations.rows"],
    "cli.summary": ["cli.shared.summary"],
    "delivery": ["rules.delivery"],
    "document360.client": ["document360.api"],
    "document360.directory": ["consumer.directory"],
    "document360.names": ["consumer.names"],
    "document360.reader": ["rules.reader"],
    "document360.writes": ["rules.writes"],
    "gate": ["consumer.gate"],
    "onboarding": ["consumer.onboarding", "consumer.trouble", "rules.plan"],
    "plans": ["rules.plan"],
    "record": ["rules.record", "rules.endings", "rules.entries"],
    "timeline": ["rules.order"],
    "trouble": ["consumer.trouble"],
}

# Each path that is still there, and the modules that some of its names have moved to.
THINNED: dict[str, list[str]] = {
    "cli.dlq": [],
    "cli.send": ["cli.shared.delivery", "operations.rows", "operations.batches"],
    "cli.status": ["operations.estimates"],
    "cli.terminal": ["phrases"],
    "document360.wire": [],
    "handler": ["consumer.batch"],
    "messages.models": ["messages.addresses"],
}


def _attempt() -> Any:
    from reader_onboarding.rules import entries

    class Attempt(entries.Attempt):
        """Release 1.0 had one class for a message's request and for its write."""

        def __init__(self, message_id: str, fingerprint: str, outcome: str = "created") -> None:
            super().__init__(message_id, fingerprint)
            self.outcome = outcome

    return Attempt


@cache
def _pacer() -> Any:
    from reader_onboarding.outcomes import Cause, Need
    from reader_onboarding.state import pacing
    from reader_onboarding.state.health import Health

    class Pacer(pacing.Pacer):
        """Release 1.0's pacer also kept the holds."""

        def __init__(self, table: Any, clock: Any, requests_per_minute: float) -> None:
            super().__init__(table, clock, requests_per_minute)
            self.table = table
            self.health = Health(table, clock)

        @property
        def is_probe(self) -> bool:
            return self.health.backlog_is_held

        def take_slot(self, *, needs: float, gives_way: bool = False) -> Any:
            super().take_slot(needs=needs, gives_way=gives_way)
            return self.is_probe

        def note_success(self, method: Need) -> None:
            self.health.succeeded(method)

        def pause(self, seconds: float, cause: Cause) -> None:
            if cause is Cause.QUOTA:
                self.throttle(seconds)
            else:
                self.health.hold(Need.GET, cause, seconds)

        def note_answer(self, *, write: bool, changed_a_reader: bool) -> None:
            self.health.succeeded(Need.POST if write else Need.GET)

        def note_failure(self, subject: str, *, write: bool) -> None:
            self.health.failed(Need.POST if write else Need.GET, Cause.API_UNAVAILABLE)

    return Pacer


def _onlooker() -> Any:
    from reader_onboarding.state import pacing

    return type("Onlooker", (pacing.Onlooker, _pacer()), {})


def _client() -> Any:
    from dataclasses import replace

    from reader_onboarding.document360.api import Api
    from reader_onboarding.outcomes import Need
    from reader_onboarding.rules.writes import Create, Update

    class Client(Api):
        """Takes the `Pacer` of `aws.pacing`, and raises where `Api.write` returns a result."""

        def __init__(self, transport: Any, token: Any, pacer: Any, clock: Any) -> None:
            super().__init__(transport, token, pacer, clock)
            self.pacer = pacer

        def create(self, request: Any) -> str:
            return self._write(Create(request)).reader_id

        def add_groups(self, reader: Any, groups: list[str]) -> None:
            self._write(Update(reader, replace(reader, groups=(*reader.groups, *groups))))

        def others_succeeded_since(self, moment: float, method: Need = Need.POST) -> bool:
            return bool(self.pacer.health.standing(method).succeeded_at > moment)

    return Client


def _names() -> Any:
    from reader_onboarding.consumer import names
    from reader_onboarding.rules.change import Account, Change

    class Names:
        def __init__(self, api: Any, clock: Any, settle_seconds: float) -> None:
            self.current = names.Names(api, clock, settle_seconds)

        def resolve(self, request: Any, sent_at: float) -> Any:
            change = self.current.resolve(
                Change(request, Account.PRESENT, request.associated_reader_groups), sent_at
            ).change
            return change.request.model_copy(update={"associated_reader_groups": change.joins})

    return Names


def _directory() -> Any:
    from types import SimpleNamespace

    from reader_onboarding.consumer import directory
    from reader_onboarding.consumer.gate import Gate
    from reader_onboarding.state.control import Control
    from reader_onboarding.state.ledger import Ledger
    from reader_onboarding.state.removals import Removals

    class Directory(directory.Directory):
        """Builds the parts that release 1.0 did not have, from the table of the client's pacer."""

        def __init__(self, api: Any, clock: Any, settings: Any, waiting: Callable[[], float]) -> None:
            pacer, table = api.pacer, api.pacer.table
            workload: Any = SimpleNamespace(waiting=waiting, gives_way=lambda: False)
            ledger = Ledger(table, clock, settings.settle_seconds)
            self.gate = Gate(pacer, pacer.health, Control(table, clock), ledger, workload, clock, settings)
            self.removals = Removals(table, clock, settings.removals_per_day, settings.settle_seconds)
            super().__init__(api, clock, settings, workload, self.gate, self.removals)

        def find(self, email: str, *, fresh: bool) -> Any:
            return None if not fresh and self.shows_absent(email) else self._api.search(email)

    return Directory


def _onboarding() -> Any:
    from dataclasses import dataclass

    from reader_onboarding.consumer import onboarding
    from reader_onboarding.consumer.services import Services
    from reader_onboarding.consumer.trouble import Trouble

    @dataclass(frozen=True)
    class Onboarding:
        """Takes release 1.0's `Directory`, `Names` and `Client`."""

        ledger: Any
        directory: Any
        names: Any
        api: Any
        clock: Any
        settings: Any

        def onboard(self, request: Any, delivery: Any) -> Any:
            gate, removals = self.directory.gate, self.directory.removals
            parts = (self.api, self.ledger, self.directory, self.names.current, gate, gate.health, removals)
            trouble = Trouble(gate.health, self.clock, self.settings)
            services = Services(*parts, trouble, self.clock, self.settings)
            return onboarding.Onboarding(services).onboard(request, delivery)

    return Onboarding


def _held() -> Any:
    from reader_onboarding.cli import terminal
    from reader_onboarding.operations.replaying import holding_letters

    def held(stack: Any, reasons: Any = None, ids: Any = None) -> Any:
        return holding_letters(stack, terminal, reasons, ids)

    return held


# Names of release 1.0 that today's code has no use for in that form. Each function builds one.
REBUILT: dict[str, dict[str, Callable[[], Any]]] = {
    "aws.ledger": {"Attempt": _attempt},
    "aws.pacing": {"Pacer": _pacer, "Onlooker": _onlooker, "ITEM_LIFETIME": lambda: 7 * 86400.0},
    "cli.dlq": {"held": _held},
    "document360.client": {"Client": _client},
    "document360.directory": {"Directory": _directory},
    "document360.names": {"Names": _names},
    "document360.wire": {"READERS_A_PAGE": lambda: 5000},
    "onboarding": {"Onboarding": _onboarding},
}


@cache
def _old_name(path: str, name: str) -> Any:
    if build := REBUILT.get(path, {}).get(name):
        return build()
    # Python itself asks every module for names such as `__path__`.
    homes = [] if name.startswith("__") else MOVED.get(path) or THINNED[path]
    for home in homes:
        module = import_module(_PACKAGE + home)
        if hasattr(module, name):
            return getattr(module, name)
    raise AttributeError(f"module '{_PACKAGE}{path}' has no attribute '{name}'")


class _OldPaths(MetaPathFinder, Loader):
    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        old = fullname.removeprefix(_PACKAGE)
        if old == fullname:
            return None
        if old in MOVED:
            return ModuleSpec(fullname, self, is_package=old == "cli.files")
        if old in THINNED and (spec := PathFinder.find_spec(fullname, path)) and spec.loader:
            spec.loader = _WithOldNames(spec.loader)
            return spec
        return None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.removeprefix(_PACKAGE)
        if old == "cli.files":
            return
        if len(MOVED[old]) == 1 and old not in REBUILT:
            # The very same module, so that setting one of its constants still has an effect.
            sys.modules[module.__name__] = import_module(_PACKAGE + MOVED[old][0])
        else:
            _serve_old_names(module)


class _WithOldNames(Loader):
    def __init__(self, loader: Loader) -> None:
        self._loader = loader

    def exec_module(self, module: ModuleType) -> None:
        module.__loader__ = self._loader
        self._loader.exec_module(module)
        _serve_old_names(module)


def _serve_old_names(module: ModuleType) -> None:
    vars(module)["__getattr__"] = partial(_old_name, module.__name__.removeprefix(_PACKAGE))


def install() -> None:
    sys.meta_path.insert(0, _OldPaths())
