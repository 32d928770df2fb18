"""Each series' extreme rows, from which the page lists and marks any pair's shared ones.

A pair's extremes are each series' k largest among the rows that both have. So the page needs only
the rows that are among a series' k + 1 largest with some partner, and where each series is present.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tailgrid._array_types import Bools, Floats, Ints
from tailgrid._errors import TailgridError
from tailgrid._messages import listed
from tailgrid.findings import scatter
from tailgrid.findings.data import Data, labels_for, read_series, table_for
from tailgrid.findings.run import RunFindings
from tailgrid.findings.study import among_largest, size_in_tail
from tailgrid.findings.wording import Terms, step_label
from tailgrid.grid.settings import LISTABLE
from tailgrid.io.provenance import entries
from tailgrid.report.packing import byte_planes, compressed
from tailgrid.report.scatter import packed_points, thinned
from tailgrid.result.classes import tails_of
from tailgrid.result.view import ResultView
from tailgrid.series.table import SeriesTable

_MOST_ROWS = 2_000_000
_MOST_VALUES = 50_000_000
_MOST_STEPS = 4e9
"""Series × patterns of gaps × rows: some ten seconds of work."""
_OTHER_DATA = "pass as data= exactly what was classified, or leave it out"


class NotListedError(Exception):
    """The page cannot hold the data, for a reason from `findings/scatter.py`."""


def packed_extremes(run: RunFindings, returns: Data | None) -> list[dict[str, Any]]:
    """Pack the data of a run: one table for all its matrices, or else one for each.

    The sizes of the extremes are taken from `returns`, if given.
    """
    view = run.view
    if run.data is None:
        raise NotListedError(scatter.NO_DATA)
    for name in ("n_obs", "n_extremes"):
        view.need_variable(name, "data=")
    table = table_for(view, run.data)
    if set(table.mapped) != set(view.extra) - set(LISTABLE):
        raise NotListedError(scatter.OTHER_ROWS)
    n_rows, n_series = table.array.sizes[table.dim], len(labels_for(view, table))
    has_room = view.n_distinct * view.n_matrices <= scatter.MOST_PAIRS
    if not table.mapped:
        if n_rows > _MOST_ROWS or n_rows * n_series > _MOST_VALUES:
            raise NotListedError(scatter.TOO_LARGE)
        return [_packed_table(view, table, returns, run.terms, has_room=has_room)]
    if not has_room or n_rows * n_series * view.n_matrices > scatter.MOST_VALUES:
        raise NotListedError(scatter.TOO_LARGE)
    return [
        _packed_table(matrix.view, _table_of(matrix.view, table), None, run.terms, has_room=True)
        for matrix in run.matrices
    ]


def _table_of(matrix: ResultView, tables: SeriesTable) -> SeriesTable:
    """Select the table that one matrix came from, such as its window."""
    try:
        array = tables.array.sel({dim: matrix.result[dim].to_numpy()[()] for dim in tables.mapped})
    except KeyError:
        raise NotListedError(scatter.OTHER_ROWS) from None
    if array.ndim > 2:
        raise NotListedError(scatter.OTHER_ROWS)
    return replace(tables, array=array)


def _packed_table(
    view: ResultView, table: SeriesTable, returns: Data | None, terms: Terms, *, has_room: bool
) -> dict[str, Any]:
    """Give the extreme rows of every series, and if there is room the points of their plots."""
    frame = read_series(table, labels_for(view, table), "data")
    # Each (series, row).
    x, y = (frame[side].to_numpy().T for side in (view.x, view.y))
    _check_same_rows(view, x, y)

    k = np.nan_to_num(view.read("n_extremes")).reshape(-1, len(x), len(y)).max(axis=0)
    x_tail, y_tail = tails_of(view.result)
    sizes = [size_in_tail(x, x_tail), size_in_tail(y, y_tail)]
    _check_same_extremes(view, *sizes)
    sides = [(view.x, sizes[0], _needed_rows(sizes[0], ~np.isnan(y), k))]
    if not (view.square and view.symmetric and x_tail == y_tail):
        sides.append((view.y, sizes[1], _needed_rows(sizes[1], ~np.isnan(x), k.T)))

    is_extreme = np.zeros(len(frame), bool)
    is_extreme[np.concatenate([rows for *_, needed in sides for rows in needed])] = True
    in_sample, one_in = thinned(frame.to_numpy().T)
    has_room &= (is_extreme | in_sample).sum() * frame.shape[1] <= scatter.MOST_VALUES
    used = np.flatnonzero(is_extreme | (in_sample & has_room))

    frame, is_in_percent = frame.iloc[used], _is_log_returns(table)
    plotted = shown = _in_percent(frame) if is_in_percent else frame
    if returns is not None:
        plain = read_series(table_for(view, returns), frame.columns, "returns")
        shown = _in_percent(
            plain if plain.index.equals(frame.index) else plain.reindex(frame.index)
        )
    ranks_other_values = returns is not None and not is_in_percent
    percent, plot = is_in_percent or returns is not None, None
    if has_room:
        plot = packed_points(plotted.to_numpy().T, on_log_axes=terms.network)
        plot |= scatter.scatter_words(terms, one_in=one_in, ranks_other_values=ranks_other_values)
        plot["series"] = [frame.columns.get_indexer(side).tolist() for side in (view.x, view.y)]
    return {
        "rows": [
            step_label(label) if is_named else ""
            for label, is_named in zip(frame.index, is_extreme[used], strict=True)
        ],
        "areLabelled": table.dim in table.array.coords,
        "percent": percent,
        "ranksOtherValues": ranks_other_values,
        "sides": [
            _packed(size, needed, used, shown[names], percent) for names, size, needed in sides
        ],
        "plot": plot,
    }


def _check_same_rows(view: ResultView, x: Floats, y: Floats) -> None:
    common = (~np.isnan(x)).astype(np.float64) @ (~np.isnan(y)).T
    recorded = view.read("n_obs").reshape(-1, *common.shape)[0]
    differing = np.argwhere((common != recorded) & ~np.isnan(recorded))
    if len(differing):
        i, j = differing[0]
        rows = f"{listed([view.x[i], view.y[j]])} have {common[i, j]:,.0f} rows in common"
        if view.x[i] == view.y[j]:
            rows = f"{listed([view.x[i]])} has {common[i, j]:,.0f} rows"
        raise TailgridError(
            f"{rows} in data=, and {recorded[i, j]:,.0f} in the result; {_OTHER_DATA}"
        )


def _check_same_extremes(view: ResultView, x: Floats, y: Floats) -> None:
    """Count χ again for a few pairs. Data that were filtered in another way have the same rows."""
    if "chi" not in view.variables:
        return
    chi, k = (view.read(n).reshape(-1, len(x), len(y))[0] for n in ("chi", "n_extremes"))
    pairs = np.argwhere(view.distinct & np.isfinite(chi))
    for i, j in pairs[:: max(len(pairs) // 10, 1)]:
        sizes = np.array([x[i], y[j]])
        top = among_largest(sizes[:, ~np.isnan(sizes).any(axis=0)], int(k[i, j]))
        found = 2 * top.all(axis=0).sum() / max(top.sum(), 1)
        # With ties at the threshold, the count need not be the estimate.
        if top.sum() == 2 * k[i, j] and abs(found - chi[i, j]) > 1e-3:
            raise TailgridError(
                f"{listed([view.x[i], view.y[j]])} have χ = {found:.3f} in data=, and "
                f"{chi[i, j]:.3f} in the result; {_OTHER_DATA}"
            )


def _needed_rows(sizes: Floats, partner_present: Bools, k: Ints) -> list[Ints]:
    """List each series' rows that are among its k + 1 largest with some partner, largest first.

    `sizes` is (series, row), `partner_present` (partner, row) and `k` (series, partner).
    """
    # Most partners have the same gaps, and those count as one.
    pattern_of, _ = pd.factorize(
        np.array([row.tobytes() for row in np.packbits(partner_present, 1)], object)
    )
    patterns = partner_present[np.unique(pattern_of, return_index=True)[1]]
    if len(sizes) * patterns.size > _MOST_STEPS:
        raise NotListedError(scatter.TOO_MANY_GAPS)
    by_row = np.ascontiguousarray(patterns.T)
    needed: list[Ints] = []
    for size, k_by_partner in zip(sizes, k, strict=True):
        depth = np.zeros(len(patterns), np.int32)
        np.maximum.at(depth, pattern_of, k_by_partner.astype(np.int32) + 1)
        order = np.argsort(-size, kind="stable")[: np.count_nonzero(size > 0)]
        # (rank, pattern): whether the partner has the row.
        common = by_row[order]
        within_depth = common.cumsum(axis=0, dtype=np.int32) <= depth
        needed.append(order[(common & within_depth).any(axis=1)])
    return needed


def _is_log_returns(table: SeriesTable) -> bool:
    steps = entries(table.array.attrs, "steps")
    return any(step.startswith("log returns") for step in steps[-1:])


def _in_percent(log_returns: pd.DataFrame) -> pd.DataFrame:
    with np.errstate(over="ignore"):
        return 100 * np.expm1(log_returns)


def _packed(
    sizes: Floats, needed: list[Ints], used: Ints, shown: pd.DataFrame, percent: bool
) -> dict[str, Any]:
    """Pack the rows of one side's series, one series after another."""
    series = np.repeat(np.arange(len(needed)), [rows.size for rows in needed])
    rows = np.concatenate(needed)
    places, size = np.searchsorted(used, rows), sizes[series, rows]
    tied, values = size == np.roll(size, 1), shown.to_numpy()[places, series]
    return {
        "starts": np.searchsorted(series, np.arange(len(needed) + 1)).tolist(),
        # The lowest bit says that a value equals the one before it.
        "places": byte_planes(2 * places + tied),
        "values": compressed(_few_digits(values.round(1) if percent else values)),
        "present": compressed(np.packbits(~np.isnan(sizes[:, used]), axis=1, bitorder="little")),
    }


def _few_digits(values: Floats) -> NDArray[np.float32]:
    """Round fractions to 13 bits, which keeps the three digits shown and compresses well."""
    fraction, exponent = np.frexp(values)
    rounded = np.ldexp(np.rint(fraction * 2**13) / 2**13, exponent)
    with np.errstate(over="ignore"):
        return np.where(values == np.rint(values), values, rounded).astype("<f4")
