"""Fit the networks and their guard to summarised draws, and give the arrays of a weights file."""

import warnings
from typing import Any

import dask
import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax
from sklearn.cluster import MiniBatchKMeans
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier
from threadpoolctl import threadpool_limits

from tailgrid._array_types import Floats, Ints
from tailgrid.stats.calibrated.weights import LARGEST_INPUT
from training.draws import Draws

_CLASS_NETWORKS = 3
_HIDDEN_UNITS = (48, 32)
_NOISE = 0.3
"""On the inputs, in standard deviations. It keeps a network from trusting fine detail."""
_WEIGHT_DECAY = 0.01
_PASSES = 24
_FIRST_RATE, _LAST_RATE = 3e-3, 3e-5
_BOLDER = 1.15
"""On the scores of the classes. Calibrated on the mixture, much of which is hard on purpose, they
are too timid on the studied half of the realistic families. This goes part of the way."""
_HELD_OUT = 0.04
_ELLIPSOIDS = 24
_HELD_BY_ELLIPSOID = 0.995
_LEAST_VARIANCE = 0.05


def fit(draws: Draws, copulas: Draws, seed: int) -> dict[str, Any]:
    """Train with the log loss, whose minimiser is the probability of each class in the mixture."""
    centre, scale = (
        draws.summaries.mean(axis=0, dtype=float),
        draws.summaries.std(axis=0, dtype=float),
    )

    def standardised(some: Draws) -> Floats:
        inputs = ((some.summaries - centre) / scale).clip(-LARGEST_INPUT, LARGEST_INPUT)
        return np.asarray(inputs, dtype=np.float32)

    inputs, train = standardised(draws), dask.delayed(_network)
    shared = dask.delayed(inputs, traverse=False)
    jobs = [train(shared, draws.classes, _NOISE, [seed, j]) for j in range(_CLASS_NETWORKS)]
    # The last network says whether χ fades. Only fine detail shows that, so it gets no noise. Its
    # outputs are: fades and independent, fades and dependent, stays and weak, stays and closer.
    both = Draws.joined([copulas, draws])
    limits = np.where(both.fades, both.classes.clip(max=2), both.classes.clip(max=3) + 1)
    order = np.random.default_rng(seed).permutation(limits.size)
    jobs.insert(0, train(standardised(both)[order], limits[order], 0, [seed, _CLASS_NETWORKS]))
    fading, *networks = dask.compute(*jobs, scheduler="processes", chunksize=1)
    for network in networks:
        network[-1] = _BOLDER * network[-1]
    networks.append(fading)

    layers = {f"layer{i}": np.stack(alike) for i, alike in enumerate(zip(*networks, strict=True))}
    return {"centre": centre, "scale": scale, **layers, **_guard(inputs, seed)}


def _network(inputs: Floats, labels: Ints, noise: float, seed: list[int]) -> list[Floats]:
    """Train one network, and give its layers as (output, input), with the biases last."""
    rng, n_trained = np.random.default_rng(seed), round(len(inputs) * (1 - _HELD_OUT))
    network = MLPClassifier(
        _HIDDEN_UNITS,
        alpha=_WEIGHT_DECAY,
        batch_size=min(512, n_trained),
        max_iter=1,
        warm_start=True,
        random_state=np.random.RandomState(seed),
    )
    # Each core has a network to train, so further threads would only wait.
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        for done in np.linspace(0, 1, _PASSES):
            rate = _LAST_RATE + (_FIRST_RATE - _LAST_RATE) * (1 + np.cos(np.pi * done)) / 2
            noisy = rng.standard_normal((n_trained, inputs.shape[1]), dtype=np.float32)
            noisy *= noise
            noisy += inputs[:n_trained]
            network.set_params(learning_rate_init=rate).fit(noisy, labels[:n_trained])

    layers = [np.vstack(parts) for parts in zip(network.coefs_, network.intercepts_, strict=True)]
    layers[-1] *= _sharpness(_scores(layers, inputs[n_trained:]), labels[n_trained:])
    return [layer.T for layer in layers]


def _scores(layers: list[Floats], inputs: Floats) -> Floats:
    """Give a network's log probabilities (draw, class), up to a constant for each draw."""
    for layer in layers[:-1]:
        inputs = np.maximum(inputs @ layer[:-1] + layer[-1], 0)
    return np.asarray(inputs @ layers[-1][:-1] + layers[-1][-1])


def _sharpness(found: Floats, labels: Ints) -> float:
    """Find the multiple of the scores that is best calibrated on draws that were held out.

    This is temperature scaling. A network that was trained with noise is timid without it.
    """

    def loss(factor: float) -> float:
        return float(
            -log_softmax(factor * found, axis=1)[np.arange(labels.size), labels - 1].mean()
        )

    return float(minimize_scalar(loss, bounds=(0.5, 2), method="bounded").x)


def _guard(inputs: Floats, seed: int) -> dict[str, Floats]:
    """Cluster the draws, and put an ellipsoid Σ (z − mean)² / variance ≤ limit around each cluster.

    The ellipsoids that hold the most draws come first, since the search stops at a hit.
    """
    clusters = MiniBatchKMeans(_ELLIPSOIDS, n_init=3, batch_size=4096, random_state=seed)
    labels = clusters.fit_predict(inputs)
    means, precisions, held = [], [], []
    for label in np.unique(labels):
        members = inputs[labels == label].astype(float)
        mean, precision = members.mean(axis=0), 1 / (members.var(axis=0) + _LEAST_VARIANCE)
        precision /= np.quantile((members - mean) ** 2 @ precision, _HELD_BY_ELLIPSOID) + 1e-9
        means.append(mean)
        precisions.append(precision)
        held.append(np.sum((inputs[::20] - mean) ** 2 @ precision <= 1))
    order = np.argsort(held)[::-1]
    return {"guard_means": np.array(means)[order], "guard_precisions": np.array(precisions)[order]}
