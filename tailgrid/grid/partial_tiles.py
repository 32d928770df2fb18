"""Which variables need only counting."""

from collections.abc import Sequence

from tailgrid.stats import chi
from tailgrid.stats.options import MethodOptions


def is_counted(names: Sequence[str] | None, options: MethodOptions) -> bool:
    """Whether these variables can be had without the method's kernel."""
    return "chi" in options.method.own_variables and chi.COUNTED.issuperset(names or ())
