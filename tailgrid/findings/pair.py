"""Why a pair got its class: the verdict, then the pair's own numbers, in plain sentences."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tailgrid._array_types import Ints
from tailgrid.findings.data import series_labels
from tailgrid.findings.hypotheses import describe_tests, how_to_read_tests, tests_in_words
from tailgrid.findings.study import Study, among_largest
from tailgrid.findings.undetermined import faults
from tailgrid.findings.wording import (
    STATUS_MEANINGS,
    Terms,
    aligned,
    angle_scale,
    caution_meaning,
    chance,
    has_support,
    no_plateau,
    share_of,
    step_label,
)
from tailgrid.grid.variables import variables_of
from tailgrid.result.classes import (
    CLASS_NAMES,
    by_probability,
    caution_names,
    class_in_words,
    has_opposite_tails,
    is_opposite,
    is_sure,
    method_of,
    rule_of,
    runner_up,
)
from tailgrid.result.view import ResultView
from tailgrid.stats.codes import Dependence, Status
from tailgrid.stats.confidence import LIMITING, MOST_IN_DOUBT
from tailgrid.stats.methods import WANG_RESNICK_AUTO
from tailgrid.stats.wang_resnick.tolerances import tested_cone

# The report's script words a pair's shared extremes by the same rules, and a test compares them.
_FEWEST_TO_COMPARE = 5
_FEWEST_FOR_RATIOS = 10
_LIKELY = 0.75
_AT_THESE_SIZES = {
    Dependence.INDEPENDENT: ("p_independent", "the link fades only slowly"),
    Dependence.STRONG: ("p_weak", "some extremes lie near an axis"),
    Dependence.FULL: ("p_full", "the ratio still varies"),
}
"""For each class, the test whose rejection it has to explain, and what that test has found."""
_NOT_IN_A_VERDICT = {
    *("tail_used", "m_used", "k_m_used", "n_resamples", "n_cone_resamples"),
    *("tail_index_x", "tail_index_y", "tail_index_x_se", "tail_index_y_se"),
}
"""Variables that `verdict` does not read, and that an older result may lack."""


def pair_labels(view: ResultView, where: tuple[Ints, ...]) -> pd.DataFrame:
    """Name some cells as text, in the columns x and y and one for each further dimension."""
    steps = {str(dim): view.steps(dim)[at] for dim, at in zip(view.extra, where, strict=False)}
    columns = series_labels(view, where) | steps
    return pd.DataFrame({name: list(map(step_label, labels)) for name, labels in columns.items()})


def describe_cell(view: ResultView) -> str:
    """Describe the only pair of a result from its variables, without the data."""
    # A single cell is described even if it pairs a series with itself.
    where = np.nonzero(np.broadcast_to(view.distinct | (view.distinct.size == 1), view.shape))
    values = {name: view.pick(name, where)[0] for name in view.variables}
    names = " and ".join(pair_labels(view, where).iloc[0, :2])
    if np.isnan(values.get("dependence", 0)):
        return f"{names}: masked."
    needed = {variable.name for variable in variables_of(method_of(view.result))}
    if needed - _NOT_IN_A_VERDICT - values.keys():
        if not has_support(values.get("dependence")):
            values = {n: v for n, v in values.items() if not n.startswith("support_")}
        shown = {n: class_in_words(values) if n == "dependence" else v for n, v in values.items()}
        figures = (f"{n} {v:.3g}" if isinstance(v, float) else f"{n} {v}" for n, v in shown.items())
        return f"{names}: {', '.join(figures)}."
    sentences = [f"{names}: {verdict(xr.Dataset(values, attrs=view.result.attrs))}"]
    if values["dependence"] and "chi" in values:
        terms = Terms.of_result(view.result)
        share, own = f"{values['chi']:.0%}", f"{values['n_extremes']:,.0f} {terms.extremes(0)}"
        shared = f"They share {share} of their {own}"
        if terms.hedge:
            shared = f"Of the first's {own}, {share} are among the second's {terms.extremes(1)}"
        sentences.append(f"{shared} (χ = {values['chi']:.2f} ± {values['chi_se']:.2f}).")
        if is_opposite(values):
            sentences.append("They are extreme in opposite directions.")
    return " ".join(sentences)


def explanation(pair: Study) -> str:
    """Give a pair's class, how sure it is, and what in the data speaks for it."""
    result = pair.evidence.result
    sentences = [f"{' and '.join(pair.names)}: {verdict_with_cause(pair)}"]
    if pair.judged and "chi" in result:
        sentences += [*_shared_extremes(pair), _lone_extremes(pair), _direction(pair)]
        sentences += [_slow_fade(result), _other_evidence(result)]
    if pair.judged:
        sentences += _why_never_sure(pair["cautions"])
        sentences += [pair.rechecked.in_full if pair.rechecked else ""]
        sentences += [rule_of(result).note, no_plateau(pair.without_plateau)]
    return " ".join(filter(None, sentences))


def verdict_with_cause(pair: Study) -> str:
    """Give the `verdict`, which for an undetermined pair names the series at fault, if one is."""
    if not pair.judged and (sizes := pair.in_tail).size:
        found = faults(
            pair["status"],
            pair.names,
            pair.settings,
            sizes=sizes,
            least=sizes.min(axis=1),
            n_positive=(sizes > 0).sum(axis=1),
            n_rows=sizes.any(axis=0).sum() if pair.terms.network else sizes.shape[1],
        )
        if found:
            return f"undetermined, because {' and '.join(found)}."
    return verdict(pair.evidence.result)


def verdict(pair: xr.Dataset) -> str:
    """Give one pair's class with its probability or its tests, as a sentence with no subject."""
    found = {str(name): variable.item() for name, variable in pair.data_vars.items()}
    code = found["dependence"]
    name = CLASS_NAMES[code]
    if code == Dependence.UNDETERMINED:
        return f"undetermined, because {STATUS_MEANINGS[Status(found['status'])]}."
    on_diagonal = found["support_lower"] == found["support_upper"] == 0.5
    if code == Dependence.FULL and on_diagonal and found.get("chi", 1) == 1:
        if is_opposite(found) or has_opposite_tails(pair):
            return "full, because each series mirrors the other's extremes."
        return "full, because the two series agree in their extremes."
    if "confidence" not in found:
        return f"{name}, because {_printed_tests(found, pair.attrs['level'])}."
    confidence, sure = chance(found["confidence"]), is_sure(found["confidence"])
    if not by_probability(pair.attrs):
        doubt = "" if sure else ", so the class is unsure"
        if _is_limited(found):
            confidence, doubt = f"at least {confidence}", ", but a caution keeps the class unsure"
        if method_of(pair) is WANG_RESNICK_AUTO:
            why = _auto_tests(found, pair.attrs)
            return f"{name}, because {why}. The confidence is {confidence}{doubt}."
        why = _three_tests(found, pair.attrs)
        return f"{name}, because {why}. Of the resamples, {confidence} agree{doubt}."
    if sure:
        return f"{name}, with a probability of {confidence}."
    second, probability = runner_up(found)
    return (
        f"{name}, but unsure: its probability is {confidence}, against "
        f"{chance(float(probability))} for {CLASS_NAMES[int(second)]}."
    )


def _is_limited(found: dict[str, Any]) -> bool:
    """Whether a caution has held a pair's confidence down."""
    return bool(int(found["cautions"]) & LIMITING and found["confidence"] == MOST_IN_DOUBT)


def _why_never_sure(cautions: int) -> list[str]:
    """Explain those of a pair's cautions that limit its confidence."""
    return [caution_meaning(name) for name in caution_names(cautions & LIMITING)]


def _slow_fade(pair: xr.Dataset) -> str:
    """Say so if a pair is dependent although its χ probably tends to zero."""
    if pair["dependence"] == Dependence.INDEPENDENT or pair["prob_fades"] < _LIKELY:
        return ""
    return "The link may fade at far greater extremes, but too slowly to count on."


def _other_evidence(pair: xr.Dataset) -> str:
    """Give what a test found beyond the class. One that did not reject has found nothing."""
    code, level = pair["dependence"].item(), pair.attrs["level"]
    if not by_probability(pair.attrs):
        likeliest = max(CLASS_NAMES[1:], key=lambda name: pair[f"prob_{name}"].item())
        probability = chance(pair[f"prob_{likeliest}"].item())
        agrees = likeliest == CLASS_NAMES[code]
        return "" if agrees else f"The most probable class is {likeliest} ({probability})."
    test, finding = _AT_THESE_SIZES.get(code, ("", ""))
    if not test or not pair[test] < level:
        return ""
    return (
        f"At the sizes seen so far {finding} ({_p_value(pair[test].item())}); "
        "the class is about larger ones."
    )


def _shared_extremes(pair: Study) -> list[str]:
    """Count the shared extremes against chance, among the very largest, and give their ratios."""
    values, terms, (x, y) = pair.in_tail, pair.terms, pair.names
    top = among_largest(values, pair["n_extremes"])
    shared, size = top.all(axis=0), (top.sum() + 1) // 2
    # Idle nodes could never be drawn by chance.
    n_rows = pair.evidence.raw.any(axis=0).sum() if terms.network else values.shape[1]
    expected = top[0].sum() * top[1].sum() / n_rows
    by_chance = "less than 1" if expected < 0.5 else f"{expected:,.0f}"
    if terms.hedge:
        start = (
            f"Of the {size:,} {terms.extremes(0)} of {x}, {shared.sum():,} are among the "
            f"{terms.extremes(1)} of {y}"
        )
    elif terms.network:
        # Degrees are often tied at a threshold, which leaves the two sides of unequal size.
        by_x, by_y = top.sum(axis=1)
        start = f"The top {by_x:,} nodes by {x} and the top {by_y:,} by {y} share {shared.sum():,}"
    else:
        start = f"They share {shared.sum():,} of their {size:,} {terms.extremes()}"
    sentences = [f"{start}, where chance would give {by_chance}."]

    if shared.sum() <= expected + 2 * np.sqrt(expected):
        return sentences

    very_top = among_largest(values, pair["n_extremes"] // 4)
    few_shared, few = very_top.all(axis=0).sum(), (very_top.sum() + 1) // 2
    if few >= _FEWEST_TO_COMPARE and terms.network:
        by_x, by_y = very_top.sum(axis=1)
        sentences.append(f"The top {by_x:,} and {by_y:,} share {few_shared:,}.")
    elif few >= _FEWEST_TO_COMPARE:
        sentences.append(f"Of the {few:,} most extreme they share {few_shared:,}.")
    if shared.sum() >= _FEWEST_FOR_RATIOS:
        ratios = np.sort(values[0, shared] / values[1, shared])
        outer = ratios.size // 20
        low, high = (_two_digits(ratio) for ratio in ratios[[outer, -1 - outer]])
        span = low if low == high else f"{low} to {high}"
        sentences.append(f"In nine of ten shared extremes, the ratio of {x} to {y} is {span}.")
    return sentences


def _two_digits(number: float) -> str:
    return np.format_float_positional(number, 2, fractional=False, trim="-")


def _lone_extremes(pair: Study) -> str:
    """Say how many extremes are near the axes, which is what a weak class rests on."""
    alone, size = pair["n_near_axes"], int(pair.extreme.sum())
    if pair.terms.network:
        # A hub that is near an axis after the margins may have large degrees both ways.
        return (
            f"Of the pair's {size:,} extremes, {alone:,} have an angle within "
            f"{pair.settings['edge_width']:g} of 0 or 1, {angle_scale(pair.settings['margins'])}."
        )
    if not alone:
        return f"In none of the pair's {size:,} extremes is one series almost alone."
    return f"One series is almost alone in {alone:,} of the pair's {size:,} extremes."


def _direction(pair: Study) -> str:
    if not is_opposite(pair.evidence.result):
        return ""
    share = share_of(1 - pair["same_sign"], 1)
    return f"In {share} of the joint extremes they move in opposite directions."


def _p_value(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.2g}"


def _three_tests(found: dict[str, Any], settings: dict[Any, Any]) -> str:
    """Give the clause that says how the default method's three tests led to a pair's class."""
    code, independence = found["dependence"], _p_value(found["p_independent"])
    where = "near an axis" if isinstance(settings["support"], str) else "outside the given support"
    mass = f"the share of extremes {where}, {found['edge_mass']:.0%},"
    if code == Dependence.INDEPENDENT:
        return (
            f"no test has shown dependence, which does not show that there is none: η = "
            f"{found['eta']:.2f}, against a tolerance of {settings['eta_tolerance']:g} "
            f"({independence})"
        )
    start = f"η is above its tolerance ({independence})"
    if not found["p_independent"] < settings["level"]:
        start = "too few extremes are near an axis for independence"
    edge = (
        f"significantly above {100 * settings['edge_tolerance']:g}% ({_p_value(found['p_weak'])})"
    )
    if code == Dependence.WEAK:
        return f"{start} and {mass} is {edge}"
    spread = (
        f"the spread of the angles, {found['angle_spread']:.3f}, is "
        f"{'' if code == Dependence.STRONG else 'not '}significantly above "
        f"{settings['spread_tolerance']:g} ({_p_value(found['p_full'])})"
    )
    if found["p_weak"] < settings["level"]:
        return f"{start} and {spread}, although the ray itself lies near an axis"
    return f"{start}, {mass} is not {edge}, and {spread}"


def _auto_tests(found: dict[str, Any], settings: dict[Any, Any]) -> str:
    a, b = tested_cone(settings["support"])
    ray = max(found["ray_reject_rate"], found["full_reject_rate"])
    against_ray = f"{ray:.1%} of the resamples speak against a single ray"
    against_cone = f"{found['cone_reject_rate']:.1%} against the cone [{a:.2f}, {b:.2f}]"
    needed = f"where a test rejects above {found['critical_rate']:.1%}"
    if found["dependence"] == Dependence.FULL:
        return f"only {against_ray}, {needed}"
    link = "but" if found["dependence"] == Dependence.STRONG else "and"
    return f"{against_ray}, {link} {against_cone}, {needed}"


def _printed_tests(found: dict[str, Any], level: float) -> str:
    """Give the clause that says how the paper's tests, as printed, led to a pair's class."""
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


def explanation_with_tests(pair: Study) -> str:
    """Give the reason for a pair's class, and below it the table of its tests, if it has any."""
    if not pair.judged:
        return explanation(pair)
    result = pair.evidence.result
    table = aligned(tests_in_words(describe_tests(result)), text_columns=2)
    return "\n".join([explanation(pair), "", *table, how_to_read_tests(result)])


def sizes_and_cautions(pair: Study) -> str:
    """Give one line with a pair's sample sizes, its tail, its χ and its cautions."""
    result = pair.evidence.result
    parts = [f"n = {pair['n_obs']:,}"]
    if pair.judged:
        parts.append(f"k = {pair['n_extremes']:,}")
    if pair.judged and "m_used" in result:
        parts += [f"m = {pair['m_used']:,}", f"k_m = {pair['k_m_used']:,}"]
    parts.append(f"tail: {pair.settings['tail']}")
    if pair.judged and "chi" in result:
        parts.append(f"χ = {pair['chi']:.2f} ± {pair['chi_se']:.2f}")
    if cautions := caution_names(pair["cautions"]):
        parts.append("cautions: " + ", ".join(cautions).replace("_", " "))
    return " · ".join(parts)
