"""The work that lots bring to each tool group and operator group, at any start rates."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ctpipeline.model.distributions import mean_of
from ctpipeline.model.factory import Factory
from ctpipeline.model.products import Operation
from ctpipeline.model.resources import Attendance, ToolGroup
from ctpipeline.model.routing import Vector, flow


class RunTimes(NamedTuple):
    """The mean parts of one run."""

    load: float
    process: float
    unload: float
    held: float
    """How long the processing keeps the tool from the next run."""


def run_times(
    operation: Operation, group: ToolGroup | None, wafers: float, lots: float = 1
) -> RunTimes:
    """For a run of so many wafers in so many lots."""
    load, unload = (group.load_time, group.unload_time) if group else (0.0, 0.0)
    passes = math.ceil(wafers / operation.batch.max - 1e-9) if operation.batch else 1
    fixed = passes * mean_of(operation.time) + lots * mean_of(operation.time_per_lot)
    per_wafer = mean_of(operation.time_per_wafer)
    if operation.wafer_interval:
        held = fixed + wafers * operation.wafer_interval
        process = held + per_wafer - operation.wafer_interval
    else:
        held = process = fixed + wafers * per_wafer
    return RunTimes(
        load if operation.load_time is None else operation.load_time,
        process,
        unload if operation.unload_time is None else operation.unload_time,
        passes * operation.lot_interval if operation.lot_interval else held,
    )


def lots_per_run(operation: Operation, wafers: float) -> float:
    """How many lots of so many wafers make a full batch."""
    return max(operation.batch.max // (wafers - 1e-9), 1) if operation.batch else 1


def occupied(
    operation: Operation, group: ToolGroup | None, times: RunTimes
) -> Iterator[tuple[str, float]]:
    """The resources that a run occupies, and for how long."""
    if operation.operator_group:
        share = group.attendance if group else Attendance()
        handling = share.load * times.load + share.unload * times.unload
        yield operation.operator_group, handling + share.process * times.held
    if group:
        # A lot that waits for an operator to unload it keeps its tool, cascading or not.
        overlaps = group.cascading and not operation.operator_group
        yield group.name, times.held + (0.0 if overlaps else times.load + times.unload)


class Choice(NamedTuple):
    """A step with alternatives: one row of demand for each of them."""

    product: int
    demands: Vector


@dataclass(frozen=True)
class Workload:
    """Demand is the share of a resource's available time that one lot per time unit takes.

    It counts full batches and no setups, so it is the least that the work can take.
    """

    resources: tuple[str, ...]
    """The tool groups, then the operator groups."""
    sizes: Vector
    """How many tools or operators each has."""
    availability: Vector
    """The share of time that calendar outages, breaks and calendar repairs leave."""
    fixed_demand: Vector
    """By resource and product, of the steps without alternatives."""
    choices: tuple[Choice, ...]
    moves: Vector
    """Lot-steps per started lot, by product."""

    def demand(self, start_rates: Sequence[float] | Vector) -> Vector:
        """By resource and product. It depends on the rates only where steps have alternatives."""
        demand = self.fixed_demand.copy()
        for choice, split in zip(self.choices, self._splits(np.asarray(start_rates)), strict=True):
            demand[:, choice.product] += split @ choice.demands
        return demand

    def utilization(self, start_rates: Sequence[float] | Vector) -> Vector:
        """The share of its available time that each resource needs. The largest is the load."""
        return self.demand(start_rates) @ np.asarray(start_rates, dtype=np.float64)

    def _splits(self, start_rates: Vector) -> list[Vector]:
        """The shares of lots among alternatives that load the busiest of their resources least."""
        if not self.choices:
            return []
        from scipy.linalg import block_diag  # Slow to import, and few models need it.
        from scipy.optimize import linprog

        mix = start_rates / start_rates.sum()
        options = np.vstack([mix[each.product] * each.demands for each in self.choices]).T
        touched = options.any(axis=1)
        scale = options.max() or 1.0
        sizes = [len(each.demands) for each in self.choices]
        sums = block_diag(*(np.ones((1, size)) for size in sizes))
        solution = linprog(
            c=np.append(1e-6 * options.sum(axis=0) / scale, 1.0),  # On a tie, the least work.
            A_ub=np.column_stack([options / scale, -np.ones(len(options))])[touched],
            b_ub=-(self.fixed_demand @ mix)[touched] / scale,
            A_eq=np.column_stack([sums, np.zeros(len(sums))]),
            b_eq=np.ones(len(sums)),
        )
        return np.split(np.asarray(solution.x)[:-1], np.cumsum(sizes)[:-1])


@lru_cache(maxsize=16)
def workload(factory: Factory) -> Workload:
    """The static analysis of a factory."""
    groups = {group.name: group for group in factory.tool_groups}
    resources = (*groups, *(crew.name for crew in factory.operator_groups))
    rows = {name: row for row, name in enumerate(resources)}
    sizes = np.array(
        [group.tools for group in factory.tool_groups]
        + [crew.operators for crew in factory.operator_groups]
    )
    availability = _availability(factory)
    time_left = np.maximum(sizes * availability, 1e-12)

    fixed = np.zeros((len(resources), len(factory.products)))
    choices, moves = [], []
    for column, product in enumerate(factory.products):
        route = flow(factory, product)
        moves.append(route.lots.sum())
        for node, lots, wafers in route.visits():
            step = node.step
            work = np.zeros((len(step.operations), len(resources)))
            for option, operation in enumerate(step.operations):
                group = groups.get(operation.tool_group or "")
                for name, time in _work_per_lot(operation, group, wafers):
                    work[option, rows[name]] += lots * time
            if step.travel_operator_group:
                work[:, rows[step.travel_operator_group]] += lots * mean_of(step.travel)
            if step.alternatives:
                choices.append(Choice(column, work / time_left))
            else:
                fixed[:, column] += work[0] / time_left
    return Workload(resources, sizes, availability, fixed, tuple(choices), np.array(moves))


def _availability(factory: Factory) -> Vector:
    tools = [1 - sum(each.calendar_share for each in g.outages) for g in factory.tool_groups]
    crews = [crew.availability(factory.tool_groups) for crew in factory.operator_groups]
    return np.array(tools + crews)


def _work_per_lot(
    operation: Operation, group: ToolGroup | None, wafers: float
) -> Iterator[tuple[str, float]]:
    """The resources that one lot of so many wafers occupies, and for how long."""
    lots = lots_per_run(operation, wafers)
    times = run_times(operation, group, lots * wafers, lots)
    yield from ((name, time / lots) for name, time in occupied(operation, group, times))
    wear = {"calendar": 0.0, "busy": times.held / lots, "wafers": wafers, "runs": 1 / lots}
    if group is None:
        return
    for outage in group.outages:
        down = wear[outage.clock] * outage.duration.mean / outage.between.mean
        yield group.name, down
        if outage.operator_group:
            yield outage.operator_group, down
