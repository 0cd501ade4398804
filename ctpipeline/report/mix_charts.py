"""Cycle time over the mix, as lines or as triangles."""

from __future__ import annotations

import pandas as pd

from ctpipeline.report import charts, curve_charts, triangle
from ctpipeline.report.charts import GREY, INK, Axis
from ctpipeline.report.document import Spec

_MARGIN = 0.17
_ACCENT = charts.COLOURS[1]


def lines(table: pd.DataFrame, points: pd.DataFrame, ruled: list[float], x: Axis, y: Axis) -> Spec:
    """A panel for each product and a line for each `series`, with dotted lines at places on x."""
    across = {**x.encoding(ticks=4), "scale": {"zero": False, "nice": False, "padding": 6}}
    spec = curve_charts.bands(table, across, y, series="series", points=points, panels=True)
    layers = spec["spec"]["layer"]
    for layer in layers:  # Small panels of curves leave the title of the axis out.
        if "x" in layer["encoding"]:
            layer["encoding"]["x"] = across
    layers.append(
        {
            "data": charts.data(pd.DataFrame({x.field: ruled})),
            "mark": {"type": "rule", "color": GREY, "strokeDash": [2, 3]},
            "encoding": {"x": {"field": x.field, "type": "quantitative"}},
        }
    )
    return spec


def triangles(panels: dict[str, pd.DataFrame], frame: pd.DataFrame, value: Axis) -> Spec:
    """A triangle for each table, with what `frame` holds drawn over each.

    Both are as `Triangle` makes them.
    """
    columns = 2 if len(panels) in (2, 4) else min(len(panels), 3)
    width = {1: 560, 2: 390, 3: 270}[columns]
    return {
        "datasets": {"frame": charts.data(frame)["values"]},
        "concat": [_triangle(title, rows, value, width) for title, rows in panels.items()],
        "columns": columns,
        "spacing": 8,
        "resolve": {"scale": {"color": "independent"}, "legend": {"color": "independent"}},
    }


def _triangle(title: str, rows: pd.DataFrame, value: Axis, width: int) -> Spec:
    side = width / (1 + 2 * _MARGIN)
    tall = (-0.09, triangle.HEIGHT + 0.08)
    place = {
        name: {
            "field": name,
            "type": "quantitative",
            "axis": None,
            "scale": {"domain": domain, "nice": False},
        }
        for name, domain in (("x", [-_MARGIN, 1 + _MARGIN]), ("y", list(tall)))
    }
    stroke = {**place, "x2": {"field": "x2"}, "y2": {"field": "y2"}}
    label = {**place, "text": {"field": "label"}}
    small = 9 if width < 300 else 11

    def layer(part: str, mark: Spec, encoding: Spec, framing: bool = True) -> Spec:
        only = {"transform": [{"filter": {"field": "part", "equal": part}}]}
        return {
            **only,
            **({"data": {"name": "frame"}} if framing else {}),
            "mark": mark,
            "encoding": encoding,
        }

    def haloed(part: str, look: Spec, framing: bool = True) -> list[Spec]:
        text = {"type": "text", "limit": 0.4 * side, **look}
        halo = {
            "stroke": "white",
            "strokeWidth": 3,
            "strokeJoin": "round",
            "opacity": 0.85,
            "aria": False,
        }
        return [layer(part, {**text, **each}, label, framing) for each in (halo, {})]

    colour = {
        "field": value.field,
        "type": "quantitative",
        "scale": {"range": ["#f1f7fc", "#a6cde8", "#3f90c8"], "zero": False},
        "legend": None,
    }
    tooltip = [charts.name_tooltip("mix"), {"field": "shown", "title": value.label}]
    step = side / triangle.STEPS
    # A hexagon in the square from -1 to 1, which Vega scales to the root of its size.
    cell = {"type": "point", "filled": True, "opacity": 1, "size": (1.3 * step) ** 2, "aria": False}
    hexagon = "M0,-1L.866,-.5L.866,.5L0,1L-.866,.5L-.866,-.5Z"
    circle = {"type": "point", "fill": "white", "stroke": INK, "strokeWidth": 1, "opacity": 1}
    diamond = {"type": "point", "shape": "diamond", "filled": True, "size": 130, "opacity": 1}
    return {
        "title": {"text": title, "fontSize": 12, "offset": 0},
        "data": charts.data(rows),
        "width": width,
        "height": side * (tall[1] - tall[0]),
        "layer": [
            layer(
                "cell",
                {**cell, "shape": hexagon},
                {**place, "color": colour, "tooltip": tooltip},
                False,
            ),
            layer(
                "outside",
                {"type": "line", "interpolate": "linear-closed", "fill": "white", "strokeWidth": 0},
                {**place, "order": {"field": "order"}, "detail": {"field": "label"}},
            ),
            layer(
                "contour",
                {"type": "rule", "color": "#27506e", "strokeWidth": 0.8, "aria": False},
                stroke,
                False,
            ),
            layer("edge", {"type": "rule", "color": GREY}, stroke),
            layer(
                "border",
                {"type": "rule", "color": INK, "strokeWidth": 1.6, "strokeCap": "round"},
                stroke,
            ),
            layer("simulated", {**circle, "size": 22}, place),
            *haloed("level", {"fontSize": small, "color": "#27506e"}, False),
            *haloed("region", {"fontSize": small, "fontWeight": "bold", "color": INK}),
            layer("marked", {**diamond, "color": _ACCENT, "stroke": "white"}, place),
            *haloed(
                "marked", {"fontSize": small, "fontWeight": "bold", "color": _ACCENT, "dy": -12}
            ),
            layer(
                "corner",
                {"type": "text", "fontSize": small + 1, "color": INK, "limit": 0.36 * side},
                label,
            ),
        ],
    }
