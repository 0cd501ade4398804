"""Lines with their bands and their simulated points."""

from __future__ import annotations

import pandas as pd

from ctpipeline.report import charts
from ctpipeline.report.charts import COLOURS, DASHES, Axis
from ctpipeline.report.document import Spec
from ctpipeline.report.units import Units

# Panels that wrap ignore `"labels": False`.
_NO_HEADER = {"title": None, "labelExpr": "''", "labelFontSize": 1, "labelPadding": 0}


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
    rows = _rows(lines, points, y, series)
    across = 2 if len(products) <= 4 else 3 if len(products) <= 9 else 4
    layers = _layers(x, y, series, names, points is not None, small=panels and across > 2)
    if marked:
        layers.append(_mark(x, *marked))
    cut = charts.distinct(rows["product"][rows["cut"]])
    columns = [
        "product",
        x["field"],
        series,
        "tint",
        y.field,
        "lower",
        "upper",
        "shown",
        "simulated",
    ]
    plot = {"data": charts.data(rows[columns]), **({"title": charts.CUT_OFF} if cut else {})}
    if not panels:
        size = {"width": charts.WIDTH, "height": charts.HEIGHT}
        return {**plot, **size, "layer": layers, **_chooser(products, cut)}
    size = {"width": (charts.WIDTH + 110) // across - 50, "height": 400 // across}
    layers.append(_panel_title(size["width"]))
    return {
        **plot,
        "facet": {"field": "product", "sort": products, "header": _NO_HEADER},
        "columns": across,
        "spacing": {"row": 14, "column": 14},
        "spec": {**size, "layer": layers},
        "resolve": {"scale": {"x": "independent", "y": "independent"}},
    }


def _rows(lines: pd.DataFrame, points: pd.DataFrame | None, y: Axis, series: str) -> pd.DataFrame:
    rows = lines.assign(simulated=False)
    if points is not None:
        rows = pd.concat([rows, points.assign(simulated=True)], ignore_index=True)
    rows = charts.drawable(rows, y, rows.groupby("product")[y.field].transform("max"))
    if y.log:
        lowest = rows.groupby("product")[y.field].transform("min")
        rows = rows.assign(lower=rows["lower"].clip(lower=lowest / 2))
    return rows.assign(tint=rows[series].map(list(lines[series].unique()).index))


def _layers(
    x: Spec, y: Axis, series: str, names: list[str], points: bool, *, small: bool
) -> list[Spec]:
    symbols = {"symbolType": "stroke", "symbolStrokeWidth": 2.5, "symbolSize": 900, "orient": "top"}
    legend = {"legend": symbols if len(names) > 1 else None}
    colour = charts.style(series, names, COLOURS)
    stroke = {
        "color": {**colour, **legend},
        "strokeDash": {**charts.style(series, names, DASHES), **legend},
    }
    # Channels with one domain share one legend, so bands and points go by the series' number.
    tint = {**charts.style("tint", range(len(names)), COLOURS), "legend": None}
    where = Axis(x["field"], share=x["field"] == "load")
    tooltip = {
        "tooltip": [
            charts.name_tooltip(series),
            where.tooltip(),
            charts.interval_tooltip(y),
        ]
    }
    if small:
        x = {**x, "axis": {"format": "~%" if where.share else ",~r", "tickCount": 3, "title": None}}
    ticks = 4 if small else 6
    value = {"x": x, "y": y.encoding(ticks=ticks)}
    span = {"x": x, "y": y.encoding("lower", ticks), "y2": {"field": "upper"}}
    circle = {"fill": "white", "size": 14 if small else 30, "strokeWidth": 1.4, "opacity": 1}

    def layer(mark: str, look: Spec, encoding: Spec, simulated: bool = False) -> Spec:
        only = {"filter": {"field": "simulated", "equal": simulated}}
        return {"transform": [only], "mark": {"type": mark, **look}, "encoding": encoding}

    layers = [
        layer("area", {"opacity": 0.22}, {**span, "fill": tint}),
        layer("line", {"strokeWidth": 1.5 if small else 2}, {**value, **stroke}),
    ]
    if not small:
        target = {"size": 350, "opacity": 0, "aria": False}
        layers.append(layer("circle", target, {**value, **tooltip}))
    if points:
        layers.append(layer("rule", {}, {**span, "stroke": tint}, simulated=True))
        layers.append(layer("point", circle, {**value, "stroke": tint, **tooltip}, simulated=True))
    return layers


def _mark(x: Spec, place: float, label: str) -> Spec:
    text = {"type": "text", "text": label, "y": 6, "dx": -4, "align": "right", "color": charts.GREY}
    return {
        "transform": [
            {"aggregate": [{"op": "count", "as": "rows"}]},
            {"calculate": repr(float(place)), "as": x["field"]},
        ],
        "encoding": {"x": {"field": x["field"], "type": "quantitative"}},
        "layer": [
            {"mark": {"type": "rule", "color": charts.GREY, "strokeDash": [2, 3]}},
            {"mark": text},
        ],
    }


def _panel_title(width: int) -> Spec:
    """Vega-Lite's own headers shift with the labels of each panel's axis."""
    place = {"x": 0, "y": -10, "align": "left", "limit": width}
    return {
        "transform": [{"aggregate": [{"op": "count", "as": "rows"}], "groupby": ["product"]}],
        "mark": {"type": "text", "fontSize": 12, "fontWeight": "bold", **place},
        "encoding": {"text": {"field": "product"}},
    }


def _chooser(products: list[str], cut: list[str]) -> Spec:
    if len(products) == 1:
        return {}
    chosen = "product === 'all' ? 'All products' : 'Product ' + product"
    menu = {"input": "select", "options": products, "name": "Product"}
    return {
        "params": [
            {"name": "product", "value": products[0], "bind": menu},
            {"name": "cut", "value": cut},
        ],
        "transform": [{"filter": "datum.product === product"}],
        "title": {"expr": f"({chosen}) + (indexof(cut, product) < 0 ? '' : '. {charts.CUT_OFF}')"},
    }
