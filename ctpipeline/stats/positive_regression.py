"""A sum of terms with weights that are not negative, fitted to values with relative errors."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ctpipeline.arrays import Floats

_ROUNDS = 4
_LEAST_ERROR = 1e-5
# A value counts as no more precise than if it were this share of the mean value.
_SMALLEST = 0.02


class Prior(NamedTuple):
    """What decides between terms that the data cannot tell apart."""

    mean: Floats
    covariance: Floats


def fit(terms: Floats, values: Floats, variances: Floats, prior: Prior) -> Floats:
    """The weights, by quasi-likelihood. `variances` are relative, and known but for a factor.

    Errors are taken relative to the fitted value. Relative to the observed one, a run that came
    out low would count for more, and pull the fit down.
    """
    from scipy.optimize import nnls  # Slow to import.

    if not values.any():
        return np.zeros(terms.shape[1])
    penalty = np.linalg.inv(np.linalg.cholesky(prior.covariance))
    fitted = (terms @ prior.mean + values.mean()) / 2
    weights = prior.mean
    for _ in range(_ROUNDS):
        errors = np.maximum(fitted, _SMALLEST * values.mean()) * np.sqrt(variances)
        scatter = np.sqrt(np.mean(((values - fitted) / errors) ** 2))
        errors *= max(scatter, _LEAST_ERROR / np.sqrt(variances.mean()))
        weights = nnls(
            np.vstack([terms / errors[:, None], penalty]),
            np.concatenate([values / errors, penalty @ prior.mean]),
            maxiter=100 * len(weights),
        )[0]
        fitted = terms @ weights
    return weights


def unexplained(misses: Floats, noise: Floats, variances: Floats, fitted_terms: int) -> float:
    """The variance of the misses beyond their `noise`, less one standard error of that.

    Without that deduction, noise alone would pass for misfit half of the time.
    """
    count = len(misses)
    if count < 2:
        return 0.0
    excess = misses**2 * count / max(count - fitted_terms, count / 2) - noise
    shares = 1 / variances / np.sum(1 / variances)
    mean = shares @ excess
    return max(float(mean - np.sqrt(shares**2 @ (excess - mean) ** 2)), 0.0)
