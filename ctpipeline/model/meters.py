"""How fast lots advance the meters on which outages come due."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ctpipeline.arrays import Floats
from ctpipeline.model.factory import Factory
from ctpipeline.model.resources import Clock
from ctpipeline.model.routing import flow
from ctpipeline.model.workload import run_times


def paces(factory: Factory, start_rates: Sequence[float] | Floats) -> dict[Clock, Floats]:
    """By clock and tool group: about how far one tool's clock advances in a unit of time."""
    tools = np.array([group.tools for group in factory.tool_groups])
    metered = {clock: wear @ start_rates / tools for clock, wear in _per_lot(factory).items()}
    return {"calendar": np.ones(len(tools)), **metered}


@lru_cache(maxsize=16)
def _per_lot(factory: Factory) -> dict[Clock, Floats]:
    """By tool group and product, with full batches, and alternatives sharing lots evenly."""
    rows = {group.name: row for row, group in enumerate(factory.tool_groups)}
    busy, wafers, runs = np.zeros((3, len(rows), len(factory.products)))
    for column, product in enumerate(factory.products):
        route, size = flow(factory, product), product.lot_size
        for node, lots in zip(route.nodes, route.lots, strict=True):
            for operation in node.step.operations:
                if (row := rows.get(operation.tool_group or "")) is None:
                    continue
                together = max(operation.batch.max // size, 1) if operation.batch else 1
                times = run_times(operation, factory.tool_groups[row], together * size, together)
                started = lots / len(node.step.operations) / together
                busy[row, column] += started * times.held
                wafers[row, column] += started * together * size
                runs[row, column] += started
    return {"busy": busy, "wafers": wafers, "runs": runs}
