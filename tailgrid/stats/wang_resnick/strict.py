"""Compiled steps whose arithmetic is done exactly as it is written."""

from typing import Any, cast

from tailgrid.stats.compiling import F, step


def strict_step(function: F) -> F:
    """Compile a `step` in which no sum is reordered and no product is fused.

    A loop across pairs then rounds alike for each of them, wherever it falls in a vector, and an
    angle equals NumPy's to the last bit, as it must when it is the end of a cone.
    """
    compiled: Any = step(function)
    compiled.targetoptions["fastmath"] = False
    return cast(F, compiled)
