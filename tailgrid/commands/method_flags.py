"""The flags that set the options of `classify`."""

import argparse
import csv
from typing import Any, get_args

from tailgrid.commands.flags import EITHER, Flags, flag
from tailgrid.stats.options import Decision, Distance, MarginKind, MethodName, Tail


def _one_or_list(text: str, kind: type[int] | type[float], expected: str) -> Any:
    try:
        return [kind(part) for part in text.split(",")] if "," in text else kind(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not {expected}") from None


def _extremes(text: str) -> Any:
    if text == "min-distance":
        return text
    return _one_or_list(text, int, "a count, a list such as 50,100 or min-distance")


def _penalties(text: str) -> Any:
    return _one_or_list(text, float, "a number, or a list such as 1,2,4")


def _pair(text: str) -> tuple[str, ...]:
    names = tuple(name.strip() for name in next(csv.reader([text]), []))
    if len(names) != 2:
        raise argparse.ArgumentTypeError(f"{text!r} is not two names with a comma, as in JPM,BAC")
    return names


PARTS: Flags = {
    "variables": flag(
        "give only these, with commas between; chi alone is far faster",
        "NAMES",
        lambda text: [name.strip() for name in text.split(",")],
    ),
    "pairs": flag(
        "classify only these, such as JPM,BAC KO,PEP", "X,Y", _pair, nargs="+", action="extend"
    ),
    "nearest": flag("classify only each series' N partners of highest chi", "N", int),
}

CLASSIFY: Flags = {
    "method": flag(
        "this project's method, or the paper's tests as printed or with no tuning",
        choices=get_args(MethodName),
    ),
    "tail": flag(
        "both sides, losses, gains, or x's losses against y's gains for hedges",
        choices=get_args(Tail),
    ),
    "margins": flag("how two series are made comparable", choices=get_args(MarginKind)),
    "k": flag(
        "number of extremes: a count, a list such as 50,100, or min-distance", "K", _extremes
    ),
    "m": flag("the paper's resample size", "M", int),
    "k_m": flag("the paper's number of extremes in a resample", "K", int),
    "distance": flag("the paper's distance from a point to the cone", choices=get_args(Distance)),
    "replace": flag("draw the paper's resamples with replacement", action=EITHER),
    "n_boot": flag("number of resamples", "B", int),
    "level": flag("level of each test", "P", float),
    "penalty": flag(
        "lambda in the estimate of the support, or a list such as 1,2,4", "X", _penalties
    ),
    "support": {
        **flag("a fixed interval of angles to test", kind=float, nargs=2),
        "metavar": ("A", "B"),
    },
    "seed": flag("same seed, same result", "N", int),
    "eta_tolerance": flag("largest eta that counts as independent", "X", float),
    "spread_tolerance": flag("largest angular spread that counts as one ray", "X", float),
    "edge_tolerance": flag("largest share near the axes that counts as none", "X", float),
    "edge_width": flag("how near an axis is near", "X", float),
    "decide": flag(
        "what gives the class (default: probability, unless the tests are tuned)",
        choices=get_args(Decision),
    ),
    "block": flag("rows of time that share one bootstrap multiplier", "N", int),
    "tile": flag("series on a side of one task's block of pairs", "N", int),
}
