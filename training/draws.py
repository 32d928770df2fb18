"""Draw pairs from the mixture, and summarise them with the product's own code."""

import inspect
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tailgrid import classify_pair
from tailgrid._array_types import Bools, Floats, Ints
from tailgrid.grid.settings import check_settings
from tailgrid.grid.tiles import classify_sample
from tailgrid.simulate.mixtures import draw_from, fades, random_family, roughened_draw
from tailgrid.stats import thresholds
from tailgrid.stats.arrays import Variables
from tailgrid.stats.calibrated.summaries import N_SUMMARIES
from tailgrid.stats.codes import Status
from tailgrid.stats.pair_groups import PairGroup
from tailgrid.stats.prepared import prepare
from tailgrid.stats.samples import whole_sample

_DEFAULTS = {name: p.default for name, p in inspect.signature(classify_pair).parameters.items()}
_LENGTHS = [50, 150, 1000, 12_000, 40_000, 200_000, 1_000_000]
_SHARE_BELOW = [0, 0.08, 0.48, 0.96, 0.993, 0.999, 1]
"""Between those lengths, log n is uniform. Long pairs cost the most and are the easiest."""
_ROUGH_SHARE = 0.3
_COPULAS = ("gaussian", "inverted-logistic", "logistic", "asymmetric-logistic")
_ROWS_AT_ONCE = 200_000
_PAIRS_AT_ONCE = 48


@dataclass(frozen=True)
class Draws:
    """Summarised pairs of known class."""

    summaries: NDArray[np.float32]
    """(draw, summary)."""
    classes: Ints
    fades: Bools
    """Whether χ tends to zero, however slowly."""

    @staticmethod
    def joined(parts: list["Draws"]) -> "Draws":
        """Put several sets of draws into one."""
        return Draws(*map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True)))


def summarised_draws(seed: int, part: int, n_rounds: int, *, copulas: bool = False) -> Draws:
    """Draw 48 pairs in each round, with one length for as many of them as fit in memory.

    With `copulas`, they come from the four families in which χ may fade very slowly, or stay at a
    very low level. Only the network behind `prob_fades` is trained on those.
    """
    rng, parts = np.random.default_rng([seed, part, copulas]), []
    for _ in range(n_rounds):
        # A round of long pairs draws a new length for each few, so that they get varied lengths.
        quantile, left = rng.random(), _PAIRS_AT_ONCE
        while left:
            jitter = rng.uniform(0.7, 1) if quantile > _SHARE_BELOW[3] else 1
            n = round(jitter * np.exp(np.interp(quantile, _SHARE_BELOW, np.log(_LENGTHS))))
            count = min(max(_ROWS_AT_ONCE // n, 1), left)
            parts += _of_one_length(rng, n, count, copulas)
            left -= count
    return Draws.joined(parts)


def summarise(table: Floats, k: int | None, *, nodes: bool = False) -> tuple[Ints, Floats]:
    """Summarise rows 0 and 1 of `table`, 2 and 3, and so on. Give those that can be classified."""
    given = _DEFAULTS | {"k": k, "tail": "upper"}
    options = check_settings(given, table.shape[1], time_ordered=not nodes).options
    pairs = np.arange(len(table)).reshape(-1, 2).T
    summaries = np.empty((pairs.shape[1], N_SUMMARIES), dtype=np.float32)

    def keep(group: PairGroup, workings: Variables) -> None:
        summaries[group.members] = workings["summaries"]

    cells = classify_sample(whole_sample(prepare(table, "upper"), pairs, options), options, keep)
    judged = np.flatnonzero(cells["status"] == Status.OK)
    return judged, summaries[judged]


def _of_one_length(rng: np.random.Generator, n: int, count: int, copulas: bool) -> list[Draws]:
    """Draw `count` pairs of n rows, and summarise them at the default k and mostly at another."""
    names = [str(rng.choice(_COPULAS)) if copulas else random_family(rng) for _ in range(count)]
    rough = rng.random(count) < (0 if copulas else _ROUGH_SHARE)
    drawn = [
        (roughened_draw if is_rough else draw_from)(name, rng, n)
        for name, is_rough in zip(names, rough, strict=True)
    ]
    table, classes = np.concatenate([pair for pair, _ in drawn]), [label for _, label in drawn]
    fading = [fades(name, label) for name, label in zip(names, classes, strict=True)]
    # Users also give k themselves, so the pairs are seen again at another.
    factor = np.exp(rng.uniform(-np.log(4), np.log(4)) if rng.random() < 0.85 else rng.normal(0, 2))
    other_k = int(np.clip(3 * np.sqrt(n) * factor, thresholds.MIN_EXTREMES + 1, 0.45 * n))
    ks = [None, other_k] if rng.random() < 0.7 else [None]
    parts = []
    for k in ks:
        # Rows that are both zero are left out for nodes and kept along time. Both must be learnt.
        kept, summaries = summarise(table, k, nodes=rng.random() < 0.3)
        parts.append(Draws(summaries, np.array(classes)[kept], np.array(fading)[kept]))
    return parts
