"""Which rule gave a result's classes, in the words that go wherever a class is shown."""

from typing import NamedTuple

import pandas as pd
import xarray as xr

from tailgrid.screen.classes import by_probability, method_of
from tailgrid.stats.methods import CALIBRATED, WANG_RESNICK, WANG_RESNICK_AUTO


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
