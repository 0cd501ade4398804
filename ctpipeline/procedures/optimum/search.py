"""The start rates that earn most while the upper bound of each limited statistic meets its limit.

A product that is not started has no lots to be late, so its limit falls away. The search therefore
tries each choice of families to start: first over a spread of mixes and loads, then by sequential
quadratic programming from the best of those.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from ctpipeline.arrays import Floats
from ctpipeline.model.checks import ALL
from ctpipeline.procedures.optimum.problem import Limit
from ctpipeline.procedures.surface.regions import regions
from ctpipeline.procedures.surface.space import Space
from ctpipeline.stats.polytope import Polytope

Bound = Callable[[Limit, Floats], Floats]
"""The time that a limited statistic surely stays under, at rows of starts."""

_MIXES, _LOADS = 60, 7
_STEP = 1e-6
# The search aims so far inside each limit that rounding its answer does not carry it over.
_CLEARANCE = 1e-4
_TOLERANCE = 1e-6
_NO_BOUND = 50.0


class Choice(NamedTuple):
    starts: Floats
    value: float
    excess: float
    """The logarithm of the worst bound over its limit. At most 0 where all limits are met."""

    @property
    def rank(self) -> tuple[float, float]:
        return -max(self.excess, 0.0), self.value


@dataclass(frozen=True)
class Search:
    space: Space
    values: Floats
    """Of a started lot of each family."""
    limits: Sequence[Limit]
    bound: Bound

    def best(self) -> Choice:
        """Or, where no start rates meet the limits, those that miss them least."""
        best = Choice(np.zeros(len(self.values)), -np.inf, np.inf)
        options = [(blends, self._spread(blends)) for blends in self._choices_of_families()]
        for blends, starts in sorted(options, key=lambda each: -(each[1] @ self.values).max()):
            if best.excess <= 0 and best.value >= (starts @ self.values).max():
                break
            limits = self.in_force(blends.centre)
            first = self._best_of(starts, limits)
            polished = self._polished(first.starts, blends, limits)
            best = max(best, first, self._best_of(polished, limits), key=lambda each: each.rank)
        return best

    def in_force(self, starts: Floats) -> list[Limit]:
        families = self.space.families
        started = families.having(starts @ families.composition - 1e-9 * starts.sum())
        return [each for each in self.limits if each.product == ALL or each.product in started]

    def _choices_of_families(self) -> Iterator[Polytope]:
        """Each family has none of the starts, or enough for its cycle time to be measured."""
        floors, unit = self.space.floors, np.eye(len(self.values))
        for started in product((True, False), repeat=len(floors)):
            limits = np.where(np.array(started)[:, None], floors[:, None] - unit, unit)
            if len((blends := self.space.blends.cut(limits)).vertices):
                yield blends

    def _spread(self, blends: Polytope) -> Floats:
        """With the corners of every region, at one of which the value is highest of all."""
        mixes = [blends.vertices]
        if len(blends.axes):
            parts = regions(self.space.bottlenecks, blends, sliver=0.0)
            mixes += [
                *(part.blends.vertices for part in parts),
                blends.scattered(_MIXES * len(blends.axes)),
            ]
        return self.space.starts(np.vstack(mixes), np.linspace(*self.space.loads, _LOADS))

    def _excesses(self, starts: Floats, limits: Sequence[Limit]) -> Floats:
        """By limit and row of starts, after a first row that is always met."""
        ratios = [np.maximum(self.bound(each, starts), 1e-300) / each.time for each in limits]
        return np.fmin(np.log([np.full(len(starts), 0.5), *ratios]), _NO_BOUND)

    def _best_of(self, starts: Floats, limits: Sequence[Limit]) -> Choice:
        starts = _rounded(starts)
        found = map(
            Choice, starts, starts @ self.values, self._excesses(starts, limits).max(axis=0)
        )
        return max(found, key=lambda each: each.rank)

    def _polished(self, first: Floats, blends: Polytope, limits: Sequence[Limit]) -> Floats:
        """Rows of starts at and just below a local optimum."""
        from scipy.optimize import NonlinearConstraint, minimize  # Slow to import.

        space, (low, high), scale = self.space, self.space.loads, first.sum()
        # The unknowns are the size of the starts and their place within the blends.
        basis = scale * np.vstack([blends.centre, blends.axes])
        slope = basis @ self.values / (scale * np.abs(self.values).max())
        moving = np.abs(blends.limits @ blends.axes.T).sum(axis=1) > _TOLERANCE

        def loss(unknowns: Floats) -> float:
            return float(-slope @ unknowns)

        def slacks(unknowns: Floats) -> Floats:
            starts = np.maximum(unknowns @ basis, 1e-12 * scale)
            return np.vstack(
                [
                    -self._excesses(starts, limits) - _CLEARANCE,
                    high - space.demand @ basis.T @ unknowns.T,
                    space.load(starts) - low,
                    -blends.limits[moving] @ basis.T @ unknowns.T / scale,
                ]
            )

        def slopes(unknowns: Floats) -> Floats:
            near = slacks(np.vstack([unknowns, unknowns + _STEP * np.eye(len(unknowns))]))
            return np.asarray((near[:, 1:] - near[:, :1]) / _STEP)

        found = minimize(
            loss,
            np.linalg.lstsq(basis.T, first)[0],
            method="SLSQP",
            constraints=NonlinearConstraint(lambda at: slacks(at[None])[:, 0], 0, np.inf, slopes),
            options={"maxiter": 40, "ftol": 1e-7},
        )
        starts = found.x @ basis
        if not (starts.sum() > 0 and blends.contains(starts / starts.sum(), _TOLERANCE)):
            return first[None]
        loads = np.clip(space.load(starts) * (1 - np.array([0, 1e-4, 1e-3, 1e-2])), low, high)
        return space.starts(starts[None] / starts.sum(), loads)


def _rounded(starts: Floats) -> Floats:
    """So that the last bits of a search do not decide what the store can reuse."""
    kept = np.where(starts > _TOLERANCE * starts.sum(axis=1, keepdims=True), starts, 0.0)
    return np.array([float(f"{each:.6g}") for each in kept.ravel()]).reshape(starts.shape)
