"""A smooth function through noisy values, with an error that includes what its trend leaves out.

This is stochastic kriging (Ankenman, Nelson and Staum 2010): a linear trend, plus a random
departure from it. The departure has three parts: other weights for given terms, a broad bend, and
local ripples. Their sizes are averaged over all that the data allow. The likeliest size is often
none at all, which would give intervals as short as if the trend were known to be right.
"""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.spatial.distance import cdist

from ctpipeline.arrays import Floats, Ints

# Standard deviations of the three parts, all equally likely beforehand. Values are logarithms.
_SIZES = np.array(
    list(
        product(
            (0.02, 0.15, 1.0),
            (0.005, 0.025, 0.12, 0.6),
            (0.0007, 0.002, 0.006, 0.018, 0.05, 0.15),
        )
    )
)
_BROAD, _LOCAL = 1.5, 0.35  # Correlation lengths, where the places span about 1.
_JITTER = 1e-9
_CHUNK = 2000


class Sites(NamedTuple):
    """Where the function is taken. Each field has one row per site."""

    prior: Floats
    """A first guess of the function."""
    trend: Floats
    """Regressors whose coefficients are of the order of 1."""
    terms: Floats
    """Regressors whose coefficients may all be small."""
    places: Floats
    """Coordinates. Near places have like departures."""

    def take(self, rows: Ints | slice) -> Sites:
        return Sites(*(field[rows] for field in self))


def _parts(a: Sites, b: Sites) -> list[Floats]:
    distances = np.sqrt(5) * cdist(a.places, b.places)
    scaled = (distances / _BROAD, distances / _LOCAL)
    matern = [(1 + each * (1 + each / 3)) * np.exp(-each) for each in scaled]
    return [a.terms @ b.terms.T, *matern]


class Kriging:
    """From values whose errors are independent, with these variances."""

    def __init__(self, sites: Sites, values: Floats, variances: Floats) -> None:
        self._sites = sites
        self._level = float(np.mean(values - sites.prior))
        residuals = values - sites.prior - self._level
        known = sites.trend @ sites.trend.T + np.diag(variances + _JITTER)
        parts = np.array(_parts(sites, sites))

        def factor(squares: Floats) -> tuple[Floats, Floats]:
            covariance = known + np.tensordot(squares, parts, 1)
            root = cholesky(covariance, lower=True, check_finite=False)
            return root, solve_triangular(root, residuals, lower=True, check_finite=False)

        likelihoods = np.array(
            [
                -np.log(np.diag(root)).sum() - whitened @ whitened / 2
                for root, whitened in map(factor, _SIZES**2)
            ]
        )
        chances = np.exp(likelihoods - likelihoods.max())
        self._squares = chances @ _SIZES**2 / chances.sum()
        self._root, self._whitened = factor(self._squares)

    def at(self, sites: Sites) -> tuple[Floats, Floats]:
        """The values and the variances of their errors."""
        values, variances = [np.zeros(0)], [np.zeros(0)]
        for start in range(0, len(sites.prior), _CHUNK):
            some = sites.take(slice(start, start + _CHUNK))
            explained = self._explained(some)
            values.append(some.prior + self._level + self._whitened @ explained)
            variances.append(self._variances(some, explained))
        return np.concatenate(values), np.concatenate(variances)

    def _covariance(self, a: Sites, b: Sites) -> Floats:
        parts = zip(self._squares, _parts(a, b), strict=True)
        return np.asarray(a.trend @ b.trend.T + sum(square * part for square, part in parts))

    def _explained(self, sites: Sites) -> Floats:
        covariance = self._covariance(self._sites, sites)
        return np.asarray(solve_triangular(self._root, covariance, lower=True, check_finite=False))

    def _variances(self, sites: Sites, explained: Floats) -> Floats:
        terms, *bends = self._squares
        prior = (sites.trend**2).sum(axis=1) + terms * (sites.terms**2).sum(axis=1) + sum(bends)
        return np.asarray(np.maximum(prior - (explained**2).sum(axis=0), _JITTER))


class Outlook:
    """The variances at some sites, as they will be once more values have been observed there."""

    def __init__(self, kriging: Kriging, sites: Sites) -> None:
        self._kriging, self._sites = kriging, sites
        self._explained = kriging._explained(sites)
        self.variances = kriging._variances(sites, self._explained)
        self._updates = np.zeros((0, len(self.variances)))

    def observe(self, site: int, variance: float) -> None:
        here = self._sites.take(slice(site, site + 1))
        covariance = self._kriging._covariance(here, self._sites)[0]
        for rows in (self._explained, self._updates):
            covariance -= rows[:, site] @ rows
        update = covariance / np.sqrt(self.variances[site] + variance + _JITTER)
        self._updates = np.vstack([self._updates, update])
        self.variances = np.maximum(self.variances - update**2, _JITTER)
