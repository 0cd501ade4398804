"""How much can be started under a limit on cycle time."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ctpipeline.errors import ModelError, StudyWarning
from ctpipeline.report import sentences, wording
from ctpipeline.report.document import Section, Table
from ctpipeline.report.grid import round_loads, round_values
from ctpipeline.report.parts import estimates
from ctpipeline.report.units import Units

if TYPE_CHECKING:
    from ctpipeline.procedures.curve.result import Curve

_STEPS = 200


def safe_loads(
    curve: Curve, limit: float, statistic: str, products: Sequence[str], confidence: float
) -> pd.DataFrame:
    """For each product, the highest load that meets the limit, and how far below it that holds."""
    bounds = _bounds(curve, statistic, products, confidence)
    rows = []
    for product in products:
        least, load = _safe_range(curve, bounds[bounds["product"] == product], limit, confidence)
        rows.append(
            (product, statistic, limit, confidence, load, load * curve.capacity.start_rate, least)
        )
    columns = ["product", "statistic", "limit", "confidence", "load", "start_rate", "least_load"]
    return pd.DataFrame(rows, columns=columns)


def why_none(curve: Curve, row: sentences.Row, units: Units) -> str:
    """For a row of `safe_loads`, in `units`, that has no load."""
    bounds = _bounds(curve, row["statistic"], [row["product"]], row["confidence"])
    best = estimates.converted(bounds, units).sort_values("upper", kind="stable").iloc[0]
    return sentences.no_start(best.to_dict(), row["limit"], curve.loads, units)


def by_product(table: pd.DataFrame, studied: tuple[float, float], units: Units) -> Table:
    """From `safe_loads`, in `units`."""
    first = table.iloc[0]
    limit = wording.exact_time(first["limit"], units)
    return _table(
        f"The most that the factory can start, for each product's {first['statistic']} to stay "
        f"under {limit}",
        "Product",
        list(table["product"]),
        table,
        studied,
        units,
    )


def section(curve: Curve, statistic: str, units: Units) -> Section | None:
    """The whole factory's starts under the round limits that the curve spans."""
    bounds = _bounds(curve, statistic, [estimates.whole(curve.capacity)], 0.95)
    upper = bounds["upper"][np.isfinite(bounds["upper"])] * units.time_factor
    limits = round_values(upper.min(), upper.max(), most=8)
    if not limits:
        return None
    ranges = [_safe_range(curve, bounds, limit / units.time_factor, 0.95) for limit in limits]
    claim = wording.claim(statistic, "lots", "the limit", relation="stays under")
    table = _table(
        f"Starts under a limit on {statistic}",
        f"Limit, {units.times}",
        list(map(wording.exact, limits)),
        pd.DataFrame(ranges, columns=["least_load", "load"]),
        curve.loads,
        units,
    )
    return Section(
        "How much can be started",
        f"The most that the factory can start, at the planned mix, so that {claim}. "
        "The figures allow for simulation error, at 95% confidence.",
        tables=[table],
    )


def _bounds(
    curve: Curve, statistic: str, products: Sequence[str], confidence: float
) -> pd.DataFrame:
    loads = round_loads(curve.loads, _STEPS)
    return curve.table(
        loads=loads,
        statistics=[statistic],
        products=products,
        confidence=confidence,
    )


def _safe_range(
    curve: Curve, bounds: pd.DataFrame, limit: float, confidence: float
) -> tuple[float, float]:
    """From one product's `_bounds`. On a U-shaped curve, the lowest loads are not safe."""
    statistic, product = bounds.iloc[0][["statistic", "product"]]
    try:
        # Answers say it themselves where the limit holds at the highest load.
        with warnings.catch_warnings(action="ignore", category=StudyWarning):
            most = curve.max_load(statistic, limit, product=product, confidence=confidence)
    except ModelError:
        return math.nan, math.nan
    below = bounds[bounds["load"] < most]
    highest_unsafe = below["load"][~(below["upper"] <= limit)].max()
    safe = below["load"][~(below["load"] <= highest_unsafe)]
    return min(safe, default=most), most


def _table(
    title: str,
    heading: str,
    labels: list[str],
    ranges: pd.DataFrame,
    studied: tuple[float, float],
    units: Units,
) -> Table:
    def most(load: float, text: str) -> str:
        return "none" if math.isnan(load) else f"{text} or more" if load >= studied[1] else text

    loads = ranges["load"]
    columns = {
        heading: labels,
        "Highest load": [most(x, wording.load(x, wording.down)) for x in loads],
    }
    for each in wording.rate_units(units):
        rates = (most(x, wording.number(each.start_rate(x), wording.down)) for x in loads)
        columns[each.rates.capitalize()] = list(rates)
    if (ranges["least_load"] > studied[0]).any():
        columns["Lowest load"] = [wording.load(x, wording.up) for x in ranges["least_load"]]
    low, high = map(wording.load, studied)
    note = f"The study covers loads from {low} to {high}."
    if loads.isna().any():
        note += " With none, each of them is too slow, or too uncertain."
    return Table(title, list(columns), list(zip(*columns.values(), strict=True)), note, brief=0)
