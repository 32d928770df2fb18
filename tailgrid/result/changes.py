"""The pairs whose class or χ changes from one window to the next."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtr

from tailgrid._arguments import checked_share
from tailgrid._array_types import Bools, Floats
from tailgrid._errors import TailgridError
from tailgrid._messages import listed
from tailgrid.grid.settings import LISTABLE
from tailgrid.result.classes import with_rule
from tailgrid.result.clusters import Measure
from tailgrid.result.recorded import tails_in
from tailgrid.result.tables import codes_as_names, label_columns
from tailgrid.result.view import ResultView


def changes(
    result: xr.Dataset,
    *,
    dim: Hashable = "window",
    min_confidence: float | None = None,
    measure: Measure = "class",
    rate: float = 0.05,
) -> pd.DataFrame:
    """List the pairs whose class, or whose χ, differs from one window to the next.

    A pair near the border of two classes changes by chance; `min_confidence` leaves most such
    changes out. A pair can also draw much closer and stay weak, which ``measure="chi"`` finds.
    A single pair's χ is so noisy that the whole matrix can move and no pair be listed; `trend`
    tests for that.

    The p-value of a change in χ is two-sided, from the normal law and the two standard errors.
    It takes the two estimates as independent, so it is NaN for windows that share a row, and along
    ``k`` or other settings. Any other dimension, such as the seasons from ``groupby``, is taken to
    hold groups that share no row. If they share some after all, the p-values are too large.

    Parameters
    ----------
    result : xarray.Dataset
        From `classify` or `classify_layers`. A lazy one is computed in place.
    dim : str
        The dimension to step along, such as "window", "season" or "k".
    min_confidence : float, optional
        Keep only changes with at least this ``confidence`` both before and after.
    measure : {"class", "chi"}
        List the pairs whose class changed, or those whose χ moved by more than chance. "chi"
        needs windows that do not overlap.
    rate : float
        With ``measure="chi"``, the expected share of false discoveries to allow, by Benjamini and
        Hochberg's procedure over all pairs and steps. With 1, every determined pair is listed.

    Returns
    -------
    pandas.DataFrame
        One row a change: the pair, the step under `dim`, the one before under ``<dim>_before``,
        and ``dependence``, ``confidence`` and ``chi`` with their ``_before``; then ``chi_change``
        and its p-value, ``p_chi_change``. A move to or from undetermined is a change of class.
        ``measure="chi"`` adds the adjusted p-value, ``q_chi_change``, and puts the least first.

    Examples
    --------
    >>> import tailgrid as tg
    >>> returns = tg.simulate.market(8, 4000, group_size=2).sel(asset=["I1-1", "I1-2"])
    >>> returns[2000:, 1] = returns[2000:, 0].values
    >>> rolling = tg.classify(tg.rolling_windows(returns, 2000))
    >>> tg.changes(rolling, measure="chi")[["asset_x", "asset_y", "chi"]]
      asset_x asset_y  chi
    0    I1-1    I1-2  1.0
    """
    view = ResultView(result, or_lists=True, or_numbers=measure == "chi")
    if view.layout == "nearest":
        raise TailgridError(
            "the nearest partner at one step need not be that at the next; choose the pairs, and "
            "give them to classify as pairs="
        )
    if dim not in view.extra:
        remedy = f"choose dim= from {listed(view.extra)}, or " if view.extra else ""
        raise TailgridError(
            f"the result has no dimension {dim!r} to step along; {remedy}classify the output of "
            "tailgrid.rolling_windows"
        )
    if min_confidence is not None:
        checked_share("min_confidence", min_confidence)
        view.need_variable("confidence", "min_confidence=")
    if measure not in ("class", "chi"):
        raise TailgridError(f"measure={measure!r} is not known; choose 'class' or 'chi'")
    rate = checked_share("rate", rate)
    axis, disjoint = view.extra.index(dim), _disjoint_steps(result, dim)

    if measure == "class":
        listed_cells = np.diff(view.classes, axis=axis) != 0
    else:
        for name in ("chi", "chi_se"):
            view.need_variable(name, "measure='chi'")
        if not disjoint.all():
            raise TailgridError(
                f"a change in χ is tested between windows that share no row, and those along "
                f"{dim!r} may overlap; call rolling_windows without step=, or select fewer windows"
            )
        q = _adjusted_p_values(view, axis)
        listed_cells = q <= rate
    before = np.nonzero(listed_cells & view.distinct)
    after = tuple(at + 1 if number == axis else at for number, at in enumerate(before))

    columns = label_columns(view, after)
    columns[f"{dim}_before"] = view.steps(dim).take(before[axis])
    for name in ("dependence", "confidence", "chi"):
        if name in result:
            columns[f"{name}_before"] = codes_as_names(name, view.pick(name, before))
            columns[name] = codes_as_names(name, view.pick(name, after))
    if "chi" in result and "chi_se" in result:
        columns["chi_change"] = change = columns["chi"] - columns["chi_before"]
        p = _p_value(change, view.pick("chi_se", before), view.pick("chi_se", after))
        columns["p_chi_change"] = np.where(disjoint[before[axis]], p, np.nan)
    table = pd.DataFrame(columns)
    if measure == "chi":
        table = table.assign(q_chi_change=q[before]).sort_values("p_chi_change", kind="stable")
    if min_confidence is not None:
        table = table[(table[["confidence_before", "confidence"]] >= min_confidence).all(axis=1)]
    return with_rule(table.reset_index(drop=True), result)


def _disjoint_steps(result: xr.Dataset, dim: Hashable) -> Bools:
    """Mark each step whose window or group is known to share no row with the next."""
    starts = result.coords.get(f"{dim}_start")
    unknown = np.zeros(result[dim].size - 1, dtype=bool)
    if starts is None and dim not in ("window", "layer", *LISTABLE):
        # Results that differ in their tails are most likely of the same data.
        return np.full(unknown.size, len(tails_in(result)) == 1)
    if starts is None or starts.dims != (dim,):
        return unknown
    ends: Any = np.stack([starts.to_numpy(), result[dim].to_numpy()])
    # The order of text says nothing about the order of the rows.
    if isinstance(ends.flat[0], str):
        return unknown
    first, last = ends.min(axis=0), ends.max(axis=0)
    return np.asarray((first[1:] > last[:-1]) | (first[:-1] > last[1:]))


def _p_value(change: Floats, error_before: Floats, error_after: Floats) -> Floats:
    """Give 2 Φ(−|change| / √(error_before² + error_after²)), for the normal law Φ."""
    with np.errstate(divide="ignore", invalid="ignore"):
        z = np.abs(change) / np.hypot(error_before, error_after)
    # A χ of 0 or 1 has no error, which leaves 0 / 0 if it stays there.
    return np.where(change == 0, 1, 2 * ndtr(-z))


def _adjusted_p_values(view: ResultView, axis: int) -> Floats:
    """Give each cell's adjusted p-value for the step to the next window, or NaN if it has none."""
    from scipy.stats import false_discovery_control

    errors = view.read("chi_se")
    change = np.diff(view.read("chi"), axis=axis)
    p = _p_value(change, np.delete(errors, -1, axis), np.delete(errors, 0, axis))
    family = view.distinct & ~np.isnan(p)
    q = np.full(p.shape, np.nan)
    if family.any():
        q[family] = false_discovery_control(p[family])
    return q
