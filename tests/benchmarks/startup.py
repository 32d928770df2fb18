"""The time to start, against that of the libraries which tailgrid cannot do without."""

import subprocess
import sys

from tests.benchmarks.timing import best_time

COMMANDS = {
    "import xarray, dask.array": ["-c", "import xarray, dask.array"],
    "import tailgrid": ["-c", "import tailgrid"],
    "tailgrid --help": ["-m", "tailgrid", "--help"],
}


def seconds(arguments):
    line = [sys.executable, *arguments]
    return best_time(lambda: subprocess.run(line, check=True, capture_output=True), repeats=7)


def tables():
    times = {name: seconds(arguments) for name, arguments in COMMANDS.items()}
    base = next(iter(times.values()))
    rows = [
        {"command": f"`{name}`", "time": f"{time:.2f} s", "ratio": f"{time / base:.2f}"}
        for name, time in times.items()
    ]
    yield "startup", rows
