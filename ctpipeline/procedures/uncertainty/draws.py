"""Draws of all uncertain inputs together, and the factory that each of them is."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ctpipeline.arrays import Floats, Ints
from ctpipeline.model.distributions import Distribution
from ctpipeline.model.factory import Factory
from ctpipeline.procedures.uncertainty.inputs import KNOWN, Input, UncertainInputs
from ctpipeline.procedures.uncertainty.refits import refits, rescaled
from ctpipeline.procedures.uncertainty.sites import Site, rebuilt
from ctpipeline.stats.resampling import Refits, losses, normal_scores, strata

_losses = lru_cache(maxsize=256)(losses)


@dataclass(frozen=True)
class Draws:
    """Ratios to the model's figures, by draw and input, with a last column of ones for `KNOWN`."""

    means: Floats
    """Of a time, of the gap between starts, or of the share that is not lost."""
    deviations: Floats

    @classmethod
    def as_modelled(cls, inputs: UncertainInputs) -> Draws:
        """One draw, which changes nothing."""
        shape = 1, len(inputs.all) + 1
        return cls(np.ones(shape), np.ones(shape))

    @classmethod
    def joined(cls, parts: Sequence[Draws]) -> Draws:
        return cls(np.vstack([p.means for p in parts]), np.vstack([p.deviations for p in parts]))

    def __len__(self) -> int:
        return len(self.means)

    def take(self, rows: Sequence[int] | Ints) -> Draws:
        return Draws(self.means[rows], self.deviations[rows])

    def with_columns(self, columns: Sequence[int], other: Draws) -> Draws:
        means, deviations = self.means.copy(order="K"), self.deviations.copy(order="K")
        means[:, columns], deviations[:, columns] = (
            other.means[:, columns],
            other.deviations[:, columns],
        )
        return Draws(means, deviations)

    def factory(self, inputs: UncertainInputs) -> Factory:
        """That of the first draw, at the model's own start rates."""

        def drawn(site: Site) -> Distribution | float:
            if (column := inputs.column(site)) == KNOWN:
                return site.value
            # Rounded, so that the last bit of a calculation does not decide what the store reuses.
            mean, deviation = (float(f"{x[0, column]:.10g}") for x in (self.means, self.deviations))
            if isinstance(site.value, float):
                return max(1 - mean * (1 - site.value), 0.0)
            return rescaled(site.value, mean, deviation)

        return rebuilt(inputs.factory, drawn)


class Lottery:
    """Each draw keeps its place in every input's distribution, however much data there is.

    So two amounts of data are compared on common random numbers.
    """

    def __init__(self, inputs: UncertainInputs, draws: int, seed: int) -> None:
        self._inputs = inputs.all
        self._strata = strata(draws, len(inputs.all) + 1, seed)
        self.scores = normal_scores(draws)[self._strata[:, -1]]
        """A standard normal number for each draw, apart from its inputs."""

    def draws(self, observations: Mapping[int, int] | None = None) -> Draws:
        """With these counts, by column, in place of the inputs' own."""
        means, deviations = (np.ones(self._strata.shape, order="F") for _ in range(2))
        for column, each in enumerate(self._inputs):
            table = _table(each, (observations or {}).get(column, each.observations), len(means))
            rows = self._strata[:, column]
            means[:, column] = np.maximum(table.means[rows], each.least_ratio)
            deviations[:, column] = table.deviations[rows]
        return Draws(means, deviations)


def _table(uncertain: Input, observations: int, draws: int) -> Refits:
    value, data = uncertain.site.value, uncertain.site.observations
    if isinstance(value, float):
        kept = (1 - _losses(value, observations * uncertain.trials, draws)) / (1 - value)
        return Refits(kept, kept)
    return refits(value, data if isinstance(data, tuple) else None, observations, draws)
