"""What a method consists of, and the statistical settings of one run."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from tailgrid.stats.arrays import Floats, Ints, Variables

if TYPE_CHECKING:
    from tailgrid.stats.pair_groups import PairGroup
    from tailgrid.stats.samples import PairSample

MethodName = Literal["calibrated", "wang-resnick"]
Tail = Literal["abs", "lower", "upper"]
MarginKind = Literal["none", "scale", "power", "rank"]


@dataclass(frozen=True, repr=False)
class Method:
    """One way to classify a pair. The records are in `tailgrid.stats.methods`."""

    name: MethodName
    title: str
    """Its name in a sentence."""
    kernel: Callable[["PairSample", "PairGroup", "MethodOptions"], Iterator[tuple[Ints, Variables]]]
    """Yields positions in a group of pairs, with their variables."""
    default_k: Callable[[Ints, Ints], Ints]
    """The number of extremes, from a pair's numbers of rows and of positive values."""
    depth: Callable[[Ints, Ints], Ints]
    """How many of each series' largest values the kernel uses, from k and the number of rows."""
    default_margins: MarginKind
    symmetric: bool
    """Whether it treats x and y alike."""
    thresholds_each_series: bool
    """Whether k counts the extremes of each series, and not only those of the radius."""
    searches_radii: bool
    """Whether rows in chunks need further passes, to find the largest radii."""
    radius: Literal["max", "sum"]
    own_options: Mapping[str, object]
    """The options that no other method takes, with their defaults."""
    own_variables: tuple[str, ...]
    """The variables that no other method gives."""
    resampled: Callable[[Variables, "MethodOptions"], dict[str, Floats]]
    """Gives each test statistic in every resample, for the first pair that the kernel yielded."""
    details: tuple[str, ...]
    """The numbers that the kernel yields for figures, under these names after an underscore."""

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
    time_ordered: bool

    @property
    def symmetric(self) -> bool:
        """Whether cell (y, x) follows from cell (x, y)."""
        centred = self.support is None or self.support[0] == 1 - self.support[1]
        return self.method.symmetric and centred
