"""What limited data do to a curve, and how an interval closes as data grow."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ctpipeline.report import charts, curve_charts
from ctpipeline.report.charts import COLOURS, Axis
from ctpipeline.report.document import Spec
from ctpipeline.report.units import Units

_BANDS = {"Input uncertainty": "#f3c9a8", "Simulation error": "#4f9cc9"}
_STRIP_HEIGHT = 80


def band(table: pd.DataFrame, y: Axis, units: Units) -> Spec:
    """From the rows of one product and statistic of `Uncertainty.band`."""
    x = curve_charts.load_axis(units)
    ends = (("input_lower", "input_upper"), ("lower", "upper"))
    areas = pd.concat(
        table[["load"]].assign(band=name, lower=table[lower], upper=table[upper])
        for name, (lower, upper) in zip(_BANDS, ends, strict=True)
    )
    tooltip = [
        Axis("load", share=True).tooltip(),
        y.tooltip(),
        y.tooltip("input_lower", "Inputs, lower end"),
        y.tooltip("input_upper", "Inputs, upper end"),
    ]
    colours = charts.style("band", list(_BANDS), list(_BANDS.values()))
    layers = [
        {
            "data": charts.data(areas),
            "mark": "area",
            "encoding": {
                "x": x,
                "y": y.encoding("lower"),
                "y2": {"field": "upper"},
                "fill": {**colours, "legend": {"orient": "top"}},
            },
        },
        {
            "data": charts.data(table[["load", y.field, "input_lower", "input_upper"]]),
            "mark": {"type": "line", "color": charts.INK, "strokeWidth": 1},
            "encoding": {"x": x, "y": y.encoding(), "tooltip": tooltip},
        },
    ]
    return _over_instability({"layer": layers}, table, x)


def width(table: pd.DataFrame, y: Axis) -> Spec:
    """From the rows of one measure of `Uncertainty.sweep`, with a column for the width."""
    counts = Axis("observations", "Observations behind each input (log scale)", log=True)
    x = counts.encoding()
    x["axis"] = {"format": ",d", "values": table["observations"].tolist(), "labelOverlap": True}
    line = {
        "data": charts.data(table[["observations", y.field]]),
        "mark": {"type": "line", "color": COLOURS[0], "point": {"size": 55, "color": COLOURS[0]}},
        "encoding": {"x": x, "y": y.encoding(), "tooltip": [counts.tooltip(), y.tooltip()]},
    }
    return _over_instability(line, table, x)


def _over_instability(plot: Spec, table: pd.DataFrame, x: Spec) -> Spec:
    """Quantiles leave the unstable draws out, so a strip below shows how many those are."""
    plot = {**plot, "width": charts.WIDTH, "height": charts.HEIGHT - _STRIP_HEIGHT}
    if not np.any(table["unstable_probability"] > 0):
        return plot
    share = Axis("unstable_probability", "Unstable draws", share=True, zero=True)
    strip = {
        "data": charts.data(table[[x["field"], share.field]]),
        "width": charts.WIDTH,
        "height": _STRIP_HEIGHT,
        "mark": {
            "type": "area",
            "color": COLOURS[1],
            "fillOpacity": 0.35,
            "line": {"color": COLOURS[1]},
        },
        "encoding": {"x": x, "y": share.encoding(ticks=3), "tooltip": [share.tooltip()]},
    }
    return {"vconcat": [plot, strip]}
