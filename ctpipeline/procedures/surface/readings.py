"""One statistic of one product at every simulated site, made ready for a regression."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ctpipeline.arrays import Floats, Ints
from ctpipeline.procedures.observation import Observation
from ctpipeline.procedures.statistic import Statistic
from ctpipeline.stats.estimate import Estimate
from ctpipeline.stats.pooled_variance import moderated

_FEWEST = 5


class Readings(NamedTuple):
    rows: Ints
    """The sites that count. One with too few lots beyond a percentile does not."""
    values: Floats
    variances: Floats
    """Relative to the squares of the values."""
    freedom: float
    """Of the variances, which are pooled."""
    below: float
    """As in `Estimate`, relative. Infinite where most sites give no bound."""
    above: float


def readings(
    observations: Sequence[Observation], product: str, statistic: Statistic
) -> Readings | None:
    """None where too few sites have lots of the product."""
    samples = [each.samples[product] for each in observations]
    found = Estimate.stack([sample.estimate(statistic) for sample in samples])
    known = (found.value > 0) & np.isfinite(found.variance)
    bounded = known & np.isfinite(found.below + found.above)
    rows = np.flatnonzero(bounded if bounded.sum() > 0.6 * len(samples) else known)
    if len(rows) < _FEWEST:
        return None

    values, used = found.value[rows], [observations[row] for row in rows.tolist()]
    counts = np.array([each.replications for each in used])
    lots = [each.samples[product].lots for each in used]
    freedoms = np.array([len(by_group) - 1.0 for by_group in lots])
    regressors = np.log(
        [
            [1 - each.load for each in used],
            [each.length for each in used],
            [by_group.sum() for by_group in lots] / counts,
        ]
    ).T
    of_one_run = moderated(found.variance[rows] / values**2 * counts, freedoms, regressors)
    settled = all(each.settled for each in observations)
    return Readings(
        rows,
        values,
        of_one_run / counts,
        # Skewed runs tell less about a variance than normal ones would.
        float(freedoms.sum() / 3),
        float(np.mean(found.below[rows] / values)),
        float(np.mean(found.above[rows] / values)) if settled else np.inf,
    )
