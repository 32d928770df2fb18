"""What a pair's class rests on: its extremes and its bootstrap distributions."""

import inspect
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from tailgrid._array_types import Floats
from tailgrid._errors import TailgridError
from tailgrid.grid.classify import classify_one_pair, classify_pair
from tailgrid.io.dimensions import RowKind
from tailgrid.series.table import pair_frame
from tailgrid.stats.arrays import Variables
from tailgrid.stats.codes import Status
from tailgrid.stats.pair_groups import PairGroup
from tailgrid.stats.prepared import MISSING, prepare_pair


@dataclass(frozen=True)
class Evidence:
    """A pair's result, with the arrays that it was computed from.

    If the pair is undetermined, all arrays but `raw` are empty.
    """

    result: xr.Dataset
    rows: RowKind
    """What the rows are."""
    labels: pd.Index
    """The labels of the common rows."""
    raw: Floats
    """(2, n): the common rows as given, with their signs."""
    points: Floats
    """(2, n): the same rows after the choice of tail and the margins."""
    radius: Floats
    """(n,): x + y for the paper's methods, max(x, y) for the calibrated one."""
    resamples: dict[str, Floats]
    """Each test statistic in every resample."""
    band: float = np.nan
    """For the paper's method as printed, the half-width of its tests' band around Hill's H."""


def gather_evidence(x: ArrayLike, y: ArrayLike, **options: Any) -> Evidence:
    """Classify a pair for a single k and a single penalty, and keep its intermediate arrays."""
    call = inspect.signature(classify_pair).bind(x, y, **options)
    call.apply_defaults()
    if np.ndim(call.arguments["k"]):
        raise TailgridError("a pair is examined at one threshold; give k= a single count")
    if np.ndim(call.arguments["penalty"]):
        raise TailgridError("a pair is examined at one penalty; give penalty= a single number")
    # The method calls back with the group that it was given, and with all that it found.
    seen: list[tuple[PairGroup, Variables]] = []
    result, settings = classify_one_pair(
        x, y, call.arguments, lambda group, found: seen.append((group, found))
    )
    frame, rows = pair_frame(x, y)
    table = frame.to_numpy().T
    values = prepare_pair(table, settings.options.tail).values
    common = (values != MISSING).all(axis=0)
    labels, raw = frame.index[common].to_flat_index().rename(None), table[:, common]
    if result["status"] != Status.OK:
        return Evidence(result, rows, labels, raw, np.empty((2, 0)), np.empty(0), {})

    group, found = seen[0]
    points = group.margins.apply(group.marginals[:, 0], values[:, common])
    method = settings.options.method
    radius = getattr(points, method.radius)(axis=0)
    cell = {name: variable.item() for name, variable in result.items()}
    resamples = method.load().resampled_statistics(cell, found, settings.options)
    band = float(found["_band"][0]) if "_band" in found else np.nan
    return Evidence(result, rows, labels, raw, points, radius, resamples, band)
