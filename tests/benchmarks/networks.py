"""The comparison of models on networks whose model is known, and the time that networks take."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import dask
import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

import tailgrid as tg
from tests.benchmarks.real_pairs import NETWORKS, edges_of
from tests.benchmarks.timing import in_parallel, watched
from tests.conftest import SHARED_DATA

SAMPLES = 16
# The comparison was developed on another stream than this one.
STREAM = 2027
STUDY_NODES = 10_000
NODES = 20_000


def attachment(reciprocity, rng):
    p_between = rng.uniform(0.4, 0.85)
    return tg.simulate.preferential_attachment(
        STUDY_NODES,
        (1 - p_between) * rng.uniform(0.2, 0.8),
        reciprocity,
        p_between=p_between,
        offsets=tuple(np.exp(rng.uniform(np.log(0.5), np.log(4), 2))),
        seed=rng,
    )


def separate_degrees(rng):
    """Each end of an edge is drawn by weights of its own, which are Pareto and unrelated."""
    n_edges = round(STUDY_NODES * rng.uniform(3, 8))
    weights = 1 + rng.pareto(rng.uniform(1.5, 3, (2, 1)), (2, STUDY_NODES))
    ends = [rng.choice(STUDY_NODES, n_edges, p=w / w.sum()) for w in weights]
    return pd.DataFrame({"source": ends[0], "target": ends[1]})


CASES = [
    ("attachment", "0%", partial(attachment, 0)),
    *(
        ("attachment with reciprocity", f"{p:.0%}", partial(attachment, p))
        for p in (0.05, 0.2, 0.5)
    ),
    ("attachment with uneven reciprocity", "0% or 10%", partial(attachment, (0, 0.1))),
    ("attachment with uneven reciprocity", "10% or 70%", partial(attachment, (0.1, 0.7))),
    ("separate degrees", "", separate_degrees),
]


def compared(case, sample):
    with dask.config.set(scheduler="sync"):
        edges = CASES[case][2](np.random.default_rng([STREAM, case, sample]))
        return tg.compare_models(edges, seed=sample, progress=False)


def known_models():
    for case, (model, chance, _) in enumerate(CASES):
        found = in_parallel(compared, [(case, sample) for sample in range(SAMPLES)])
        yield {
            "true model": model,
            "chance of a reply": chance,
            "networks": len(found),
            "comes first": f"{np.mean([table.index[1] == model for table in found]):.0%}",
            "said not to fit": f"{np.mean([not table['fits'][model] for table in found]):.0%}",
        }


def real_networks():
    for name in NETWORKS:
        table = tg.compare_models(edges_of(name), progress=False)
        real, closest = table.iloc[0], table.iloc[1]
        yield {
            "network": name,
            "closest model": closest.name,
            "fits": "yes" if closest["fits"] else "no",
            "χ: network, model": f"{real['chi']:.2f}, {closest['chi']:.2f}",
            "reciprocity": f"{real['reciprocity']:.3f}, {closest['reciprocity']:.3f}",
        }


def command(*arguments):
    flags = ["--workers", "2", "--memory-limit", "2GiB", "--overwrite"]
    line = [sys.executable, "-m", "tailgrid", "network", *arguments, *flags]
    with watched() as seen:
        seen["text"] = subprocess.run(line, check=True, capture_output=True, text=True).stdout
    return seen


def large():
    edges = tg.simulate.preferential_attachment(260_000, reciprocity=0.3)
    with tempfile.TemporaryDirectory() as name:
        csv.write_csv(pa.Table.from_pandas(edges), path := Path(name, "edges.csv"))
        seen = command(path, "--models", "--report", path.with_suffix(".html"))
    yield {
        "edges": f"{len(edges):,}",
        "time": f"{seen['seconds']:.0f} s",
        "largest process": f"{seen['worker_mib']:,.0f} MiB",
        "true model first": "yes" if "with reciprocity fits:" in seen["text"] else "no",
    }


def write_networks(folder, count, own_nodes):
    for i in range(count):
        edges = tg.simulate.preferential_attachment(NODES, reciprocity=i % 4 / 10, seed=i)
        csv.write_csv(pa.Table.from_pandas(edges + own_nodes * i * NODES), folder / f"{i:03}.csv")


def by_file(files, output):
    seen = command(*files, "--by", "file", "--within-layers", "--no-models", "-o", output)
    assert list(pd.read_csv(output)["status"]) == ["ok"] * len(files)
    return seen


def many():
    for own_nodes in (False, True):
        with tempfile.TemporaryDirectory() as name:
            write_networks(Path(name), 200, own_nodes)
            files, output = sorted(Path(name).iterdir()), Path(name, "classes.csv")
            few, whole = by_file(files[:20], output), by_file(files, output)
        yield {
            "node ids": "distinct" if own_nodes else "shared",
            "20 networks": f"{few['seconds']:.0f} s",
            "200 networks": f"{whole['seconds']:.0f} s",
            "ratio": f"{whole['seconds'] / few['seconds']:.1f}",
            "largest process": f"{whole['worker_mib']:,.0f} MiB",
        }


def tables():
    yield "known models", list(known_models())
    if SHARED_DATA.is_dir():
        yield "real networks", list(real_networks())
    yield "large networks", list(large())
    yield "many networks", list(many())
