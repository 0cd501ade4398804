"""One statistic's difference between two models, from replications that pair up by index."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ctpipeline.model.checks import ALL
from ctpipeline.procedures.observation import Observation
from ctpipeline.procedures.statistic import Statistic
from ctpipeline.stats.estimate import Estimate, Interval, student


class Difference(NamedTuple):
    first: float
    other: float
    """In the first model's time unit."""
    error: Estimate
    """Of the difference, but with the value that its precision is a share of."""

    def interval(self, confidence: float = 0.95) -> Interval:
        """Student's, around the other less the first."""
        change, error = self.other - self.first, self.error
        if not np.isfinite(change + error.variance):
            return Interval(change, -np.inf, np.inf)
        noise = student(error.freedom, confidence) * np.sqrt(error.variance)
        return Interval(change, change - noise - error.below, change + noise + error.above)

    @property
    def precision(self) -> float:
        return float(self.interval()._replace(estimate=self.error.value).precision)


def difference(
    first: Observation,
    other: Observation,
    product: str,
    statistic: Statistic,
    *,
    time_factor: float,
    identical: bool,
) -> Difference:
    """The jackknife leaves a pair out at a time, so the noise that the models share cancels.

    It holds whether they share much of it or none.
    """
    names = own_name(first, product), own_name(other, product)
    ours, theirs = first.estimate(names[0], statistic), other.estimate(names[1], statistic)
    sample, other_sample = first.samples[names[0]], other.samples[names[1]]
    paired = sample.with_error(
        time_factor * other_sample.values(statistic) - sample.values(statistic)
    )
    value, other_value = float(ours.value), float(time_factor * theirs.value)
    error = paired._replace(value=value or other_value)
    if not identical:
        error = error._replace(
            below=time_factor * theirs.below + ours.above,
            above=time_factor * theirs.above + ours.below,
        )
    return Difference(value, other_value, error)


def own_name(observation: Observation, product: str) -> str:
    """A model with one product has no `all`."""
    return list(observation.samples)[-1] if product == ALL else product
