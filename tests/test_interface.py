"""The promises to programs that use tailgrid, and the shape of the package."""

import ast
import inspect
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import tailgrid as tg
from tests import reference

PACKAGE = Path(tg.__file__).parent
# Each part may import only those before it, less the exceptions below.
LAYERS = [
    *["_errors", "_loaded_code", "_version", "_array_types", "_arguments", "_messages", "_dask"],
    *["stats", "io", "series", "simulate", "grid", "result", "portfolio", "store", "networks"],
    *[
        "findings",
        "display",
        "plot",
        "report",
        "accessor",
        "estimators",
        "__init__",
        "commands",
        "cli",
    ],
    "__main__",
]
FORBIDDEN = {
    "stats": ("xarray", "dask", "pandas"),
    "io": ("tailgrid.stats",),
    "series": ("tailgrid.stats",),
    "findings": ("bokeh", "matplotlib"),
    "simulate": ("tailgrid.stats.calibrated", "tailgrid.stats.wang_resnick"),
}


def test_no_released_name_argument_or_flag_has_changed():
    assert reference.released() - reference.promises() == set()


def test_every_public_name_is_pinned():
    assert reference.promises() - reference.released() == set(), "run python -m tests.reference"


@pytest.mark.parametrize("name", reference.functions())
def test_a_public_function_documents_each_argument(name):
    function = reference.functions()[name]
    section = inspect.getdoc(function).partition("Parameters\n----------\n")[2].split("\n\n")[0]
    headings = [line.partition(" :")[0] for line in section.splitlines() if line[0] != " "]
    assert set(re.findall(r"\w+", " ".join(headings))) == set(
        inspect.signature(function).parameters
    )


def test_classify_pair_has_the_options_and_defaults_of_classify():
    many, one = (inspect.signature(f).parameters for f in (tg.classify, tg.classify_pair))
    only_many = {"data", "other", "dim", "series", "variables", "pairs", "tile"}
    assert [p for name, p in many.items() if name not in only_many] == list(one.values())[2:]


def module_name(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)


MODULES = {module_name(path).removesuffix(".__init__"): path for path in PACKAGE.rglob("*.py")}


def imports_of(path, source=None):
    """The full name of each module that a file imports, anywhere in it."""
    package = module_name(path).rpartition(".")[0]
    for node in ast.walk(ast.parse(source or path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parent = resolve_name("." * node.level + (node.module or ""), package)
            for name in (f"{parent}.{alias.name}" for alias in node.names):
                yield name if name in MODULES else parent


def wrong_way(path, source=None):
    part = module_name(path).split(".")[1]
    for name in imports_of(path, source):
        library, inner, *_ = [*name.split("."), "__init__"]
        upward = library == "tailgrid" and LAYERS.index(inner) > LAYERS.index(part)
        if upward or name.startswith(FORBIDDEN.get(part, ())):
            yield name


def test_imports_run_one_way():
    assert [(name, up) for name, path in MODULES.items() for up in wrong_way(path)] == []


@pytest.mark.parametrize(
    ("file", "line"),
    [
        ("stats/pairs.py", "from ..grid import tiles"),
        ("stats/pairs.py", "import pandas"),
        ("series/returns.py", "from tailgrid.stats import methods"),
        ("io/tables/reader.py", "from ...stats.methods import METHODS"),
        ("grid/graph.py", "from .. import save"),
    ],
)
def test_an_import_the_wrong_way_is_caught(file, line):
    assert list(wrong_way(PACKAGE / file, line))


def test_no_import_runs_in_a_circle():
    graph = {name: set(imports_of(path)) & MODULES.keys() for name, path in MODULES.items()}
    # This raises an error that lists the circle.
    assert set(TopologicalSorter(graph).static_order()) == MODULES.keys()


def test_the_heavy_libraries_load_only_on_first_use():
    code = "import sys, tailgrid.cli; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    heavy = {
        "bokeh",
        "dask.dataframe",
        "distributed",
        "matplotlib",
        "networkx",
        "numba",
        "scipy.stats",
        "zarr",
    }
    assert not heavy & set(loaded.stdout.split())
