"""From Parquet edges to classes, on two workers of 2 GiB, at a tenth of the size and in full."""

import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from distributed import Client, LocalCluster

import tailgrid
from tests.benchmarks.timing import watched

FILE_EDGES = 1_000_000


def write_edges(folder, n_edges):
    """Edges among a fifth as many nodes. Degrees have a tail index of 1.5 and share their hubs."""
    rng = np.random.default_rng(0)
    n_nodes = n_edges // 5
    for start in range(0, n_edges, FILE_EDGES):
        ranks = (n_nodes * rng.random((2, min(FILE_EDGES, n_edges - start))) ** 3).astype(np.int64)
        # A prime multiplier scatters the hubs among the ids.
        source, target = ranks * 1_000_003 % n_nodes
        table = pa.table({"source": source, "target": target})
        pq.write_table(table, folder / f"edges-{start:012}.parquet")


def measure(n_edges):
    with tempfile.TemporaryDirectory() as folder:
        write_edges(Path(folder), n_edges)
        with (
            LocalCluster(
                n_workers=2,
                threads_per_worker=1,
                memory_limit="2GiB",
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
            ) as cluster,
            Client(cluster),
            watched() as seen,
        ):
            degrees = tailgrid.degrees(tailgrid.read_edges(folder))
            tailgrid.classify(degrees).compute()
    return {"edges": n_edges, "nodes": degrees.sizes["node"], **seen}


def run(n_edges=50_000_000):
    """One record for each size. ``growth`` is the time over that of the smaller size."""
    records = [measure(n_edges // 10), measure(n_edges)]
    return [{**record, "growth": record["seconds"] / records[0]["seconds"]} for record in records]


if __name__ == "__main__":
    print(*run(), sep="\n")
