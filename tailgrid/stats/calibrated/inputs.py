"""What the compiled steps work on: series, options and scratch space. `group` makes them."""

from typing import NamedTuple

from tailgrid._array_types import Bools, Floats, Ints


class RankedMarginals(NamedTuple):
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
    """(rank,): the half block of time that each lies in, by which the bootstrap sums influence."""
    logs: Floats
    """(line, row): log values. This one array is not by marginal, since marginals share lines."""
    log_line: Ints
    """(margin,): the line of `logs` for power margins, and then for any that the user chose."""
    log_slope: Floats
    """(margin,): after a margin, a log value is slope · (log − intercept)."""
    log_intercept: Floats
    """(margin,)."""
    top_logs: Floats
    """(margin, rank): the k + 1 largest log values, after the margin."""
    gamma_influence: Floats
    """(rank,): the share by which more weight on an extreme raises the margin's fitted γ."""
    threshold_influence: Floats
    """How far more weight on an extreme lowers every log value, through the margin's threshold."""
    size: Ints
    """The number of top rows: the d largest that η uses, less any that tie with the next value."""
    n_extreme: Ints
    """The number of extremes: the k largest, less any that tie with the next value."""
    has_ties: Bools
    """Whether any two top rows have equal values."""
    tie_end: Ints
    """(rank,): where the run of values that equal this one ends."""
    rank: Floats
    """(rank,)."""
    log_rank: Floats
    """(rank,)."""
    log_rank_by_row: Floats
    """(row,): the log rank of every row, or a large number if it is not among the ranked ones."""
    gap_bands: Ints
    """(rank,): the cell at which a top row's band starts, in the summaries' table of rank gaps."""
    depth_bands: Ints
    """(rank,): the cell at which its band starts in their table of the partner's depths."""
    n_gap_rows: Ints
    """How many rows the table of rank gaps counts: those among the 2k largest."""


class NormalDraws(NamedTuple):
    """Independent standard normals (resample,) for each test statistic. All pairs share them."""

    eta: Floats
    edge: Floats
    spread: Floats
    axes: Floats


class KernelOptions(NamedTuple):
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
    draws: NormalDraws
    log_of_half: Floats
    """log(i / 2) for each i, since a rank is a multiple of ½."""


class Scratch(NamedTuple):
    """Space that each pair uses in turn, since compiled steps allocate nothing."""

    # The bootstrap. All but the first are (half block,).
    rank_by_row: Ints
    """(row,): x's rank on each of its top rows, when every row is a block."""
    block_extremes: Floats
    block_stretch: Floats
    block_factor: Floats
    influence: Floats
    """The sums of influence of the estimate at hand."""
    edge_influence: Floats
    """The tests keep those of the edge mass and of the spread apart, to find their correlations."""
    spread_influence: Floats

    # χ and η, as (rank,).
    y_on_x: Floats
    """y's log rank on each of x's top rows."""
    x_on_y: Floats
    eta_direct: Floats
    """A row's influence on η through its own score."""
    eta_fall: Floats
    """How far a row's part of η falls, for more weight on a row above it."""

    # The search for the extremes, among the k + 1 largest values of x and then those of y.
    candidate_log: Floats
    candidate_lead: Floats
    """The candidate's log less the other series' log on that row."""
    candidate_half_blocks: Ints
    merge_order: Ints
    """The candidates that are extremes, largest first."""

    # The extremes, as (point,). The first four become the arrays of `Extremes`.
    excess: Floats
    log_ratio: Floats
    offset: Floats
    half_blocks: Ints
    terms: Floats
    """What a mean over the extremes averages."""
    point_weights: Floats
    """The weights from which the support is found."""
    ones: Floats
    """Equal weights, for a plain quantile."""

    # The summaries and the networks.
    point_cells: Ints
    """(point,): the cell of a table in which each point is counted."""
    cell_counts: Ints
    """(cell,): the tables."""
    count_up_to: Floats
    """(share,): the count of a band up to a column."""
    count_in_band: Floats
    """(share,): the count of that whole band."""
    network_inputs: Floats
    """(summary,): the standardised summaries."""
    layer_outputs: Floats
    """(2, unit): the layers take turns, each reading one line and writing the other."""
    probabilities: Floats
    """(network, output)."""
