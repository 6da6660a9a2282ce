"""The manual's blocks, with the real SAM CLI against the emulator.

`make test-sam` runs them beside a samconfig as `--guided` saves it. SAMCONFIGS=all adds the other kinds.
"""

import os
import shutil
from pathlib import Path

import pytest

from reader_onboarding.sandbox.local_aws import PACKAGE, local_aws, template_for_ministack
from tests.helpers.shell import block, shell

pytestmark = pytest.mark.skipif("SAM" not in os.environ, reason="needs the SAM CLI: make test-sam")

# The emulator runs the source on this interpreter, so there is nothing to build.
STAND_INS = """
sam() { [ "$1" = build ] || $SAM "$@"; }
readers() { :; }
"""
# Version 1 of the AWS CLI would otherwise send SQS's calls to AWS itself.
AWS = """#!/bin/sh
exec $CLI_OF_AWS --endpoint-url "$AWS_ENDPOINT_URL" "$@"
"""
NAME, REGION = "readers-staging", "eu-west-1"
VARIABLES = block("deployment.md", "export READERS_STACK") + block("deployment.md", NAME)

DEPLOY = block("deployment.md", "AlarmEmail=you@")
PIPELINE = block("deployment.md", "--no-confirm-changeset")
PACKAGE_IT = block("deployment.md", "sam package")
SECURE = block("deployment.md", "AllowedGroups=")
CHANGE = block("upgrading.md", "RemovalsPerDay=50")
UPGRADE = block("upgrading.md", '--parameter-overrides ""')
DELETE = block("deployment.md", "sam delete")

# Each has another name and Region than the stack, and values that would reset its parameters.
GUIDED = r"""
version = 0.1
[default.deploy.parameters]
stack_name = "sam-app"
resolve_s3 = true
s3_prefix = "sam-app"
region = "us-west-2"
confirm_changeset = false
capabilities = "CAPABILITY_IAM"
parameter_overrides = "RemovalsPerDay=\"0\" AllowedGroups=\"\" RequestsPerMinute=\"30\""
image_repositories = []
"""
ARRAY = """
version = 0.1
[default.global.parameters]
stack_name = "sam-app"
region = "us-west-2"
[default.deploy.parameters]
parameter_overrides = [
  "RemovalsPerDay=0",
  "RequestsPerMinute=30",
]
"""
PRODUCTION = """
[production.deploy.parameters]
stack_name = "readers-production"
parameter_overrides = "RemovalsPerDay=7"
"""
YAML = """
version: 0.1
default:
  deploy:
    parameters:
      stack_name: sam-app
      region: us-west-2
      parameter_overrides:
        - RemovalsPerDay=0
        - RequestsPerMinute=30
"""
SAMCONFIGS = {
    "none": {},
    "guided": {"samconfig.toml": GUIDED},
    "array": {"samconfig.toml": ARRAY},
    "two environments": {"samconfig.toml": GUIDED + PRODUCTION},
    "yaml": {"samconfig.yaml": YAML},
}
KINDS = list(SAMCONFIGS) if os.environ.get("SAMCONFIGS") == "all" else ["guided"]


class Checkout:
    """A folder to paste in, and an emulator of its own."""

    def __init__(self, aws, samconfig):
        self.session, self._samconfig = aws.session(), samconfig

    def paste(self, script, answer="", variables=VARIABLES):
        result = shell(STAND_INS + variables + script, answer=f"{answer}\n" * 3)
        assert {each.name: each.read_text() for each in Path().glob("samconfig*")} == self._samconfig
        return result

    def stacks(self):
        """Returns our finished stacks, by Region and name."""
        return {
            (region, each["StackName"]): each
            for region in (REGION, "us-east-1", "us-west-2")
            for each in self.session.client("cloudformation", region).describe_stacks()["Stacks"]
            if each["StackStatus"] in ("CREATE_COMPLETE", "UPDATE_COMPLETE")
            and each["StackName"] != "aws-sam-cli-managed-default"
        }

    def parameters(self):
        assert list(self.stacks()) == [(REGION, NAME)]
        listed = self.stacks()[REGION, NAME]["Parameters"]
        return {each["ParameterKey"]: each["ParameterValue"] for each in listed}

    def release(self):
        outputs = self.stacks()[REGION, NAME]["Outputs"]
        return next(each["OutputValue"] for each in outputs if each["OutputKey"] == "Release")

    def queues_and_tables(self):
        queues = self.session.client("sqs", REGION).list_queues().get("QueueUrls", [])
        return len(queues), len(self.session.client("dynamodb", REGION).list_tables()["TableNames"])


@pytest.fixture(params=KINDS)
def checkout(request, tmp_path, monkeypatch):
    shutil.copytree(PACKAGE, tmp_path / "src" / PACKAGE.name, ignore=shutil.ignore_patterns("__pycache__"))
    files = {"template.yaml": template_for_ministack(), "aws": AWS} | SAMCONFIGS[request.param]
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "aws").chmod(0o755)
    for name in ("SAM", "CLI_OF_AWS"):
        monkeypatch.setenv(name, os.environ[name].replace(".tools/", f"{Path.cwd()}/.tools/"))
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("SAM_CLI_POLL_DELAY", "0.2")
    monkeypatch.chdir(tmp_path)
    with local_aws() as running:
        for name, value in running.variables.items():
            monkeypatch.setenv(name, value)
        yield Checkout(running, SAMCONFIGS[request.param])


@pytest.fixture
def deployed(checkout):
    """Its stack has values that are neither the template's defaults nor a samconfig's."""
    own_values = "RemovalsPerDay=9 RequestsPerMinute=100 AllowedGroups=Pro"
    result = checkout.paste(f"{DEPLOY.rstrip()} {own_values}", "y")
    assert result.returncode == 0, result.stderr
    return checkout


def test_a_first_deployment_makes_one_stack_of_that_name_and_region_and_only_after_a_yes(checkout):
    checkout.paste(DEPLOY, "n")
    assert checkout.stacks() == {}
    checkout.paste(DEPLOY, "y")
    assert checkout.parameters()["AlarmEmail"] == "you@example.com"
    assert checkout.parameters()["RequestsPerMinute"] == "60"


def test_a_pipeline_asks_nothing_and_can_run_again(checkout):
    for _ in range(2):
        assert checkout.paste(f"set -e\n{PIPELINE}", "n").returncode == 0
    assert checkout.parameters()["AlarmEmail"] == "ops@example.com"


def test_a_plain_template_has_its_code_in_s3(checkout):
    checkout.paste(PACKAGE_IT)
    assert "CodeUri: s3://" in Path("packaged.yaml").read_text()


@pytest.mark.parametrize(
    ("script", "changed"),
    [
        pytest.param(CHANGE, {"RemovalsPerDay": "50"}, id="change"),
        pytest.param(
            SECURE,
            {"AllowedGroups": "Trial,Pro,Key accounts,Staff@example.com"},
            id="secure",
        ),
    ],
)
def test_a_change_needs_a_yes_and_keeps_every_other_parameter(deployed, script, changed):
    before = deployed.parameters()
    deployed.paste(script, "n")
    assert deployed.parameters() == before
    deployed.paste(script, "y")
    assert deployed.parameters() == before | changed


def test_an_upgrade_needs_a_yes_and_keeps_every_parameter(deployed):
    parameters, release = deployed.parameters(), deployed.release()
    Path("template.yaml").write_text(template_for_ministack().replace(f"Value: {release}", "Value: 9.9.9"))
    Path("src/reader_onboarding/new_feature.py").touch()
    deployed.paste(UPGRADE, "n")
    assert deployed.release() == release
    deployed.paste(UPGRADE, "y")
    assert deployed.release() == "9.9.9"
    assert deployed.parameters() == parameters


@pytest.mark.parametrize(
    "slip", ["READERS_STACK=reader-onboarding", "AWS_REGION=us-west-2", "unset READERS_STACK"]
)
def test_with_a_wrong_name_or_region_no_block_makes_changes_or_deletes_a_stack(deployed, slip):
    before = deployed.parameters()
    for script in (CHANGE, SECURE, UPGRADE, DELETE):
        deployed.paste(script, "y", variables=f"{VARIABLES}{slip}\n")
        assert deployed.parameters() == before


def test_the_stack_its_queues_and_its_table_are_deleted_only_after_a_yes(deployed):
    deployed.paste(DELETE, "n")
    assert list(deployed.stacks()) == [(REGION, NAME)]
    assert deployed.queues_and_tables() == (3, 1)
    deployed.paste(DELETE, "y")
    assert deployed.stacks() == {}
    assert deployed.queues_and_tables() == (0, 0)
