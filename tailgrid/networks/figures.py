"""The names of the models of growth, and the figures on which they are compared with a network.

A figure is a summary statistic of a network, such as its reciprocity. Its spread is its standard
deviation over a model's simulations, somewhat widened.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

OBSERVED = "observed"
ATTACHMENT = "attachment"
RECIPROCAL = "attachment with reciprocity"
UNEVEN = "attachment with uneven reciprocity"
SEPARATE = "separate degrees"

_OF_DEGREES = ("mean_degree", "hub_in_degree", "hub_out_degree", "zero_in", "zero_out")
FITTED_FIGURES = {
    ATTACHMENT: _OF_DEGREES,
    RECIPROCAL: (*_OF_DEGREES, "reciprocity"),
    UNEVEN: (*_OF_DEGREES, "reciprocity", "unevenness", "skewness"),
    SEPARATE: (*_OF_DEGREES, "tail_index_in", "tail_index_out"),
}
"""The figures to which each model is fitted, simplest model first. The last copies both lists of
degrees, so it takes the most from the network."""

PARAMETERS = (
    *("p_new_source", "p_between", "offset_in", "offset_out"),
    *("p_reply_low", "p_reply_high", "share_high"),
)
"""What a fit of attachment gives."""

N_SPREADS = 3
"""A model's range of a figure reaches this many spreads to either side of its mean."""


@dataclass(frozen=True)
class NetworkFigure:
    """How one figure of a network is compared and spelled."""

    title: str
    resolution: float
    """The least spread, so that a difference too small to matter does not reject a model."""
    phrase: str
    """What to say of a model that misses it. Its ``{}`` takes `less` or `more`."""
    less: str
    more: str
    is_share: bool = True
    """Whether it runs from 0 to 1. Otherwise its resolution is relative."""
    digits: int = 2

    def spelled(self, value: float) -> str:
        """Give a value as text."""
        return f"{value:.{self.digits}f}"


def _tail_index(side: str) -> NetworkFigure:
    phrase = f"its {side}-degrees have a {{}} tail than yours, by the tail index"
    return NetworkFigure(f"tail index, {side}", 0.02, phrase, "heavier", "lighter", is_share=False)


def _hub_degree(side: str) -> NetworkFigure:
    phrase = f"its hubs' typical {side}-degree is {{}} than yours"
    return NetworkFigure(
        f"hubs' {side}-degree", 0.02, phrase, "lower", "higher", is_share=False, digits=1
    )


# An end of the core rests on a few hubs and jumps when one has a degree of zero, so it is coarse.
_CORE = "after power margins, the core of its hubs' angles reaches {{}} toward {} than yours"

COMPARED_FIGURES = {
    "reciprocity": NetworkFigure(
        "reciprocity", 0.002, "it returns {} edges than yours", "fewer", "more", digits=3
    ),
    "unevenness": NetworkFigure(
        "unevenness",
        0.001,
        "its hubs differ {} in reciprocity than yours",
        "less",
        "more",
        digits=3,
    ),
    "tail_index_in": _tail_index("in"),
    "tail_index_out": _tail_index("out"),
    "chi": NetworkFigure("χ", 0.01, "its hubs overlap {} than yours, by χ", "less", "more"),
    "core_lower": NetworkFigure("core, lower end", 0.04, _CORE.format(0), "further", "less far"),
    "core_upper": NetworkFigure("core, upper end", 0.04, _CORE.format(1), "less far", "further"),
    "near_axes": NetworkFigure(
        "near the axes",
        0.01,
        "{} of its hubs lie near an axis after power margins",
        "fewer",
        "more",
    ),
}
"""The figures that decide which model is closest."""

_MATCHED = {
    "mean_degree": NetworkFigure(
        "mean degree", 0.02, "its mean degree is {} than yours", "lower", "higher", is_share=False
    ),
    "hub_in_degree": _hub_degree("in"),
    "hub_out_degree": _hub_degree("out"),
    "zero_in": NetworkFigure(
        "no in-edge", 0.01, "{} of its nodes receive no edge", "fewer", "more"
    ),
    "zero_out": NetworkFigure("no out-edge", 0.01, "{} of its nodes send no edge", "fewer", "more"),
}
"""The figures to which all models are fitted. Matching them earns nothing, but a model that cannot
match them does not fit."""

FIGURES = COMPARED_FIGURES | _MATCHED


def gaps(figures: pd.DataFrame, observed: pd.Series) -> pd.DataFrame:
    """Give the absolute differences of each row of figures from those of a network.

    Tail indices are inverted first. That puts them on about the scale of the other compared
    figures, which run from 0 to 1.
    """
    indices = ["tail_index_in", "tail_index_out"]
    found = (figures - observed).abs()
    found[indices] = (1 / figures[indices] - 1 / observed[indices]).abs()
    return found


def are_alike(one: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    """Whether two models cannot be told apart: each compared mean lies in the wider range."""
    return all(
        abs(one[name] - other[name])
        <= N_SPREADS * max(one[f"{name}_spread"], other[f"{name}_spread"])
        for name in COMPARED_FIGURES
    )
