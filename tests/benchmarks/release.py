"""The default method's time over that of an earlier commit, which is taken from git."""

import subprocess
import sys
import tarfile
import tempfile
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path

import tailgrid as tg
from tests.benchmarks.pages import DOCS
from tests.benchmarks.timing import best_times

RELEASE = "b5c9101"
# Rows and series.
CASES = [(880, 256), (4000, 256)]
CLASSIFY_ON_REQUEST = """
import sys, xarray, tailgrid
returns = xarray.load_dataarray(sys.argv[1])
for request in sys.stdin:
    tailgrid.classify(returns).compute(scheduler="sync")
    print(flush=True)
"""


@contextmanager
def classifying_in(checkout, data_file):
    """Yield a job that has a process classify the data with the package in `checkout`."""
    line = [sys.executable, "-c", CLASSIFY_ON_REQUEST, data_file]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(line, cwd=checkout, bufsize=0, **pipes) as process:

        def job():
            process.stdin.write(b"\n")
            assert process.stdout.readline()

        yield job


def measure(earlier, n_rows, n_series):
    data_file = earlier / "returns.nc"
    tg.simulate.market(n_series, n_rows).to_netcdf(data_file)
    with classifying_in(earlier, data_file) as old, classifying_in(DOCS.parent, data_file) as new:
        before, now = best_times(old, new, repeats=12)
    return {
        "rows": f"{n_rows:,}",
        "series": n_series,
        "time, over the earlier": f"{now / before:.2f}",
    }


def tables():
    archive = subprocess.check_output(["git", "archive", RELEASE, "tailgrid"], cwd=DOCS.parent)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
        yield "release", [measure(Path(folder), *case) for case in CASES]
