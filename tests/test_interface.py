"""The promises to programs that use tailgrid, and the shape of the package."""

import ast
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import tailgrid as tg
from tests import reference

PACKAGE = Path(tg.__file__).parent
# Each part may import only those before it.
LAYERS = [
    *["_errors", "_version", "stats", "data", "simulate", "grid", "screen", "plot"],
    *["saving", "accessor", "estimators", "__init__", "commands", "cli", "__main__"],
]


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
    only_many = {"data", "other", "dim", "series", "tile"}
    assert [p for name, p in many.items() if name not in only_many] == list(one.values())[2:]


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_run_one_way():
    for path in PACKAGE.rglob("*.py"):
        part = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for name in imports_of(path):
            library, inner, *_ = [*name.split("."), "__init__"]
            if library == "tailgrid":
                assert LAYERS.index(inner) <= LAYERS.index(part), f"{path} imports {name}"
            elif part == "stats":
                assert library not in ("xarray", "dask", "pandas"), f"{path} imports {name}"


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
        "scipy.stats",
        "zarr",
    }
    assert not heavy & set(loaded.stdout.split())
