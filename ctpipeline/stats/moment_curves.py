"""Cycle times at any load, from three moment curves: Yang, Ankenman and Nelson (2008).

The curves give a generalized gamma at each load (section 5.1). Errors follow by the delta method
(section 5.2) from the covariances between the curves (appendix A.3). They take each curve's order
as known, which makes them too small where selection could have gone either way.

The paper fits the raw moments of the time beyond a location, and so does `MomentCurves.fit`. In a
fab the cycle times are narrow, and the least of them rises with the load (section 8). Variance and
skewness are then small differences between three curves, which any misfit swamps. So for such data
`MomentCurves.from_sums` puts its curves through the mean, standard deviation and skewness, which
say the same at each design load and do not cancel between them.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ctpipeline.arrays import Floats, Ints, Record
from ctpipeline.stats.generalized_gamma import NEGLIGIBLE_LOCATION, GeneralizedGamma
from ctpipeline.stats.moment_regression import MomentCurve, Observations
from ctpipeline.stats.moments import Statistic, central_moments, shifted

# In standard deviations. These keep the time beyond the location between cv 0.02 and cv 10.
_HEADROOM = (0.1, 50.0)


class MomentCurves(Record):
    """One product's cycle time over a range of loads. Outside it, errors are infinite."""

    curves: tuple[MomentCurve, MomentCurve, MomentCurve]
    replications: Ints
    correlations: Floats
    """Between a replication's three values, at each design load (equation 40)."""
    location: float = 0.0
    """The origin of the raw moments."""
    headroom: Floats | None = None
    """By how many standard deviations the mean is above the least time, at each design load.

    If given, the curves are the mean, standard deviation and skewness, and the location is the
    least time: interpolated in these units, it never passes the mean.
    """

    @classmethod
    def fit(
        cls,
        loads: ArrayLike,
        moments: Sequence[ArrayLike],
        location: float = 0.0,
        lengths: ArrayLike | None = None,
    ) -> Self:
        """From each load's (replications, 3) raw moments of the time beyond `location`.

        It takes two or more ascending loads, with two or more replications each. `lengths` are
        those of a replication at each load, in any unit.
        """
        return cls._fit(loads, moments, lengths, location=location)

    @classmethod
    def from_sums(
        cls,
        loads: ArrayLike,
        counts: Sequence[ArrayLike],
        power_sums: Sequence[ArrayLike],
        shift: float,
        minima: Sequence[ArrayLike],
    ) -> Self | None:
        """From each load's replications: their lots, power sums about `shift` and least times.

        The location is 0 where some lots come close to that, and else the least time at each load.
        A load at which fewer than two replications have lots is left out. None if that leaves
        fewer than two loads.
        """
        kept = [index for index, each in enumerate(counts) if np.count_nonzero(each) > 1]
        if len(kept) < 2:
            return None
        design = np.asarray(loads, dtype=float)[kept]
        tallies = [
            _Tally(np.asarray(counts[i], float), np.asarray(power_sums[i], float)[:, :3], shift)
            for i in kept
        ]
        lengths = [tally.counts.mean() for tally in tallies]
        least = np.array([np.min(minima[index]) for index in kept])
        means = np.array([tally.mean for tally in tallies])
        if np.all(least <= NEGLIGIBLE_LOCATION * means):
            raw = cls.fit(design, [tally.moments_about(0.0) for tally in tallies], 0.0, lengths)
            if raw.at(np.linspace(design[0], design[-1], 101)).possible.all():
                return raw
        deviations = np.array([tally.deviation or np.inf for tally in tallies])
        headroom = np.clip((means - least) / deviations, *_HEADROOM)
        return cls._fit(design, [tally.standardised() for tally in tallies], lengths, headroom)

    @classmethod
    def _fit(
        cls,
        loads: ArrayLike,
        values: Sequence[ArrayLike],
        lengths: ArrayLike | None,
        headroom: Floats | None = None,
        location: float = 0.0,
    ) -> Self:
        design = np.asarray(loads, dtype=float)
        samples = [np.asarray(each, dtype=float) for each in values]
        replications = np.array([len(each) for each in samples])
        if len(design) < 2 or np.any(np.diff(design) <= 0) or replications.min() < 2:
            raise ValueError("curves need two or more ascending loads, each with two replications")
        sizes = np.ones_like(design) if lengths is None else np.asarray(lengths, dtype=float)
        means = np.array([each.mean(axis=0) for each in samples])
        centred = [each - mean for each, mean in zip(samples, means, strict=True)]
        covariances = np.array([each.T @ each / (len(each) - 1) for each in centred])
        variances = np.diagonal(covariances, axis1=1, axis2=2)
        first, second, third = (
            MomentCurve.fit(
                Observations(design, replications, sizes, means[:, index], variances[:, index]),
                grows=headroom is None or index < 2,
            )
            for index in range(3)
        )
        deviations = np.sqrt(np.where(variances > 0, variances, np.inf))
        correlations = covariances / deviations[:, :, None] / deviations[:, None, :]
        return cls(
            curves=(first, second, third),
            replications=replications,
            correlations=np.where(np.eye(3, dtype=bool), 1.0, correlations),
            location=location,
            headroom=headroom,
        )

    @property
    def loads(self) -> Floats:
        """The design loads."""
        return self.curves[0].loads

    @property
    def noise(self) -> Floats:
        """The standard deviations of a replication's three values, by design load."""
        return np.stack([curve.noise for curve in self.curves], axis=-1)

    def at(self, loads: ArrayLike) -> CycleTimes:
        """The distributions at these loads. Several statistics of one cost little more than one."""
        return CycleTimes(self, np.asarray(loads, dtype=float))

    def estimate(self, loads: ArrayLike, statistic: Statistic) -> tuple[Floats, Floats]:
        """A statistic at these loads, and its standard error."""
        return self.at(loads).estimate(statistic)

    def survival(self, loads: ArrayLike, time: ArrayLike) -> tuple[Floats, Floats]:
        """The share of lots that take longer than `time`, and its standard error."""
        return self.at(loads).survival(time)

    def matched(self, loads: ArrayLike) -> NDArray[np.bool_]:
        """False where no generalized gamma has the fitted moments, and percentiles rest on two."""
        return self.at(loads).gamma.matched


class CycleTimes:
    """The fitted distributions at some loads: each is `origin` plus `unit` times `gamma`."""

    def __init__(self, fit: MomentCurves, loads: Floats) -> None:
        self._fit, self._loads = fit, loads
        self._raw = fit.headroom is None
        first, second, third = (curve.at(loads) for curve in fit.curves)
        if fit.headroom is None:
            self.mean = fit.location + first
            self.deviation = np.sqrt(np.maximum(second - first**2, 0))
            self.possible = (first >= 0) & (second >= first**2 * (1 - 1e-9))
            self.origin, self.unit = np.full_like(first, fit.location), np.ones_like(first)
            self._moments = np.stack([first, second, third], axis=-1)
        else:
            headroom = np.interp(loads, fit.loads, fit.headroom)
            self.mean, self.deviation = first, np.maximum(second, 0)
            self.possible = first >= 0
            self.origin, self.unit = first - headroom * self.deviation, self.deviation
            standard = np.stack([np.zeros_like(third), np.ones_like(third), third], axis=-1)
            self._moments = shifted(standard, headroom)
            # Without spread there is no skewness to match, so any that can be matched will do.
            self._moments[self.deviation == 0] = 1, 2, 6

    @cached_property
    def gamma(self) -> GeneralizedGamma:
        return GeneralizedGamma.match(self._moments)

    @cached_property
    def covariance(self) -> Floats:
        """Between the three curves (equations 32, 35, 38 and 41)."""
        fit = self._fit
        influence = np.stack([curve.influence(self._loads) for curve in fit.curves], axis=-1)
        effect = influence * fit.noise / np.sqrt(fit.replications)[:, None]
        return np.asarray(np.einsum("...ik,ikl,...il->...kl", effect, fit.correlations, effect))

    def estimate(self, statistic: Statistic) -> tuple[Floats, Floats]:
        """The statistic and its standard error."""
        value, gradient = self.linearised(statistic)
        return value, self.error(gradient)

    def linearised(self, statistic: Statistic) -> tuple[Floats, Floats]:
        """The statistic, and its derivatives by the three curves along a last axis."""
        zero = np.zeros_like(self.mean)
        if statistic == "mean":
            return self.mean, np.stack([zero + 1, zero, zero], axis=-1)
        if statistic == "std":
            if not self._raw:
                return self.deviation, np.stack([zero, zero + 1, zero], axis=-1)
            inverse = 1 / np.where(self.deviation > 0, self.deviation, np.inf)
            slopes = [-self._moments[..., 0] * inverse, inverse / 2, zero]
            return self.deviation, np.stack(slopes, axis=-1)
        beyond, gradient = self.gamma.quantile(statistic), self.gamma.quantile_gradient(statistic)
        if not self._raw:
            slopes = [zero + 1, beyond - self._moments[..., 0], self.unit * gradient[..., 2]]
            gradient = np.stack(slopes, axis=-1)
        return self.origin + self.unit * beyond, gradient

    def survival(self, time: ArrayLike) -> tuple[Floats, Floats]:
        """The share of lots that take longer than `time`, and its standard error."""
        excess = np.asarray(time, dtype=float) - self.origin
        unit = np.where(self.unit > 0, self.unit, np.inf)
        beyond = np.clip(excess, -1e100, 1e100) / unit
        late = excess < -1e-9 * np.abs(self.origin)
        share = np.where(self.unit > 0, self.gamma.survival(beyond), late)
        gradient = self.gamma.survival_gradient(beyond)
        if not self._raw:
            step = 1e-5
            density = (self.gamma.survival(beyond - step) - self.gamma.survival(beyond + step)) / (
                2 * step * unit
            )
            slopes = [density, density * (beyond - self._moments[..., 0]), gradient[..., 2]]
            gradient = np.stack(slopes, axis=-1)
        return share, self.error(gradient)

    def error(self, gradient: Floats) -> Floats:
        """The standard error of whatever has these derivatives by the three curves."""
        variance = np.einsum("...k,...kl,...l->...", gradient, self.covariance, gradient)
        low, high = self._fit.loads[[0, -1]]
        known = self.possible & (self._loads > low - 1e-9) & (self._loads < high + 1e-9)
        return np.where(known, np.sqrt(np.maximum(variance, 0)), np.inf)


@dataclass(frozen=True, eq=False)
class _Tally:
    """The replications at one load.

    Each one's value is the pooled value plus its own first-order effect on that. With equal counts
    this is its own moment (equation 1). With unequal ones every lot still weighs the same, and an
    empty replication does no harm.
    """

    counts: Floats
    power_sums: Floats
    shift: float

    @cached_property
    def mean(self) -> float:
        return float(self.shift + self.power_sums[:, 0].sum() / self.counts.sum())

    @cached_property
    def deviation(self) -> float:
        variance = central_moments(self.counts.sum(), self.power_sums.sum(axis=0))[1]
        # The simulation's clock rounds too, so even constant cycle times differ a little.
        return float(np.sqrt(variance)) if variance > (1e-7 * self.mean) ** 2 else 0.0

    def moments_about(self, origin: float) -> Floats:
        sums = shifted(self.power_sums, self.shift - origin, self.counts)
        pooled = sums.sum(axis=0) / self.counts.sum()
        return np.asarray(pooled + (sums - self.counts[:, None] * pooled) / self.counts.mean())

    def standardised(self) -> Floats:
        """Mean, standard deviation and skewness."""
        if not self.deviation:
            return np.tile([self.mean, 0.0, 0.0], (len(self.counts), 1))
        first, second, third = (self.moments_about(self.mean) / self.deviation ** np.arange(1, 4)).T
        skewness = third - 3 * first - 1.5 * third.mean() * (second - 1)
        deviation = self.deviation * (1 + second) / 2
        return np.stack([self.mean + self.deviation * first, deviation, skewness], axis=-1)
