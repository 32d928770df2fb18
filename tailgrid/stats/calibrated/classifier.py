"""Step 4b: class probabilities from the summaries, by small networks trained on simulations."""

import math
from typing import Any

from tailgrid.stats.arrays import Floats
from tailgrid.stats.calibrated.weights import LARGEST_INPUT, Weights
from tailgrid.stats.codes import Caution, Dependence
from tailgrid.stats.compiling import f32, inlined, step, u32

_TRUST_IN_UNFAMILIAR = 0.5
_INDEPENDENT, _UNFAMILIAR = int(Dependence.INDEPENDENT), int(Caution.UNFAMILIAR)


@step
def through_layer(layer: Floats, inputs: Floats, outputs: Floats, least: float) -> None:
    """Give max(inputs · weights + biases, `least`). The biases are the last line of `layer`."""
    n_inputs, n_outputs = layer.shape[0] - 1, layer.shape[1]
    for j in range(n_outputs):
        outputs[j] = layer[n_inputs, j]
    # Four inputs at a time, so that the outputs are read and written a quarter as often.
    for four in range(n_inputs // 4):
        i = 4 * four
        a, b, c, d = inputs[i], inputs[i + 1], inputs[i + 2], inputs[i + 3]
        of_a, of_b, of_c, of_d = layer[i], layer[i + 1], layer[i + 2], layer[i + 3]
        for j in range(n_outputs):
            outputs[j] += a * of_a[j] + b * of_b[j] + c * of_c[j] + d * of_d[j]
    for i in range(n_inputs // 4 * 4, n_inputs):
        for j in range(n_outputs):
            outputs[j] += inputs[i] * layer[i, j]
    for j in range(n_outputs):
        outputs[j] = max(outputs[j], least)


@step
def is_inside_guard(weights: Weights, inputs: Floats) -> bool:
    """Whether the standardised summaries lie in one of the guard's ellipsoids."""
    for ellipsoid in range(weights.guard_means.shape[0]):
        distance = f32(0)
        for i in range(weights.centre.size):
            gap = inputs[i] - weights.guard_means[ellipsoid, i]
            distance += weights.guard_precisions[ellipsoid, i] * gap * gap
        if distance <= 1:
            return True
    return False


@inlined
def class_probabilities(weights: Weights, summaries: Floats, work: Floats, found: Floats) -> bool:
    """Fill `found` (class,), from independent to full, and tell whether the pair is unfamiliar."""
    inputs, n_networks = work[2], weights.layers[0].shape[0]
    for i in range(weights.centre.size):
        z = (summaries[i] - weights.centre[i]) / weights.scale[i]
        inputs[i] = min(max(z, f32(-LARGEST_INPUT)), f32(LARGEST_INPUT))
    for c in range(4):
        found[c] = 0
    for network in range(n_networks):
        scores = inputs
        for depth in range(len(weights.layers)):
            least = f32(0 if depth < len(weights.layers) - 1 else -1e9)
            through_layer(weights.layers[depth][network], scores, work[u32(depth & 1)], least)
            scores = work[u32(depth & 1)]
        top, total = max(max(scores[0], scores[1]), max(scores[2], scores[3])), 0.0
        for c in range(4):
            scores[c] = math.exp(scores[c] - top)
            total += scores[c]
        for c in range(4):
            found[c] += scores[c] / total / n_networks
    if is_inside_guard(weights, inputs):
        return False
    # Training never showed such a pair, so the rest of the trust goes to all classes.
    for c in range(4):
        found[c] = _TRUST_IN_UNFAMILIAR * found[c] + (1 - _TRUST_IN_UNFAMILIAR) / 4
    return True


@step
def record_probabilities(cell: Any, found: Floats, unfamiliar: bool, is_copy: bool) -> None:
    """Record the probabilities and the most probable class. A series and its copy are full."""
    best = 0
    for c in range(4):
        found[c] = (c == 3) if is_copy else found[c]
        best = c if found[c] > found[best] else best
    cell.prob_independent, cell.prob_weak = found[0], found[1]
    cell.prob_strong, cell.prob_full = found[2], found[3]
    cell.dependence, cell.confidence = _INDEPENDENT + best, found[best]
    cell.cautions = _UNFAMILIAR if unfamiliar and not is_copy else 0
