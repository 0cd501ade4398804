"""What to measure next, what more data would bring, and the band that data put on a curve."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from ctpipeline.procedures.uncertainty.result import MORE_DATA, OTHERS
from ctpipeline.report import charts, uncertainty_charts, wording
from ctpipeline.report.charts import Axis
from ctpipeline.report.document import Chart, Section, Spec, Table
from ctpipeline.report.parts.draws import Measures, chance, span

if TYPE_CHECKING:
    from ctpipeline.procedures.uncertainty.result import Uncertainty

_IN_CHARTS, _IN_BRIEF, _BAND_ROWS = 10, 5, 8
_NOTICEABLE = 0.01
_CHOSEN = "Along a curve, start rates count as chosen: their own uncertainty is left out."
# With more unstable draws than this, some lie just under capacity and hold the upper end out.
_OFTEN_UNSTABLE = 0.025


def next_step(result: Uncertainty) -> str:
    """The input with the largest share, and what more observations of it would do."""
    first = result.input_drivers[0]
    if not (first.share > 0 and first.observations):
        return ""
    gains = []
    if first.narrowing >= _NOTICEABLE:
        gains.append(
            f"narrow the mean's interval by {wording.percent(first.narrowing, decimals=0)}"
        )
    if result.unstable_probability - first.unstable_probability >= _NOTICEABLE:
        gains.append(f"bring the chance of instability to {chance(first.unstable_probability)}")
    name = first.name.replace(": ", " of ", 1)
    said = f"Measure the {name} next: it makes {chance(first.share)} of the spread."
    if gains:
        counts = (
            f"{MORE_DATA * first.observations:,} observations in place of {first.observations:,}"
        )
        said += f" {counts} would {' and '.join(gains)}."
    return said


def contributions(result: Uncertainty) -> Section:
    inputs, groups = result.contributions(), result.contributions("tool_group")
    note = (
        "Shares are of the variance of the mean cycle time's rank among draws. The last columns "
        f"suppose {MORE_DATA} times the observations, and that those bear the model out."
    )
    if result.unstable_probability > _OFTEN_UNSTABLE:
        note += (
            " While many draws are unstable, more data lower their share first, and the interval "
            "of the stable ones may even widen."
        )
    drawn = [Chart("The inputs that drive the spread", partial(_shares, inputs, "input"))]
    tables = [_drivers("What to measure next", inputs, "input", note)]
    if len(groups) > 1:
        where = "A group's share is that of the time that lots spend at it, whatever moves that."
        note = f"{where} The last columns are for more data on its own inputs."
        leading = groups.dropna(subset="narrowing")
        tables.append(_drivers("Where the spread arises", leading, "tool_group", note))
        drawn.append(
            Chart(
                "The tool groups at which the spread arises",
                partial(_shares, groups, "tool_group"),
                where,
            )
        )
    return Section("What to measure next", charts=drawn, tables=tables)


def _drivers(title: str, table: pd.DataFrame, name: str, note: str) -> Table:
    columns = {name.replace("_", " ").capitalize(): list(table[name])}
    if "observations" in table:
        columns["Observed"] = ["" if pd.isna(n) else f"{n:,}" for n in table["observations"]]
    columns |= {
        "Share": [chance(each) for each in table["share"]],
        "Narrower by": [wording.percent(each, decimals=0) for each in table["narrowing"]],
        "Then unstable": [chance(each) for each in table["unstable_probability"]],
    }
    rows = list(zip(*columns.values(), strict=True))
    return Table(title, list(columns), rows, note, brief=_IN_BRIEF)


def _shares(table: pd.DataFrame, name: str) -> Spec:
    shown, rest = table[[name, "share"]].head(_IN_CHARTS), table["share"].iloc[_IN_CHARTS:]
    if len(rest):
        shown = pd.concat([shown, pd.DataFrame({name: [OTHERS], "share": [rest.sum()]})])
    spec = charts.bars(
        shown, name, Axis("share", "Share of the mean cycle time's spread", share=True)
    )
    spec["encoding"]["y"]["axis"] = {"labelLimit": 340}
    return {**spec, "width": charts.WIDTH - 240}


def sweep(result: Uncertainty, measures: Measures) -> Section:
    table = measures.rows(measures.converted(result.sweep()), measures.headline)
    table = table.assign(width=table["upper"] - table["lower"])
    label = measures.label(measures.headline)
    axis = Axis("width", f"Width of the interval, in {measures.units.times} (log scale)", log=True)
    drawable = table[table["width"].between(0, math.inf, inclusive="neither")]
    chart = Chart(
        f"How the interval of {measures.statistic} closes with more data",
        partial(uncertainty_charts.width, drawable, axis),
        "From the 2.5% to the 97.5% quantile of the stable draws, if new data bear the model out.",
    )
    return Section(
        "More data on every input",
        charts=[chart] if len(drawable) > 1 else [],
        tables=[
            Table(
                f"{label}, by the observations behind each input",
                ["Observations", "Median", "2.5% to 97.5%", "Unstable"],
                [
                    [
                        f"{row['observations']:,}",
                        wording.number(row["estimate"]),
                        span(row["lower"], row["upper"]),
                        chance(row["unstable_probability"]),
                    ]
                    for row in table.to_dict("records")
                ],
            )
        ],
    )


def band(measures: Measures) -> Section:
    table, units = measures.band(), measures.units
    table = table[(table["product"] == measures.whole) & (table["statistic"] == measures.statistic)]
    label = measures.label(measures.headline)
    chart = Chart(
        f"Input uncertainty and simulation error in {units.capacity.name}",
        partial(
            uncertainty_charts.band,
            table,
            Axis("estimate", f"{label} (log scale)", log=True),
            units,
        ),
        "The line is the model as it stands. The narrow band is its simulation error, and the wide "
        f"one what the data leave open, over the stable draws. {_CHOSEN}",
        cover=True,
    )
    stride = math.ceil(len(table) / _BAND_ROWS)
    shown = table.iloc[sorted({*range(0, len(table), stride), len(table) - 1})]
    rows = [
        [
            wording.load(row["load"]),
            wording.number(row["start_rate"]),
            wording.interval(row["estimate"], row["lower"], row["upper"]),
            span(row["input_lower"], row["input_upper"]),
            chance(row["unstable_probability"]),
        ]
        for row in shown.to_dict("records")
    ]
    header = ["Load", units.rates.capitalize(), "As modelled", "The data allow", "Unstable"]
    return Section(
        "Along the curve",
        charts=[chart] if table["estimate"].notna().any() else [],
        tables=[Table(f"{label}, against load", header, rows, _CHOSEN)],
    )
