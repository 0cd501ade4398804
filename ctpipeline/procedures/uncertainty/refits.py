"""A random time as other observations of it would have given it."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from ctpipeline.arrays import Floats
from ctpipeline.model.distributions import (
    Constant,
    Distribution,
    Empirical,
    Erlang,
    Exponential,
    Gamma,
    Hyperexponential,
    Lognormal,
    Triangular,
    Uniform,
    Weibull,
    weibull_shape,
)
from ctpipeline.stats.resampling import Refits, Sampler, bootstrap, gamma_means

_LEAST_CV, _MOST_CV = 1e-3, 100.0


def refits(time: Distribution, data: tuple[float, ...] | None, count: int, draws: int) -> Refits:
    """From so many observations: of the data where there are any, and else of the distribution."""
    if data is None:
        return _table(_standard(time), count, draws)
    table = _table(Empirical(distribution="empirical", values=data), count, draws)
    return (
        table._replace(deviations=table.means) if isinstance(time, Exponential | Erlang) else table
    )


def rescaled(time: Distribution, mean: float, deviation: float) -> Distribution:
    """With its mean and standard deviation multiplied, as far as its family allows."""
    changes: dict[str, object]
    match time:
        case Constant():
            return Constant(mean=time.mean * mean)
        case Exponential() | Erlang():
            changes = {"mean": time.mean * mean}
        case Gamma() | Lognormal() | Weibull() | Hyperexponential():
            least = 1.0 if isinstance(time, Hyperexponential) else _LEAST_CV
            cv = min(max(time.cv * deviation / mean, least), _MOST_CV)
            changes = {"mean": time.mean * mean, "cv": cv}
        case Uniform() | Triangular():
            centre = time.mean * mean
            stretch = min(deviation, centre / max(time.mean - time.low, 1e-300))
            changes = {
                key: max(centre + stretch * (getattr(time, key) - time.mean), 0.0)
                for key in ("low", "mode", "high")
                if hasattr(time, key)
            }
        case Empirical():
            values = _with_cv(np.array(time.values), time.cv * deviation / mean)
            changes = {"values": tuple((values * time.mean * mean).tolist())}
    return time.model_copy(update={**changes, "observations": None})


def _with_cv(values: Floats, cv: float) -> Floats:
    """The power of the values that has this cv, with mean 1. A shift could make them negative."""
    from scipy.optimize import brentq  # Slow to import.

    def powered(power: float) -> Floats:
        raised = (values / values.max()) ** power
        return np.asarray(raised / raised.mean())

    least, most = 0.1, 10.0
    reachable = np.clip(cv, powered(least).std(), powered(most).std())
    return powered(brentq(lambda power: powered(power).std() - reachable, least, most))


def _standard(time: Distribution) -> Distribution:
    """With mean 1, and rounded, so that a fab's many times of one shape share a table."""
    if isinstance(time, Empirical):
        return time
    keys = [key for key in ("mean", "low", "mode", "high") if key in type(time).model_fields]
    scaled: dict[str, float] = {
        key: 1 + float(f"{getattr(time, key) / time.mean - 1:.3g}") for key in keys
    }
    return time.model_copy(update={**scaled, "observations": None})


@lru_cache(maxsize=256)
def _table(time: Distribution, count: int, draws: int) -> Refits:
    if isinstance(time, Exponential | Erlang):
        return gamma_means(time.cv**-2, count, draws)
    if time.cv == 0:
        return Refits(np.ones(draws), np.ones(draws))
    return bootstrap(_sampler(time), time.cv, count, draws)


def _sampler(time: Distribution) -> Sampler:
    """Of the time over its mean."""
    mean, cv = time.mean, time.cv
    match time:
        case Lognormal():
            variance = math.log1p(cv**2)
            return lambda random, size: random.lognormal(-variance / 2, math.sqrt(variance), size)
        case Weibull():
            power = 1 / weibull_shape(cv)
            return lambda random, size: random.weibull(1 / power, size) / math.gamma(1 + power)
        case Hyperexponential():
            often = (1 + math.sqrt((cv**2 - 1) / (cv**2 + 1))) / 2
            chances = np.array([often, 1 - often])
            return lambda random, size: random.exponential(
                random.choice(0.5 / chances, size, p=chances)
            )
        case Uniform(low=low, high=high):
            return lambda random, size: random.uniform(low, high, size) / mean
        case Triangular(low=low, mode=mode, high=high):
            return lambda random, size: random.triangular(low, mode, high, size) / mean
        case Empirical(values=values):
            return lambda random, size: random.choice(np.array(values) / mean, size)
    return lambda random, size: random.gamma(cv**-2, cv**2, size)
