"""What the compiled steps work on: series, settings and scratch space. `group` makes them."""

from typing import NamedTuple

from tailgrid._array_types import Bools, Floats, Ints


class Marginals(NamedTuple):
    """Series as their pairs see them: on the rows that the partner has too.

    The first axis of every array is the marginal. Rank 1 is the largest value, and equal values
    share the mean of their ranks. The kernel fills the fields from `size` on.
    """

    series: Ints
    """Which line of the table of values it is."""
    top: Floats
    """(rank,): the largest values, and one more that shows whether the last is tied."""
    rows: Ints
    """(rank,): their rows."""
    times: Ints
    """(rank,): their places among the pair's common rows."""
    half_blocks: Ints
    """(rank,): see `bootstrap`."""
    logs: Floats
    """(line, row): log values. This one array is not by marginal, since marginals share lines."""
    log_line: Ints
    """(margin,): the line of `logs` for power margins, and then for any that the user chose."""
    log_slope: Floats
    """(margin,): after a margin, a log value is slope · (log − intercept)."""
    log_intercept: Floats
    top_logs: Floats
    """(margin, rank): the k + 1 largest log values, after the margin."""
    gamma_influence: Floats
    """(rank,): the share by which more weight on an extreme raises the margin's fitted γ."""
    threshold_influence: Floats
    """How far it lowers every log value, by raising the margin's threshold."""
    size: Ints
    """The number of top rows: the d largest, less any that are tied with the next value."""
    n_extreme: Ints
    """The same for the k largest."""
    has_ties: Bools
    tie_end: Ints
    """(rank,): where the run of values that equal this one ends."""
    rank: Floats
    """(rank,)."""
    log_rank: Floats
    """(rank,)."""
    log_rank_by_row: Floats
    """(row,)."""
    bands: Ints
    """(table, rank): a top row's first cell in the classifier's two tables of ranks."""
    n_banded: Ints
    """How many rows the first of those tables counts."""
    extreme_at: Ints
    """(word,): a bit for each time, which is set at the extremes."""


class Settings(NamedTuple):
    """The options, in the form in which the steps use them."""

    k: int
    signed: bool
    """Whether both tails are used, so that a joint extreme may have either sign."""
    tests_decide: bool
    normal_score: float
    """The standard normal quantile at 1 − level."""
    eta_tolerance: float
    spread_tolerance: float
    edge_tolerance: float
    edge_width: float
    near_axis: float
    """The |log(x / y)| beyond which a point is near an axis."""
    has_support: bool
    """Whether the user gave a support. The next two are its ends, as log(x / y)."""
    support_low: float
    support_high: float
    penalty: float
    log_origin: float
    """The log that the margins give to their own threshold."""
    draws: Floats
    """(statistic, resample): standard normal, and the same for all pairs."""
    log_of_half: Floats
    """log(i / 2) for each i, since a rank is a multiple of ½."""


class Scratch(NamedTuple):
    """Space that each pair uses in turn, since compiled steps allocate nothing."""

    partner: Floats
    """(side, rank): the partner's log rank on each series' top rows."""
    candidates: Floats
    """(2, candidate): the logs among which the extremes are sought."""
    points: Floats
    """(3, point): the arrays of the extremes."""
    indices: Ints
    """(3, point): their half blocks, and two lines that any step may overwrite."""
    work: Floats
    """(4, point): any step may overwrite it."""
    ones: Floats
    counts: Ints
    """The classifier's tables."""
    sums: Floats
    """(6, half block): three lines for the blocks, and three for sums of influence."""
    place: Ints
    """(row,)."""
    probabilities: Floats
    """(network, output)."""
