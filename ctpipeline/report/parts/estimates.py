"""Tables of cycle times."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from ctpipeline.model.capacity import Capacity
from ctpipeline.procedures.statistic import name_of, requested
from ctpipeline.report import wording
from ctpipeline.report.document import Table
from ctpipeline.report.units import Units

INTERVALS = "Each estimate comes with its 95% interval of simulation error."
PERCENTILES = "A percentile such as p95 is the time within which 95% of lots finish."
_UNBOUNDED = "Where it is unbounded, too little was simulated to promise anything."
_USUAL_PERCENTILE = 95


def whole(capacity: Capacity) -> str:
    """The product that stands for the factory: `all`, or the only one."""
    return capacity.products[-1]


def whole_first(capacity: Capacity) -> list[str]:
    return [whole(capacity), *capacity.products[:-1]]


def statistics(percentiles: Sequence[float]) -> list[str]:
    return [name_of(statistic) for statistic in requested(percentiles)]


def headline(percentiles: Sequence[float]) -> str:
    """The statistic that an answer speaks of."""
    usual = _USUAL_PERCENTILE in percentiles
    return statistics([_USUAL_PERCENTILE] if usual else sorted(percentiles))[-1]


def with_quotes(table: pd.DataFrame) -> pd.DataFrame:
    """Adds the time to promise, with the confidence of the table's intervals."""
    return table.assign(quote=table["upper"])


def converted(table: pd.DataFrame, units: Units) -> pd.DataFrame:
    """A result's table of cycle times, in the reader's units."""
    return units.convert(table, "estimate", "lower", "upper", "quote")


def with_units(table: pd.DataFrame, units: Units, unit: str | None = None) -> pd.DataFrame:
    """For a file, which must say what its numbers mean."""
    table = table.assign(unit=units.times if unit is None else unit)
    return table.assign(start_rate_unit=units.rates) if "start_rate" in table else table


def sheet(table: pd.DataFrame, units: Units) -> pd.DataFrame:
    return with_units(converted(table, units), units)


def spread(
    table: pd.DataFrame,
    title: str,
    units: Units,
    *,
    by: Sequence[str],
    across: str = "statistic",
    cell: Callable[[float, float, float], str] = wording.interval,
) -> Table:
    """Tidy estimates with one row for each product or load in `by`, and the rest side by side."""
    cells: dict[tuple[object, ...], dict[str, str]] = {}
    for row in table.to_dict("records"):
        column = wording.load(row[across]) if across == "load" else row[across]
        key = [row["product"]] if "product" in by else []
        if "load" in by:
            key += [wording.load(row["load"]), wording.number(units.start_rate(row["load"]))]
        shown = cell(row["estimate"], row["lower"], row["upper"])
        cells.setdefault(tuple(key), {})[column] = shown
    columns = list(dict.fromkeys(column for row in cells.values() for column in row))
    starts = "Starts" if len(units.capacity.mix) == 1 else "All starts"
    header = ["Product"] if "product" in by else []
    header += ["Load", f"{starts}, {units.counted}/{units.period}"] if "load" in by else []
    rows = [
        [*map(str, key), *(row.get(column, wording.MISSING) for column in columns)]
        for key, row in cells.items()
    ]
    note = INTERVALS if np.isfinite(table["upper"]).all() else f"{INTERVALS} {_UNBOUNDED}"
    return Table(title, [*header, *columns], rows, note, names=int("product" in by))
