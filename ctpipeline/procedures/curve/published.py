"""The procedure of Yang, Ankenman and Nelson (2008), section 6.

The paper stops once the percentiles are precise at the highest load, and hopes that this holds at
the others. Where it does not, this goes on until it does.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from ctpipeline.engine.point import Point
from ctpipeline.engine.summary import Summary
from ctpipeline.model.checks import ALL
from ctpipeline.model.factory import Factory
from ctpipeline.procedures.budget import affordable_plan
from ctpipeline.procedures.curve.procedure import CurveProcedure
from ctpipeline.procedures.curve.result import Curve
from ctpipeline.procedures.procedure import Evidence, Plan, Progress
from ctpipeline.procedures.series import FEWEST_REPLICATIONS, Series, is_hopeless
from ctpipeline.procedures.statistic import name_of
from ctpipeline.stats.moment_curves import MomentCurves
from ctpipeline.stats.moment_design import LOAD_STEP, precision_reached, wanted_replications
from ctpipeline.stats.moments import shifted

if TYPE_CHECKING:
    from ctpipeline.procedures.curve.request import CurveRequest


@dataclass(frozen=True)
class Fit:
    series: list[Series]
    curves: dict[str, MomentCurves]
    """By product. One with too few lots has none."""


class Published(CurveProcedure):
    def __init__(self, request: CurveRequest, factory: Factory) -> None:
        super().__init__(request, factory, request.loads)

    def fit(self, evidence: Evidence) -> Fit:
        series = self._ends.design(evidence).series(evidence)
        loads = [each.observation.load for each in series]
        replications = [evidence[each.point] for each in series]
        fits = {name: _fit(loads, replications, name) for name in self._capacity.products}
        return Fit(series, {name: fit for name, fit in fits.items() if fit})

    def check(self, fit: Fit) -> Progress:
        reached = {
            f"{name_of(statistic)} of {product}": (
                precision_reached(
                    fit.curves[product], self._request.loads, [statistic], whole_range=True
                )
                if product in fit.curves and all(each.observation.settled for each in fit.series)
                else np.inf
            )
            for product, statistic in self._goal
        }
        worst = max(reached, key=reached.__getitem__)
        low, high = self._request.loads
        augmented = len(fit.series) > 2 or high - low < 2 * LOAD_STEP
        sound = augmented and all(each.is_sound for each in fit.series)
        return Progress(
            reached[worst],
            self._goal.precision,
            sound and reached[worst] <= self._goal.precision,
            worst,
        )

    def plan(self, evidence: Evidence, fit: Fit) -> Plan:
        if is_hopeless(fit.series):
            return {}
        design, goal = self._ends.design(evidence), self._goal
        counts = {each.observation.load: each.observation.replications for each in fit.series}
        if all(product in fit.curves for product in goal.products):
            curves = [fit.curves[product] for product in goal.products]
            percentiles = goal.statistics[1:] or goal.statistics
            at_top = max(precision_reached(each, design.loads, percentiles) for each in curves)
            papers_rule = at_top > goal.precision or len(counts) == 2
            counts = wanted_replications(
                curves,
                counts,
                cache(design.cost),
                percentiles if papers_rule else goal.statistics,
                goal.precision,
                whole_range=not papers_rule,
                least=FEWEST_REPLICATIONS,
            )
        else:
            counts = {load: 2 * count for load, count in counts.items()}
        wanted: dict[Point, int] = {}
        for series in fit.series:
            wanted |= series.wanting(counts.pop(series.observation.load))
        wanted |= {design.point(load): count for load, count in counts.items()}
        plan = affordable_plan(evidence, wanted, self._request.max_moves)
        if plan or evidence.missing(wanted):
            return plan
        # On a range too narrow for a third load, the paper's rule may be met before the goal.
        doubled = {each.point: 2 * each.observation.replications for each in fit.series}
        return affordable_plan(evidence, doubled, self._request.max_moves)

    def conclude(self, evidence: Evidence, fit: Fit) -> Curve:
        grid = np.linspace(*self._request.loads, 26)
        warnings = []
        if unmatched := [
            name
            for name, each in fit.curves.items()
            if name in self._goal.products and not each.matched(grid).all()
        ]:
            warnings.append(
                "At some loads no generalized gamma has the fitted moments of "
                f"{', '.join(unmatched)}, "
                "so the percentiles there rest on two moments. Use the calibrated method."
            )
        if missed := self._worst_miss(fit):
            warnings.append(missed)
        return self._curve(
            evidence,
            fit.series,
            self.check(fit),
            warnings=warnings,
            notes=[
                "This method's intervals are known to be too short. The calibrated method's hold."
            ],
            moment_curves=fit.curves,
        )

    def _worst_miss(self, fit: Fit) -> str | None:
        """Where the curves are surely further from the histograms than the precision."""
        misses = {}
        for product, statistic in self._goal:
            for series in fit.series if product in fit.curves else ():
                seen = series.observation
                fitted = float(fit.curves[product].estimate([seen.load], statistic)[0][0])
                counted, lower, upper = seen.estimate(product, statistic).interval(0.999)
                if (
                    not lower <= fitted <= upper
                    and abs(fitted - counted) > self._goal.precision * counted
                ):
                    misses[abs(np.log(fitted / counted))] = (
                        f"The moments method does not suit this factory: {name_of(statistic)} "
                        f"of {product} at load {seen.load:.3g} is {fitted:.4g}, but the histogram "
                        f"gives {counted:.4g}. Use the calibrated method."
                    )
        return misses[max(misses)] if misses else None


def _fit(
    loads: list[float], replications: Sequence[Sequence[Summary]], name: str
) -> MomentCurves | None:
    products = replications[0][0].products
    columns = [
        n
        for n, each in enumerate(products)
        if each.name == name or (name == ALL and len(products) > 1)
    ]
    shifts = np.array([products[column].shift for column in columns])
    counts, sums, minima = [], [], []
    for summaries in replications:
        parts = [[summary.products[column] for column in columns] for summary in summaries]
        lots = np.array([[part.count for part in row] for row in parts])
        powers = [[part.power_sums for part in row] for row in parts]
        counts.append(lots.sum(axis=1))
        sums.append(shifted(powers, shifts - shifts[0], lots).sum(axis=1))
        minima.append([min(part.minimum for part in row) for row in parts])
    return MomentCurves.from_sums(loads, counts, sums, shifts[0], minima)
