"""What a method consists of, and the statistical settings of one run."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Literal, cast

from tailgrid._array_types import Ints

MethodName = Literal["calibrated", "wang-resnick", "wang-resnick-auto"]
Side = Literal["abs", "lower", "upper"]
Tail = Literal["abs", "lower", "upper", "lower-upper", "upper-lower"]
"""One side for both series, or x's and then y's."""
Decision = Literal["probability", "tests"]
Distance = Literal["printed", "angle"]
MarginKind = Literal["none", "scale", "power", "rank"]

SPREAD_CAP = 0.15
"""In the spread of the angles, no point counts as further than this from their centre, so that
strays cannot hide a ray. It bounds `spread_tolerance`."""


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
    searches: tuple[str, ...]
    """The further passes that rows in chunks need: for the largest "radii", and in the "cone"."""
    resample_sizes: Callable[[int, int, int | None, int | None], tuple[int, int]] | None
    """Gives m and k_m from n, k and the m and k_m asked for, if the bootstrap is m out of n."""
    radius: Literal["max", "sum"]
    own_options: Mapping[str, object]
    """The options that it takes and some other method does not, with their defaults."""
    fixed_options: Mapping[str, object]
    """Options of other methods, each with the one value that describes what this method does."""
    own_variables: tuple[str, ...]
    """The variables that it gives and some other method does not."""

    @property
    def finds_independence(self) -> bool:
        """Whether it has the class independent. If not, its weak includes such pairs."""
        return "p_independent" in self.own_variables

    def load(self) -> Any:
        """Import the method's `module`. That loads Numba, so it waits for the first pair."""
        return import_module(self.module)

    def __repr__(self) -> str:
        return f"Method({self.name!r})"


@dataclass(frozen=True)
class MethodOptions:
    """Checked settings, for a single k and a single penalty. `tailgrid.classify` documents them."""

    method: Method
    tail: Tail
    margins: MarginKind
    k: int | Literal["min-distance"] | None
    m: int | None
    k_m: int | None
    distance: Distance
    replace: bool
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
    """Whether the rows may have an order in time. Only a network's nodes have none."""
    labelled_as_time: bool
    """Whether they are dated, or lie along a dimension that is named as time is."""

    @property
    def sides(self) -> tuple[Side, Side]:
        """The tail of x and of y."""
        return sides_of(self.tail)

    @property
    def checks_timing(self) -> bool:
        """Whether lags and spikes are looked for. That needs each series' own extremes."""
        return self.time_ordered and self.method.thresholds_each_series

    @property
    def radii_choose_k(self) -> bool:
        """Whether each pair's k is the one at which a Pareto law fits its radii best."""
        return self.k == "min-distance" and not self.method.thresholds_each_series

    @property
    def symmetric(self) -> bool:
        """Whether cell (y, x) follows from cell (x, y)."""
        centred = self.support is None or self.support[0] == 1 - self.support[1]
        return self.method.symmetric and centred and self.sides[0] == self.sides[1]
