"""Lines with their bands and their simulated points."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ctpipeline.report import charts, wording
from ctpipeline.report.charts import COLOURS, DASHES, Axis
from ctpipeline.report.document import Spec
from ctpipeline.report.units import Units

# An interval is drawn up to this multiple of its panel's highest estimate, and cut off there.
_CEILING = 2
_PANELS_ACROSS = 4


def load_axis(units: Units) -> Spec:
    """Loads, each with its start rate below it."""
    rate = f"format(datum.value * {units.start_rate(1)!r}, ',.3~r')"
    return {
        "field": "load",
        "type": "quantitative",
        "title": f"Load, and start rate in {units.rates}",
        "scale": {"zero": False, "nice": False, "padding": 8},
        "axis": {"labelExpr": f"[format(datum.value, '~%'), {rate}]", "tickCount": 6},
    }


def bands(
    lines: pd.DataFrame,
    x: Spec,
    y: Axis,
    *,
    series: str,
    points: pd.DataFrame | None = None,
    marked: tuple[float, str] | None = None,
    panels: bool = False,
) -> Spec:
    """One line per `series`, with its band from `lower` to `upper`, for one `product` at a time.

    The reader chooses the product, and starts with the first; or else each has one of the `panels`.
    `x` is a Vega-Lite encoding, and `marked` a labelled place on it.
    """
    products, names = charts.distinct(lines["product"]), charts.distinct(lines[series])
    rows = _rows(lines, points, [x["field"], series], y)
    layers = _layers(x, y, series, names)
    if marked:
        layers.append(_mark(x, *marked))
    if not panels:
        size = {"width": charts.WIDTH, "height": charts.HEIGHT}
        return {"data": rows, **size, "layer": layers, **_chooser(products)}
    across = 2 if len(products) <= _PANELS_ACROSS else 3 if len(products) <= 9 else _PANELS_ACROSS
    size = {"width": (charts.WIDTH + 100) // across - 55, "height": 400 // across}
    return {
        "data": rows,
        "facet": {"field": "product", "sort": products, "header": {"labelLimit": size["width"]}},
        "columns": across,
        "spacing": {"row": 14, "column": 16},
        "spec": {**size, "layer": layers},
        "resolve": {"scale": {"y": "independent"}},
    }


def _rows(lines: pd.DataFrame, points: pd.DataFrame | None, keys: list[str], y: Axis) -> Spec:
    rows = lines.assign(simulated=False)
    if points is not None:
        rows = pd.concat([rows, points.assign(simulated=True)], ignore_index=True)
    rows = rows[np.isfinite(rows[y.field])]
    estimates = rows.groupby("product")[y.field]
    floor = estimates.transform("min") / _CEILING if y.log else 0
    ends = zip(rows[y.field], rows["lower"], rows["upper"], strict=True)
    rows = rows.assign(
        shown=[wording.interval(*each) for each in ends],
        lower=np.fmax(rows["lower"], floor),
        upper=np.fmin(rows["upper"], _CEILING * estimates.transform("max")),
    )
    return charts.data(rows[["product", *keys, y.field, "lower", "upper", "shown", "simulated"]])


def _layers(x: Spec, y: Axis, series: str, names: list[str]) -> list[Spec]:
    legend = {"symbolType": "stroke", "symbolStrokeWidth": 2.5, "symbolSize": 900}
    colour = {**charts.style(series, names, COLOURS), "legend": legend if names[1:] else None}
    dash = {**charts.style(series, names, DASHES), "legend": colour["legend"]}
    fill = {**colour, "legend": None}
    where = Axis(x["field"], share=x["field"] == "load")
    tooltip = [charts.name_tooltip(series), where.tooltip(), {"field": "shown", "title": y.label}]
    value = {"x": x, "y": y.encoding(ticks=6)}
    span = {"x": x, "y": y.encoding("lower", ticks=6), "y2": {"field": "upper"}}

    def layer(simulated: bool, mark: Spec, encoding: Spec) -> Spec:
        only = {"filter": {"field": "simulated", "equal": simulated}}
        return {"transform": [only], "mark": mark, "encoding": encoding}

    return [
        layer(False, {"type": "area", "opacity": 0.22}, {**span, "fill": fill}),
        layer(
            False,
            {"type": "line", "strokeWidth": 2},
            {**value, "stroke": colour, "strokeDash": dash},
        ),
        layer(
            False,
            {"type": "circle", "size": 350, "opacity": 0, "aria": False},
            {**value, "tooltip": tooltip},
        ),
        layer(True, {"type": "rule"}, {**span, "color": fill}),
        layer(
            True,
            {"type": "point", "fill": "white", "size": 30, "strokeWidth": 1.5, "opacity": 1},
            {**value, "color": fill, "tooltip": tooltip},
        ),
    ]


def _mark(x: Spec, place: float, label: str) -> Spec:
    text = {"type": "text", "text": label, "y": 6, "dx": -4, "align": "right", "color": charts.GREY}
    return {
        "transform": [
            {"aggregate": [{"op": "count", "as": "rows"}]},
            {"calculate": repr(float(place)), "as": x["field"]},
        ],
        "encoding": {"x": x},
        "layer": [
            {"mark": {"type": "rule", "color": charts.GREY, "strokeDash": [2, 3]}},
            {"mark": text},
        ],
    }


def _chooser(products: list[str]) -> Spec:
    if len(products) == 1:
        return {}
    menu = {"input": "select", "options": products, "name": "Product"}
    return {
        "params": [{"name": "product", "value": products[0], "bind": menu}],
        "transform": [{"filter": "datum.product === product"}],
        "title": {"expr": "product === 'all' ? 'All products' : 'Product ' + product"},
    }
