"""Check the options of `classify`, and record them in a result's attributes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from numbers import Real
from typing import Any, Literal, get_args

import numpy as np

from tailgrid._arguments import whole_number
from tailgrid._errors import TailgridError
from tailgrid._messages import warn
from tailgrid._version import __version__
from tailgrid.stats import thresholds
from tailgrid.stats.calibrated.weights import weights_id
from tailgrid.stats.methods import METHODS
from tailgrid.stats.options import (
    SPREAD_CAP,
    Decision,
    Distance,
    MarginKind,
    Method,
    MethodName,
    MethodOptions,
    Tail,
)

FORMAT_VERSION = 2

KChoice = int | Literal["min-distance"] | Sequence[int] | None

LISTABLE = ("k", "penalty")
"""The options that take a list, and then give the result a dimension of that name."""

_UNSET = {"k": "auto", "m": "auto", "k_m": "auto", "block": "auto", "support": "estimated"}
"""What the attributes hold for an option that is None, which netCDF cannot store."""
_LISTED = "listed"
"""What they hold for an option that is a list, whose values are a coordinate."""
_DEFAULT_LEVEL = 0.05
_MAX_RESAMPLES = 1_000_000
_MAX_LISTED = 1000


@dataclass(frozen=True)
class Settings:
    """The options, and the values of those that were given as lists."""

    options: MethodOptions
    listed: dict[str, tuple[Any, ...]]
    """Each is a dimension of the result, in the order of `LISTABLE`."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The length of each list."""
        return tuple(map(len, self.listed.values()))

    def runs(self) -> dict[tuple[int, ...], MethodOptions]:
        """Give the options of each run, by its place along the lists."""
        changes = (
            dict(zip(self.listed, each, strict=True)) for each in product(*self.listed.values())
        )
        runs = (replace(self.options, **change) for change in changes)
        return dict(zip(np.ndindex(self.shape), runs, strict=True))

    def attrs(self) -> dict[str, Any]:
        """Give the settings in types that netCDF can store."""
        given = vars(self.options) | {"method": self.options.method.name}
        given["replace"] = int(self.options.replace)
        del given["time_ordered"], given["labelled_as_time"]
        for name in _foreign_options(self.options.method):
            del given[name]
        if self.options.support is not None:
            given["support"] = list(self.options.support)
        given |= dict.fromkeys(self.listed, _LISTED)
        if self.options.method.learnt:
            given["weights"] = weights_id()
        return {
            **{name: _UNSET[name] if value is None else value for name, value in given.items()},
            "symmetric": int(self.options.symmetric),
            "tailgrid_version": __version__,
            "format_version": FORMAT_VERSION,
        }


def recorded_options(attrs: Mapping[str, Any]) -> dict[str, Any]:
    """Give the keyword arguments that made a result, leaving out those that were lists."""
    unset = (*_UNSET.values(), _LISTED)
    found = {name: attrs[name] for name in MethodOptions.__dataclass_fields__ if name in attrs}
    if "weights" not in attrs and "eta_tolerance" in attrs:
        # Before there were probabilities, the tests decided, and took rows to be independent.
        found |= {"decide": "tests", "block": 1}
    return {n: v for n, v in found.items() if not (isinstance(v, str) and v in unset)}


def check_settings(
    given: Mapping[str, Any], n_rows: int, *, time_ordered: bool, labelled_as_time: bool = False
) -> Settings:
    """Check the arguments of `classify` against each other and the length of the data."""
    method = METHODS[_choice("method", given["method"], MethodName)]
    margins = method.default_margins if given["margins"] is None else given["margins"]
    _refuse_foreign_options(given, method)
    checks: dict[str, Callable[[Any], Any]] = {
        "k": lambda k: _extreme_count(k, n_rows),
        "penalty": lambda penalty: _between("penalty", penalty, 0, np.inf),
    }
    listed = {n: _checked_list(n, given[n], checks[n]) for n in LISTABLE if _is_list(given[n])}
    m, k_m = _resample_sizes(given["m"], given["k_m"], n_rows, method)
    distance = method.fixed_options.get("distance", given["distance"])
    penalty = listed["penalty"][0] if "penalty" in listed else given["penalty"]
    options = MethodOptions(
        method=method,
        tail=_tail(given["tail"]),
        margins=_choice("margins", margins, MarginKind),
        k=None if "k" in listed else _single_k(given["k"], n_rows),
        m=m,
        k_m=k_m,
        distance=_choice("distance", distance, Distance),
        replace=_yes_or_no("replace", given["replace"]),
        n_boot=_resample_count(given["n_boot"]),
        level=_between("level", given["level"], 0, 0.5),
        penalty=checks["penalty"](penalty),
        support=_interval(given["support"]),
        seed=whole_number("seed", given["seed"], least=0),
        eta_tolerance=_between("eta_tolerance", given["eta_tolerance"], 0, 1),
        spread_tolerance=_between("spread_tolerance", given["spread_tolerance"], 0, SPREAD_CAP),
        edge_tolerance=_between("edge_tolerance", given["edge_tolerance"], 0, 1),
        edge_width=_between("edge_width", given["edge_width"], 0, 0.5),
        decide="tests",
        block=_block(given["block"], n_rows, time_ordered=time_ordered),
        time_ordered=time_ordered,
        labelled_as_time=labelled_as_time,
    )
    return Settings(replace(options, decide=_decision(given["decide"], options)), listed)


def warn_of_changed_rule(given: Mapping[str, Any], options: MethodOptions) -> None:
    """Warn if an option has handed the class from the probabilities to the tests, unasked."""
    if options.method.learnt and given["decide"] is None and options.decide == "tests":
        causes = " and ".join(f"{name}={given[name]!r}" for name in _set_for_tests(options))
        warn(
            f"with {causes}, the three tests give the class, and not the class probabilities as "
            "they do by default. The two rules can disagree. Give decide='tests' to confirm this, "
            "or decide='probability' to keep the default rule"
        )


def with_recorded_rule(options: Mapping[str, Any], attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """Add the `decide` of a result to the options that made it, so that a rerun does not warn."""
    return {**options, **({"decide": attrs["decide"]} if "decide" in attrs else {})}


def _foreign_options(method: Method) -> dict[str, object]:
    """Give the options that only other methods take, with their defaults."""
    return {
        name: default
        for other in METHODS.values()
        for name, default in other.own_options.items()
        if name not in method.own_options
    }


def _refuse_foreign_options(given: Mapping[str, Any], method: Method) -> None:
    for name, default in _foreign_options(method).items():
        if given[name] not in (default, method.fixed_options.get(name, default)):
            owners = " or ".join(repr(m.name) for m in METHODS.values() if name in m.own_options)
            raise TailgridError(
                f"{name}={given[name]!r} applies only to method={owners}; leave it out, or "
                "choose that method"
            )


def _choice(name: str, value: Any, choices: Any) -> Any:
    if not isinstance(value, str) or value not in get_args(choices):
        known = ", ".join(map(repr, get_args(choices)))
        raise TailgridError(f"{name}={value!r} is not known; choose one of {known}")
    return str(value)


def _yes_or_no(name: str, value: Any) -> bool:
    # A result's attributes hold it as 0 or 1.
    if not isinstance(value, int | np.integer | np.bool_) or value not in (0, 1):
        raise TailgridError(f"{name}={value!r} must be True or False")
    return bool(value)


def _tail(tail: Any) -> Any:
    if isinstance(tail, tuple | list) and len(tail) == 2:
        spelled = str(tail[0]) if tail[0] == tail[1] else f"{tail[0]}-{tail[1]}"
        if spelled not in get_args(Tail):
            raise TailgridError(
                f"tail={tail!r} is not known; give ('lower', 'upper') or its reverse"
            )
        return spelled
    return _choice("tail", tail, Tail)


def _decision(decide: Any, options: MethodOptions) -> Any:
    """Check ``decide=``. Left out, it is "tests" if an option is set which only the tests use."""
    if decide is not None:
        return _choice("decide", decide, Decision)
    return "probability" if options.method.learnt and not _set_for_tests(options) else "tests"


def _set_for_tests(options: MethodOptions) -> list[str]:
    """Name the options that only the tests use, and that differ from their defaults."""
    method = options.method
    defaults: dict[str, object] = {
        "margins": method.default_margins,
        "support": None,
        "level": _DEFAULT_LEVEL,
    }
    defaults |= {name: value for name, value in method.own_options.items() if value is not None}
    return [name for name, value in defaults.items() if getattr(options, name) != value]


def _block(block: Any, n_rows: int, *, time_ordered: bool) -> int | None:
    """Check ``block=``. None leaves its length to each pair, and nodes are resampled singly."""
    if block is None:
        return None if time_ordered else 1
    if whole_number("block", block, least=1) > 1 and not time_ordered:
        raise TailgridError(
            f"block={block} needs rows in time order, and nodes have none; leave it out"
        )
    if block > max(n_rows // thresholds.MIN_BLOCKS, 1):
        raise TailgridError(
            f"block={block} leaves fewer than {thresholds.MIN_BLOCKS} blocks in the {n_rows} "
            f"observations; give at most {max(n_rows // thresholds.MIN_BLOCKS, 1)}"
        )
    return int(block)


def _resample_count(n_boot: Any) -> int:
    if whole_number("n_boot", n_boot, least=2) > _MAX_RESAMPLES:
        raise TailgridError(
            f"n_boot={n_boot} is past the limit of {_MAX_RESAMPLES:,}; a few thousand are enough"
        )
    return int(n_boot)


def _between(name: str, value: Any, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not low < float(value) < high:
        limits = f"above {low}" + (f" and below {high}" if high < np.inf else "")
        raise TailgridError(f"{name}={value!r} must be a number {limits}")
    return float(value)


def _interval(support: Any) -> tuple[float, float] | None:
    if support is None:
        return None
    problem = TailgridError(f"support={support!r} must be two angles (a, b) with 0 ≤ a ≤ b ≤ 1")
    try:
        a, b = np.asarray(support, dtype=float).tolist()
        ordered = 0 <= a <= b <= 1
    except (TypeError, ValueError):
        raise problem from None
    if not ordered:
        raise problem
    return a, b


def _extreme_count(k: Any, n_rows: int) -> int:
    if whole_number("k", k, least=thresholds.MIN_EXTREMES) >= n_rows:
        raise TailgridError(f"k={k} must be less than the {n_rows} observations")
    return int(k)


def _single_k(k: Any, n_rows: int) -> Any:
    if isinstance(k, str) and k != "min-distance":
        raise TailgridError(
            f"k={k!r} is not known; give a count, a list of counts or 'min-distance'"
        )
    return k if k is None or isinstance(k, str) else _extreme_count(k, n_rows)


def _is_list(value: Any) -> bool:
    return not isinstance(value, str) and (isinstance(value, Sequence) or np.ndim(value) > 0)


def _checked_list(name: str, values: Any, check: Callable[[Any], Any]) -> tuple[Any, ...]:
    kind = "counts" if name == "k" else "values"
    if len(values) > _MAX_LISTED:
        raise TailgridError(
            f"the list of {name} has {len(values):,} {kind}, past the limit of {_MAX_LISTED:,}; a "
            f"handful, each about twice the last, show how a result depends on {name}"
        )
    listed = tuple(map(check, values if isinstance(values, Sequence) else np.asarray(values)))
    if not listed or len(set(listed)) < len(listed):
        raise TailgridError(f"{name}={list(listed)} must list one or more {kind}, each once")
    return listed


def _resample_sizes(m: Any, k_m: Any, n_rows: int, method: Method) -> tuple[int | None, int | None]:
    """Check ``m=`` and ``k_m=``: the rows in a resample, and the extremes among them."""
    m = None if m is None else whole_number("m", m, least=4)
    k_m = None if k_m is None else whole_number("k_m", k_m, least=2)
    if m is not None and m > n_rows:
        raise TailgridError(f"m={m} must be at most the {n_rows} observations")
    if method.resample_sizes is None:
        return m, k_m
    # The fewest extremes give the largest resamples that the method would draw.
    size, _ = method.resample_sizes(n_rows, 1, m, k_m)
    if m is not None and m > size:
        raise TailgridError(
            f"m={m} leaves the resamples too much alike for method={method.name!r}; give at most "
            f"{size}, which is half of the observations, or leave it out"
        )
    if k_m is not None and k_m >= size:
        raise TailgridError(f"k_m={k_m} must be less than the resample size, m={size}")
    return m, k_m
