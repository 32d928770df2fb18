"""Compare the tiles of two results, allowing for how another kind of processor rounds.

Estimates then agree to five or six digits. But where one lies on a border, a class or a count of
resamples can differ outright, which happens in about one cell of 10,000.
"""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

_RELATIVE_ROUNDING, _ABSOLUTE_ROUNDING = 1e-4, 1e-5
_MOST_ON_A_BORDER = 0.01
"""If a larger share of the cells differs, the cause is not rounding."""


class Agreement(NamedTuple):
    """How well the cells of a tile, or of several, agree."""

    n_cells: int
    n_unequal: int
    """The cells in which any variable differs at all."""
    n_apart: int
    """Those in which it differs by more than rounding."""

    @classmethod
    def of(cls, saved: Mapping[str, Any], computed: Mapping[str, Any]) -> "Agreement":
        """Compare two tiles, each given as the arrays of its variables."""
        unequal, apart = np.zeros((2, *next(iter(saved.values())).shape), bool)
        for name, old in saved.items():
            new = computed[name]
            differs = (old != new) & ~(pd.isna(old) & pd.isna(new))
            unequal |= differs
            if old.dtype.kind == "f":
                differs &= ~np.isclose(old, new, _RELATIVE_ROUNDING, _ABSOLUTE_ROUNDING)
            apart |= differs
        return cls(unequal.size, int(unequal.sum()), int(apart.sum()))

    @classmethod
    def total(cls, parts: Iterable["Agreement"]) -> "Agreement":
        """Add up the counts of some tiles."""
        return cls(*map(sum, zip((0, 0, 0), *parts, strict=True)))

    @property
    def may_be_rounding(self) -> bool:
        """Whether the two can be one result, as two kinds of processor give it."""
        return self.n_apart <= _MOST_ON_A_BORDER * self.n_cells
