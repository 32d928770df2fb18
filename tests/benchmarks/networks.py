"""The advice on simulated networks whose model is known, and the time that many networks take."""

import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import dask
import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

import tailgrid as tg
from tailgrid.commands import network_layers
from tailgrid.data.networks.counting import measure
from tailgrid.data.networks.tallies import reciprocity_of
from tests.benchmarks.timing import watched

SAMPLES = 40
NODES = 20_000


def advice_for(edges):
    """The advice that the command prints for these edges."""
    degrees, tallies = measure(edges)
    degrees = degrees.compute()
    tallies["reciprocity"] = reciprocity_of(tallies)
    cells = network_layers.layer_table(tg.classify_layers(degrees), tallies)
    return network_layers.advise(*network_layers.describe_layers(cells, degrees, {}))


def verdicts(n_nodes, reciprocity):
    right = network_layers.ONE_RECIPROCITY if reciprocity else network_layers.NO_RECIPROCITY
    rng = np.random.default_rng([n_nodes, round(100 * reciprocity)])
    for _ in range(SAMPLES):
        edges = tg.simulate.preferential_attachment(
            n_nodes, rng.uniform(0.05, 0.25), reciprocity, seed=rng
        )
        advice = advice_for(edges)
        yield "right" if advice == right else "wrong" if advice.model else "none"


def advice():
    for reciprocity in (0, 0.05, 0.2, 0.5):
        row = {"chance of a reply": f"{reciprocity:.0%}"}
        for n_nodes in (2_000, NODES):
            with dask.config.set(scheduler="sync"):
                counts = Counter(verdicts(n_nodes, reciprocity))
            shares = (f"{counts[name] / SAMPLES:.0%}" for name in ("right", "none", "wrong"))
            row[f"{n_nodes:,} nodes"] = "/".join(shares)
        yield row


def write_networks(folder, count, own_nodes):
    for i in range(count):
        edges = tg.simulate.preferential_attachment(NODES, reciprocity=i % 4 / 10, seed=i)
        csv.write_csv(pa.Table.from_pandas(edges + own_nodes * i * NODES), folder / f"{i:03}.csv")


def command(files, output):
    flags = "--by file --within-layers --workers 2 --memory-limit 2GiB --overwrite"
    line = [sys.executable, "-m", "tailgrid", "network", *files, *flags.split(), "-o", output]
    with watched() as seen:
        subprocess.run(line, check=True, stdout=subprocess.DEVNULL)
    assert list(pd.read_csv(output)["status"]) == ["ok"] * len(files)
    return seen


def many():
    for own_nodes in (False, True):
        with tempfile.TemporaryDirectory() as name:
            write_networks(Path(name), 200, own_nodes)
            files, output = sorted(Path(name).iterdir()), Path(name, "classes.csv")
            few, whole = command(files[:20], output), command(files, output)
        yield {
            "node ids": "distinct" if own_nodes else "shared",
            "20 networks": f"{few['seconds']:.0f} s",
            "200 networks": f"{whole['seconds']:.0f} s",
            "ratio": f"{whole['seconds'] / few['seconds']:.1f}",
            "largest process": f"{whole['worker_mib']:,.0f} MiB",
        }


def tables():
    yield "network advice", list(advice())
    yield "many networks", list(many())
