"""A result as a table of pairs, and as counts by class."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tailgrid.screen.cells import Cells
from tailgrid.screen.classes import CLASS_NAMES, ClassName, caution_names, class_codes, share
from tailgrid.stats.arrays import Floats, Ints
from tailgrid.stats.codes import Status


def to_frame(
    result: xr.Dataset,
    *,
    classes: ClassName | Iterable[ClassName] | None = None,
    min_confidence: float | None = None,
) -> pd.DataFrame:
    """Give a table with one row a pair.

    A symmetric result gives each pair once, and a directed one gives both orders. No series is
    paired with itself. A further dimension, such as ``k`` or ``window``, becomes a column.

    Parameters
    ----------
    result : xarray.Dataset
        From `classify`. A lazy one is computed in place.
    classes : str or list of str, optional
        Keep only these classes.
    min_confidence : float, optional
        Keep only the pairs with at least this ``confidence``. Undetermined pairs have none.

    Returns
    -------
    pandas.DataFrame
        The two labels, under the names of the pair dimensions, their groups, and every variable.
        ``dependence``, ``status`` and ``cautions`` hold names in place of codes.
    """
    cells = Cells(result)
    codes = None if classes is None else class_codes("classes", classes)
    if min_confidence is not None:
        share("min_confidence", min_confidence)
        cells.need_variable("confidence", "min_confidence=")
    keep = np.broadcast_to(cells.distinct, cells.shape)
    if codes is not None:
        keep = keep & np.isin(cells.classes, codes)
    if min_confidence is not None:
        keep = keep & (cells.read("confidence") >= min_confidence)
    return rows_of(cells, np.nonzero(keep))


def summary(result: xr.Dataset, *, by: str | None = None) -> pd.DataFrame:
    """Count the pairs in each class, overall or between groups.

    Parameters
    ----------
    result : xarray.Dataset
        From `classify`. A lazy one is computed in place.
    by : str, optional
        A coordinate of the series, such as "group". A series with no group counts under "".

    Returns
    -------
    pandas.DataFrame
        A column for each class, counting the rows of `to_frame`. It has a row for each pair of
        groups and each step along a further dimension, or the single row "all".
    """
    cells = Cells(result)
    x, y = (np.full(len(side), "") for side in (cells.x, cells.y))
    if by is not None:
        x, y = cells.groups(by)
    names, numbers = np.unique(np.concatenate([x, y]), return_inverse=True)
    n_names, n_classes = len(names), len(CLASS_NAMES)
    first, second = numbers[: len(x), None].astype(np.int32), numbers[len(x) :].astype(np.int32)
    if cells.symmetric and cells.twins[0].size:
        first, second = np.minimum(first, second), np.maximum(first, second)
    blocks, block_of = _renumbered((first * n_names + second)[cells.distinct], by is None)
    counts = [
        np.bincount(block_of * n_classes + matrix[cells.distinct], None, blocks.size * n_classes)
        for matrix in cells.classes.reshape(-1, *cells.shape[-2:])
    ]
    *outer, block = np.indices((*cells.shape[:-2], blocks.size)).reshape(len(cells.extra) + 1, -1)
    keys = {dim: result[dim].to_numpy()[at] for dim, at in zip(cells.extra, outer, strict=True)}
    if by is not None:
        keys[f"{by}_x"], keys[f"{by}_y"] = (names[at] for at in np.divmod(blocks[block], n_names))
    table = pd.DataFrame(np.reshape(counts, (-1, n_classes)), columns=CLASS_NAMES)
    levels = [pd.Index(values, name=name) for name, values in keys.items()]
    return table.set_index(levels or pd.Index(["all"], name="pairs"))


def _renumbered(blocks: Ints, single: bool) -> tuple[Ints, Ints]:
    """Give the blocks that occur, and each pair's place among them."""
    if single:
        return np.zeros(1, dtype=int), blocks
    places, found = pd.factorize(blocks, sort=True)
    return found, places


def rows_of(cells: Cells, where: tuple[Ints, ...]) -> pd.DataFrame:
    """Give the labels and all the variables of some cells."""
    columns = label_columns(cells, where)
    for name in cells.variables:
        columns[name] = named(name, cells.pick(name, where))
    return pd.DataFrame(columns, copy=False)


def label_columns(cells: Cells, where: tuple[Ints, ...]) -> dict[Hashable, Any]:
    """Give the columns that say which cells these are."""
    *outer, i, j = where
    columns: dict[Hashable, Any] = {cells.x_dim: cells.x.take(i), cells.y_dim: cells.y.take(j)}
    for dim, at in zip(cells.extra, outer, strict=True):
        columns[dim] = cells.result[dim].to_index().to_flat_index().take(at)
    x, y = cells.coordinates("x"), cells.coordinates("y")
    for name in x | y:
        for suffix, coordinates, at in [("x", x, i), ("y", y, j)]:
            if name in coordinates:
                columns[f"{name}_{suffix}"] = pd.Index(coordinates[name]).take(at)
    return columns


def named(variable: str, values: Any) -> Any:
    """Replace the codes of a coded variable by names."""
    if variable not in ("dependence", "status", "cautions"):
        return values
    # Dataset.where turns codes into floats, with NaN in the masked cells.
    codes = np.nan_to_num(values).astype(np.int16)
    if variable == "dependence":
        return pd.Categorical.from_codes(codes, CLASS_NAMES, ordered=True)
    if variable == "status":
        return pd.Categorical.from_codes(codes, [name.lower() for name in Status.__members__])
    places, found = pd.factorize(codes, sort=True)
    return pd.Categorical.from_codes(places, [" ".join(caution_names(int(b))) for b in found])


def closeness(read: Callable[[str], Any], variables: Iterable[str], n_pairs: int) -> Floats:
    """Rank pairs of one class: by χ or, without it, by how narrow their support is."""
    if "chi" in variables:
        return np.asarray(read("chi"))
    if {"support_lower", "support_upper"} <= set(variables):
        return np.asarray(read("support_lower") - read("support_upper"))
    return np.zeros(n_pairs)
