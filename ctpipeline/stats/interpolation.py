"""A curve through independent estimates at a few loads, with the error of every point on it.

It is a cubic spline of the logarithm against log(x / (1 - x)), on which queueing curves are nearly
straight at both ends. A spline has no order to choose, and passes through the estimates, so the
only bias is between them. How well the other loads predict each one bounds that.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import expit, logit

from ctpipeline.arrays import Floats, Ints
from ctpipeline.stats.estimate import Estimate

# A load that its neighbours miss by more than so many standard errors shows a real misfit.
_NOISE = 2.5
_WIDEST_GAP = 0.55  # On the spline's scale.
_AT_REST = 0.1
# A spline misses a kink by up to so much of the change in slope times the gap's width. With each
# gap further away, the miss fades by this factor or more.
_KINK_ERROR, _FADING = 0.3, 0.3


def evenly_spaced(low: float, high: float, count: int) -> Floats:
    """Loads at equal steps on the spline's scale."""
    return np.asarray(expit(np.linspace(logit(low), logit(high), count)))


def span(low: float, high: float) -> float:
    """The length of a range of loads on the spline's scale."""
    return float(logit(high) - logit(low))


def fewest_gaps(low: float, high: float) -> int:
    """Between the design loads of a range. Loads 0.7 to 0.95 get four."""
    return max(math.ceil(span(low, high) / _WIDEST_GAP), 2)


@lru_cache(maxsize=256)
def _basis(design: tuple[float, ...]) -> Callable[[Floats], Floats]:
    from scipy.interpolate import CubicSpline  # Slow to import.

    return CubicSpline(logit(design), np.eye(len(design)))


def weights(design: tuple[float, ...], loads: Floats) -> Floats:
    """For each load, what each design load contributes to it."""
    exact = _basis(design)(logit(loads))
    return np.where(np.abs(exact) < 1e-9, 0.0, exact)


@lru_cache(maxsize=256)
def _leave_one_out(design: tuple[float, ...]) -> Floats:
    """For each interior design load, the contrast between it and what the others predict."""
    contrasts = np.eye(len(design))[1:-1]
    for row, load in enumerate(design[1:-1]):
        others = design[: row + 1] + design[row + 2 :]
        contrasts[row] -= np.insert(weights(others, np.array([load]))[0], row + 1, 0.0)
    return contrasts


def _weighted(factors: Floats, values: Floats) -> Floats:
    """Sums in which a weight of 0 also cancels a value that is infinite or unknown."""
    return np.asarray((factors * np.where(factors == 0, 0.0, values)).sum(axis=-1))


class Spline:
    """Through `estimates`, whose fields are arrays over the ascending `design` loads.

    Ripples no larger than the noise leave no significant miss. So where a curve may be `rippled`,
    the variance in the middle of each gap is doubled.
    """

    def __init__(
        self, design: tuple[float, ...], estimates: Estimate, *, rippled: bool = False
    ) -> None:
        self.design, self._rippled = design, rippled
        # A standard deviation can be 0, which has no logarithm.
        self._logarithmic = not np.any(estimates.value <= 0)
        unit = np.nan_to_num(estimates.value, nan=1.0) if self._logarithmic else 1.0
        self.scaled = Estimate(
            np.log(estimates.value) if self._logarithmic else estimates.value,
            estimates.variance / unit**2,
            estimates.freedom,
            estimates.below / unit,
            estimates.above / unit,
        )

    @cached_property
    def misfits(self) -> Floats:
        """The bias to allow for in the middle of each gap, on the spline's scale.

        It is the larger miss at the gap's ends, which is several times the error of a smooth curve.
        At a kink it can be a third of the error, so kinks that are known have their own allowance.
        """
        contrasts, scaled = _leave_one_out(self.design), self.scaled
        misses = _weighted(contrasts, scaled.value) ** 2
        excess = misses - _NOISE**2 * _weighted(contrasts**2, scaled.variance)
        at_loads = np.pad(np.sqrt(np.where(excess > 0, excess, 0.0)), 1)
        return np.asarray(np.max([at_loads[:-1], at_loads[1:], self._ringing()], axis=0))

    def _ringing(self) -> Floats:
        """By gap, the error from the kinks where a percentile leaves a time that many lots share.

        While it rests on that time, its noise is next to nothing beside the width of its bin.
        """
        scaled, widths = self.scaled, np.diff(logit(self.design))
        at_rest = np.sqrt(scaled.variance) < _AT_REST * np.minimum(scaled.below, scaled.above)
        slopes = np.nan_to_num(np.abs(np.diff(scaled.value))) / widths
        bends = np.zeros(len(widths))
        for kink in np.flatnonzero(np.diff(at_rest)):
            distance = np.abs(np.arange(len(widths)) - kink)
            bends += slopes[distance <= 1].max() * _FADING**distance
        bends[[0, -1]] *= 2  # Nothing beyond the ends holds the spline.
        return np.asarray(_KINK_ERROR * bends * widths)

    @property
    def relative_misfits(self) -> Floats:
        return (
            self.misfits
            if self._logarithmic
            else self.misfits / (np.nanmax(self.scaled.value) or 1.0)
        )

    def _within_gaps(self, loads: Floats) -> tuple[Ints, Floats]:
        """Each load's gap, and how deep in it: from 0 at its ends to 1 in its middle."""
        position = np.interp(logit(loads), logit(self.design), np.arange(len(self.design)))
        gap = np.minimum(position.astype(np.int64), len(self.design) - 2)
        return gap, 4 * (position - gap) * (1 - position + gap)

    def noise_weights(self, loads: Floats) -> Floats:
        """For each load, how much of each design load's error it has."""
        doubling = 1 + self._rippled * self._within_gaps(loads)[1]
        return weights(self.design, loads) * np.sqrt(doubling)[:, None]

    def at(self, loads: Floats) -> Estimate:
        """The degrees of freedom are Satterthwaite's (1946)."""
        factors, noise, scaled = weights(self.design, loads), self.noise_weights(loads), self.scaled
        value = _weighted(factors, scaled.value)
        variance = _weighted(noise**2, scaled.variance)
        with np.errstate(invalid="ignore"):
            freedom = variance**2 / _weighted(noise**4, scaled.variance**2 / scaled.freedom)

        gap, depth = self._within_gaps(loads)
        misfit = depth * self.misfits[gap]

        unit = np.exp(value) if self._logarithmic else 1.0
        return Estimate(
            unit if self._logarithmic else np.maximum(value, 0),
            variance * unit**2,
            np.nan_to_num(freedom, nan=1.0),
            (_weighted(np.abs(factors), scaled.below) + misfit) * unit,
            (_weighted(np.abs(factors), scaled.above) + misfit) * unit,
        )
