import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[2] / "src/reader_onboarding"
LAYERS = [
    "cli",
    "sandbox",
    "handler",
    "batch",
    "gate",
    "onboarding",
    "trouble",
    "plans",
    "document360",
    "aws",
    "messages",
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield node.module
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def depth(name):
    return LAYERS.index(name) if name in LAYERS else len(LAYERS)


def test_imports_run_downward():
    upward = [
        (path.name, module)
        for path in PACKAGE.rglob("*.py")
        for module in imports(path)
        if module.startswith("reader_onboarding.")
        and depth(module.split(".")[1]) < depth(path.relative_to(PACKAGE).parts[0].removesuffix(".py"))
    ]
    assert upward == []


@pytest.mark.parametrize("library", ["boto3", "botocore", "urllib3"])
@pytest.mark.parametrize("name", ["onboarding", "trouble", "plans", "record", "timeline"])
def test_the_decision_imports_no_io(library, name):
    assert library not in {module.split(".")[0] for module in imports(PACKAGE / f"{name}.py")}
