"""Draws the inputs again and again, and simulates draws until a metamodel can speak for them all.

It extends Biller and Mokashi (2018), who simulate every draw. A draw just under capacity settles in
no budget, and those draws set the upper end of every interval.
"""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ctpipeline.engine.point import Point
from ctpipeline.errors import UnstableError
from ctpipeline.model.capacity import analyse
from ctpipeline.model.factory import Factory
from ctpipeline.procedures.curve.result import Curve
from ctpipeline.procedures.goal import Goal
from ctpipeline.procedures.procedure import Evidence, Plan, Progress
from ctpipeline.procedures.statistic import name_of
from ctpipeline.procedures.uncertainty.advice import Advice
from ctpipeline.procedures.uncertainty.band import CURVE_SHARE, Band
from ctpipeline.procedures.uncertainty.baseline import Baseline, BaselineSearch
from ctpipeline.procedures.uncertainty.demand import DemandModel
from ctpipeline.procedures.uncertainty.design import (
    DRAW,
    FEWEST_TRIALS,
    REPLICATIONS,
    Design,
    Scenario,
)
from ctpipeline.procedures.uncertainty.draws import Draws, Lottery
from ctpipeline.procedures.uncertainty.fit import Fit
from ctpipeline.procedures.uncertainty.inputs import UncertainInputs
from ctpipeline.procedures.uncertainty.outcomes import Measure, Outcome, measures_of
from ctpipeline.procedures.uncertainty.queues import Network, Queues
from ctpipeline.procedures.uncertainty.reservations import notes_of, warnings_of
from ctpipeline.procedures.uncertainty.result import Spread, Uncertainty

if TYPE_CHECKING:
    from ctpipeline.procedures.uncertainty.request import UncertaintyRequest

_FEWEST_STABLE = 2
_MORE_OBSERVATIONS = (1, 2, 5, 10, 20, 50, 100)
_LEVEL_NAMES = ("median", "lower end", "upper end")
_LEAST_GROWTH, _MOST_GROWTH = 1.3, 3.0


class Propagation:
    """What it keeps between calls follows from the evidence, and is kept only to save time."""

    def __init__(self, request: UncertaintyRequest, factory: Factory) -> None:
        self._request, self._capacity = request, analyse(factory)
        self._goal = Goal.of(request, self._capacity)
        self._inputs = UncertainInputs(factory, request.observations)
        self._load = request.load or self._capacity.load
        self._planned = np.array(self._capacity.start_rates(self._load))
        self._measures = measures_of(self._capacity, self._goal.statistics)
        self._headline = self._measures.index(Measure("cycle_time", self._capacity.products[-1]))
        self._fewest = min(each.observations for each in self._inputs.all)
        self._sweep = sorted(set(request.sweep)) or [self._fewest * n for n in _MORE_OBSERVATIONS]
        self._band = Band(request, request.loads, factory) if request.loads else None
        self._baseline: Baseline | None = None
        self._curve: Curve | None = None
        self._design: Design | None = None
        self._outcomes: dict[Point, Outcome] = {}

    def pilot(self, evidence: Evidence) -> Plan:
        if self._baseline is None:
            if not isinstance(found := self._search.next(evidence), Baseline):
                return found
            self._baseline = found
        if self._band and self._curve is None:
            if not isinstance(curve := self._band.next(evidence), Curve):
                return curve
            self._curve = curve
        self._design = self._design or self._designed(self._baseline, evidence)
        return self._plan_for(evidence, self._design.first_count)

    def fit(self, evidence: Evidence) -> Fit:
        assert self._design is not None, "the pilot is not over"
        trials = self._design.trials(sum(point.stream.startswith(DRAW) for point in evidence))
        for trial in trials:
            if trial.point not in self._outcomes:
                self._outcomes[trial.point] = Outcome.of(
                    trial, evidence[trial.point], self._measures
                )
        outcomes = [self._outcomes[trial.point] for trial in trials]
        scores, precision = self._lottery.scores, self._goal.precision
        return Fit(self._queues, scores, trials, outcomes, self._measures, precision)

    def check(self, fit: Fit) -> Progress:
        columns = [self._measures.index(Measure("cycle_time", *cell)) for cell in self._goal]
        reached = fit.simulation_errors[:, columns]
        level, at = np.unravel_index(reached.argmax(), reached.shape)
        measure, target = self._measures[columns[at]], self._goal.precision
        done = fit.settled and len(fit.trials) >= FEWEST_TRIALS and reached.max() <= target
        worst = (
            f"the {_LEVEL_NAMES[level]} of the {name_of(measure.statistic)} of {measure.subject}"
        )
        return Progress(float(reached.max()), target, bool(done), worst)

    def plan(self, evidence: Evidence, fit: Fit) -> Plan:
        assert self._design is not None, "the pilot is not over"
        if not fit.settled:
            return {}
        count, progress = len(fit.trials), self.check(fit)
        needed = min(progress.precision / progress.target, _MOST_GROWTH) ** 2
        wanted = int(count * np.clip(1.1 * needed, _LEAST_GROWTH, _MOST_GROWTH))
        left = self._request.max_moves - evidence.moves
        return self._plan_for(evidence, self._design.affordable(wanted, count, left))

    def conclude(self, evidence: Evidence, fit: Fit) -> Uncertainty:
        request, progress, curve = self._request, self.check(fit), self._curve
        network, scores = fit.queues.network, self._lottery.scores
        advice = Advice(fit, self._headline, self._planned, request.seed)
        busiest = np.isclose(fit.queues.loads, fit.queues.load[:, None], rtol=1e-6, atol=0)
        bottlenecks = np.mean(busiest / busiest.sum(axis=1, keepdims=True), axis=0)

        def spread(queues: Queues) -> Spread:
            unstable = float(np.mean(~fit.stable(queues)))
            return Spread(quantiles=fit.quantiles(queues, scores), unstable_probability=unstable)

        return Uncertainty(
            capacity=self._capacity,
            moves=evidence.moves,
            converged=progress.done and (curve is None or curve.converged),
            precision=progress.precision,
            warnings=(
                *warnings_of(fit, self._headline, progress, request.max_moves),
                *(f"For the curve: {each}" for each in (curve.warnings if curve else ())),
            ),
            notes=(*notes_of(fit, self._headline), *self._inputs.notes(), *self._goal.notes),
            load=self._load,
            percentiles=request.percentiles,
            draws=request.draws,
            simulated_draws=len(fit.trials),
            inputs=len(self._inputs.all),
            measures=tuple((each.name, each.subject) for each in self._measures),
            spread=spread(fit.queues),
            variances=fit.variances,
            simulation_errors=fit.simulation_errors,
            sampling_errors=fit.sampling_errors,
            bottleneck_shares=dict(zip(network.model.resources, bottlenecks, strict=True)),
            input_drivers=tuple(advice.inputs()),
            group_drivers=tuple(advice.tool_groups()),
            by_observations={
                count: spread(network.as_planned(self._swept(count), self._planned))
                for count in self._sweep
            },
            by_load=self._band.spreads(fit, self._draws, scores) if self._band else {},
            curve=curve,
        )

    @cached_property
    def _lottery(self) -> Lottery:
        return Lottery(self._inputs, self._request.draws, self._request.seed)

    @cached_property
    def _draws(self) -> Draws:
        return self._lottery.draws()

    @cached_property
    def _wider(self) -> list[Draws]:
        """With less data than there is, the sweep reaches beyond the study's own draws."""
        return [self._swept(count) for count in self._sweep if count < self._fewest]

    def _swept(self, count: int) -> Draws:
        """An input that has more keeps it, unless the count is below what every input has."""
        own = (each.observations if count >= self._fewest else 0 for each in self._inputs.all)
        return self._lottery.draws({column: max(count, each) for column, each in enumerate(own)})

    @cached_property
    def _search(self) -> BaselineSearch:
        model = DemandModel(self._inputs)
        self._carried(Network.unhindered(model))
        budget = self._request.max_moves * (1 - CURVE_SHARE * bool(self._band))
        scenarios = [self._draws, *self._wider]
        return BaselineSearch(model, self._planned, scenarios, self._request.seed, budget)

    @cached_property
    def _queues(self) -> Queues:
        assert self._baseline is not None, "the pilot is not over"
        return self._carried(self._baseline.network)

    def _carried(self, network: Network) -> Queues:
        """The study's own draws. Raises `UnstableError` if next to none of them is stable."""
        queues = network.as_planned(self._draws, self._planned)
        if queues.stable.sum() < _FEWEST_STABLE:
            loads = np.median(queues.loads, axis=0)
            raise UnstableError(
                f"{self._capacity.name!r} cannot carry load {self._load:.3g}, whatever its data "
                f"leave open: {np.sum(~queues.stable):,} of {len(self._draws):,} draws are "
                f"unstable, and {network.model.resources[loads.argmax()]!r} would need about "
                f"{loads.max():.0%} of its available time. Ask for a lower load, or add capacity."
            )
        return queues

    def _designed(self, baseline: Baseline, evidence: Evidence) -> Design:
        model, budget = baseline.network.model, self._request.max_moves
        main = Scenario(self._draws, self._queues.demand.start_rates)
        others = [Scenario(each, model.start_rates(each, self._planned)) for each in self._wider]
        others += self._band.scenarios(self._draws) if self._band else []
        left = max(budget - evidence.moves, 0.1 * budget)
        return Design(baseline, main, others, self._request.seed, 0.9 * left)

    def _plan_for(self, evidence: Evidence, count: int) -> Plan:
        assert self._design is not None
        return evidence.missing({trial.point: REPLICATIONS for trial in self._design.trials(count)})
