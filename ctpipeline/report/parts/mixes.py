"""Tables and sentences about mixes."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ctpipeline.arrays import Floats
from ctpipeline.model.checks import ALL
from ctpipeline.procedures.surface.mix_curve import capacity_at
from ctpipeline.report import wording
from ctpipeline.report.document import Section, Table
from ctpipeline.report.parts import estimates
from ctpipeline.report.units import Units

if TYPE_CHECKING:
    from ctpipeline.procedures.surface.result import Surface

_BRIEF_MIXES = 12


def whole_first(surface: Surface) -> list[str]:
    return [ALL, *surface.fits.products[:-1]]


def focus(surface: Surface) -> tuple[Floats, float]:
    """The blend and the load that a report speaks of: the plan's, as far as they were studied."""
    planned = surface.planned_blend
    blend = surface.space.blends.centre if planned is None else planned
    return blend, float(np.clip(surface.capacity.load, *surface.loads))


def named(surface: Surface, blend: Floats) -> str:
    """Such as "the planned mix of A 20%, B 80%"."""
    planned = surface.planned_blend is not None and np.allclose(blend, surface.planned_blend)
    return f"the {'planned ' * planned}mix of {surface.space.families.words(blend)}"


def units_at(surface: Surface, blend: Floats, units: Units) -> Units:
    """With the capacity and the wafers per lot of that mix, in place of the plan's."""
    return replace(units, capacity=capacity_at(surface, blend))


def sheet(table: pd.DataFrame, units: Units) -> pd.DataFrame:
    """A surface's table in the reader's units. Wafers are counted at each row's own mix."""
    rates = sum(table[f"share_{name}"] * units.rate_factor(name) for name in units.capacity.mix)
    converted = estimates.converted(table, units).assign(start_rate=table["start_rate"] * rates)
    return estimates.with_units(converted, units)


def by_mix(surface: Surface, blends: Floats, load: float, statistic: str, units: Units) -> Table:
    space, products = surface.space, whole_first(surface)
    starts = space.starts(blends, np.array([load]))
    table = sheet(surface.table_at(starts, statistic, products), units)
    cells = list(map(wording.interval, table["estimate"], table["lower"], table["upper"]))
    rows = [
        [_ratio(surface, blend), wording.number(rate), *cells[number :: len(blends)]]
        for number, (blend, rate) in enumerate(zip(blends, table["start_rate"], strict=False))
    ]
    return Table(
        f"{statistic} by mix at a load of {wording.load(load)}, in {units.times}",
        ["Mix, %", f"Starts, {units.counted}/{units.period}", *products],
        rows,
        f"Mixes are {' : '.join(space.families.names)}. {estimates.INTERVALS}",
        brief=_BRIEF_MIXES if len(products) <= 4 else 0,
    )


def _ratio(surface: Surface, blend: Floats) -> str:
    return " : ".join(f"{abs(100 * share):2.0f}" for share in surface.space.families.room * blend)


def regions(surface: Surface, units: Units) -> Section:
    space, rows = surface.space, []
    for bottleneck, blends, size in space.regions:
        rates = [units_at(surface, each, units).start_rate(1) for each in blends.vertices]
        rows.append(
            [
                bottleneck,
                space.families.words(blends.centre.round(2)),
                wording.percent(size, decimals=0),
                " to ".join(dict.fromkeys(map(wording.number, (min(rates), max(rates))))),
            ]
        )
    header = [
        "Bottleneck",
        "A typical mix",
        "Of all mixes",
        f"Capacity, {units.counted}/{units.period}",
    ]
    return Section(
        "Bottlenecks",
        "Capacity is the start rate that fills the bottleneck. The load is measured against it.",
        tables=[Table("Regions of one bottleneck", header, rows, names=2)],
    )
