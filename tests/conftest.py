import gc
import inspect
import io
import itertools
import json
import logging
import os
from contextlib import ExitStack, closing
from functools import cache

import pytest
from botocore.client import BaseClient
from botocore.exceptions import ClientError
from botocore.loaders import JSONFileLoader, Loader
from hypothesis import settings

from reader_onboarding.cli.app import run
from reader_onboarding.observability import logger, metrics
from reader_onboarding.sandbox.local_aws import local_aws
from reader_onboarding.sandbox.sandbox import deployed
from tests.simulation import chaos
from tests.simulation.operator import Ran, cached_command
from tests.simulation.world import World

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=200)
settings.load_profile("seeded")

_stack_numbers = itertools.count()


@pytest.fixture(scope="session", autouse=True)
def less_overhead():
    """Every command makes a new boto3 session, which would find and parse the service models again.

    And the garbage collector would walk through those models, and every module, many times a test.
    """
    gc.freeze()
    gc.set_threshold(50_000)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Loader, "list_available_services", Loader().list_available_services)
        patch.setattr(JSONFileLoader, "load_file", staticmethod(cache(JSONFileLoader().load_file)))
        patch.setattr("typer.main.get_command", cached_command)
        yield


@pytest.fixture(autouse=True)
def no_real_account(monkeypatch):
    for name in [name for name in os.environ if name.startswith(("AWS_", "READERS_"))]:
        monkeypatch.delenv(name)
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("AWS_CONFIG_FILE", os.devnull)
    monkeypatch.setenv("AWS_SHARED_CREDENTIALS_FILE", os.devnull)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")


@pytest.fixture(autouse=True)
def log():
    """Returns the function's log lines so far."""
    stream = io.StringIO()
    logger.setLevel(logging.INFO)
    logger.registered_handler.stream = stream
    metrics.clear_metrics()
    return lambda: [json.loads(line) for line in stream.getvalue().splitlines()]


@pytest.fixture
def quiet(log, monkeypatch, request):
    """A test that asks for the log still gets it."""
    if "log" not in inspect.signature(request.function).parameters:
        chaos.quiet(monkeypatch.setattr)


@pytest.fixture
def new_world():
    with ExitStack() as worlds:
        yield lambda **options: worlds.enter_context(closing(World(**options)))


@pytest.fixture
def world(new_world):
    return new_world()


@pytest.fixture(scope="session")
def aws():
    with local_aws() as running:
        yield running


@pytest.fixture
def deploy(aws, monkeypatch):
    """Deploys the template, and points boto3 and the command at that stack."""
    with ExitStack() as stacks:

        def deploy(**parameters):
            name = f"test-{next(_stack_numbers)}"
            defaults = {"RequestsPerMinute": "6000", "SettleSeconds": "1"}
            sandbox = stacks.enter_context(deployed(aws, name, defaults | parameters))
            stacks.callback(aws.session().client("cloudformation").delete_stack, StackName=name)
            for variable, value in (aws.variables | {"READERS_STACK": name}).items():
                monkeypatch.setenv(variable, value)
            return sandbox

        yield deploy


@pytest.fixture
def readers(capsys, monkeypatch):
    """Runs the command in this process."""

    def readers(*arguments, stdin=""):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(stdin.encode())))
        capsys.readouterr()
        code = run([str(argument) for argument in arguments])
        return Ran(code, *capsys.readouterr())

    return readers


@pytest.fixture
def aws_calls(monkeypatch):
    """The command's calls to AWS. `deny` takes a test of a call's name and parameters."""

    class Calls(list):
        deny = staticmethod(lambda name, parameters: False)

    calls, make = Calls(), BaseClient._make_api_call

    def call(client, name, parameters):
        calls.append(name)
        if calls.deny(name, parameters):
            raise ClientError({"Error": {"Code": "AccessDeniedException", "Message": "no"}}, name)
        return make(client, name, parameters)

    monkeypatch.setattr(BaseClient, "_make_api_call", call)
    return calls
