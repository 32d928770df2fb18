"""Large jobs on two workers of limited memory, at a tenth of the size and in full."""

import tempfile
from functools import partial
from pathlib import Path

import dask.array as da
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import xarray as xr

import tailgrid as tg
from tests.benchmarks.timing import watched, workers

FILE_ROWS = 1_000_000


def degrees_in_zarr(folder, n_nodes, method):
    """Sixteen series of counts that share a heavy-tailed fitness."""
    rng = da.random.default_rng(0)
    fitness = 1 + rng.pareto(1.5, (n_nodes, 1), chunks=(FILE_ROWS // 4, 1))
    own = rng.pareto(1.5, (n_nodes, 16), chunks=(FILE_ROWS // 4, 16))
    counts = xr.DataArray((fitness + own).astype("int32"), dims=("node", "degree"), name="degrees")
    counts.to_zarr(folder / "degrees.zarr", zarr_format=2)
    return lambda: tg.classify(xr.open_zarr(folder / "degrees.zarr").degrees, method=method)


def edges_in_parquet(folder, n_edges):
    """Edges among a fifth as many nodes. Degrees have a tail index of 1.5 and share their hubs."""
    rng, n_nodes = np.random.default_rng(0), n_edges // 5
    for start in range(0, n_edges, FILE_ROWS):
        ranks = (n_nodes * rng.random((2, min(FILE_ROWS, n_edges - start))) ** 3).astype(np.int64)
        # A prime multiplier scatters the hubs among the ids.
        source, target = ranks * 1_000_003 % n_nodes
        table = pa.table({"source": source, "target": target})
        pq.write_table(table, folder / f"edges-{start:012}.parquet")
    return lambda: tg.classify(tg.degrees(tg.read_edges(folder / "*.parquet")))


def many_series(_, n_pairs):
    returns = tg.simulate.market(round((2 * n_pairs) ** 0.5), 880)
    return lambda: tg.classify(returns)


JOBS = [
    ("nodes × 16, calibrated", 20_000_000, "1GiB", partial(degrees_in_zarr, method="calibrated")),
    (
        "nodes × 16, the paper's",
        20_000_000,
        "1GiB",
        partial(degrees_in_zarr, method="wang-resnick"),
    ),
    ("edges in Parquet", 50_000_000, "2GiB", edges_in_parquet),
    ("pairs of 880 rows", 4_500_000, "1GiB", many_series),
]


def measure(size, limit, prepare):
    with tempfile.TemporaryDirectory() as folder:
        build, path = prepare(Path(folder), size), Path(folder, "result.zarr")
        with workers(2, limit) as client:
            before = client.run(lambda dask_worker: dask_worker.id)
            with watched() as seen:
                result = build()
                tg.save(result, path)
            assert client.run(lambda dask_worker: dask_worker.id) == before, "a worker died"
        assert (tg.load(path, lazy=True).status == tg.Status.OK).all()
    return seen | {"tasks": len(result.__dask_graph__())}


def jobs():
    for name, size, limit, prepare in JOBS:
        tenth, whole = (measure(n, limit, prepare) for n in (size // 10, size))
        for n, seen in [(size // 10, tenth), (size, whole)]:
            yield {
                "job": f"{n:,} {name}",
                "limit": limit,
                "tasks": f"{seen['tasks']:,}",
                "time": f"{seen['seconds']:.1f} s",
                "growth": "" if seen is tenth else f"{whole['seconds'] / tenth['seconds']:.1f}",
                "worker's peak": f"{seen['worker_mib']:,.0f} MiB",
                "client's peak": f"{seen['client_mib']:,.0f} MiB",
            }


def graphs():
    for n_series in (500, 5_000, 10_000):
        returns = tg.simulate.market(n_series, 880)
        with watched() as seen:
            result = tg.classify(returns)
        tasks = len(result.__dask_graph__())
        yield {
            "series": f"{n_series:,}",
            "tasks": f"{tasks:,}",
            "build": f"{seen['seconds']:.2f} s",
        }


def tables():
    yield "large jobs", list(jobs())
    yield "graphs", list(graphs())
