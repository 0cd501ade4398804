"""How an estimate from so many observations would vary, were they taken again.

Each function gives a table of equally likely outcomes in ascending order. `strata` then deals the
rows of many such tables out to the draws, as a Latin hypercube (McKay, Beckman and Conover 1979).
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, gammaincinv, ndtri

from ctpipeline.arrays import Floats, Ints

Sampler = Callable[[np.random.Generator, tuple[int, int]], Floats]

# More observations than this are resampled at this size, and their errors scaled by the root.
_LARGEST_RESAMPLE = 256
# Further columns of a short Sobol sequence are correlated in pairs.
_SOBOL_COLUMNS = 24
_LEAST_RATIO = 1e-3


class Refits(NamedTuple):
    """Estimates over the true value."""

    means: Floats
    deviations: Floats


def strata(draws: int, columns: int, seed: int) -> Ints:
    """Each column is a permutation. The first ones also fill their joint space evenly."""
    from scipy.stats import qmc  # Slow to import.

    generator = np.random.default_rng(seed)
    places = generator.random((columns, draws))
    even = qmc.Sobol(min(columns, _SOBOL_COLUMNS), seed=generator)
    places[: even.d] = even.random_base2((draws - 1).bit_length())[:draws].T
    return places.argsort(axis=1).argsort(axis=1).T


def normal_scores(draws: int) -> Floats:
    return np.asarray(ndtri(_midpoints(draws)))


def gamma_means(shape: float, observations: int, draws: int) -> Refits:
    """Exact for a gamma whose shape is known, as an exponential's is (Biller and Mokashi 2018)."""
    total = shape * observations
    means = np.asarray(gammaincinv(total, _midpoints(draws)) / total)
    return Refits(means, means)


def bootstrap(sample: Sampler, cv: float, observations: int, draws: int) -> Refits:
    """Refits by the method of moments. `sample` draws from a population with mean 1 and this cv."""
    size = min(observations, _LARGEST_RESAMPLE)
    values = sample(np.random.default_rng(size), (draws, size))
    means, variances = values.mean(axis=1), values.var(axis=1, ddof=1) / cv**2
    shrink = np.sqrt(size / observations)
    # Centred, since inputs of one shape share a table, and its error would add up over them.
    means = np.maximum(1 + shrink * (means - means.mean()), _LEAST_RATIO)
    deviations = np.sqrt(np.maximum(1 + shrink * (variances - 1), _LEAST_RATIO))
    order = means.argsort()
    return Refits(means[order], deviations[order])


def losses(chance: float, trials: int, draws: int) -> Floats:
    """Binomial shares. No loss seen is no proof of none: that gets Jeffreys's posterior."""
    from scipy.stats import binom

    if chance == 0:
        return np.asarray(betaincinv(0.5, trials + 0.5, _midpoints(draws)))
    return np.asarray(
        np.minimum(binom.ppf(_midpoints(draws), trials, chance), trials - 0.5) / trials
    )


def _midpoints(draws: int) -> Floats:
    return (np.arange(draws) + 0.5) / draws
