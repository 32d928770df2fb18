"""Each pair's figures, rounded as they are shown and compressed, as far as there is room."""

import base64
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tailgrid.findings.wording import has_support
from tailgrid.grid.variables import VARIABLES
from tailgrid.plot.looks import looks
from tailgrid.result.classes import CLASS_NAMES
from tailgrid.result.view import ResultView
from tailgrid.stats.codes import PROBABILITIES

_CODES = ("status", "cautions")

# Each with its caption and its decimals, the most useful first. Those of one entry mirror each
# other or are shown together, so they are kept or left out together.
_FIGURES: list[dict[str, tuple[str, int]]] = [
    {"chi": ("χ, share of extremes in common", 2)},
    {"confidence": ("Confidence in the class", 2)},
    {"n_extremes": ("Extremes, k", 0)},
    {"n_obs": ("Observations, n", 0)},
    {
        variable: (f"Probability of {name}", 2)
        for variable, name in zip(PROBABILITIES, CLASS_NAMES[1:], strict=True)
    },
    {"support_lower": ("Support, from", 2), "support_upper": ("Support, to", 2)},
    {"core_lower": ("95% of the extremes, from", 2), "core_upper": ("95% of the extremes, to", 2)},
    {"n_near_axes": ("Extremes near an axis", 0)},
    {"same_sign": ("Joint extremes of one sign", 2)},
    {"chi_se": ("Standard error of χ", 2)},
    {
        "support_lower_se": ("Standard error of its start", 2),
        "support_upper_se": ("Standard error of its end", 2),
    },
    {"prob_fades": ("Probability that χ tends to zero", 2)},
    {"eta": ("η (1 dependent, 0.5 unrelated)", 2)},
    {"edge_mass": ("Edge mass", 2)},
    {"angle_spread": ("Spread of the angles", 3)},
    {"p_independent": ("p, small if η is above its tolerance", 3)},
    {"p_weak": ("p, small if mass near an axis", 3)},
    {"p_full": ("p, small if not one ray", 3)},
    {"q_independent": ("Adjusted p, η above its tolerance", 3)},
    {"q_weak": ("Adjusted p, mass near an axis", 3)},
    {"q_full": ("Adjusted p, not one ray", 3)},
    {"cone_reject_rate": ("Test 1: cone reject rate", 3)},
    {"full_reject_rate": ("Test 2: reject rate", 3)},
    {"full_variance_ratio": ("Test 2: variance ratio", 2)},
    {"weak_variance_ratio": ("Test 3: variance ratio", 2)},
    {"ray_reject_rate": ("Test 2, by D*: reject rate", 3)},
    {"critical_rate": ("Critical reject rate", 3)},
    {"m_used": ("Rows in a resample, m", 0), "k_m_used": ("Extremes in a resample, k_m", 0)},
    {"angle_mean": ("Mean angle", 2)},
    {"tail_index": ("Tail index of the radius", 2)},
    {
        "tail_index_x": ("Tail index of the first", 1),
        "tail_index_y": ("Tail index of the second", 1),
    },
    {
        "tail_index_x_se": ("Standard error of the first's index", 2),
        "tail_index_y_se": ("Standard error of the second's index", 2),
    },
]
_MISSING = -(2**31)


def packed_fields(view: ResultView, room: int) -> dict[str, Any]:
    """Give the fields that fit in `room` bytes, and the names of those that do not."""
    stored = view.distinct.copy()
    stored[view.self_pairs] = True
    codes = {name: np.nan_to_num(view.read(name)) for name in _CODES if name in view.variables}
    codes["look"] = looks(view)
    fields = {name: _field(values[..., stored], name, name, 0) for name, values in codes.items()}
    room -= sum(len(field["data"]) for field in fields.values())
    left_out: list[str] = []
    for entry in _FIGURES:
        if not entry.keys() <= set(view.variables):
            continue
        if not left_out:
            packed = {
                name: _field(_to_show(view, name)[..., stored], name, *shown)
                for name, shown in entry.items()
            }
            room -= sum(len(field["data"]) for field in packed.values())
        if room < 0:
            left_out += entry
        else:
            fields |= packed
    return {"fields": fields, "leftOut": left_out}


def _to_show(view: ResultView, name: str) -> NDArray[Any]:
    """Read a variable, but leave out the support of the pairs that have none to show."""
    values = view.read(name)
    if name.startswith("support_"):
        return np.where(has_support(view.classes), values, np.nan)
    return values


def compressed(values: NDArray[Any]) -> str:
    """Give an array's bytes as text that the page's script inflates."""
    return base64.b64encode(zlib.compress(values.tobytes(), 4)).decode()


def byte_planes(numbers: NDArray[Any]) -> str:
    """Compress whole numbers. Bytes of like significance go together, and the high ones vanish."""
    return compressed(np.ascontiguousarray(numbers, dtype="<i4").reshape(-1, 1).view(np.uint8).T)


def _field(values: NDArray[Any], name: str, caption: str, decimals: int) -> dict[str, Any]:
    """Pack one variable for the page's script, as whole multiples of its last decimal."""
    scaled = values * 10.0**decimals
    # Rounded up, the probability of an unsure class could read as that of a sure one.
    if name in ("confidence", "prob_fades", *PROBABILITIES):
        scaled = np.floor(scaled + 1e-9)
    else:
        # The product can make a tie of what the findings round up or down, such as 0.925.
        is_tie, scaled = abs(np.modf(scaled)[0]) == 0.5, np.rint(scaled)
        ties, at = np.unique(values[is_tie], return_inverse=True)
        scaled[is_tie] = np.rint([round(tie, decimals) * 10**decimals for tie in ties.tolist()])[at]
    variable = next((v for v in VARIABLES if v.name == name), None)
    return {
        "caption": caption,
        "decimals": decimals,
        "mirror": (variable and variable.mirror) or name,
        "isAngle": bool(variable and variable.is_angle),
        "data": byte_planes(np.nan_to_num(scaled.clip(_MISSING + 1, -_MISSING - 1), nan=_MISSING)),
    }
