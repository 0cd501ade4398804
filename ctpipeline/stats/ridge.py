"""Linear trends in many variables from few values, kept only as far as they predict."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ctpipeline.arrays import Floats

# Over the largest squared singular value.
_PENALTIES = np.logspace(-3, 1, 9)
# Trends must take this many times 1/n off the error of prediction, which chance seldom does.
_EVIDENCE = 4


class Trends(NamedTuple):
    centre: Floats
    slopes: Floats
    """By variable and column of values."""
    misses: Floats
    """Of each value, when it is left out of the fit."""

    def at(self, variables: Floats) -> Floats:
        return (variables - self.centre) @ self.slopes


def trends(variables: Floats, values: Floats, variances: Floats) -> Trends:
    """For each column of values about 0, by ridge regression with leave-one-out validation."""
    roots = variances[:, None] ** -0.5
    centre = np.average(variables, axis=0, weights=1 / variances)
    left, sizes, right = np.linalg.svd(roots * (variables - centre), full_matrices=False)
    weighted = roots * values
    projected = left.T @ weighted
    slopes, misses = np.zeros((variables.shape[1], values.shape[1])), values.copy()
    least = np.sum(weighted**2, axis=0) * (1 - _EVIDENCE / len(values))
    for penalty in _PENALTIES * (sizes[0] ** 2 or 1):
        kept = sizes**2 / (sizes**2 + penalty)
        leverage = (left**2 @ kept)[:, None] + roots**2 / np.sum(roots**2)
        left_out = (weighted - left * kept @ projected) / np.maximum(1 - leverage, 1e-9)
        errors = np.sum(left_out**2, axis=0)
        better = errors < least
        least = np.minimum(errors, least)
        slopes[:, better] = right.T * (sizes / (sizes**2 + penalty)) @ projected[:, better]
        misses[:, better] = left_out[:, better] / roots
    return Trends(centre, slopes, misses)
