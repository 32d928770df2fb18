"""What a result records about itself: its settings and its shape, and how to read it as matrices.

`xarray.concat` keeps the attributes of the first result alone. So the tail is also a variable,
``tail_used``. A coordinate would not do: it would make the variables of two results conflict
when they are merged, and differ when they are compared.
"""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid.grid.labelling import PAIR, RANK
from tailgrid.grid.origin import origin_of
from tailgrid.grid.settings import LISTABLE
from tailgrid.stats.codes import TailUsed
from tailgrid.stats.methods import METHODS

TAIL_USED = "tail_used"
_MIXED = "mixed"
_LISTS = {
    "layers": "one pair for each layer",
    "pairs": "a list of pairs",
    "nearest": "only each series' nearest partners",
}


def settings_of(result: xr.Dataset) -> dict[Any, Any]:
    """Give a result's attributes. The tail is "mixed" if the parts of a joined result differ."""
    settings, tails = dict(result.attrs), tails_in(result)
    if tails != {settings.get("tail", "abs")}:
        # Results of a symmetric method are symmetric unless a tail or a support is lopsided.
        support = settings.get("support", "estimated")
        centred = isinstance(support, str) or support[0] == 1 - support[1]
        method = METHODS.get(settings.get("method", ""))
        alike = method is not None and method.symmetric and not any("-" in tail for tail in tails)
        settings["symmetric"] = int(alike and centred)
        settings["tail"] = tails.pop() if len(tails) == 1 else _MIXED
    return settings


def listed_dims(result: xr.Dataset) -> list[str]:
    """Name the dimensions that come from options which were given as lists."""
    return [name for name in LISTABLE if name in result.dims]


def each_run(result: xr.Dataset) -> list[tuple[str, xr.Dataset]]:
    """Split a result along its `listed_dims`, with labels such as "k = 50, penalty = 2"."""
    dims = listed_dims(result)
    places = product(*(range(result.sizes[dim]) for dim in dims))
    parts = [result.isel(dict(zip(dims, place, strict=True))) for place in places]
    return [(run_label({dim: part[dim].item() for dim in dims}), part) for part in parts]


def run_label(row: Any) -> str:
    """Spell the listed options that a row of a table holds, as in "k = 50, penalty = 2"."""
    # A user who joins results along k may label them with any text.
    labels = {name: row[name] for name in LISTABLE if name in row}
    return ", ".join(
        f"{name} = {label:.10g}" if isinstance(label, float) else f"{name} = {label}"
        for name, label in labels.items()
    )


def tails_in(result: xr.Dataset) -> set[str]:
    """Give the tails that the parts of a result were classified in."""
    recorded, variable = {result.attrs.get("tail", "abs")}, result.variables.get(TAIL_USED)
    if variable is None or not variable.size:
        return recorded
    if variable.chunks and origin_of(TAIL_USED, variable.data):
        return recorded
    # One pair of each matrix tells, unless `where` has masked it.
    of_pairs = [dim for dim in variable.dims if str(dim).endswith(("_x", "_y"))]
    codes = variable.isel(dict.fromkeys(of_pairs, 0)).to_numpy()
    if np.isnan(codes).any():
        codes = variable.to_numpy()
    return {TailUsed(code).spelled for code in np.unique(codes[codes > 0])} or recorded


def need_one_tail(result: xr.Dataset, purpose: str) -> None:
    """Refuse a result that was joined from some with different tails."""
    if len(tails_in(result)) > 1:
        raise TailgridError(
            f"{purpose} needs one value of 'tail', and this result has several; choose a part, as "
            f"in result.isel({result[TAIL_USED].dims[0]}=0)"
        )


def layout_of(result: xr.Dataset) -> str:
    """Give the shape that a result records: "matrix", "pairs", "nearest" or "layers"."""
    if "layout" in result.attrs:
        return str(result.attrs["layout"])
    # Matrices and layers that earlier releases saved do not record it.
    return "layers" if "layer" in result.coords and "x_dim" not in result.attrs else "matrix"


def with_pair_labels(result: xr.Dataset) -> xr.Dataset:
    """Give the result of `classify_pair` as a list of the one pair (x, y), and others unchanged."""
    if "method" not in result.attrs or _has_labels(result):
        return result
    return result.assign_coords(x="x", y="y").assign_attrs(x_dim="x", y_dim="y", layout="pairs")


def need_matrix(result: xr.Dataset) -> None:
    """Refuse a result that is a list of pairs."""
    if held := _LISTS.get(layout_of(result)):
        raise TailgridError(
            f"this result has {held}, and no matrix; ask it with to_frame or summary, or get the "
            "matrix from tailgrid.classify"
        )


def label_names(result: xr.Dataset, side: str) -> list[str]:
    """Name the variables that hold the labels of x or of y: one, or one for each axis of a grid."""
    return [str(name) for name in np.atleast_1d(result.attrs[f"{side}_dim"])]


def as_matrices(result: xr.Dataset) -> xr.Dataset:
    """Give a view whose attributes x_dim and y_dim each name one dimension, and hold its settings.

    The points of a grid get tuples for labels, and ``grid_x`` and ``grid_y`` name its axes. A
    layer is a matrix of one cell. A list of pairs has a single column, and the result of `nearest`
    one for each rank; for these two, the attribute ``labels`` names the labels of the series.
    """
    layout = layout_of(result)
    if not _has_labels(result):
        raise TailgridError(
            "this Dataset lacks the attributes x_dim and y_dim; pass the result of "
            "tailgrid.classify with its attributes, not that of classify_pair"
        )
    view = result.copy(deep=False)
    view.attrs = settings_of(result)
    if layout == "layers":
        view = _with_dims(view, ["layer"]).expand_dims(degree_x=["in"], degree_y=["out"])
        return view.assign_attrs(x_dim="degree_x", y_dim="degree_y", layout="matrix")
    if layout == "pairs":
        labels = [*label_names(view, "x"), *label_names(view, "y")]
        if PAIR in view.indexes and view.indexes[PAIR].nlevels > 1:
            view = view.reset_index(PAIR)
        scalars = [name for name in labels if not view[name].ndim]
        view = _with_dims(view, [PAIR]).expand_dims(column=[0])
        along = {name: view[name].expand_dims(PAIR).variable for name in scalars}
        view = view.assign_coords(along).assign_coords({PAIR: np.arange(view.sizes[PAIR])})
        return view.assign_attrs(x_dim=PAIR, y_dim="column", labels=labels)
    if layout == "nearest":
        partners = [name for name in label_names(view, "y") if name in view.variables]
        return _with_points(view, "x", "point").assign_attrs(y_dim=RANK, labels=partners)
    return _with_points(_with_points(view, "x", "point_x"), "y", "point_y")


def _has_labels(result: xr.Dataset) -> bool:
    """Whether a result says which pairs it holds, unlike that of `classify_pair`."""
    if layout_of(result) == "layers":
        return "layer" in result.coords
    return {"x_dim", "y_dim"} <= result.attrs.keys()


def _with_dims(view: xr.Dataset, names: list[str]) -> xr.Dataset:
    """Bring back the dimensions that were selected by a single label."""
    return view.expand_dims([name for name in names if name not in view.dims])


def _with_points(view: xr.Dataset, side: str, point: str) -> xr.Dataset:
    """Stack one side of a grid, in C order, into the dimension `point`."""
    names = label_names(view, side)
    if len(names) == 1:
        return view
    if absent := [name for name in names if name not in view.coords]:
        raise TailgridError(
            f"the result has no labels along {absent[0]!r}; select without drop=True, and keep "
            "the names of the pair dimensions"
        )
    dims = {dim for name in names for dim in view[name].dims}
    if len(dims) == 1 and dims.isdisjoint(names):
        # The points lie along one dimension already, as after `stack`.
        return view.assign_attrs({f"{side}_dim": dims.pop()})
    view = _with_dims(view, names).stack({point: names}, create_index=False)
    tuples: Any = list(zip(*(view[name].to_numpy().tolist() for name in names), strict=True))
    labels = xr.Variable(point, pd.Index(tuples, tupleize_cols=False))
    return view.assign_coords({point: labels}).assign_attrs(
        {f"{side}_dim": point, f"grid_{side}": names}
    )
