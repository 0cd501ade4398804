"""The procedure as published (section 6): precise curves, and D-optimal mixes region by region."""

from __future__ import annotations

import math
from typing import cast

import numpy as np

from ctpipeline.arrays import Floats
from ctpipeline.procedures.surface.design import design_by_region, simulated_regions
from ctpipeline.procedures.surface.procedure import Fit, SurfaceProcedure
from ctpipeline.procedures.surface.ratios import Ratios

_MOST_GROWTH = 5

_NOISE_ONLY = (
    "The intervals of the ratios method allow for noise, and for a misfit at the simulated mixes, "
    "but not for a wrong shape between them. Those of the calibrated method do."
)


class Published(SurfaceProcedure):
    def _first_blends(self) -> Floats:
        return design_by_region(self.space)

    def _wanted(self, fit: Fit) -> dict[int, int]:
        fits = [cast(Ratios, fit.fits.fit(*cell)) for cell in self.goal]
        # Both at once: a fit to the first mixes alone can swing far between them, and would be
        # all there is if the budget ran out while their curves were made precise.
        return self._next_mixes(fit, fits) | self._precise_curves(fit, fits)

    def _precise_curves(self, fit: Fit, fits: list[Ratios]) -> dict[int, int]:
        """Rule 25: two standard errors of each point are half of the precision."""
        excess = np.zeros(len(fit.sites))
        for read in (each.readings for each in fits):
            excess[read.rows] = np.maximum(
                excess[read.rows], read.variances / (self._target / 4) ** 2
            )
        return {
            site.number: math.ceil(site.replications * min(1.1 * ratio, _MOST_GROWTH))
            for site, ratio in zip(fit.sites, excess, strict=True)
            if ratio > 1.2
        }

    def _next_mixes(self, fit: Fit, fits: list[Ratios]) -> dict[int, int]:
        """A curve in each region that is not yet precise. One that it already has is doubled."""
        reached = fit.reached.reshape(len(fits), len(self._blends), len(self._loads))
        counts = {site.number: site.replications for site in fit.sites}
        usual = int(np.median(list(counts.values())))
        wanted = {}
        for number, region in enumerate(simulated_regions(self.space)):
            inside = np.flatnonzero(region.contains(self._blends))
            worst = reached[:, inside].max(axis=1)
            if worst.max() > self._target:
                cell, load = np.unravel_index(worst.argmax(), worst.shape)
                best = fits[cell].most_informative(
                    number, math.ceil(load / 2), self._blends[inside]
                )
                for site in self._curve(int(inside[best])):
                    wanted[site] = 2 * counts[site] if site in counts else usual
        return wanted

    def _notes(self) -> list[str]:
        return [*super()._notes(), _NOISE_ONLY]
