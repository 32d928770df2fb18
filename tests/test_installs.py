"""The package on other installs: changed while in use, under other settings, in other encodings."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import tailgrid as tg
from tailgrid.stats import kernel_cache
from tests.helpers import METHODS, copy_of_package
from tests.made import market

ROOT = Path(tg.__file__).parents[1]
EDIT = """
import pathlib, importlib, tailgrid as tg
from tailgrid.grid.versions import installed_version
package = pathlib.Path(tg.__file__).parent
def edit(name):
    with (package / name).open("a") as file:
        file.write("# changed\\n")
"""
EVERY_EXAMPLE = """
import doctest, matplotlib, tailgrid as tg
from tests import reference
matplotlib.use("agg")
for function in reference.functions().values():
    names = {}
    try:
        for example in doctest.DocTestParser().get_examples(function.__doc__):
            exec(example.source, names)
    except tg.TailgridError as error:
        print(error)
for name, lazy in [("a.zarr", False), ("b.nc", False), ("c.nc", True), ("d.csv", True)]:
    try:
        tg.save(tg.load("saved.zarr", lazy=lazy), name)
    except tg.TailgridError as error:
        print(error)
"""


def run(code, folder, **settings):
    line, env = [sys.executable, "-c", code], os.environ | settings
    return subprocess.run(line, cwd=folder, env=env, capture_output=True, text=True, check=False)


@pytest.mark.slow
def test_the_version_is_of_the_code_that_was_loaded(tmp_path):
    copy_of_package(tmp_path)
    upgrade = "edit('stats/codes.py'); edit('stats/calibrated/weights.npz')\n"
    before, during, after = (
        run(f"{EDIT}{step}print(installed_version())", tmp_path).stdout
        for step in ("", upgrade, "")
    )
    assert "weights" in before
    assert before == during != after


@pytest.mark.slow
def test_a_change_in_any_folder_of_the_package_is_other_code(tmp_path):
    copy_of_package(tmp_path)
    each = """
from tailgrid import _loaded_code
for file in package.rglob("__init__.py"):
    edit(file)
    print(importlib.reload(_loaded_code).code_id())
"""
    seen = run(EDIT + each, tmp_path).stdout.split()
    assert len(set(seen)) == len(seen) > 10


@pytest.mark.slow
@pytest.mark.parametrize("change", ["edit('{}')", "(package / '{}').unlink()"])
@pytest.mark.parametrize("file", ["stats/calibrated/angles.py", "report/page/page.js"])
def test_two_versions_are_never_mixed(change, file, tmp_path):
    copy_of_package(tmp_path)
    report = "\ntg.write_report(tg.classify(tg.simulate.market(3, 200)), 'page.html')"
    # The copy would take many seconds to compile kernels of its own.
    shutil.copytree(next(kernel_cache._folders()), tmp_path / "cache" / "tailgrid")
    said = run(EDIT + change.format(file) + report, tmp_path, NUMBA_CACHE_DIR="cache").stderr
    assert "TailgridError: tailgrid was upgraded" in said
    assert f"{Path(file).name} has changed); restart" in said


@pytest.mark.slow
def test_a_module_that_is_reloaded_counts_as_other_code(tmp_path):
    copy_of_package(tmp_path)
    reload = "edit('stats/codes.py'); importlib.reload(tg.stats.codes); print(installed_version())"
    before, reloaded = run(
        f"{EDIT}print(installed_version()); {reload}", tmp_path
    ).stdout.splitlines()
    assert before != reloaded == run(f"{EDIT}print(installed_version())", tmp_path).stdout.strip()


@pytest.mark.slow
def test_under_dasks_query_planning_every_function_works_or_names_the_setting(tmp_path):
    tg.save(tg.classify(market()), tmp_path / "saved.zarr")
    done = run(EVERY_EXAMPLE, tmp_path, DASK_ARRAY__QUERY_PLANNING="True", PYTHONPATH=str(ROOT))
    assert done.returncode == 0, done.stderr
    (refusal,) = set(done.stdout.splitlines())
    assert "DASK_ARRAY__QUERY_PLANNING" in refusal


def test_the_paths_of_the_cache_are_short():
    """Windows limits a path to 260 characters, of which the install's folder has the rest."""
    entries = [file.name for folder in kernel_cache._folders() for file in folder.glob("*.*-*.nbc")]
    assert entries
    assert len("tailgrid/stats/__pycache__/" + max(entries, key=len)) <= 80


@pytest.mark.parametrize("method", METHODS)
def test_every_repr_can_be_printed_in_windows_encoding(method):
    lazy = tg.classify(market(), tail="lower", method=method, n_boot=50)
    result = lazy.compute()
    cell = result.isel(asset_x=0, asset_y=1)
    shown = [
        lazy,
        lazy.tailgrid,
        result,
        result.tailgrid,
        cell.tailgrid,
        *result.data_vars.values(),
    ]
    if method == "calibrated":
        shown.append(tg.simulate.MODELS)
        assert "chi" in repr(result.tailgrid)
        shown += tg.control_fdr(result, test="independent").data_vars.values()
    for each in shown:
        assert repr(each).encode("cp1252")


@pytest.mark.slow
def test_the_command_spells_out_what_its_encoding_lacks(tmp_path):
    said = {
        encoding: subprocess.run(
            [sys.executable, "-m", "tailgrid", "demo"],
            cwd=tmp_path,
            env=os.environ | {"PYTHONIOENCODING": encoding},
            capture_output=True,
            check=True,
        ).stdout.decode(encoding)
        for encoding in ("utf-8", "cp1252")
    }
    assert "χ" in said["utf-8"]
    assert said["cp1252"].count("?") == said["utf-8"].count("?")
