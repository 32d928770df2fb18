"""The kernel is compiled once for each install, wherever that may write."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import tailgrid as tg
from tailgrid.stats import compiling
from tests.helpers import awkward, rule_may_change

CLASSIFY = """
import hashlib, tailgrid as tg
result = tg.classify(tg.simulate.market(8, 500, group_size=2)).compute()
print(hashlib.sha256(result.to_dataarray().values.tobytes()).hexdigest())
"""


@pytest.mark.slow
def test_of_many_processes_on_a_read_only_install_one_compiles(tmp_path):
    package = tmp_path / "site" / "tailgrid"
    shutil.copytree(Path(tg.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    # Permissions do not bind root, but nobody can make a folder where a file is.
    (package / "stats" / "__pycache__").touch()
    settings = {"XDG_CACHE_HOME": str(tmp_path / "cache"), "NUMBA_CACHE_DIR": ""}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    line, env = [sys.executable, "-c", CLASSIFY], os.environ | settings
    running = [subprocess.Popen(line, cwd=package.parent, env=env, **pipes) for _ in range(3)]
    digests, said = zip(*(process.communicate() for process in running), strict=True)
    assert [process.returncode for process in running] == [0] * 3, said
    assert len(set(digests)) == 1
    assert any("compiling the kernel" in text for text in said)
    assert len(list((tmp_path / "cache").rglob("kernel.classify_pairs*.nbc"))) == 1
    again = subprocess.run(line, cwd=package.parent, env=env, check=True, **pipes)
    assert (again.stdout, again.stderr) == (digests[0], "")


def test_a_change_in_any_step_gets_a_new_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(compiling, "_STATS", tmp_path)
    (tmp_path / "step.py").write_text("a = 1")
    before = compiling.cache_folder.__wrapped__()
    (tmp_path / "step.py").write_text("a = 2")
    assert compiling.cache_folder.__wrapped__() != before


@rule_may_change
def test_every_option_runs_on_the_one_compiled_kernel():
    from tailgrid.stats.calibrated.kernel import classify_pairs

    for options in [{}, {"margins": "rank", "k": [9, 30]}, {"support": (0, 1), "block": 1}]:
        for data in (awkward(), awkward().rename(time="node").astype("float32")):
            tg.classify(data, **options).compute()
    assert len(classify_pairs.compiled.signatures) == 1
