"""`describe_method`: a paragraph for the methods section of a paper."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tailgrid._errors import TailgridError
from tailgrid._messages import counted, in_words, joined
from tailgrid.grid.settings import recorded_options
from tailgrid.io.provenance import entries
from tailgrid.result.classes import by_probability, method_of
from tailgrid.result.recorded import need_one_tail, settings_of, with_pair_labels
from tailgrid.result.view import ResultView
from tailgrid.stats.confidence import LIMITING, MOST_IN_DOUBT
from tailgrid.stats.methods import WANG_RESNICK, WANG_RESNICK_AUTO
from tailgrid.stats.thresholds import block_length
from tailgrid.stats.wang_resnick import tolerances

_PAPER = (
    'Wang, T. and Resnick, S. (2023), "2RV+HRV and testing for strong vs full dependence", '
    "arXiv:2312.16332"
)
_TAILS = {
    "abs": "We used the absolute values",
    "lower": "We used the lower tail, with positive values set to zero",
    "upper": "We used the upper tail, with negative values set to zero",
    "lower-upper": "We set the lower tail of each pair's first series against the second's upper",
    "upper-lower": "We set the upper tail of each pair's first series against the second's lower",
}
_MARGINS = {
    "none": "left the margins as they were",
    "scale": "divided each series by its threshold",
    "power": "brought each series to tail index 2 by a power transform",
    "rank": "brought each series to tail index 2 by a rank transform",
}
_MOST_LISTED = 12


def describe_method(result: xr.Dataset) -> str:
    """Describe how a result was made, in a paragraph for the methods section of a paper.

    It gives the data, the method, the settings as they were used, the version and what to cite.
    A setting that differs between pairs, as k does for series with gaps, is given as a range.

    Parameters
    ----------
    result : xarray.Dataset
        From `classify`, `classify_pair`, `classify_layers` or `nearest`, or a part of one. A lazy
        one is computed in place.

    Returns
    -------
    str

    See Also
    --------
    describe_tests : The tests of one pair.

    Examples
    --------
    >>> import tailgrid as tg
    >>> result = tg.classify(tg.simulate.market(4, 1000), method="wang-resnick-auto")
    >>> "2,000 resamples of m = 200 rows" in tg.describe_method(result)
    True
    """
    if not isinstance(result, xr.Dataset) or not {"method", "n_boot"} <= result.attrs.keys():
        raise TailgridError(
            "describe_method takes a result of tailgrid.classify or tailgrid.classify_pair, with "
            "its attributes; pass the Dataset, and not one of its variables"
        )
    need_one_tail(result, "describe_method")
    used, settings = _Used(result), settings_of(result)
    fit = "after Hill (1975)"
    if method_of(result).suits_counts:
        fit += ", or by maximum likelihood for rounded values if they were tied at the threshold"
    sentences = [
        _data_sentences(used, settings),
        f"{_TAILS[settings['tail']]}, and {_MARGINS[settings['margins']]}.",
        f"The tail index of each series was estimated {fit}.",
    ]
    if method_of(result) is WANG_RESNICK_AUTO:
        sentences += _auto_sentences(used, settings)
    elif method_of(result) is WANG_RESNICK:
        sentences += _printed_sentences(used, settings)
    else:
        sentences += _calibrated_sentences(used, settings)
    if (used.values("cautions").astype(int) & LIMITING).any():
        sentences.append(
            f"Confidence was held to {MOST_IN_DOUBT:g} for independent time series that share "
            "clearly more extremes than chance gives, and for pairs whose lone extremes are "
            "undone on an adjacent row."
        )
    version = settings["tailgrid_version"]
    sentences += [
        f'The work was done with tailgrid {version} (method="{settings["method"]}").',
        f"Please cite {_PAPER}, and the software: The tailgrid project, tailgrid, "
        f"version {version}.",
    ]
    return " ".join(sentences)


class _Used:
    """The values that a result's pairs really used."""

    def __init__(self, result: xr.Dataset) -> None:
        self.view = ResultView(with_pair_labels(result), or_lists=True, or_numbers=True)
        self.view.compute()
        # A series against itself counts only if the result holds nothing else.
        distinct = self.view.distinct | (not self.view.distinct.any())
        self.n_pairs = int(distinct.sum())
        self._chosen = np.broadcast_to(distinct, self.view.shape)
        self._undetermined = np.zeros(self.view.shape, dtype=bool)
        if "status" in result:
            self._undetermined = self._chosen & (self.view.read("status") != 0)
        self.n_undetermined = int(self._undetermined.sum())

    def values(self, variable: str) -> NDArray[Any]:
        """Give a variable's distinct positive values, smallest first, or none if it is absent."""
        if variable not in self.view.variables:
            return np.empty(0)
        # If no pair has a class, their numbers of rows are still worth giving.
        judged = self._chosen & ~self._undetermined
        values = self.view.read(variable)[judged if judged.any() else self._chosen]
        return np.unique(values[values > 0])

    def size(self, symbol: str, variable: str, option: str = "") -> str:
        """Spell a count, as in "k = 50" or "k = 47 to 50", or else the `option` that set it."""
        values = self.values(variable)
        if option in self.view.extra and 0 < values.size <= _MOST_LISTED:
            return f"{symbol} = {in_words([f'{value:,.0f}' for value in values])}"
        spelled = _span(values) or self.setting(option)
        return f"{symbol} = {spelled}" if spelled else symbol

    def setting(self, name: str) -> str:
        """Spell an option's number, or its numbers if it was a list. A word gives ""."""
        result = self.view.result
        value = result.attrs.get(name, "")
        if isinstance(value, str) and value == "listed" and name in result.coords:
            value = result[name].to_numpy()
        return "" if isinstance(value, str) else in_words([f"{v:,.10g}" for v in np.ravel(value)])


def _span(values: NDArray[Any], form: str = ",.0f") -> str:
    """Spell the range of some values, which come smallest first. None give ""."""
    return " to ".join(dict.fromkeys(format(end, form) for end in [*values[:1], *values[-1:]]))


def _series(label: Any, *, of_nodes: bool) -> str:
    return f"{label}-degree" if of_nodes and label in ("in", "out") else f"“{label}”"


def _data_sentences(used: _Used, settings: Mapping[Any, Any]) -> str:
    """Say how many pairs were studied, on which data, and how many got no class."""
    view = used.view
    of_nodes = settings.get("observation_dim") == "node"
    kind = "ordered pair" if view.square and not view.symmetric else "pair"
    text = f"We studied the tail dependence of {counted(used.n_pairs, kind)} of series"
    if view.layout == "layers":
        text = "We studied the tail dependence of in-degree and out-degree"
    elif used.n_pairs == 1 and view.layout == "matrix":
        # A lone cell is the pair, even if it sets a series against itself.
        i, j = (0, 0) if view.distinct.size == 1 else np.argwhere(view.distinct)[0]
        x, y = (_series(label, of_nodes=of_nodes) for label in (view.x[i], view.y[j]))
        text = f"We studied the tail dependence of {x} and {y}"
    steps = [
        f"each {dim} ({size:,} in all)"
        for dim, size in zip(view.extra, view.shape, strict=False)
        if size > 1 and settings.get(dim) != "listed"
    ]
    if steps:
        text += f", for {in_words(steps)}"
    if n := _span(used.values("n_obs")):
        text += f", on n = {n} {'nodes' if of_nodes else 'observations'}"
    if "first_observation" in settings:
        text += f", within data that run from {settings['first_observation']}"
        text += f" to {settings['last_observation']}"
    if sources := entries(settings, "sources"):
        text += f", read from {joined(sources)}"
    if done := entries(settings, "steps"):
        text += f" ({'; then '.join(done)})"
    text += "."
    if view.layout == "nearest":
        text += f" The pairs were each series' {counted(len(view.y), 'partner')} of highest χ"
        share = settings.get("min_overlap")
        text += f", among those that have at least {share:.0%} of its rows." if share else "."
    if of_nodes and method_of(view.result).suits_counts:
        text += " Any of those nodes at which both series are zero were then left out."
    if used.n_undetermined:
        text += f" In {counted(used.n_undetermined, 'case')} the data were too poor for a class."
    return text


def _extremes(used: _Used, settings: Mapping[Any, Any], radius: str) -> str:
    text = f"The extremes were the {used.size('k', 'n_extremes', 'k')} points of largest {radius}"
    if isinstance(settings["k"], str) and settings["k"] == "min-distance":
        text += ", with k chosen by the minimum distance of Clauset, Shalizi and Newman (2009)"
    return f"{text}."


def _given_support(settings: Mapping[Any, Any]) -> str:
    support = settings["support"]
    return "" if isinstance(support, str) else f"[{support[0]:g}, {support[1]:g}]"


def _support_and_resamples(used: _Used, settings: Mapping[Any, Any], distance: str) -> list[str]:
    support = f"was estimated as in Wang and Resnick (2023), with λ = {used.setting('penalty')}"
    if given := _given_support(settings):
        support = f"was fixed at {given}"
    formula = "max(θ − b, a − θ, 0)" if distance == "angle" else "max(θ/b − 1, 1 − θ/a, 0)"
    return [
        _extremes(used, settings, "radius R = x + y"),
        f"The support [a, b] of their angles θ = x / (x + y) {support}, and a point's distance "
        f"from it was R · {formula}.",
        f"We drew {settings['n_boot']:,} resamples of {used.size('m', 'm_used', 'm')} rows "
        f"{'with' if settings.get('replace', 1) else 'without'} replacement (seed "
        f"{settings['seed']}), each with {used.size('k_m', 'k_m_used', 'k_m')} extremes.",
    ]


def _printed_sentences(used: _Used, settings: Mapping[Any, Any]) -> list[str]:
    """Describe the tests of the paper's method as printed, and the tree that gives the class."""
    distance = settings.get("distance", "printed")
    how = "as printed"
    if distance != "printed" or not settings.get("replace", 1):
        how = "in that variant, which is tailgrid's and not the printed procedure"
    return [
        *_support_and_resamples(used, settings, distance),
        f"We ran the three bootstrap tests of Wang and Resnick {how}, at the level "
        f"{settings['level']:g}. By tailgrid's decision tree, a pair is weakly dependent if the "
        "first or the third rejects or the support is [0, 1], else strongly dependent if the "
        "second rejects, else fully dependent. Weak includes independent.",
    ]


def _auto_sentences(used: _Used, settings: Mapping[Any, Any]) -> list[str]:
    """Describe the tests of the paper's method with automatic settings, and their tolerances."""
    cone = "[{:g}, {:g}]".format(*tolerances.tested_cone(settings["support"]))
    law = "a beta law with the variance r (1 − r) (m / n + 1 / B), for B resamples"
    if critical := _span(used.values("critical_rate"), ".3f"):
        law += f", which gave a critical share of {critical}"
    return [
        *_support_and_resamples(used, settings, "angle"),
        "Unlike Wang and Resnick, we compared their statistics D* and T with the Hill estimate H "
        "of the same resample. A resample spoke against a single ray if D* − H showed a mean "
        f"distance from the mean angle above {tolerances.RAY_TOLERANCE:g}, or in a second test if "
        f"|T − H| reached {tolerances.T_TOLERANCE:g} H / √k_m. It spoke against the cone {cone} if "
        f"the mean distance from that was above {tolerances.CONE_TOLERANCE:g}.",
        f"A hypothesis was rejected if significantly more than {tolerances.NULL_RATE:.0%} of the "
        f"resamples spoke against it, at the level {settings['level']:g}. For this the share r was "
        f"taken to follow {law}.",
        "A pair is fully dependent if the ray was not rejected, else strongly dependent if the "
        "cone was not, else weakly dependent, which includes independent.",
    ]


def _calibrated_sentences(used: _Used, settings: Mapping[Any, Any]) -> list[str]:
    """Describe the default method: its estimates, its bootstrap, and the rule for the class."""
    lengths = block_length(used.values("n_obs"), recorded_options(settings).get("block"))
    block = _span(lengths) or used.setting("block")
    blocks = {"1": "single rows", "": "blocks of 2√n rows"}.get(block, f"blocks of {block} rows")
    given = _given_support(settings)
    where = f"outside {given}" if given else f"within {settings['edge_width']:g} of an axis"
    rule = (
        f"These tests gave the class, and its confidence is the share of {settings['n_boot']:,} "
        f"resamples that agree (seed {settings['seed']})."
    )
    if by_probability(settings):
        networks = f"(weights {settings['weights']}), which were trained on simulated pairs"
        if settings["margins"] != "power":
            networks += " and always see the series after a power transform"
        rule = (
            "The class is not from those tests: it is the most probable one according to "
            f"tailgrid's neural networks {networks}."
        )
    sentences = [
        _extremes(used, settings, "max(x, y)"),
        f"Standard errors came from a multiplier bootstrap on {blocks}.",
    ]
    if "dependence" not in used.view.variables:
        return sentences
    sentences += [
        f"At the level {settings['level']:g}, we tested whether η of Ledford and Tawn (1996) is "
        f"above {settings['eta_tolerance']:g}, whether over {100 * settings['edge_tolerance']:g}% "
        f"of the angles x / (x + y) lie {where}, and whether their spread is above "
        f"{settings['spread_tolerance']:g}.",
        rule,
        "The classes (independent, weak, strong and full) follow Wang and Resnick (2023), but the "
        "method is tailgrid's own.",
    ]
    if not given:
        sentences.append(f"The support was estimated with a penalty of {used.setting('penalty')}.")
    return sentences
