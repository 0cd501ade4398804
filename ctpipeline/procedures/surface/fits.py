"""From the simulated sites to any statistic of any product, at any mix and load."""

from __future__ import annotations

from functools import cached_property
from typing import Literal

import numpy as np

from ctpipeline.arrays import Floats, Record
from ctpipeline.model.checks import ALL
from ctpipeline.procedures.observation import Observation
from ctpipeline.procedures.statistic import Statistic
from ctpipeline.procedures.surface.baseline import Baseline
from ctpipeline.procedures.surface.kriged import Kriged, Terrain
from ctpipeline.procedures.surface.lumps import Lumps
from ctpipeline.procedures.surface.ratios import Ratios
from ctpipeline.procedures.surface.readings import readings
from ctpipeline.procedures.surface.space import Space
from ctpipeline.stats import mixture
from ctpipeline.stats.estimate import UNKNOWN, Estimate, Interval

Method = Literal["calibrated", "ratios"]


class Fits(Record):
    """Each fit is made when it is first needed."""

    space: Space
    baseline: Baseline
    method: Method
    starts: Floats
    """A row for each observation."""
    observations: tuple[Observation, ...]

    @property
    def products(self) -> tuple[str, ...]:
        """Those that are started, then `all`."""
        return tuple(self.observations[0].samples)

    @cached_property
    def _terrain(self) -> Terrain:
        return Terrain(self.space, self.baseline)

    @cached_property
    def _lumps(self) -> list[Lumps]:
        return [
            Lumps(self.starts, [each.samples[product] for each in self.observations])
            for product in self.products[:-1]
        ]

    @cached_property
    def _made(self) -> dict[tuple[str, Statistic], Kriged | Ratios | None]:
        return {}

    def fit(self, product: str, statistic: Statistic) -> Kriged | Ratios | None:
        """Of one product. None where too few of its lots have finished."""
        if (key := (product, statistic)) not in self._made:
            found = readings(self.observations, product, statistic)
            if found is None:
                self._made[key] = None
            elif self.method == "ratios":
                self._made[key] = Ratios(self.space, self.starts[found.rows], found)
            else:
                self._made[key] = Kriged(self._terrain, product, self.starts[found.rows], found)
        return self._made[key]

    def interval(
        self, product: str, statistic: Statistic, starts: Floats, confidence: float = 0.95
    ) -> Interval:
        if product == ALL:
            return self._of_all(statistic, starts, confidence)
        if fit := self.fit(product, statistic):
            return fit.at(starts).interval(confidence)
        constant = all(each.estimate(product, statistic).value == 0 for each in self.observations)
        found = Estimate(0.0, 0.0, 1.0) if constant else UNKNOWN
        return Interval(*(np.full(len(starts), end) for end in found.interval(confidence)))

    def _of_all(self, statistic: Statistic, starts: Floats, confidence: float) -> Interval:
        families, products = self.space.families, self.products[:-1]
        finishing = (starts @ families.composition * self.baseline.yields).T
        weights = finishing[[families.products.index(name) for name in products]] / finishing.sum(
            axis=0
        )

        def by_product(statistic: Statistic) -> Interval:
            found = [self.interval(name, statistic, starts, confidence) for name in products]
            return Interval(*np.swapaxes(np.array(found), 0, 1))

        if statistic == "mean":
            return mixture.mean(weights, by_product("mean"))
        if statistic == "std":
            return mixture.standard_deviation(weights, by_product("mean"), by_product("std"))
        quantiles = np.stack([by_product(each) for each in mixture.PROBABILITIES], axis=-1)
        lumps = np.swapaxes([each.at(starts) for each in self._lumps], 0, 1)
        return mixture.quantile(weights, Interval(*quantiles), statistic, Interval(*lumps))
