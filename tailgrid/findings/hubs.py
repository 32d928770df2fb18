"""What plain counting says of two measures of nodes, as they were given, without any margins."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize

from tailgrid._array_types import Floats, Ints
from tailgrid._messages import in_words
from tailgrid.findings.study import among_largest, size_in_tail
from tailgrid.findings.wording import short

LOPSIDED = 5
"""The ratio of a node's two measures above which it is counted as lopsided."""
_NAMED = 3
_LONGEST_LABEL = 80


@dataclass(frozen=True)
class TopNodes:
    """The nodes that are largest by x, by y or by x + y, with totals over all the nodes."""

    positions: Ints
    """(node,): in increasing order."""
    values: Floats
    """(2, node): as given."""
    sizes: Floats
    """(2, node): how far each value reaches into its tail."""
    n_positive: Ints
    """(3,): how many of all nodes have a size above 0 in x, in y, and in either."""
    least: Floats
    """(2,): the least size of all."""


@dataclass(frozen=True)
class HubCounts:
    """The top nodes of each measure, which are those above its (k + 1)-th largest value."""

    by_x: int
    by_y: int
    by_both: int
    lopsided: int
    """Of those that are top by either, how many have one measure `LOPSIDED` times the other."""

    @classmethod
    def of(cls, top: TopNodes, k: int) -> "HubCounts":
        """Count among `top`, which holds more than `k` nodes by each measure."""
        is_top = among_largest(top.sizes, k)
        hubs = top.sizes[:, is_top.any(axis=0)]
        lopsided = hubs.max(axis=0) > LOPSIDED * hubs.min(axis=0)
        by_x, by_y = is_top.sum(axis=1).tolist()
        return cls(by_x, by_y, int(is_top.all(axis=0).sum()), int(lopsided.sum()))

    @property
    def by_either(self) -> int:
        """How many nodes are top by one measure or both."""
        return self.by_x + self.by_y - self.by_both


def top_nodes(pair: xr.DataArray, tails: tuple[str, str], depth: int) -> Any:
    """Give lazily the `TopNodes` of (node, 2), `depth` by each measure, found chunk by chunk."""
    values = da.asarray(pair.data).rechunk({1: -1})
    starts = np.cumsum([0, *values.chunks[0]]).tolist()
    token = tokenize(values.name, tails, depth)
    parts = [
        dask.delayed(_of_chunk)(
            chunk, starts[i], tails, depth, dask_key_name=(f"find-hubs-{token}", i)
        )
        for i, chunk in enumerate(values.to_delayed(optimize_graph=False).ravel())
    ]
    return dask.delayed(_merged)(parts, depth, dask_key_name=f"merge-hubs-{token}")


def _of_chunk(chunk: Floats, start: int, tails: tuple[str, str], depth: int) -> TopNodes:
    present = np.flatnonzero(~np.isnan(chunk).any(axis=1))
    values = chunk[present].T.astype(float)
    sizes = np.array([size_in_tail(side, tail) for side, tail in zip(values, tails, strict=True)])
    n_positive = np.array([*(sizes > 0).sum(axis=1), sizes.any(axis=0).sum()])
    whole = TopNodes(start + present, values, sizes, n_positive, sizes.min(axis=1, initial=np.inf))
    return _merged([whole], depth)


def _merged(parts: Sequence[TopNodes], depth: int) -> TopNodes:
    """Join some parts, and keep the largest nodes. Of equal ones, the first are kept."""
    sizes = np.hstack([part.sizes for part in parts])
    by_each = [np.argsort(-each, stable=True)[:depth] for each in (*sizes, sizes.sum(axis=0))]
    kept = np.unique(np.concatenate(by_each))
    return TopNodes(
        np.hstack([part.positions for part in parts])[kept],
        np.hstack([part.values for part in parts])[:, kept],
        sizes[:, kept],
        np.sum([part.n_positive for part in parts], axis=0),
        np.min([part.least for part in parts], axis=0),
    )


def name_largest_hubs(
    pairs: Sequence[xr.DataArray], tails: tuple[str, str], names: tuple[str, str]
) -> list[str]:
    """Name the few largest nodes by each measure, with both their values, for each (node, 2)."""
    # One more than is named shows whether the last is tied.
    tops = dask.compute(*(top_nodes(pair, tails, _NAMED + 1) for pair in pairs))
    texts = []
    for pair, top in zip(pairs, tops, strict=True):
        labels = pair["node"][top.positions].to_numpy()
        clauses = []
        for name, sizes in zip(names, top.sizes, strict=True):
            order = [i for i in np.argsort(-sizes, stable=True)[: _NAMED + 1] if sizes[i] > 0]
            hubs = [
                "{} ({:,.12g}/{:,.12g})".format(
                    short(labels[i], _LONGEST_LABEL), *map(_rounded, top.values[:, i])
                )
                for i in order[:_NAMED]
            ]
            is_tied = len(order) > _NAMED and sizes[order[-1]] == sizes[order[-2]]
            if is_tied and sizes[order[0]] == sizes[order[-1]]:
                clauses.append(f"by {name}, no node stands out, as several tie for the largest")
            elif hubs:
                text = f"by {name}, {'nodes' if len(hubs) > 1 else 'node'} {in_words(hubs)}"
                clauses.append(f"{text}, which ties with the next" if is_tied else text)
        texts.append("; ".join(clauses))
    return texts


def _rounded(value: float) -> float:
    """Keep a count whole, and four digits of any other measure."""
    return value if value.is_integer() else float(f"{value:.4g}")
