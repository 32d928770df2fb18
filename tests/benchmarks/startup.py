"""The time to start, against that of the libraries which tailgrid cannot do without."""

import subprocess
import sys
from functools import partial

from tests.benchmarks.timing import best_times

COMMANDS = {
    "import xarray, dask.array": ["-c", "import xarray, dask.array"],
    "import tailgrid": ["-c", "import tailgrid"],
    "tailgrid --help": ["-m", "tailgrid", "--help"],
}


def tables():
    run = partial(subprocess.run, check=True, capture_output=True)
    jobs = [partial(run, [sys.executable, *arguments]) for arguments in COMMANDS.values()]
    times = dict(zip(COMMANDS, best_times(*jobs, repeats=7), strict=True))
    base = next(iter(times.values()))
    rows = [
        {"command": f"`{name}`", "time": f"{time:.2f} s", "ratio": f"{time / base:.2f}"}
        for name, time in times.items()
    ]
    yield "startup", rows
