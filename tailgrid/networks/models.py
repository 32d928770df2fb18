"""The four models of growth: how each is fitted to a network, and simulated.

Attachment is fitted by the method of simulated moments. Its parameters are moved until simulated
networks have the real one's `Network.plain_figures`, by Gauss–Newton steps on slopes that are
estimated from simulations around the current point.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import hadamard
from scipy.optimize import lsq_linear
from scipy.special import expit

from tailgrid._array_types import Floats
from tailgrid.networks.figures import FITTED_FIGURES, SEPARATE
from tailgrid.networks.network import Network
from tailgrid.simulate.attachment import grow_unevenly

_IN_ERROR_UNITS = {
    "mean_degree": lambda value: np.log(value) / 0.01,
    "hub_in_degree": lambda value: np.log(value) / 0.02,
    "hub_out_degree": lambda value: np.log(value) / 0.02,
    "zero_in": lambda value: value / 0.02,
    "zero_out": lambda value: value / 0.02,
    "reciprocity": lambda value: value / 0.003,
    "unevenness": lambda value: value / 0.004,
    "skewness": lambda value: value / 0.3,
}
"""Each figure in units of an acceptable error. These settle what gives way in a poor fit."""

_STARTING_ROUNDS = 10
_SIGNS = hadamard(8)[:, 1:]
"""(simulation, coordinate): moves of all coordinates at once, whose effects can be told apart."""
_WIDTHS = (1, 1, 1, 0.8, 0.6, 0.6, 0, 0)
"""How far each round's simulations lie from its centre, in steps. The last rounds keep the slopes
of the earlier ones, and only correct the level."""
_LONGEST_MOVE = 2.5
"""How far a round of full width may move the centre along each coordinate, in steps."""
_DAMPING = 0.3
"""Keeps a coordinate that hardly changes any figure from wandering."""


def simulate_model(
    model: str, parameters: Mapping[str, float], like: Network, seed: Any
) -> Network:
    """Draw a network from a fitted model, with as many nodes as `like` holds."""
    rng = np.random.default_rng(seed)
    if model == SEPARATE:
        return _with_separate_degrees(like, rng)
    is_high = rng.random(like.size) < parameters["share_high"]
    ends = grow_unevenly(
        rng,
        np.where(is_high, parameters["p_reply_high"], parameters["p_reply_low"]),
        parameters["p_new_source"],
        parameters["p_between"],
        (parameters["offset_in"], parameters["offset_out"]),
    )
    return Network.of_edges(ends, like.size)


def _with_separate_degrees(like: Network, rng: np.random.Generator) -> Network:
    """Keep both lists of degrees, pair them at random, and join the nodes at random."""
    ins, outs, _ = like.degrees.copy()
    # An edge list lacks the nodes with no edge. Given that, independent degrees are exchangeable
    # among the nodes that send, but not among all.
    outs[outs > 0] = rng.permutation(outs[outs > 0])
    nodes = np.arange(like.size, dtype=np.int32)
    sources, targets = nodes.repeat(outs), rng.permutation(nodes.repeat(ins))
    # In a sample of the nodes, the two sums of degrees differ.
    ends = np.stack([sources, np.resize(targets, sources.size)], axis=1)
    joined = Network.of_edges(ends, like.size)
    degrees = np.stack([ins, outs, joined.degrees[2]])
    return replace(like, degrees=degrees, reciprocity=joined.reciprocity)


def fit_model(model: str, network: Network, k: int, seed: Any) -> dict[str, float]:
    """Give the parameters with which a model comes closest to its fitted figures of a network."""
    if model == SEPARATE:
        return {}
    names, rng = FITTED_FIGURES[model], np.random.default_rng(seed)
    observed = network.plain_figures(k)

    def drawn(point: Floats) -> Network:
        return simulate_model(model, _parameters(point), network, rng)

    def errors(point: Floats) -> Floats:
        found = drawn(point).plain_figures(k)
        return np.array(
            [_IN_ERROR_UNITS[n](found[n]) - _IN_ERROR_UNITS[n](observed[n]) for n in names]
        )

    # Each model has one figure more than it has coordinates.
    start, step, low, high = _search_box(observed)[: len(names) - 1].T
    # Small offsets with many repeats can give the same plain figures as large offsets with few.
    # The very largest degrees tell the two apart, so they choose where the search starts.
    for _ in range(_STARTING_ROUNDS):
        excess_edges, excess_in, excess_out = _log_sizes(drawn(start)) - _log_sizes(network)
        # The coordinates of the number of edges and of the two offsets. A larger offset makes the
        # largest degrees smaller.
        start[[0, 2, 3]] += [-excess_edges, excess_in - excess_edges, excess_out - excess_edges]
        start = np.clip(start, low, high)
    return _parameters(_least_squares(errors, start, step, low, high))


def _log_sizes(network: Network) -> Floats:
    """Give the logs of the mean degree, and of the root mean square in- and out-degree."""
    squares = np.square(network.degrees[:2], dtype=float).mean(axis=1)
    return np.asarray(np.log([network.mean_degree, *np.sqrt(squares)]))


def _search_box(observed: Mapping[str, float]) -> Floats:
    """Give the start, the step and the two bounds of each coordinate of `_parameters`."""
    edges, returned = np.log(max(observed["mean_degree"], 1)), observed["reciprocity"]
    sources = np.log((observed["zero_in"] + 0.02) / (observed["zero_out"] + 0.02))
    p_reply = returned / (2 - returned)
    return np.array(
        [
            # Repeats are dropped, so it takes more edges than the network has.
            [edges + 0.1, 0.08, 0, edges + np.log(6)],
            [sources, 0.4, -6, 6],
            [-1, 0.35, -6, 4],  # The offset of the in-degrees.
            [-1, 0.35, -6, 4],  # The offset of the out-degrees.
            [p_reply, 0.01 + 0.2 * p_reply * (1 - p_reply), 0, 1],
            [0.4, 0.15, 0, 1],  # The variance of the chance of a reply.
            [0.5, 0.08, 0.1, 0.9],  # The share of the nodes that reply more.
        ]
    )


def _parameters(point: Floats) -> dict[str, float]:
    """Turn coordinates, each of which mainly moves one figure, into the parameters of attachment.

    They are: log(edges a node); the log odds that a new node is a source; log(offset / edges a
    node), in and out; the mean chance of a reply; its variance between two groups of nodes, as
    a share of the largest possible; and the share of the group that replies more. The simpler
    models lack the last ones, which are then zero.
    """
    log_edges, sources, in_, out, p_reply, variance, high = np.pad(point, (0, 7 - point.size))
    edges = np.exp(log_edges)
    p_new_node = min((1 + p_reply) / edges, 1)
    gap = np.sqrt(variance) * min(p_reply / high, (1 - p_reply) / (1 - high)) if high else 0
    p_between = 1 - p_new_node
    return {
        "p_new_source": (1 - p_between) * expit(sources),
        "p_between": p_between,
        "offset_in": edges * np.exp(in_),
        "offset_out": edges * np.exp(out),
        "p_reply_low": max(p_reply - high * gap, 0),
        "p_reply_high": min(p_reply + (1 - high) * gap, 1),
        "share_high": high,
    }


def _least_squares(
    errors: Callable[[Floats], Floats], start: Floats, step: Floats, low: Floats, high: Floats
) -> Floats:
    """Find the point between the bounds where the means of some noisy errors are nearest zero.

    Each round evaluates `errors` at eight points around a centre, fits a linear model to them, and
    moves the centre by the damped, weighted least-squares solution of that model. `step` is the
    unit of each coordinate.
    """
    centre, size = start, start.size
    points: list[Floats] = []
    found: list[Floats] = []
    for turn, width in enumerate(_WIDTHS):
        moves = (-1) ** turn * width * step * _SIGNS[:, :size]
        points.append(np.clip(centre + moves, low, high))
        found.append(np.array([errors(point) for point in points[-1]]))
        if width:
            # (coordinate, figure), from the last two rounds, each about its own means.
            x, y = (np.vstack([a - a.mean(axis=0) for a in seen[-2:]]) for seen in (points, found))
            slopes = np.linalg.lstsq(x / step, y)[0]
            noise = (y - x / step @ slopes).std(axis=0, ddof=size)
        at_centre = found[-1].mean(axis=0) + (centre - points[-1].mean(axis=0)) / step @ slopes
        # A noisy figure counts for less, and one that is out of reach must not drag the others.
        weights = (1 + noise + np.abs(at_centre)) ** -0.5
        reach = _LONGEST_MOVE * max(width, 0.2)
        move = lsq_linear(
            np.vstack([(slopes * weights).T, _DAMPING * np.eye(size)]),
            np.concatenate([-at_centre * weights, np.zeros(size)]),
            (np.maximum((low - centre) / step, -reach), np.minimum((high - centre) / step, reach)),
            method="bvls",
        ).x
        # A half step at the end averages the noise of the last two rounds.
        divisor = 2 if turn == len(_WIDTHS) - 1 else 1
        centre = np.clip(centre + move * step / divisor, low, high)
    return centre
