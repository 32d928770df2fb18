"""How often layers are said to differ, on simulated networks in which they do or do not."""

from functools import partial

import dask
import numpy as np
import pandas as pd
import xarray as xr
from scipy.stats import chi2_contingency

import tailgrid as tg
from tailgrid.findings.layer_differences import LayerDifferences
from tailgrid.findings.layers import layer_table
from tests.benchmarks.timing import in_parallel

NETWORKS = 400
STREAM = 33


def attachment(nodes, reciprocity, rng):
    edges = tg.simulate.preferential_attachment(nodes, reciprocity=reciprocity, seed=rng)
    return edges.source.to_numpy(), edges.target.to_numpy()


def separate_degrees(nodes, rng):
    return [rng.choice(nodes, 5 * nodes, p=w / w.sum()) for w in 1 + rng.pareto(2, (2, nodes))]


def grown(nodes, reciprocity, count):
    return [partial(attachment, nodes, reciprocity)] * count


CASES = {
    "3 alike: 2,000 nodes, reply 30%": grown(2000, 0.3, 3),
    "3 alike: 2,000 nodes, reply 10% or 70%": grown(2000, (0.1, 0.7), 3),
    "20 alike: 300 nodes, no reply": grown(300, 0, 20),
    "20 alike: 300 nodes, reply 90%": grown(300, 0.9, 20),
    "20 alike: 300 nodes, separate degrees": [partial(separate_degrees, 300)] * 20,
    "2 with separate degrees: 300 and 15,000 nodes": [
        partial(separate_degrees, nodes) for nodes in (300, 15_000)
    ],
    "3 of 2,000 nodes: reply 30%, 30% and 10%": grown(2000, 0.3, 2) + grown(2000, 0.1, 1),
    "3 of 2,000 nodes: reply 30%, 30% and none": grown(2000, 0.3, 2) + grown(2000, 0, 1),
}


def measured(source, target):
    """A layer's degrees (node, 2), its linked pairs of nodes, and how many link both ways."""
    edges = np.unique(np.stack([source, target])[:, source != target], axis=1)
    n_pairs = np.unique(np.sort(edges, axis=0), axis=1).shape[1]
    degrees = [np.bincount(end, minlength=edges.max() + 1) for end in edges[::-1]]
    return pd.DataFrame(np.transpose(degrees)), n_pairs, edges.shape[1] - n_pairs


def one_network(case, sample):
    """Whether any layers differ in χ, and whether they would in reciprocity by a binomial test."""
    rng = np.random.default_rng([STREAM, list(CASES).index(case), sample])
    tables, pairs, mutual = zip(*(measured(*grow(rng)) for grow in CASES[case]), strict=True)
    labels = [f"{side}:{layer}" for layer in range(len(tables)) for side in ("in", "out")]
    values = pd.concat(tables, axis=1).fillna(0).to_numpy()
    degrees = xr.DataArray(values, {"degree": labels}, ("node", "degree"))
    with dask.config.set(scheduler="sync"):
        by_row = LayerDifferences.of(layer_table(tg.classify_layers(degrees))).by_row
    counts = np.array([mutual, np.subtract(pairs, mutual)])
    return by_row.str.contains("than").any(), chi2_contingency(counts).pvalue < 0.01


def tables():
    rows = []
    for case in CASES:
        chi, reciprocity = np.mean(
            in_parallel(one_network, [(case, n) for n in range(NETWORKS)]), 0
        )
        rows.append(
            {
                "layers": case,
                "said to differ in χ": f"{chi:.1%}",
                "a binomial test of reciprocity would say so": f"{reciprocity:.0%}",
            }
        )
    yield "layer differences", rows
