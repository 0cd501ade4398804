"""The shape of a product's distribution between the few percentiles that are fitted.

Batches and outages make it lumpy, and a percentile of all lots together may fall on any lump. The
nearest simulated sites show where the lumps are, and their differences how sure that is.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from ctpipeline.arrays import Floats
from ctpipeline.procedures.sample import Sample
from ctpipeline.stats import mixture
from ctpipeline.stats.estimate import Interval

_DEVIATIONS = 1.5


class Lumps:
    """From a sample at each row of start rates."""

    def __init__(self, starts: Floats, samples: Sequence[Sample]) -> None:
        fine = mixture.FINE_PROBABILITIES
        quantiles = [s.quantiles(fine) if s.lots.any() else np.ones(len(fine)) for s in samples]
        self._starts, self._seen = starts, mixture.lumps(np.array(quantiles))
        self._trust = np.sqrt([sample.lots.sum() for sample in samples]) + 1e-9
        self._spacing = np.median(np.sort(cdist(starts, starts), axis=1)[:, 1])

    def at(self, starts: Floats) -> Interval:
        """By row and fine probability, as `mixture.lumps` gives them."""
        weights = self._trust / (1 + (cdist(starts, self._starts) / self._spacing) ** 2) ** 3
        weights /= weights.sum(axis=1, keepdims=True)
        mean = weights @ self._seen
        reach = _DEVIATIONS * np.sqrt(np.maximum(weights @ self._seen**2 - mean**2, 0))
        return Interval(mean, mean - reach, mean + reach)
