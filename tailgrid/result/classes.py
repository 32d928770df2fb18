"""The names of classes and cautions, how sure a class is, and the options that refer to them."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from tailgrid._array_types import Bools, Floats, Ints
from tailgrid._errors import TailgridError
from tailgrid.result.recorded import settings_of
from tailgrid.stats.codes import PROBABILITIES, Caution, Dependence
from tailgrid.stats.methods import CALIBRATED, METHODS, WANG_RESNICK, WANG_RESNICK_AUTO
from tailgrid.stats.options import Method, sides_of

ClassName = str | Dependence

CLASS_NAMES = tuple(name.lower() for name in Dependence.__members__)
SURE = 0.9
"""The confidence from which a class is called sure."""
_OPPOSITE = 1 / 3
"""The most ``same_sign`` of an opposite pair. Unrelated signs scatter widely around a half."""
_OPPOSITE_ERRORS = 3
"""The standard errors by which opposite signs must outnumber equal ones."""
DIRECTION = ("same_sign", "chi", "n_extremes")
"""The variables that tell whether a pair is opposite."""


def by_probability(attrs: Mapping[Any, Any]) -> bool:
    """Whether a result's confidence is a probability, and not a share of resamples."""
    return bool(attrs.get("decide") == "probability")


def is_sure(confidence: Any) -> Bools:
    """Mark the sure classes. An undetermined pair, whose confidence is NaN, is not sure."""
    return np.asarray(np.asarray(confidence) >= SURE)


def runner_up(pairs: Any) -> tuple[Ints, Floats]:
    """Give the code and the probability of the most probable class other than ``dependence``.

    `pairs` maps the names of variables to values of any one shape, with classes as codes: a
    Dataset, a DataFrame or a dict. Where there are no probabilities, the answer is 0 and NaN.
    """
    classes = np.asarray(pairs["dependence"])
    if not all(name in pairs for name in PROBABILITIES):
        return np.zeros(classes.shape, dtype=int), np.full(classes.shape, np.nan)
    codes = np.arange(Dependence.INDEPENDENT, Dependence.FULL + 1)
    chances = np.stack([np.asarray(pairs[name], dtype=float) for name in PROBABILITIES], axis=-1)
    others = np.where(codes == classes[..., None], -1, chances)
    chance = others.max(axis=-1)
    return np.where(np.isnan(chance), 0, codes[others.argmax(axis=-1)]), chance


def class_in_words(pair: Any) -> str:
    """Spell one pair's class so that an unsure one shows: "weak", or "weak? (or strong)".

    `pair` is as in `runner_up`, with one value for each variable.
    """
    code = int(pair["dependence"])
    if not code or "confidence" not in pair or is_sure(pair["confidence"]):
        return CLASS_NAMES[code]
    second = int(runner_up(pair)[0])
    return f"{CLASS_NAMES[code]}?" + (f" (or {CLASS_NAMES[second]})" if second else "")


def is_opposite(pairs: Any, errors: float = _OPPOSITE_ERRORS) -> Bools:
    """Mark the dependent pairs whose signs differ in two thirds or more of their joint extremes.

    `pairs` is as in `runner_up`, with the `DIRECTION` variables. Only a result with ``tail="abs"``
    can have any. A claim about many pairs needs more `errors` than the mark on one.
    """
    same_sign, chi, k = (np.asarray(pairs.get(name, np.nan), dtype=float) for name in DIRECTION)
    # Of a handful of joint extremes, most often differ in sign by chance. This is a sign test.
    by_chance = (1 - 2 * same_sign) * np.sqrt(chi * k) < max(errors, _OPPOSITE_ERRORS)
    is_dependent = np.asarray(pairs["dependence"]) >= Dependence.WEAK
    return np.asarray(is_dependent & (same_sign <= _OPPOSITE) & ~by_chance)


def tails_of(result: xr.Dataset) -> tuple[str, str]:
    """Give the tail that was taken of x, and that of y."""
    return sides_of(settings_of(result).get("tail", "abs"))


def has_opposite_tails(result: xr.Dataset) -> bool:
    """Whether the result sets one series' losses against the other's gains."""
    return len(set(tails_of(result))) == 2


def class_code(option: str, value: object) -> Dependence:
    """Read a class given by name or by code."""
    if isinstance(value, str) and value.lower() in CLASS_NAMES:
        return Dependence[value.upper()]
    is_whole = isinstance(value, int | np.integer) and not isinstance(value, bool)
    for member in Dependence:
        if is_whole and value == member:
            return member
    raise TailgridError(f"{option}={value!r} is not a class; choose from {', '.join(CLASS_NAMES)}")


def class_codes(option: str, values: ClassName | Iterable[ClassName]) -> list[Dependence]:
    """Read one class or several."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        values = [values]
    return [class_code(option, value) for value in values]


def method_of(result: xr.Dataset) -> Method:
    """Give the method that made a result, or the default one if it does not say."""
    return METHODS.get(result.attrs.get("method", ""), CALIBRATED)


def linking_class(option: str, value: ClassName | None, result: xr.Dataset) -> Dependence:
    """Read the class from which a pair counts as linked."""
    if value is None:
        # A method without a test of independence calls every pair at least weak.
        return Dependence.WEAK if method_of(result).finds_independence else Dependence.STRONG
    code = class_code(option, value)
    if code < Dependence.WEAK:
        raise TailgridError(
            f"{option}={value!r} does not separate any pairs; choose weak, strong or full"
        )
    return code


def caution_names(bits: int) -> list[str]:
    """Give the names of the cautions that are set."""
    return [name.lower() for name, flag in Caution.__members__.items() if bits & flag]


def share(option: str, value: object) -> float:
    """Check an option that lies between 0 and 1."""
    if isinstance(value, int | float | np.floating) and 0 <= value <= 1:
        return float(value)
    raise TailgridError(f"{option}={value!r} must be a number from 0 to 1")


class Rule(NamedTuple):
    """A rule's name for a title, and a sentence on it. Both are empty for the default rule."""

    name: str = ""
    note: str = ""


_RULES = {
    CALIBRATED.name: Rule(
        "classes by the three tests",
        "Classes come from the three tests, and not from the default rule, which goes by "
        "probability. So independent means only that no test showed dependence.",
    ),
    WANG_RESNICK_AUTO.name: Rule(
        "method wang-resnick-auto",
        "Classes come from the tests of method wang-resnick-auto, whose weak includes independent.",
    ),
    WANG_RESNICK.name: Rule(
        "the paper's method",
        "Classes of wang-resnick need tuning by hand; use wang-resnick-auto. "
        "Weak includes independent.",
    ),
}
BOOK_RULE = "The class of each holding against the rest of the book comes from the default rule."
MODELS_RULE = "In the comparison of models, your class and figures are the default method's."


def rule_of(result: xr.Dataset) -> Rule:
    """Give the rule behind a result's classes."""
    is_default = "method" not in result.attrs or by_probability(result.attrs)
    return Rule() if is_default or "dependence" not in result else _RULES[method_of(result).name]


def with_rule(table: pd.DataFrame, result: xr.Dataset) -> pd.DataFrame:
    """Note in a table's ``attrs["rule"]`` where its classes come from, unless from the default."""
    if note := rule_of(result).note:
        table.attrs["rule"] = note
    return table
