"""Tells a factory that cannot carry its load from one that is slow to settle."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ctpipeline.arrays import Floats
from ctpipeline.engine.point import Point
from ctpipeline.engine.summary import TRACE_SLICES, Summary
from ctpipeline.errors import UnstableError
from ctpipeline.model.capacity import Capacity
from ctpipeline.procedures.procedure import Evidence
from ctpipeline.stats.warm_up import growth

_SURE, _LIKELY = 6.0, 3.0  # Standard errors.
# In runs twice as long or more, a queue on its way to a steady state grows at most 0.71 as fast.
_UNABATED = 0.75
_FEWEST_PILED_UP = 50


def traces_of(summaries: Sequence[Summary]) -> Floats:
    return np.array([summary.wip_trace for summary in summaries])


def refuse_overload(capacity: Capacity) -> None:
    """Raises `UnstableError` for start rates at or above the static capacity."""
    if capacity.load >= 1 - 1e-9:
        raise UnstableError(
            f"{capacity.name!r} cannot carry load {capacity.load:.3g}: {capacity.bottleneck!r} "
            f"would need {capacity.load:.1%} of its available time. Start fewer than "
            f"{capacity.start_rate:.4g} lots per {capacity.time_unit}, ask for a load under 1, "
            "or add capacity there."
        )


def refuse_growth(evidence: Evidence, point: Point, shorter: Point | None) -> None:
    """Raises `UnstableError` if WIP outgrew the memory, or grew no slower than in shorter runs."""
    summaries = evidence[point]
    if any(each.overloaded and each.elapsed < point.length for each in summaries):
        raise unstable(point, summaries)
    if shorter is None:
        return
    now, before = growth(traces_of(summaries)), growth(traces_of(evidence[shorter]))
    stretch = (point.warm_up + point.length) / (shorter.warm_up + shorter.length)
    piled_up = np.mean([each.groups.queue_growth.sum() for each in summaries])
    if (
        now.score > _SURE
        and before.score > _LIKELY
        and now.per_slice / stretch > _UNABATED * before.per_slice
        and piled_up > _FEWEST_PILED_UP
    ):
        raise unstable(point, summaries)


def unstable(point: Point, summaries: Sequence[Summary]) -> UnstableError:
    """Names the group whose queue grows most, and the load at which lots got through."""
    piles = np.mean([each.groups.queue_growth for each in summaries], axis=0)
    worst = int(piles.argmax())
    groups = summaries[0].groups
    setups = float(np.mean([each.groups.setup[worst] for each in summaries]))
    cause = f" It spends {setups:.0%} of its time in setups." if setups >= 0.01 else ""

    steps = np.diff(traces_of(summaries), axis=1)
    steps = steps[np.isfinite(steps)]
    per_slice = sum(point.start_rates) * (point.warm_up + point.length) / TRACE_SLICES
    carried = point.load * (1 - steps.mean() / per_slice) if len(steps) else 0.0
    limit = (
        f"It gets through a load of about {np.floor(100 * carried) / 100:.2f}. "
        if carried >= 0.01
        else ""
    )
    return UnstableError(
        f"{point.factory.name!r} cannot carry load {point.load:.3g}: the queue at "
        f"{groups.names[worst]!r} grows without end.{cause} {limit}Static capacity leaves out "
        "setups, part-filled batches and waits for operators. "
        "Ask for a lower load, or add capacity there."
    )
