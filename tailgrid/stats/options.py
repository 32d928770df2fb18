"""The statistical settings of one run."""

from dataclasses import dataclass
from typing import Literal

Method = Literal["calibrated", "wang-resnick"]
Tail = Literal["abs", "lower", "upper"]
MarginKind = Literal["none", "scale", "power", "rank"]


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
        return self.method == "calibrated" and centred
