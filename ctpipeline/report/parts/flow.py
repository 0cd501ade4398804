"""WIP and throughput."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from ctpipeline.report.document import Table
from ctpipeline.report.parts import estimates
from ctpipeline.report.units import Units


def converted(flow: pd.DataFrame, units: Units) -> pd.DataFrame:
    """A result's `flow()`, in the reader's units and with a column that names them."""
    wip = flow["measure"] == "wip"
    factor = (
        flow["product"].map(units.rate_factor).mask(wip, flow["product"].map(units.count_factor))
    )
    ends = ["estimate", "lower", "upper"]
    table = units.convert(flow).assign(**{end: flow[end] * factor for end in ends})
    return estimates.with_units(table, units).assign(
        unit=wip.map({True: units.counted, False: units.rates})
    )


def spread(table: pd.DataFrame, units: Units, *, by: Sequence[str]) -> Table:
    names = {"wip": f"WIP, {units.counted}", "throughput": f"Throughput, {units.rates}"}
    named = table.assign(measure=table["measure"].map(names))
    return estimates.spread(named, "WIP and throughput", units, by=by, across="measure")
