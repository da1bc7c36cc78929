"""Imports point one way, whether at the top of a module or inside a function."""

import ast
from pathlib import Path

import pytest

from cpinv.models import MODELS

ROOT = Path(__file__).parent.parent
MODEL_FOLDERS = {model.folder for model in MODELS.values()}
CALLS = {"api", "comparison", "sweeps", "catalogue", "files", "report"}


def layer(module):
    """A module may import from its own layer and from lower ones."""
    package, part, *_ = [*module.split("."), "__init__"]
    if package != "cpinv":
        return 0
    if part in ("cli", "__main__"):
        return 6
    if part == "__init__":
        return 5
    if part in CALLS:
        return 4
    if part == "models":
        return 3
    return 2 if part in MODEL_FOLDERS else 1


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.fixture(scope="module")
def edges():
    return [
        (".".join(path.relative_to(ROOT).with_suffix("").parts), target)
        for package in ("cpinv", "propagators")
        for path in (ROOT / package).rglob("*.py")
        for target in imported(path)
    ]


def test_no_module_imports_from_a_layer_above_it(edges):
    assert ("cpinv.api", "cpinv.models.MODELS") in edges
    assert [(a, b) for a, b in edges if layer(a) < layer(b)] == []


def test_no_model_imports_another(edges):
    between = {(a.split(".")[1], b.split(".")[1]) for a, b in edges if layer(a) == layer(b) == 2}
    assert between == {(folder, folder) for folder in MODEL_FOLDERS}


def test_only_the_command_line_imports_click(edges):
    assert {layer(a) for a, b in edges if b.split(".")[0] == "click"} == {6}


def test_kernels_call_only_into_sources_that_key_their_cache(edges):
    """The key covers a kernel's own folder, `runtime` and the top of `propagators`."""
    folders = {path.parent.name for path in ROOT.glob("propagators/*/*.py")}
    for a, b in edges:
        if b.startswith("propagators.runtime.jit"):
            assert a.startswith("propagators.")
        if a.startswith("propagators.") and b.startswith("propagators."):
            assert b.split(".")[1] not in folders - {a.split(".")[1], "runtime"}, (a, b)
