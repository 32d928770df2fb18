"""How far the best of many estimates must stand out, and a bound on χ that allows for that."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from tailgrid._array_types import Floats

LEVEL = 0.01
"""The chance of any false finding among all that were searched, by Bonferroni's bound."""


def errors_needed(n_tested: int) -> float:
    """Give the standard errors by which the best of several normal estimates must stand out."""
    return float(-ndtri(LEVEL / max(n_tested, 1)))


def least_chi(chi: Any, k: Any, n: Any, n_tested: int) -> Floats:
    """Give a lower bound on how far χ exceeds chance, for pairs with k extremes in n rows.

    χ is a share of k extremes. With w = z² / k for z = `errors_needed`, Wilson's bound on it is

        b = (χ + w / 2 − √(w χ (1 − χ) + w² / 4)) / (1 + w)

    Unrelated series have χ = k / n, so the result is (b − k / n) / (1 − k / n). For pairs with one
    k and n it rises with χ, and so leaves their order as it is.
    """
    chi, k, n = (np.asarray(value, dtype=float) for value in (chi, k, n))
    with np.errstate(divide="ignore", invalid="ignore"):
        w, chance = errors_needed(n_tested) ** 2 / k, k / n
        bound = (chi + w / 2 - np.sqrt(w * chi * (1 - chi) + w**2 / 4)) / (1 + w)
        return np.asarray((bound - chance) / (1 - chance))
