"""One moment as a curve in the load: Yang, Ankenman and Nelson (2008), section 3.

The curve is a polynomial in the load x over (1 - x) to a power (equation 4), and a replication's
variance is a constant over another power of 1 - x (equation 5).
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import digamma, fdtrc

from ctpipeline.arrays import Floats, Ints, Record

_TERM_LEVEL = 0.05
_LACK_OF_FIT_LEVEL = 0.01
# Differences below this share of the values are rounding, not noise.
_ROUNDING = 1e-9


def congestion(loads: Floats) -> Floats:
    """-log(1 - load): powers of 1 - load are straight lines in it, on a logarithmic scale."""
    return -np.log1p(-loads)


@dataclass(frozen=True, eq=False)
class Observations:
    """What the replications gave, with one entry for each design load, ascending."""

    loads: Floats
    replications: Ints
    lengths: Floats
    """Of a replication, in any unit."""
    means: Floats
    variances: Floats
    """Between replications."""

    @property
    def rounding(self) -> float:
        return _ROUNDING * (float(np.abs(self.means).max()) or 1.0)

    @property
    def freedom(self) -> Ints:
        """The degrees of freedom of each variance. A load without noise says nothing about it."""
        floor = (_ROUNDING * self.means) ** 2
        return np.where(self.variances > floor, self.replications - 1, 0)


class MomentCurve(Record):
    """A fitted curve, and how the mean at each design load moves it."""

    loads: Floats
    coefficients: Floats
    """Of the powers of the load, scaled to run from -1 to 1 so that a narrow range stays exact."""
    exponent: float
    trend: float
    """The exponent at order 0. At higher orders the polynomial may cancel part of `exponent`."""
    response: Floats
    """The derivatives of the coefficients and the exponent (rows) by those means (columns)."""
    noise: Floats
    """The standard deviation of one replication at each design load, by the variance model."""

    @classmethod
    def fit(cls, seen: Observations, *, grows: bool = True) -> Self:
        """By weighted least squares (equations 6 and 7), with terms added by forward selection.

        A curve that never `grows` without bound, or that touches zero, is a plain polynomial.
        """
        scatter = _variance_model(seen)
        root_weights = np.sqrt(seen.replications) / scatter
        pure_error = float(seen.freedom @ (seen.variances / scatter**2))
        pure_freedom = int(seen.freedom.sum())
        rounding = float((seen.rounding * root_weights).min()) ** 2

        def mean_square(model: _Model) -> float:
            return (pure_error + model.misfit) / max(pure_freedom + model.spare, 1)

        def significant(gain: float, terms: int, model: _Model, level: float) -> bool:
            """The extra sum of squares test, against the residuals of the larger model."""
            if gain <= rounding or not pure_freedom:
                return gain > rounding
            ratio = gain / terms / mean_square(model)
            return bool(fdtrc(terms, pure_freedom + model.spare, ratio) < level)

        free = grows and bool(np.all(seen.means > 0))
        slope = _log_slope(seen.loads, seen.means, root_weights * seen.means) if free else 0.0
        model = _least_squares(seen, root_weights, 0, slope, free)
        trend = model.exponent
        while model.spare:
            full = _least_squares(seen, root_weights, len(seen.loads) - 1, model.exponent, False)
            # With a parameter for each load a free exponent may have no solution, and its errors
            # then have no bound. So the last step keeps the exponent, as appendix A.5 does.
            larger = full
            if model.spare > 1:
                larger = _least_squares(seen, root_weights, model.order + 1, trend, free)
            # A symmetric U gains nothing from the next term, only from the one after it.
            if not (
                significant(model.misfit - larger.misfit, 1, larger, _TERM_LEVEL)
                or significant(model.misfit, model.spare, full, _LACK_OF_FIT_LEVEL)
            ):
                break
            model = larger

        jacobian = _jacobian(seen.loads, seen.loads, model.coefficients, model.exponent)
        weighted = jacobian * root_weights[:, None]
        weighted[:, -1] *= model.free
        norms = np.linalg.norm(weighted, axis=0)
        norms[norms == 0] = np.inf
        return cls(
            loads=seen.loads,
            coefficients=model.coefficients,
            exponent=model.exponent,
            trend=trend,
            response=np.linalg.pinv(weighted / norms) / norms[:, None] * root_weights,
            noise=scatter * np.sqrt(mean_square(model) if pure_freedom else 0.0),
        )

    @property
    def order(self) -> int:
        return len(self.coefficients) - 1

    def at(self, loads: Floats) -> Floats:
        return _terms(self.loads, loads, self.order, self.exponent) @ self.coefficients

    def influence(self, loads: Floats) -> Floats:
        """The derivatives of the curve by the mean at each design load, along a last axis.

        This is u'(V'V)⁻¹V' of equations 35 and 38, summed over each load's replications.
        """
        return _jacobian(self.loads, loads, self.coefficients, self.exponent) @ self.response


@dataclass(frozen=True, eq=False)
class _Model:
    coefficients: Floats
    exponent: float
    free: bool
    """Whether the exponent was fitted."""
    misfit: float
    """The weighted squares of the means about the curve."""
    spare: int
    """Design loads less parameters."""

    @property
    def order(self) -> int:
        return len(self.coefficients) - 1


def _variance_model(seen: Observations) -> Floats:
    """A replication's standard deviation at each load, up to a factor (equation 5)."""
    noisy = seen.freedom > 0
    power = 0.0
    if noisy.sum() > 1:
        half = seen.freedom[noisy] / 2
        # The logarithm of a sample variance is too low, the more so the fewer replications.
        unbiased = seen.variances[noisy] * half / np.exp(digamma(half))
        power = _log_slope(seen.loads[noisy], unbiased * seen.lengths[noisy], np.sqrt(half))
    level = congestion(seen.loads)
    logarithm = (power * level - np.log(seen.lengths)) / 2
    return np.asarray(np.exp(np.maximum(logarithm - logarithm.max(), -25)))


def _log_slope(loads: Floats, values: Floats, root_weights: Floats) -> float:
    """The power of 1 / (1 - load) that the values follow."""
    weights = (root_weights / root_weights.max()) ** 2
    level, logarithm = congestion(loads), np.log(values)
    level = level - weights @ level / weights.sum()
    logarithm = logarithm - weights @ logarithm / weights.sum()
    return float(weights @ (level * logarithm) / (weights @ level**2))


def _least_squares(
    seen: Observations, root_weights: Floats, order: int, exponent: float, free: bool
) -> _Model:
    """Given the exponent the model is linear, so a free one is found on ever finer grids.

    The misfit has several minima, since each term can cancel one power of 1 - load.
    """
    target = seen.means * root_weights
    polynomial = _terms(seen.loads, seen.loads, order, 0.0) * root_weights[:, None]
    level = _centred_congestion(seen.loads, seen.loads)[:, None]
    spare = len(seen.loads) - order - 1 - free
    if free and spare:
        reach = order + 1.0
        for _ in range(4):
            trials = exponent + reach * np.linspace(-1, 1, 41)
            basis = np.linalg.qr(polynomial * np.exp(trials[:, None, None] * level)).Q
            fitted = (basis @ (target @ basis)[..., None])[..., 0]
            exponent = float(trials[((fitted - target) ** 2).sum(axis=-1).argmin()])
            reach /= 20
    columns = polynomial * np.exp(exponent * level)
    coefficients = np.linalg.lstsq(columns, target, rcond=0)[0].astype(np.float64)
    misfit = float(((columns @ coefficients - target) ** 2).sum()) if spare else 0.0
    return _Model(coefficients, exponent, free, misfit, spare)


def _centred_congestion(design: Floats, loads: Floats) -> Floats:
    return np.asarray(congestion(loads) - congestion(design[[0, -1]]).mean())


def _terms(design: Floats, loads: Floats, order: int, exponent: float) -> Floats:
    scaled = (2 * loads - design[0] - design[-1]) / (design[-1] - design[0])
    growth = np.exp(exponent * _centred_congestion(design, loads))
    return np.asarray(scaled[..., None] ** np.arange(order + 1) * growth[..., None])


def _jacobian(design: Floats, loads: Floats, coefficients: Floats, exponent: float) -> Floats:
    """By the coefficients, then by the exponent (equation 30)."""
    terms = _terms(design, loads, len(coefficients) - 1, exponent)
    by_exponent = terms @ coefficients * _centred_congestion(design, loads)
    return np.concatenate([terms, by_exponent[..., None]], axis=-1)
