"""The generalized gamma that has three given moments: Yang, Ankenman and Nelson (2008), section 5.

It is held in the form of Prentice (1974), log T = centre + spread W(shape), which passes smoothly
through the lognormal at shape 0. The paper's a is 1 / shape², and its k is shape / spread.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ctpipeline.arrays import Floats
from ctpipeline.stats import log_gamma

# A least time under this share of the mean is as good as none: moments are then taken about 0.
NEGLIGIBLE_LOCATION = 0.15
# At this shape the family has all but reached its limits, the Pareto and the power function.
_MAX_SHAPE = 6.0
# Of the squared coefficient of variation. Below the first, rounding hides the third moment;
# below the second, the variance too.
_NARROW, _CONSTANT = 1e-7, 1e-13
_MAX_STEPS = 60
_DIFFERENCE = 1e-4

# From the logarithms of three moments to their differences: the second is log(1 + cv²), and the
# third is 0 for a lognormal. Neither depends on the unit of time.
_DIFFERENCES = np.array([[1.0, 0, 0], [-2, 1, 0], [3, -3, 1]])


@dataclass(frozen=True, eq=False)
class GeneralizedGamma:
    """An array of distributions. Arguments broadcast with it, and gradients add a last axis."""

    centre: Floats
    spread: Floats
    """0 for a constant."""
    shape: Floats
    matched: NDArray[np.bool_]
    """False where no member has the three moments, so that the nearest stands in.

    That one has the same mean and variance. If the variance is negative, it is a constant.
    """
    sensitivity: Floats
    """The derivatives of centre, log spread and shape (rows) by the three moments (columns)."""

    @classmethod
    def match(cls, moments: ArrayLike) -> Self:
        """From the first three moments about 0, along the last axis (equation 15)."""
        given = np.asarray(moments, dtype=float)
        positive = given[..., 0] > 0
        mean = np.where(positive, given[..., 0], 1.0)
        second, third = given[..., 1] / mean**2, given[..., 2] / mean**3
        constant = ~positive | (second - 1 < _CONSTANT)
        narrow = constant | (second - 1 < _NARROW)
        second = np.where(constant, 2.0, second)
        # No positive variable has less. It keeps the logarithm defined, and matches no member.
        third = np.maximum(third, second**2)

        spread, shape = _solve(np.log(second), second**3 / third, narrow)
        values, slopes = _log_moment_differences(spread, shape)
        misses = np.abs(values[..., 1:] - np.log(np.stack([second, third / second**3], axis=-1)))
        reached = misses.max(axis=-1) < 1e-4 * values[..., 1] ** 1.5
        fits = reached & ~narrow & (np.abs(shape) < _MAX_SHAPE)
        is_constant = np.abs(given[..., 1] - given[..., 0] ** 2) <= _CONSTANT * given[..., 1]

        # Equations 17 to 19 amount to inverting this Jacobian. A stand-in's shape does not move.
        jacobian = np.concatenate([np.zeros_like(slopes[..., :1]), slopes], axis=-1)
        jacobian[..., 0, 0] = 1
        jacobian[~fits, 2] = 0, 0, 1
        by_log_moment = np.linalg.inv(jacobian) * np.where(fits[..., None, None], 1, [1, 1, 0])
        used = np.stack([mean, second * mean**2, third * mean**3], axis=-1)
        by_log_moment = np.where(constant[..., None, None], np.diag([1, 0, 0]), by_log_moment)
        return cls(
            centre=np.where(
                positive, np.log(mean) - np.where(constant, 0, values[..., 0]), -np.inf
            ),
            spread=np.where(constant, 0.0, spread),
            shape=shape,
            matched=fits | (is_constant & (given[..., 0] >= 0)),
            sensitivity=by_log_moment @ _DIFFERENCES / used[..., None, :],
        )

    def quantile(self, probability: ArrayLike) -> Floats:
        standard = log_gamma.quantile(self.shape, np.asarray(probability, dtype=float))
        return np.exp(self.centre + self.spread * standard)

    def quantile_gradient(self, probability: ArrayLike) -> Floats:
        """By the three moments (equations 13, 14 and 16)."""
        chance = np.asarray(probability, dtype=float)
        below, standard, above = (
            log_gamma.quantile(self.shape + step, chance) for step in (-_DIFFERENCE, 0, _DIFFERENCE)
        )
        value = np.exp(self.centre + self.spread * standard)
        by_shape = (above - below) / (2 * _DIFFERENCE)
        return self._by_moments(
            value, value * self.spread * standard, value * self.spread * by_shape
        )

    def survival(self, time: ArrayLike) -> Floats:
        """The chance of a longer time."""
        standard, inside = self._standardised(time)
        # A constant does not exceed itself, whatever its logarithm lost to rounding.
        outside = np.asarray(time) < np.where(
            self.spread > 0, np.inf, np.exp(self.centre) * (1 - 1e-12)
        )
        return np.where(inside, log_gamma.survival(self.shape, standard), outside)

    def cdf(self, time: ArrayLike) -> Floats:
        return 1 - self.survival(time)

    def survival_gradient(self, time: ArrayLike) -> Floats:
        """By the three moments."""
        standard, inside = self._standardised(time)

        def slope(shape: float, value: float) -> Floats:
            above = log_gamma.survival(self.shape + shape, standard + value)
            below = log_gamma.survival(self.shape - shape, standard - value)
            return np.where(inside, (above - below) / (2 * _DIFFERENCE), 0.0)

        density = -slope(0, _DIFFERENCE)
        by_centre = density / np.where(inside, self.spread, 1)
        return self._by_moments(by_centre, density * standard, slope(_DIFFERENCE, 0))

    def _standardised(self, time: ArrayLike) -> tuple[Floats, NDArray[np.bool_]]:
        """The value of W for a time, and where there is one."""
        times = np.asarray(time, dtype=float)
        inside = (times > 0) & np.isfinite(times) & (self.spread > 0)
        distance = np.log(np.where(inside, times, 1)) - np.where(inside, self.centre, 0)
        return distance / np.where(inside, self.spread, 1), inside

    def _by_moments(self, *by_parameter: Floats) -> Floats:
        rows = np.stack(by_parameter, axis=-1)[..., None]
        return np.asarray((rows * self.sensitivity).sum(axis=-2))


def _log_moment_differences(spread: Floats, shape: Floats) -> tuple[Floats, Floats]:
    """At centre 0, and their derivatives by log spread and shape along a further axis."""
    step = 1e-30
    spreads = spread[..., None, None] * np.array([1 + step * 1j, 1])
    shapes = shape[..., None, None] + np.array([0, step * 1j])
    values = _DIFFERENCES @ log_gamma.log_moment(shapes, spreads * np.array([[1], [2], [3]]))
    return values.real[..., 0], values.imag / step


def _solve(width: Floats, lightness: Floats, narrow: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """Spread and shape, by Newton's method from the lognormal. Narrow ones stay lognormal.

    `width` is the second difference of the log moments, and `lightness` is exp(-third difference),
    which goes smoothly to 0 where the third moment ceases to exist.
    """
    spread, shape = np.sqrt(width), np.zeros_like(width)
    for _ in range(_MAX_STEPS):
        values, slopes = _log_moment_differences(spread, shape)
        widen = np.log(width / values[..., 1])
        width_by_spread, width_by_shape = np.moveaxis(slopes[..., 1, :] / values[..., 1:2], -1, 0)
        third_by_spread, third_by_shape = np.moveaxis(slopes[..., 2, :], -1, 0)
        # Over width^1.5 it is like a skewness, which hardly depends on the spread. Wide
        # distributions need less of that.
        light = np.exp(-values[..., 2])
        scaling = np.exp(np.clip(1.5 * widen, -1, 1) / (1 + width))
        gap = (1 - lightness) / scaling - (1 - light)
        drift = 1.5 * (1 - light) / (1 + width)
        by_spread = light * third_by_spread - drift * width_by_spread
        by_shape = light * third_by_shape - drift * width_by_shape
        slope = by_shape - by_spread * width_by_shape / width_by_spread
        turn = (gap - by_spread * widen / width_by_spread) / np.minimum(slope, -1e-300)

        reach = 0.5 + np.abs(shape) / 2
        turned = np.clip(shape + np.clip(turn, -reach, reach), -_MAX_SHAPE, _MAX_SHAPE)
        turned = np.where(narrow, 0.0, turned)
        stretch = np.clip((widen - width_by_shape * (turned - shape)) / width_by_spread, -1, 1)
        # Towards the Pareto, the width all but fixes spread * shape, so step along that.
        far = shape < -1
        growth = np.where(far, turned, 1) / np.where(far, shape, 1)
        stretched = spread * np.exp(stretch + growth - 1) / growth
        # The third moment exists while this room is positive: use at most nine tenths of it.
        least_room = np.clip((1 + 3 * spread * shape) / 10, 1e-9, 0.1)
        excess = np.maximum(3 * stretched * turned / (least_room - 1), 1)
        stretched, turned = stretched / np.where(far, excess, 1), turned / np.where(far, 1, excess)

        moved = np.maximum(np.abs(turned - shape), np.abs(stretch))
        spread, shape = stretched, turned
        if np.all(moved < 1e-6):
            break
    return spread, shape
