"""Imports point one way, whether at the top of a module or inside a function."""

import ast
import re
from pathlib import Path

import pytest

from cpinv.models import MODELS
from cpinv.report.page import PAGES
from cpinv.report.view import VIEWS
from propagators.runtime.cache import BUILDS_ON, SHARED

ROOT = Path(__file__).parent.parent
MANUAL = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
ORDER = MANUAL.partition("## The order of imports")[2].partition("\n## ")[0]
# Each entry of the manual's table, dotted, with its row. The first row is the highest layer.
ROWS = {
    path.removesuffix(".py").strip("/").replace("/", "."): row
    for row, cell in enumerate(re.findall(r"^\|[^|]+\|([^|]+)\|", ORDER, re.MULTILINE))
    for path in re.findall("`(.+?)`", cell)
}


def entry(name):
    """The narrowest entry that holds a module, or a name in a module."""
    found = [entry for entry in ROWS if f"{name}.".startswith(f"{entry}.")]
    return max(found, key=len, default="cpinv.__init__" if name.startswith("cpinv") else None)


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


def test_the_manual_gives_every_module_a_layer(edges):
    assert {a for a, _ in edges if entry(a) == "cpinv.__init__"} == {"cpinv.__init__"}
    assert {entry(a) for a, _ in edges} == set(ROWS) - {"cpinv.version"}  # which imports nothing


@pytest.mark.parametrize("own", ROWS)
def test_a_layer_imports_only_from_those_below_it(edges, own):
    assert ("cpinv.api", "cpinv.models.MODELS") in edges
    leaving = [(a, b) for a, b in edges if entry(a) == own and entry(b) not in (own, None)]
    assert [(a, b) for a, b in leaving if ROWS[entry(b)] <= ROWS[own]] == []


def test_only_the_command_line_imports_click(edges):
    assert {entry(a) for a, b in edges if b.split(".")[0] == "click"} == {"cpinv.cli"}


@pytest.mark.parametrize("name", MODELS)
def test_each_model_has_the_files_that_the_manual_lists(name):
    folder = MODELS[name].instance_type().__module__.split(".")[1]
    guide = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")
    paths = re.findall(r"`([\w./]+/[\w./]*)`", guide.partition("## Adding a model")[2])
    assert len(paths) > 15
    for path in paths:
        assert list(ROOT.glob(path.replace("MODEL", folder).replace("NAME", "*"))), path
    assert VIEWS[name]().__module__ == f"cpinv.report.views.{folder}"
    assert PAGES[name]().__module__ == f"cpinv.report.pages.{folder}"


@pytest.mark.parametrize("page", ["CONTRIBUTING.md", "docs/architecture.md"])
def test_every_path_that_a_guide_names_exists(page):
    text = (ROOT / page).read_text(encoding="utf-8")
    paths = re.findall(r"`((?:cpinv|propagators|tests)/[a-z_/.]*)`", text)
    assert len(paths) > 20
    assert [path for path in paths if not (ROOT / path).exists()] in ([], ["cpinv/instances/"])


def test_kernels_call_only_into_sources_that_key_their_cache(edges):
    for a, b in edges:
        if b.startswith("propagators.runtime.jit"):
            assert re.match(r"propagators\.\w+\.", a)
        if a.startswith("propagators.") and a.count(".") > 1 and b.startswith("propagators."):
            own = a.split(".")[1]
            assert b.split(".")[1] in (own, *SHARED, *BUILDS_ON.get(own, ())), (a, b)


def test_every_package_says_what_it_is_for_and_no_folder_is_a_heap():
    for top in ("cpinv", "propagators"):
        for folder in {path.parent for path in (ROOT / top).rglob("*.py")}:
            assert ast.get_docstring(ast.parse((folder / "__init__.py").read_text("utf-8"))), folder
            assert len(list(folder.glob("[!_]*.py"))) <= 20, folder


def test_the_tests_import_nothing_from_the_benchmarks():
    names = {name for path in ROOT.glob("tests/**/*.py") for name in imported(path)}
    assert "tests.instances.cycle.make" in names
    assert [name for name in names if name.startswith("benchmarks")] == []
