"""The shapes of chart that reports are made of, as Vega-Lite.

Users' names go into a chart as data, never as field names or in expressions. Colour is never the
only thing that tells two series apart, so that charts work in grey and for the colour-blind.
"""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ctpipeline.report.document import Spec
from ctpipeline.report.wording import interval, printable

# Okabe and Ito's palette for colour-blind readers, without its yellow.
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"]
DASHES = [[1, 0], [7, 3], [2, 2], [9, 3, 2, 3], [4, 4], [12, 3], [1, 4]]
SHAPES = ["circle", "square", "triangle-up", "diamond", "triangle-down", "cross", "triangle-left"]
INK, GREY = "#1c2430", "#5b6573"
WIDTH, HEIGHT = 680, 340
CUT_OFF = "The longest intervals are cut off here: they reach further, or have no upper bound."

_CEILING = 2
_CONFIG = {
    "font": "Helvetica, Arial, sans-serif",
    "background": "white",
    "view": {"stroke": None},
    "title": {"anchor": "start", "fontSize": 15, "color": INK, "offset": 10, "limit": 820},
    "axis": {
        "labelFontSize": 12,
        "titleFontSize": 12,
        "titleFontWeight": "normal",
        "labelColor": INK,
        "titleColor": INK,
        "gridColor": "#e6e9ed",
        "labelLimit": 190,
    },
    "legend": {"labelFontSize": 12, "orient": "bottom", "title": None, "symbolSize": 160},
    "range": {"category": COLOURS},
}


@dataclass(frozen=True)
class Axis:
    """A column of numbers, and how it is labelled."""

    field: str
    title: str = ""
    share: bool = False
    """Whether it is shown in percent."""
    zero: bool = False
    log: bool = False

    @property
    def label(self) -> str:
        return self.title or self.field.replace("_", " ").capitalize()

    def encoding(self, field: str | None = None, ticks: int = 8) -> Spec:
        fitted: Spec = {"type": "log"} if self.log else {"zero": False}
        return {
            "field": field or self.field,
            "type": "quantitative",
            "title": self.label,
            "scale": {"zero": True} if self.zero else {**fitted, "nice": False, "padding": 10},
            "axis": {"format": "~%" if self.share else ",~r", "tickCount": ticks},
        }

    def tooltip(self, field: str | None = None, title: str | None = None) -> Spec:
        shown = ".1%" if self.share else ",.4~r"
        return {"field": field or self.field, "title": title or self.label, "format": shown}


def themed(spec: Spec, title: str) -> Spec:
    """Ready to draw. What `spec` has as its title goes below this one."""
    subtitle = {"subtitle": spec["title"], "subtitleFontSize": 13} if "title" in spec else {}
    return {**spec, "title": {"text": printable(title), **subtitle}, "config": _CONFIG}


def data(table: pd.DataFrame) -> Spec:
    """Inline data, in which what is infinite or NaN is left undrawn."""
    finite = table.replace([np.inf, -np.inf], np.nan)
    rows = json.loads(finite.to_json(orient="records"))
    return {"values": [{name: _compact(value) for name, value in row.items()} for row in rows]}


def drawable(table: pd.DataFrame, value: Axis, highest: pd.Series[float] | float) -> pd.DataFrame:
    """With each interval in words as `shown`, and `cut` off where it reaches far above `highest`.

    Left undrawn, an interval with no upper end would make its estimate look exact.
    """
    ends = zip(table[value.field], table["lower"], table["upper"], strict=True)
    rows = table.assign(
        shown=[interval(*each) for each in ends],
        cut=(table["upper"] > _CEILING * highest) & (table["upper"] > table[value.field]),
    )
    rows["upper"] = rows["upper"].mask(rows["cut"], _CEILING * highest)
    return rows[rows[value.field].abs() < np.inf]


def bars(table: pd.DataFrame, name: str, value: Axis) -> Spec:
    """One labelled bar per row, in the table's order."""
    label = {"field": value.field, "format": ".1%" if value.share else ",.3r"}
    return {
        "data": data(table[[name, value.field]]),
        "width": WIDTH - 120,
        "height": {"step": 22},
        "encoding": {
            "y": _names(name),
            "x": {**value.encoding(), "scale": {"zero": True}},
            "tooltip": [name_tooltip(name), value.tooltip()],
        },
        "layer": [
            {"mark": {"type": "bar", "color": COLOURS[0]}},
            {"mark": {"type": "text", "align": "left", "dx": 4}, "encoding": {"text": label}},
        ],
    }


def stacked_shares(table: pd.DataFrame, name: str, colours: dict[str, str], title: str) -> Spec:
    """One bar per row, split into the columns that `colours` names, which add up to 1."""
    parts = table.melt(name, list(colours), var_name="part", value_name="share")
    parts["position"] = parts["part"].map(list(colours).index)
    share = Axis("share", title, share=True)
    scale = {"domain": list(colours), "range": list(colours.values())}
    return {
        "data": data(parts),
        "width": WIDTH - 120,
        "height": {"step": 22},
        "mark": {"type": "bar", "stroke": "white", "strokeWidth": 1, "clip": True},
        "encoding": {
            "y": _names(name),
            "x": {**share.encoding(), "scale": {"domain": [0, 1]}},
            "color": {"field": "part", "scale": scale},
            "order": {"field": "position"},
            "tooltip": [name_tooltip(name), name_tooltip("part"), share.tooltip()],
        },
    }


def intervals(table: pd.DataFrame, name: str, value: Axis, series: str | None = None) -> Spec:
    """One row per name, with a mark at the value and a line from `lower` to `upper`."""
    columns = [name, *([series] if series else [])]
    rows = drawable(table, value, table[value.field].max())
    styles: Spec = {"color": {"value": COLOURS[0]}}
    shapes: Spec = {}
    step = 24
    if series:
        names = distinct(table[series])
        styles = {"color": style(series, names, COLOURS)}
        shapes = {"shape": style(series, names, SHAPES)}
        if table[name].nunique() <= 8:
            styles["yOffset"] = {"field": series, "sort": names}
            step = 14 * len(names)
    return {
        "data": data(rows[[*columns, value.field, "lower", "upper", "shown"]]),
        **({"title": [CUT_OFF]} if rows["cut"].any() else {}),
        "width": WIDTH - 120,
        "height": step * table[name].nunique(),
        "encoding": {
            "y": {**_names(name), "axis": {"grid": True, "tickBand": "extent"}},
            **styles,
            "tooltip": [*map(name_tooltip, columns), interval_tooltip(value)],
        },
        "layer": [
            {
                "mark": {"type": "rule", "strokeWidth": 2},
                "encoding": {"x": value.encoding("lower"), "x2": {"field": "upper"}},
            },
            {
                "mark": {"type": "point", "filled": True, "size": 55, "opacity": 1},
                "encoding": {"x": value.encoding(), **shapes},
            },
        ],
    }


def _compact(value: object) -> object:
    if isinstance(value, float):
        return float(f"{value:.6g}")
    return printable(value) if isinstance(value, str) else value


def distinct(names: pd.Series[str]) -> list[str]:
    return [printable(name) for name in names.unique()]


def _names(field: str) -> Spec:
    return {"field": field, "type": "nominal", "title": None, "sort": None}


def style(field: str, names: Sequence[object], choices: Sequence[object]) -> Spec:
    return {"field": field, "type": "nominal", "scale": {"domain": list(names), "range": choices}}


def name_tooltip(field: str) -> Spec:
    return {"field": field, "title": field.replace("_", " ").capitalize()}


def interval_tooltip(value: Axis) -> Spec:
    return {"field": "shown", "title": value.label}
