"""The design points of a curve: pilots at both ends, and run lengths for every load between."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ctpipeline.engine.point import Point
from ctpipeline.model.capacity import Capacity
from ctpipeline.model.factory import Factory
from ctpipeline.procedures.budget import PILOT_SHARE, first_round
from ctpipeline.procedures.pilot import PILOT, Pilot, RunLength
from ctpipeline.procedures.procedure import Evidence, Plan
from ctpipeline.procedures.series import Series


@dataclass(frozen=True)
class Design:
    """What the pilots have settled."""

    factory: Factory
    capacity: Capacity
    seed: int
    loads: tuple[float, float]
    ends: tuple[RunLength, RunLength]
    first_count: int
    """The replications that each load starts with."""

    def run_length(self, load: float) -> RunLength:
        """Its logarithm is convex in log(1 - load), so the straight line errs on the long side."""
        low, high = (math.log1p(-end) for end in self.loads)
        return self.ends[0].blended(self.ends[1], (math.log1p(-load) - low) / (high - low))

    def cost(self, load: float) -> float:
        """Of one replication, in moves."""
        run, point = self.run_length(load), self.point(load)
        return point.expected_moves * run.total / (run.warm_up + run.length)

    def point(self, load: float) -> Point:
        return self.run_length(load).point(self.factory, self.capacity.start_rates(load), self.seed)

    def starting(self, loads: Iterable[float]) -> dict[Point, int]:
        return {self.point(load): self.first_count for load in loads}

    def series(self, evidence: Evidence) -> list[Series]:
        """At each load that has been simulated, in ascending order."""
        inner = {point.load for point in evidence if point.stream != PILOT}
        inner -= {self.point(end).load for end in self.loads}
        return [
            Series.of(evidence, self.point(load), self.run_length(load).settled)
            for load in sorted([*self.loads, *inner])
        ]


class Ends:
    """The pilots of a curve. `loads` are those that it will start with, the ends among them."""

    def __init__(
        self,
        factory: Factory,
        capacity: Capacity,
        loads: Sequence[float],
        seed: int,
        max_moves: int,
    ) -> None:
        self._factory, self._capacity, self._loads = factory, capacity, loads
        self._seed, self._max_moves = seed, max_moves
        self._low, self._high = (
            Pilot(factory, capacity.start_rates(load), seed, share * PILOT_SHARE * max_moves)
            for load, share in ((loads[0], 0.25), (loads[-1], 0.75))
        )

    def plan(self, evidence: Evidence) -> Plan:
        return {**self._high.plan(evidence), **self._low.plan(evidence)}

    def design(self, evidence: Evidence) -> Design:
        """Once the plan is empty."""
        low, high = self._low.run_length(evidence), self._high.run_length(evidence)
        known = self._factory, self._capacity, self._seed, (self._loads[0], self._loads[-1])
        cost = sum(map(Design(*known, (low, high), 0).cost, self._loads))
        count, share = first_round(evidence, self._max_moves, cost)
        return Design(*known, (low.shortened(share), high.shortened(share)), count)
