"""A factory's static capacity."""

from __future__ import annotations

from functools import partial

from ctpipeline.model.capacity import Capacity
from ctpipeline.report import charts, wording
from ctpipeline.report.document import Chart, Document, Section, Table
from ctpipeline.report.units import Units

_BUSIEST = 15


def describe(capacity: Capacity, units: Units) -> Document:
    overloaded = (
        f"The plan starts more than {capacity.bottleneck} can carry, so work would pile up "
        "without end. Start less, or add capacity there."
    )
    return Document(
        title=f"{capacity.name}: capacity",
        answer=(
            f"The factory can start at most {wording.starts(1, units, wording.down)}, which fills "
            f"{capacity.bottleneck}. The plan starts {wording.starts(capacity.load, units)}: "
            f"a load of {wording.load(capacity.load)}."
        ),
        facts={},
        sections=[_products(capacity, units), _tool_groups(capacity)],
        sheets={"tool-groups": capacity.table},
        warnings=[overloaded] if capacity.load >= 1 else [],
        notes=["Capacity assumes full batches and no setups, so a lower load may be too much."],
    )


def _products(capacity: Capacity, units: Units) -> Section:
    plan = zip(capacity.mix.items(), capacity.start_rates(capacity.load), strict=True)
    rows = [
        [
            name,
            wording.percent(share),
            wording.number(rate * units.rate_factor(name)),
            str(capacity.lot_size[name]),
            wording.number(units.raw_process_time(name), digits=4),
        ]
        for (name, share), rate in plan
    ]
    header = [
        "Product",
        "Share of lots",
        f"Plan, {units.rates}",
        "Lot size",
        f"Raw process time, {units.times}",
    ]
    return Section("Products", tables=[Table("Products", header, rows)])


def _tool_groups(capacity: Capacity) -> Section:
    groups = capacity.table()
    rows = [
        [name, wording.percent(used), wording.percent(available)]
        for name, used, available in groups.itertuples(index=False)
    ]
    table = Table(
        "Tool groups at the plan, the busiest first",
        ["Tool group", "Utilization", "Availability"],
        rows,
        note="Utilization is the share of its available time that a group needs. Outages that "
        "come with use count as need, and those on the calendar lower availability.",
        brief=_BUSIEST,
    )
    draw = partial(
        charts.bars, groups.head(_BUSIEST), "tool_group", charts.Axis("utilization", share=True)
    )
    chart = Chart("Utilization of the busiest tool groups at the plan", draw)
    return Section("Bottlenecks", charts=[chart], tables=[table])
