"""Step 4a: what the classifier sees of a pair. It must be trained again if any of this changes.

Most summaries are shares within bands of depth into the tail, since it is how they move from band
to band that tells the classes apart. They come from three tables of counts (band, column):

- by a top row's own rank, how far the partner's rank lies behind;
- by an extreme's own rank, whether the partner is in its top k, 2k, 4k or 8k, or is zero;
- by an extreme's log excess, how far its log(x / y) is from the centre.

None changes with a swap of x and y, with units or powers, or with the order of the rows.
"""

import math

import numpy as np

from tailgrid._array_types import Floats, Ints
from tailgrid.stats.calibrated import angles, support
from tailgrid.stats.calibrated.angles import Extremes, log_ratio_of
from tailgrid.stats.calibrated.inputs import RankedMarginals, Scratch
from tailgrid.stats.calibrated.joint_tail import JointTail
from tailgrid.stats.calibrated.ranks import LOG_RANK_OF_ZERO
from tailgrid.stats.compiling import f32, inlined, step, u32
from tailgrid.stats.options import SPREAD_CAP

_GAP_BANDS = (1 / 64, 1 / 24, 1 / 10, 1 / 4, 1 / 2, 1.0)
"""The borders of the bands, as a row's own rank over k. The last band ends at 2."""
_GAP_STEP, _GAP_COLUMNS = 0.25, 10
_DEPTH_BANDS = (1 / 24, 1 / 8, 1 / 3)
"""An extreme's own rank over k."""
_DEPTH_COLUMNS = 6
_EXCESS_STEP, _EXCESS_BANDS = 0.8, 5
_RATIO_STEP, _RATIO_COLUMNS = 0.15, 11
_MOST_ROWS, _MOST_EXTREMES = 1e6, 1e4
"""Training goes no further. A longer pair is read as one of this length, which is cautious."""

_COLUMNS = np.repeat(
    [_GAP_COLUMNS, _DEPTH_COLUMNS, _RATIO_COLUMNS],
    [len(_GAP_BANDS) + 1, len(_DEPTH_BANDS) + 1, _EXCESS_BANDS],
)
"""The number of columns of each band. The tables lie one after the other in one array."""
_DEPTH_START = (len(_GAP_BANDS) + 1) * _GAP_COLUMNS
_RATIO_START = _DEPTH_START + (len(_DEPTH_BANDS) + 1) * _DEPTH_COLUMNS
N_CELLS = int(_COLUMNS.sum())
_N_SHARES = N_CELLS - _COLUMNS.size
N_SUMMARIES = _N_SHARES + 13
COPIES = 4
"""Points take turns among this many copies of the tables, so that no count waits for the last."""
_TRAINED_PENALTY, _TRAINED_EDGE_WIDTH = 4.0, 0.15
"""The summaries use these defaults, whatever the options say."""
_NEAR_AXIS = math.log((1 - _TRAINED_EDGE_WIDTH) / _TRAINED_EDGE_WIDTH)


@inlined
def summarise(
    ranked: RankedMarginals,
    x: int,
    y: int,
    n: int,
    k: int,
    joint: JointTail,
    e: Extremes,
    scratch: Scratch,
    summaries: Floats,
) -> None:
    """Fill the `summaries` of a pair of n rows, from its extremes after power margins."""
    # 1. The shares.
    counts, cells = scratch.cell_counts, scratch.point_cells
    for i in range(counts.size):
        counts[i] = 0
    for side, partner in ((x, joint.y_on_x), (y, joint.x_on_y)):
        gap_cells, depth_cells = cells[: ranked.n_gap_rows[side]], cells[: ranked.n_extreme[side]]
        _count_rank_gaps(ranked.log_rank[side], partner, ranked.gap_bands[side], gap_cells, counts)
        _count_partner_depths(k, partner, ranked.depth_bands[side], depth_cells, counts)
    _count_log_ratios(e, cells[: e.n_above], counts)
    _fill_shares(counts, scratch.count_up_to, scratch.count_in_band, summaries)

    # 2. The sizes, and the estimates at the default tolerances.
    terms, weights, rest = scratch.terms, scratch.point_weights[: e.n_above], summaries[_N_SHARES:]
    edge_mass = angles.mass_outside(e, f32(-_NEAR_AXIS), f32(_NEAR_AXIS), terms)[0]
    square = angles.squared_spread(e, terms)[0] / (SPREAD_CAP * SPREAD_CAP)
    support.weigh_points(e, scratch.ones, weights)
    lower, upper = support.support_ends(e, weights, support.tail_share(_TRAINED_PENALTY))
    rest[0] = math.log(min(float(n), _MOST_ROWS))
    rest[1] = math.log(min(float(k), _MOST_EXTREMES))
    rest[2] = math.log(max(k / n, 1e-3))
    rest[3] = e.n_above / k
    rest[4] = e.total / e.n_above
    rest[5] = joint.chi
    rest[6] = math.sqrt(joint.n_joint / ranked.rank.shape[1])
    rest[7] = joint.eta
    rest[8] = math.copysign(math.sqrt(abs(edge_mass)), edge_mass)
    rest[9] = math.copysign(math.sqrt(abs(square)), square)
    rest[10], rest[11] = min(-lower, upper), max(-lower, upper)
    rest[12] = abs(e.centre)


@step
def find_bands(ranked: RankedMarginals, x: int, k: int) -> None:
    """Fill in the `gap_bands`, `depth_bands` and `n_gap_rows` of marginal x, from its ranks."""
    for i in range(ranked.size[x]):
        gap_band, depth_band, copy = 0, 0, i % COPIES * N_CELLS
        for limit in _GAP_BANDS:
            gap_band += ranked.rank[x, i] > limit * k + 1e-6
        for limit in _DEPTH_BANDS:
            depth_band += ranked.rank[x, i] > limit * k + 1e-6
        ranked.gap_bands[x, i] = copy + gap_band * _GAP_COLUMNS
        ranked.depth_bands[x, i] = copy + _DEPTH_START + depth_band * _DEPTH_COLUMNS
        ranked.n_gap_rows[x] += ranked.tie_end[x, i] <= 2 * k


@step
def _tally(cells: Ints, counts: Ints) -> None:
    """Add 1 to the count of each of the `cells`. Kept apart, the loops that find them vectorise."""
    for i in range(cells.size):
        counts[cells[i]] += u32(1)


@step
def _count_rank_gaps(
    log_rank: Floats, partner: Floats, bands: Ints, cells: Ints, counts: Ints
) -> None:
    """Count top rows in the column √log(the partner's rank / the row's own) / `_GAP_STEP`."""
    for i in range(cells.size):
        gap = (partner[i] - log_rank[i]) * f32(_GAP_STEP**-2)
        column = math.sqrt(min(max(gap, f32(0)), f32((_GAP_COLUMNS - 0.5) ** 2)))
        cells[i] = bands[i] + np.int32(column)
    _tally(cells, counts)


@step
def _count_partner_depths(k: int, partner: Floats, bands: Ints, cells: Ints, counts: Ints) -> None:
    """Count extremes in the column log₂(2 · the partner's rank / k). A zero has the last column."""
    log_half_k = f32(math.log((k + 0.25) / 2))
    for i in range(cells.size):
        doublings = (partner[i] - log_half_k) * f32(1 / math.log(2))
        is_zero = partner[i] == f32(LOG_RANK_OF_ZERO)
        column = min(max(doublings, f32(0)), f32(_DEPTH_COLUMNS - 2)) + f32(is_zero)
        cells[i] = bands[i] + np.int32(column)
    _tally(cells, counts)


@step
def _count_log_ratios(e: Extremes, cells: Ints, counts: Ints) -> None:
    """Count extremes by their log excess L and their distance from the centre.

    The band is L / mean(L) / `_EXCESS_STEP`, and the column √|log(x / y) − centre| / `_RATIO_STEP`.
    """
    centre, per_band = f32(log_ratio_of(e.centre)), f32(e.n_above / _EXCESS_STEP / e.total)
    for i in range(cells.size):
        distance = abs(e.log_ratio[i] - centre) * f32(_RATIO_STEP**-2)
        column = np.int32(math.sqrt(min(distance, f32((_RATIO_COLUMNS - 0.5) ** 2))))
        band = np.int32(min(e.excess[i] * per_band, f32(_EXCESS_BANDS - 1)))
        cells[i] = (i & (COPIES - 1)) * N_CELLS + _RATIO_START + band * _RATIO_COLUMNS + column
    _tally(cells, counts)


@step
def _fill_shares(counts: Ints, up_to: Floats, in_band: Floats, summaries: Floats) -> None:
    """Turn the tables into summaries √p − √(1 − p), with p the share of a band up to a column.

    p = (count up to the column + ½) / (count in the band + 1). The summary has about the same
    variance for every p, and is zero for an empty band. `up_to` and `in_band` are scratch space.
    """
    for copy in range(1, COPIES):
        for cell in range(N_CELLS):
            counts[cell] += counts[u32(copy * N_CELLS + cell)]
    # A band's last share is always 1, so the next band's first is written over it.
    cell, i = 0, 0
    for band in range(_COLUMNS.size):
        total = 0
        for column in range(_COLUMNS[band]):
            total += counts[u32(cell + column)]
            up_to[u32(i + column)] = total
        for column in range(_COLUMNS[band]):
            in_band[u32(i + column)] = total
        cell, i = cell + _COLUMNS[band], i + _COLUMNS[band] - 1
    for i in range(_N_SHARES):
        p = (up_to[i] + f32(0.5)) / (in_band[i] + f32(1))
        summaries[i] = math.sqrt(p) - math.sqrt(f32(1) - p)
