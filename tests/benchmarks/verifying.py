"""What it costs to verify a store: the checksums at writing, and reading every chunk back."""

import tempfile
import time
import zlib
from pathlib import Path
from unittest.mock import patch

import numpy as np
import zarr

import tailgrid as tg
from tailgrid.store.checksums import checksum, chunk_name
from tailgrid.store.streaming import _Run
from tests.benchmarks.timing import workers

N_SERIES = 3000


def checksum_seconds(path):
    """Time the checksums that the writing tasks took, by taking them again in one process."""
    seconds = 0.0
    for _, array in zarr.open_group(path, mode="r").arrays():
        for place in np.ndindex(array.cdata_shape):
            values, data = array.blocks[place], (path / chunk_name(array.path, place)).read_bytes()
            start = time.perf_counter()
            checksum(values), zlib.crc32(data)
            seconds += time.perf_counter() - start
    return seconds


def tables():
    reading, read_back = [], _Run._verify

    def timed(*args):
        start = time.perf_counter()
        whole = read_back(*args)
        reading.append(time.perf_counter() - start)
        return whole

    result = tg.classify(tg.simulate.market(N_SERIES, 880))
    with tempfile.TemporaryDirectory() as folder, workers(2, "1GiB"):
        path, start = Path(folder, "result.zarr"), time.perf_counter()
        with patch.object(_Run, "_verify", timed):
            tg.save(result, path)
        total = time.perf_counter() - start
        verifying = sum(reading) + checksum_seconds(path)
        size = sum(file.stat().st_size for file in path.rglob("*"))
    row = {
        "pairs": f"{N_SERIES * (N_SERIES - 1) // 2:,}",
        "in memory": f"{result.nbytes / 1e9:.1f} GB",
        "on disk": f"{size / 1e9:.1f} GB",
        "run": f"{total:.0f} s",
        "verifying adds": f"{verifying / (total - verifying):.1%}",
    }
    yield "verifying", [row]
