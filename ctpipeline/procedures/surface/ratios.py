"""The paper's fit: a sum of ratios in each region at each load, and a spline between them."""

from __future__ import annotations

import numpy as np

from ctpipeline.arrays import Floats, Ints
from ctpipeline.procedures.surface.design import curve_loads, simulated_regions
from ctpipeline.procedures.surface.readings import Readings
from ctpipeline.procedures.surface.space import Space
from ctpipeline.stats.estimate import Estimate
from ctpipeline.stats.interpolation import weights
from ctpipeline.stats.polytope import Polytope
from ctpipeline.stats.ratio_models import RatioModel, fit_ratios


class Ratios:
    """One statistic of one product."""

    def __init__(self, space: Space, starts: Floats, readings: Readings) -> None:
        self._space, self.readings = space, readings
        self._regions, self._loads = simulated_regions(space), curve_loads(space)[::2]
        blends, loads = starts / starts.sum(axis=1, keepdims=True), space.load(starts)
        self._models = [
            [self._fit(region, blends, np.isclose(loads, load)) for load in self._loads]
            for region in self._regions
        ]

    def _fit(self, region: Polytope, blends: Floats, at_load: Ints) -> RatioModel | None:
        rows = at_load & region.contains(blends)
        if rows.sum() < len(region.axes) + 3:
            return None
        values = self.readings.values[rows]
        variances = np.maximum(self.readings.variances[rows], 1e-12) * values**2
        spread = region.rounded(np.vstack([region.vertices, region.centroids()]))
        return fit_ratios(region.rounded(blends[rows]), values, variances, spread)

    def at(self, starts: Floats) -> Estimate:
        blends = starts / starts.sum(axis=1, keepdims=True)
        factors = weights(tuple(self._loads), self._space.load(starts))
        homes = np.argmin([(blends @ each.limits.T).max(axis=1) for each in self._regions], axis=0)
        values, variances = np.full((2, *factors.shape), np.nan)
        for number, (region, models) in enumerate(zip(self._regions, self._models, strict=True)):
            rows = homes == number
            for column, model in enumerate(models):
                if model is not None:
                    found = model.at(region.rounded(blends[rows]))
                    values[rows, column], variances[rows, column] = found
        values[values <= 0] = np.nan
        value, read = np.exp((factors * np.log(values)).sum(axis=1)), self.readings
        variance = (factors**2 * variances / values**2).sum(axis=1) * value**2
        return Estimate(value, variance, read.freedom, read.below * value, read.above * value)

    def most_informative(self, region: int, load: int, blends: Floats) -> int:
        """Which of these blends is D-optimal: the one with the largest variance (A13)."""
        model = self._models[region][load]
        assert model is not None, "the fit is finite"
        return int(model.at(self._regions[region].rounded(blends))[1].argmax())
