"""The names of classes and cautions, and the options that refer to them."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid.stats.codes import Caution, Dependence

ClassName = str | Dependence

CLASS_NAMES = tuple(name.lower() for name in Dependence.__members__)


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


def linking_class(option: str, value: ClassName | None, result: xr.Dataset) -> Dependence:
    """Read the class from which a pair counts as linked."""
    if value is None:
        # The paper's method calls every pair at least weak.
        paper = result.attrs.get("method") == "wang-resnick"
        return Dependence.STRONG if paper else Dependence.WEAK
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
