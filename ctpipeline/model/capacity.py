"""How much a factory can start, found without simulation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from pydantic import BaseModel, ConfigDict

from ctpipeline.errors import ModelError
from ctpipeline.model.checks import ALL
from ctpipeline.model.factory import Factory, TimeUnit
from ctpipeline.model.products import Product
from ctpipeline.model.workload import run_times, workload

if TYPE_CHECKING:
    import pandas as pd


class Capacity(BaseModel):
    """A factory's static capacity at one mix.

    It assumes full batches and no setups, so a load under 1 may still be too much.
    """

    model_config = ConfigDict(frozen=True)

    name: str
    """The factory's."""
    time_unit: TimeUnit
    start_rate: float
    """Lots per time unit at load 1."""
    load: float
    """The plan's start rate over `start_rate`."""
    bottleneck: str
    """The tool group, or operator group, that is full at load 1."""
    mix: dict[str, float]
    """Each product's share of the lots started."""
    lot_size: dict[str, int]
    raw_process_time: dict[str, float]
    """Each product's mean time in its steps: no waits, setups, transport or rework."""
    utilization: dict[str, float]
    """The share of its available time that each group needs at the plan."""
    availability: dict[str, float]
    """The share of all time that calendar outages and breaks leave each group."""

    @property
    def products(self) -> tuple[str, ...]:
        """The products that results speak of: those started, then `all` if there are several."""
        started = tuple(name for name, share in self.mix.items() if share > 0)
        return (*started, ALL) if len(self.mix) > 1 else started

    def start_rates(self, load: float) -> tuple[float, ...]:
        """Each product's start rate at a load."""
        return tuple(load * self.start_rate * share for share in self.mix.values())

    def _repr_html_(self) -> str:
        from ctpipeline.report.notebook import html

        return html(self)

    def table(self) -> pd.DataFrame:
        """One row per tool group and operator group, the busiest first."""
        import pandas as pd

        rows = [(name, used, self.availability[name]) for name, used in self.utilization.items()]
        rows.sort(key=lambda row: -row[1])
        return pd.DataFrame(rows, columns=["tool_group", "utilization", "availability"])


def analyse(factory: Factory, start_rates: Sequence[float] | None = None) -> Capacity:
    """The capacity at the mix of these start rates, which are the plan's by default."""
    products = factory.products
    rates = np.array([p.start_rate for p in products] if start_rates is None else start_rates)
    work = workload(factory)
    utilization = work.utilization(rates)
    load = float(utilization.max())
    if load <= 0:
        raise ModelError(
            f"No lot of {factory.name!r} spends time on a tool, so it has no capacity to load. "
            "Give at least one step a tool_group and a time above 0."
        )
    return Capacity(
        name=factory.name,
        time_unit=factory.time_unit,
        start_rate=rates.sum() / load,
        load=load,
        bottleneck=work.resources[int(utilization.argmax())],
        mix={p.name: rate / rates.sum() for p, rate in zip(products, rates, strict=True)},
        lot_size={p.name: p.lot_size for p in products},
        raw_process_time={p.name: sum(step_times(factory, p)) for p in products},
        utilization=dict(zip(work.resources, utilization, strict=True)),
        availability=dict(zip(work.resources, work.availability, strict=True)),
    )


def step_times(factory: Factory, product: Product) -> list[float]:
    """What each step of the main route adds to the raw process time."""
    groups = {group.name: group for group in factory.tool_groups}
    times = []
    for step in factory.steps(product.route):
        run = run_times(step, groups.get(step.tool_group or ""), product.lot_size)
        times.append(step.sampling * (run.load + run.process + run.unload + step.wafer_travel))
    return times
