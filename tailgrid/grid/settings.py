"""Check the options of `classify`, and record them in a result's attributes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Literal, get_args

import numpy as np

from tailgrid._arguments import whole_number
from tailgrid._errors import TailgridError
from tailgrid._version import __version__
from tailgrid.stats import thresholds
from tailgrid.stats.calibrated.constants import SPREAD_CAP
from tailgrid.stats.calibrated.weights import weights_id
from tailgrid.stats.methods import METHODS
from tailgrid.stats.options import Decision, MarginKind, Method, MethodName, MethodOptions, Tail

FORMAT_VERSION = 1

KChoice = int | Literal["min-distance"] | Sequence[int] | None

_UNSET = {"k": "auto", "m": "auto", "k_m": "auto", "block": "auto", "support": "estimated"}
_LISTED = "listed"
_TRUE_OF_ALL = [("decide", "tests"), ("block", 1)]
"""Options of one method that ask no more than what the others do anyway."""
_DEFAULT_LEVEL = 0.05
MAX_RESAMPLES = 1_000_000
MAX_LISTED_K = 1000


@dataclass(frozen=True)
class Settings:
    """The options, and the counts of extremes if the result has a dimension k."""

    options: MethodOptions
    listed_k: tuple[int, ...] | None

    def each_k(self) -> list[MethodOptions]:
        """Give the options of each run."""
        if self.listed_k is None:
            return [self.options]
        return [replace(self.options, k=k) for k in self.listed_k]

    def attrs(self) -> dict[str, Any]:
        """Give the settings in types that netCDF can store."""
        given = vars(self.options) | {"method": self.options.method.name}
        del given["time_ordered"]
        for other in _other_methods(self.options.method):
            given = {name: value for name, value in given.items() if name not in other.own_options}
        if self.options.support is not None:
            given["support"] = list(self.options.support)
        if self.listed_k is not None:
            given["k"] = _LISTED
        if self.options.method.learnt:
            given["weights"] = weights_id()
        return {
            **{name: _UNSET[name] if value is None else value for name, value in given.items()},
            "symmetric": int(self.options.symmetric),
            "tailgrid_version": __version__,
            "format_version": FORMAT_VERSION,
        }


def recorded_options(attrs: Mapping[str, Any]) -> dict[str, Any]:
    """Give the keyword arguments that made a result, leaving out a list of k."""
    unset = (*_UNSET.values(), _LISTED)
    found = {name: attrs[name] for name in MethodOptions.__dataclass_fields__ if name in attrs}
    if "weights" not in attrs and "eta_tolerance" in attrs:
        # Before there were probabilities, the tests decided, and took rows to be independent.
        found |= {"decide": "tests", "block": 1}
    return {n: v for n, v in found.items() if not (isinstance(v, str) and v in unset)}


def check_settings(given: Mapping[str, Any], n_rows: int, *, time_ordered: bool) -> Settings:
    """Check the arguments of `classify` against each other and the length of the data."""
    method = METHODS[_choice("method", given["method"], MethodName)]
    margins = method.default_margins if given["margins"] is None else given["margins"]
    for other in _other_methods(method):
        for name, default in other.own_options.items():
            if given[name] != default and (name, given[name]) not in _TRUE_OF_ALL:
                raise TailgridError(f"{name}={given[name]!r} applies only to method={other.name!r}")
    k, listed_k = _extreme_counts(given["k"], n_rows)
    m, k_m = _resample_sizes(given["m"], given["k_m"], n_rows)
    options = MethodOptions(
        method=method,
        tail=_tail(given["tail"]),
        margins=_choice("margins", margins, MarginKind),
        k=k,
        m=m,
        k_m=k_m,
        n_boot=_resample_count(given["n_boot"]),
        level=_between("level", given["level"], 0, 0.5),
        penalty=_between("penalty", given["penalty"], 0, np.inf),
        support=_interval(given["support"]),
        seed=whole_number("seed", given["seed"], least=0),
        eta_tolerance=_between("eta_tolerance", given["eta_tolerance"], 0, 1),
        spread_tolerance=_between("spread_tolerance", given["spread_tolerance"], 0, SPREAD_CAP),
        edge_tolerance=_between("edge_tolerance", given["edge_tolerance"], 0, 1),
        edge_width=_between("edge_width", given["edge_width"], 0, 0.5),
        decide="tests",
        block=_block(given["block"], n_rows, time_ordered=time_ordered),
        time_ordered=time_ordered,
    )
    return Settings(replace(options, decide=_decision(given["decide"], options)), listed_k)


def _other_methods(method: Method) -> list[Method]:
    return [other for other in METHODS.values() if other.name != method.name]


def _choice(name: str, value: Any, choices: Any) -> Any:
    if not isinstance(value, str) or value not in get_args(choices):
        known = ", ".join(map(repr, get_args(choices)))
        raise TailgridError(f"{name}={value!r} is not known; choose one of {known}")
    return str(value)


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
    """Let the tests decide for a program that has set an option which only they use."""
    if decide is not None:
        return _choice("decide", decide, Decision)
    method = options.method
    defaults: dict[str, object] = {
        "margins": method.default_margins,
        "support": None,
        "level": _DEFAULT_LEVEL,
    }
    defaults |= {name: value for name, value in method.own_options.items() if value is not None}
    all_default = all(getattr(options, name) == value for name, value in defaults.items())
    return "probability" if method.learnt and all_default else "tests"


def _block(block: Any, n_rows: int, *, time_ordered: bool) -> int | None:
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
    if whole_number("n_boot", n_boot, least=2) > MAX_RESAMPLES:
        raise TailgridError(
            f"n_boot={n_boot} is past the limit of {MAX_RESAMPLES:,}; a few thousand are enough"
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


def _extreme_counts(k: Any, n_rows: int) -> tuple[Any, tuple[int, ...] | None]:
    def count(value: Any) -> int:
        if whole_number("k", value, least=thresholds.MIN_EXTREMES) >= n_rows:
            raise TailgridError(f"k={value} must be less than the {n_rows} observations")
        return int(value)

    if isinstance(k, str) and k != "min-distance":
        raise TailgridError(
            f"k={k!r} is not known; give a count, a list of counts or 'min-distance'"
        )
    if k is None or isinstance(k, str):
        return k, None
    if not isinstance(k, Sequence) and np.ndim(k) == 0:
        return count(k), None
    if len(k) > MAX_LISTED_K:
        raise TailgridError(
            f"the list of k has {len(k):,} counts, past the limit of {MAX_LISTED_K:,}; a handful, "
            "each about twice the last, show how a class depends on k"
        )
    listed = tuple(count(value) for value in (k if isinstance(k, Sequence) else np.asarray(k)))
    if not listed or len(set(listed)) < len(listed):
        raise TailgridError(f"k={list(listed)} must list one or more counts, each once")
    return None, listed


def _resample_sizes(m: Any, k_m: Any, n_rows: int) -> tuple[int | None, int | None]:
    m = None if m is None else whole_number("m", m, least=4)
    k_m = None if k_m is None else whole_number("k_m", k_m, least=2)
    if m is not None and m > n_rows:
        raise TailgridError(f"m={m} must be at most the {n_rows} observations")
    size = m or int(thresholds.paper_m(np.array(n_rows)))
    if k_m is not None and k_m >= size:
        raise TailgridError(f"k_m={k_m} must be less than the resample size, m={size}")
    return m, k_m
