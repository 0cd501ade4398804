"""What the simulated draws showed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from ctpipeline.arrays import Floats
from ctpipeline.engine.summary import Summary
from ctpipeline.model.capacity import Capacity
from ctpipeline.model.checks import ALL
from ctpipeline.procedures.observation import Observation
from ctpipeline.procedures.stability import traces_of
from ctpipeline.procedures.statistic import Statistic, name_of
from ctpipeline.procedures.uncertainty.design import Trial
from ctpipeline.stats.warm_up import growth

_SURE = 6.0  # Standard errors.
_FEWEST_PILED_UP = 50


class Measure(NamedTuple):
    quantity: Literal["utilization", "cycle_time", "wip", "throughput"]
    subject: str
    statistic: Statistic = "mean"

    @property
    def is_queueing(self) -> bool:
        """Whether it grows without end towards capacity."""
        return self.quantity in ("cycle_time", "wip")

    @property
    def name(self) -> str:
        if self.statistic == "mean":
            return self.quantity
        return f"{self.quantity}_{name_of(self.statistic)}"


def measures_of(capacity: Capacity, statistics: Sequence[Statistic]) -> list[Measure]:
    return [
        *(Measure("utilization", name) for name in capacity.utilization),
        *(Measure("cycle_time", name, each) for name in capacity.products for each in statistics),
        Measure("wip", ALL),
        Measure("throughput", ALL),
    ]


class Outcome(NamedTuple):
    values: Floats
    """By measure, as `noise` is."""
    noise: Floats
    """The variance of each value, from the difference between its two replications."""
    queued: Floats
    """By resource: the mean number of lots that wait for it."""
    piled_up: bool

    @classmethod
    def of(cls, trial: Trial, summaries: Sequence[Summary], measures: Sequence[Measure]) -> Outcome:
        point = trial.point
        both, one, other = (
            _values(Observation.of(point, part, trial.settled), measures)
            for part in (summaries, summaries[:1], summaries[1:])
        )
        queued = np.mean([each.groups.queue_time for each in summaries], axis=0) / point.length
        piled_up = any(each.overloaded for each in summaries) or (
            growth(traces_of(summaries)).score > _SURE
            and min(each.groups.queue_growth.sum() for each in summaries) > _FEWEST_PILED_UP
        )
        return cls(both, (one - other) ** 2 / 4, queued, bool(piled_up))


def _values(seen: Observation, measures: Sequence[Measure]) -> Floats:
    utilization = dict(zip(seen.groups, seen.group_figures["utilization"], strict=True))
    whole = [*seen.samples.values()][-1]

    def value(measure: Measure) -> float:
        match measure.quantity:
            case "utilization":
                return float(utilization[measure.subject])
            case "cycle_time":
                return float(seen.samples[measure.subject].values(measure.statistic)[0])
            case rate:
                return float(
                    (whole.wip if rate == "wip" else whole.throughput).sum() / seen.replications
                )

    return np.array([value(measure) for measure in measures])
