"""A result's settings, kept so that they stay true when xarray joins and selects results.

`xarray.concat` keeps the attributes of the first result alone. So the settings are also in a
coordinate, ``settings``, as JSON, which it joins like any other.
"""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid.data.messages import listed
from tailgrid.grid.settings import Settings
from tailgrid.stats.options import MethodOptions

SETTINGS = "settings"
RECORDED = (*MethodOptions.__dataclass_fields__, "symmetric")
_MIXED = "mixed"


def settings_coordinate(settings: Settings) -> xr.Variable:
    """Give the coordinate of a new result. It is a scalar, or runs along a list of k."""
    runs = [Settings(options, None).attrs() for options in settings.each_k()]
    texts = [json.dumps({name: run[name] for name in RECORDED if name in run}) for run in runs]
    # As objects, they are not copied for each cell by `to_dataframe`.
    along_k = xr.Variable("k", np.array(texts, dtype=object))
    return along_k[0] if settings.listed_k is None else along_k


def settings_of(result: xr.Dataset) -> dict[Any, Any]:
    """Give a result's attributes, with the settings that hold for its values.

    A setting that differs between the parts of a joined result is "mixed".
    """
    if not (parts := _each_part(result)):
        return dict(result.attrs)
    found = {}
    for name in (name for name in RECORDED if any(name in part for part in parts)):
        first, *others = (part.get(name) for part in parts)
        found[name] = first if all(value == first for value in others) else _MIXED
    found["symmetric"] = min(part["symmetric"] for part in parts)
    if "k" in result.dims:
        found["k"] = "listed"
    found |= {name: value for name, value in result.attrs.items() if name not in RECORDED}
    if "eta_tolerance" in found:
        # The first part may have been the paper's, and a result without this is taken for old.
        found.setdefault("weights", "not recorded")
    return found


def tails_in(result: xr.Dataset) -> set[str]:
    """Give the tails that the parts of a result were classified in."""
    return {part.get("tail", "abs") for part in _each_part(result) or [result.attrs]}


def need_same_settings(result: xr.Dataset, purpose: str, names: Iterable[str]) -> None:
    """Refuse a result that was joined from some which differ in any of the settings `names`."""
    found = settings_of(result)
    if mixed := [name for name in names if str(found.get(name)) == _MIXED]:
        raise TailgridError(
            f"{purpose} needs one value of {listed(mixed)}, and this result has several; choose "
            f"a part, as in result.isel({result[SETTINGS].dims[0]}=0)"
        )


def _each_part(result: xr.Dataset) -> list[Mapping[Any, Any]]:
    if SETTINGS not in result.coords:
        return []
    texts = pd.unique(np.ravel(result.variables[SETTINGS].to_numpy()))
    # Reindexing leaves NaN in the steps that it adds, and old results may have a user's own text.
    return [json.loads(text) for text in texts if str(text).startswith('{"method"')]
