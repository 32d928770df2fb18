"""What a method consists of, and the statistical settings of one run."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Literal, cast

from tailgrid.stats.arrays import Ints

MethodName = Literal["calibrated", "wang-resnick"]
Side = Literal["abs", "lower", "upper"]
Tail = Literal["abs", "lower", "upper", "lower-upper", "upper-lower"]
"""One side for both series, or x's and then y's."""
Decision = Literal["probability", "tests"]
MarginKind = Literal["none", "scale", "power", "rank"]


def sides_of(tail: Tail) -> tuple[Side, Side]:
    """Give the tail of x and of y."""
    sides = cast(list[Side], tail.split("-"))
    return sides[0], sides[-1]


@dataclass(frozen=True, repr=False)
class Method:
    """One way to classify a pair. The records are in `tailgrid.stats.methods`."""

    name: MethodName
    title: str
    """Its name in a sentence."""
    module: str
    """Its code, which has the functions `classify_group` and `resampled_statistics`."""
    default_k: Callable[[Ints, Ints], Ints]
    """The number of extremes, from a pair's numbers of rows and of positive values."""
    depth: Callable[[Ints, Ints], Ints]
    """How many of each series' largest rows the kernel works on, from k and the number of rows."""
    ranked: Callable[[int], int]
    """How many of them it may need the ranks of, from k."""
    default_margins: MarginKind
    symmetric: bool
    """Whether it treats x and y alike."""
    thresholds_each_series: bool
    """Whether k counts the extremes of each series, and not only those of the radius."""
    suits_counts: bool
    """Whether it allows for tied values, and leaves out nodes at which both series are zero."""
    learnt: bool
    """Whether it gives class probabilities, from weights that a result records."""
    searches_radii: bool
    """Whether rows in chunks need further passes, to find the largest radii."""
    radius: Literal["max", "sum"]
    own_options: Mapping[str, object]
    """The options that no other method takes, with their defaults."""
    own_variables: tuple[str, ...]
    """The variables that no other method gives."""

    def load(self) -> Any:
        """Import the method's `module`. That loads Numba, so it waits for the first pair."""
        return import_module(self.module)

    def __repr__(self) -> str:
        return f"Method({self.name!r})"


@dataclass(frozen=True)
class MethodOptions:
    """Checked settings, for a single choice of k. `tailgrid.classify` documents them."""

    method: Method
    tail: Tail
    margins: MarginKind
    k: int | Literal["min-distance"] | None
    m: int | None
    k_m: int | None
    n_boot: int
    level: float
    penalty: float
    support: tuple[float, float] | None
    seed: int
    eta_tolerance: float
    spread_tolerance: float
    edge_tolerance: float
    edge_width: float
    decide: Decision
    block: int | None
    """None leaves it to each pair's length."""
    time_ordered: bool

    @property
    def sides(self) -> tuple[Side, Side]:
        """The tail of x and of y."""
        return sides_of(self.tail)

    @property
    def symmetric(self) -> bool:
        """Whether cell (y, x) follows from cell (x, y)."""
        centred = self.support is None or self.support[0] == 1 - self.support[1]
        return self.method.symmetric and centred and self.sides[0] == self.sides[1]
