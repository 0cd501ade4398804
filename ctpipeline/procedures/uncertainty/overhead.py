"""Finds how much capacity setups and waits for operators take, which static analysis leaves out.

A pilot shows what they take at its own load. But setups may amortise as a queue grows, so a group
that could be the bottleneck is probed: overloaded in a short run, with room made everywhere else.
A probe says nothing of operators, since it has more of them.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ctpipeline.arrays import Floats
from ctpipeline.engine.point import Point
from ctpipeline.engine.summary import Summary
from ctpipeline.model.factory import Factory
from ctpipeline.model.workload import workload
from ctpipeline.procedures.pilot import RunLength
from ctpipeline.procedures.uncertainty.queues import Queues

PROBE = "probe"
SETUPS = 0  # Which kind of overhead.
_OVERLOAD = 1.1
_NEGLIGIBLE = 1e-3


def overhead(factory: Factory, summaries: Sequence[Summary]) -> Floats:
    """By resource and kind: the time in setups, and blocked, over that of the work and its wear."""
    busy, down, *lost = np.mean(
        [(s.groups.busy, s.groups.down, s.groups.setup, s.groups.blocked) for s in summaries],
        axis=0,
    )
    wears = [any(o.clock != "calendar" for o in group.outages) for group in factory.tool_groups]
    wears += [False] * len(factory.operator_groups)
    work = busy + wears * np.maximum(down - (1 - workload(factory).availability), 0)
    return np.asarray(np.divide(lost, work, out=np.zeros_like(lost), where=work > 0)).T


def suspects(scenarios: Iterable[Queues]) -> list[int]:
    """The resources that their setups could make the bottleneck."""
    found: set[int] = set()
    for queues in scenarios:
        static = queues.demand.static_load.max(axis=1, keepdims=True)
        often = np.mean(queues.loads > static, axis=0) > _NEGLIGIBLE
        hindered = queues.network.overhead[:, SETUPS] > _NEGLIGIBLE
        found.update(np.flatnonzero(often & hindered).tolist())
    return sorted(found)


def probe(factory: Factory, start_rates: Floats, row: int, run: RunLength, seed: int) -> Point:
    """Every other group keeps the load that it has at these start rates, or less."""
    work = workload(factory)
    scale = _OVERLOAD / work.utilization(start_rates)[row]

    def enlarged(name: str, size: int) -> int:
        return size if name == work.resources[row] else math.ceil(size * scale)

    roomy = factory.model_copy(
        update={
            "tool_groups": [
                group.model_copy(update={"tools": enlarged(group.name, group.tools)})
                for group in factory.tool_groups
            ],
            "operator_groups": [
                crew.model_copy(update={"operators": enlarged(crew.name, crew.operators)})
                for crew in factory.operator_groups
            ],
        }
    )
    return run.point(roomy, (scale * start_rates).tolist(), seed, PROBE)
