"""A result's settings, with the tail that holds for its values after xarray has joined results.

`xarray.concat` keeps the attributes of the first result alone. So the tail is also a variable,
``tail_used``. A coordinate would not do: it would make the variables of two results conflict
when they are merged, and differ when they are compared.
"""

from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid.grid.origin import origin_of
from tailgrid.grid.settings import LISTABLE
from tailgrid.stats.codes import TailUsed
from tailgrid.stats.methods import METHODS

TAIL_USED = "tail_used"
_MIXED = "mixed"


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
