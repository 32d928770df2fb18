"""The kernel is compiled once for each install, wherever that may write."""

import os
import shutil
import subprocess
import sys

import pytest

import tailgrid as tg
from tests.helpers import awkward, copy_of_package, rule_may_change

CLASSIFY = """
import hashlib, tailgrid as tg
result = tg.classify(tg.simulate.market(8, 500, group_size=2)).compute()
print(hashlib.sha256(result.to_dataarray().values.tobytes()).hexdigest())
"""
# With a gap, this needs only the small kernels that count χ.
COUNT = """
import tailgrid as tg
data = tg.simulate.market(2, 500)
data[:9, 0] = float("nan")
print(int(tg.classify(data, variables="status").status[0, 1]))
"""


@pytest.fixture
def package(tmp_path):
    return copy_of_package(tmp_path / "site")


def run(code, package, **settings):
    """Run code on a copy of the package, with the cache that all copies of a test share."""
    shared = {
        "PYTHONPATH": str(package.parent),
        "NUMBA_CACHE_DIR": str(package.parents[1] / "cache"),
    }
    line, env = [sys.executable, "-P", "-c", code], os.environ | shared | settings
    done = subprocess.run(line, env=env, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.slow
def test_of_many_processes_on_a_read_only_install_one_compiles(package, tmp_path):
    # Permissions do not bind root, but nobody can make a folder where a file is.
    (package / "stats" / "__pycache__").touch()
    settings = {"XDG_CACHE_HOME": str(tmp_path / "cache"), "NUMBA_CACHE_DIR": ""}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    line, env = [sys.executable, "-c", CLASSIFY], os.environ | settings
    running = [subprocess.Popen(line, cwd=package.parent, env=env, **pipes) for _ in range(8)]
    digests, said = zip(*(process.communicate() for process in running), strict=True)
    assert [process.returncode for process in running] == [0] * 8, said
    assert len(set(digests)) == 1
    assert 1 <= sum("compiling the kernel" in text for text in said) <= 3  # It needs three kernels.
    assert len(list((tmp_path / "cache").rglob("kernel.classify_pairs*.nbc"))) == 1
    again = subprocess.run(line, cwd=package.parent, env=env, check=True, **pipes)
    assert (again.stdout, again.stderr) == (digests[0], "")


@pytest.mark.slow
def test_an_upgrade_while_it_is_imported_leaves_each_version_its_own_kernel(package):
    """The constant is loaded at once, and the kernel that uses it only after the upgrade."""
    upgrade = """
import pathlib, tailgrid
file = pathlib.Path(tailgrid.__file__).parent / "stats" / "thresholds.py"
file.write_text(file.read_text().replace("DISTINCT_EXTREMES = 4", "DISTINCT_EXTREMES = 400"))
"""
    assert run(upgrade + COUNT, package).stdout == "0\n"
    assert run(COUNT, package).stdout == f"{tg.Status.TOO_FEW_EXTREMES.value}\n"


@pytest.mark.slow
def test_the_same_code_compiles_once_under_any_path(package, tmp_path):
    (tmp_path / "link").symlink_to(package.parent)
    shutil.copytree(package, tmp_path / "copy" / "tailgrid")
    assert "compiling" in run(COUNT, package).stderr
    for site in ("link", "copy"):
        done = run(COUNT + "print(tg.__file__)", tmp_path / site / "tailgrid")
        assert (done.stdout, done.stderr) == (f"0\n{tmp_path / site}/tailgrid/__init__.py\n", "")


@pytest.mark.slow
def test_a_full_quota_costs_only_time(package):
    quota = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))"
    done = run(quota + COUNT, package, PYTHONDONTWRITEBYTECODE="1")
    assert done.stdout == "0\n"
    assert done.stderr.count("cannot be kept") == 1
    assert "File too large" in done.stderr
    assert {file.suffix for file in package.parent.parent.glob("cache/*/*")} == {".lock"}


@pytest.mark.slow
def test_numba_disable_jit_changes_no_result_and_still_holds_for_other_code(package):
    others = "import numba; print(type(numba.njit(lambda: 0)).__name__)"
    done = run(CLASSIFY + others, package, NUMBA_DISABLE_JIT="1")
    usual = subprocess.run([sys.executable, "-c", CLASSIFY], capture_output=True, text=True)
    assert done.stdout == usual.stdout + "function\n"
    assert done.stderr.count("NUMBA_DISABLE_JIT") == 1


@rule_may_change
def test_every_option_runs_on_the_one_compiled_kernel():
    from tailgrid.stats.calibrated.kernel import classify_pairs

    for options in [{}, {"margins": "rank", "k": [9, 30]}, {"support": (0, 1), "block": 1}]:
        for data in (awkward(), awkward().rename(time="node").astype("float32")):
            tg.classify(data, **options).compute()
    assert len(classify_pairs.signatures) == 1
