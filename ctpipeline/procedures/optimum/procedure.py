"""A surface, the best start rates on it, and a direct simulation of those.

The best point of a fitted surface tends to lie where the fit errs on the low side, so only fresh
runs can vouch for it. If they show a limit broken, the search is made again with that limit
tightened by what the surface missed.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ctpipeline.arrays import Floats
from ctpipeline.engine.point import Point
from ctpipeline.errors import ModelError
from ctpipeline.model.checks import ALL
from ctpipeline.model.factory import Factory
from ctpipeline.procedures.budget import affordable_plan
from ctpipeline.procedures.optimum.problem import Limit, WrittenLimit, limits_of, profits_of
from ctpipeline.procedures.optimum.reservations import HIGHEST_LOAD, with_reservations
from ctpipeline.procedures.optimum.result import Optimum
from ctpipeline.procedures.optimum.search import Choice, Search
from ctpipeline.procedures.procedure import Evidence, Plan, Progress
from ctpipeline.procedures.series import FEWEST_REPLICATIONS, Series
from ctpipeline.procedures.surface import procedure as surface
from ctpipeline.procedures.surface.families import Families
from ctpipeline.procedures.surface.fits import Fits
from ctpipeline.stats.estimate import Estimate

if TYPE_CHECKING:
    from ctpipeline.procedures.optimum.request import OptimizeRequest

_STREAM = "confirmation"
_SURFACE_SHARE = 0.8  # Of the budget.
_MOST_ATTEMPTS = 3
# The direct runs aim at this share of the surface's precision, to resolve the margin that it left.
_FINER = 0.25
# They stop sooner where an interval of this confidence is already on one side of its limit.
_BEYOND_DOUBT = 0.999
_MOST_GROWTH = 4
_BINDING = 2e-3


@dataclass(frozen=True)
class Attempt:
    choice: Choice
    aims: list[Limit]
    """The limits in force, as the search was given them."""
    point: Point | None = None
    """Of the direct runs. None where no start rates meet the limits."""
    series: Series | None = None


@dataclass(frozen=True)
class Fit:
    surface: surface.Fit
    surface_plan: Plan
    attempt: Attempt | None
    """None while the surface is unfinished."""


class BestMix:
    def __init__(self, request: OptimizeRequest, factory: Factory) -> None:
        self._request, self._factory = request, factory
        families = Families.of(factory, request.vary)
        self._profits = profits_of(request.profit, families)
        written = [WrittenLimit.read(text, factory.time_unit) for text in request.limits]
        limited = [round(100 * w.statistic, 9) for w in written if not isinstance(w.statistic, str)]
        changes = {
            "percentiles": tuple(sorted({*request.percentiles, *limited})),
            "max_moves": int(np.ceil(_SURFACE_SHARE * request.max_moves)),
        }
        self._surface = request.model_copy(update=changes).surface_procedure(factory)
        common = self._surface.goal.products
        self._limits = limits_of(written, families, common)
        covered = limits_of(written, families, families.having(families.composition.sum(axis=0)))
        self._exempt = sorted(
            {each.product for each in covered} - {each.product for each in self._limits}
        )
        if rare := [each.product for each in self._limits if each.product not in (*common, ALL)]:
            changes["products"] = (*common, *rare)
            self._surface = request.model_copy(update=changes).surface_procedure(factory)
        self._space = self._surface.space
        # These follow from the evidence alone, and are kept only to save time.
        self._latest: tuple[int, surface.Fit, Plan] | None = None
        self._choices: dict[tuple[int, tuple[Limit, ...]], Choice] = {}

    def pilot(self, evidence: Evidence) -> Plan:
        return self._surface.pilot(evidence)

    def fit(self, evidence: Evidence) -> Fit:
        own = _of_the_surface(evidence)
        if self._latest is None or self._latest[0] != own.moves:
            fit = self._surface.fit(own)
            plan = {} if self._surface.check(fit).done else self._surface.plan(own, fit)
            self._latest = own.moves, fit, plan
        _, fit, plan = self._latest
        return Fit(fit, plan, None if plan else self._attempt(evidence, own.moves, fit.fits))

    def check(self, fit: Fit) -> Progress:
        if fit.attempt is None or (series := fit.attempt.series) is None:
            return replace(self._surface.check(fit.surface), done=False)
        limits = self._given(fit.attempt)
        reached = self._direct(series, limits).interval().precision
        worst = f"{limits[reached.argmax()].name}, simulated directly" if limits else ""
        done = series.is_sound and self._shortage(series, limits) <= 1
        return Progress(float(reached.max()), _FINER * self._request.precision, done, worst)

    def plan(self, evidence: Evidence, fit: Fit) -> Plan:
        if (attempt := fit.attempt) is None or attempt.point is None:
            return fit.surface_plan
        if (series := attempt.series) is None:
            wanted = {attempt.point: FEWEST_REPLICATIONS}
        elif series.observation.settled or series.drifting:
            growth = min(1.2 * self._shortage(series, self._given(attempt)), _MOST_GROWTH)
            wanted = series.wanting(int(np.ceil(growth * series.observation.replications)))
        else:
            return {}
        return affordable_plan(evidence, wanted, self._request.max_moves)

    def conclude(self, evidence: Evidence, fit: Fit) -> Optimum:
        assert fit.attempt is not None, "the surface has no plan left"
        attempt, fits = fit.attempt, fit.surface.fits
        if attempt.point is None:
            raise self._nothing_feasible(attempt, fit.surface)
        studied = self._surface.conclude(_of_the_surface(evidence), fit.surface)
        starts, finished = attempt.choice.starts, self.check(fit).done
        found = Optimum(
            capacity=studied.capacity,
            moves=evidence.moves,
            converged=studied.converged and finished,
            precision=studied.precision,
            surface=studied,
            objective="profit" if self._request.profit else "throughput",
            value=attempt.choice.value,
            starts=starts,
            limits=tuple(self._limits),
            confidence=self._request.confidence,
            binding=tuple(self._binding(attempt, fits)),
            observation=attempt.series.observation if attempt.series else None,
        )
        tightened = [each.name for each in attempt.aims if each not in self._limits]
        return with_reservations(found, finished=finished, tightened=tightened, exempt=self._exempt)

    def _attempt(self, evidence: Evidence, surface_moves: int, fits: Fits) -> Attempt:
        """The latest that the evidence has come to."""
        aims, experiment = tuple(self._limits), self._surface.experiment
        for number in range(_MOST_ATTEMPTS):
            search = self._search(fits, aims)
            if (key := (surface_moves, aims)) not in self._choices:
                self._choices[key] = search.best()
            choice = self._choices[key]
            attempt = Attempt(choice, search.in_force(choice.starts))
            if choice.excess > 0:
                break
            rates = (choice.starts @ self._space.families.composition).tolist()
            run = experiment.run_length(evidence, choice.starts)
            point = run.point(self._factory, rates, self._request.seed, f"{_STREAM} {number}")
            if point not in evidence:
                return replace(attempt, point=point)
            series = experiment.series(evidence, choice.starts, point)
            attempt = replace(attempt, point=point, series=series)
            limits = self._given(attempt)
            if not series.is_sound or self._shortage(series, limits) > 1:
                break
            if not (tighter := self._tightened(search, choice.starts, series, limits)):
                break
            aims = tuple(tighter.get(each.name, each) for each in aims)
        return attempt

    def _search(self, fits: Fits, limits: tuple[Limit, ...]) -> Search:
        def bound(limit: Limit, starts: Floats) -> Floats:
            found = fits.interval(limit.product, limit.statistic, starts, self._request.confidence)
            return np.asarray(found.upper)

        values = self._space.families.composition @ (self._profits * fits.baseline.yields)
        return Search(self._space, values, limits, bound)

    def _tightened(
        self, search: Search, starts: Floats, series: Series, limits: list[Limit]
    ) -> dict[str, Limit]:
        """For each limit that the direct runs are over, the aim that would have met it."""
        tighter = {}
        for limit in limits:
            direct = series.observation.estimate(limit.product, limit.statistic)
            if direct.value > limit.time:
                missed = direct.interval().upper / search.bound(limit, starts[None])[0]
                tighter[limit.name] = limit.model_copy(update={"time": limit.time / missed})
        return tighter

    def _given(self, attempt: Attempt) -> list[Limit]:
        """The limits in force, as the user gave them."""
        names = {each.name for each in attempt.aims}
        return [each for each in self._limits if each.name in names]

    def _direct(self, series: Series, limits: list[Limit]) -> Estimate:
        """Of each limited statistic, or else of the mean of all lots."""
        cells = [(each.product, each.statistic) for each in limits] or [(ALL, "mean")]
        return Estimate.stack([series.observation.estimate(*cell) for cell in cells])

    def _shortage(self, series: Series, limits: list[Limit]) -> float:
        """How many times the replications so far it takes to judge every limit."""
        if not limits:
            return 0.0
        direct, times = self._direct(series, limits), np.array([each.time for each in limits])
        _, lower, upper = direct.interval(_BEYOND_DOUBT)
        noise = direct._replace(below=np.where(np.isinf(direct.below), np.inf, 0.0))
        noise = noise._replace(above=np.where(np.isinf(direct.above), np.inf, 0.0))
        ratios = noise.interval().precision / (_FINER * self._request.precision)
        return float(np.where((upper <= times) | (lower > times), 0.0, ratios**2).max())

    def _binding(self, attempt: Attempt, fits: Fits) -> list[str]:
        starts, space = attempt.choice.starts, self._space
        bound = self._search(fits, ()).bound
        binding = [
            aim.name
            for aim in attempt.aims
            if bound(aim, starts[None])[0] > aim.time * (1 - _BINDING)
        ]
        if space.load(starts) > space.loads[1] - 1e-4:
            binding.append(HIGHEST_LOAD)
        blend = starts / starts.sum()
        return binding + [t for t, rows in space.conditions.items() if max(rows @ blend) > -1e-5]

    def _nothing_feasible(self, attempt: Attempt, fit: surface.Fit) -> ModelError:
        starts, space, fits = attempt.choice.starts, self._space, fit.fits
        low, high = space.loads
        said = f"No mix at a load from {low:g} to {high:g} surely meets the limits."
        bound = self._search(fits, ()).bound
        aim = max(attempt.aims, key=lambda each: bound(each, starts[None])[0] / each.time)
        given = next(each.time for each in self._limits if each.name == aim.name)
        if not np.isfinite(time := bound(aim, starts[None])[0] * given / aim.time):
            return ModelError(
                f"{said} Too little was simulated to bound {aim.name}. Raise max_moves."
            )
        cure = (
            "Raise the limits, or study lower loads or other mixes."
            if self._surface.check(fit).done
            else "The budget ran out before the surface had its precision, so that bound may be "
            "too cautious. Raise max_moves."
        )
        return ModelError(
            f"{said} The nearest is {space.families.words(starts / starts.sum())} at load "
            f"{space.load(starts):.3g}, where {aim.name} may be {time:.4g} "
            f"{self._factory.time_unit}s against a limit of {given:.4g}. {cure} "
            "With a store, what was simulated is kept."
        )


def _of_the_surface(evidence: Evidence) -> Evidence:
    return Evidence({p: runs for p, runs in evidence.items() if not p.stream.startswith(_STREAM)})
