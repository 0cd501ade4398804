"""Which draws are simulated, at what start rates, and for how long."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ctpipeline.arrays import Floats, Ints
from ctpipeline.engine.point import Point
from ctpipeline.model.workload import workload
from ctpipeline.procedures.pilot import RunLength
from ctpipeline.procedures.uncertainty.baseline import Baseline
from ctpipeline.procedures.uncertainty.draws import Draws

DRAW = "draw"
# Two, so that their difference shows the noise.
REPLICATIONS = 2
FEWEST_TRIALS = 12
_FEWEST_ON_A_SHOESTRING, _MOST_AT_FIRST = 6, 160
_FIRST_ROUND_MOVES = 120e6
_SHORTEST_MOVES, _AMPLE_MOVES = 100_000, 1_500_000
# Run lengths in units of the slowest queue's memory. The mean of an ample run varies by 10%.
_WARM_UP, _SHORTEST, _AMPLE = 4, 10, 200
_HIGHEST_LOAD = 0.99
_TOP_SHARE = 0.1


class Scenario(NamedTuple):
    draws: Draws
    start_rates: Floats
    """By draw and product."""


@dataclass(frozen=True)
class Trial:
    """One draw, as it is simulated."""

    draw: Draws
    point: Point
    cost: float
    """Of all its replications, in moves."""
    settled: bool
    typical: bool
    """Whether it is one of the study's own draws, and not of its sweep or its band."""
    held_back: bool
    """Whether its start rates were lowered, because it would take too long to settle."""


class _Pool(NamedTuple):
    scenario: Scenario
    rows: Ints
    typical: bool


class Design:
    """An endless list of trials, any start of which covers the stable draws.

    One in four is from the most loaded tenth, which sets the upper end. Where there are `others`,
    half are theirs.
    """

    def __init__(
        self,
        baseline: Baseline,
        main: Scenario,
        others: Sequence[Scenario],
        seed: int,
        budget: float,
    ) -> None:
        self._baseline, self._seed = baseline, seed
        queues = baseline.network.at(*main)
        stable = np.flatnonzero(queues.stable)
        load = queues.load[stable]
        top = stable[load >= np.quantile(load, 1 - _TOP_SHARE)]
        pools = [
            _Pool(main, rows, True)
            for rows in (stable[0::2], top[::-1], stable[1::2], stable[::-1])
        ]
        self._pools = pools
        for_others = [
            _Pool(s, np.flatnonzero(baseline.network.at(*s).stable), False) for s in others
        ]
        if for_others := [pool for pool in for_others if len(pool.rows)]:
            self._pools = [
                pool
                for turn in range(4 * len(for_others))
                for pool in (pools[turn % 4], for_others[turn % len(for_others)])
            ]
        self._share = 1.0
        self._trials: list[Trial] = []
        cost = float(np.mean([trial.cost for trial in self.trials(FEWEST_TRIALS)]))
        wanted = np.clip(_FIRST_ROUND_MOVES / cost, FEWEST_TRIALS, _MOST_AT_FIRST)
        self.first_count = int(min(wanted, max(budget / cost, _FEWEST_ON_A_SHOESTRING)))
        if self.first_count * cost > budget:
            self._share, self._trials = budget / (self.first_count * cost), []

    def trials(self, count: int) -> list[Trial]:
        self._trials += map(self._trial, range(len(self._trials), count))
        return self._trials[:count]

    def affordable(self, count: int, beyond: int, moves: float) -> int:
        """As many of so many trials as the moves pay for, when the first few are paid already."""
        while beyond < count and (moves := moves - self.trials(beyond + 1)[-1].cost) >= 0:
            beyond += 1
        return beyond

    def _trial(self, number: int) -> Trial:
        rounds, place = divmod(number, len(self._pools))
        pool = self._pools[place]
        turns = [each is pool for each in self._pools]
        turn = rounds * sum(turns) + sum(turns[:place])
        row = pool.rows[(turn if pool.typical else number) % len(pool.rows)]
        draw, wanted = pool.scenario.draws.take([row]), pool.scenario.start_rates[row]
        rates, relaxation = self._held_back(draw, wanted)
        factory = draw.factory(self._baseline.network.model.inputs)
        pace = float(workload(factory).moves @ rates)
        run = self._run_length(relaxation, pace).shortened(self._share)
        point = run.point(factory, rates.tolist(), self._seed, f"{DRAW} {number}")
        cost = REPLICATIONS * run.total * pace
        return Trial(draw, point, cost, run.settled, pool.typical, rates.sum() < wanted.sum())

    def _held_back(self, draw: Draws, rates: Floats) -> tuple[Floats, float]:
        """The start rates at which the draw settles in affordable time, and its memory there."""
        baseline = self._baseline
        longest = max(
            _AMPLE_MOVES / baseline.moves_per_time / (_AMPLE / 2),
            baseline.run.total / (_WARM_UP + _SHORTEST),
            baseline.relaxation,
        )
        while True:
            queues = baseline.network.at(draw, rates[None])
            load, relaxation = float(queues.load[0]), float(queues.relaxation.max())
            if load <= _HIGHEST_LOAD and (relaxation <= longest or load < 0.5):
                return rates, relaxation
            rates = rates * (1 - max(1.1 * (1 - load), 1.01 - 1.01 * _HIGHEST_LOAD)) / load

    def _run_length(self, relaxation: float, pace: float) -> RunLength:
        run = self._baseline.run
        slower = max(relaxation - self._baseline.relaxation, 0)
        ample = np.clip(_AMPLE * relaxation, _SHORTEST_MOVES / pace, _AMPLE_MOVES / pace)
        # A fab's window can be shorter than for one load alone, since all trials inform each other.
        needed = max(_AMPLE_MOVES / pace, run.warm_up / 2, self._baseline.shortest)
        length = max(min(run.length, needed), float(ample), _SHORTEST * relaxation)
        return replace(run, warm_up=run.warm_up + _WARM_UP * slower, length=length)
