"""Finds the warm-up and the run length at given start rates, from ever longer pilot runs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ctpipeline.engine.point import Point
from ctpipeline.engine.summary import TRACE_SLICES, Summary
from ctpipeline.model.factory import Factory
from ctpipeline.model.workload import workload
from ctpipeline.procedures.procedure import Evidence, Plan
from ctpipeline.procedures.stability import refuse_growth, traces_of
from ctpipeline.procedures.time_scales import time_scales
from ctpipeline.stats.warm_up import growth, memory, truncation

PILOT = "pilot"
_RUNS = 4
# The pilot must hold this many times the factory's memory, after the truncation point.
_MEMORIES_OBSERVED = 50
# After four times its memory, an M/M/1 queue is within 1.2% of its mean, and falling fast.
_MEMORIES_OF_WARM_UP = 4
# A run is long enough for its mean to vary by about this share, which makes it nearly normal.
_RUN_NOISE = 0.1
# Of the window. A memory too short to show in a run's trace is then too short to matter.
_LEAST_WARM_UP = 0.04
_EVENTS_PER_RUN = 10  # Of the rarest kind that matters.
_FEWEST_MOVES = 40_000  # Below this, setting a run up takes as long as making it.


@dataclass(frozen=True)
class RunLength:
    """It does not depend on the precision, so a tighter study reuses a looser one's runs."""

    warm_up: float
    length: float
    follow: float
    """About how long the last lots take to leave."""
    settled: bool = True
    """False where the budget did not allow a warm-up that is known to be enough."""

    @property
    def total(self) -> float:
        return self.warm_up + self.length + self.follow

    def scaled(self, factor: float) -> RunLength:
        return RunLength(
            factor * self.warm_up, factor * self.length, factor * self.follow, self.settled
        )

    def shortened(self, share: float) -> RunLength:
        """To that share of its cost. The window gives way first, and the warm-up last."""
        if share >= 1:
            return self
        time = max(share * self.total - self.follow, self.follow / 2)
        if time >= 1.25 * self.warm_up:
            return replace(self, length=time - self.warm_up)
        return replace(self, warm_up=time / 2, length=time / 2, settled=False)

    def blended(self, other: RunLength, share: float) -> RunLength:
        """That share of the way to the other, geometrically."""
        times = zip(
            (self.warm_up, self.length, self.follow),
            (other.warm_up, other.length, other.follow),
            strict=True,
        )
        warm_up, length, follow = (ours ** (1 - share) * theirs**share for ours, theirs in times)
        return RunLength(warm_up, length, follow, self.settled and other.settled)

    def point(
        self, factory: Factory, start_rates: Sequence[float], seed: int, stream: str = ""
    ) -> Point:
        return Point(
            factory, tuple(start_rates), _tidy(self.warm_up), _tidy(self.length), seed, stream
        )


def _tidy(time: float) -> float:
    return float(f"{time:.3g}")


class Pilot:
    """A pure function of the evidence: ask `plan` until it is empty, then `run_length`."""

    def __init__(
        self, factory: Factory, start_rates: Sequence[float], seed: int, budget: float
    ) -> None:
        self._factory, self._start_rates = factory, start_rates
        self._seed, self._budget = seed, budget
        self._scales = time_scales(factory, start_rates)
        self.moves_per_time = float(workload(factory).moves @ np.array(start_rates))

    def plan(self, evidence: Evidence) -> Plan:
        outcome = self._search(evidence)
        return {outcome: range(_RUNS)} if isinstance(outcome, Point) else {}

    def run_length(self, evidence: Evidence) -> RunLength:
        outcome = self._search(evidence)
        assert isinstance(outcome, RunLength), "the pilot is not over"
        return outcome

    def _search(self, evidence: Evidence) -> Point | RunLength:
        """The next pilot to run, or what those that were run have shown."""
        scales = self._scales
        time = max(
            10 * scales.passage, 30 * scales.relaxation, _FEWEST_MOVES / 4 / self.moves_per_time
        )
        found = self._sized(time / 2, 0.0, scales.passage, settled=False)
        spent, shorter = 0, None
        while spent + _RUNS * (time + found.follow) * self.moves_per_time <= self._budget:
            point = RunLength(time / 2, time / 2, 0).point(
                self._factory, self._start_rates, self._seed, PILOT
            )
            if point not in evidence:
                return point
            refuse_growth(evidence, point, shorter)
            found, needed = self._judge(point, evidence[point])
            if found.settled:
                break
            spent += sum(summary.moves for summary in evidence[point])
            time, shorter = float(np.clip(1.3 * needed, 2.5 * time, 6 * time)), point
        return found

    def _judge(self, point: Point, summaries: Sequence[Summary]) -> tuple[RunLength, float]:
        """The run length that a pilot suggests, and how long a pilot must be to be believed."""
        traces, time = traces_of(summaries), point.warm_up + point.length
        step = time / TRACE_SLICES
        cut = truncation(traces)
        slices, noise = memory(traces[:, cut:])
        slowest = max(_mean_cycle_times(summaries), default=self._scales.passage)
        needed = max(
            3 * cut * step, (cut + _MEMORIES_OBSERVED * slices / _RUNS) * step, 5 * slowest
        )
        calm = growth(traces).score < 3 and not any(each.overloaded for each in summaries)
        remembered = max(slices * step, self._scales.relaxation)
        warm_up = max(1.5 * cut * step + _MEMORIES_OF_WARM_UP * remembered, 3 * slowest)
        return self._sized(warm_up, noise * step, slowest, settled=calm and needed <= time), needed

    def _sized(self, warm_up: float, noise: float, slowest: float, *, settled: bool) -> RunLength:
        length = max(
            np.clip(noise / _RUN_NOISE**2, 2 * warm_up, 50 * warm_up),
            _EVENTS_PER_RUN * self._scales.rarest,
            self._scales.calendar,
            _FEWEST_MOVES / self.moves_per_time,
        )
        warm_up = max(warm_up, _LEAST_WARM_UP * float(length))
        return RunLength(warm_up, float(length), 2 * slowest + 1e-9 * warm_up, settled)


def _mean_cycle_times(summaries: Sequence[Summary]) -> list[float]:
    means = []
    for parts in zip(*(summary.products for summary in summaries), strict=True):
        if lots := sum(part.count for part in parts):
            means.append(parts[0].shift + sum(part.power_sums[0] for part in parts) / lots)
    return means
