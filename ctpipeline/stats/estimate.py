"""A number with its error, and the interval that follows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from ctpipeline.arrays import Floats


class Interval(NamedTuple):
    """Numbers, or arrays of one shape."""

    estimate: Any
    lower: Any
    upper: Any

    @property
    def precision(self) -> Any:
        """The half-width over the estimate. Infinite where there is no estimate."""
        half_width = (self.upper - self.lower) / 2
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = np.where(half_width == 0, 0.0, half_width / np.abs(self.estimate))
        return np.where(np.isnan(ratio), np.inf, ratio)


class Estimate(NamedTuple):
    """Of something that is not negative. The fields are numbers, or arrays of one shape."""

    value: Any
    variance: Any
    freedom: Any
    """The degrees of freedom behind the variance."""
    below: Any = 0.0
    """How far the truth may lie below the value for other reasons than noise. May be infinite."""
    above: Any = 0.0

    @classmethod
    def stack(cls, estimates: Sequence[Estimate]) -> Estimate:
        return cls(*np.array(estimates, dtype=float).T)

    def relative(self) -> Estimate:
        """Errors over the value. Where the lots seen give no bound, the variance is infinite."""
        unit = np.where(self.value > 0, self.value, 1.0)
        bounded = np.isfinite(self.below + self.above + self.variance)
        variance, below, above = (
            np.where(bounded, error, otherwise)
            for error, otherwise in (
                (self.variance / unit**2, np.inf),
                (self.below / unit, 0),
                (self.above / unit, 0),
            )
        )
        return Estimate(self.value / unit, variance, self.freedom, below, above)

    def interval(self, confidence: float = 0.95) -> Interval:
        """Student's, on the logarithm: a run that came out low also looks too steady."""
        noise = student(self.freedom, confidence) * np.sqrt(self.variance)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            factor = np.exp(np.divide(noise, self.value))
            lower = np.where(self.value > 0, self.value / factor, 0.0) - self.below
            upper = np.where(self.value > 0, self.value * factor, noise) + self.above
        known = np.isfinite(self.value) & np.isfinite(self.variance)
        return Interval(
            self.value, np.where(known, np.maximum(lower, 0), 0.0), np.where(known, upper, np.inf)
        )


UNKNOWN = Estimate(np.nan, np.inf, 1.0)


def student(freedom: Any, confidence: float = 0.95) -> Any:
    """How many standard errors a two-sided interval reaches."""
    return stdtrit(freedom, (1 + confidence) / 2)


def jackknife(values: Floats, sizes: Floats) -> Estimate:
    """From a statistic of all the groups, then of all but each, and the groups' sizes.

    A variance that rests on a few wild groups is less sure than their number says, so the degrees
    of freedom fall with the kurtosis: 3n / kurtosis is about n for normal data.
    """
    groups = len(sizes)
    if groups < 2 or not np.isfinite(values).all():
        return UNKNOWN._replace(value=values[0])
    effects = (values[1:] - values[0]) * (1 - sizes / sizes.sum())
    squares = (effects - effects.mean()) ** 2
    total = squares.sum()
    freedom = 3 / np.sum((squares / total) ** 2) - 1 if total > 0 else groups
    return Estimate(values[0], total * groups / (groups - 1), min(freedom, groups - 1))


def and_without_each(totals: Any) -> Any:
    """Along the first axis: the sum of all the groups, then that of all but each."""
    whole = totals.sum(axis=0, keepdims=True)
    return np.concatenate([whole, whole - totals])
