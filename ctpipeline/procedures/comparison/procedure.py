"""Replicates two models in pairs until their differences are precise."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ctpipeline.engine.point import Point
from ctpipeline.model.checks import ALL
from ctpipeline.model.factory import Factory
from ctpipeline.procedures.budget import PILOT_SHARE, affordable_plan, first_round
from ctpipeline.procedures.comparison.changes import changes
from ctpipeline.procedures.comparison.difference import Difference, difference, own_name
from ctpipeline.procedures.comparison.pairing import Pairing, Side
from ctpipeline.procedures.comparison.result import Comparison
from ctpipeline.procedures.goal import Goal
from ctpipeline.procedures.operating_point.result import OperatingPoint
from ctpipeline.procedures.pilot import Pilot, RunLength
from ctpipeline.procedures.procedure import Evidence, Plan, Progress
from ctpipeline.procedures.series import FEWEST_REPLICATIONS, Series, lengthened
from ctpipeline.procedures.statistic import name_of
from ctpipeline.stats.allocation import replications_for, room_for_noise
from ctpipeline.stats.estimate import Estimate

if TYPE_CHECKING:
    from ctpipeline.procedures.comparison.request import CompareRequest

_TOO_FINE = (
    "Many lots take exactly the same time there, and the histogram places it only to within 0.4% "
    "in each model. Ask for a precision of 1% or more."
)


@dataclass(frozen=True)
class Fit:
    series: tuple[Series, Series]
    differences: list[Difference]
    """In the order of the goal."""

    @property
    def identical(self) -> bool:
        return self.series[0].point == self.series[1].point

    @property
    def relative(self) -> Estimate:
        return Estimate.stack([each.error for each in self.differences]).relative()


class Paired:
    """Both models always have the same run length and the same number of replications."""

    def __init__(self, request: CompareRequest, first: Factory, other: Factory) -> None:
        self._request = request
        self._pairing = Pairing(first, other, request.load, request.start_rates)
        self._sides = self._pairing.sides
        self._goal = _shared_goal(request, self._pairing)
        budget = PILOT_SHARE * request.max_moves / 2
        self._pilots = [Pilot(s.factory, s.start_rates, request.seed, budget) for s in self._sides]

    def pilot(self, evidence: Evidence) -> Plan:
        if plan := {**self._pilots[0].plan(evidence), **self._pilots[1].plan(evidence)}:
            return plan
        points, count, _ = self._first(evidence)
        return evidence.missing(dict.fromkeys(points, count))

    def _first(self, evidence: Evidence) -> tuple[list[Point], int, bool]:
        """The first points, their first replications, and whether their warm-up is known to do."""
        pilots = list(zip(self._pilots, self._sides, strict=True))
        runs = [pilot.run_length(evidence).scaled(side.time_factor) for pilot, side in pilots]
        run = RunLength(
            max(each.warm_up for each in runs),
            max(each.length for each in runs),
            max(each.follow for each in runs),
            all(each.settled for each in runs),
        )
        moves_per_time = sum(pilot.moves_per_time / side.time_factor for pilot, side in pilots)
        count, share = first_round(evidence, self._request.max_moves, run.total * moves_per_time)
        run = run.shortened(share)
        points = [
            run.scaled(1 / s.time_factor).point(s.factory, s.start_rates, self._request.seed)
            for s in self._sides
        ]
        return points, count, run.settled

    def fit(self, evidence: Evidence) -> Fit:
        points, _, settled = self._first(evidence)
        first, other = (Series.of(evidence, point, settled) for point in points)
        differences = [
            difference(
                first.observation,
                other.observation,
                *cell,
                time_factor=self._sides[1].time_factor,
                identical=first.point == other.point,
            )
            for cell in self._goal
        ]
        return Fit((first, other), differences)

    def check(self, fit: Fit) -> Progress:
        reached = np.array([each.precision for each in fit.differences])
        product, statistic = list(self._goal)[int(reached.argmax())]
        done = all(each.is_sound for each in fit.series) and reached.max() <= self._goal.precision
        worst = f"the difference in {name_of(statistic)} of {product}"
        return Progress(float(reached.max()), self._goal.precision, bool(done), worst)

    def plan(self, evidence: Evidence, fit: Fit) -> Plan:
        if any(each.drifting for each in fit.series):
            wanted = {lengthened(each.point): FEWEST_REPLICATIONS for each in fit.series}
        elif all(each.observation.settled for each in fit.series):
            so_far = fit.series[0].observation.replications
            count = replications_for(self._goal.precision, fit.relative, so_far)
            wanted = fit.series[0].wanting(count) | fit.series[1].wanting(count)
        else:
            return {}
        return affordable_plan(evidence, wanted, self._request.max_moves)

    def conclude(self, evidence: Evidence, fit: Fit) -> Comparison:
        progress, (first, other) = self.check(fit), self._sides
        blocked = np.any(room_for_noise(fit.relative, self._goal.precision) <= 0)
        observations = [each.observation for each in fit.series]
        shortfall = self._goal.shortfall(progress, observations, _TOO_FINE if blocked else None)
        return Comparison(
            capacity=first.capacity,
            moves=evidence.moves,
            converged=progress.done,
            precision=progress.precision,
            warnings=(*self._pairing.warnings, *shortfall),
            notes=(*self._pairing.notes, *self._goal.notes),
            first=self._alone(evidence, first, fit.series[0]),
            other=self._alone(evidence, other, fit.series[1]),
            products=self._pairing.products,
            changes=changes(first.factory, other.factory),
            same_start_rates=self._pairing.same_start_rates,
            identical=fit.identical,
        )

    def _alone(self, evidence: Evidence, side: Side, series: Series) -> OperatingPoint:
        observed = series.observation
        estimates = [observed.estimate(own_name(observed, name), each) for name, each in self._goal]
        reached = float(Estimate.stack(estimates).interval().precision.max())
        return OperatingPoint(
            capacity=side.capacity,
            moves=sum(each.moves for each in evidence[series.point]),
            converged=series.is_sound and reached <= self._goal.precision,
            precision=reached,
            percentiles=self._request.percentiles,
            load=side.load,
            method="histogram",
            observation=observed,
        )


def _shared_goal(request: CompareRequest, pairing: Pairing) -> Goal:
    """The products that are named, or else those that are rare in neither model."""
    first, other = (Goal.of(request, side.capacity) for side in pairing.sides)
    if request.products:
        products = [name if name in pairing.products else ALL for name in first.products]
    else:
        usual = {ALL, *(name for name in first.products if name in other.products)}
        products = [name for name in pairing.products if name in usual]
    notes = tuple(dict.fromkeys(first.notes + other.notes))
    return replace(first, products=tuple(products), notes=notes)
