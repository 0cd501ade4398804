"""The default method: each load's pooled histogram, joined by a spline, with jackknife errors.

It stops when the worst interval over the whole range, every product and every statistic of the
goal is narrow enough. Until then it adds replications where they help most per move, and a load
wherever the curve does not fit its own points.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from ctpipeline.arrays import Floats
from ctpipeline.model.factory import Factory
from ctpipeline.procedures.budget import affordable_plan, replication_cost
from ctpipeline.procedures.curve.procedure import CurveProcedure
from ctpipeline.procedures.curve.result import Curve, spline_through
from ctpipeline.procedures.goal import TOO_FINE
from ctpipeline.procedures.procedure import Evidence, Plan, Progress
from ctpipeline.procedures.series import FEWEST_REPLICATIONS, Series, is_hopeless
from ctpipeline.procedures.statistic import name_of
from ctpipeline.stats.allocation import allocate, room_for_noise
from ctpipeline.stats.estimate import Estimate
from ctpipeline.stats.interpolation import Spline, evenly_spaced, fewest_gaps, span
from ctpipeline.stats.moment_design import LOAD_STEP

if TYPE_CHECKING:
    from ctpipeline.procedures.curve.request import CurveRequest

_CHECKS_PER_GAP = 12
_MOST_LOADS = 25
# A curve that may have ripples gets a load in every gap, if that takes fewer moves than this.
_CHEAP = 200e6
# A gap gets another load when the allowance for misfit takes this share of the precision.
_TOLERATED_MISFIT = 0.25
# Between the checked loads an interval can be a hair wider than at them.
_MARGIN = 0.995


@dataclass(frozen=True)
class Fit:
    series: list[Series]
    splines: list[Spline]
    """In the order of the goal, as `estimates` are."""
    checked_loads: Floats
    estimates: list[Estimate]


class Calibrated(CurveProcedure):
    def __init__(self, request: CurveRequest, factory: Factory) -> None:
        low, high = request.loads
        gaps = max(fewest_gaps(low, high), 2 + (span(low, high) > 0.3))
        super().__init__(request, factory, [low, *_on_grid(low, high, gaps), high])

    def fit(self, evidence: Evidence) -> Fit:
        series = self._ends.design(evidence).series(evidence)
        observations = [each.observation for each in series]
        splines = [
            spline_through(observations, *cell, rippled=self._rippled) for cell in self._goal
        ]
        gaps = pairwise(splines[0].design)
        loads = np.unique([evenly_spaced(*gap, _CHECKS_PER_GAP + 1).round(9) for gap in gaps])
        return Fit(series, splines, loads, [spline.at(loads) for spline in splines])

    def check(self, fit: Fit) -> Progress:
        reached = np.array([estimate.interval().precision for estimate in fit.estimates])
        cell, at = np.unravel_index(reached.argmax(), reached.shape)
        product, statistic = list(self._goal)[cell]
        done = (
            reached.max() <= _MARGIN * self._goal.precision
            and all(each.is_sound for each in fit.series)
            and not self._new_loads(fit)
        )
        worst = f"{name_of(statistic)} of {product} at load {fit.checked_loads[at]:.3g}"
        return Progress(float(reached.max()), self._goal.precision, bool(done), worst)

    def plan(self, evidence: Evidence, fit: Fit) -> Plan:
        if is_hopeless(fit.series):
            return {}
        counts = np.array([each.observation.replications for each in fit.series])
        new_loads = self._new_loads(fit)
        if not new_loads and not any(each.drifting for each in fit.series):
            at_design = [spline.at(np.array(spline.design)).relative() for spline in fit.splines]
            counts = allocate(
                counts,
                costs=np.array([replication_cost(evidence, each.point) for each in fit.series]),
                variances=np.array([each.variance for each in at_design]),
                freedoms=np.array([each.freedom for each in at_design]),
                weights=fit.splines[0].noise_weights(fit.checked_loads),
                room=self._room(fit),
            )
        design = self._ends.design(evidence)
        wanted = {design.point(load): FEWEST_REPLICATIONS for load in new_loads}
        for series, count in zip(fit.series, counts, strict=True):
            wanted |= series.wanting(count)
        return affordable_plan(evidence, wanted, self._request.max_moves)

    def conclude(self, evidence: Evidence, fit: Fit) -> Curve:
        obstacle = None
        if np.any(self._room(fit) <= 0) and not self._new_loads(fit):
            rough = self._misfits(fit).max() > _TOLERATED_MISFIT * self._goal.precision
            obstacle = _TOO_ROUGH if rough else TOO_FINE
        return self._curve(evidence, fit.series, self.check(fit), obstacle=obstacle)

    def _room(self, fit: Fit) -> Floats:
        precision = _MARGIN * self._goal.precision
        return np.array([room_for_noise(each.relative(), precision) for each in fit.estimates])

    def _misfits(self, fit: Fit) -> Floats:
        """By gap, of the curves that would miss the precision with twice their allowance."""
        misfits = np.array([spline.relative_misfits for spline in fit.splines])
        reached = np.array([estimate.interval().precision.max() for estimate in fit.estimates])
        matters = reached + misfits.max(axis=1) > self._goal.precision
        return np.asarray((misfits * matters[:, None]).max(axis=0))

    def _new_loads(self, fit: Fit) -> list[float]:
        """The middles of the gaps that fit worst, as far as they fit badly and can be split."""
        design, misfits = fit.splines[0].design, self._misfits(fit)
        cost = FEWEST_REPLICATIONS * sum(each.point.expected_moves for each in fit.series)
        if self._rippled and len(design) == len(self._first_loads) and cost < _CHEAP:
            return [load for gap in pairwise(design) for load in _on_grid(*gap, 2)]
        bad = [
            gap
            for gap in np.argsort(-misfits, kind="stable")
            if misfits[gap] > _TOLERATED_MISFIT * self._goal.precision
        ]
        middles = [load for gap in bad for load in _on_grid(design[gap], design[gap + 1], 2)]
        return middles[: max(min(_MOST_LOADS - len(design), len(design) // 2), 0)]


def _on_grid(low: float, high: float, gaps: int) -> Sequence[float]:
    """The loads that split a range evenly, moved to a grid so that studies can share them."""
    snapped = np.round(evenly_spaced(low, high, gaps + 1)[1:-1] / LOAD_STEP) * LOAD_STEP
    inside = (snapped > low + LOAD_STEP / 2) & (snapped < high - LOAD_STEP / 2)
    return sorted(set(snapped[inside].round(9).tolist()))


_TOO_ROUGH = (
    "The curve bends too sharply there for its design loads to follow. "
    "Study a narrower range, or simulate the loads that matter."
)
