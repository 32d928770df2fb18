"""A result as a table: `to_frame` gives a row for each pair, and `summary` counts the classes.

Cells are given as `where`: one array of positions for each axis of a view's (extra..., x, y), as
`numpy.nonzero` returns them.
"""

from collections.abc import Callable, Hashable, Iterable
from functools import partial
from typing import Any, NoReturn

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from tailgrid._arguments import checked_share, whole_number
from tailgrid._array_types import Floats, Ints
from tailgrid._errors import TailgridError
from tailgrid._messages import listed, nearest_labels
from tailgrid.grid.variables import VARIABLES
from tailgrid.result.classes import (
    CLASS_NAMES,
    ClassName,
    as_list,
    caution_names,
    class_codes,
    runner_up,
    with_rule,
)
from tailgrid.result.recorded import label_names
from tailgrid.result.view import ResultView
from tailgrid.stats.cautions import ENOUGH_EXTREMES
from tailgrid.stats.chance import least_chi
from tailgrid.stats.codes import PROBABILITIES, Status, TailUsed

_CLASS_VARIABLES = ("dependence", "dependence_by_tests")
_FOR_RUNNER_UP = ("dependence", *PROBABILITIES)
"""The variables from which the column ``runner_up`` is worked out."""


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
        Keep only this many, with the closest first. They are ranked by a lower bound on χ, so that
        a pair with few extremes cannot lead by chance; among pairs of one length that is the order
        of χ. The paper's methods rank by class and then by how narrow the support is, and put
        the pairs with under 30 extremes last. Without `top`, the rows are in the order of the
        matrix.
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
    view = ResultView(result, or_lists=True, or_numbers=True)
    top = None if top is None else whole_number("top", top, least=0)
    codes = None if classes is None else class_codes("classes", classes)
    if codes is not None:
        view.need_variable("dependence", "classes=")
    if min_confidence is not None:
        checked_share("min_confidence", min_confidence)
        view.need_variable("confidence", "min_confidence=")
    wanted = None if columns is None else _checked_columns(result, view, columns)
    keep = np.broadcast_to(view.distinct, view.shape)
    if codes is not None:
        keep = keep & np.isin(view.classes, codes)
    if min_confidence is not None:
        keep = keep & (view.read("confidence") >= min_confidence)
    where: tuple[Ints, ...] = np.nonzero(keep)
    if top is not None:
        where = tuple(at[:top] for at in closest_first(view, where))
    return table_of_cells(view, where, wanted)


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
    view = ResultView(result, or_lists=True)
    if min_confidence is not None:
        checked_share("min_confidence", min_confidence)
        view.need_variable("confidence", "min_confidence=")
    group_pairs = _GroupPairs(view, by)
    columns, codes = list(CLASS_NAMES), view.classes
    if min_confidence is not None:
        codes = np.where(view.read("confidence") < min_confidence, len(columns), codes)
        columns.append("unsure")
    counts = {name: group_pairs.totals(codes == code) for code, name in enumerate(columns)}
    return with_rule(pd.DataFrame(counts, group_pairs.index).astype(np.int64), result)


class _GroupPairs:
    """The distinct pairs of series in a result, sorted by the two groups that they belong to.

    `by` names the coordinate that holds the groups. With None, all pairs are counted together.
    """

    def __init__(self, view: ResultView, by: str | None) -> None:
        self._view = view
        # Each pair of groups that occurs gets a number, and each distinct cell one of those.
        groups: dict[str, NDArray[Any]] = {}
        if by is None:
            self._number_of_cell = np.zeros(np.count_nonzero(view.distinct), np.int8)
            self._count = 1
        else:
            names, codes = np.unique(np.concatenate(view.groups(by)), return_inverse=True)
            x, y = np.split(codes.astype(np.int32), [len(view.x)])
            x = x[:, None]
            if view.symmetric and view.self_pairs[0].size:
                x, y = np.minimum(x, y), np.maximum(x, y)
            keys = (x * len(names) + y)[view.distinct]
            self._number_of_cell, found = pd.factorize(keys, sort=True)
            self._count = found.size
            first, second = np.divmod(found, len(names))
            groups = {f"{by}_x": names[first], f"{by}_y": names[second]}

        shape = (*view.shape[:-2], self._count)
        *steps, number = np.indices(shape).reshape(len(shape), -1)
        levels = {dim: view.steps(dim).take(at) for dim, at in zip(view.extra, steps, strict=True)}
        levels |= {name: values[number] for name, values in groups.items()}
        index = pd.MultiIndex.from_frame(pd.DataFrame(levels or {"pairs": ["all"]}))
        self.index = index.get_level_values(0) if index.nlevels == 1 else index
        """A label for each pair of groups in each of the result's matrices."""

    def totals(self, values: NDArray[Any]) -> NDArray[Any]:
        """Sum a variable (extra..., x, y) over each pair of groups, in the order of `index`."""
        sums = [
            np.bincount(self._number_of_cell, matrix[self._view.distinct], self._count)
            for matrix in values.reshape(-1, *self._view.shape[-2:])
        ]
        return np.concatenate(sums)


def table_of_cells(
    view: ResultView, where: tuple[Ints, ...], wanted: list[Hashable] | None = None
) -> pd.DataFrame:
    """Give a row for each of some cells: its labels and variables, or only the `wanted` columns."""
    columns = label_columns(view, where)
    names = [name for name in view.variables if wanted is None or name in wanted]
    wants_runner_up = wanted is None or "runner_up" in wanted
    with_runner_up = wants_runner_up and set(_FOR_RUNNER_UP) <= set(view.variables)
    if with_runner_up:
        names += _FOR_RUNNER_UP
    values = {name: view.pick(name, where) for name in dict.fromkeys(names)}
    columns.update({name: codes_as_names(name, found) for name, found in values.items()})
    if with_runner_up:
        columns["runner_up"] = codes_as_names("dependence", runner_up(values)[0])
    table = pd.DataFrame({name: columns[name] for name in wanted or columns}, copy=False)
    return with_rule(table, view.result)


def _checked_columns(result: xr.Dataset, view: ResultView, columns: Any) -> list[Hashable]:
    """Check ``columns=``, and put before them the labels that they lack."""
    names = as_list(columns)
    no_cells = tuple(np.empty(0, int) for _ in view.shape)
    known = list(table_of_cells(view, no_cells))
    for name in names:
        if name not in known:
            _refuse_column(view, name, known)
    labels: list[Hashable] = []
    if view.layout != "layers":
        labels += [*label_names(result, "x"), *label_names(result, "y")]
    if view.layout == "nearest":
        labels.append(view.y_dim)
    labels += view.extra
    lacking = [name for name in labels if name in known and name not in names]
    return [*lacking, *dict.fromkeys(names)]


def _refuse_column(view: ResultView, name: Hashable, known: list[Hashable]) -> NoReturn:
    """Name the variable that a column needs and the result lacks, or else offer other columns."""
    needed = _FOR_RUNNER_UP if name == "runner_up" else (name,)
    for each in needed:
        if any(variable.name == each for variable in VARIABLES):
            view.need_variable(str(each), f"the column {name!r}")
    hint = nearest_labels(name, known) or f"choose from {listed(known, len(known))}"
    raise TailgridError(f"the table has no column {name!r}; {hint}")


def label_columns(view: ResultView, where: tuple[Ints, ...]) -> dict[Hashable, Any]:
    """Give the columns that identify some cells: their series, steps and other coordinates."""
    *outer, i, j = where
    steps = {dim: view.steps(dim).take(at) for dim, at in zip(view.extra, outer, strict=True)}
    if view.layout == "layers":
        return steps | _coordinates_along(view, "layer", outer[view.extra.index("layer")])
    if view.layout == "pairs":
        along = _coordinates_along(view, view.x_dim, i)
        return {name: along[name] for name in view.result.attrs["labels"]} | steps | along
    if view.layout == "nearest":
        series = {view.x_dim: view.x.take(i), view.y_dim: view.y.take(j)}
        partners = {name: view.pick(name, where) for name in view.result.attrs["labels"]}
        return series | partners | steps | _coordinates_along(view, view.x_dim, i)
    columns = {view.x_dim: view.x.take(i), view.y_dim: view.y.take(j), **steps}
    x, y = view.coordinates("x"), view.coordinates("y")
    for name in x | y:
        for suffix, coordinates, at in [("x", x, i), ("y", y, j)]:
            if name in coordinates:
                columns[f"{name}_{suffix}"] = pd.Index(coordinates[name]).take(at)
    return columns


def _coordinates_along(view: ResultView, dim: str, at: Ints) -> dict[Hashable, Any]:
    """Give the coordinates along a dimension, other than its own labels, at some positions."""
    return {
        name: coord.to_numpy()[at]
        for name, coord in view.result.coords.items()
        if coord.dims == (dim,) and name != dim
    }


def codes_as_names(variable: str, values: Any) -> Any:
    """Give a variable that holds codes as a Categorical of their names, and any other as it is."""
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
    # Each set of cautions that occurs is one category.
    places, found = pd.factorize(codes, sort=True)
    return pd.Categorical.from_codes(places, [" ".join(caution_names(int(b))) for b in found])


def closeness(
    read: Callable[[str], Any], variables: Iterable[str], n_pairs: int, n_searched: int
) -> Floats:
    """Score pairs so that closer ones are higher, and undetermined ones lowest.

    The score is the `least_chi` of the best among `n_searched` pairs, or χ in a result that does
    not say what χ rests on. A result without χ is ranked by class, then by how narrow the support
    is, with the pairs that have few extremes after all others. `read` gives a variable's values
    for the pairs, with classes as codes.
    """
    variables = set(variables)
    if {"chi", "n_extremes", "n_obs"} <= variables:
        score = least_chi(read("chi"), read("n_extremes"), read("n_obs"), n_searched)
    elif "chi" in variables:
        score = np.asarray(read("chi"), dtype=float)
    else:
        score = np.zeros(n_pairs) + np.asarray(read("dependence"))
        if {"support_lower", "support_upper"} <= variables:
            score -= np.asarray(read("support_upper") - read("support_lower")) / 2
        if "n_extremes" in variables:
            has_enough = np.asarray(read("n_extremes")) >= ENOUGH_EXTREMES
            score += len(CLASS_NAMES) * has_enough
    return np.asarray(np.nan_to_num(score, nan=-np.inf))


def closest_first(view: ResultView, where: tuple[Ints, ...]) -> tuple[Ints, ...]:
    """Sort some cells by their `closeness`."""
    read = partial(view.pick, where=where)
    score = closeness(read, view.variables, where[0].size, view.n_searched)
    order = np.argsort(-score, kind="stable")
    return tuple(at[order] for at in where)
