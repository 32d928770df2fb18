"""The methods. All that sets one apart from another is in its record here."""

from tailgrid.stats import thresholds
from tailgrid.stats.codes import PROBABILITIES
from tailgrid.stats.options import Method

CALIBRATED = Method(
    name="calibrated",
    title="the default method",
    module="tailgrid.stats.calibrated.group",
    default_k=thresholds.calibrated_k,
    depth=thresholds.eta_depth,
    ranked=thresholds.ranked_depth,
    default_margins="power",
    symmetric=True,
    thresholds_each_series=True,
    suits_counts=True,
    learnt=True,
    searches=(),
    resample_sizes=None,
    radius="max",
    own_options={
        "eta_tolerance": 0.75,
        "spread_tolerance": 0.05,
        "edge_tolerance": 0.01,
        "edge_width": 0.15,
        "decide": None,
        "block": None,
    },
    fixed_options={},
    own_variables=(
        *PROBABILITIES,
        *("dependence_by_tests", "support_lower_se", "support_upper_se", "same_sign"),
        *("confidence", "chi", "chi_se", "eta", "eta_se"),
        *("angle_spread", "angle_spread_se", "edge_mass", "edge_mass_se"),
        *("p_independent", "p_full", "p_weak"),
        *("core_lower", "core_upper", "n_near_axes", "prob_fades"),
    ),
)

WANG_RESNICK = Method(
    name="wang-resnick",
    title="the paper's method",
    module="tailgrid.stats.wang_resnick.printed",
    default_k=lambda n, n_positive: thresholds.paper_k(n),
    # A single series' largest values serve only to fit its margin.
    depth=lambda k, n: k,
    ranked=lambda k: k,
    default_margins="none",
    symmetric=False,
    thresholds_each_series=False,
    suits_counts=False,
    learnt=False,
    searches=("radii", "cone"),
    resample_sizes=thresholds.paper_resample_sizes,
    radius="sum",
    own_options={"m": None, "k_m": None, "distance": "printed", "replace": True},
    fixed_options={"decide": "tests", "block": 1},
    own_variables=(
        *("d_statistic", "t_statistic", "cone_reject_rate"),
        *("full_variance_ratio", "full_reject_rate", "weak_variance_ratio"),
        *("m_used", "k_m_used", "n_resamples", "n_cone_resamples"),
    ),
)

WANG_RESNICK_AUTO = Method(
    name="wang-resnick-auto",
    title="the paper's method with automatic settings",
    module="tailgrid.stats.wang_resnick.auto",
    default_k=thresholds.auto_k,
    depth=WANG_RESNICK.depth,
    ranked=WANG_RESNICK.ranked,
    default_margins="power",
    symmetric=True,
    thresholds_each_series=True,
    suits_counts=True,
    learnt=False,
    searches=("radii",),
    resample_sizes=thresholds.auto_resample_sizes,
    radius="sum",
    own_options={"m": None, "k_m": None},
    fixed_options={**WANG_RESNICK.fixed_options, "distance": "angle"},
    own_variables=(
        *("confidence", "cone_reject_rate", "ray_reject_rate", "full_reject_rate"),
        *("critical_rate", "m_used", "k_m_used"),
    ),
)

METHODS: dict[str, Method] = {
    method.name: method for method in (CALIBRATED, WANG_RESNICK, WANG_RESNICK_AUTO)
}
