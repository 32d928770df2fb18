"""The time of `classify` on one thread, against that of a release, which is taken from git."""

import os
import subprocess
import sys
import tarfile
import tempfile
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path

import tailgrid as tg
from tests.benchmarks.pages import DOCS
from tests.benchmarks.stocks import sp500_returns
from tests.benchmarks.timing import best_times
from tests.conftest import SHARED_DATA

RELEASE = "f1ff072"
CLASSIFY_ON_REQUEST = """
import sys, xarray, tailgrid
returns = xarray.load_dataarray(sys.argv[1])
tailgrid.classify(returns[:, :2], method=sys.argv[2]).compute(scheduler="sync")
print(flush=True)
for request in sys.stdin:
    tailgrid.classify(returns, method=sys.argv[2]).compute(scheduler="sync")
    print(flush=True)
"""


@contextmanager
def classifying_in(checkout, data_file, method):
    """Yield a job that has a process classify the data with the package in `checkout`."""
    line = [sys.executable, "-c", CLASSIFY_ON_REQUEST, data_file, method]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(line, cwd=checkout, bufsize=0, **pipes) as process:

        def job():
            process.stdin.write(b"\n")
            assert process.stdout.readline()

        assert process.stdout.readline()
        yield job


def measure(earlier, title, data, method, repeats):
    data.to_netcdf(data_file := earlier / "returns.nc")
    with (
        classifying_in(earlier, data_file, method) as old,
        classifying_in(DOCS.parent, data_file, method) as new,
    ):
        before, now = best_times(old, new, repeats=repeats)
    return {
        "data": title,
        "method": method,
        "0.1.0": f"{before:.2f} s",
        "now": f"{now:.2f} s",
        "times as fast": f"{before / now:.1f}",
    }


def compile_time(method):
    """Seconds for the first pair with an empty cache, less those for the first with a full one."""
    code = f"import tailgrid as tg; tg.classify_pair(*tg.simulate.market(2).T, method={method!r})"
    with tempfile.TemporaryDirectory() as folder:
        env = os.environ | {"NUMBA_CACHE_DIR": folder}

        def first_pair():
            subprocess.run([sys.executable, "-c", code], env=env, check=True, capture_output=True)

        cold, warm = best_times(first_pair, first_pair, repeats=1)
    return {"method": method, "compiling": f"{cold - warm:.1f} s"}


def tables():
    yield "compiling", [compile_time(method) for method in ("calibrated", "wang-resnick")]
    cases = [
        (f"256 series of {n:,} rows", tg.simulate.market(256, n), "calibrated", 10)
        for n in (880, 4000)
    ]
    if SHARED_DATA.is_dir():
        returns, title = sp500_returns(), "The S&P 500 file, with its gaps"
        cases += [(title, returns, "calibrated", 2), (title, returns, "wang-resnick", 1)]
    archive = subprocess.check_output(["git", "archive", RELEASE, "tailgrid"], cwd=DOCS.parent)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
        yield "release", [measure(Path(folder), *case) for case in cases]
