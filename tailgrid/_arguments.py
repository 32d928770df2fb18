"""Checks of arguments that the readers and the methods share."""

import operator
from typing import Any

import numpy as np

from tailgrid._errors import TailgridError

MIN_OBSERVATIONS = 50
"""No pair with fewer rows is classified."""


def whole_number(name: str, value: Any, *, least: int) -> int:
    """Check an option that counts something."""
    if (
        isinstance(value, int | np.integer)
        and not isinstance(value, bool)
        and least <= value < 2**63
    ):
        return operator.index(value)
    raise TailgridError(f"{name}={value!r} must be a whole number, {least} or more")


def checked_share(option: str, value: object) -> float:
    """Read an option that lies from 0 to 1, such as a confidence."""
    if isinstance(value, int | float | np.floating) and 0 <= value <= 1:
        return float(value)
    raise TailgridError(f"{option}={value!r} must be a number from 0 to 1")
