"""How to read a result's classes: their names, how sure they are, and the rule behind them.

Several functions take `pairs`: a Dataset, a DataFrame or a dict that maps the names of a result's
variables to values of any one shape, with classes as codes.
"""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from tailgrid._array_types import Bools, Floats, Ints
from tailgrid._errors import TailgridError
from tailgrid.grid.settings import LISTABLE, recorded_options
from tailgrid.result.recorded import need_one_tail, settings_of
from tailgrid.stats.codes import PROBABILITIES, Caution, Dependence
from tailgrid.stats.methods import CALIBRATED, METHODS, WANG_RESNICK, WANG_RESNICK_AUTO
from tailgrid.stats.options import Method, sides_of

ClassName = str | Dependence

CLASS_NAMES = tuple(name.lower() for name in Dependence.__members__)
"""The name of each class, by its code."""
SURE = 0.9
"""The confidence from which a class is called sure."""

SIGN_VARIABLES = ("same_sign", "chi", "n_extremes")
"""The variables that `is_opposite` reads."""
_MOST_SAME_SIGN = 1 / 3
"""The most ``same_sign`` of an opposite pair. Unrelated signs scatter widely around a half."""
_OPPOSITE_ERRORS = 3
"""The standard errors by which opposite signs must outnumber equal ones."""


class RuleWording(NamedTuple):
    """What to say of the rule that gave a result's classes. It is empty for the default rule."""

    name: str = ""
    """A few words, for a title."""
    note: str = ""
    """A sentence or two, for below a table."""


_OTHER_RULES = {
    CALIBRATED.name: RuleWording(
        "classes by the three tests",
        "Classes come from the three tests, and not from the default rule, which goes by "
        "probability. So independent means only that no test showed dependence.",
    ),
    WANG_RESNICK_AUTO.name: RuleWording(
        "method wang-resnick-auto",
        "Classes come from the tests of method wang-resnick-auto, whose weak includes independent.",
    ),
    WANG_RESNICK.name: RuleWording(
        "the paper's method",
        "Classes of wang-resnick need tuning by hand; use wang-resnick-auto. "
        "Weak includes independent.",
    ),
}
"""For each method, the wording when its tests give the class."""
BOOK_RULE = "The class of each holding against the rest of the book comes from the default rule."
MODELS_RULE = "In the comparison of models, your class and figures are the default method's."


# How a result was classified


def method_of(result: xr.Dataset) -> Method:
    """Give the method that made a result, or the default one if it does not say."""
    return METHODS.get(result.attrs.get("method", ""), CALIBRATED)


def by_probability(attrs: Mapping[Any, Any]) -> bool:
    """Whether a result's attributes say that each pair got its most probable class.

    That is the default rule. Under any other, tests give the class.
    """
    return bool(attrs.get("decide") == "probability")


def rule_of(result: xr.Dataset) -> RuleWording:
    """Give the wording of the rule behind a result's classes."""
    if "dependence" not in result or "method" not in result.attrs or by_probability(result.attrs):
        return RuleWording()
    return _OTHER_RULES[method_of(result).name]


def options_like(like: xr.Dataset | None, given: Mapping[str, Any]) -> dict[str, Any]:
    """Give the options that are `given`, and for the rest those of the result `like`, if any."""
    if like is None:
        return dict(given)
    if not isinstance(like, xr.Dataset) or "method" not in like.attrs:
        raise TailgridError("like= must be a result of tailgrid.classify, with its attributes")
    if "tail" not in given:
        need_one_tail(like, "like=")
    options = recorded_options(settings_of(like))
    method = method_of(like)
    if given.get("method", method.name) != method.name:
        # What is peculiar to one method is no setting for another.
        options = {n: v for n, v in options.items() if n not in method.own_options}
        if options.get("margins") == method.default_margins:
            del options["margins"]
    for name in LISTABLE:
        if name in like.coords and name not in given:
            if like[name].size > 1:
                values = like[name].to_numpy().tolist()
                raise TailgridError(f"like= holds {name} = {values}; choose one with {name}=")
            options[name] = like[name].item()
    return options | dict(given)


def with_rule(table: pd.DataFrame, result: xr.Dataset) -> pd.DataFrame:
    """Note in a table's ``attrs["rule"]`` where its classes come from, unless from the default."""
    if note := rule_of(result).note:
        table.attrs["rule"] = note
    return table


def tails_of(result: xr.Dataset) -> tuple[str, str]:
    """Give the tail that was taken of x, and that of y."""
    return sides_of(settings_of(result).get("tail", "abs"))


def has_opposite_tails(result: xr.Dataset) -> bool:
    """Whether the result sets one series' losses against the other's gains."""
    tail_x, tail_y = tails_of(result)
    return tail_x != tail_y


# What the values of some pairs say


def is_sure(confidence: Any) -> Bools:
    """Mark the sure classes. An undetermined pair, whose confidence is NaN, is not sure."""
    return np.asarray(np.asarray(confidence) >= SURE)


def runner_up(pairs: Any) -> tuple[Ints, Floats]:
    """Give the code and the probability of the most probable class other than ``dependence``.

    Where there are no probabilities, the answer is 0 and NaN.
    """
    classes = np.asarray(pairs["dependence"])
    if not all(name in pairs for name in PROBABILITIES):
        return np.zeros(classes.shape, dtype=int), np.full(classes.shape, np.nan)
    codes = np.arange(Dependence.INDEPENDENT, Dependence.FULL + 1)
    # (pairs..., class)
    chances = np.stack([np.asarray(pairs[name], dtype=float) for name in PROBABILITIES], axis=-1)
    others = np.where(codes == classes[..., None], -1, chances)
    chance = others.max(axis=-1)
    return np.where(np.isnan(chance), 0, codes[others.argmax(axis=-1)]), chance


def class_in_words(pair: Any) -> str:
    """Spell one pair's class so that an unsure one shows: "weak", or "weak? (or strong)".

    `pair` maps the name of each variable to a single value.
    """
    code = int(pair["dependence"])
    name = CLASS_NAMES[code]
    if code == Dependence.UNDETERMINED or "confidence" not in pair or is_sure(pair["confidence"]):
        return name
    second = int(runner_up(pair)[0])
    return f"{name}? (or {CLASS_NAMES[second]})" if second else f"{name}?"


def is_opposite(pairs: Any, errors: float = _OPPOSITE_ERRORS) -> Bools:
    """Mark the dependent pairs whose signs differ in two thirds or more of their joint extremes.

    `pairs` needs ``same_sign``, ``chi`` and ``n_extremes`` (k), from a result with ``tail="abs"``.
    Of a handful of joint extremes, most may differ in sign by chance, so a pair must also pass a
    sign test: (1 − 2 same_sign) √(χ k) ≥ `errors`. A claim about many pairs needs more `errors`
    than the mark on one.
    """
    same_sign, chi, k = (
        np.asarray(pairs.get(name, np.nan), dtype=float) for name in SIGN_VARIABLES
    )
    by_chance = (1 - 2 * same_sign) * np.sqrt(chi * k) < max(errors, _OPPOSITE_ERRORS)
    is_dependent = np.asarray(pairs["dependence"]) >= Dependence.WEAK
    return np.asarray(is_dependent & (same_sign <= _MOST_SAME_SIGN) & ~by_chance)


def caution_names(bits: int) -> list[str]:
    """Give the names of the cautions that are set in one value of ``cautions``."""
    return [name.lower() for name, flag in Caution.__members__.items() if bits & flag]


# The options that refer to classes. `option` is the argument's name, for the error.


def class_codes(option: str, values: ClassName | Iterable[ClassName]) -> list[Dependence]:
    """Read one class or several, each given by name or by code."""
    return [_class_code(option, value) for value in as_list(values)]


def linking_class(option: str, value: ClassName | None, result: xr.Dataset) -> Dependence:
    """Read the class from which a pair counts as linked. None gives the method's default."""
    if value is None:
        # A method without a test of independence calls every pair at least weak.
        return Dependence.WEAK if method_of(result).finds_independence else Dependence.STRONG
    code = _class_code(option, value)
    if code < Dependence.WEAK:
        raise TailgridError(
            f"{option}={value!r} does not separate any pairs; choose weak, strong or full"
        )
    return code


def _class_code(option: str, value: object) -> Dependence:
    if isinstance(value, str) and value.lower() in CLASS_NAMES:
        return Dependence[value.upper()]
    is_whole = isinstance(value, int | np.integer) and not isinstance(value, bool)
    for member in Dependence:
        if is_whole and value == member:
            return member
    raise TailgridError(f"{option}={value!r} is not a class; choose from {', '.join(CLASS_NAMES)}")


def as_list(value: Any) -> list[Any]:
    """Read an option that takes one name or several."""
    if isinstance(value, str) or not isinstance(value, Iterable):
        return [value]
    return list(value)
