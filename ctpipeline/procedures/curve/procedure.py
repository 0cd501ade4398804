"""What the two methods for a curve have in common."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ctpipeline.model.capacity import analyse
from ctpipeline.model.factory import Factory
from ctpipeline.procedures.curve.design import Ends
from ctpipeline.procedures.curve.result import Curve
from ctpipeline.procedures.goal import Goal
from ctpipeline.procedures.procedure import Evidence, Plan, Progress
from ctpipeline.procedures.series import Series
from ctpipeline.procedures.time_scales import release_cv
from ctpipeline.stats.moment_curves import MomentCurves

if TYPE_CHECKING:
    from ctpipeline.procedures.curve.request import CurveRequest


class CurveProcedure:
    def __init__(
        self, request: CurveRequest, factory: Factory, first_loads: Sequence[float]
    ) -> None:
        self._request, self._first_loads = request, first_loads
        self._capacity = analyse(factory)
        self._rippled = _may_resonate(factory)
        self._goal = Goal.of(request, self._capacity)
        self._ends = Ends(factory, self._capacity, first_loads, request.seed, request.max_moves)

    def pilot(self, evidence: Evidence) -> Plan:
        if plan := self._ends.plan(evidence):
            return plan
        return evidence.missing(self._ends.design(evidence).starting(self._first_loads))

    def _curve(
        self,
        evidence: Evidence,
        series: Sequence[Series],
        progress: Progress,
        *,
        obstacle: str | None = None,
        warnings: Sequence[str] = (),
        notes: Sequence[str] = (),
        moment_curves: dict[str, MomentCurves] | None = None,
    ) -> Curve:
        observations = tuple(each.observation for each in series)
        return Curve(
            capacity=self._capacity,
            moves=evidence.moves,
            converged=progress.done,
            precision=progress.precision,
            warnings=(*self._goal.shortfall(progress, observations, obstacle), *warnings),
            notes=(*self._goal.notes, *notes),
            percentiles=self._request.percentiles,
            loads=self._request.loads,
            method=self._request.method,
            observations=observations,
            rippled=self._rippled,
            moment_curves=moment_curves or {},
        )


def _may_resonate(factory: Factory) -> bool:
    """Regular starts meet lots further down the route more often at some loads than at the next."""
    started = [product for product in factory.products if product.start_rate > 0]
    return any(release_cv(each) < 0.5 and len(factory.steps(each.route)) > 1 for each in started)
