"""Step 4b: class probabilities from the summaries, by small networks trained on simulations."""

import math
from typing import Any

import numpy as np

from tailgrid._array_types import Floats
from tailgrid.stats.calibrated.inputs import Scratch
from tailgrid.stats.calibrated.weights import LARGEST_INPUT, TrainedWeights
from tailgrid.stats.codes import Caution, Dependence
from tailgrid.stats.compiling import f32, inlined, step, u32

_MOST_DISAGREEMENT = 0.25
_TRUST_IN_UNFAMILIAR = 0.5
_INDEPENDENT, _UNFAMILIAR = int(Dependence.INDEPENDENT), int(Caution.UNFAMILIAR)


@step
def _through_layer(layer: Floats, inputs: Floats, outputs: Floats, least: float) -> None:
    """Give max(weights · inputs + biases, `least`). The biases are the last column of `layer`."""
    n_inputs = layer.shape[1] - 1
    # Four outputs at a time, so that the inputs are read a quarter as often.
    for four in range(len(layer) // 4):
        j = 4 * four
        of_a, of_b, of_c, of_d = layer[j], layer[j + 1], layer[j + 2], layer[j + 3]
        a = b = c = d = f32(0)
        for i in range(n_inputs):
            a += of_a[i] * inputs[i]
            b += of_b[i] * inputs[i]
            c += of_c[i] * inputs[i]
            d += of_d[i] * inputs[i]
        outputs[j], outputs[j + 1] = max(a + of_a[-1], least), max(b + of_b[-1], least)
        outputs[j + 2], outputs[j + 3] = max(c + of_c[-1], least), max(d + of_d[-1], least)


@step
def _is_inside_guard(weights: TrainedWeights, inputs: Floats) -> bool:
    """Whether the standardised summaries z have Σ precision · (z − mean)² ≤ 1 in some ellipsoid."""
    for ellipsoid in range(weights.guard_means.shape[0]):
        distance = f32(0)
        for i in range(weights.centre.size):
            gap = inputs[i] - weights.guard_means[ellipsoid, i]
            distance += weights.guard_precisions[ellipsoid, i] * gap * gap
        if distance <= 1:
            return True
    return False


@inlined
def run_networks(weights: TrainedWeights, summaries: Floats, scratch: Scratch) -> bool:
    """Fill `scratch.probabilities` (network, output), and tell whether the guard knows the pair.

    The outputs of each network but the last are the classes, from independent to full. The first
    two outputs of the last one are the two ways for χ to fade.
    """
    inputs, found, n_layers = scratch.network_inputs, scratch.probabilities, len(weights.layers)
    for i in range(weights.centre.size):
        z = (summaries[i] - weights.centre[i]) / weights.scale[i]
        inputs[i] = min(max(z, f32(-LARGEST_INPUT)), f32(LARGEST_INPUT))
    for network in range(len(found)):
        scores = inputs
        for depth in range(n_layers):
            # Every layer but the last is cut off at zero.
            least = f32(0 if depth < n_layers - 1 else -1e9)
            outputs = scratch.layer_outputs[u32(depth & 1)]
            _through_layer(weights.layers[depth][network], scores, outputs, least)
            scores = outputs
        _softmax(scores, found[network])
    return _is_inside_guard(weights, inputs)


@step
def _softmax(scores: Floats, probabilities: Floats) -> None:
    """Give exp(score) / Σ exp(score)."""
    top, total = scores[0], 0.0
    for c in range(probabilities.size):
        top = max(top, scores[c])
    for c in range(probabilities.size):
        probabilities[c] = math.exp(scores[c] - top)
        total += probabilities[c]
    for c in range(probabilities.size):
        probabilities[c] /= total


@step
def record_probabilities(
    cell: Any, found: Floats, is_known: bool, shares_most: bool, is_copy: bool
) -> None:
    """Record the mean of the networks' probabilities, and the most probable class.

    `found` is (network, output). Its last line, which says whether χ fades, is read and then
    overwritten with p: the probabilities of independent, weak, strong and full.
    """
    # 1. Two networks differ by the total variation ½ Σ |p − q|.
    n_networks, disagreement = len(found) - 1, 0.0
    fades, p = found[n_networks, 0] + found[n_networks, 1], found[n_networks]
    for first in range(n_networks):
        for second in range(first):
            distance = 0.0
            for c in range(p.size):
                distance += abs(found[first, c] - found[second, c]) / 2
            disagreement = max(disagreement, distance)
    # 2. If training never showed such a pair, half of the trust goes to all classes alike.
    unfamiliar = not is_known or disagreement > _MOST_DISAGREEMENT
    trust = _TRUST_IN_UNFAMILIAR if unfamiliar else 1.0
    for c in range(p.size):
        total = 0.0
        for network in range(n_networks):
            total += found[network, c]
        p[c] = trust * total / n_networks + (1 - trust) / p.size
    fades = max(trust * fades + (1 - trust) / 2, p[0])
    # 3. A pair that shares most of its extremes is not called independent, whatever its limit.
    #    Independence is held just below the likeliest other class, which leaves the pair unsure.
    if shares_most:
        p[0] = min(p[0], 0.99 * max(max(p[1], p[2]), p[3]))
    total, best = p[0] + p[1] + p[2] + p[3], 0
    for c in range(p.size):
        p[c] = np.float64(c == 3) if is_copy else p[c] / total
        best = c if p[c] > p[best] else best
    cell.prob_independent, cell.prob_weak, cell.prob_strong, cell.prob_full = p[0], p[1], p[2], p[3]
    cell.prob_fades = 0.0 if is_copy else max(fades, p[0])
    cell.dependence, cell.confidence = _INDEPENDENT + best, p[best]
    cell.cautions = _UNFAMILIAR if unfamiliar and not is_copy else 0
