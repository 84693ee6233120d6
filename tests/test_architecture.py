"""The rules of the source's structure that docs/explanation/architecture.md states."""

import ast
from pathlib import Path

import pytest

import pacmarket
from pacmarket.engine.code_cache import FOLDERS_WITHOUT_KERNELS
from pacmarket.util.versions import FOLDERS_WITHOUT_EFFECT

PACKAGE = Path(pacmarket.__file__).parent
# A layer may import itself and the layers before it.
LAYERS = [
    "util",
    "engine",
    "model",
    "valuations",
    "audit",
    "equilibrium",
    "allocation",
    "learning",
    "questions",
    "checking",
    "experiments",
    "io",
    "report",
    "experiments.running",
    "_public",
    "web",
    "cli",
    "__main__",
]
# The audit is only independent if none of these can use it.
SEARCHES = (
    "equilibrium.",
    "allocation.aims.",
    "allocation.amending.",
    "allocation.readings.",
    "allocation.solvers.",
    "allocation.constraint_tables",
    "allocation.problem",
    "allocation.program",
    "allocation.solution",
    "learning.certified.",
    "learning.estimates.",
    "learning.paper.",
)


def module_name(path):
    """Return the dotted name of a source file, below `pacmarket`."""
    return ".".join(path.relative_to(PACKAGE).with_suffix("").parts)


def layer_of(module):
    if module in LAYERS:
        return module
    return module.partition(".")[0]


def imported_modules(path):
    """Return the dotted names, below `pacmarket`, of the package's modules that a file imports."""
    names = []
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            names.append(node.module)
        elif isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
    return [name.removeprefix("pacmarket.") for name in names if name.startswith("pacmarket.")]


@pytest.fixture(scope="module")
def imports():
    """Every pair of a module and a module that it imports."""
    return [
        (module_name(path), imported)
        for path in sorted(PACKAGE.rglob("*.py"))
        if path != PACKAGE / "__init__.py"
        for imported in imported_modules(path)
    ]


def test_no_module_imports_a_higher_layer(imports):
    upward = [
        (module, imported)
        for module, imported in imports
        if LAYERS.index(layer_of(imported)) > LAYERS.index(layer_of(module))
    ]
    assert upward == []


def test_no_search_imports_the_audit(imports):
    importers = {module for module, imported in imports if layer_of(imported) == "audit"}
    assert importers
    assert [module for module in importers if module.startswith(SEARCHES)] == []


@pytest.mark.parametrize("folder", sorted({*FOLDERS_WITHOUT_EFFECT, *FOLDERS_WITHOUT_KERNELS}))
def test_the_folders_that_the_source_digests_skip_exist(folder):
    assert (PACKAGE / folder).is_dir()


def test_the_cache_of_compiled_code_covers_every_kernel(imports):
    with_kernels = {module for module, imported in imports if imported == "engine.kernels"}
    assert with_kernels
    assert {layer_of(module) for module in with_kernels}.isdisjoint(FOLDERS_WITHOUT_KERNELS)
