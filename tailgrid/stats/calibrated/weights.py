"""The trained weights of the classifier, which `python -m training` writes."""

import hashlib
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from io import BytesIO
from typing import Any, NamedTuple

import numpy as np

from tailgrid._array_types import Floats

WEIGHTS = files("tailgrid.stats.calibrated") / "weights.npz"
_CONTENT = WEIGHTS.read_bytes()
"""Read at once, so that an upgrade cannot give this code the weights of another version."""
LARGEST_INPUT = 12.0
"""The limit on a standardised summary, in standard deviations of the training draws."""


class TrainedWeights(NamedTuple):
    """Networks of one shape, and a guard that knows what their training draws looked like."""

    centre: Floats
    """(summary,): with `scale`, this standardises the summaries."""
    scale: Floats
    layers: tuple[Floats, ...]
    """Each is (network, output, input), with the biases last. Outputs number a multiple of four."""
    guard_means: Floats
    """(ellipsoid, summary). Together the ellipsoids hold nearly all the training draws."""
    guard_precisions: Floats
    """(ellipsoid, summary): a point z is inside where Σ precision · (z − mean)² ≤ 1."""


@cache
def shipped() -> TrainedWeights:
    """Load the weights that come with the package."""
    return from_arrays(np.load(BytesIO(_CONTENT)))


def from_arrays(arrays: Mapping[str, Any]) -> TrainedWeights:
    """Take the weights from the arrays of a file."""
    single = {name: np.array(arrays[name], np.float32, order="C") for name in sorted(arrays)}
    layers = tuple(array for name, array in single.items() if name.startswith("layer"))
    return TrainedWeights(
        layers=layers, **{f: single[f] for f in TrainedWeights._fields if f != "layers"}
    )


@cache
def weights_id() -> str:
    """Give a short digest of the weights, which a result records."""
    return hashlib.sha256(_CONTENT).hexdigest()[:12]
