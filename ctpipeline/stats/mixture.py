"""The cycle time of all lots together, from those of each product.

Its median can leap where a slow product's share passes a half, so no smooth fit would follow it.
Arrays are by product, then by site. Each bound takes all products at their bound at once.
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr, ndtri

from ctpipeline.arrays import Floats
from ctpipeline.stats.estimate import Interval

_SCORES = np.linspace(-3.75, 3.75, 11)
PROBABILITIES: tuple[float, ...] = tuple(ndtr(_SCORES).tolist())
"""Those at which `quantile` needs each product's."""
_STEPS = 12  # Between two of them.
FINE_PROBABILITIES = ndtr(np.linspace(_SCORES[0], _SCORES[-1], _STEPS * (len(_SCORES) - 1) + 1))
_HALVINGS = 30
_FAR = 60.0  # On the scale of logarithms. It stands for no bound.


def mean(weights: Floats, means: Interval) -> Interval:
    return Interval(*(_weighted(weights, end) for end in means))


def standard_deviation(weights: Floats, means: Interval, deviations: Interval) -> Interval:
    between = np.sqrt(
        _weighted(weights, (means.estimate - _weighted(weights, means.estimate)) ** 2)
    )
    reach = np.sqrt(_weighted(weights, (means.upper - means.estimate) ** 2))
    spreads = between, np.fmax(between - reach, 0), np.fmin(between + reach, np.inf)
    return Interval(
        *(
            np.sqrt(_weighted(weights, within**2) + spread**2)
            for within, spread in zip(deviations, spreads, strict=True)
        )
    )


def lumps(quantiles: Floats) -> Floats:
    """How far the logarithms of these, at `FINE_PROBABILITIES`, lie above a smooth course."""
    return np.asarray(_logarithms(quantiles) - _refined(quantiles[..., ::_STEPS]))


def quantile(
    weights: Floats, quantiles: Interval, probability: float, lumps: Interval | None = None
) -> Interval:
    """`quantiles` have a last axis over `PROBABILITIES`, and `lumps` tell what lies between."""
    estimate, lower, upper = quantiles
    unknown = _weighted(weights, np.isnan(estimate[..., len(_SCORES) // 2]) * 1.0)
    estimate = np.where(np.isnan(estimate), np.where(_SCORES < 0, 0.0, np.inf), estimate)
    # A quantile without an upper bound has that of the next one.
    of_later = np.minimum.accumulate(upper[..., ::-1], axis=-1)[..., ::-1]
    upper = np.where(np.isinf(upper), of_later, upper)
    estimate, lower, upper = (
        _inverse(weights, _with_lumps(_refined(end), lump), probability)
        for end, lump in zip((estimate, lower, upper), lumps or (0, 0, 0), strict=True)
    )
    estimate = np.where(unknown > 0.1 * min(probability, 1 - probability), np.nan, estimate)
    return Interval(estimate, np.fmin(lower, estimate), np.fmax(upper, estimate))


def _weighted(weights: Floats, values: Floats) -> Floats:
    return np.asarray((weights * np.where(weights > 0, values, 0.0)).sum(axis=0))


def _inverse(weights: Floats, logarithms: Floats, probability: float) -> Floats:
    last = logarithms.shape[-1] - 1
    low, high = logarithms.min(axis=(0, 2)), logarithms.max(axis=(0, 2))
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        step = np.clip((logarithms < middle[:, None]).sum(axis=-1, keepdims=True), 1, last)
        before, after = (np.take_along_axis(logarithms, at, -1)[..., 0] for at in (step - 1, step))
        # A product gains no lots on its way to a quantile that has no bound.
        into = np.where(after >= _FAR, 0.0, (middle - before) / np.maximum(after - before, 1e-12))
        into = np.where(before <= -_FAR, 1.0, into)
        scores = _SCORES[0] + (step[..., 0] - 1 + into) * np.ptp(_SCORES) / last
        short = ndtri(np.minimum(_weighted(weights, ndtr(scores)), 1)) < ndtri(probability)
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return np.where(high > _FAR - 1, np.inf, np.where(low < 1 - _FAR, 0.0, np.exp(high)))


def _with_lumps(logarithms: Floats, lumps: Floats | float) -> Floats:
    return np.sort(logarithms + np.where(np.abs(logarithms) < _FAR, lumps, 0), axis=-1)


def _logarithms(quantiles: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.clip(np.log(quantiles), -_FAR, _FAR)


def _refined(quantiles: Floats) -> Floats:
    """Their logarithms at finer steps of the normal score, by a monotone spline."""
    from scipy.interpolate import PchipInterpolator  # Slow to import.

    coarse = np.maximum.accumulate(_logarithms(quantiles), axis=-1)
    places = np.arange(len(FINE_PROBABILITIES)) / _STEPS
    # A leap to no bound would bend the spline beside it, so it is given a straight way on.
    smooth = coarse.copy()
    for ordered, far in ((smooth, _FAR), (smooth[..., ::-1], -_FAR)):
        for at in range(2, len(_SCORES)):
            onward = 2 * ordered[..., at - 1] - ordered[..., at - 2]
            ordered[..., at] = np.where(ordered[..., at] == far, onward, ordered[..., at])
    fine = PchipInterpolator(np.arange(len(_SCORES)), smooth, axis=-1)(places)
    fine = np.where(coarse[..., np.ceil(places).astype(int)] >= _FAR, _FAR, fine)
    return np.where(coarse[..., places.astype(int)] <= -_FAR, -_FAR, fine)
