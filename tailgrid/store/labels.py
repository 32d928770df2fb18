"""Turn labels into the plain arrays that Zarr and netCDF hold, and back.

What a plain array cannot say, such as a time zone, goes in one attribute of the variable. A
program that does not know the attribute sees times in UTC and categories as text.
"""

import datetime
import json
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from tailgrid._errors import TailgridError

_NOTE = "tailgrid_labels"
_LEVELS = "tailgrid_levels"
"""The attribute of a result that names the levels of each MultiIndex, which are stored apart."""
_MISSING = "\N{SYMBOL FOR NULL}"
_NUMBERS = ("integer", "floating", "mixed-integer-float", "boolean")


def storable(result: xr.Dataset) -> xr.Dataset:
    """Give a shallow copy with plain labels, and nothing left of an earlier file's encoding.

    Lazy variables stay as they are. Those of text must go through `text_tile` when computed.
    """
    indexes = {dim: result.indexes[dim] for dim in result.dims if dim in result.indexes}
    if levels := {dim: index.names for dim, index in indexes.items() if index.nlevels > 1}:
        result = result.reset_index(list(levels)).assign_attrs({_LEVELS: json.dumps(levels)})
    plain = {}
    for name, variable in result.variables.items():
        if variable.chunks is None:
            values, note = _plain(name, variable)
        else:
            values, note = variable.data, {"missing": _MISSING} if variable.dtype == object else {}
        attrs = {**variable.attrs, _NOTE: json.dumps(note)} if note else variable.attrs
        plain[name] = xr.Variable(variable.dims, values.reshape(variable.shape), attrs)
    coords = {name: plain.pop(name) for name in result.coords}
    return xr.Dataset(plain, coords, result.attrs)


def text_tile(name: str, labels: NDArray[Any]) -> NDArray[Any]:
    """Give a tile of a lazy variable of labels as text alone, with a sign for a missing label."""
    texts = np.where(pd.isna(labels), _MISSING, labels)
    if pd.api.types.infer_dtype(texts.ravel()) != "string":
        raise TailgridError(f"the lazy variable {name!r} is not all text; compute it before saving")
    return texts


def with_labels_restored(stored: xr.Dataset) -> xr.Dataset:
    """Give a stored result its labels back: time zones, periods, categories and MultiIndexes."""
    restored = stored.copy()
    for name, variable in stored.variables.items():
        if _NOTE in variable.attrs:
            attrs = dict(variable.attrs)
            labels = _restored(variable.to_numpy().ravel(), json.loads(attrs.pop(_NOTE)))
            if variable.ndim != 1:  # pandas' own types have just one dimension.
                labels = labels.to_numpy(object).reshape(variable.shape)
            restored[name] = (variable.dims, labels, attrs)
    levels = json.loads(restored.attrs.pop(_LEVELS, "{}"))
    return restored.set_index(levels) if levels else restored


def as_json(value: Any) -> Any:
    """Give a NumPy value as Python's own, and anything else that JSON cannot hold as text."""
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def _plain(name: Hashable, coord: xr.Variable) -> tuple[NDArray[Any], dict[str, Any]]:
    """Give labels as an array that a store can hold, and a note of how to restore them."""
    if isinstance(coord.dtype, pd.CategoricalDtype):
        return _plain_categories(pd.Categorical(coord.to_index()))
    if isinstance(coord.dtype, np.dtype) and coord.dtype.kind not in "OT":
        return coord.to_numpy(), {}
    values = np.asarray(coord.to_index() if coord.ndim == 1 else coord.to_numpy(), object).ravel()
    kind = pd.api.types.infer_dtype(values, skipna=True)
    missing = pd.isna(values)
    if kind == "string" or missing.all():
        return _as_text(values, missing)
    if kind in _NUMBERS:
        return np.array(np.where(missing, np.nan, values).tolist()), {}
    if kind == "date":
        return pd.DatetimeIndex(values).to_numpy(), {"dates": True}
    if all(hasattr(value, "calendar") for value in values):
        return values, {}  # xarray stores the dates of cftime itself, with their calendar.
    if all(isinstance(value, tuple) for value in values):
        # To select one label of a MultiIndex leaves a tuple.
        texts = [json.dumps(value, default=as_json) for value in values]
        return np.array(texts), {"tuples": True}
    labels = pd.Index(values.tolist())
    if isinstance(labels, pd.PeriodIndex):
        return labels.to_timestamp().to_numpy(), {"period": labels.freqstr}
    if isinstance(labels, pd.DatetimeIndex) and labels.tz is None:
        return labels.to_numpy(), {}
    if isinstance(labels, pd.DatetimeIndex):
        return labels.tz_convert(None).to_numpy(), {"zone": _zone_name(labels), "unit": labels.unit}
    raise TailgridError(
        f"the labels of {name!r} cannot be stored, since they are not all text, all numbers or "
        "all times in one zone; convert them with .astype(str)"
    )


def _plain_categories(labels: pd.Categorical) -> tuple[NDArray[Any], dict[str, Any]]:
    """Keep categories that are numbers. Any others, such as intervals, come back as text."""
    categories = labels.categories
    categories = categories if categories.dtype.kind in "fiub" else categories.map(str)
    texts = np.array([*map(str, categories), ""], dtype=object)[labels.codes]
    values, note = _as_text(texts, labels.codes < 0, taken=set(categories))
    return values, note | {"categories": categories.tolist(), "ordered": bool(labels.ordered)}


def _as_text(
    values: NDArray[Any], missing: NDArray[np.bool_], taken: set[Any] | None = None
) -> tuple[NDArray[Any], dict[str, Any]]:
    """Give labels as text. A missing one gets a spelling that is not `taken` by another."""
    if not missing.any():
        return values.astype(str), {}
    blank, taken = "", taken or set(values[~missing])
    while blank in taken:
        blank += "?"
    return np.where(missing, blank, values).astype(str), {"missing": blank}


def _zone_name(times: pd.DatetimeIndex) -> str:
    """Name the zone as pandas reads it. zoneinfo, pytz and dateutil each keep the name apart."""
    zone = times.tz
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return str(name)
    if (offset := zone.utcoffset(None)) is not None:
        return str(datetime.timezone(offset))
    return str(getattr(zone, "_filename", "UTC")).rpartition("zoneinfo/")[2]


def _restored(values: NDArray[Any], note: dict[str, Any]) -> pd.Index:
    """Give the labels that were stored as `values`, by the note that was stored with them."""
    if "zone" in note:
        return pd.DatetimeIndex(values, tz="UTC").tz_convert(note["zone"]).as_unit(note["unit"])
    if "period" in note:
        return pd.DatetimeIndex(values).to_period(note["period"])
    if "tuples" in note:
        return pd.Index([tuple(json.loads(text)) for text in values], tupleize_cols=False)
    if "dates" in note:
        return pd.Index(pd.DatetimeIndex(values).date)
    if "categories" in note:
        codes = pd.Index([str(category) for category in note["categories"]]).get_indexer(values)
        return pd.Index(pd.Categorical.from_codes(codes, note["categories"], note["ordered"]))
    return pd.Index(np.where(values == note["missing"], np.nan, values.astype(object)), object)
