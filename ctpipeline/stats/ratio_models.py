"""A sum of ratios, fitted progressively (Yang and others 2011, sections 5.3 to 5.5).

The model is a constant plus terms (b @ x) / (b0 + d @ x), where x is a mix in the coordinates of
its region. With each b0 given it is linear, so only those are searched for (variable projection).
Both ranges of constraint 17 then become one: the term is (b @ x) / (1 + bend * (d @ x)), where a
bend of 0 is a plane, and the ends of the range put the pole at either side of the region.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from scipy.special import chdtri

from ctpipeline.arrays import Floats

_COLLINEAR, _FLAT = 0.98, 0.02  # Conditions 20.
_SIGNIFICANCE = 0.05
_WILD = 1.0  # Condition 23.
# No denominator falls below this in the region. It is 1 at the region's centre.
_LEAST_DENOMINATOR = 0.1
_TRIED_BENDS = 17


@dataclass(frozen=True)
class RatioModel:
    directions: Floats
    """A row for each ratio."""
    bends: Floats
    coefficients: Floats
    """The constant, then each ratio's numerator."""
    covariance: Floats
    """Of the coefficients and the bends (A1), inflated by any lack of fit."""

    def at(self, points: Floats) -> tuple[Floats, Floats]:
        """The values and their variances (A2)."""
        slopes = self.gradients(points)
        values = _regressors(points, self.directions, self.bends) @ self.coefficients
        return values, np.maximum(np.einsum("pi,ij,pj->p", slopes, self.covariance, slopes), 0)

    def gradients(self, points: Floats) -> Floats:
        """Of the value at each point, by the coefficients and then the bends."""
        along = points @ self.directions.T
        numerators = points @ self.coefficients[1:].reshape(self.directions.shape).T
        by_bend = -numerators * along / (1 + self.bends * along) ** 2
        return np.hstack([_regressors(points, self.directions, self.bends), by_bend])


def fit_ratios(points: Floats, values: Floats, variances: Floats, region: Floats) -> RatioModel:
    """Section 5.5.5. `region` has its vertices and points inside, about an origin within it."""
    data = _Data(points, values, variances**-0.5, region)
    reference = _quadratic(region) @ data.solve(_quadratic(points), values)[0]
    direction, strongest = data.curvature(values)
    model = data.refined(*data.extended(np.zeros((0, points.shape[1])), np.zeros(0), direction))
    while len(values) >= 1 + (len(model.bends) + 1) * (points.shape[1] + 1):
        direction, strength = data.curvature(values - model.at(points)[0])
        # A line has one direction only, so there the test alone decides.
        collinear = len(direction) > 1 and np.abs(model.directions @ direction).max() > _COLLINEAR
        if collinear or strength < _FLAT * strongest:
            break
        directions, bends = data.extended(model.directions, model.bends, direction)
        if not data.is_significant(model, _regressors(points, directions[-1:], bends[-1:])[:, 1:]):
            break
        larger = data.refined(directions, bends)
        if np.any(np.abs(larger.at(region)[0] - reference) > _WILD * np.abs(reference)):
            break
        model, strongest = larger, max(strongest, strength)
    return model


def _regressors(points: Floats, directions: Floats, bends: Floats) -> Floats:
    denominators = 1 + bends * (points @ directions.T)
    ratios = points[:, None, :] / denominators[:, :, None]
    return np.column_stack([np.ones(len(points)), ratios.reshape(len(points), directions.size)])


def _quadratic(points: Floats) -> Floats:
    products = [a * b for a, b in combinations_with_replacement(points.T, 2)]
    return np.column_stack([np.ones(len(points)), points, *products])


@dataclass(frozen=True)
class _Data:
    points: Floats
    values: Floats
    weights: Floats
    """One over each standard error."""
    region: Floats

    def solve(self, regressors: Floats, values: Floats) -> tuple[Floats, Floats]:
        """The coefficients, and the residuals in standard errors."""
        found = np.linalg.lstsq(regressors * self.weights[:, None], values * self.weights)[0]
        return np.asarray(found), (values - regressors @ found) * self.weights

    def misses(self, bends: Floats, directions: Floats) -> Floats:
        return self.solve(_regressors(self.points, directions, bends), self.values)[1]

    def curvature(self, values: Floats) -> tuple[Floats, float]:
        """The direction in which a quadratic through them bends most, and how much (5.4)."""
        size = self.points.shape[1]
        upper = np.zeros((size, size))
        upper[np.triu_indices(size)] = self.solve(_quadratic(self.points), values)[0][size + 1 :]
        strengths, directions = np.linalg.eigh((upper + upper.T) / 2)
        most = np.abs(strengths).argmax()
        return directions[:, most], float(abs(strengths[most]))

    def bend_range(self, directions: Floats) -> tuple[Floats, Floats]:
        along = self.region @ directions.T
        return (_LEAST_DENOMINATOR - 1) / along.max(axis=0), (_LEAST_DENOMINATOR - 1) / along.min(
            axis=0
        )

    def extended(
        self, directions: Floats, bends: Floats, direction: Floats
    ) -> tuple[Floats, Floats]:
        """With one more ratio, whose bend is the best of a grid."""
        directions = np.vstack([directions, direction])
        low, high = self.bend_range(directions)
        tried = [np.append(bends, each) for each in np.linspace(low[-1], high[-1], _TRIED_BENDS)]
        return directions, min(tried, key=lambda each: np.sum(self.misses(each, directions) ** 2))

    def refined(self, directions: Floats, bends: Floats) -> RatioModel:
        """Problem 18."""
        from scipy.optimize import least_squares  # Slow to import.

        bends = least_squares(
            self.misses, bends, bounds=self.bend_range(directions), args=(directions,), max_nfev=20
        ).x
        coefficients, misses = self.solve(_regressors(self.points, directions, bends), self.values)
        slopes = RatioModel(directions, bends, coefficients, np.zeros(0)).gradients(self.points)
        inverse = np.linalg.pinv(slopes * self.weights[:, None], rtol=1e-9)
        lack_of_fit = max(float(misses @ misses) / max(len(misses) - slopes.shape[1], 1), 1.0)
        return RatioModel(directions, bends, coefficients, lack_of_fit * inverse @ inverse.T)

    def is_significant(self, model: RatioModel, regressors: Floats) -> bool:
        """Gallant's test (A.2), as the fall in the sum of squares that its statistic equals."""
        residuals, slopes = self.values - model.at(self.points)[0], model.gradients(self.points)
        without, with_them = (
            np.sum(self.solve(each, residuals)[1] ** 2)
            for each in (slopes, np.hstack([slopes, regressors]))
        )
        return bool(without - with_them > chdtri(regressors.shape[1], _SIGNIFICANCE))
