"""Each product's mean cycle time as queueing theory guesses it, for a fit to start from.

The wait at a tool group is Sakasegawa's (1977) for an M/M/m queue, which makes the guess exact
for a Jackson network of single tools.
"""

from __future__ import annotations

from typing import Self

import numpy as np

from ctpipeline.arrays import Floats, Record
from ctpipeline.model.capacity import step_times
from ctpipeline.model.distributions import mean_of
from ctpipeline.model.factory import Factory
from ctpipeline.model.routing import flow
from ctpipeline.model.workload import workload
from ctpipeline.procedures.batching import batch_lots, companions


class Baseline(Record):
    """Matrices are by tool group and product, unless they say otherwise."""

    groups: tuple[str, ...]
    tools: Floats
    visits: Floats
    demand: Floats
    """With the lots split among alternatives as they are at the planned mix."""
    unhindered: Floats
    """By product: its time in steps and in travel."""
    batch_lots: Floats
    """By product: the lots that it waits for, on average, before its batches can start."""
    companions: Floats
    """By product and product: 1 where their lots fill the same batches."""
    yields: Floats
    """By product: the share of its lots that finish."""

    @classmethod
    def of(cls, factory: Factory, mix: Floats) -> Self:
        products, groups = factory.products, factory.tool_groups
        rows = {group.name: row for row, group in enumerate(groups)}
        visits = np.zeros((len(groups), len(products)))
        travel = np.zeros(len(products))
        for column, product in enumerate(products):
            route = flow(factory, product)
            for node, lots in zip(route.nodes, route.lots, strict=True):
                step = node.step
                travel[column] += lots * mean_of(step.travel)
                for operation in step.operations:
                    if operation.tool_group:
                        visits[rows[operation.tool_group], column] += lots / len(step.operations)
        return cls(
            groups=tuple(rows),
            tools=np.array([group.tools for group in groups], dtype=float),
            visits=visits,
            demand=workload(factory).demand(mix)[: len(groups)],
            unhindered=np.array([sum(step_times(factory, each)) for each in products]) + travel,
            batch_lots=batch_lots(factory),
            companions=companions(factory),
            yields=np.array([flow(factory, each).finished for each in products]),
        )

    def waits(self, start_rates: Floats, loads: Floats) -> Floats:
        """Of one visit, by row of start rates and tool group."""
        used = np.clip(start_rates @ self.demand.T, 1e-12, np.minimum(loads, 0.9999)[:, None])
        squares = np.divide(
            self.demand**2, self.visits, out=np.zeros_like(self.demand), where=self.visits > 0
        )
        queueing = used ** (np.sqrt(2 * (self.tools + 1)) - 2) / (1 - used)
        return np.asarray(start_rates @ squares.T * queueing)

    def parts(self, product: int, start_rates: Floats, waits: Floats) -> Floats:
        """Of its mean, by row of start rates: unhindered, filling batches, then at each group."""
        filling = self.batch_lots[product] / np.maximum(
            start_rates @ self.companions[product], 1e-12
        )
        unhindered = np.full(len(waits), max(self.unhindered[product], 1e-12))
        return np.column_stack([unhindered, filling, waits * self.visits[:, product]])
