"""The bokeh plot that gives the matrix its axes, zoom and pan. The page's script fills it."""

from typing import Any

import numpy as np
from bokeh import events, models
from bokeh.embed import json_item
from bokeh.plotting import figure
from bokeh.resources import Resources

from tailgrid.plot.style import INK


def bokeh_library() -> str:
    """Give BokehJS as script elements, without the parts that typeset math or draw widgets."""
    return Resources(mode="inline", components=["bokeh"], log_level="warn").render_js()


def empty_plot() -> Any:
    """Describe the plot. Cell (row, column) spans [column, column + 1] × [−row − 1, −row]."""
    wheel = models.WheelZoomTool(maintain_focus=False, zoom_on_axis=False, speed=1 / 400)
    # A plain scroll must move the page. A pinch on a touchpad arrives as a scroll with Ctrl.
    wheel.modifiers = {"ctrl": True}
    options: dict[str, Any] = {
        "name": "matrix",
        "x_range": models.Range1d(start=0, end=1),
        "y_range": models.Range1d(start=-1, end=0),
        "x_axis_location": "above",
        "tools": [models.PanTool(), models.BoxZoomTool(match_aspect=True), wheel, "save"],
        "active_scroll": wheel,
        "outline_line_color": INK,
        "frame_width": 600,
        "frame_height": 600,
    }
    plot: Any = figure(**options)
    plot.toolbar.logo = None
    plot.grid.visible = False

    def source(name: str, **columns: Any) -> models.ColumnDataSource:
        return models.ColumnDataSource(columns, name=name)

    for name in ("cells", "close-up"):
        blank = source(name, image=[np.zeros((1, 1), np.uint32)], x=[0], y=[0], dw=[1], dh=[1])
        placing = {column: column for column in ("x", "y", "dw", "dh")}
        plot.image_rgba("image", **placing, origin="top_left", anchor="top_left", source=blank)
    sides = ("left", "right", "top", "bottom")
    for name, style in [
        ("blocks", {"line_color": INK, "line_width": 0.6}),
        ("marks", {"line_color": "#ff6a00", "line_width": 2}),
    ]:
        boxes = source(name, **{side: [] for side in sides})
        plot.quad(**{side: side for side in sides}, fill_color=None, source=boxes, **style)

    for name, axis in [("columns", plot.xaxis[0]), ("rows", plot.yaxis[0])]:
        axis.update(
            name=name,
            ticker=models.FixedTicker(ticks=[]),
            # Unlike major_label_overrides, a formatter's text is never read as TeX.
            formatter=models.CustomJSTickFormatter(code=f"return tickLabel('{name}', tick)"),
            axis_line_color=None,
            major_tick_line_color=None,
            major_tick_out=0,
            major_label_text_color=INK,
            major_label_text_font_size="11px",
            major_label_text_line_height=1,
        )
    plot.xaxis.major_label_orientation = "vertical"
    for event in (events.MouseMove, events.MouseLeave, events.Tap):
        plot.js_on_event(event, models.CustomJS(code="onPointer(cb_obj)", module=False))
    return json_item(plot)
