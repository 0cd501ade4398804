"""Every measure as a function of the inputs, fitted to the simulated draws.

First each resource's wait is fitted to its own queue, so that a dozen runs of a fab say much about
each of its hundred tool groups. Then each measure is fitted to the sums of those waits. Last come
trends in the inputs themselves, for what no queueing formula has, such as batches that fill slowly.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ctpipeline.arrays import Floats, Ints
from ctpipeline.model.checks import ALL
from ctpipeline.procedures.uncertainty.design import Trial
from ctpipeline.procedures.uncertainty.draws import Draws
from ctpipeline.procedures.uncertainty.outcomes import Measure, Outcome
from ctpipeline.procedures.uncertainty.queues import MILD, STEADY, STEEP, Network, Queues
from ctpipeline.stats import positive_regression
from ctpipeline.stats.positive_regression import Prior, unexplained
from ctpipeline.stats.ridge import trends

_FEWEST_VALUES = 3
_SUMMED_TERMS = 4  # The passage and the three kinds of wait, which add up to the mean.
# How far a weight may be expected to stray from its fellows, before the data have their say.
_BEND = 0.3
_BEND_OF_MEANS, _BEND_OF_PERCENTILES = 0.15, 0.5


@dataclass(frozen=True)
class Training:
    """Arrays are by simulated draw first."""

    queues: Queues
    lengths: Floats
    typical: NDArray[np.bool_]
    values: Floats
    noise: Floats
    queued: Floats

    @classmethod
    def of(cls, network: Network, trials: Sequence[Trial], outcomes: Sequence[Outcome]) -> Training:
        draws = Draws.joined([trial.draw for trial in trials])
        return cls(
            network.at(draws, np.array([trial.point.start_rates for trial in trials])),
            np.array([trial.point.length for trial in trials]),
            np.array([trial.typical for trial in trials]),
            np.array([outcome.values for outcome in outcomes]),
            np.array([outcome.noise for outcome in outcomes]),
            np.array([outcome.queued for outcome in outcomes]),
        )

    def variances(self, relaxation: Floats) -> Floats:
        """Relative ones, but for a factor. None is tiny, since the formula errs as well."""
        noise = relaxation / self.lengths
        return np.asarray(noise + np.median(noise) + 1e-12)


class Waits:
    """The waits of some draws, and the terms that they make for each measure."""

    def __init__(self, queues: Queues, weights: Floats) -> None:
        self._queues, self._model = queues, queues.network.model
        self._steep, self._mild, self._steady = (
            np.einsum("tdr,tr->dr", queues.terms[part], weights[part])
            for part in (STEEP, MILD, STEADY)
        )

    def terms(self, measure: Measure) -> Floats:
        """By draw and term."""
        model, demand = self._model, self._queues.demand
        match measure.quantity:
            case "utilization":
                row = model.resources.index(measure.subject)
                in_use = self._queues.in_use[:, row]
                is_hindered = self._queues.network.overhead[row].any()
                is_plain = not (model.routes.batches[row] or is_hindered)
                return in_use[:, None] if is_plain else np.column_stack([in_use, in_use**0])
            case "throughput":
                return np.asarray(self._finishing.sum(axis=1, keepdims=True))
            case "wip":
                moving = (demand.start_rates * demand.passage).sum(axis=1)
                waiting = ((demand.visits * each).sum(axis=1) for each in self._parts)
                return np.column_stack([moving, *waiting])
        if measure.subject == ALL:
            terms = np.einsum("pdt,dp->dt", self._by_product, self._mix)
        else:
            names = [product.name for product in model.inputs.factory.products]
            terms = self._by_product[names.index(measure.subject)]
        return np.asarray(terms[:, :-1] if measure.statistic == "mean" else terms)

    def time_at_resources(self) -> Floats:
        """What each resource adds to the mean cycle time, by draw."""
        demand, model = self._queues.demand, self._model
        served = demand.work * demand.availability * model.sizes
        present = served + demand.visits * sum(self._parts)
        return np.asarray(present / demand.start_rates.sum(axis=1, keepdims=True))

    @property
    def _parts(self) -> tuple[Floats, Floats, Floats]:
        return self._steady, self._mild, self._steep

    @property
    def _finishing(self) -> Floats:
        return self._queues.demand.start_rates * self._queues.demand.yields

    @cached_property
    def _mix(self) -> Floats:
        return np.asarray(self._finishing / self._finishing.sum(axis=1, keepdims=True))

    @cached_property
    def _by_product(self) -> Floats:
        """The passage, the three kinds of wait, and how far the waits spread a lot's time."""
        model, terms = self._model, []
        for product, rank in enumerate(model.ranks):
            visits, factor = (
                model.routes.finished_visits[:, product],
                self._queues.priority_factors[rank],
            )
            mild, steep = self._mild * factor, self._steep * factor
            spread = np.sqrt((mild + steep) ** 2 @ visits**2)
            passage = self._queues.demand.passage[:, product]
            terms.append([passage, self._steady @ visits, mild @ visits, steep @ visits, spread])
        return np.array(terms).transpose(0, 2, 1)


class Metamodel:
    """Fitted to these rows of the training."""

    def __init__(self, training: Training, rows: Ints, measures: Sequence[Measure]) -> None:
        self._measures = measures
        resources = range(training.queued.shape[1])
        self._wait_weights = np.array([_fit_wait(training, rows, each) for each in resources]).T
        waits = self.waits(training.queues)
        variances = training.variances(training.queues.relaxation.max(axis=1))[rows]
        values, self._weights, fits = training.values[rows], [], []
        for measure, seen in zip(measures, values.T, strict=True):
            terms = waits.terms(measure)[rows]
            errors = variances if measure.is_queueing else 1 / training.lengths[rows]
            self._weights.append(_fit_measure(measure, terms, seen, errors))
            fits.append(terms @ self._weights[-1])
        fitted = np.where(np.array(fits).T > 0, np.array(fits).T, np.nan)
        misses, noise = values / fitted - 1, training.noise[rows] / fitted**2
        self._trends = trends(training.queues.logarithms[rows], np.nan_to_num(misses), variances)
        judged = np.isfinite(misses + noise) & training.typical[rows, None]
        self.unexplained = np.array(
            [
                unexplained(each[kept], own[kept], variances[kept], int(np.count_nonzero(weights)))
                for each, own, kept, weights in zip(
                    self._trends.misses.T, noise.T, judged.T, self._weights, strict=True
                )
            ]
        )
        """By measure: the relative variance between draws that the fit misses."""

    def waits(self, queues: Queues) -> Waits:
        return Waits(queues, self._wait_weights)

    def predict(self, queues: Queues, columns: Sequence[int] | None = None) -> Floats:
        """By draw and measure: all of them, or those in these columns. Void for unstable draws."""
        waits = self.waits(queues)
        chosen = list(range(len(self._measures)) if columns is None else columns)
        values = np.column_stack(
            [waits.terms(self._measures[c]) @ self._weights[c] for c in chosen]
        )
        own = self._trends._replace(slopes=self._trends.slopes[:, chosen])
        return values * np.exp(own.at(queues.logarithms)) if own.slopes.any() else values


def _fit_measure(measure: Measure, terms: Floats, values: Floats, variances: Floats) -> Floats:
    """NaN for a product of which hardly any lots finished."""
    known = np.isfinite(values)
    if known.sum() < _FEWEST_VALUES:
        return np.full(terms.shape[1], np.nan)
    prior = _prior(measure, terms[known], values[known])
    return positive_regression.fit(terms[known], values[known], variances[known], prior)


def _fit_wait(training: Training, rows: Ints, resource: int) -> Floats:
    queues = training.queues
    terms, visits = queues.terms[:, rows, resource].T, queues.demand.visits[rows, resource]
    waits = training.queued[rows, resource] / np.maximum(visits, 1e-300)
    if not (waits.any() and visits.all()):
        return np.zeros(terms.shape[1])
    # The parts of one source of variance go up and down together.
    covariance = np.zeros((terms.shape[1],) * 2)
    covariance[: STEADY.start, : STEADY.start] = np.kron(np.ones((3, 3)), np.eye(2))
    sizes = terms[:, STEADY].mean(axis=0)
    steady = np.divide(np.median(waits) or waits.mean(), sizes, out=np.zeros(3), where=sizes > 0)
    scales = np.concatenate([np.ones(STEADY.start), steady])
    prior = Prior(
        np.repeat([1.0, 0.0], [STEADY.start, 3]), covariance + _BEND**2 * np.eye(len(scales))
    )
    variances = training.variances(queues.relaxation[:, resource])[rows]
    return scales * positive_regression.fit(terms * scales, waits, variances, prior)


def _prior(measure: Measure, terms: Floats, values: Floats) -> Prior:
    count = terms.shape[1]
    if not measure.is_queueing:
        return Prior(np.eye(count)[0], np.eye(count))
    summed = np.where(np.arange(count) < _SUMMED_TERMS, 1.0, 0.0)
    level = float(values.sum()) / max(float(np.sum(terms @ summed)), 1e-300) or 1.0
    bend = _BEND_OF_MEANS if measure.statistic == "mean" else _BEND_OF_PERCENTILES
    return Prior(level * summed, level**2 * (np.outer(summed, summed) + bend**2 * np.eye(count)))
