"""The spread of every measure that the simulated draws support, with its errors."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ctpipeline.arrays import Floats
from ctpipeline.errors import UnstableError
from ctpipeline.procedures.uncertainty.design import Trial
from ctpipeline.procedures.uncertainty.draws import Draws
from ctpipeline.procedures.uncertainty.metamodel import Metamodel, Training
from ctpipeline.procedures.uncertainty.outcomes import Measure, Outcome
from ctpipeline.procedures.uncertainty.queues import Queues
from ctpipeline.stats.estimate import student
from ctpipeline.stats.spread import quantiles, sampling_errors

_JACKKNIFE_GROUPS = 15  # Shares no factor with the turns that the design takes between its pools.
_FEWEST_TO_FIT = 4


class Fit:
    """Arrays of quantiles are by level (median, lower, upper) and measure."""

    def __init__(
        self,
        queues: Queues,
        scores: Floats,
        trials: Sequence[Trial],
        outcomes: Sequence[Outcome],
        measures: Sequence[Measure],
        precision: float,
    ) -> None:
        self._precision = precision
        self.queues, self.trials, self.measures, self._scores = queues, trials, measures, scores
        network = queues.network
        sound = [number for number, outcome in enumerate(outcomes) if not outcome.piled_up]
        piled = [trial for trial, each in zip(trials, outcomes, strict=True) if each.piled_up]
        self.piled_up = len(piled)
        self.ceiling = 1.0
        """The least load at which a simulated draw piled up against all expectation."""
        if piled:
            rates = np.array([trial.point.start_rates for trial in piled])
            self.ceiling = float(
                network.at(Draws.joined([t.draw for t in piled]), rates).load.min()
            )
        if len(sound) < _FEWEST_TO_FIT or not self.stable(queues).any():
            raise UnstableError(
                f"{network.model.inputs.factory.name!r} cannot carry its load: lots piled up in "
                f"{len(piled)} of {len(trials)} simulated draws. Ask for a lower load."
            )
        self._training = Training.of(
            network, [trials[n] for n in sound], [outcomes[n] for n in sound]
        )
        self.metamodel = Metamodel(self._training, np.arange(len(sound)), measures)
        self._is_share = np.array([measure.quantity == "utilization" for measure in measures])
        self._predicted = self.metamodel.predict(queues)[self.stable(queues)]

    @property
    def settled(self) -> bool:
        """Whether every run is known to have reached a steady state."""
        return not self.piled_up and all(trial.settled for trial in self.trials)

    def stable(self, queues: Queues) -> NDArray[np.bool_]:
        return queues.stable & (queues.load < self.ceiling)

    @cached_property
    def simulation_errors(self) -> Floats:
        """Of the quantiles: relative half-widths at 95%, by a jackknife over the trials."""
        rows, stable = np.arange(len(self._training.lengths)), self.stable(self.queues)
        groups = min(len(rows), _JACKKNIFE_GROUPS)
        logs = []
        for group in range(groups):
            without = Metamodel(self._training, rows[rows % groups != group], self.measures)
            values = without.predict(self.queues)[stable]
            logs.append(
                _log(quantiles(_blurred(values, self._scores[stable], without.unexplained)))
            )
        errors = student(groups - 1) * np.sqrt((groups - 1) * np.var(logs, axis=0))
        return np.where(np.isnan(errors), np.inf, np.expm1(np.minimum(errors, 700)))

    @cached_property
    def variances(self) -> Floats:
        """Of each measure's logarithm: from the inputs, unexplained, and from simulation."""
        simulation = np.minimum(np.log1p(self.simulation_errors[0]) / 1.96, 10) ** 2
        return np.array([_log(self._predicted).var(axis=0), self.metamodel.unexplained, simulation])

    @cached_property
    def sampling_errors(self) -> Floats:
        """Of the quantiles, relative, from there being only so many draws."""
        values = self.values(self.queues, self._scores)
        errors, found = sampling_errors(values), quantiles(values)
        return np.asarray(np.divide(errors, found, out=np.zeros_like(found), where=found != 0))

    def values(
        self,
        queues: Queues,
        scores: Floats,
        columns: Sequence[int] | None = None,
        *,
        noise: bool = True,
    ) -> Floats:
        """By stable draw and measure. What the fit misses is put back, and so is its `noise`.

        The part that it misses comes from the inputs too, so it shrinks and grows with the rest.
        """
        chosen = list(range(len(self.measures)) if columns is None else columns)
        stable = self.stable(queues)
        values = self.metamodel.predict(queues, chosen)[stable]
        if not stable.any():
            return values
        explained, unexplained, simulation = self.variances[:, chosen]
        growth = np.divide(
            _log(values).var(axis=0), explained, out=np.ones(len(chosen)), where=explained > 1e-12
        )
        values = _blurred(values, scores[stable], growth * unexplained + noise * simulation)
        return np.where(self._is_share[chosen], np.minimum(values, 1), values)

    def quantiles(
        self,
        queues: Queues,
        scores: Floats,
        columns: Sequence[int] | None = None,
        *,
        noise: bool = True,
    ) -> Floats:
        """An end that misses the precision is moved out by its simulation error.

        A factory that may still be filling up gives no upper bound on cycle time or WIP.
        """
        found = quantiles(self.values(queues, scores, columns, noise=noise))
        chosen = list(range(len(self.measures)) if columns is None else columns)
        queueing = np.array([self.measures[c].is_queueing for c in chosen])
        errors = self.simulation_errors[1:, chosen]
        lower, upper = 1 + np.where(queueing & (errors > self._precision), errors, 0)
        found[1] /= lower
        found[2] *= upper
        found[2, queueing & (not self.settled)] = np.inf
        return found


def _blurred(values: Floats, scores: Floats, variances: Floats) -> Floats:
    return values * np.exp(scores[:, None] * np.sqrt(variances))


def _log(values: Floats) -> Floats:
    return np.log(np.maximum(values, 1e-300))
