"""How slowly a factory settles, as far as its model tells without simulation."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ctpipeline.arrays import Floats
from ctpipeline.model.distributions import mean_of
from ctpipeline.model.factory import Factory
from ctpipeline.model.products import Product
from ctpipeline.model.resources import Outage
from ctpipeline.model.routing import flow
from ctpipeline.model.workload import run_times, workload
from ctpipeline.procedures.batching import batch_lots, companions

# An outage matters if it takes this share of the time, or adds this share to the cycle time.
_MATERIAL = 1e-4


class TimeScales(NamedTuple):
    """Floors for what a pilot finds, since a pilot can miss what is rare."""

    passage: float
    """The longest that a product takes through an empty factory, with waits for its batches."""
    relaxation: float
    """How long the slowest queue remembers."""
    rarest: float
    """The longest mean time between random outages that matter."""


class _PerLot(NamedTuple):
    """What one started lot brings, by tool group and product."""

    variance: Floats
    """Of the time that it holds a tool."""
    meters: dict[str, Floats]
    passage: Floats
    """By product."""


def time_scales(factory: Factory, start_rates: Sequence[float]) -> TimeScales:
    """Each queue is taken alone, as reflected Brownian motion (Whitt 1989).

    Its memory is then the variance of its work per unit of time, over its spare share squared.
    """
    rates, work, per_lot = np.array(start_rates), workload(factory), _per_lot(factory)
    groups = len(factory.tool_groups)
    demand = work.demand(rates)
    spare = np.maximum(1 - demand @ rates, 1e-3)
    burst = np.array([each.lots_per_release * release_cv(each) ** 2 for each in factory.products])
    variance = demand**2 @ (rates * burst)
    supply = np.array([group.tools for group in factory.tool_groups]) * work.availability[:groups]
    variance[:groups] += per_lot.variance @ rates / supply**2

    passage = _passages(factory, rates)
    quickest = passage.min(initial=np.inf, where=passage > 0)
    recovery = rarest = 0.0
    for row, outage, frequency in _outages(factory, rates):
        mean, duration_cv, between_cv = outage.duration.mean, outage.duration.cv, outage.between.cv
        added = frequency * mean**2 * (duration_cv**2 + between_cv**2) / supply[row] ** 2
        variance[row] += added
        if max(frequency * mean / supply[row], added / spare[row] / quickest) > _MATERIAL:
            recovery = max(recovery, mean * (1 + duration_cv**2))
            if between_cv > 0 or outage.clock != "calendar":
                rarest = max(rarest, 1 / frequency)
    relaxation = max(float(np.max(variance / spare**2)), recovery)
    return TimeScales(float(passage.max()), relaxation, rarest)


def _passages(factory: Factory, rates: Floats) -> Floats:
    """Of the products that are started."""
    started = rates > 0
    filling = batch_lots(factory)[started] / (companions(factory) @ rates)[started]
    return np.asarray(_per_lot(factory).passage[started] + filling)


def _outages(factory: Factory, rates: Floats) -> Iterator[tuple[int, Outage, float]]:
    """At the groups that are used: each outage, its group's row, and how often the group has it."""
    used, meters = workload(factory).utilization(rates) > 0, _per_lot(factory).meters
    for row, group in enumerate(factory.tool_groups):
        for outage in group.outages if used[row] else ():
            if outage.clock != "calendar":
                yield row, outage, meters[outage.clock][row] @ rates / outage.between.mean
            elif outage.duration.mean > 0:
                yield row, outage, group.tools * outage.calendar_share / outage.duration.mean


def release_cv(product: Product) -> float:
    """Of the gaps between its releases."""
    release = product.release
    return float(release == "poisson") if isinstance(release, str) else release.cv


@lru_cache(maxsize=16)
def _per_lot(factory: Factory) -> _PerLot:
    rows = {group.name: row for row, group in enumerate(factory.tool_groups)}
    shape = len(rows), len(factory.products)
    variance = np.zeros(shape)
    meters = {clock: np.zeros(shape) for clock in ("busy", "wafers", "runs")}
    passage = np.zeros(shape[1])
    for column, product in enumerate(factory.products):
        route, size = flow(factory, product), product.lot_size
        for node, lots in zip(route.nodes, route.lots, strict=True):
            step, row = node.step, rows.get(node.step.tool_group or "")
            times = run_times(step, None if row is None else factory.tool_groups[row], size)
            passage[column] += lots * (
                times.load + times.process + times.unload + step.wafer_travel + mean_of(step.travel)
            )
            if row is None:
                continue
            parts = ((step.time, 1), (step.time_per_lot, 1), (step.time_per_wafer, size))
            variance[row, column] += lots * sum((t.mean * t.cv * n) ** 2 for t, n in parts if t)
            for clock, amount in (("busy", times.held), ("wafers", size), ("runs", 1)):
                meters[clock][row, column] += lots * amount
    return _PerLot(variance, meters, passage)
