"""What the figures and the report share: colours, and labels that stay text."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

CLASS_COLORS = ("#9a9a9a", "#f6f3e8", "#7fbde0", "#c4440f", "#240b45")
"""By class code. The four classes darken in order, so they need no colour vision."""

SCALE = "YlGnBu"
"""The colour map of χ and of other numbers."""
OPPOSITE_SCALE, OPPOSITE_COLOR = "RdPu", "#e7298a"
"""For the χ, and for the mark, of a pair that is extreme in opposite directions."""

X_COLOR, Y_COLOR, INK, FAINT = "#0072b2", "#d55e00", "#222222", "#b8b8b8"

LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
"""For any text that holds a label, in which a dollar sign is only a dollar sign."""


def axes_or_new(ax: Axes | None, size: tuple[float, float] = (5.2, 4.2)) -> Axes:
    """Give the axes that the caller passed, or else those of a new figure."""
    if ax is not None:
        return ax
    return new_figure(size, "compressed").subplots()


def new_figure(size: tuple[float, float], layout: Any = "constrained") -> Figure:
    """Give a figure of pyplot's that a notebook shows once, even if its cell returns it."""
    # pyplot chooses a backend, which the report and a caller with axes have no need of.
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout=layout, FigureClass=_ShownOnce)


class _ShownOnce(Figure):
    """A figure that pyplot forgets as soon as a notebook has shown it."""

    def _repr_mimebundle_(self, **_: Any) -> None:
        """IPython calls this as it shows the figure. It shows all open ones again after a cell."""
        from matplotlib import pyplot

        if "inline" in pyplot.get_backend():
            pyplot.close(self)
