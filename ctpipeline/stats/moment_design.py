"""Where to simulate next, and how much: Yang, Ankenman and Nelson (2008), section 6, A.4 to A.6.

For planning, the paper takes the exponents as known and gives each curve as many terms as there
are loads (A.5). Such a curve interpolates, so its variance is a sum with one term for each load:
a squared Lagrange polynomial, times a replication's variance, over the replications. The best
shares then have a closed form, and only the loads need a search.

By default the aims are the paper's: the least summed variance of the highest percentile (equation
22), until the statistics are precise at the highest load (section 6.2). With `whole_range` they
are the least summed relative variance of all the statistics, until they are precise at every load.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ctpipeline.arrays import Floats, Ints
from ctpipeline.stats.moment_curves import MomentCurves
from ctpipeline.stats.moment_regression import congestion
from ctpipeline.stats.moments import Statistic

DESIGN_LOADS = 5
LOAD_STEP = 0.005

_CHECKED_LOADS = 51
_ERRORS_PER_HALF_WIDTH = 2
# A batch aims at no less than this share of the present half-width, which is itself an estimate,
# and at no more than the second share, so that a study does not end in many tiny batches.
_BOLDEST, _MEEKEST = 0.5, 0.95

# The moves that one replication takes at a load, warm-up included.
Cost = Callable[[float], float]


def precision_reached(
    fit: MomentCurves,
    load_range: tuple[float, float],
    statistics: Sequence[Statistic],
    *,
    whole_range: bool = False,
) -> float:
    """The worst of two standard errors over the estimate (section 6.2). It may be infinite."""
    low, high = load_range
    times = fit.at(np.linspace(low, high, _CHECKED_LOADS) if whole_range else [high])
    estimates = (times.estimate(statistic) for statistic in statistics)
    worst = max(float(_over(error, value).max()) for value, error in estimates)
    return _ERRORS_PER_HALF_WIDTH * worst


def wanted_replications(
    fits: Sequence[MomentCurves],
    counts: Mapping[float, int],
    cost: Cost,
    statistics: Sequence[Statistic],
    precision: float,
    *,
    whole_range: bool = False,
    least: int = 2,
) -> dict[float, int]:
    """How many replications each load should have after the next batch, by ascending load.

    `fits` are those of the products that must be precise, and `counts` the replications so far.
    A pilot of two loads gains its interior loads, with at least `least` replications each,
    whatever the precision. After that the loads stay, and `counts` comes back unchanged once the
    precision is reached.
    """
    loads = np.array(sorted(counts))
    outlook = _Outlook(fits, loads[0], loads[-1], cost, statistics, whole_range)
    if len(loads) == 2:
        loads = outlook.best_loads()
    have = np.array([counts.get(load, 0) for load in loads])
    floor = np.maximum(have, least)
    reached = _ERRORS_PER_HALF_WIDTH * math.sqrt(outlook.relative_variance.max())
    if reached <= precision:
        wanted = floor
    elif math.isinf(reached):
        wanted = np.maximum(floor, 2 * have)
    else:
        target = min(max(precision, _BOLDEST * reached), _MEEKEST * reached)
        wanted = outlook.replications_for(loads, have, floor, target)
    return {float(load): int(count) for load, count in zip(loads, wanted, strict=True)}


class _Outlook:
    """The variances that a design would give, as far as the present fits can tell."""

    def __init__(
        self,
        fits: Sequence[MomentCurves],
        low: float,
        high: float,
        cost: Cost,
        statistics: Sequence[Statistic],
        whole_range: bool,
    ) -> None:
        self._fits, self._cost = fits, cost
        self._grid = np.linspace(low, high, _CHECKED_LOADS)
        self._watched = slice(None) if whole_range else slice(-1, None)
        times = [fit.at(self._grid) for fit in fits]
        linearised = [[each.linearised(statistic) for statistic in statistics] for each in times]
        # These run over product, statistic and checked load.
        values = np.array([[value for value, _ in row] for row in linearised])
        gradients = np.array([[gradient for _, gradient in row] for row in linearised])
        errors = np.array(
            [
                [each.error(gradient) for gradient in row]
                for each, row in zip(times, gradients, strict=True)
            ]
        )
        self.relative_variance = _over(errors, values)[..., self._watched] ** 2
        self._gradients = gradients / np.where(values > 0, values, np.inf)[..., None]
        self._importance = np.ones_like(values)
        if not whole_range:
            highest = np.argmax([0 if isinstance(each, str) else each for each in statistics])
            self._importance = np.zeros_like(values)
            chosen = values[:, highest]
            self._importance[:, highest] = (
                chosen / (np.abs(chosen).max(axis=1, keepdims=True) + 1e-300)
            ) ** 2

    def best_loads(self) -> Floats:
        """The loads that reach a given summed variance in the fewest moves (equation 23).

        The pilot's replications are taken as sunk, so that the answer is the same at any precision.
        """
        candidates = _candidates(self._grid[0], self._grid[-1])
        if len(candidates) <= DESIGN_LOADS:
            return candidates
        costs = self._costs(candidates)
        burden = (self._variances(candidates) * self._importance).sum(axis=(1, 2)) * costs[:, None]
        design = _evenly_spaced(candidates)
        while True:
            trials = _neighbours(design, len(candidates))
            terms = _lagrange(candidates[trials], self._grid) ** 2 * burden[trials]
            # At the best shares, moves times summed variance is the square of this.
            scores = np.sqrt(terms.sum(axis=-1)).sum(axis=-1)
            if scores.min() >= scores[0] * (1 - 1e-9):
                return candidates[design]
            design = trials[scores.argmin()]

    def replications_for(self, loads: Floats, have: Ints, floor: Ints, target: float) -> Ints:
        """The fewest, in the best shares that what is already spent allows, that meet a target."""
        terms = self._variances(loads) * _lagrange(loads, self._grid)[:, None, None, :] ** 2
        shares = np.sqrt((terms * self._importance).sum(axis=(1, 2, 3)) / self._costs(loads))
        watched = terms[..., self._watched].reshape(len(loads), -1)
        if have.all():
            # The fitted curves may have fewer terms than loads, and will keep them (A.6, ii).
            planned = (1 / have) @ watched
            watched = (
                watched * self.relative_variance.ravel() / np.where(planned > 0, planned, np.inf)
            )
        if not shares.any() or not watched.any():
            return np.maximum(floor, 2 * have)
        shares = np.maximum(shares / shares.max(), 1e-6)
        low, high = 1.0, 1e12
        while high > low * 1.0001:
            middle = math.sqrt(low * high)
            variance = ((1 / np.maximum(floor, middle * shares)) @ watched).max()
            enough = _ERRORS_PER_HALF_WIDTH * math.sqrt(variance) <= target
            low, high = (low, middle) if enough else (middle, high)
        return np.asarray(np.maximum(floor, np.ceil(low * shares)), dtype=np.int64)

    def _costs(self, loads: Floats) -> Floats:
        return np.array([self._cost(float(load)) for load in loads], dtype=float)

    def _variances(self, loads: Floats) -> Floats:
        """The relative variance from one replication, before its Lagrange polynomial (equation 48).

        By its load, then product, statistic and checked load. Between design loads the noise per
        move follows the variance model, and correlations are interpolated.
        """
        level, root_costs = congestion(loads), np.sqrt(self._costs(loads))[:, None]
        distance = (congestion(self._grid) - level[:, None])[:, None, :, None]
        variances = []
        for fit, gradients in zip(self._fits, self._gradients, strict=True):
            known = congestion(fit.loads)
            blend = np.stack([np.interp(level, known, row) for row in np.eye(len(known))], axis=-1)
            per_move = fit.noise * np.sqrt(self._costs(fit.loads))[:, None]
            noise = np.exp(blend @ np.log(per_move + 1e-300)) / root_costs
            correlations = np.tensordot(blend, fit.correlations, axes=1)
            growth = np.exp(distance * [curve.trend for curve in fit.curves])
            effect = gradients * growth * noise[:, None, None, :]
            variances.append((effect @ correlations[:, None] * effect).sum(axis=-1))
        return np.asarray(np.maximum(np.stack(variances, axis=1), 0))


def _over(error: Floats, value: Floats) -> Floats:
    """An error relative to its estimate. No error is precise even for an estimate of 0."""
    return np.divide(error, value, out=np.where(error > 0, np.inf, 0.0), where=value > 0)


def _candidates(low: float, high: float) -> Floats:
    """Both ends, and the multiples of the step that are at least half a step inside them."""
    first, last = math.ceil(low / LOAD_STEP + 0.499), math.floor(high / LOAD_STEP - 0.499)
    return np.array([low, *np.round(np.arange(first, last + 1) * LOAD_STEP, 9), high])


def _evenly_spaced(candidates: Floats) -> Ints:
    return np.linspace(0, len(candidates) - 1, DESIGN_LOADS).round().astype(np.int64)


def _neighbours(design: Ints, candidates: int) -> Ints:
    """The design itself, then those with one interior load anywhere else, or all moved a step."""
    interior = len(design) - 2
    jumps = np.tile(design, (interior, candidates - 2, 1))
    for index in range(interior):
        jumps[index, :, index + 1] = np.arange(1, candidates - 1)
    steps = np.indices((3,) * interior).reshape(interior, -1).T - 1
    nudged = design + np.pad(steps, ((0, 0), (1, 1)))
    trials = np.sort(np.vstack([design, jumps.reshape(-1, len(design)), nudged]), axis=1)
    return np.asarray(trials[np.all(np.diff(trials, axis=1) > 0, axis=1)])


def _lagrange(designs: Floats, loads: Floats) -> Floats:
    """For each design load, the polynomial that is 1 there and 0 at the others, at `loads`."""
    size = designs.shape[-1]
    others = designs[..., [[j for j in range(size) if j != i] for i in range(size)]]
    spans = (designs[..., None] - others).prod(axis=-1)
    return np.asarray((loads - others[..., None]).prod(axis=-2) / spans[..., None])
