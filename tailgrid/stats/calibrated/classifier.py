"""Class probabilities from a pair's summaries, by small neural networks trained on simulations.

The probabilities are the mean of several networks', since on real data one alone is swayed by the
seed of its training.

Weights and inputs are whole multiples of a small step, and bounded, so every sum of products is
exact. A matrix product then gives the same bits in whatever order the library adds.
"""

import hashlib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from io import BytesIO
from typing import Any

import numpy as np

from tailgrid.stats.arrays import Bools, Floats

WEIGHTS = files("tailgrid.stats.calibrated") / "weights.npz"
WEIGHT_STEP, INPUT_STEP = 2.0**-9, 2.0**-6
LARGEST_INPUT = 12.0
"""Of any layer. For the first, that is in standard deviations of the training draws."""

_TRUST_IN_UNFAMILIAR = 0.5
_PAIRS_A_PRODUCT = 16
"""For a larger product BLAS starts threads, which only spin while dask keeps each core busy."""

Layer = tuple[Floats, Floats]
"""The weights (out, in) and the biases (out, 1)."""


@dataclass(frozen=True)
class Classifier:
    """The networks, and a guard that knows what their training draws looked like."""

    centre: Floats
    """(summary, 1): with `scale`, this standardises the summaries."""
    scale: Floats
    networks: list[list[Layer]]
    guard: Layer
    """A layer on the squared and the plain inputs. Each output is negative inside one of some
    ellipsoids, which together hold nearly all the training draws."""

    def standardised(self, summaries: Floats) -> Floats:
        """Give the networks' inputs (summary, pair)."""
        inputs = summaries - self.centre
        inputs /= self.scale
        return _as_input(inputs, -LARGEST_INPUT)

    def probabilities(self, summaries: Floats) -> tuple[Floats, Bools]:
        """Give (class, pair), from independent to full, and which pairs are unfamiliar."""
        inputs = self.standardised(summaries)
        first, *others = (_probabilities_by(network, inputs) for network in self.networks)
        probabilities = sum(others, first) / len(self.networks)

        outside = _through(self.guard, np.vstack([inputs**2, inputs], dtype=float))
        unfamiliar = np.asarray((outside > 0).all(axis=0))
        # Training never showed such a pair, so the rest of the trust goes to all classes.
        probabilities[:, unfamiliar] *= _TRUST_IN_UNFAMILIAR
        probabilities[:, unfamiliar] += (1 - _TRUST_IN_UNFAMILIAR) / len(probabilities)
        return probabilities, unfamiliar


@cache
def shipped() -> Classifier:
    """Load the classifier that comes with the package."""
    return from_arrays(dict(np.load(BytesIO(WEIGHTS.read_bytes()))))


def from_arrays(arrays: dict[str, Any]) -> Classifier:
    """Make a classifier from the arrays of a weights file."""

    def layer(name: str, dtype: type[np.floating[Any]]) -> Layer:
        weights, biases = (arrays[f"{name}_{part}"] * WEIGHT_STEP for part in ("weights", "biases"))
        return weights.astype(dtype), biases[:, None].astype(dtype)

    # The networks' sums fit in single precision, which training checks. The guard's do not.
    networks = [
        [layer(f"network{j}_layer{i}", np.float32) for i in range(int(arrays["n_layers"]))]
        for j in range(int(arrays["n_networks"]))
    ]
    centre, scale = (arrays[name][:, None].astype(np.float32) for name in ("centre", "scale"))
    return Classifier(centre, scale, networks, layer("guard", np.float64))


@cache
def weights_id() -> str:
    """Give a short digest of the weights, which a result records."""
    return hashlib.sha256(WEIGHTS.read_bytes()).hexdigest()[:12]


def _probabilities_by(network: list[Layer], inputs: Floats) -> Floats:
    for layer in network[:-1]:
        inputs = _as_input(_through(layer, inputs), 0)
    scores = _through(network[-1], inputs).astype(float)
    odds = np.exp(scores - scores.max(axis=0))
    return np.asarray(odds / ((odds[0] + odds[1]) + (odds[2] + odds[3])))


def _through(layer: Layer, inputs: Floats) -> Floats:
    weights, biases = layer
    n_whole = inputs.shape[1] // _PAIRS_A_PRODUCT * _PAIRS_A_PRODUCT

    def in_stacks(matrix: Floats) -> Floats:
        """View (unit, pair) as (stack, unit, pair in the stack)."""
        return matrix[:, :n_whole].reshape(len(matrix), -1, _PAIRS_A_PRODUCT).swapaxes(0, 1)

    outputs = np.empty((len(weights), inputs.shape[1]), dtype=inputs.dtype)
    np.matmul(weights, in_stacks(inputs), out=in_stacks(outputs))
    outputs[:, n_whole:] = weights @ inputs[:, n_whole:]
    outputs += biases
    return outputs


def _as_input(values: Floats, least: float) -> Floats:
    """Clip, and round to multiples of `INPUT_STEP`, in place. With `least` at 0 this is a ReLU."""
    values.clip(least, LARGEST_INPUT, out=values)
    # Adding a huge number pushes the lower bits out of a single-precision one.
    huge = np.float32(1.5 * 2**23 * INPUT_STEP)
    values += huge
    values -= huge
    return values
