"""ministack as a child process on loopback, and the project's own template deployed to it."""

import io
import os
import py_compile
import re
import signal
import socket
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from importlib.util import cache_from_source, find_spec
from pathlib import Path
from typing import Any
from urllib.request import getproxies_environment

import boto3
import botocore.session
from botocore.config import Config

from reader_onboarding.operations.stack import Stack

PACKAGE = Path(__file__).parents[1]
REGION = "us-east-1"
# As in the Makefile.
NOT_DEPLOYED = ("cli", "files", "operations", "sandbox")
_BUCKET = "sandbox-artifacts"
# ministack refuses an alarm with metric math, so such a resource is left out.
_RESOURCE = re.compile(r"^  \w+:\n(?:    .*\n)+", re.MULTILINE)
_METRIC_MATH = "\n      Metrics:\n"
# Standard input closes when the parent dies, however it dies, and ministack then goes too.
_RUN_MINISTACK = """
import os, runpy, signal, threading
threading.Thread(target=lambda: (os.read(0, 1), os.killpg(0, signal.SIGKILL)), daemon=True).start()
runpy.run_module("ministack", run_name="__main__")
"""


class SandboxError(Exception):
    pass


def wait_until(condition: Callable[[], object], what: str, seconds: float = 60) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise SandboxError(f"Waited {seconds:g} seconds in vain for {what}.")
        time.sleep(0.1)


def template_path() -> Path:
    """Returns the template: a wheel has its own copy, and a checkout has it at the top."""
    packaged = PACKAGE / "sandbox" / "template.yaml"
    return packaged if packaged.exists() else PACKAGE.parents[1] / "template.yaml"


def template_for_ministack() -> str:
    return _RESOURCE.sub(
        lambda found: "" if _METRIC_MATH in found[0] else found[0], template_path().read_text()
    )


def _past_any_proxy() -> dict[str, str]:
    """Returns the variables that keep loopback away from this machine's proxy, if it has one."""
    proxies = getproxies_environment()
    if "http" not in proxies:
        return {}
    theirs = proxies.get("no")
    hosts = "*" if theirs == "*" else ",".join(filter(None, [theirs, "127.0.0.1", "localhost"]))
    return {"NO_PROXY": hosts, "no_proxy": hosts}


@dataclass(frozen=True)
class LocalAws:
    endpoint: str

    @property
    def variables(self) -> dict[str, str]:
        """Points any AWS SDK here, with credentials that no real account would take."""
        return {
            "AWS_ENDPOINT_URL": self.endpoint,
            "AWS_ACCESS_KEY_ID": "sandbox",
            "AWS_SECRET_ACCESS_KEY": "sandbox",
            "AWS_REGION": REGION,
            "AWS_DEFAULT_REGION": REGION,
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        } | _past_any_proxy()

    def child_environment(self) -> dict[str, str]:
        """Returns this process's environment, without what leads to a real account."""
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("AWS_")}
        return inherited | self.variables

    def session(self) -> boto3.Session:
        session = _Session(self.endpoint)
        session.set_credentials("sandbox", "sandbox")
        return boto3.Session(botocore_session=session, region_name=REGION)

    def deploy(self, name: str, parameters: dict[str, str]) -> Stack:
        session = self.session()
        s3, cloudformation = session.client("s3"), session.client("cloudformation")
        s3.create_bucket(Bucket=_BUCKET)
        s3.put_object(Bucket=_BUCKET, Key="function.zip", Body=_function_zip())
        # `sam deploy` makes this change too.
        template = re.sub("CodeUri: .*", f"CodeUri: s3://{_BUCKET}/function.zip", template_for_ministack())
        parameters = {"AlarmEmail": "pager"} | parameters
        cloudformation.create_stack(
            StackName=name,
            TemplateBody=template,
            Parameters=[{"ParameterKey": key, "ParameterValue": value} for key, value in parameters.items()],
            Capabilities=["CAPABILITY_IAM", "CAPABILITY_AUTO_EXPAND"],
        )

        def status() -> str:
            return cloudformation.describe_stacks(StackName=name)["Stacks"][0]["StackStatus"]

        wait_until(lambda: not status().endswith("IN_PROGRESS"), "the stack to deploy")
        if status() != "CREATE_COMPLETE":
            events = cloudformation.describe_stack_events(StackName=name)["StackEvents"]
            causes = [
                each.get("ResourceStatusReason") for each in events if "FAILED" in each["ResourceStatus"]
            ]
            raise SandboxError(f"The stack did not deploy: {causes}")
        return Stack(session, name)


class _Session(botocore.session.Session):
    """Ignores the user's profiles and endpoints, so that no client of it can reach a real account."""

    def __init__(self, endpoint: str) -> None:
        super().__init__(
            session_vars={
                "profile": (None, None, None, None),
                "config_file": (None, None, os.devnull, None),
                "credentials_file": (None, None, os.devnull, None),
                "defaults_mode": (None, None, "legacy", None),
            }
        )
        self._endpoint = endpoint
        self.set_default_client_config(Config(proxies={}))

    def create_client(self, *args: Any, **options: Any) -> Any:
        options["endpoint_url"] = self._endpoint
        return super().create_client(*args, **options)


@contextmanager
def local_aws() -> Iterator[LocalAws]:
    if not (find_spec("ministack") and find_spec("samtranslator")):
        raise SandboxError('The sandbox is an extra. Install the package again as ".[cli,sandbox]".')
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    aws = LocalAws(f"http://127.0.0.1:{port}")
    with tempfile.TemporaryDirectory(prefix="readers-sandbox-", ignore_cleanup_errors=True) as folder:
        log = Path(folder, "ministack.log")
        switches = {
            # Without these it listens on every interface, and on two more ports.
            "BIND_HOST": "127.0.0.1",
            "GATEWAY_PORT": str(port),
            "IOT_MTLS_ENABLED": "0",
            "SFTP_ENABLED": "0",
            "MINISTACK_HOST": "127.0.0.1",
            "LAMBDA_EXECUTOR": "local",
            # At start it would otherwise stop the containers of any other ministack on this machine.
            "DOCKER_HOST": f"unix://{folder}/none",
            "TMPDIR": folder,
        }
        with log.open("w") as output:
            process = subprocess.Popen(
                [sys.executable, "-c", _RUN_MINISTACK],
                env=aws.child_environment() | switches,
                cwd=folder,
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        try:
            wait_until(lambda: process.poll() is not None or listens(port), "ministack to start")
            if process.poll() is not None:
                raise SandboxError(f"ministack stopped: {log.read_text()[-500:]}")
            yield aws
        finally:
            # The whole group, since the function's workers are its children.
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.communicate()


def listens(port: int) -> bool:
    with socket.socket() as connection:
        return connection.connect_ex(("127.0.0.1", port)) == 0


@cache
def _function_zip() -> bytes:
    """Packs our code only. ministack runs it on this interpreter, which has the dependencies."""
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as files, tempfile.TemporaryDirectory() as folder:
        for path in PACKAGE.rglob("*.py"):
            if path.relative_to(PACKAGE).parts[0] in NOT_DEPLOYED:
                continue
            name = path.relative_to(PACKAGE.parent)
            files.write(path, name)
            # As in the real artifact, so that no cold start compiles it again.
            bytecode = f"{folder}/module.pyc"
            py_compile.compile(
                str(path), bytecode, invalidation_mode=py_compile.PycInvalidationMode.UNCHECKED_HASH
            )
            files.write(bytecode, name.parent / "__pycache__" / Path(cache_from_source(str(name))).name)
    return archive.getvalue()
