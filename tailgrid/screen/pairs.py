"""A result as a table of pairs, and the order of pairs from closest to furthest."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tailgrid._arguments import whole_number
from tailgrid._errors import TailgridError
from tailgrid.data.messages import listed, nearest_labels
from tailgrid.grid.variables import VARIABLES
from tailgrid.screen.cells import Cells
from tailgrid.screen.classes import (
    CLASS_NAMES,
    ClassName,
    caution_names,
    class_codes,
    runner_up,
    share,
)
from tailgrid.screen.rules import with_rule
from tailgrid.screen.shapes import label_names
from tailgrid.stats.arrays import Floats, Ints
from tailgrid.stats.codes import PROBABILITIES, Status, TailUsed

_CLASS_VARIABLES = ("dependence", "dependence_by_tests")
_FOR_RUNNER_UP = ("dependence", *PROBABILITIES)


def to_frame(
    result: xr.Dataset,
    *,
    classes: ClassName | Iterable[ClassName] | None = None,
    min_confidence: float | None = None,
    top: int | None = None,
    columns: str | Iterable[str] | None = None,
) -> pd.DataFrame:
    """Give a table with one row a pair.

    A symmetric result gives each pair once, and a directed one gives both orders. No series is
    paired with itself. A further dimension, such as ``k`` or ``window``, becomes a column.
    The result of `classify_layers` gives one row a layer, and that of `nearest` one for each
    series and rank.

    Parameters
    ----------
    result : xarray.Dataset
        From `classify`, `nearest`, `classify_layers` or `forecast_chi`. A lazy one is computed in
        place, unless counting χ and classifying a few pairs is enough.
    classes : str or list of str, optional
        Keep only these classes.
    min_confidence : float, optional
        Keep only the pairs with at least this ``confidence``. Undetermined pairs have none.
    top : int, optional
        Keep only this many, ranked by χ with the closest first; for the paper's methods, by class
        and then by how narrow the support is. Otherwise the rows are in the order of the matrix.
    columns : str or list of str, optional
        Give only these, in this order, after the labels that say which pair a row is.

    Returns
    -------
    pandas.DataFrame
        The two labels, under the names of the pair dimensions, their groups, and every variable.
        ``dependence``, ``status`` and ``cautions`` hold names in place of codes. Where there
        are probabilities, ``runner_up`` names the most probable of the other classes.

    Examples
    --------
    >>> import tailgrid as tg
    >>> result = tg.classify(tg.simulate.market(8, 2000, group_size=2))
    >>> tg.to_frame(result, top=1, columns=["dependence"])
      asset_x asset_y dependence
    0    F1-1    F1-2       full
    """
    cells = Cells(result, or_lists=True, or_numbers=True)
    top = None if top is None else whole_number("top", top, least=0)
    codes = None if classes is None else class_codes("classes", classes)
    if codes is not None:
        cells.need_variable("dependence", "classes=")
    if min_confidence is not None:
        share("min_confidence", min_confidence)
        cells.need_variable("confidence", "min_confidence=")
    wanted = None if columns is None else _checked_columns(result, cells, columns)
    keep = np.broadcast_to(cells.distinct, cells.shape)
    if codes is not None:
        keep = keep & np.isin(cells.classes, codes)
    if min_confidence is not None:
        keep = keep & (cells.read("confidence") >= min_confidence)
    where: tuple[Ints, ...] = np.nonzero(keep)
    if top is not None:
        where = tuple(at[:top] for at in closest_first(cells, where))
    return rows_of(cells, where, wanted)


def rows_of(
    cells: Cells, where: tuple[Ints, ...], wanted: list[Hashable] | None = None
) -> pd.DataFrame:
    """Give the labels and all the variables of some cells, or only the `wanted` columns."""
    columns = label_columns(cells, where)
    names = [name for name in cells.variables if wanted is None or name in wanted]
    wants_runner_up = wanted is None or "runner_up" in wanted
    if has_runner_up := wants_runner_up and {*_FOR_RUNNER_UP} <= {*cells.variables}:
        names += _FOR_RUNNER_UP
    values = {name: cells.pick(name, where) for name in dict.fromkeys(names)}
    columns.update({name: named(name, found) for name, found in values.items()})
    if has_runner_up:
        columns["runner_up"] = named("dependence", runner_up(values)[0])
    table = pd.DataFrame({name: columns[name] for name in wanted or columns}, copy=False)
    return with_rule(table, cells.result)


def _checked_columns(result: xr.Dataset, cells: Cells, columns: Any) -> list[Hashable]:
    """Check ``columns=``, and put before them the labels that they lack."""
    names = (
        [columns] if isinstance(columns, str) or not isinstance(columns, Iterable) else [*columns]
    )
    known = [*rows_of(cells, tuple(np.empty(0, int) for _ in cells.shape))]
    for name in (name for name in names if name not in known):
        for needed in _FOR_RUNNER_UP if name == "runner_up" else [name]:
            if any(variable.name == needed for variable in VARIABLES):
                cells.need_variable(needed, f"the column {name!r}")
        hint = nearest_labels(name, known) or f"choose from {listed(known, len(known))}"
        raise TailgridError(f"the table has no column {name!r}; {hint}")
    labels = [*cells.extra]
    if cells.layout != "layers":
        pair = [*label_names(result, "x"), *label_names(result, "y")]
        labels = [*pair, *[cells.y_dim] * (cells.layout == "nearest"), *labels]
    return [
        *(name for name in labels if name in known and name not in names),
        *dict.fromkeys(names),
    ]


def label_columns(cells: Cells, where: tuple[Ints, ...]) -> dict[Hashable, Any]:
    """Give the columns that say which cells these are."""
    *outer, i, j = where
    steps = {dim: cells.steps(dim).take(at) for dim, at in zip(cells.extra, outer, strict=True)}
    if cells.layout == "layers":
        return steps | _coordinates_along(cells, "layer", outer[cells.extra.index("layer")])
    if cells.layout == "pairs":
        along = _coordinates_along(cells, cells.x_dim, i)
        return {name: along[name] for name in cells.result.attrs["labels"]} | steps | along
    if cells.layout == "nearest":
        series = {cells.x_dim: cells.x.take(i), cells.y_dim: cells.y.take(j)}
        partners = {n: cells.pick(n, where) for n in cells.result.attrs["labels"]}
        return series | partners | steps | _coordinates_along(cells, cells.x_dim, i)
    columns = {cells.x_dim: cells.x.take(i), cells.y_dim: cells.y.take(j), **steps}
    x, y = cells.coordinates("x"), cells.coordinates("y")
    for name in x | y:
        for suffix, coordinates, at in [("x", x, i), ("y", y, j)]:
            if name in coordinates:
                columns[f"{name}_{suffix}"] = pd.Index(coordinates[name]).take(at)
    return columns


def _coordinates_along(cells: Cells, dim: str, at: Ints) -> dict[Hashable, Any]:
    coords = cells.result.coords.items()
    return {n: c.to_numpy()[at] for n, c in coords if c.dims == (dim,) and n != dim}


def named(variable: str, values: Any) -> Any:
    """Replace the codes of a coded variable by names."""
    if variable not in (*_CLASS_VARIABLES, "status", "cautions", "tail_used"):
        return values
    # Dataset.where turns codes into floats, with NaN in the masked cells.
    codes = np.nan_to_num(values).astype(np.int16)
    if variable in _CLASS_VARIABLES:
        return pd.Categorical.from_codes(codes, CLASS_NAMES, ordered=True)
    if variable == "status":
        return pd.Categorical.from_codes(codes, [name.lower() for name in Status.__members__])
    if variable == "tail_used":
        return pd.Categorical.from_codes(codes - 1, [tail.spelled for tail in TailUsed])
    places, found = pd.factorize(codes, sort=True)
    return pd.Categorical.from_codes(places, [" ".join(caution_names(int(b))) for b in found])


def closeness(read: Callable[[str], Any], variables: Iterable[str], n_pairs: int) -> Floats:
    """Score pairs so that closer ones are higher, and undetermined ones lowest.

    The score is χ. A result without χ is ranked by class, then by how narrow the support is.
    `read` gives a variable's values for the pairs, with classes as codes.
    """
    variables = set(variables)
    if "chi" in variables:
        score = np.asarray(read("chi"), dtype=float)
    else:
        score = np.zeros(n_pairs) + np.asarray(read("dependence"))
        if {"support_lower", "support_upper"} <= variables:
            score -= np.asarray(read("support_upper") - read("support_lower")) / 2
    return np.asarray(np.nan_to_num(score, nan=-np.inf))


def closest_first(cells: Cells, where: tuple[Ints, ...]) -> tuple[Ints, ...]:
    """Put some cells in order of `closeness`."""
    score = closeness(lambda name: cells.pick(name, where), cells.variables, where[0].size)
    order = np.argsort(-score, kind="stable")
    return tuple(at[order] for at in where)
