"""What `sam build` makes. `make test-sam` runs it."""

import os
import shlex
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
DEPLOYED = {"aws", "consumer", "document360", "messages", "rules", "state"}

pytestmark = pytest.mark.skipif("SAM" not in os.environ, reason="run `make test-sam`")


def folders_in(artifact):
    return {each.name for each in (artifact / "reader_onboarding").iterdir() if each.is_dir()} - {
        "__pycache__"
    }


def test_the_artifact_holds_only_the_deployed_folders():
    assert folders_in(ROOT / ".aws-sam/build/Function") == DEPLOYED


def test_the_template_builds_as_a_nested_application(tmp_path):
    template = ROOT / "tests/fixtures/parent/template.yaml"
    command = [
        *shlex.split(os.environ["SAM"]),
        "build",
        "--template",
        template,
        "--build-dir",
        tmp_path / "build",
    ]
    subprocess.run(command, cwd=ROOT, check=True)
    assert folders_in(tmp_path / "build/Readers/Function") == DEPLOYED
    assert (tmp_path / "build/Readers/Function/boto3").is_dir()
