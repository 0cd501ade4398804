"""A factory as the kernel's tables, at time zero and before any start rates or seed."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ctpipeline.arrays import BIN_SHIFT
from ctpipeline.engine.kernel import records
from ctpipeline.engine.kernel.lots import BINS
from ctpipeline.engine.kernel.records import Event, InitialLot, Product, Status
from ctpipeline.engine.kernel.tables import NONE, pack
from ctpipeline.engine.layout.groups import Groups
from ctpipeline.engine.layout.keys import stream_key
from ctpipeline.engine.layout.lanes import Lanes
from ctpipeline.engine.layout.steps import Steps
from ctpipeline.engine.layout.times import Times
from ctpipeline.model import products
from ctpipeline.model.capacity import step_times
from ctpipeline.model.distributions import Constant, Distribution, Exponential
from ctpipeline.model.factory import Factory

_BINS_BELOW = 24 * 256


@dataclass(frozen=True)
class Blueprint:
    fixed: dict[str, Any]
    """The tables of `Sim` that no replication changes."""
    initial: dict[str, Any]
    """Those that each replication copies."""
    initial_lots: Any
    mean_gaps: tuple[float, ...]
    """Of each product's distribution of gaps, before it is scaled to a start rate."""


@lru_cache(maxsize=8)
def blueprint(factory: Factory) -> Blueprint:
    priorities = sorted({product.priority for product in factory.products}, reverse=True)
    times = Times()
    groups = Groups(factory, times)
    lanes = Lanes(groups.rows, len(priorities))
    steps = Steps(factory, groups, lanes, times)

    owners = [*(tool.id for tool in groups.tools), *(clock.id for clock in groups.clocks)]
    rows, initial_lots = [], []
    for number, product in enumerate(factory.products):
        shift = sum(step_times(factory, product))
        rows.append(
            Product(
                key=stream_key("product", product.name),
                event=len(owners),
                first_step=steps.first_step(product),
                gap=times.add(_gaps(product)),
                lots_per_release=product.lots_per_release,
                wafers=product.lot_size,
                rank=priorities.index(product.priority),
                due_after=product.due_after or math.inf,
                shift=shift,
                periodic=_gaps(product).cv == 0,
                first_bin=(int(np.float64(shift or 1).view(np.int64)) >> BIN_SHIFT) - _BINS_BELOW,
            )
        )
        owners.append(number)
        initial_lots += _initial_lots(factory, number, rows[-1].first_step)
    owners += [NONE, NONE]

    places = len(steps.locations)
    transports = np.full((places, places), NONE, dtype=np.uint32)
    for each in factory.transports:
        trip = steps.locations[each.origin], steps.locations[each.destination]
        transports[trip] = times.add(each.time)
    splits = _most_splits(steps)
    status = Status(
        first_lot_event=len(owners),
        trace_event=len(owners) - 2,
        alarm_event=len(owners) - 1,
        ranks=len(priorities),
        locations=places,
        notes_per_lot=steps.notes_per_lot,
        reserve=max(splits, *(product.lots_per_release for product in factory.products)),
    )
    changes = groups.changes()
    events = [Event(row, owner, records.ALARM) for row, owner in enumerate(owners)]
    return Blueprint(
        fixed={
            "times": pack(records.Time, times.rows),
            "values": np.array(times.values, dtype=np.float64),
            "steps": pack(records.Step, steps.rows),
            "transports": transports.ravel(),
            "changes": pack(records.Change, changes),
        },
        initial={
            "status": pack(Status, [status]),
            "events": pack(Event, events),
            "lanes": pack(records.Lane, lanes.rows),
            "lottery": np.zeros(len(groups.rows) * len(priorities)),
            "families": pack(records.Family, steps.families),
            "groups": pack(records.Group, groups.rows),
            "tools": pack(records.Tool, groups.tools),
            "clocks": pack(records.Clock, groups.clocks),
            "products": pack(Product, rows),
            "histogram": np.zeros(len(rows) * BINS, dtype=np.int64),
        },
        initial_lots=pack(InitialLot, initial_lots),
        mean_gaps=tuple(_gaps(product).mean for product in factory.products),
    )


def _gaps(product: products.Product) -> Distribution:
    if product.release == "poisson":
        return Exponential(distribution="exponential", mean=1)
    if isinstance(product.release, str) or product.release.cv == 0:
        return Constant(mean=1)
    return product.release


def _initial_lots(factory: Factory, number: int, first_step: int) -> list[InitialLot]:
    product = factory.products[number]
    positions = {step.name: at for at, step in enumerate(factory.steps(product.route))}
    return [
        InitialLot(
            number, first_step + positions[lot.step], lot.wafers or product.lot_size, lot.due
        )
        for lot in product.initial_wip
    ]


def _most_splits(steps: Steps) -> int:
    """How many lots may be split for wafer rework at the end of one run."""
    if not any(row.wafer_rework for row in steps.rows):
        return 0
    return max(1, *(row.batch_max for row in steps.rows))
