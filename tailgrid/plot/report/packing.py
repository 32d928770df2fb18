"""Each pair's figures, rounded as they are shown and compressed, as far as there is room."""

import base64
import zlib
from typing import Any

import numpy as np

from tailgrid.grid.variables import VARIABLES
from tailgrid.screen.cells import Cells

_ALWAYS = ("dependence", "status", "cautions")

# Each with its caption and its decimals, the most useful first. Those of one entry mirror each
# other, so they are kept or left out together.
_FIGURES: list[dict[str, tuple[str, int]]] = [
    {"chi": ("χ, share of extremes in common", 2)},
    {"confidence": ("Confidence in the class", 2)},
    {"support_lower": ("Support, from", 2), "support_upper": ("Support, to", 2)},
    {"n_obs": ("Observations, n", 0)},
    {"n_extremes": ("Extremes, k", 0)},
    {"eta": ("η (1 dependent, 0.5 unrelated)", 2)},
    {"edge_mass": ("Edge mass", 2)},
    {"angle_spread": ("Spread of the angles", 3)},
    {"p_independent": ("p, small if not independent", 3)},
    {"p_weak": ("p, small if mass near an axis", 3)},
    {"p_full": ("p, small if not one ray", 3)},
    {"q_independent": ("Adjusted p, not independent", 3)},
    {"q_weak": ("Adjusted p, mass near an axis", 3)},
    {"q_full": ("Adjusted p, not one ray", 3)},
    {"cone_reject_rate": ("Test 1: cone reject rate", 3)},
    {"full_variance_ratio": ("Test 2: variance ratio", 2)},
    {"full_reject_rate": ("Test 2: reject rate", 3)},
    {"weak_variance_ratio": ("Test 3: variance ratio", 2)},
    {"angle_mean": ("Mean angle", 2)},
    {"tail_index": ("Tail index of the radius", 2)},
]
_MISSING = -(2**31)


def packed_fields(cells: Cells, room: int) -> dict[str, Any]:
    """Give the fields that fit in `room` bytes, and the names of those that do not."""
    fields = {name: _field(cells, name, name, 0) for name in _ALWAYS if name in cells.variables}
    room -= sum(len(field["data"]) for field in fields.values())
    left_out: list[str] = []
    for entry in _FIGURES:
        if not entry.keys() <= set(cells.variables):
            continue
        if not left_out:
            packed = {name: _field(cells, name, *shown) for name, shown in entry.items()}
            room -= sum(len(field["data"]) for field in packed.values())
        if room < 0:
            left_out += entry
        else:
            fields |= packed
    return {"fields": fields, "leftOut": left_out}


def _field(cells: Cells, name: str, caption: str, decimals: int) -> dict[str, Any]:
    stored = cells.distinct.copy()
    stored[cells.twins] = True
    values = cells.read(name)[..., stored]
    scaled = np.rint(values * 10.0**decimals).clip(_MISSING + 1, -_MISSING - 1)
    numbers = np.nan_to_num(scaled, nan=0 if name in _ALWAYS else _MISSING).astype("<i4")
    # Bytes of like significance go together, where the high ones compress to almost nothing.
    planes = np.ascontiguousarray(numbers).reshape(-1, 1).view(np.uint8).T.tobytes()
    variable = next((v for v in VARIABLES if v.name == name), None)
    return {
        "caption": caption,
        "decimals": decimals,
        "mirror": (variable and variable.mirror) or name,
        "isAngle": bool(variable and variable.is_angle),
        "data": base64.b64encode(zlib.compress(planes, 4)).decode(),
    }
