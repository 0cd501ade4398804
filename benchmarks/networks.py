"""Factories of several products, whose mean cycle times are known exactly at any start rates."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from string import ascii_uppercase

import numpy as np
from scipy.optimize import NonlinearConstraint, minimize

from ctpipeline.arrays import Floats
from ctpipeline.model.factory import Factory


@dataclass(frozen=True, eq=False)
class Network:
    """Single tools with exponential times, and Poisson starts of products A, B and so on."""

    name: str
    rates: Floats
    """By station."""
    visits: Floats
    """By product and station."""

    @property
    def products(self) -> list[str]:
        return list(ascii_uppercase[: len(self.visits)])

    @cached_property
    def factory(self) -> Factory:
        """With equal shares at load 0.8. Lots pass the stations in order, again and again."""
        size = len(self.visits)
        return self.planned(self.start_rates(np.full((1, size), 1 / size), 0.8)[0])

    def planned(self, start_rates: Floats) -> Factory:
        steps = [
            {
                "tool_group": f"station{at + 1}",
                "time": {"distribution": "exponential", "mean": mean},
            }
            for at, mean in enumerate((1 / self.rates).tolist())
        ]
        products = [
            {
                "name": name,
                "start_rate": rate,
                "route": [
                    step
                    for lap in range(int(visits.max()))
                    for step, count in zip(steps, visits, strict=True)
                    if count > lap
                ],
            }
            for name, rate, visits in zip(
                self.products, start_rates.tolist(), self.visits, strict=True
            )
        ]
        groups = [{"name": step["tool_group"]} for step in steps]
        return Factory.model_validate(
            {"name": self.name, "tool_groups": groups, "products": products}
        )

    def utilization(self, start_rates: Floats) -> Floats:
        return np.asarray(start_rates @ self.visits / self.rates)

    def start_rates(self, mixes: Floats, load: float) -> Floats:
        return np.asarray(load * mixes / self.utilization(mixes).max(axis=1, keepdims=True))

    def means(self, start_rates: Floats) -> Floats:
        """By row of start rates and product."""
        return np.asarray(1 / (self.rates * (1 - self.utilization(start_rates))) @ self.visits.T)

    def named(self, rows: Floats) -> list[dict[str, float]]:
        return [dict(zip(self.products, row, strict=True)) for row in rows.tolist()]

    def best_profit(
        self, profit: Mapping[str, float], means: Mapping[str, float], load: float
    ) -> float:
        """Under limits on the means of the products that are started, and on the load.

        For each choice of products to start the problem is convex, so a local optimum is the best.
        """
        values, limits = (
            np.array([each[name] for name in self.products]) for each in (profit, means)
        )

        def loss(rates: Floats) -> float:
            return float(-values @ rates)

        def best_of(started: Floats) -> float:
            def slack(rates: Floats) -> Floats:
                used = self.utilization(rates)
                times = self.means(rates * min(1, 0.999 / max(used.max(), 1e-9)))
                return np.concatenate([load - used, (limits - times)[started > 0]])

            found = minimize(
                loss,
                0.01 * started,
                method="SLSQP",
                bounds=[(0, None if each else 0) for each in started],
                constraints=NonlinearConstraint(slack, 0, np.inf),
            )
            return float(-found.fun) if slack(found.x).min() > -1e-5 else 0.0

        choices = product((1.0, 0.0), repeat=len(values))
        return max(best_of(np.array(each)) for each in choices if any(each))


class PriorityQueue(Network):
    """One tool, at which A goes before B and B before C. `visits` holds their mean times.

    A's are constant and the others' exponential. The guess that a surface starts from knows of
    neither that nor the priorities, and is out by a factor of up to 10.
    """

    def planned(self, start_rates: Floats) -> Factory:
        first, *others = self.visits[:, 0].tolist()
        times = [first, *({"distribution": "exponential", "mean": mean} for mean in others)]
        products = [
            {
                "name": name,
                "start_rate": rate,
                "priority": len(times) - rank,
                "route": [{"tool_group": "tool", "time": times[rank]}],
            }
            for rank, (name, rate) in enumerate(
                zip(self.products, start_rates.tolist(), strict=True)
            )
        ]
        return Factory.model_validate(
            {"name": self.name, "tool_groups": [{"name": "tool"}], "products": products}
        )

    def means(self, start_rates: Floats) -> Floats:
        """Cobham (1954)."""
        times = self.visits[:, 0]
        residual = start_rates @ (times**2 * np.where(np.arange(len(times)), 1, 0.5))
        ahead = np.cumsum(start_rates * times, axis=-1)
        return np.asarray(
            times + residual[..., None] / (1 - ahead) / (1 - ahead + start_rates * times)
        )


PRIORITIES = PriorityQueue("Priority queue", np.ones(1), np.array([[0.6], [1.0], [1.5]]))
PAPER = Network(
    "Jackson network", np.array([4, 3, 2.8]), np.array([[1.0, 2, 3], [3, 2, 1], [2, 1, 1]])
)
"""Table 1 of Yang and others (2011)."""


def generated(products: int, stations: int, seed: int = 1) -> Network:
    """With up to three visits, and stations that an equal mix loads within 30% of each other."""
    random = np.random.default_rng(seed)
    visits = random.choice(4, (products, stations), p=[0.3, 0.4, 0.2, 0.1]).astype(float)
    visits[random.integers(products, size=stations), np.arange(stations)] += ~visits.any(axis=0)
    rates = visits.mean(axis=0) / random.uniform(0.7, 1, stations)
    return Network(f"{products} products on {stations} stations", rates, visits)
