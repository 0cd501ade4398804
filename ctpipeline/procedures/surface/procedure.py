"""What the two methods for a surface have in common: all but where to simulate next."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ctpipeline.arrays import Floats
from ctpipeline.errors import ModelError
from ctpipeline.model.capacity import analyse
from ctpipeline.model.checks import ALL
from ctpipeline.model.factory import Factory
from ctpipeline.procedures.budget import affordable_plan, replication_cost
from ctpipeline.procedures.goal import TOO_FINE, Goal
from ctpipeline.procedures.procedure import Evidence, Plan, Progress
from ctpipeline.procedures.series import is_hopeless
from ctpipeline.procedures.statistic import name_of
from ctpipeline.procedures.surface import design
from ctpipeline.procedures.surface.baseline import Baseline
from ctpipeline.procedures.surface.experiment import Experiment, Site
from ctpipeline.procedures.surface.families import Families
from ctpipeline.procedures.surface.fits import Fits
from ctpipeline.procedures.surface.result import Surface
from ctpipeline.procedures.surface.space import Space
from ctpipeline.stats.allocation import room_for_noise
from ctpipeline.stats.estimate import Estimate

if TYPE_CHECKING:
    from ctpipeline.procedures.surface.request import SurfaceRequest

# Between the checked sites an interval can be a little wider than at them.
_MARGIN = 0.97


@dataclass(frozen=True)
class Fit:
    sites: list[Site]
    fits: Fits
    reached: Floats
    """The precision, by statistic of the goal and site of the experiment."""


class SurfaceProcedure(ABC):
    """Site `n` has blend `n // len(loads)` and load `n % len(loads)`."""

    def __init__(self, request: SurfaceRequest, factory: Factory) -> None:
        self._request, self._capacity = request, analyse(factory)
        families = Families.of(factory, request.vary)
        self._baseline = Baseline.of(factory, families.composition.mean(axis=0))
        batched = list(families.proportions @ self._baseline.batch_lots > 0)
        self.space = space = Space.of(
            factory, families, request.loads, request.shares, request.constraints, batched
        )
        first = self._first_blends()
        self._blends, self._loads = design.candidates(space, first), design.curve_loads(space)
        self.experiment = Experiment(
            factory,
            space,
            space.starts(self._blends, self._loads),
            [site for blend in range(len(first)) for site in self._curve(blend)],
            request.seed,
            request.max_moves,
        )
        self.goal = self._goal_of(factory)
        self._target = _MARGIN * request.precision

    @abstractmethod
    def _first_blends(self) -> Floats:
        """The initial design."""

    @abstractmethod
    def _wanted(self, fit: Fit) -> dict[int, int]:
        """How many replications sites should have next, the most useful first."""

    def pilot(self, evidence: Evidence) -> Plan:
        return self.experiment.pilot(evidence)

    def fit(self, evidence: Evidence) -> Fit:
        sites, starts = self.experiment.sites(evidence), self.experiment.starts
        fits = Fits(
            space=self.space,
            baseline=self._baseline,
            method=self._request.method,
            starts=starts[[site.number for site in sites]],
            observations=tuple(site.series.observation for site in sites),
        )
        return Fit(
            sites, fits, np.array([fits.interval(*cell, starts).precision for cell in self.goal])
        )

    def check(self, fit: Fit) -> Progress:
        """Rule 24 of the paper, for every product, statistic and load in place of one of each."""
        cell, site = np.unravel_index(fit.reached.argmax(), fit.reached.shape)
        product, statistic = list(self.goal)[cell]
        blend, load = divmod(int(site), len(self._loads))
        worst = (
            f"{name_of(statistic)} of {product} at load {self._loads[load]:.3g} "
            f"and the mix {self.space.families.words(self._blends[blend])}"
        )
        reached = float(fit.reached.max())
        return Progress(reached, self.goal.precision, reached <= self._target, worst)

    def plan(self, evidence: Evidence, fit: Fit) -> Plan:
        if is_hopeless([site.series for site in fit.sites]) or self._is_too_fine(fit):
            return {}
        if np.isinf(fit.reached).any():
            wanted = {site.number: 2 * site.replications for site in fit.sites}
        else:
            wanted = self._wanted(fit)
        points, max_moves = self.experiment.wanting(evidence, wanted), self._request.max_moves
        if plan := affordable_plan(evidence, points, max_moves):
            return plan
        # A share of each new site is too few replications to use, but some sites may fit whole.
        missing = evidence.missing(points)
        costs = np.cumsum(
            [len(each) * replication_cost(evidence, p) for p, each in missing.items()]
        )
        return dict(list(missing.items())[: int(np.sum(costs <= max_moves - evidence.moves))])

    def conclude(self, evidence: Evidence, fit: Fit) -> Surface:
        progress, observations = self.check(fit), fit.fits.observations
        by_load = {each.load: each for each in observations if not each.settled}
        obstacle = TOO_FINE if self._is_too_fine(fit) else None
        if not progress.done and progress.precision <= progress.target:
            obstacle = "It must be a little finer than asked where it is checked. Raise max_moves."
        return Surface(
            capacity=self._capacity,
            moves=evidence.moves,
            converged=progress.done,
            precision=progress.precision,
            warnings=tuple(self.goal.shortfall(progress, list(by_load.values()), obstacle)),
            notes=(*self.goal.notes, *self._notes()),
            percentiles=self._request.percentiles,
            fits=fit.fits,
        )

    def _curve(self, blend: int) -> range:
        """The sites of a blend's curve."""
        return range(blend * len(self._loads), (blend + 1) * len(self._loads), 2)

    def _room(self, below: float, above: float) -> float:
        """The relative half-width that is left to noise."""
        return float(room_for_noise(Estimate(1.0, 0.0, 1.0, below, above), self._target))

    def _is_too_fine(self, fit: Fit) -> bool:
        read = [each.readings for cell in self.goal if (each := fit.fits.fit(*cell))]
        return any(
            np.isfinite(r.below + r.above) and not self._room(r.below, r.above) for r in read
        )

    def _goal_of(self, factory: Factory) -> Goal:
        """`all` follows from the products, so its precision does too."""
        families, named = self.space.families, self._request.products
        centre = analyse(factory, (self.space.simulated.centre @ families.composition).tolist())
        products = []
        for name in () if ALL in named else named:
            try:
                products += families.having(families.selected(name))
            except ModelError as error:
                raise ModelError(f"products: {error}") from None
        goal = Goal.of(self._request.model_copy(update={"products": products}), centre)
        chosen = [name for name in goal.products if name != ALL] or centre.products[:-1]
        return replace(goal, products=tuple(dict.fromkeys(chosen)))

    def _notes(self) -> list[str]:
        families, request, notes = self.space.families, self._request, []
        if held := families.having(families.held):
            notes.append(f"These keep their planned shares of the starts: {', '.join(held)}.")
        if added := [
            t for t in self.space.conditions if t not in request.shares + request.constraints
        ]:
            notes.append(
                f"The mixes keep to {', '.join(added)}, since a rare product waits ever longer for "
                "its batches to fill. To go lower, give a lowest share above 0 in shares."
            )
        return notes
