"""The default fit: queueing theory's guess, corrected by kriging, over all regions at once.

Cycle time is smooth in the start rates. It has a kink where the bottleneck shifts only because the
load is measured at the bottleneck. So a fit in the start rates needs no regions, and has no seams.
"""

from __future__ import annotations

import numpy as np

from ctpipeline.arrays import Floats
from ctpipeline.procedures.surface.baseline import Baseline
from ctpipeline.procedures.surface.design import simulated_regions
from ctpipeline.procedures.surface.readings import Readings
from ctpipeline.procedures.surface.space import Space
from ctpipeline.stats.estimate import Estimate
from ctpipeline.stats.kriging import Kriging, Outlook, Sites

_MOST_QUEUES = 12  # The longest ones. Each is a regressor and a coordinate.
_SMALL_BLEND = 0.02
_STEEPENING = 2


class Terrain:
    """Describes start rates by what a cycle time is likely to depend on."""

    def __init__(self, space: Space, baseline: Baseline) -> None:
        self.space, self._baseline = space, baseline
        # Operators, and groups that share steps, have queues that the baseline does not know.
        self._unknown = space.demand[[name not in baseline.groups for name in space.bottlenecks]]
        corners = np.vstack([part.vertices for part in simulated_regions(space)])
        self._extremes = space.starts(corners, np.array(space.loads))
        queues = self._queues(self._extremes)[2]
        longest = (queues / queues.sum(axis=1, keepdims=True)).max(axis=0)
        self._longest = np.argsort(-longest.round(9), kind="stable")[:_MOST_QUEUES]
        self._importance = np.sqrt(longest[self._longest])
        self._typical = queues.sum(axis=1).mean()
        blocks = self._coordinates(self._extremes, queues)
        self._centres = [block.mean(axis=0) for block in blocks]
        self._spans = [
            2 * np.linalg.norm(block - block.mean(axis=0), axis=1).max() + 1e-9 for block in blocks
        ]

    def sites(self, product: str, starts: Floats) -> Sites:
        starts = np.vstack([self._extremes.mean(axis=0), starts])
        rates, waits, queues = self._queues(starts)
        parts = self._baseline.parts(self.space.families.products.index(product), rates, waits)
        guess = parts.sum(axis=1, keepdims=True)
        blocks = zip(self._coordinates(starts, queues), self._centres, self._spans, strict=True)
        places = np.hstack([(block - centre) / span for block, centre, span in blocks])
        trend = np.column_stack([np.ones(len(starts)), np.log(guess / guess[0]) / 2])
        terms = np.hstack([parts[:, [0, 1, *(self._longest + 2)]] / guess, self._crowding(starts)])
        return Sites(np.log(guess[:, 0]), trend, terms - terms[0], places).take(slice(1, None))

    def _queues(self, starts: Floats) -> tuple[Floats, Floats, Floats]:
        """The start rates, then by tool group the wait of a visit and the lots that wait."""
        rates = starts @ self.space.families.composition
        waits = self._baseline.waits(rates, self.space.load(starts))
        return rates, waits, waits * (rates @ self._baseline.visits.T) + 1e-12

    def _crowding(self, starts: Floats) -> Floats:
        return np.asarray(-np.log1p(-np.minimum(starts @ self._unknown.T, 0.9999)))

    def _coordinates(self, starts: Floats, queues: Floats) -> list[Floats]:
        """The mix, where the lots wait, how many do, how many start, and the other queues."""
        total = starts.sum(axis=1, keepdims=True)
        return [
            np.sqrt(np.maximum(starts / total, 0) + _SMALL_BLEND),
            self._importance * np.log(queues[:, self._longest] + 0.05 * self._typical),
            np.log(queues.sum(axis=1, keepdims=True)),
            np.log(total),
            self._crowding(starts),
        ]


class Kriged:
    """The logarithm of one statistic of one product."""

    def __init__(self, terrain: Terrain, product: str, starts: Floats, readings: Readings) -> None:
        self._terrain, self._product, self.readings = terrain, product, readings
        # The logarithm of an unbiased estimate is too low by half of its variance.
        values = np.log(readings.values) + readings.variances / 2
        self._kriging = Kriging(terrain.sites(product, starts), values, readings.variances)

    def at(self, starts: Floats) -> Estimate:
        sites = self._terrain.sites(self._product, starts)
        logarithms, variances = self._kriging.at(sites)
        value, read = np.exp(logarithms), self.readings
        doubt = self._doubt(starts, logarithms - sites.prior)
        below, above = (read.below + doubt) * value, (read.above + doubt) * value
        return Estimate(value, variances * value**2, read.freedom, below, above)

    def _doubt(self, starts: Floats, corrections: Floats) -> Floats:
        """Where a family has next to no lots, the correction goes on from the nearest runs.

        Its slope may steepen on the way, as the wait behind lots of higher priority does.
        """
        doubt, nearest = np.zeros(len(starts)), self._terrain.space.nearest_simulated(starts)
        if np.any(beyond := ~np.isclose(nearest, starts, rtol=1e-7, atol=0).all(axis=1)):
            sites = self._terrain.sites(self._product, nearest[beyond])
            doubt[beyond] = corrections[beyond] - (self._kriging.at(sites)[0] - sites.prior)
        return _STEEPENING * np.abs(doubt)

    def outlook(self, starts: Floats) -> Outlook:
        """Its variances are relative."""
        return Outlook(self._kriging, self._terrain.sites(self._product, starts))
