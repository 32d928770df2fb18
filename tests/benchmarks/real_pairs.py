"""Pairs of node measures on real networks, whose class must not contradict their own χ."""

from itertools import combinations

import networkx as nx
import pandas as pd
import xarray as xr

import tailgrid as tg
from tailgrid.stats.codes import PROBABILITIES
from tests.conftest import SHARED_DATA

NETWORKS = {
    "Wiki-Vote": "Wiki-Vote.txt",
    "email-Eu-core": "email-Eu-core.txt.gz",
    "CollegeMsg": "CollegeMsg.txt",
    "Digg": "out.munmun_digg_reply",
    "polblogs": "polblogs.mtx",
    "Sanremo": "sanremo2016/Sanremo2016_final_multiplex.edges",
}
COLUMNS = {"CollegeMsg": "source,target,time", "Sanremo": "layer,source,target,weight"}
K_FACTORS = (0.7, 1, 1.4)


def edges_of(name):
    return tg.read_edges(SHARED_DATA / "networks" / NETWORKS[name], columns=COLUMNS.get(name))


def node_measures(name):
    """Five measures of each node, as (node, measure). Loops and repeated edges are left out."""
    edges = edges_of(name).compute()
    edges = edges[edges.source != edges.target]
    graph = nx.from_pandas_edgelist(edges, create_using=nx.DiGraph)
    measures = {
        "in-degree": dict(graph.in_degree),
        "out-degree": dict(graph.out_degree),
        "total degree": dict(graph.degree),
        "PageRank": nx.pagerank(graph, tol=1e-10),
        "reverse PageRank": nx.pagerank(graph.reverse(copy=False), tol=1e-10),
    }
    return xr.DataArray(pd.DataFrame(measures), dims=("node", "measure"))


def calls_of(name):
    """One row for each pair of measures and each multiple of its default k."""
    measures, rows = node_measures(name), []
    for names in combinations(measures.measure.values, 2):
        x, y = (measures.sel(measure=each) for each in names)
        k = int(tg.classify_pair(x, y).n_extremes)
        for factor in K_FACTORS:
            found = tg.classify_pair(x, y, k=round(factor * k))
            labels = {"network": name, "x": names[0], "y": names[1], "factor": factor}
            rows.append(labels | {variable: value.item() for variable, value in found.items()})
    return pd.DataFrame(rows)


def tables():
    if not SHARED_DATA.is_dir():
        print("real pairs: skipped, since the real data is absent")
        return
    calls = pd.concat(map(calls_of, NETWORKS))
    close, second = calls.chi >= 0.6, calls[list(PROBABILITIES[1:])].max(axis=1)
    counts = {
        "Pairs": calls.dependence > 0,
        "Sure": calls.confidence >= 0.9,
        "Cautioned as unfamiliar": calls.cautions & int(tg.Caution.UNFAMILIAR) > 0,
        "With a χ of 0.6 or more": close,
        "Of those, independent": close & (calls.dependence == tg.Dependence.INDEPENDENT),
        "Of those, kept from it only by the rule on χ": close
        & (calls.prob_independent > 0.989 * second),
    }
    rows = [
        {"": what} | {f"{f:g} × the default k": chosen[calls.factor == f].sum() for f in K_FACTORS}
        for what, chosen in counts.items()
    ]
    yield "real pairs", rows
