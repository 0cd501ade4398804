"""The default method: one fit over all mixes and loads, whose intervals include its own error."""

from __future__ import annotations

from typing import cast

import numpy as np
from scipy.spatial.distance import cdist

from ctpipeline.arrays import Floats
from ctpipeline.procedures.surface.design import joint_design
from ctpipeline.procedures.surface.experiment import FIRST_REPLICATIONS
from ctpipeline.procedures.surface.kriged import Kriged
from ctpipeline.procedures.surface.procedure import Fit, SurfaceProcedure
from ctpipeline.stats.estimate import student

# A plan rests on estimated variances, so it is made again before it can go far wrong.
_MOST_GROWTH = 3
_STEPS_PER_DOUBLING = 40
# Aiming a little below the target saves a tail of tiny batches, and a stop on a lucky variance.
_AIM = 0.9
# The time of a fit grows with the cube of its sites. Beyond these, the study only replicates.
_MOST_SITES = 500
_MOST_FITS = 8  # Those that are furthest from the precision steer a plan.


class Calibrated(SurfaceProcedure):
    def _first_blends(self) -> Floats:
        return joint_design(self.space)

    def _wanted(self, fit: Fit) -> dict[int, int]:
        """Adds runs where the variance is largest, which is the D-optimal choice (A.4)."""
        starts, cells = self.experiment.starts, list(self.goal)
        worst = np.argsort(-fit.reached.max(axis=1), kind="stable")[:_MOST_FITS]
        fits = [cast(Kriged, fit.fits.fit(*cells[cell])) for cell in worst]
        outlooks = [each.outlook(starts) for each in fits]
        noises = [self._noise(fit, each) for each in fits]
        allowed = np.array(
            [
                (_AIM * self._room(read.below, read.above) / student(read.freedom)) ** 2
                for read in (each.readings for each in fits)
            ]
        )
        counts = np.zeros(len(starts), dtype=int)
        counts[[site.number for site in fit.sites]] = [site.replications for site in fit.sites]
        total, wanted = counts.sum(), {}
        dose = max(FIRST_REPLICATIONS, total // _STEPS_PER_DOUBLING)

        def add(site: int, more: int) -> None:
            counts[site] += more
            wanted[site] = int(counts[site])
            for outlook, noise in zip(outlooks, noises, strict=True):
                outlook.observe(site, noise[site] / more)

        while counts.sum() < _MOST_GROWTH * total:
            excess = (np.array([each.variances for each in outlooks]) / allowed[:, None]).max(
                axis=0
            )
            if excess.max() <= 1:
                break
            is_open = (counts > 0) | (np.count_nonzero(counts) < _MOST_SITES)
            add(int(np.argmax(excess * is_open)), dose)
        return wanted

    def _noise(self, fit: Fit, kriged: Kriged) -> Floats:
        """The relative variance of one replication at each site, as at the nearest one run."""
        sites = [fit.sites[row] for row in kriged.readings.rows]
        of_one_run = kriged.readings.variances * [site.replications for site in sites]
        blend, load = np.divmod(np.arange(len(self.experiment.starts)), len(self._loads))
        places = np.column_stack([self._blends[blend], load / len(self._loads)])
        nearest = cdist(places, places[[site.number for site in sites]]).argmin(axis=1)
        return np.asarray(of_one_run[nearest])
