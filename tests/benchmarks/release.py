"""The time of whole commands, against that of 0.2.0, which is taken from git."""

import os
import subprocess
import sys
import tarfile
import tempfile
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path

import numpy as np

from tests.benchmarks.market import FLAGS
from tests.benchmarks.pages import DOCS
from tests.benchmarks.timing import best_times
from tests.conftest import SHARED_DATA
from tests.market import write_market

LAST_RELEASE = "da8647f"


@contextmanager
def last_release():
    line = ["git", "archive", LAST_RELEASE, "tailgrid"]
    archive = BytesIO(subprocess.check_output(line, cwd=DOCS.parent))
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=archive) as files:
        files.extractall(folder, filter="data")
        yield Path(folder)


def against(title, before, now):
    return {
        "work": title,
        "0.2.0": f"{before:.1f} s",
        "now": f"{now:.1f} s",
        "ratio": f"{now / before:.2f}",
    }


def running(checkout, arguments, **env):
    """A job that runs Python with the package in `checkout`, whose bytecode it may keep."""
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | env
    line = [sys.executable, *arguments]
    return lambda: subprocess.run(line, cwd=checkout, env=env, check=True, capture_output=True)


def compile_time(checkout, method):
    """Seconds for the first pair with an empty cache, less those for the first with a full one."""
    code = f"import tailgrid as tg; tg.classify_pair(*tg.simulate.market(2).T, method={method!r})"
    with tempfile.TemporaryDirectory() as folder:
        first_pair = running(checkout, ["-c", code], NUMBA_CACHE_DIR=folder)
        cold, warm = best_times(first_pair, first_pair, repeats=1)
    return cold - warm


def commands(earlier):
    """Each command is run once before it is timed, so that it has compiled what it needs."""
    folder = write_market(earlier / "market", 1246)
    lines = {"The 1,246 files to ten partners each": ["screen", folder, *FLAGS]}
    if SHARED_DATA.is_dir():
        lines["`tailgrid network Wiki-Vote.txt`"] = [
            "network",
            SHARED_DATA / "networks/Wiki-Vote.txt",
        ]
        lines["The S&P 500 file with its sectors and report"] = [
            *("screen", SHARED_DATA / "prices/sp500_adjclose_2010_2026.csv.gz", "--tail", "lower"),
            *("--groups", SHARED_DATA / "prices/sp500_constituents.csv"),
            *("--report", earlier / "report.html", "--overwrite"),
        ]
    for title, line in lines.items():
        jobs = [running(checkout, ["-m", "tailgrid", *line]) for checkout in (earlier, DOCS.parent)]
        best_times(*jobs, repeats=1)
        yield against(title, *best_times(*jobs, repeats=7))
    for method in ("calibrated", "wang-resnick"):
        times = [[compile_time(each, method) for each in (earlier, DOCS.parent)] for _ in range(3)]
        yield against(f"Compiling `{method}`", *np.min(times, axis=0))


def tables():
    with last_release() as earlier:
        yield "commands", list(commands(earlier))
