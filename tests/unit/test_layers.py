"""Imports run down the layout, and the function ships only what it runs."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

from reader_onboarding.sandbox.local_aws import NOT_DEPLOYED, PACKAGE

# From the top. The other modules at the root are values that everyone shares, and come last.
LAYERS = [
    "cli",
    "sandbox",
    "operations",
    "files",
    "handler",
    "consumer",
    "state",
    "document360",
    "aws",
    "rules",
    "messages",
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def depth(name):
    return LAYERS.index(name) if name in LAYERS else len(LAYERS)


def loaded_by(layer):
    """The layers and the libraries that a new process holds once it has imported all of that layer."""
    paths = (PACKAGE / layer).rglob("*.py") if (PACKAGE / layer).is_dir() else []
    modules = [layer, *(".".join(path.relative_to(PACKAGE).with_suffix("").parts) for path in paths)]
    script = (
        "".join(f"import reader_onboarding.{each}\n" for each in modules) + "import sys; print(*sys.modules)"
    )
    names = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    return {name.removeprefix("reader_onboarding.").split(".")[0] for name in names}


def test_imports_run_downward():
    upward = [
        (path.name, module)
        for path in PACKAGE.rglob("*.py")
        for module in imports(path)
        if module.startswith("reader_onboarding.")
        and depth(module.split(".")[1]) < depth(path.relative_to(PACKAGE).parts[0].removesuffix(".py"))
    ]
    assert upward == []


@pytest.mark.parametrize(
    ("layer", "forbidden"),
    [
        ("rules", {"aws", "document360", "state", "consumer", "boto3", "urllib3"}),
        ("files", {"cli", "operations", "aws", "state", "boto3", "rich", "typer"}),
        ("operations", {"cli", "rich", "typer"}),
        ("handler", set(NOT_DEPLOYED)),
    ],
)
def test_a_layer_loads_nothing_that_it_must_not_know(layer, forbidden):
    assert loaded_by(layer) & forbidden == set()


def test_no_modules_import_each_other():
    modules = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path
        for path in PACKAGE.rglob("*.py")
    }
    needs = {
        name: {part for each in imports(path) for part in (each, each.rpartition(".")[0])} & modules.keys()
        for name, path in modules.items()
    }
    assert len(list(TopologicalSorter(needs).static_order())) == len(modules)


def test_the_sandbox_leaves_out_what_the_build_does():
    makefile = (Path(__file__).parents[2] / "Makefile").read_text()
    assert re.search("NOT_DEPLOYED := (.*)", makefile)[1].split() == list(NOT_DEPLOYED)


def test_an_action_is_only_ever_decided_by_a_match_that_mypy_proves_complete():
    comparisons, open_matches = [], []
    for path in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Compare) and re.search(
                r"\bAction\.[A-Z]|\.action (==|!=|in|not in) ", ast.unparse(node)
            ):
                comparisons.append((path.name, node.lineno))
            if isinstance(node, ast.Match) and "case Action." in ast.unparse(node):
                open_matches += [] if "assert_never" in ast.unparse(node.cases[-1]) else [path.name]
    assert (comparisons, open_matches) == ([], [])
