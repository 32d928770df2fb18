"""The one table of a result's variables, and the records that hold them for a pair.

The Dataset and the reference page are both made from the table.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum, IntFlag
from functools import cached_property
from typing import Any

import numpy as np

from tailgrid.stats import chi
from tailgrid.stats.arrays import Records
from tailgrid.stats.codes import Caution, Dependence, Status, TailUsed
from tailgrid.stats.methods import METHODS
from tailgrid.stats.options import Method, MethodOptions

RecordType = np.dtype[np.void]


@dataclass(frozen=True)
class Variable:
    """One variable of a result."""

    name: str
    dtype: str
    description: str
    codes: type[IntEnum] | type[IntFlag] | None = None
    mirror: str | None = None
    """The variable of cell (x, y) that gives this one in cell (y, x), if it is not itself."""
    is_angle: bool = False
    """Whether it is an angle θ, which becomes 1 − θ when x and y are swapped."""

    @cached_property
    def methods(self) -> list[str]:
        """The names of the methods that give it."""
        owners: list[str] = [m.name for m in METHODS.values() if self.name in m.own_variables]
        return owners or list(METHODS)

    @property
    def attrs(self) -> dict[str, Any]:
        """Its attributes, after the CF conventions."""
        attrs: dict[str, Any] = {"long_name": self.description}
        if self.codes is not None:
            members = self.codes.__members__
            kind = "flag_masks" if issubclass(self.codes, IntFlag) else "flag_values"
            attrs[kind] = np.array(list(members.values()), dtype=self.dtype)
            attrs["flag_meanings"] = " ".join(members).lower()
        return attrs


def _real(name: str, description: str, mirror: str | None = None) -> Variable:
    return Variable(name, "float64", description, mirror=mirror)


def _angle(name: str, description: str, mirror: str | None = None) -> Variable:
    return Variable(name, "float64", description, mirror=mirror, is_angle=True)


VARIABLES = (
    Variable("dependence", "int8", "class of tail dependence", codes=Dependence),
    Variable("status", "int8", "why the pair is undetermined", codes=Status),
    Variable("cautions", "int16", "reasons to doubt the class", codes=Caution),
    Variable("tail_used", "int8", "the tail that was classified", codes=TailUsed),
    Variable("n_obs", "int64", "n, the rows in which both series are present"),
    Variable("n_extremes", "int64", "k, the extremes used; none for an undetermined pair"),
    Variable("tail_index", "float64", "1/H, the tail index of the radius after the margins"),
    _angle("angle_mean", "mean of the angle x / (x + y) over the extremes"),
    _angle("support_lower", "lower end of the angles' support", mirror="support_upper"),
    _angle("support_upper", "upper end of the angles' support", mirror="support_lower"),
    _real("d_statistic", "D*, which is near H if the support holds the extremes"),
    _real("t_statistic", "T, the angle-weighted Hill estimate"),
    _real("cone_reject_rate", "test 1: share of resamples whose D* is far from H"),
    _real("full_variance_ratio", "test 2: variance of T over its value under full dependence"),
    _real("full_reject_rate", "test 2, second criterion: share of resamples whose T is far from H"),
    _real("weak_variance_ratio", "test 3: variance of T over its variance within the support"),
    _real("ray_reject_rate", "share of resamples whose D* for a single ray is far from H"),
    _real("critical_rate", "a test rejects if its share of resamples is above this"),
    Variable("m_used", "int64", "m, the rows in each resample"),
    Variable("k_m_used", "int64", "k_m, the extremes in each resample"),
    Variable("n_resamples", "int64", "resamples that have enough extremes to give D* and T"),
    Variable("n_cone_resamples", "int64", "resamples that have enough in the support for test 3"),
    _real(
        "confidence",
        "probability of that class; if the tests decide, the share of resamples that agree",
    ),
    _real("prob_independent", "probability that the pair is independent"),
    _real("prob_weak", "probability that it is weakly dependent"),
    _real("prob_strong", "probability that it is strongly dependent"),
    _real("prob_full", "probability that it is fully dependent"),
    _real("prob_fades", "probability that chi tends to zero, however slowly"),
    Variable("dependence_by_tests", "int8", "class that the three tests give", codes=Dependence),
    _real("support_lower_se", "standard error of support_lower", "support_upper_se"),
    _real("support_upper_se", "standard error of support_upper", "support_lower_se"),
    _real("chi", "chi, the share of one series' k extremes that are the other's too"),
    _real("chi_se", "standard error of chi"),
    _real(
        "same_sign", "with both tails, the share of joint extremes in which x and y have one sign"
    ),
    _real("eta", "eta of Ledford and Tawn: 1 under dependence, 0.5 for unrelated series"),
    _real("eta_se", "standard error of eta"),
    _real("angle_spread", "root mean square distance of the angles from their centre"),
    _real("angle_spread_se", "standard error of angle_spread"),
    _real("edge_mass", "share of the extremes that lie near an axis"),
    _real("edge_mass_se", "standard error of edge_mass"),
    _real("p_independent", "p-value; a small one shows that eta is above its tolerance"),
    _real("p_full", "p-value; a small one speaks against a single ray"),
    _real("p_weak", "p-value; a small one shows mass near the axes, so speaks for weak"),
    _angle("core_lower", "lower end of the angles that hold 95% of the extremes", "core_upper"),
    _angle("core_upper", "upper end of the angles that hold 95% of the extremes", "core_lower"),
    Variable("n_near_axes", "int64", "extremes with an angle near 0 or 1, after the margins"),
    _real("tail_index_x", "tail index of x itself", "tail_index_y"),
    _real("tail_index_y", "tail index of y itself", "tail_index_x"),
    _real("tail_index_x_se", "standard error of tail_index_x", "tail_index_y_se"),
    _real("tail_index_y_se", "standard error of tail_index_y", "tail_index_x_se"),
)


def variables_of(method: Method) -> list[Variable]:
    """Give the variables of a method."""
    return [variable for variable in VARIABLES if method.name in variable.methods]


def record_type(variables: Iterable[Variable]) -> RecordType:
    """Give the structured type that holds these variables for one pair."""
    return np.dtype([(v.name, v.dtype) for v in variables], align=True)


def undetermined(shape: tuple[int, ...], method: Method) -> Records:
    """Give records of pairs about which nothing is known."""
    blank = tuple(np.nan if v.dtype == "float64" else 0 for v in variables_of(method))
    record = np.array(blank, dtype=record_type(variables_of(method)))
    return np.full(shape, as_bytes(record)).view(record.dtype)


def as_bytes(records: Records) -> Records:
    """View records as plain bytes. NumPy copies those many times as fast as field by field."""
    return records.view(f"V{records.itemsize}")


def mirrored(records: Records, method: Method) -> Records:
    """Give the records of the same pairs with x and y swapped, for a symmetric method."""
    result = as_bytes(records).copy().view(records.dtype)
    for variable in variables_of(method):
        if variable.mirror or variable.is_angle:
            source: Any = records[variable.mirror or variable.name]
            result[variable.name] = 1 - source if variable.is_angle else source
    return result


def is_counted(names: Sequence[str] | None, options: MethodOptions) -> bool:
    """Whether these variables can be had without the method's kernel."""
    return "chi" in options.method.own_variables and chi.COUNTED.issuperset(names or ())
