"""Fit the networks and their guard to summarised draws, and give the arrays of a weights file."""

import warnings
from typing import Any

import dask
import numpy as np
from sklearn.cluster import MiniBatchKMeans
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier
from threadpoolctl import threadpool_limits

from tailgrid.stats.arrays import Floats, Ints
from tailgrid.stats.calibrated.classifier import INPUT_STEP, LARGEST_INPUT, WEIGHT_STEP
from training.draws import Draws

_NETWORKS = 3
_HIDDEN_UNITS = (128, 96, 48)
_WEIGHT_DECAY = 0.03
_STAGES = [(2e-3, 512, 6), (8e-4, 512, 6), (3e-4, 1024, 5), (8e-5, 1024, 4), (2e-5, 2048, 2)]
"""The learning rate, the batch size and the number of passes over the draws."""
_ELLIPSOIDS = 40
_HELD_BY_ELLIPSOID = 0.99
_LEAST_VARIANCE = 0.05


def fit(draws: Draws, seed: int) -> dict[str, Any]:
    """Train with the log loss, whose minimiser is the probability of each class in the mixture."""
    centre, scale = (
        draws.summaries.mean(axis=0, dtype=float),
        draws.summaries.std(axis=0, dtype=float),
    )
    inputs = (
        ((draws.summaries - centre) / scale).clip(-LARGEST_INPUT, LARGEST_INPUT).astype(np.float32)
    )
    shared = dask.delayed(inputs, traverse=False), dask.delayed(draws.classes, traverse=False)
    jobs = [dask.delayed(_network)(*shared, _NETWORKS * seed + j) for j in range(_NETWORKS)]
    networks = dask.compute(*jobs, scheduler="processes", chunksize=1)

    named = {"guard": _guard(inputs, seed)}
    for j, layers in enumerate(networks):
        named |= {f"network{j}_layer{i}": layer for i, layer in enumerate(layers)}
    arrays = {"centre": centre, "scale": scale}
    arrays |= {"n_networks": len(networks), "n_layers": len(networks[0])}
    for name, (weights, biases) in named.items():
        arrays[f"{name}_weights"] = np.rint(weights / WEIGHT_STEP).astype(np.int32)
        arrays[f"{name}_biases"] = np.rint(biases / WEIGHT_STEP).astype(np.int32)
    return arrays


def _network(inputs: Floats, classes: Ints, seed: int) -> list[tuple[Floats, Floats]]:
    """Train one network, and give the weights (out, in) and biases (out,) of its layers."""
    network = MLPClassifier(
        _HIDDEN_UNITS,
        alpha=_WEIGHT_DECAY,
        warm_start=True,
        random_state=np.random.RandomState(seed),
    )
    # Each core has a network to train, so further threads would only wait.
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        for rate, batch_size, passes in _STAGES:
            network.set_params(learning_rate_init=rate, batch_size=batch_size, max_iter=passes)
            network.fit(inputs, classes)
    print(f"network {seed}: loss {network.loss_:.4f}", flush=True)

    layers = [(w.T, b) for w, b in zip(network.coefs_, network.intercepts_, strict=True)]
    for weights, biases in layers:
        largest_sum = (np.abs(weights).sum(axis=1) * LARGEST_INPUT + np.abs(biases)).max()
        if largest_sum > 0.95 * 2**24 * WEIGHT_STEP * INPUT_STEP:
            raise ValueError("sums would not be exact in single precision; raise the weight decay")
    return layers


def _guard(inputs: Floats, seed: int) -> tuple[Floats, Floats]:
    """Cluster the draws, and put an ellipsoid Σ (z − mean)² / variance ≤ limit around each cluster.

    Multiplied out, that is a layer on z² and z.
    """
    clusters = MiniBatchKMeans(_ELLIPSOIDS, n_init=3, batch_size=4096, random_state=seed)
    labels = clusters.fit_predict(inputs)
    weights, biases = [], []
    for label in np.unique(labels):
        members = inputs[labels == label].astype(float)
        mean, precision = members.mean(axis=0), 1 / (members.var(axis=0) + _LEAST_VARIANCE)
        limit = np.quantile((members - mean) ** 2 @ precision, _HELD_BY_ELLIPSOID)
        weights.append(np.concatenate([precision, -2 * precision * mean]))
        biases.append(mean**2 @ precision - limit)
    return np.array(weights), np.array(biases)
