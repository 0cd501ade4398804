"""The replications at one set of start rates, whose runs get longer if they turn out too short."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from ctpipeline.engine.point import Point
from ctpipeline.engine.summary import TRACE_SLICES
from ctpipeline.procedures.observation import Observation
from ctpipeline.procedures.procedure import Evidence
from ctpipeline.procedures.stability import refuse_growth, traces_of, unstable
from ctpipeline.stats.warm_up import is_drifting, remembers_start

# No study converges on fewer. A variance from fewer is too often small by luck.
FEWEST_REPLICATIONS = 10


def lengthened(point: Point) -> Point:
    """With the whole of a run as its warm-up."""
    warm_up = point.warm_up + point.length
    return replace(point, warm_up=warm_up, length=max(2 * warm_up, point.length))


@dataclass(frozen=True)
class Series:
    """As the evidence stands."""

    point: Point
    """Where the replications that count were made."""
    drifting: bool
    """Their WIP shows that the warm-up was too short."""
    observation: Observation

    @classmethod
    def of(cls, evidence: Evidence, first: Point, settled: bool) -> Series:
        """From the point that the pilot chose. Raises `UnstableError`."""
        point, shorter = first, None
        while (longer := lengthened(point)) in evidence:
            point, shorter = longer, point
        summaries = evidence[point]
        refuse_growth(evidence, point, shorter)
        stuck = any(summary.overloaded for summary in summaries)
        if stuck and shorter is not None:
            raise unstable(point, summaries)
        warm_up = TRACE_SLICES * point.warm_up / (point.warm_up + point.length)
        window = traces_of(summaries)[:, math.ceil(warm_up) :]
        drifting = stuck or is_drifting(window) or remembers_start(window, warm_up)
        return cls(point, drifting, Observation.of(point, summaries, settled and not drifting))

    @property
    def is_sound(self) -> bool:
        """Whether a study may stop on it."""
        return self.observation.settled and self.observation.replications >= FEWEST_REPLICATIONS

    def wanting(self, replications: int) -> dict[Point, int]:
        """So many replications, or a new start with longer runs."""
        if self.drifting:
            return {lengthened(self.point): FEWEST_REPLICATIONS}
        return {self.point: max(int(replications), FEWEST_REPLICATIONS)}


def is_hopeless(series: Iterable[Series]) -> bool:
    """Whether a warm-up had to be cut short, which no further replications can mend."""
    return any(not (each.observation.settled or each.drifting) for each in series)
