"""The weights of a book, checked against the series that there are."""

import os
from collections.abc import Hashable, Iterable, Mapping
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from tailgrid._errors import TailgridError
from tailgrid.data.holdings_file import read_holdings
from tailgrid.data.messages import listed, nearest_labels
from tailgrid.data.names import loosely

Holdings: TypeAlias = "Mapping[Any, float] | pd.Series | str | os.PathLike[str]"


def as_weights(holdings: Holdings, labels: pd.Index) -> pd.Series:
    """Give the weights as numbers, indexed by the labels that the series have in the data."""
    if isinstance(holdings, str | os.PathLike):
        return checked_weights(read_holdings(holdings, labels)[0], labels)
    if not isinstance(holdings, Mapping | pd.Series):
        raise TailgridError(
            "the weights must map each holding to a number, as in {'AAPL': 0.6, 'KO': 0.4}, or be "
            f"the path of a file, and not a {type(holdings).__name__}"
        )
    return checked_weights(list(holdings.items()), labels)


def checked_weights(items: list[tuple[Hashable, float]], labels: pd.Index) -> pd.Series:
    """Do as `as_weights`, for pairs of a name and a weight."""
    for name, weight in items:
        if not isinstance(weight, Real) or not np.isfinite(float(weight)):
            raise TailgridError(f"the weight of {name!r} is {weight!r}; give a finite number")
    index = pd.Index(_matched([name for name, _ in items], labels), name="holding")
    weights = pd.Series([weight for _, weight in items], index, dtype=float, name="weight")
    if not weights.any():
        raise TailgridError("the book is empty; give some holding a weight other than 0")
    return weights


def _matched(names: list[Hashable], labels: Iterable[Hashable]) -> list[Hashable]:
    """Find each name's series: as spelled, or else in another case or with another mark."""
    labels = list(labels)
    exact = {label: [label] for label in labels}
    alike: dict[str, list[Hashable]] = {}
    for label in labels:
        alike.setdefault(loosely(str(label)), []).append(label)
    found = [exact.get(name) or alike.get(loosely(str(name).strip()), []) for name in names]
    if unknown := [name for name, hits in zip(names, found, strict=True) if not hits]:
        raise TailgridError(
            f"the data have no series for the holding {listed(unknown, 20)}; "
            f"{nearest_labels(unknown[0], labels) or 'correct the name, or leave the holding out'}"
        )
    seen: dict[Hashable, Hashable] = {}
    for name, hits in zip(names, found, strict=True):
        if len(hits) > 1:
            raise TailgridError(f"the holding {name!r} could be {listed(hits)}; spell it as one")
        if hits[0] in seen:
            spellings = "" if seen[hits[0]] == name else f", as {seen[hits[0]]!r} and {name!r}"
            raise TailgridError(
                f"the holding {hits[0]!r} is repeated{spellings}; give it once, with its total"
            )
        seen[hits[0]] = name
    return list(seen)
