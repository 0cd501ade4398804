"""How slowly a factory settles, as far as its model tells without simulation."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ctpipeline.arrays import Floats
from ctpipeline.model.distributions import mean_of
from ctpipeline.model.factory import Factory
from ctpipeline.model.meters import paces
from ctpipeline.model.products import Product
from ctpipeline.model.resources import Outage
from ctpipeline.model.routing import flow
from ctpipeline.model.workload import run_times, workload
from ctpipeline.procedures.batching import batch_lots, companions

# An outage matters if it takes this share of the time, or adds this share to the cycle time.
_MATERIAL = 1e-4
# A step is an event like an outage if the waits behind it add this share to the cycle time.
_MATERIAL_STEP = 1e-3
# A window that is no whole number of an outage's periods catches a part of one more in some runs
# only. A few runs may all miss that part, so it must be small: one period for each percent that
# the outage adds to the cycle time, within these limits.
_FEWEST_PERIODS, _MOST_PERIODS = 1, 10


class TimeScales(NamedTuple):
    """Floors for what a pilot finds, since a pilot can miss what is rare."""

    passage: float
    """The longest that a product takes through an empty factory, with waits for its batches."""
    relaxation: float
    """How long the slowest queue remembers."""
    rarest: float
    """The longest mean time between random outages, or long steps, that matter."""
    calendar: float
    """The shortest window that gives the regular outages that matter their due."""


class _Steps(NamedTuple):
    """Each field has an entry for every product's every step at a tool group."""

    product: Floats
    group: Floats
    visits: Floats
    """Of one started lot."""
    held: Floats
    """The mean time for which a lot holds the tool."""
    variance: Floats
    """Of that time."""


def time_scales(factory: Factory, start_rates: Sequence[float]) -> TimeScales:
    """Each queue is taken alone, as reflected Brownian motion (Whitt 1989).

    Its memory is then the variance of its work per unit of time, over its spare share squared.
    """
    rates, work = np.array(start_rates), workload(factory)
    groups = len(factory.tool_groups)
    demand = work.demand(rates)
    spare = np.maximum(1 - demand @ rates, 1e-3)
    burst = np.array([each.lots_per_release * release_cv(each) ** 2 for each in factory.products])
    variance = demand**2 @ (rates * burst)
    supply = np.array([group.tools for group in factory.tool_groups]) * work.availability[:groups]
    passage = _passages(factory, rates)
    quickest = passage.min(initial=np.inf, where=passage > 0)

    steps = _steps(factory)
    at, visits = steps.group.astype(int), steps.visits * rates[steps.product.astype(int)]
    variance[:groups] += np.bincount(at, visits * steps.variance, groups) / supply**2
    waits = visits * (steps.held**2 + steps.variance) / supply[at] ** 2 / spare[at] / 2
    rarest = float((1 / visits[waits > _MATERIAL_STEP * quickest]).max(initial=0.0))

    recovery = calendar = 0.0
    for row, outage, period in _outages(factory, rates):
        mean, duration_cv, between_cv = outage.duration.mean, outage.duration.cv, outage.between.cv
        frequency = factory.tool_groups[row].tools / period
        variance[row] += frequency * mean**2 * (duration_cv**2 + between_cv**2) / supply[row] ** 2
        # The share that it adds to the cycle time, if all of the group's tools have it at once.
        effect = mean**2 * (1 + duration_cv**2) / period / 2 / spare[row] / quickest
        if max(frequency * mean / supply[row], effect) <= _MATERIAL:
            continue
        recovery = max(recovery, mean * (1 + duration_cv**2))
        if outage.period:
            periods = min(max(100 * effect, _FEWEST_PERIODS), _MOST_PERIODS)
            calendar = max(calendar, periods * period)
        else:
            rarest = max(rarest, 1 / frequency)
    relaxation = max(float(np.max(variance / spare**2)), recovery)
    return TimeScales(float(passage.max()), relaxation, float(rarest), float(calendar))


def release_cv(product: Product) -> float:
    """Of the gaps between its releases."""
    release = product.release
    return float(release == "poisson") if isinstance(release, str) else release.cv


def _passages(factory: Factory, rates: Floats) -> Floats:
    """Of the products that are started."""
    started = rates > 0
    filling = batch_lots(factory)[started] / (companions(factory) @ rates)[started]
    return np.asarray(_unhindered(factory)[started] + filling)


def _outages(factory: Factory, rates: Floats) -> Iterator[tuple[int, Outage, float]]:
    """At the groups that are used: each outage, its group's row, and one tool's time per outage."""
    used, pace = workload(factory).utilization(rates) > 0, paces(factory, rates)
    for row, group in enumerate(factory.tool_groups):
        for outage in group.outages if used[row] else ():
            if outage.duration.mean > 0:
                yield row, outage, outage.cycle / pace[outage.clock][row]


@lru_cache(maxsize=16)
def _unhindered(factory: Factory) -> Floats:
    """By product: its time in steps and in travel, rework included."""
    groups = {group.name: group for group in factory.tool_groups}
    times = np.zeros(len(factory.products))
    for column, product in enumerate(factory.products):
        route = flow(factory, product)
        for node, lots in zip(route.nodes, route.lots, strict=True):
            step = node.step
            run = run_times(step, groups.get(step.tool_group or ""), product.lot_size)
            moving = step.wafer_travel + mean_of(step.travel)
            times[column] += lots * (run.load + run.process + run.unload + moving)
    return times


@lru_cache(maxsize=16)
def _steps(factory: Factory) -> _Steps:
    rows = {group.name: row for row, group in enumerate(factory.tool_groups)}
    found = []
    for column, product in enumerate(factory.products):
        route, size = flow(factory, product), product.lot_size
        for node, lots in zip(route.nodes, route.lots, strict=True):
            step = node.step
            if (row := rows.get(step.tool_group or "")) is not None:
                parts = ((step.time, 1), (step.time_per_lot, 1), (step.time_per_wafer, size))
                variance = sum((t.mean * t.cv * n) ** 2 for t, n in parts if t)
                held = run_times(step, factory.tool_groups[row], size).held
                found.append((column, row, lots, held, variance))
    return _Steps(*np.array(found, dtype=float).reshape(-1, len(_Steps._fields)).T)
