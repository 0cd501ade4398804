"""Percentiles from four cumulants: McNeill, Mackulak and Fowler (2003), equation 1.

Cumulants run along the last axis. The other axes broadcast with the probability.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtri

from ctpipeline.arrays import Floats


def quantile(cumulants: ArrayLike, probability: ArrayLike) -> Floats:
    """The mean plus so many standard deviations as the expansion gives."""
    mean, variance, _, _ = np.moveaxis(np.asarray(cumulants, dtype=float), -1, 0)
    constant, linear, square, cube = _expansion(cumulants)
    z = ndtri(np.asarray(probability, dtype=float))
    return np.asarray(
        mean + np.sqrt(variance) * (constant + z * (linear + z * (square + z * cube)))
    )


def is_monotone(cumulants: ArrayLike, probability: ArrayLike) -> NDArray[np.bool_]:
    """Whether the expansion rises all the way between the median and this probability.

    Where it does not, it is the quantile function of no distribution.
    """
    _, linear, square, cube = _expansion(cumulants)
    end = ndtri(np.asarray(probability, dtype=float))
    turn = -square / (3 * np.where(cube == 0, np.inf, cube))
    within = np.clip(turn, np.minimum(end, 0), np.maximum(end, 0))
    slopes = [linear + z * (2 * square + 3 * cube * z) for z in (0 * end, within, end)]
    return np.asarray(np.min(slopes, axis=0) > 0)


def _expansion(cumulants: ArrayLike) -> tuple[Floats, Floats, Floats, Floats]:
    """The coefficients of the cubic in the normal quantile, from the constant up."""
    _, variance, third, fourth = np.moveaxis(np.asarray(cumulants, dtype=float), -1, 0)
    variance = np.where(variance == 0, np.inf, variance)
    skewness, kurtosis = third / variance**1.5, fourth / variance**2
    return (
        -skewness / 6,
        1 - kurtosis / 8 + 5 * skewness**2 / 36,
        skewness / 6,
        kurtosis / 24 - skewness**2 / 18,
    )
