"""Replicates one load until it is precise."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ctpipeline.engine.point import Point
from ctpipeline.model.capacity import analyse
from ctpipeline.model.factory import Factory
from ctpipeline.procedures.budget import PILOT_SHARE, affordable_plan, first_round
from ctpipeline.procedures.goal import TOO_FINE, Goal
from ctpipeline.procedures.operating_point.percentiles import estimate, reservations
from ctpipeline.procedures.operating_point.result import OperatingPoint
from ctpipeline.procedures.pilot import Pilot
from ctpipeline.procedures.procedure import Evidence, Plan, Progress
from ctpipeline.procedures.series import Series, is_hopeless
from ctpipeline.procedures.stability import refuse_overload
from ctpipeline.procedures.statistic import name_of
from ctpipeline.stats.allocation import replications_for, room_for_noise
from ctpipeline.stats.estimate import Estimate

if TYPE_CHECKING:
    from ctpipeline.procedures.operating_point.request import SimulateRequest


@dataclass(frozen=True)
class Fit:
    series: Series
    estimates: Estimate
    """With arrays in the order of the goal."""


class OneLoad:
    def __init__(self, request: SimulateRequest, factory: Factory) -> None:
        self._request, self._factory = request, factory
        self._capacity = analyse(factory)
        if request.load is None:
            refuse_overload(self._capacity)
        self._load = request.load or self._capacity.load
        self._goal = Goal.of(request, self._capacity)
        self._start_rates = self._capacity.start_rates(self._load)
        self._pilot = Pilot(
            factory, self._start_rates, request.seed, PILOT_SHARE * request.max_moves
        )

    def pilot(self, evidence: Evidence) -> Plan:
        if plan := self._pilot.plan(evidence):
            return plan
        point, count, _ = self._first(evidence)
        return evidence.missing({point: count})

    def _first(self, evidence: Evidence) -> tuple[Point, int, bool]:
        """The first point, its first replications, and whether its warm-up is known to do."""
        run = self._pilot.run_length(evidence)
        count, share = first_round(
            evidence, self._request.max_moves, run.total * self._pilot.moves_per_time
        )
        run = run.shortened(share)
        return run.point(self._factory, self._start_rates, self._request.seed), count, run.settled

    def fit(self, evidence: Evidence) -> Fit:
        point, _, settled = self._first(evidence)
        series = Series.of(evidence, point, settled)
        observed = series.observation
        estimates = [
            observed.hedged(estimate(observed.samples[product], statistic, self._request.method))
            for product, statistic in self._goal
        ]
        return Fit(series, Estimate.stack(estimates))

    def check(self, fit: Fit) -> Progress:
        reached = fit.estimates.interval().precision
        product, statistic = list(self._goal)[int(reached.argmax())]
        done = fit.series.is_sound and reached.max() <= self._goal.precision
        return Progress(
            float(reached.max()),
            self._goal.precision,
            bool(done),
            f"{name_of(statistic)} of {product}",
        )

    def plan(self, evidence: Evidence, fit: Fit) -> Plan:
        if is_hopeless([fit.series]):
            return {}
        count = fit.series.observation.replications
        wanted = replications_for(self._goal.precision, fit.estimates.relative(), count)
        return affordable_plan(evidence, fit.series.wanting(wanted), self._request.max_moves)

    def conclude(self, evidence: Evidence, fit: Fit) -> OperatingPoint:
        progress, observed, request = self.check(fit), fit.series.observation, self._request
        blocked = np.any(room_for_noise(fit.estimates.relative(), request.precision) <= 0)
        warnings = self._goal.shortfall(progress, [observed], TOO_FINE if blocked else None)
        doubts = [
            f"for {product}, {doubt}"
            for product, statistic in self._goal
            for doubt in reservations(
                observed.samples[product], statistic, request.method, request.precision
            )
        ]
        if doubts:
            warnings.append(
                f"The {request.method} method does not suit these cycle times, and its intervals "
                f"do not allow for that: {'; '.join(doubts[:6])}. Use the histogram method."
            )
        return OperatingPoint(
            capacity=self._capacity,
            moves=evidence.moves,
            converged=progress.done,
            precision=progress.precision,
            warnings=tuple(warnings),
            notes=self._goal.notes,
            percentiles=request.percentiles,
            load=self._load,
            method=request.method,
            observation=observed,
        )
