"""`describe_tests`: the tests of one pair, as a table."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from tailgrid._errors import TailgridError
from tailgrid.result.classes import by_probability, method_of
from tailgrid.stats.methods import CALIBRATED, WANG_RESNICK, WANG_RESNICK_AUTO
from tailgrid.stats.wang_resnick.tolerances import tested_cone

_Values = Mapping[Any, Any]
_SYMBOLS = (
    "H is Hill's estimate from the largest radii; D* weights them by their distance from a cone or "
    "a ray, and T by their angle."
)


class _Test(NamedTuple):
    """A test of one pair. It rejects above its critical value, unless `rejects_below`."""

    variable: str
    """The variable of the result that holds the statistic."""
    hypothesis: str
    critical_value: float
    rejects_below: bool = False


def describe_tests(cell: xr.Dataset) -> pd.DataFrame:
    """Give the tests of one pair as a table, under any method.

    Parameters
    ----------
    cell : xarray.Dataset
        The result of `classify_pair`, or one pair of another result, such as
        ``result.sel(asset_x="CVX", asset_y="XOM")``. A lazy one is computed.

    Returns
    -------
    pandas.DataFrame
        A row for each test, labelled by the variable that holds its statistic. The columns are
        the null ``hypothesis``, the ``statistic``, its ``critical_value``, and whether the
        hypothesis is ``rejected``. A test that could not be run has missing values.

    Notes
    -----
    Under the default method each statistic is a p-value, which rejects below the level. Under the
    paper's methods a statistic rejects above its critical value. The exception is the two-sided
    ``weak_variance_ratio``: if it is less than 1, it is set against its lower limit.

    See Also
    --------
    describe_method : A paragraph on the method and its settings.

    Examples
    --------
    >>> import tailgrid as tg
    >>> x, y = tg.simulate.sample("example-1", 30_000).values.T
    >>> tests = tg.describe_tests(tg.classify_pair(x, y, method="wang-resnick-auto"))
    >>> tests.rejected.to_dict()
    {'cone_reject_rate': False, 'ray_reject_rate': True, 'full_reject_rate': True}
    """
    if not isinstance(cell, xr.Dataset) or "method" not in cell.attrs:
        raise TailgridError(
            "describe_tests takes one pair of a result of tailgrid.classify, with its attributes, "
            "or the result of tailgrid.classify_pair"
        )
    if several := [str(dim) for dim, size in cell.sizes.items() if size != 1]:
        raise TailgridError(
            f"describe_tests takes one pair, and this result runs along {', '.join(several)}; "
            f"choose one, as in result.sel({', '.join(f'{dim}=...' for dim in several)})"
        )
    return table_of_tests({name: value.item() for name, value in cell.compute().items()}, cell)


def table_of_tests(found: _Values, result: xr.Dataset) -> pd.DataFrame:
    """Give a row for each test of one pair: hypothesis, statistic, critical value and decision.

    `found` maps each variable to the pair's value, and `result` supplies the settings.
    """
    try:
        tests = _TESTS[method_of(result).name](found, result.attrs)
        statistics = [float(found[test.variable]) for test in tests]
    except KeyError as absent:
        raise TailgridError(
            f"the tests need {absent}, which this result lacks; pass the whole result, with all "
            "its variables and attributes"
        ) from None
    rows: dict[str, tuple[str, float, float, bool | None]] = {}
    for test, value in zip(tests, statistics, strict=True):
        critical = test.critical_value
        if np.isnan(value):
            rows[test.variable] = (test.hypothesis, value, np.nan, None)
        else:
            rejected = value < critical if test.rejects_below else value > critical
            rows[test.variable] = (test.hypothesis, value, critical, rejected)
    columns = ["hypothesis", "statistic", "critical_value", "rejected"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
    return table.astype({"rejected": "boolean"}).rename_axis("variable")


def _inside(a: float, b: float) -> str:
    """Spell the hypothesis that all angles lie from a to b, which are NaN if undetermined."""
    return "angles in " + ("the support" if np.isnan(a) else f"[{a:.2f}, {b:.2f}]")


def _calibrated_tests(found: _Values, settings: _Values) -> list[_Test]:
    support = settings["support"]
    where = "near an axis" if isinstance(support, str) else "outside the support"
    hypotheses = {
        "p_independent": f"eta at most {settings['eta_tolerance']:g}",
        "p_weak": f"at most {100 * settings['edge_tolerance']:g}% {where}",
        "p_full": f"angle spread at most {settings['spread_tolerance']:g}",
    }
    level = settings["level"]
    return [_Test(name, text, level, rejects_below=True) for name, text in hypotheses.items()]


def _auto_tests(found: _Values, settings: _Values) -> list[_Test]:
    cone, critical = tested_cone(settings["support"]), found["critical_rate"]
    return [
        _Test("cone_reject_rate", _inside(*cone), critical),
        _Test("ray_reject_rate", "one ray (test by D*)", critical),
        _Test("full_reject_rate", "one ray (test by T)", critical),
    ]


def _paper_tests(found: _Values, settings: _Values) -> list[_Test]:
    """List the tests of "wang-resnick". Its two ratios follow χ² / ν and Fisher's F."""
    level = settings["level"]
    # A stored result may not record how many resamples were valid. Nearly always, all are.
    freedom, cone_freedom = (
        max(found.get(name, settings["n_boot"]) - 1, 1)
        for name in ("n_resamples", "n_cone_resamples")
    )
    is_low = found["weak_variance_ratio"] < 1
    weak_limit = special.fdtri(freedom, cone_freedom, level / 2 if is_low else 1 - level / 2)
    full_limit = special.chdtri(freedom, level) / freedom
    return [
        _Test("cone_reject_rate", _inside(found["support_lower"], found["support_upper"]), level),
        _Test("full_variance_ratio", "one ray (T's variance)", full_limit),
        _Test("full_reject_rate", "one ray (T's band)", level),
        _Test("weak_variance_ratio", "strong, not weak", weak_limit, rejects_below=is_low),
    ]


_TESTS: dict[str, Callable[[_Values, _Values], list[_Test]]] = {
    CALIBRATED.name: _calibrated_tests,
    WANG_RESNICK_AUTO.name: _auto_tests,
    WANG_RESNICK.name: _paper_tests,
}


def tests_in_words(table: pd.DataFrame) -> list[tuple[str, ...]]:
    """Spell a table of tests for a reader, with a row of headings first."""
    rows: list[tuple[str, ...]] = [
        ("hypothesis", "test", "statistic", "critical value", "decision")
    ]
    for variable, (hypothesis, statistic, critical, rejected) in table.iterrows():
        figures = [_three_decimals(statistic), _three_decimals(critical)]
        if str(variable).startswith("p_") and statistic == 0:
            figures[0] = "<0.001"
        if pd.isna(rejected):
            decision = "not run"
        elif rejected:
            decision = "rejected"
        else:
            decision = "not rejected"
        rows.append((hypothesis, str(variable), *figures, decision))
    return rows


def _three_decimals(value: float) -> str:
    if np.isnan(value):
        return "-"
    return "<0.001" if 0 < value < 0.0005 else f"{value:.3f}"


def how_to_read_tests(result: xr.Dataset) -> str:
    """Say what the statistics in a result's table of tests are, and what they decide."""
    if method_of(result) is WANG_RESNICK_AUTO:
        return (
            f"Each statistic is the share of resamples in which D* or T is far from H. {_SYMBOLS} "
            "A pair is full if neither test rejects one ray, else strong if the range of angles "
            "is not rejected, else weak."
        )
    if method_of(result) is WANG_RESNICK:
        return (
            "A rate is the share of resamples in which D* or T is far from H. A ratio compares "
            f"variances of T, and the last one is tested on both sides. {_SYMBOLS}"
        )
    aside = " These tests do not give the class." if by_probability(result.attrs) else ""
    return f"Each statistic is a p-value, which rejects below the critical value.{aside}"
