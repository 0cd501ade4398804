"""The standard log-gamma variable W of Prentice (1974), which is the normal at shape 0.

W = log(shape² G) / shape, where G is gamma with shape parameter 1 / shape². Near shape 0 that
form cancels, so each function has a series there.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ctpipeline.arrays import Floats

_NEARLY_NORMAL = 0.005

_Complex = NDArray[np.complex128]


def quantile(shape: Floats, probability: Floats) -> Floats:
    """Yang, Ankenman and Nelson (2008), equation 12, with the other tail for a negative shape."""
    near = np.abs(shape) < _NEARLY_NORMAL
    far = np.where(near, 1.0, shape)
    gamma = special.gammaincinv(far**-2, np.where(far > 0, probability, 1 - probability))
    exact = np.log(np.maximum(gamma * far**2, np.finfo(float).tiny)) / far
    z = special.ndtri(probability)
    return np.where(near, z + _beyond_normal(shape, z), exact)


def survival(shape: Floats, value: Floats) -> Floats:
    """The chance that W is above the value."""
    near = np.abs(shape) < _NEARLY_NORMAL
    far = np.where(near, 1.0, shape)
    gamma = np.exp(np.minimum(far * value, 600)) / far**2
    exact = np.where(far > 0, special.gammaincc(far**-2, gamma), special.gammainc(far**-2, gamma))
    z = bounded = np.clip(value, -40, 40)
    for _ in range(6):
        z = bounded - _beyond_normal(np.where(near, shape, 0.0), z)
    return np.where(near, special.ndtr(-z), exact)


def log_moment(shape: _Complex, power: _Complex) -> _Complex:
    """log E[exp(power W)], which exists while power * shape is above -1.

    This is the same paper's equation 10 with the large terms of Stirling's formula cancelled by
    hand. It is analytic, so a small imaginary step in an argument gives the exact derivative.
    """
    tilt = power * shape
    log_ratio = special.log1p(tilt)
    small = np.abs(tilt.real) < 0.01
    series = np.polyval([(-1) ** k / ((k + 1) * (k + 2)) for k in range(7, -1, -1)], tilt)
    direct = ((1 + tilt) * log_ratio - tilt) / np.where(small, 1, tilt) ** 2
    remainders = _stirling_remainder(shape**2 / (1 + tilt)) - _stirling_remainder(shape**2)
    return np.asarray(power**2 * np.where(small, series, direct) - log_ratio / 2 + remainders)


def _beyond_normal(shape: Floats, z: Floats) -> Floats:
    """W's quantile less the normal one, to the third power of the shape."""
    third = (6 * z**4 + 59 * z**2 + 58) / 1620
    return shape * (-(z**2 + 2) / 6 + shape * ((z**3 + 5 * z) / 36 - shape * third))


def _stirling_remainder(inverse: _Complex) -> _Complex:
    """What Stirling's formula leaves of log Γ(1 / inverse)."""
    large = inverse.real < 0.07
    series = inverse * np.polyval([1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12], inverse**2)
    z = 1 / np.where(large, 1, inverse)
    direct = special.loggamma(z + 1) - (z + 0.5) * np.log(z) + z - np.log(2 * np.pi) / 2
    return np.where(large, series, direct)
