"""The methods. All that sets one apart from another is in its record here."""

from tailgrid.stats import thresholds
from tailgrid.stats.calibrated import kernel as calibrated
from tailgrid.stats.codes import PROBABILITIES
from tailgrid.stats.options import Method
from tailgrid.stats.wang_resnick import kernel as wang_resnick

CALIBRATED = Method(
    name="calibrated",
    title="the default method",
    kernel=calibrated.classify_group,
    default_k=thresholds.calibrated_k,
    depth=thresholds.eta_depth,
    ranked=thresholds.ranked_depth,
    default_margins="power",
    symmetric=True,
    thresholds_each_series=True,
    suits_counts=True,
    learnt=True,
    searches_radii=False,
    radius="max",
    own_options={
        "eta_tolerance": 0.75,
        "spread_tolerance": 0.05,
        "edge_tolerance": 0.01,
        "edge_width": 0.15,
        "decide": None,
        "block": None,
    },
    own_variables=(
        *PROBABILITIES,
        *("dependence_by_tests", "support_lower_se", "support_upper_se", "same_sign"),
        *("confidence", "chi", "chi_se", "eta", "eta_se"),
        *("angle_spread", "angle_spread_se", "edge_mass", "edge_mass_se"),
        *("p_independent", "p_full", "p_weak", "tail_index_x", "tail_index_y"),
    ),
    resampled=calibrated.resampled_statistics,
    details=("p_eta", "p_axes"),
)

WANG_RESNICK = Method(
    name="wang-resnick",
    title="the paper's method",
    kernel=wang_resnick.classify_group,
    default_k=wang_resnick.default_k,
    depth=wang_resnick.depth,
    ranked=wang_resnick.ranked,
    default_margins="none",
    symmetric=False,
    thresholds_each_series=False,
    suits_counts=False,
    learnt=False,
    searches_radii=True,
    radius="sum",
    own_options={"m": None, "k_m": None},
    own_variables=(
        *("d_statistic", "t_statistic", "cone_reject_rate"),
        *("full_variance_ratio", "full_reject_rate", "weak_variance_ratio"),
    ),
    resampled=wang_resnick.resampled_statistics,
    details=("band",),
)

METHODS: dict[str, Method] = {method.name: method for method in (CALIBRATED, WANG_RESNICK)}
