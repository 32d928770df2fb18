"""One pair, classified once for all of its figures."""

import inspect
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from dask.base import compute
from numpy.typing import ArrayLike

from tailgrid._array_types import Bools, Floats
from tailgrid._errors import TailgridError
from tailgrid._messages import listed
from tailgrid.findings.episodes import Recheck, recheck_pairs
from tailgrid.findings.wording import Terms, come_from_levels, dated_rows, short
from tailgrid.grid.classify import classify_pair
from tailgrid.grid.evidence import Evidence, gather_evidence
from tailgrid.grid.settings import with_recorded_rule
from tailgrid.result.classes import method_of, options_like, tails_of
from tailgrid.stats.options import Method
from tailgrid.stats.tail_indices import HillCurve, hill_curve
from tailgrid.stats.thresholds import MIN_EXTREMES


@dataclass(frozen=True)
class Study:
    """A pair's evidence, with its names and the options that gave it."""

    evidence: Evidence
    names: tuple[str, str]
    options: dict[str, Any]
    rows: str
    """What a row is, as in `Terms`."""
    are_levels: bool

    def __getitem__(self, variable: str) -> Any:
        return self.evidence.result[variable].item()

    @property
    def settings(self) -> dict[Any, Any]:
        """All the settings, with their defaults filled in."""
        return self.evidence.result.attrs

    @property
    def method(self) -> Method:
        """The method that classified it."""
        return method_of(self.evidence.result)

    @property
    def terms(self) -> Terms:
        """The words that suit the pair."""
        return Terms(tails_of(self.evidence.result), self.rows, are_levels=self.are_levels)

    @property
    def in_tail(self) -> Floats:
        """(2, n): the size of each value in its series' tail, and zero on the other side."""
        sides = zip(self.evidence.raw, self.terms.tails, strict=True)
        return np.array([size_in_tail(values, tail) for values, tail in sides])

    @cached_property
    def hill_curves(self) -> list[HillCurve]:
        """The curves of x and of y. Bursts widen their bands as they do the pair's errors."""
        k, curves = self["n_extremes"], []
        for values, side in zip(self.in_tail, "xy", strict=True):
            widening = np.sqrt(k) * self[f"tail_index_{side}_se"] / self[f"tail_index_{side}"]
            # Only the default method's bootstrap allows for bursts.
            curves.append(hill_curve(values, k, widening if "block" in self.settings else 1))
        return curves

    @property
    def without_plateau(self) -> list[str]:
        """The names of the series whose Hill curves have no plateau."""
        curves = zip(self.names, self.hill_curves, strict=True)
        return [name for name, curve in curves if not curve.has_plateau]

    @cached_property
    def rechecked(self) -> Recheck | None:
        """Its class without its largest episode. Nodes have no episodes."""
        if self.terms.network:
            return None
        dim = self.evidence.rows
        data = xr.DataArray(self.evidence.raw.T, {dim: self.evidence.labels}, (dim, "series"))
        return recheck_pairs(data, [(0, 1)], self.options)[0]

    @property
    def judged(self) -> bool:
        """Whether the pair has a class."""
        return bool(self["dependence"])

    @property
    def extreme(self) -> Bools:
        """Which points are among the k largest, or tied with the last of them."""
        radius, k = self.evidence.radius, self["n_extremes"]
        # The default method leaves out points that are tied with a series' own threshold.
        floor = (
            np.sort(self.evidence.points)[:, -k - 1].max() if "chi" in self.evidence.result else 0
        )
        return np.asarray((radius >= np.sort(radius)[-k]) & (radius > floor))


def study(x: ArrayLike, y: ArrayLike, like: xr.Dataset | None, options: dict[str, Any]) -> Study:
    """Classify a pair with the settings of `like`, overridden by `options`."""
    known = list(inspect.signature(classify_pair).parameters)[2:]
    if unknown := [name for name in options if name not in known]:
        raise TailgridError(f"{listed(unknown)} is not an option; choose from {', '.join(known)}")
    options = options_like(like, options)
    names = _name(x, "x"), _name(y, "y")
    # Together, so that a lazy source behind both is read once.
    x, y = compute(x, y, traverse=False)
    evidence = gather_evidence(x, y, **options)
    rows = "nodes" if evidence.rows == "node" else _rows(x)
    options = with_recorded_rule(options, evidence.result.attrs)
    return Study(evidence, names, options, rows, come_from_levels(getattr(x, "attrs", {})))


def size_in_tail(values: Floats, tail: str) -> Floats:
    """Give how far each value reaches into a tail: zero on the other side, NaN where missing."""
    if tail == "abs":
        return np.abs(values)
    return np.maximum(-values if tail == "lower" else values, 0)


def among_largest(sizes: Floats, k: int) -> Bools:
    """(series, row): which sizes are above their series' (k + 1)-th largest, as χ counts them."""
    return np.asarray(sizes > np.sort(sizes, axis=1)[:, [-k - 1]])


def _rows(series: Any) -> str:
    labelled = isinstance(series, xr.DataArray) and series.ndim == 1
    index = series.indexes.get(series.dims[0]) if labelled else getattr(series, "index", None)
    if isinstance(index, pd.DatetimeIndex):
        return dated_rows(index.min(), index.max(), index.size)
    return "observations"


def _name(series: Any, otherwise: str) -> str:
    """Find the label that a series kept when it was selected from a table."""
    name = getattr(series, "name", None)
    if isinstance(series, xr.DataArray):
        scalars = {str(key).lower(): c.item() for key, c in series.coords.items() if not c.ndim}
        usual = ["asset", "ticker", "symbol", "stock", "series", "degree", "variable", "column"]
        only = [*scalars] if len(scalars) == 1 else []
        name = next((scalars[key] for key in usual + only if key in scalars), None)
        name = series.name if name is None and not scalars else name
    return otherwise if name is None else short(name)


def classify_across_k(pair: Study, ks: Sequence[int] | None) -> tuple[xr.Dataset, xr.Dataset]:
    """Classify a pair at several thresholds, by default from a quarter of its k to four times it.

    Give the result under the pair's own options, and one with the default method's χ and η. They
    are the same result if the first has χ.
    """
    raw, k = pair.evidence.raw, pair["n_extremes"]
    if ks is None:
        spread = np.rint(k * 2 ** np.linspace(-2, 2, 17)).astype(int)
        usable = (spread >= MIN_EXTREMES) & (spread <= max(raw.shape[1] // 2, k))
        ks = np.unique(spread[usable]).tolist()
    if np.ndim(ks) != 1:
        raise TailgridError(f"ks={ks!r} must be a list of counts")
    options: dict[str, Any] = pair.options | {"k": ks}
    # The name of the dimension tells the method what the rows are.
    x, y = xr.DataArray(raw, dims=("side", pair.evidence.rows))
    found = classify_pair(x, y, **options).sortby("k")
    if "chi" in found:
        return found, found
    return found, classify_pair(x, y, tail=pair.settings["tail"], k=ks).sortby("k")
