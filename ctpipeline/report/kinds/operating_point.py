"""The factory at one load."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from ctpipeline.report import charts, sentences, wording
from ctpipeline.report.document import Chart, Document, Section
from ctpipeline.report.parts import bottlenecks, estimates, flow
from ctpipeline.report.parts.study import of_factory, study_document
from ctpipeline.report.units import Units

if TYPE_CHECKING:
    from ctpipeline.procedures.operating_point.result import OperatingPoint


def describe(point: OperatingPoint, units: Units) -> Document:
    products = estimates.whole_first(point.capacity)
    statistics = estimates.statistics(point.percentiles)
    quotes = estimates.with_quotes(point.table(statistics=statistics, products=products))
    table = estimates.converted(quotes, units)
    headline = table[table["statistic"] == estimates.headline(point.percentiles)]
    mean = point.table(statistics=["mean"], products=products[:1])["estimate"].iloc[0]
    return study_document(
        point,
        title=f"cycle time at a load of {wording.load(point.load)}",
        answer=sentences.lead_time(headline.to_dict("records"), units),
        facts={**of_factory(units), "Method": point.method},
        sections=[
            _cycle_time(table, units),
            _flow(flow.converted(point.flow(), units), units),
            bottlenecks.bottlenecks(point.tool_groups(), mean, units),
        ],
        sheets={
            "estimates": lambda: estimates.sheet(point.table(), units),
            "wip": lambda: flow.converted(point.flow(), units),
            "tool-groups": lambda: bottlenecks.sheet(point.tool_groups(), units),
        },
    )


def _cycle_time(table: pd.DataFrame, units: Units) -> Section:
    axis = charts.Axis("estimate", f"Cycle time, in {units.times}", zero=True)
    chart = Chart(
        f"Cycle time in {units.capacity.name}",
        partial(charts.intervals, table, "product", axis, "statistic"),
        f"Each mark is an estimate, and its line the 95% interval. {estimates.PERCENTILES}",
    )
    return Section(
        "Cycle time",
        charts=[chart] if table["estimate"].notna().any() else [],
        tables=[estimates.spread(table, f"Cycle time, in {units.times}", units, by=["product"])],
    )


def _flow(table: pd.DataFrame, units: Units) -> Section:
    order = estimates.whole_first(units.capacity)
    table = table.sort_values("product", key=lambda names: names.map(order.index), kind="stable")
    shown = flow.spread(table, units, by=["product"])
    return Section("WIP and throughput", tables=[replace(shown, brief=6)])
