"""Code that was written against an earlier release keeps running."""

import json
import sys
from dataclasses import replace
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest

from reader_onboarding.aws.token import TokenSource
from reader_onboarding.compat.paths import MOVED
from reader_onboarding.messages.models import ReaderRequest
from reader_onboarding.outcomes import Cause, Done, NotNow, Success
from reader_onboarding.sandbox.document360 import TEAM_MEMBER_ID, Behaviour
from reader_onboarding.sandbox.local_aws import PACKAGE
from tests.simulation.fakes import Aws, MemoryTable
from tests.simulation.operator import Laptop

# Each module of 1.0 and 1.1, with the names that it promised.
RELEASED = json.loads((Path(__file__).parents[1] / "fixtures/released-names.json").read_text())


pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")
ADA = ReaderRequest(email="ada@example.com", invited_by=TEAM_MEMBER_ID)


def old(path):
    return import_module(f"reader_onboarding.{path}")


def test_every_released_module_imports_with_its_names():
    missing = [
        f"{path}.{name}"
        for path, names in RELEASED.items()
        for name in names.split() or ["__name__"]
        if reduce(lambda owner, part: getattr(owner, part, None), name.split("."), old(path)) is None
    ]
    assert missing == []


def test_a_module_that_only_moved_is_the_same_module():
    assert old("cli.files.formats") is import_module("reader_onboarding.files.reading")


def test_a_name_that_never_existed_is_an_error():
    with pytest.raises(ImportError):
        from reader_onboarding.aws.pacing import NO_SUCH_NAME  # noqa: F401


def test_the_package_itself_uses_no_old_path():
    source = "".join(path.read_text() for path in PACKAGE.rglob("*.py"))
    assert [path for path in MOVED if f"from reader_onboarding.{path} import" in source] == []


@pytest.mark.parametrize(
    ("statement", "new_path"),
    [
        ("import reader_onboarding.aws.ledger", "reader_onboarding.state.ledger"),
        ("import reader_onboarding.cli.errors", "reader_onboarding.errors"),
        ("from reader_onboarding.messages.models import identity", "reader_onboarding.messages.addresses"),
    ],
)
def test_an_old_path_warns_its_importer_of_the_new_one(monkeypatch, statement, new_path):
    monkeypatch.delitem(sys.modules, statement.removeprefix("import "), raising=False)
    with pytest.warns(DeprecationWarning, match=f"Use {new_path}") as caught:
        exec(compile(statement, "program.py", "exec"), {})
    assert caught[0].filename == "program.py"


@pytest.mark.parametrize(
    ("path", "name"), [("aws.ledger", "Ledger"), ("cli.send", "Ready"), ("cli.send", "send")]
)
def test_a_star_import_has_the_old_names(path, name):
    names = {}
    exec(f"from reader_onboarding.{path} import *", names)
    assert name in names


@pytest.mark.parametrize(
    "fields",
    [
        {"groups": ["Pro"], "access_scope": {"access_level": 3}},
        {"action": "set", "instead_of": ["Pro"]},
        {"action": "set", "access_scope": {"access_level": 0}},
        {"action": "remove", "occurred_at": "2026-01-31T09:00:00Z"},
        {"action": "remove_groups", "groups": ["Pro"]},
    ],
)
def test_a_dumped_request_is_the_same_request(fields):
    request = ReaderRequest(email="ada@example.com", **fields)
    assert ReaderRequest.model_validate(request.model_dump()) == request
    assert ReaderRequest.model_validate_json(request.model_dump_json()).fingerprint() == request.fingerprint()


def test_a_dumped_create_has_no_key_that_release_1_1_refuses():
    assert "instead_of" not in ADA.model_dump()


class TableWithoutVersions(MemoryTable):
    def read(self, key):
        return (item := super().read(key)) and replace(item, version=1)

    def swap(self, key, expected, new):
        current = super().swap(key, expected, new)
        return current if current is new else self.read(key)


class Parts:
    """A consumer, wired as in release 1.0."""

    def __init__(self, world, table=None):
        self.clock, table = Laptop(world), table or world.table
        token = TokenSource(Aws(world, lambda _, call: call()), "token")
        self.pacer = old("aws.pacing").Pacer(table, self.clock, 60)
        self.api = old("document360.client").Client(self.clock, token, self.pacer, self.clock)
        self.ledger = old("aws.ledger").Ledger(table, self.clock, 60)
        self.directory = old("document360.directory").Directory(
            self.api, self.clock, world.settings, lambda: 1
        )
        names = old("document360.names").Names(self.api, self.clock, 60)
        self.onboarding = old("onboarding").Onboarding(
            self.ledger, self.directory, names, self.api, self.clock, world.settings
        )
        self.clock.deadline = world.now + 600

    def onboard(self, message_id, request=ADA):
        now = self.clock.now()
        return self.onboarding.onboard(request, old("onboarding").Delivery(message_id, now, now))


@pytest.mark.parametrize("table", [MemoryTable, TableWithoutVersions])
def test_a_consumer_can_still_be_wired_as_in_release_1_0(world, table):
    parts = Parts(world, table())
    assert [parts.onboard(each).outcome for each in "ab"] == ["created", "duplicate"]
    assert world.document360.invitations == ["ada@example.com"]


def test_a_wrong_token_costs_such_a_consumer_one_call(world):
    world.secret, parts = "wrong", Parts(world)
    waits = [
        parts.onboard(each, ADA.model_copy(update={"email_id": f"{each}@example.com"})) for each in "abc"
    ]
    assert [each.cause for each in waits] == ["token_refused"] * 3
    assert len(world.calls()) == 1


def test_a_pause_stops_the_client_shows_to_a_monitor_and_ends_with_a_probe(world):
    parts, monitor = Parts(world), Parts(world).pacer
    parts.pacer.pause(60, Cause.API_UNAVAILABLE)
    with pytest.raises(NotNow):
        parts.api.create(ADA)
    assert (monitor.read().on_hold, world.calls()) == (True, [])
    world.run_for(61)
    parts.api.create(ADA)
    assert not monitor.read().on_hold


def test_an_onlooker_passes_a_hold(world):
    Parts(world).pacer.pause(60, Cause.TOKEN_REFUSED)
    assert old("aws.pacing").Onlooker(world.table, Laptop(world), 60).take_slot(needs=1) is False


def test_three_failures_start_a_hold(world):
    pacer = Parts(world).pacer
    for subject in "abc":
        pacer.note_failure(subject, write=True)
    assert pacer.read().cause == "api_unavailable"


def test_the_ledger_gives_back_the_attempts_and_receipts_of_release_1_0(world):
    ledger, attempt = Parts(world).ledger, old("aws.ledger").Attempt("message", "request", "updated")
    claim = ledger.claim("ada@example.com", attempt)
    claim.record.doubt(attempt)
    ledger.save(claim)
    record = ledger.read("ada@example.com")
    assert (record.holder, record.doubts) == (attempt, [attempt])
    claim.record.add_receipt(attempt, Done(Success.UPDATED, "id"), world.now)
    ledger.release(claim, "updated")
    assert ledger.read("ada@example.com").receipts == [("message", "request", "updated", "id", world.now)]
    assert ledger.claim("ada@example.com", attempt) == Done(Success.DUPLICATE, "id", Success.UPDATED)


def test_that_ledger_keeps_what_only_later_releases_know(new_world):
    world = new_world(removals_per_day=1)
    world.document360.add_reader("ada@example.com")
    world.deliver({"action": "remove", "email": "ada@example.com"})
    ledger = Parts(world).ledger
    ledger.release(ledger.claim("ada@example.com", old("aws.ledger").Attempt("message", "request")), "quota")
    assert ledger.current.read("ada@example.com").lost.account


def test_the_values_of_release_1_0_keep_their_fields_in_order():
    module = old("aws.ledger")
    record = module.Record(None, 0, [], 0, [module.Receipt("message", "request", "created", "id", 1)])
    assert record.answer(module.Attempt("another", "request"), 2) == Done(Success.DUPLICATE, "id")
    assert old("cli.send").Ready(1, "{}") == (1, "{}")


def test_the_send_function_takes_one_sheet(tmp_path, capsys):
    (tmp_path / "people.json").write_text('{"staff": ["ada@example.com"], "others": ["bob@example.com"]}')
    old("cli.send").send(str(tmp_path / "people.json"), dry_run=True, sheet="staff")
    assert capsys.readouterr().out == '{"email_id": "ada@example.com"}\n'


def test_the_clients_released_methods_still_work(new_world):
    world = new_world(behaviour=Behaviour(lag=0))
    parts, group = Parts(world), world.document360.add_group("A")
    assert parts.api.create(ADA) in world.document360.readers
    parts.api.add_groups(parts.directory.find(ADA.email_id, fresh=True), [group])
    assert parts.api.search(ADA.email_id).groups == (group,)
    assert parts.api.list_emails(1) == ({ADA.email_id}, False)
    assert parts.api.others_succeeded_since(0)
