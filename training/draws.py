"""Draw pairs from the mixture, and summarise them with the product's own code."""

import inspect
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tailgrid import classify_pair
from tailgrid.grid.settings import check_settings
from tailgrid.simulate.mixtures import FAMILIES, draw_from, random_family
from tailgrid.stats import thresholds
from tailgrid.stats.arrays import Floats, Ints
from tailgrid.stats.calibrated.kernel import MIN_POINTS_ABOVE
from tailgrid.stats.calibrated.measures import measure
from tailgrid.stats.calibrated.ranks import Ranks
from tailgrid.stats.pair_groups import form_groups
from tailgrid.stats.prepared import prepare
from tailgrid.stats.samples import whole_sample

_DEFAULTS = {name: p.default for name, p in inspect.signature(classify_pair).parameters.items()}
_LENGTHS = [50, 150, 1000, 12_000, 40_000, 200_000, 1_000_000]
_SHARE_BELOW = [0, 0.1, 0.48, 0.94, 0.988, 0.9983, 1]
"""Between those lengths, log n is uniform. Long pairs cost the most and are the easiest."""
_ROWS_AT_ONCE = 200_000
_PAIRS_AT_ONCE = 48


@dataclass(frozen=True)
class Draws:
    """Summarised pairs of known class."""

    summaries: NDArray[np.float32]
    """(draw, summary)."""
    classes: Ints
    families: Ints
    lengths: Ints

    @staticmethod
    def joined(parts: list["Draws"]) -> "Draws":
        """Put several sets of draws into one."""
        return Draws(*map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True)))


def summarised_draws(seed: int, part: int, n_rounds: int) -> Draws:
    """Draw 48 pairs in each round, with one length for as many of them as fit in memory."""
    rng, parts = np.random.default_rng([seed, part]), []
    for _ in range(n_rounds):
        # A round of long pairs draws a new length for each few, so that they get varied lengths.
        quantile, left = rng.random(), _PAIRS_AT_ONCE
        while left:
            jitter = rng.uniform(0.7, 1) if quantile > _SHARE_BELOW[3] else 1
            n = round(jitter * np.exp(np.interp(quantile, _SHARE_BELOW, np.log(_LENGTHS))))
            count = min(max(_ROWS_AT_ONCE // n, 1), left)
            parts += _of_one_length(rng, n, count)
            left -= count
    return Draws.joined(parts)


def summarise(table: Floats, k: int | None) -> tuple[Ints, Floats]:
    """Summarise rows 0 and 1 of `table`, 2 and 3, and so on. Give those that can be classified."""
    options = check_settings(
        _DEFAULTS | {"k": k, "tail": "upper"}, table.shape[1], time_ordered=False
    ).options
    pairs = np.arange(len(table)).reshape(-1, 2).T
    sample = whole_sample(prepare(table, "upper"), pairs, options)
    members, summaries = [], []
    for group in form_groups(sample, options, np.zeros(pairs.shape[1], dtype=int)):
        for measured in measure(sample, group, Ranks(group, table.shape[1])):
            usable = measured.extremes.count >= MIN_POINTS_ABOVE
            members += group.members[measured.positions][usable].tolist()
            summaries += list(measured.summaries.T[usable])
    return np.array(members, dtype=int), np.array(summaries)


def _of_one_length(rng: np.random.Generator, n: int, count: int) -> list[Draws]:
    names = [random_family(rng) for _ in range(count)]
    pairs, classes = zip(*(draw_from(name, rng, n) for name in names), strict=True)
    table, families = np.concatenate(pairs), np.array([FAMILIES.index(name) for name in names])
    # Users also give k themselves, so half the pairs are seen again at another.
    factor = np.exp(rng.uniform(-np.log(5), np.log(5)) if rng.random() < 0.8 else rng.normal(0, 2))
    other_k = int(np.clip(3 * np.sqrt(n) * factor, thresholds.MIN_EXTREMES + 1, 0.45 * n))
    parts = []
    for k in [None, other_k] if rng.random() < 0.5 else [None]:
        kept, summaries = summarise(table, k)
        if kept.size:
            labels = np.array(classes)[kept], families[kept], np.full(kept.size, n)
            parts.append(Draws(summaries.astype(np.float32), *labels))
    return parts
