"""Cycle time against load."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ctpipeline.report import curve_charts, sentences, wording
from ctpipeline.report.charts import Axis
from ctpipeline.report.document import Chart, Document, Section, Spec, Table
from ctpipeline.report.grid import round_loads
from ctpipeline.report.parts import bottlenecks, estimates, flow, limits
from ctpipeline.report.parts.study import of_factory, study_document
from ctpipeline.report.units import Units

if TYPE_CHECKING:
    from ctpipeline.procedures.curve.result import Curve

_FEW_PRODUCTS = 4
_FINE_STEPS = 40
_WIDEST_LINEAR_SCALE = 60
_CAPTION = (
    "Lines are the fitted curves, and bands their 95% intervals. Circles are the direct results "
    f"at the simulated loads. {estimates.PERCENTILES}"
)


def describe(curve: Curve, units: Units) -> Document:
    return _CurveReport(curve, units).document()


class _CurveReport:
    def __init__(self, curve: Curve, units: Units) -> None:
        self.curve, self.units = curve, units
        self.products = estimates.whole_first(curve.capacity)
        self.statistics = estimates.statistics(curve.percentiles)
        self.headline = estimates.headline(curve.percentiles)
        self.loads = round_loads(curve.loads)
        self.fine_loads = round_loads(curve.loads, _FINE_STEPS)
        # What the answer speaks of: the plan, or the load of the range that is nearest to it.
        self.focus = float(np.clip(curve.capacity.load, *curve.loads))
        self.covers_plan = math.isclose(self.focus, curve.capacity.load)
        self.at_focus = estimates.with_quotes(self._estimates([self.focus]))

    def document(self) -> Document:
        curve, units = self.curve, self.units
        quotes = self.at_focus[self.at_focus["statistic"] == self.headline]
        answer = sentences.lead_time(quotes.to_dict("records"), units)
        if not self.covers_plan:
            answer = f"{wording.plan_not_studied(curve.capacity)} {answer}"
        sections = [
            self._cycle_time(),
            limits.section(curve, self.headline, units),
            self._bottlenecks(),
            self._flow(),
        ]
        return study_document(
            curve,
            title="cycle time against load",
            answer=answer,
            facts={**of_factory(units), "Method": curve.method},
            sections=[section for section in sections if section],
            sheets={
                "estimates": lambda: estimates.sheet(curve.table(loads=self.fine_loads), units),
                "simulated-points": lambda: estimates.sheet(self._points, units),
                "wip": lambda: flow.converted(curve.flow(loads=self.fine_loads), units),
                "tool-groups": lambda: bottlenecks.sheet(curve.tool_groups(), units),
            },
        )

    @cached_property
    def _points(self) -> pd.DataFrame:
        return self.curve.points()

    @cached_property
    def _lines(self) -> pd.DataFrame:
        return self._estimates(self.fine_loads)

    def _estimates(self, loads: list[float]) -> pd.DataFrame:
        table = self.curve.table(loads=loads, statistics=self.statistics, products=self.products)
        return estimates.converted(table, self.units)

    def _cycle_time(self) -> Section:
        name, several = self.curve.capacity.name, len(self.products) > 1
        charts = [Chart(f"Cycle time in {name}", partial(self._draw, panels=False), _CAPTION)]
        if several:
            draw = partial(self._draw, panels=True)
            caption = "Cycle time against load. Each product has its own scale."
            charts.append(
                Chart(f"Cycle time against load in {name}, by product", draw, caption, cover=True)
            )
        return Section(
            "Cycle time",
            charts=charts if self.at_focus["estimate"].notna().any() else [],
            tables=self._tables(),
        )

    def _tables(self) -> list[Table]:
        spread = partial(estimates.spread, units=self.units)
        table, unit = self._estimates(self.loads), f"in {self.units.times}"
        if len(self.products) <= _FEW_PRODUCTS:
            by = ["product", "load"] if len(self.products) > 1 else ["load"]
            return [spread(table, f"Cycle time, {unit}", by=by)]
        overall = table[table["product"] == self.products[0]]
        headline = table[table["statistic"] == self.headline]
        focus = f"Cycle time by product at a load of {wording.load(self.focus)}, {unit}"
        by_load = f"{self.headline} by product and load, {unit}"
        return [
            spread(overall, f"Cycle time of all products, {unit}", by=["load"]),
            spread(self.at_focus, focus, by=["product"]),
            replace(spread(headline, by_load, by=["product"], across="load"), brief=0),
        ]

    def _draw(self, panels: bool) -> Spec:
        lines = self._lines.sort_values("statistic", key=self._highest_first, kind="stable")
        points = self._points[self._points["statistic"].isin(self.statistics)]
        extremes = lines.groupby("product")["estimate"].agg(["min", "max"])
        wide = (extremes["max"] > _WIDEST_LINEAR_SCALE * extremes["min"]).any()
        log = bool(wide and extremes["min"].min() > 0)
        title = self.units.times.capitalize() if panels else f"Cycle time, in {self.units.times}"
        return curve_charts.bands(
            lines,
            curve_charts.load_axis(self.units),
            Axis("estimate", f"{title} (log scale)" if log else title, log=log),
            series="statistic",
            points=estimates.converted(points, self.units),
            marked=(self.focus, "plan") if self.covers_plan else None,
            panels=panels,
        )

    def _highest_first(self, statistics: pd.Series[str]) -> pd.Series[int]:
        """The order of the legend, whose first entry gets the solid line."""
        return -statistics.map(self.statistics.index)

    def _bottlenecks(self) -> Section:
        groups = self.curve.tool_groups()
        load = min(groups["load"].unique(), key=lambda each: abs(each - self.focus))
        points = self._points
        means = points[(points["product"] == self.products[0]) & (points["statistic"] == "mean")]
        mean = means["estimate"].iloc[int(np.argmin(abs(means["load"] - load)))]
        return bottlenecks.bottlenecks(groups[groups["load"] == load], mean, self.units)

    def _flow(self) -> Section:
        table = flow.converted(self.curve.flow(loads=self.loads), self.units)
        overall = table[table["product"] == self.products[0]]
        chart = Chart(
            "WIP against throughput",
            self._draw_flow,
            "The mean number of lots in the factory that each rate of output needs: the clearing "
            "function. The band is the 95% interval.",
        )
        return Section(
            "WIP and throughput",
            charts=[chart] if overall["estimate"].notna().all() else [],
            tables=[replace(flow.spread(overall, self.units, by=["load"]), brief=0)],
        )

    def _draw_flow(self) -> Spec:
        table = flow.converted(self.curve.flow(loads=self.fine_loads), self.units)
        table = table[table["product"] == self.products[0]]
        wip, out = (table[table["measure"] == measure] for measure in ("wip", "throughput"))
        throughput = Axis("throughput", f"Throughput, in {self.units.rates}")
        lines = wip.assign(throughput=out["estimate"].to_numpy())
        y = Axis("estimate", f"WIP, in {self.units.counted}", zero=True)
        spec = curve_charts.bands(lines, throughput.encoding(), y, series="measure")
        return {**spec, "height": 240}
