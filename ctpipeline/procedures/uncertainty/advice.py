"""What drives the spread of the mean cycle time, and what more data on it would bring."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ctpipeline.arrays import Floats
from ctpipeline.procedures.uncertainty.draws import Draws, Lottery
from ctpipeline.procedures.uncertainty.fit import Fit
from ctpipeline.procedures.uncertainty.queues import Queues
from ctpipeline.procedures.uncertainty.result import MORE_DATA, OTHERS, Driver
from ctpipeline.stats.spread import quantiles, total_effect

_RANKED_INPUTS, _TRIED_GROUPS = 16, 8
# Differences between intervals need more draws than the intervals do. These cost no simulation.
_FEWEST_DRAWS, _MOST_DRAWS, _MOST_NUMBERS = 2_048, 32_768, 4e6


class Advice:
    """`column` is the measure's. An unstable draw ranks above every stable one."""

    def __init__(self, fit: Fit, column: int, planned: Floats, seed: int) -> None:
        self._fit, self._column, self._planned = fit, column, planned
        self._network = fit.queues.network
        model = self._network.model
        self._inputs = model.inputs.all
        size = len(self._inputs) + len(model.routes.cells) + 9 * len(model.resources)
        count = int(np.clip(_MOST_NUMBERS / size, _FEWEST_DRAWS, _MOST_DRAWS))
        lottery = Lottery(model.inputs, count, seed)
        self._scores, self._draws = lottery.scores, lottery.draws()
        self._richer = lottery.draws(
            {c: MORE_DATA * e.observations for c, e in enumerate(self._inputs)}
        )
        self._order = np.random.default_rng(seed).permutation(count)
        self._shuffled = self._draws.take(self._order)
        self._queues = self._network.as_planned(self._draws, planned)
        self._values = self._measured(self._queues)
        self._width, self._unstable = self._spread(self._queues)

    def inputs(self) -> list[Driver]:
        """The inputs that matter most, and then the others as one."""
        ranked = np.argsort(-self._screen(), kind="stable").tolist()
        count = len(ranked) if len(ranked) <= _RANKED_INPUTS + 1 else _RANKED_INPUTS
        blocks = [[column] for column in ranked[:count]] + [ranked[count:]] * (count < len(ranked))
        effects = [
            total_effect(self._values, self._measured(self._with(block, self._shuffled)))
            for block in blocks
        ]
        drivers = []
        for block, share in zip(blocks, _shares(effects), strict=True):
            first = self._inputs[block[0]]
            name, observed = (first.name, first.observations) if len(block) == 1 else (OTHERS, None)
            drivers.append(self._driver(name, share, block, observed))
        return sorted(drivers, key=lambda each: (each.name == OTHERS, -each.share))

    def tool_groups(self) -> list[Driver]:
        """By the time that lots spend at each, as in the paper, whichever input moves that."""
        queues = self._queues
        overloaded = queues.loads >= self._fit.ceiling
        times = np.where(overloaded, 0.0, self._fit.metamodel.waits(queues).time_at_resources())
        total, failing = times.sum(axis=1), overloaded.sum(axis=1)
        values = np.where(failing > 0, np.inf, total)
        effects = []
        for time, fails in zip(times.T, overloaded.T.astype(int), strict=True):
            unstable = failing - fails + fails[self._order] > 0
            effects.append(
                total_effect(values, np.where(unstable, np.inf, total - time + time[self._order]))
            )
        shares, drivers = _shares(effects), []
        for rank, row in enumerate(np.argsort(-shares, kind="stable")):
            name = self._network.model.resources[row]
            own = [
                column
                for column, each in enumerate(self._inputs)
                if each.site.owner == name and each.site.kind != "start rate"
            ]
            tried = rank < _TRIED_GROUPS
            drivers.append(
                self._driver(name, shares[row], own)
                if tried
                else Driver(name=name, share=shares[row])
            )
        return drivers

    def _screen(self) -> Floats:
        """By input: how closely the ranks follow its mean and its standard deviation."""
        ranks = np.sort(self._values).searchsorted(self._values).astype(float)
        ranks -= ranks.mean()
        scores = [
            (ranks @ each[:, :-1]) ** 2 / np.maximum(each[:, :-1].var(axis=0), 1e-30)
            for each in (self._draws.means, self._draws.deviations)
        ]
        return np.asarray(np.max(scores, axis=0))

    def _driver(
        self, name: str, share: float, columns: Sequence[int], observations: int | None = None
    ) -> Driver:
        width, unstable = self._spread(self._with(columns, self._richer))
        # In proportion to the study's own figure, which rests on other draws.
        reported = 1 - self._fit.stable(self._fit.queues).mean()
        return Driver(
            name=name,
            share=share,
            observations=observations,
            narrowing=1 - width / self._width if self._width > 0 else 0.0,
            unstable_probability=min(reported * unstable / self._unstable, 1)
            if self._unstable
            else 0.0,
        )

    def _with(self, columns: Sequence[int], other: Draws) -> Queues:
        return self._network.as_planned(self._draws.with_columns(columns, other), self._planned)

    def _measured(self, queues: Queues) -> Floats:
        values = self._fit.metamodel.predict(queues, [self._column])[:, 0]
        return np.where(self._fit.stable(queues), values, np.inf)

    def _spread(self, queues: Queues) -> tuple[float, float]:
        """The width of the interval, and the share of unstable draws."""
        _, lower, upper = quantiles(self._fit.values(queues, self._scores, [self._column])[:, 0])
        return float(upper - lower), float(1 - self._fit.stable(queues).mean())


def _shares(effects: Sequence[float]) -> Floats:
    """Inputs that act together are each credited with it, so the effects add up to more than 1."""
    return np.asarray(np.array(effects) / (sum(effects) or 1.0))
