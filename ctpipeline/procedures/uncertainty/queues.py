"""The terms that queueing theory offers for each resource's wait. Simulation weighs them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ctpipeline.arrays import Floats
from ctpipeline.procedures.uncertainty.demand import Demand, DemandModel
from ctpipeline.procedures.uncertainty.draws import Draws
from ctpipeline.procedures.uncertainty.inputs import KNOWN

# Which of `Queues.terms` grow without end towards capacity, level off, or ignore the load.
STEEP, MILD, STEADY = slice(0, 2), slice(2, 6), slice(6, 9)

_LEAST_SPARE = 1e-9


@dataclass(frozen=True)
class Network:
    """A factory's queues, for any draws and start rates."""

    model: DemandModel
    overhead: Floats
    """By resource and kind: the time in setups, and blocked, over that of the work itself."""

    @classmethod
    def unhindered(cls, model: DemandModel) -> Network:
        return cls(model, np.zeros((len(model.resources), 2)))

    @cached_property
    def loss_rates(self) -> Floats:
        """That time as a load, per unit of `Demand.hindrance`."""
        inputs = self.model.inputs
        planned = np.array([[product.start_rate for product in inputs.factory.products]])
        demand = self.model.of(Draws.as_modelled(inputs), planned)
        lost, hindrance = self.overhead * demand.static_load.T, demand.hindrance[0]
        return np.asarray(np.divide(lost, hindrance, out=np.zeros_like(lost), where=hindrance > 0))

    def at(self, draws: Draws, start_rates: Floats) -> Queues:
        return Queues(self, draws, self.model.of(draws, start_rates))

    def as_planned(self, draws: Draws, planned: Floats) -> Queues:
        """At each draw's own start rates."""
        return self.at(draws, self.model.start_rates(draws, planned))


@dataclass(frozen=True)
class Queues:
    """Arrays are by draw and resource, unless they say otherwise."""

    network: Network
    draws: Draws
    demand: Demand

    @cached_property
    def logarithms(self) -> Floats:
        """By draw: of the start rates, and of the other inputs' ratios."""
        others = np.delete(self.draws.means, [*self.network.model.starts, KNOWN], axis=1)
        return np.asarray(np.log(np.hstack([self.demand.start_rates, others]).clip(1e-300)))

    @cached_property
    def loads(self) -> Floats:
        """A resource cannot keep up at 1."""
        lost = np.einsum("drk,rk->dr", self.demand.hindrance, self.network.loss_rates)
        loads = self.demand.static_load + lost
        return np.where(self.demand.availability > 0, loads, np.inf)

    @cached_property
    def load(self) -> Floats:
        """By draw."""
        return np.asarray(self.loads.max(axis=1))

    @property
    def stable(self) -> NDArray[np.bool_]:
        return self.load < 1 - _LEAST_SPARE

    @cached_property
    def in_use(self) -> Floats:
        """Of the time that it is not down."""
        wear = self.demand.wear
        used = (np.minimum(self.loads, 1) - wear).clip(0)
        return np.asarray(used / np.maximum(1 - wear, _LEAST_SPARE))

    @cached_property
    def spare(self) -> Floats:
        return np.maximum(1 - self.loads, _LEAST_SPARE)

    @cached_property
    def relaxation(self) -> Floats:
        """How long each queue remembers, as in `time_scales`."""
        return (self.demand.arrival_variance + self.demand.own_variance) / self.spare**2

    @cached_property
    def terms(self) -> Floats:
        """By term first: Kingman's wait, in parts, and then waits that do not come from load.

        The parts are those of arrivals and of the resource itself, each faded in and out over
        heavy, medium and light load, so that simulation can bend the formula. The power of the
        load is Sakasegawa's (1977) for several tools.
        """
        demand, model, load = self.demand, self.network.model, 1 - self.spare
        wait = load ** (np.sqrt(2 * (model.sizes + 1)) - 2) / (2 * self.spare)
        medium = load**3
        heavy = medium**4
        return np.array(
            [
                *(
                    variance * wait * fade
                    for fade in (heavy, medium - heavy, 1 - medium)
                    for variance in (demand.arrival_variance, demand.own_variance)
                ),
                model.routes.batches / np.maximum(demand.visits, 1e-300),
                demand.downtime,
                demand.setup_ratio,
            ]
        )

    @cached_property
    def priority_factors(self) -> Floats:
        """By priority first: its wait over that without priorities (Cobham 1954)."""
        shares = self.demand.work_by_priority
        upto = np.cumsum(shares, axis=0) * (1 - self.spare)
        above = upto - shares * (1 - self.spare)
        return np.asarray(self.spare / ((1 - above) * (1 - upto)).clip(_LEAST_SPARE**2))
