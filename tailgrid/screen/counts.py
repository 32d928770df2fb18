"""Counts of the pairs in each class, overall and between groups."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from tailgrid.screen.cells import Cells
from tailgrid.screen.classes import CLASS_NAMES, share
from tailgrid.screen.rules import with_rule
from tailgrid.stats.arrays import Ints


def summary(
    result: xr.Dataset, *, by: str | None = None, min_confidence: float | None = None
) -> pd.DataFrame:
    """Count the pairs in each class, overall or between groups.

    Parameters
    ----------
    result : xarray.Dataset
        From `classify` or `classify_layers`. A lazy one is computed in place.
    by : str, optional
        A coordinate of the series, such as "group". A series with no group counts under "".
    min_confidence : float, optional
        Count a pair in its class only with at least this ``confidence``, and otherwise in a
        further column, ``unsure``. With 0.9, the classes count the sure pairs.

    Returns
    -------
    pandas.DataFrame
        A column for each class, counting the rows of `to_frame`. It has a row for each pair of
        groups and each step along a further dimension, such as a layer, or the single row "all".

    Examples
    --------
    >>> import tailgrid as tg
    >>> result = tg.classify(tg.simulate.market(8, 2000, group_size=2))
    >>> counts = tg.summary(result, min_confidence=0.9)
    >>> list(counts.columns)
    ['undetermined', 'independent', 'weak', 'strong', 'full', 'unsure']
    >>> int(counts.loc["all"].sum())
    28
    """
    cells = Cells(result, or_lists=True)
    if min_confidence is not None:
        share("min_confidence", min_confidence)
        cells.need_variable("confidence", "min_confidence=")
    blocks = _Blocks.of(cells, by)
    columns, codes = list(CLASS_NAMES), cells.classes
    if min_confidence is not None:
        codes = np.where(cells.read("confidence") < min_confidence, len(columns), codes)
        columns.append("unsure")
    counts = {name: blocks.totals(codes == code) for code, name in enumerate(columns)}
    return with_rule(pd.DataFrame(counts, blocks.index).astype(np.int64), result)


def between_groups(result: xr.Dataset, by: str = "group") -> pd.DataFrame:
    """Compare each group with each, itself included.

    The rows are those of ``summary(result, by=by)``, so a symmetric result has each pair of
    groups once. The columns are the number of ``pairs``, the share of them in each class and, if
    the result has it, the mean ``chi`` of those that are determined.
    """
    cells = Cells(result)
    blocks = _Blocks.of(cells, by)
    counts = summary(result, by=by)
    pairs = counts.sum(axis=1)
    table = counts.div(pairs, axis=0)
    if "chi" in result:
        chi = np.where(cells.classes > 0, cells.read("chi"), 0)
        table.insert(0, "chi", blocks.totals(chi) / (pairs - counts["undetermined"]))
    table.insert(0, "pairs", pairs)
    return table


@dataclass(frozen=True)
class _Blocks:
    """The distinct pairs of each matrix, sorted into blocks by the groups of their two series."""

    cells: Cells
    block_of_pair: Ints
    n_blocks: int
    index: pd.Index
    """A label for each block of each matrix."""

    @classmethod
    def of(cls, cells: Cells, by: str | None) -> "_Blocks":
        groups: dict[str, NDArray[Any]] = {}
        if by is None:
            block_of_pair, n_blocks = np.zeros(np.count_nonzero(cells.distinct), np.int8), 1
        else:
            names, numbers = np.unique(np.concatenate(cells.groups(by)), return_inverse=True)
            x, y = np.split(numbers.astype(np.int32), [len(cells.x)])
            x = x[:, None]
            if cells.symmetric and cells.self_pairs[0].size:
                x, y = np.minimum(x, y), np.maximum(x, y)
            block_of_pair, found = pd.factorize((x * len(names) + y)[cells.distinct], sort=True)
            first, second = np.divmod(found, len(names))
            groups, n_blocks = {f"{by}_x": names[first], f"{by}_y": names[second]}, found.size

        *steps, block = np.indices((*cells.shape[:-2], n_blocks)).reshape(len(cells.extra) + 1, -1)
        levels = {
            dim: cells.steps(dim).take(at) for dim, at in zip(cells.extra, steps, strict=True)
        }
        levels |= {name: values[block] for name, values in groups.items()}
        index = pd.MultiIndex.from_frame(pd.DataFrame(levels or {"pairs": ["all"]}))
        flat = index.get_level_values(0) if index.nlevels == 1 else index
        return cls(cells, block_of_pair, n_blocks, flat)

    def totals(self, values: NDArray[Any]) -> NDArray[Any]:
        """Sum a variable (extra..., x, y) over each block, in the order of `index`."""
        matrices = values.reshape(-1, *self.cells.shape[-2:])
        pairs = (matrix[self.cells.distinct] for matrix in matrices)
        return np.concatenate([np.bincount(self.block_of_pair, p, self.n_blocks) for p in pairs])
