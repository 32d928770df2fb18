"""Totals for each layer, and the warnings that they give rise to."""

from typing import Any

import numpy as np
import pandas as pd

from tailgrid._messages import counted, listed, warn

# With fewer edges, a directed network may show the signs of an undirected one by chance.
_ENOUGH_EDGES = 100


def of_edges(edges: pd.DataFrame, n_layers: int, reverses: bool) -> pd.DataFrame:
    """Count each layer's edges, loops aside, and those that go from a lower id to a higher.

    With ``reverses``, also count those whose reverse is present. They must then be distinct.
    """
    source, target, layer = edges["source"], edges["target"], edges["layer"].to_numpy()
    upward = (source < target).to_numpy(bool)
    masks = {"edges": (source != target).to_numpy(bool), "upward": upward}
    tallies = {name: np.bincount(layer[mask], minlength=n_layers) for name, mask in masks.items()}
    if reverses:
        low, high = source.where(upward, target), target.where(upward, source)
        mutual = pd.DataFrame({"low": low, "high": high, "layer": layer}).duplicated().to_numpy()
        tallies["returned"] = 2 * np.bincount(layer[mutual], minlength=n_layers)
    return pd.DataFrame(tallies)


def of_nodes(totals: pd.DataFrame, n_layers: int) -> pd.DataFrame:
    """Sum over each layer's nodes, from a table of their degrees."""
    ins, outs = totals["in"].to_numpy(float), totals["out"].to_numpy(float)
    terms: dict[str, Any] = {
        "nodes": None,
        "unequal": ins != outs,
        "negative": (ins < 0) | (outs < 0),
        "paths": ins * outs,
    }
    return pd.DataFrame(
        {name: np.bincount(totals["layer"], term, n_layers) for name, term in terms.items()}
    )


def reciprocity_of(tallies: pd.DataFrame) -> pd.Series:
    """Give the share of each layer's edges that are returned."""
    return (tallies["returned"] / tallies["edges"]).rename("reciprocity")


def looks_undirected(tallies: pd.DataFrame, declared_directed: bool) -> pd.Series:
    """Find the layers whose directions seem to mean nothing, and warn of them."""
    edges = tallies["edges"]
    once = (
        "so the list looks undirected, and its in- and out-degrees mean nothing; read it with "
        "directed=False, or with directed=True if the directions are real, as in citations"
    )
    signs = {
        "every node's in-degree equals its out-degree, so the list looks undirected, with each "
        "edge given both ways": tallies["unequal"] == 0
    }
    if not declared_directed:
        # Where no node both sends and receives, the order only tells two kinds of node apart.
        ordered = (tallies["paths"] > 0) & ((tallies["upward"] == 0) | (tallies["upward"] == edges))
        signs[f"the two ids of every edge are in the same order, {once}"] = ordered
    found = pd.Series(False, tallies.index)
    for message, shown in signs.items():
        if (new := shown & ~found & (edges >= _ENOUGH_EDGES)).any():
            warn(f"in {listed(new.index[new])}, {message}" if len(new) > 1 else message)
            found |= new
    return found


def warn_of_signs(tallies: pd.DataFrame, n_negative: int, n_edges: int) -> None:
    """Warn of negative weights, and that the most distrusted nodes would count as hubs."""
    message = f"{n_negative:,} of {n_edges:,} weights are negative, and offset the others in a sum"
    if nodes := int(tallies["negative"].sum()):
        message += (
            f"; the sum is negative for {counted(nodes, 'node')}, and large negative sums count "
            "as hubs unless you classify with tail=upper"
        )
    warn(message)
