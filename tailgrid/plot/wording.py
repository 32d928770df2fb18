"""Results in plain words: what a code means, and why a pair got its class."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tailgrid.screen.cells import Cells
from tailgrid.screen.classes import CLASS_NAMES
from tailgrid.stats.codes import Dependence, Status

CLASS_MEANINGS = (
    "not judged, so not safe",
    "no sign that the largest extremes meet",
    "extreme together, and also alone",
    "never extreme alone; the ratio varies",
    "one shock moves both, in a fixed ratio",
)
STATUS_MEANINGS = {
    Status.TOO_FEW_OBSERVATIONS: "the two series have too few observations in common",
    Status.CONSTANT_SERIES: "a series does not vary in the chosen tail",
    Status.INFINITE_VALUES: "a series holds infinite values",
    Status.TOO_FEW_EXTREMES: "too few distinct values lie in the chosen tail",
}
CAUTION_MEANINGS = {
    "light_tail": "A series does not look heavy-tailed, which both methods assume.",
    "heavy_ties": "Many of a series' largest values are equal, so their order says little.",
    "stale_values": "Many values are exactly zero, as when a price does not move.",
    "clustered_extremes": "Extremes come in bursts that outlast the blocks of the bootstrap, so "
    "the standard errors are too small. Devolatilize the returns, or give a longer block.",
    "few_extremes": "The class rests on few extremes.",
    "weak_test_unavailable": "The paper's third test lacked points inside the cone.",
    "unfamiliar": "The pair is unlike anything that the classifier was trained on, so its "
    "probabilities are rough. Look at it with tailgrid.plot.pair, and compare the tests' class.",
    "lagged_extremes": "The extremes meet one row apart, as when markets close at different "
    "hours, so the dependence is understated. Use returns over two rows or more (step=2), or "
    "shift one series.",
}
_TAILS = {"abs": "absolute values", "lower": "lower tail", "upper": "upper tail"}


def caution_meaning(name: str) -> str:
    """Explain a caution. One that has no wording is at least named."""
    return CAUTION_MEANINGS.get(name, f"{name.replace('_', ' ').capitalize()}.")


def step_label(value: Any) -> str:
    """Spell a position along a further dimension; a date has no time of day unless it needs one."""
    if isinstance(value, np.datetime64 | pd.Timestamp):
        return str(pd.Timestamp(value)).removesuffix(" 00:00:00")
    return str(value)


def subject(cells: Cells) -> str:
    """Say what a matrix is of."""
    result = cells.result
    size = f"{len(cells.x):,}" if cells.square else f"{len(cells.x):,} × {len(cells.y):,}"
    parts = [f"{size} series", _TAILS.get(result.attrs.get("tail", ""))]
    if result.attrs.get("method") == "wang-resnick":
        parts.append("the paper's method")
    for name in dict.fromkeys([*cells.extra, "k", "window"]):
        if name in result.coords and result[name].size == 1:
            parts.append(f"{name} {step_label(result[name].to_numpy().ravel()[0])}")
    return ", ".join(filter(None, parts))


def reason(pair: xr.Dataset) -> str:
    """Give one pair's class and the tests that led to it, as a sentence without its subject."""
    found = {str(name): variable.item() for name, variable in pair.data_vars.items()}
    code = found["dependence"]
    if code == Dependence.UNDETERMINED:
        return f"undetermined, because {STATUS_MEANINGS[Status(found['status'])]}."
    if code == Dependence.FULL and found["support_lower"] == found["support_upper"] == 0.5:
        why = "the two series agree in their extremes"
    elif pair.attrs["method"] == "calibrated":
        why = _calibrated(found, pair.attrs)
    else:
        why = _paper(found, pair.attrs["level"])
    return f"{CLASS_NAMES[code]}, because {why}."


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.2g}"


def _calibrated(found: dict[str, Any], settings: dict[Any, Any]) -> str:
    code, independence = found["dependence"], _p(found["p_independent"])
    where = "near an axis" if isinstance(settings["support"], str) else "outside the given support"
    mass = f"the share of extremes {where}, {found['edge_mass']:.0%},"
    if code == Dependence.INDEPENDENT:
        return (
            f"neither η = {found['eta']:.2f}, against a tolerance of "
            f"{settings['eta_tolerance']:g}, nor the share of extremes near an axis refutes "
            f"independence ({independence})"
        )
    start = f"independence is rejected ({independence})"
    edge = f"significantly above {100 * settings['edge_tolerance']:g}% ({_p(found['p_weak'])})"
    if code == Dependence.WEAK:
        return f"{start} and {mass} is {edge}"
    spread = (
        f"the spread of the angles, {found['angle_spread']:.3f}, is "
        f"{'' if code == Dependence.STRONG else 'not '}significantly above "
        f"{settings['spread_tolerance']:g} ({_p(found['p_full'])})"
    )
    if found["p_weak"] < settings["level"]:
        return f"{start} and {spread}, although the ray itself lies near an axis"
    return f"{start}, {mass} is not {edge}, and {spread}"


def _paper(found: dict[str, Any], level: float) -> str:
    a, b = found["support_lower"], found["support_upper"]
    cone, allowed = f"the cone [{a:.2f}, {b:.2f}]", f"more than {100 * level:g}%"
    if found["dependence"] == Dependence.WEAK:
        if (a, b) == (0, 1):
            return "the support of the angles is all of [0, 1]"
        if found["cone_reject_rate"] > level:
            return f"{found['cone_reject_rate']:.1%} of resamples, {allowed}, reject {cone}"
        return (
            f"the variance of T is {found['weak_variance_ratio']:.2f} times its variance within "
            f"{cone}, which is significantly different from 1"
        )
    rate = f"{found['full_reject_rate']:.1%} of resamples"
    variance = f"the variance of T is {found['full_variance_ratio']:.2f} times that of a single ray"
    if found["dependence"] == Dependence.FULL:
        return f"{cone} is not rejected, {variance}, and only {rate} reject a single ray"
    if found["full_reject_rate"] > level:
        return f"{cone} is not rejected, but {rate}, {allowed}, reject a single ray"
    return f"{cone} is not rejected, but {variance}, which is significantly more"
