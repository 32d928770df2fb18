"""Families with a heavy-tailed size and a chosen law of directions, under noise that fades."""

import numpy as np

from tailgrid.simulate.families.parts import (
    Labelled,
    heavy_shocks,
    heavy_sizes,
    in_bursts,
    jumps,
    log_uniform,
    one_tail,
)
from tailgrid.simulate.families.recording import as_counts, recorded
from tailgrid.simulate.families.true_class import EDGE_LOG_RATIO, LIMIT_POINTS, limit_class
from tailgrid.simulate.models import Rng, Values, correlated_normals, pareto
from tailgrid.stats.codes import Dependence


def ray(rng: Rng, n: int) -> Labelled:
    """One direction."""
    return _from_directions(rng, np.ones((2, n)), Dependence.FULL)


def cone(rng: Rng, n: int) -> Labelled:
    """Directions within an interval: spread over it, heaped at its ends, or at a few angles."""
    while True:
        reach, size = rng.uniform(0.3, 1.65), n + LIMIT_POINTS
        place = _positions_in_cone(rng, size)
        directions = _from_log_ratio(rng, reach * (2 * place - 1))
        # A cone that is too narrow or too wide to count as strong is drawn again.
        if limit_class(directions[:, n:], 2) == Dependence.STRONG:
            return _from_directions(rng, directions[:, :n], Dependence.STRONG)


def wide_angles(rng: Rng, n: int) -> Labelled:
    """Directions that reach one axis or both."""
    size, kind = n + LIMIT_POINTS, rng.integers(3)
    if kind == 0:
        shape = log_uniform(rng, 0.25, 2.5)
        angle = rng.beta(shape, shape * log_uniform(rng, 1, 3), size)
    elif kind == 1:
        angle = rng.uniform(0.4, 0.9) * rng.beta(rng.uniform(0.4, 1.3), rng.uniform(0.5, 2), size)
    else:
        inside = 0.5 + rng.uniform(0, 0.3) * rng.uniform(-1, 1, size)
        axis = rng.random(size) < rng.choice([0, 0.3, 0.5])
        angle = np.where(rng.random(size) < rng.uniform(0.06, 0.8), axis, inside)
    directions = np.stack([angle, 1 - angle]) ** rng.uniform(0.75, 1.25)
    return _from_directions(rng, directions[:, :n], limit_class(directions[:, n:], 2))


def axes(rng: Rng, n: int) -> Labelled:
    """Large shocks that strike one series at a time, above a lighter tail that both share."""
    alpha, first = rng.uniform(1, 3.5), rng.random(n) < rng.uniform(0.3, 0.7)
    alone = (pareto(rng, alpha, n) - rng.integers(2)) * np.stack([first, ~first])
    spread = rng.uniform(1 - rng.random(), 1, (2, n))
    shared = rng.uniform(0.2, 1.5) * pareto(rng, alpha * rng.uniform(1.7, 4), n) * spread
    kind = rng.integers(3)
    mixed = np.where(rng.random(n) < 0.5, alone, shared)
    if kind == 0:
        pair = alone + shared
    elif kind == 1:
        pair = np.maximum(alone, shared)
    else:
        pair = mixed
    return recorded(rng, pair, Dependence.INDEPENDENT)


def random_multiples(rng: Rng, n: int) -> Labelled:
    """One heavy-tailed size, of which each series takes a random multiple."""
    shape, kind = (2, n + LIMIT_POINTS), rng.integers(4)
    if kind == 0:
        directions = np.exp(log_uniform(rng, 0.03, 1.2) * rng.standard_normal(shape))
    elif kind == 1:
        directions = rng.gamma(log_uniform(rng, 0.5, 100), size=shape)
    else:
        directions = rng.uniform(rng.uniform(0.2, 0.75) if kind == 2 else rng.random(), 1, shape)
    return _from_directions(rng, directions[:, :n], limit_class(directions[:, n:], 2))


def max_linear(rng: Rng, n: int) -> Labelled:
    """The largest or the sum of a few positive factors, some of which may reach one series only."""
    alpha, count = rng.uniform(1, 4), int(rng.integers(2, 6))
    loadings = factor_loadings(rng, count, alpha)
    if rng.random() < 0.4:
        own = np.diag(rng.uniform(0.35, 1.5, 2) ** (2 / alpha))[:, : rng.integers(1, 3)]
        loadings = np.hstack([loadings[:, : rng.integers(1, count + 1)], own])
    size = (loadings.shape[1], n)
    if rng.random() < 0.5:
        factors = rng.exponential(size=size) ** (-1 / alpha)
    else:
        factors = pareto(rng, alpha, size) - rng.integers(2)
    terms = loadings[:, :, None] * factors
    pair = terms.max(axis=1) if rng.random() < 0.4 else terms.sum(axis=1)
    pair = np.abs(pair + rng.uniform(0, 0.2) * rng.integers(2) * rng.standard_normal((2, n)))
    return recorded(rng, pair, limit_class(loadings, alpha))


def factor_loadings(rng: Rng, count: int, alpha: float) -> Values:
    """Draw loadings (2, count) whose directions span a cone that counts as strong."""
    while True:
        place = np.append([-1, 1], rng.uniform(-1, 1, count - 2))
        log_ratio = rng.uniform(0.25, EDGE_LOG_RATIO) * place
        loadings = _from_log_ratio(rng, log_ratio) * rng.uniform(0.6, 1, count)
        if limit_class(loadings, 2) == Dependence.STRONG:
            return np.asarray(loadings ** (2 / alpha))


def _positions_in_cone(rng: Rng, size: int) -> Values:
    """Draw positions within a cone, from 0 to 1: uniform, at a few atoms, or from a beta law."""
    kind = rng.random()
    if kind < 0.2:
        return rng.random(size)
    if kind < 0.35:
        atoms = np.append([0, 1], rng.random(rng.integers(3)))
        return rng.choice(atoms, size, p=rng.dirichlet(np.full(atoms.size, 4)))
    shape = log_uniform(rng, 0.04, 3)
    return rng.beta(shape, shape * log_uniform(rng, 1, 2.5), size)


def _from_log_ratio(rng: Rng, log_ratio: Values) -> Values:
    """Give directions (2, m) whose sum, maximum or length is 1."""
    directions = np.exp(np.stack([log_ratio, -log_ratio]) / 2)
    return np.asarray(directions / np.linalg.norm(directions, rng.choice([1, 1, 2, np.inf]), 0))


def _from_directions(rng: Rng, directions: Values, dependence: Dependence) -> Labelled:
    """Give the pair R · W + noise, for a random size R and directions W (2, n) at tail index 2."""
    n, alpha = directions.shape[1], rng.uniform(1, 4)
    directions = directions ** (2 / alpha)
    directions *= np.exp(rng.normal(0, 0.25, (2, 1))) / directions.sum(axis=0).mean()
    if rng.random() < 0.28:
        if rng.random() < 0.7:
            returns = heavy_shocks(rng, alpha, (n,)) * directions
            returns += rng.uniform(0, 0.25) * (rng.random() < 0.7) * rng.standard_normal((2, n))
        else:
            ordinary_days = rng.uniform(0.2, 0.6) * correlated_normals(rng, n, rng.uniform(0, 0.95))
            returns = jumps(rng, alpha, (n,)) * directions + ordinary_days
        return recorded(rng, one_tail(rng, in_bursts(rng, returns)), dependence)

    pair = heavy_sizes(rng, alpha, n) * directions
    # About the upper decile of a series.
    scale = 0.5 * 10 ** (1 / alpha)
    lighter = alpha * rng.uniform(1.8, 3.2)
    kind = rng.integers(8)
    if kind == 0:
        pair += scale * rng.uniform(0, 0.25) * rng.exponential(size=(2, n))
    elif kind == 1:
        pair = np.abs(pair + scale * rng.uniform(0, 0.3) * rng.standard_normal((2, n)))
    elif kind == 2:
        noise = scale * rng.uniform(0, 0.6) * pareto(rng, lighter, (2, n)) / 10 ** (1 / lighter)
        pair = pair + noise if rng.random() < 0.7 else np.maximum(pair, noise)
    elif kind == 3:
        noise = rng.uniform(0, 0.15) * rng.standard_normal((2, n))
        pair = np.abs(pair + np.sqrt(scale * pair.max(axis=0)) * noise)
    elif kind == 4:
        return as_counts(rng, pair), dependence
    elif kind < 7:
        pair = _with_hidden_points(rng, pair, alpha, lighter)
    return recorded(rng, pair, dependence)


def _with_hidden_points(rng: Rng, pair: Values, alpha: float, lighter: float) -> Values:
    """Replace some rows by points of a lighter tail, at any angle or at angles near the axes."""
    n = pair.shape[1]
    angle = rng.random(n)
    gap = rng.uniform(0, 0.6) * rng.integers(2)
    angle = angle * (1 - gap) + gap * (angle > rng.uniform(0.35, 0.65))
    hidden = pareto(rng, lighter, n) * np.stack([angle, 1 - angle]) ** min(2 / alpha, 1)
    hidden *= rng.uniform(0.4, 1.15) * np.median(pair.sum(axis=0)) / 2 ** (1 / alpha)
    return np.where(rng.random(n) < rng.uniform(0.2, 0.7), hidden, pair)
