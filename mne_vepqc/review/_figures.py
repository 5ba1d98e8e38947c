"""Bokeh's empty figures, whose named sources and ranges the page fills."""

from __future__ import annotations

from typing import Any

from bokeh.embed import json_item
from bokeh.models import (
    BasicTicker,
    ColumnDataSource,
    LinearColorMapper,
    PrintfTickFormatter,
    Range1d,
)
from bokeh.plotting import figure
from matplotlib import colormaps
from matplotlib.colors import to_hex

#: The pixels around the axes. The page lays its cursors over the rest.
MARGINS = {"left": 48, "right": 14, "top": 6, "bottom": 24}
_INK, _FAINT = "#1c2430", "#667085"


def figures() -> dict[str, Any]:
    """Return a waveform and a trial image for each side of the page."""
    return {
        "margins": MARGINS,
        "sides": [
            {"waveform": json_item(_waveform()), "trials": json_item(_trials())}
            for _ in range(2)
        ],
    }


def _source(name: str, *columns: str) -> ColumnDataSource:
    return ColumnDataSource({column: [] for column in columns}, name=name)


def _axes(label: str) -> Any:
    options: dict[str, Any] = {f"min_border_{k}": v for k, v in MARGINS.items()}
    options |= {"x_range": Range1d(name="x"), "y_range": Range1d(name="y")}
    options |= {"tools": "", "toolbar_location": None, "outline_line_color": None}
    plot = figure(sizing_mode="stretch_both", **options)
    plot.yaxis.axis_label = label
    for axis in plot.axis:
        axis.update(
            axis_line_color=None,
            minor_tick_line_color=None,
            major_tick_line_color=None,
            major_tick_out=0,
            minor_tick_out=0,
            major_label_text_color=_FAINT,
            major_label_text_font="system-ui",
            axis_label_text_color=_FAINT,
            axis_label_text_font="system-ui",
            axis_label_text_font_size="11px",
            axis_label_text_font_style="normal",
            axis_label_standoff=0,
        )
    plot.xaxis.ticker = BasicTicker(desired_num_ticks=4)
    plot.xgrid.ticker = BasicTicker(desired_num_ticks=4)
    plot.xaxis.formatter = PrintfTickFormatter(format="%d ms")
    plot.yaxis.formatter = PrintfTickFormatter(format="%g")
    plot.grid.grid_line_color = "#eef0f3"
    return plot


def _waveform() -> Any:
    plot = _axes("µV")
    strips = _source("strips", "start", "stop", "color", "alpha")
    plot.vstrip(
        "start",
        "stop",
        fill_color="color",
        fill_alpha="alpha",
        line_color=None,
        source=strips,
    )
    plot.hspan(y=[0], color="#c3c9d3")
    plot.vspan(x=[0], color="#c3c9d3")
    band = _source("band", "xs", "ys", "color")
    plot.patches("xs", "ys", color="color", alpha=0.12, line_color=None, source=band)
    was = _source("automatic", "x")
    plot.vspan("x", color=_FAINT, line_dash="dotted", source=was)
    curves = _source("curves", "xs", "ys", "color", "width")
    plot.multi_line(
        "xs", "ys", color="color", line_width="width", line_join="round", source=curves
    )
    fitted = _source("fitted", "x", "y")
    plot.line("x", "y", color=_INK, line_width=1.4, line_dash=[5, 3], source=fitted)
    return plot


def _trials() -> Any:
    plot = _axes("Trials")
    colors = [to_hex(colormaps["RdBu_r"](level)) for level in range(16, 240)]
    plot.image(
        "image",
        "x",
        "y",
        "dw",
        "dh",
        color_mapper=LinearColorMapper(palette=colors, name="colors"),
        source=_source("image", "image", "x", "y", "dw", "dh"),
    )
    plot.hspan("y", color=_INK, source=_source("breaks", "y"))
    plot.vspan("x", color=_INK, line_dash=[4, 4], source=_source("latency", "x"))
    trace = _source("trace", "x", "y")
    plot.line("x", "y", color="white", line_width=4, alpha=0.8, source=trace)
    plot.line("x", "y", color=_INK, line_width=1.3, source=trace)
    return plot
