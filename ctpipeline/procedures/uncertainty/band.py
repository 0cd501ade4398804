"""A curve of the model as it stands, and the band that its inputs put around it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ctpipeline.arrays import Floats
from ctpipeline.model.capacity import analyse
from ctpipeline.model.factory import Factory
from ctpipeline.procedures.curve.request import CurveRequest
from ctpipeline.procedures.curve.result import Curve
from ctpipeline.procedures.pilot import PILOT
from ctpipeline.procedures.procedure import Evidence, Plan, Procedure
from ctpipeline.procedures.uncertainty.design import Scenario
from ctpipeline.procedures.uncertainty.draws import Draws
from ctpipeline.procedures.uncertainty.fit import Fit
from ctpipeline.procedures.uncertainty.result import Spread

if TYPE_CHECKING:
    from ctpipeline.procedures.uncertainty.request import UncertaintyRequest

CURVE_SHARE = 0.5  # Of the study's budget.
_MOST_STEPS, _SIMULATED_LOADS = 30, 4


class Band:
    """Along a curve the start rates are chosen, so they are not drawn."""

    def __init__(
        self, request: UncertaintyRequest, loads: tuple[float, float], factory: Factory
    ) -> None:
        self._loads, self._capacity = loads, analyse(factory)
        self._procedure: Procedure[Any, Curve] = CurveRequest(
            loads=loads,
            percentiles=request.percentiles,
            precision=request.precision / 2,
            products=request.products,
            seed=request.seed,
            max_moves=max(int(CURVE_SHARE * request.max_moves), 1),
        ).procedure(factory)

    def next(self, evidence: Evidence) -> Plan | Curve:
        """The curve study's next plan, or its result."""
        own = Evidence({p: each for p, each in evidence.items() if p.stream in ("", PILOT)})
        if plan := self._procedure.pilot(own):
            return plan
        fit = self._procedure.fit(own)
        if not self._procedure.check(fit).done and (plan := self._procedure.plan(own, fit)):
            return plan
        return self._procedure.conclude(own, fit)

    def scenarios(self, draws: Draws) -> list[Scenario]:
        """Those to simulate draws of."""
        return [self._scenario(draws, load) for load in np.linspace(*self._loads, _SIMULATED_LOADS)]

    def spreads(self, fit: Fit, draws: Draws, scores: Floats) -> dict[float, Spread]:
        """Of the cycle times over those of the model as it stands, which the curve has directly."""
        network = fit.queues.network
        columns = [c for c, each in enumerate(fit.measures) if each.quantity == "cycle_time"]
        modelled = Draws.as_modelled(network.model.inputs)
        spreads = {}
        for load in self._grid():
            queues = network.at(*self._scenario(draws, load))
            centre = fit.metamodel.predict(network.at(*self._scenario(modelled, load)), columns)
            spreads[load] = Spread(
                quantiles=fit.quantiles(queues, scores, columns, noise=False) / centre,
                unstable_probability=1 - fit.stable(queues).mean(),
            )
        return spreads

    def _grid(self) -> list[float]:
        low, high = self._loads
        step = next(s for s in (0.001, 0.005, 0.01, 0.025, 0.05) if (high - low) / s <= _MOST_STEPS)
        inner = np.arange(np.ceil(low / step + 0.3), high / step - 0.3) * step
        return [low, *inner.round(9).tolist(), high]

    def _scenario(self, draws: Draws, load: float) -> Scenario:
        return Scenario(draws, np.tile(self._capacity.start_rates(load), (len(draws), 1)))
