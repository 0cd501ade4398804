"""Moments from power sums. Powers run along the last axis, from 1; other axes broadcast."""

from __future__ import annotations

from math import comb
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ctpipeline.arrays import Floats

# A number is the probability of a percentile, such as 0.95.
Statistic = Literal["mean", "std"] | float

# A variance below this share of the second moment is what rounding leaves of none.
_ROUNDING = 1e-12


def shifted(sums: ArrayLike, by: ArrayLike, count: ArrayLike = 1) -> Floats:
    """The power sums of the same values, each raised `by` so much. Moments have a count of 1."""
    lower = [np.asarray(count, dtype=float), *np.moveaxis(np.asarray(sums, dtype=float), -1, 0)]
    step = np.asarray(by, dtype=float)
    moved = [
        sum(
            comb(order, power) * lower[power] * step ** (order - power)
            for power in range(order + 1)
        )
        for order in range(1, len(lower))
    ]
    return np.stack(moved, axis=-1)


def raw_moments(
    count: ArrayLike, power_sums: ArrayLike, shift: ArrayLike, origin: ArrayLike = 0.0
) -> Floats:
    """The moments about `origin`, from power sums about `shift`. NaN where the count is 0."""
    about_shift = np.asarray(power_sums) / _at_least(count, 1)[..., None]
    return shifted(about_shift, np.subtract(shift, origin))


def central_moments(count: ArrayLike, power_sums: ArrayLike) -> Floats:
    """The moments about the mean. Where the values are all alike, they are exactly 0."""
    about_shift = raw_moments(count, power_sums, 0.0)
    central = shifted(about_shift, -about_shift[..., 0])
    return np.where(central[..., 1:2] <= _ROUNDING * about_shift[..., 1:2], 0.0, central)


def mean(count: ArrayLike, power_sums: ArrayLike, shift: ArrayLike) -> Floats:
    """NaN where the count is 0."""
    return raw_moments(count, np.asarray(power_sums)[..., :1], shift)[..., 0]


def standard_deviation(count: ArrayLike, power_sums: ArrayLike) -> Floats:
    """The root of the unbiased variance. NaN where the count is under 2."""
    size = _at_least(count, 2)
    variance = central_moments(count, np.asarray(power_sums)[..., :2])[..., 1]
    return np.sqrt(variance * size / (size - 1))


def k_statistics(count: ArrayLike, power_sums: ArrayLike, shift: ArrayLike) -> Floats:
    """Unbiased estimates of the first four cumulants. The k-th is NaN where the count is under k.

    McNeill, Mackulak and Fowler (2003), equations 2 to 4.
    """
    _, second, third, fourth = np.moveaxis(central_moments(count, power_sums), -1, 0)
    n2, n3, n4 = (_at_least(count, least) for least in (2, 3, 4))
    cumulants = (
        mean(count, power_sums, shift),
        n2 * second / (n2 - 1),
        n3**2 * third / ((n3 - 1) * (n3 - 2)),
        n4**2 * ((n4 + 1) * fourth - 3 * (n4 - 1) * second**2) / ((n4 - 1) * (n4 - 2) * (n4 - 3)),
    )
    return np.stack(np.broadcast_arrays(*cumulants), axis=-1)


def _at_least(count: ArrayLike, least: int) -> Floats:
    counts = np.asarray(count, dtype=float)
    return np.where(counts >= least, counts, np.nan)
