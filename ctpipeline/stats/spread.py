"""The spread of a measure over draws: its quantiles, their sampling error, and what drives it."""

from __future__ import annotations

import numpy as np
from scipy.special import betaincinv

from ctpipeline.arrays import Floats

# In the order of an `Interval`.
LEVELS = np.array([0.5, 0.025, 0.975])


def quantiles(values: Floats) -> Floats:
    """By level and column. NaN without rows."""
    if len(values) == 0:
        return np.full((len(LEVELS), *values.shape[1:]), np.nan)
    return np.asarray(np.quantile(values, LEVELS, axis=0, method="median_unbiased"))


def sampling_errors(values: Floats) -> Floats:
    """How far each quantile may be from that of endless draws, at 95%, by order statistics.

    It is infinite where too few draws lie beyond the quantile to tell.
    """
    count = len(values)
    reach = 1.96 * np.sqrt(count * LEVELS * (1 - LEVELS))
    beyond = np.full((1, values.shape[1]), np.inf)
    ordered = np.vstack([-beyond, np.sort(values, axis=0), beyond])
    below = ordered[np.floor(count * LEVELS - reach + 0.5).clip(0).astype(int)]
    above = ordered[np.ceil(count * LEVELS + reach + 0.5).clip(max=count + 1).astype(int)]
    found = quantiles(values)
    return np.asarray(np.maximum(found - below, above - found))


def share_interval(hits: int, count: int) -> tuple[float, float]:
    """Clopper and Pearson's, at 95%."""
    lower = betaincinv(hits, count - hits + 1, 0.025) if hits else 0.0
    upper = betaincinv(hits + 1, count - hits, 0.975) if hits < count else 1.0
    return float(lower), float(upper)


def total_effect(values: Floats, redrawn: Floats) -> float:
    """The share of the variance of the ranks that goes with what was redrawn (Jansen 1999).

    Ranks have a variance where the values have none, and they take in infinite values.
    """
    ordered = np.sort(values)
    before, after = (
        (ordered.searchsorted(each, "left") + ordered.searchsorted(each, "right")) / 2
        for each in (values, redrawn)
    )
    variance = before.var()
    return float(np.mean((before - after) ** 2) / 2 / variance) if variance > 0 else 0.0
