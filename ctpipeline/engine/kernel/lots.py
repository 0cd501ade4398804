"""The rows of lots, and the tallies that are kept as lots come and go."""

from __future__ import annotations

from typing import Any

import numpy as np

from ctpipeline.arrays import BIN_SHIFT
from ctpipeline.engine.kernel import records
from ctpipeline.engine.kernel.calendar import schedule
from ctpipeline.engine.kernel.jit import inlined
from ctpipeline.engine.kernel.records import Lot, Product, Sim, Status
from ctpipeline.engine.kernel.tables import NONE

BINS = 48 * 256  # For each product: 48 doublings around its raw process time.
_PAST_ROUNDING = 1 + 1e-9  # Round times such as 1 are edges of bins, and must not straddle them.


@inlined
def allocate(sim: Sim) -> Lot:
    status = sim.status[0]
    lot = sim.lots[status.first_free]
    status.first_free = lot.next
    status.free -= 1
    if status.free < status.reserve:
        status.halt = records.NEEDS_ROOM
    return lot


@inlined
def recycle(status: Status, lot: Lot) -> None:
    lot.next = status.first_free
    status.first_free = lot.id
    status.free += 1


@inlined
def change_wip(product: Product, by: int, now: float) -> None:
    product.wip_area += product.wip * (now - product.since)
    product.since = now
    product.wip += by


@inlined
def is_counted(status: Status, lot: Lot) -> bool:
    return status.window_start <= lot.released < status.window_end


@inlined
def leave_factory(sim: Sim, lot: Lot, now: float) -> None:
    """A lot without wafers is scrap."""
    status, product = sim.status[0], sim.products[lot.product]
    change_wip(product, -1, now)
    if lot.wafers > 0:
        product.completions += 1
    if is_counted(status, lot):
        if lot.wafers > 0:
            _tally(sim, product, lot.product, now - lot.released)
        else:
            product.scrapped += 1
        status.counted_inside -= 1
        if status.counted_inside == 0 and sim.events[status.alarm_event].time > status.window_end:
            status.halt = records.ALL_LEFT
    lot.step = NONE
    recycle(status, lot)


@inlined
def _tally(sim: Sim, product: Product, row: int, cycle_time: float) -> None:
    beyond = cycle_time - product.shift
    square = beyond * beyond
    product.lots += 1
    product.sum1 += beyond
    product.sum2 += square
    product.sum3 += square * beyond
    product.sum4 += square * square
    product.minimum = min(product.minimum, cycle_time)
    product.maximum = max(product.maximum, cycle_time)
    bits: Any = np.float64(cycle_time * _PAST_ROUNDING).view(np.int64)
    sim.histogram[row * BINS + min(max((bits >> BIN_SHIFT) - product.first_bin, 0), BINS - 1)] += 1


@inlined
def trace_wip(sim: Sim, now: float) -> None:
    status = sim.status[0]
    area = 0.0
    for row in range(len(sim.products)):
        product = sim.products[row]
        area += product.wip_area + product.wip * (now - product.since)
    sim.trace[status.traced] = area
    status.traced += 1
    if status.traced < len(sim.trace):
        at = (status.traced + 1) * status.trace_step
        schedule(sim, sim.events[status.trace_event], records.TRACE, at)
