"""Class probabilities from a pair's summaries, by a small neural network trained on simulations.

Weights and activations are whole multiples of 2⁻¹², so every sum of products is exact in double
precision. A matrix product then gives the same bits in whatever order the library adds.
"""

import hashlib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from io import BytesIO

import numpy as np

from tailgrid.stats.arrays import Bools, Floats

WEIGHTS = files("tailgrid.stats") / "weights.npz"
STEP = 2.0**-12
LARGEST_INPUT = 12.0
"""In standard deviations of the training draws."""

_TRUST_IN_UNFAMILIAR = 0.5


@dataclass(frozen=True)
class Classifier:
    """The network, and a guard that knows what its training draws looked like."""

    centre: Floats
    """(summary, 1): with `scale`, this standardises the summaries."""
    scale: Floats
    layers: list[tuple[Floats, Floats]]
    """The weights (out, in) and biases (out, 1) of each layer."""
    guard: tuple[Floats, Floats]
    """A layer on the squared and the plain inputs. Each output is negative inside one of some
    ellipsoids, which together hold nearly all the training draws."""

    def standardised(self, summaries: Floats) -> Floats:
        """Give the network's inputs (summary, pair)."""
        inputs = summaries - self.centre
        inputs /= self.scale
        return _rounded(inputs.clip(-LARGEST_INPUT, LARGEST_INPUT, out=inputs))

    def probabilities(self, summaries: Floats) -> tuple[Floats, Bools]:
        """Give (class, pair), from independent to full, and which pairs are unfamiliar."""
        inputs = activations = self.standardised(summaries)
        for layer in self.layers[:-1]:
            activations = _through(layer, activations)
            activations = _rounded(np.maximum(activations, 0, out=activations))
        scores = _through(self.layers[-1], activations)
        odds = np.exp(scores - scores.max(axis=0))
        probabilities = odds / ((odds[0] + odds[1]) + (odds[2] + odds[3]))

        outside = _through(self.guard, np.vstack([_rounded(inputs**2), inputs]))
        unfamiliar = np.asarray((outside > 0).all(axis=0))
        # The network was never shown such a pair, so the rest of the trust goes to all classes.
        probabilities[:, unfamiliar] *= _TRUST_IN_UNFAMILIAR
        probabilities[:, unfamiliar] += (1 - _TRUST_IN_UNFAMILIAR) / len(probabilities)
        return probabilities, unfamiliar


@cache
def shipped() -> Classifier:
    """Load the classifier that comes with the package."""
    return from_arrays(dict(np.load(BytesIO(WEIGHTS.read_bytes()))))


def from_arrays(arrays: dict[str, np.ndarray]) -> Classifier:
    """Make a classifier from the arrays of a weights file."""

    def layer(name: str) -> tuple[Floats, Floats]:
        return arrays[f"{name}_weights"] * STEP, arrays[f"{name}_biases"][:, None] * STEP

    layers = [layer(f"layer{i}") for i in range(int(arrays["n_layers"]))]
    return Classifier(arrays["centre"][:, None], arrays["scale"][:, None], layers, layer("guard"))


@cache
def weights_id() -> str:
    """Give a short digest of the weights, which a result records."""
    return hashlib.sha256(WEIGHTS.read_bytes()).hexdigest()[:12]


def _through(layer: tuple[Floats, Floats], inputs: Floats) -> Floats:
    weights, biases = layer
    outputs = weights @ inputs
    outputs += biases
    return outputs


def _rounded(values: Floats) -> Floats:
    """Round to multiples of `STEP`, in place: adding a huge number pushes the lower bits out."""
    huge = 1.5 * 2.0**52 * STEP
    values += huge
    values -= huge
    return values
