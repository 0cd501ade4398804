"""How cycle times moved from one study to the next, and whether noise could explain it.

A cell is a product, a start rate and a statistic. Each gets an interval for the ratio of new to
old, from the two studies' own intervals (Zou and Donner, 2008). All cells share one 5% chance of
a false alarm, by Bonferroni's inequality.

The two errors are added as if independent. Studies with one seed share random numbers where their
start rates agree. They then err in the same direction, and the interval is wider than it need be.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from ctpipeline.model.factory import SECONDS
from ctpipeline.procedures.curve.result import Curve
from ctpipeline.procedures.operating_point.result import OperatingPoint
from ctpipeline.procedures.result import Result
from ctpipeline.procedures.statistic import name_of, requested

FALSE_ALARMS = 0.05
_PLACES = 5
_ROUNDING = 1e-9

Basis = Literal["start rate", "load", "plan"]


@dataclass(frozen=True)
class Movement:
    before: Curve | OperatingPoint
    after: Curve | OperatingPoint
    basis: Basis
    """What a cell holds equal. Operating points are compared each at its own plan."""
    cells: pd.DataFrame
    """product, load, start_rate, statistic, before, after, change, lower, upper, beyond_noise.

    Loads, rates and times are the new model's. A change of 0.1 is a rise by a tenth.
    """


def movement(before: Result, after: Result) -> Movement | None:
    """None where the two have no cell in common."""
    products = [name for name in after.capacity.products if name in before.capacity.products]
    # The last is the whole factory, which is "all" only while there are several products.
    pairs = dict(zip(products, products, strict=True))
    if after.capacity.products[-1] not in pairs:
        pairs[after.capacity.products[-1]] = before.capacity.products[-1]
    asked = list(pairs.values()), list(pairs)
    # An old time is multiplied by this, and an old rate divided.
    unit = SECONDS[before.capacity.time_unit] / SECONDS[after.capacity.time_unit]

    if isinstance(before, Curve) and isinstance(after, Curve):
        if not (common := _common_loads(before, after, unit)):
            return None
        basis, *loads = common
        statistics = _statistics(after)
        confidence = 1 - FALSE_ALARMS / (len(pairs) * len(statistics) * _PLACES)
        old, new = (
            pd.concat(each.table(at, statistics, products=n, confidence=confidence) for n in names)
            for each, at, names in zip((before, after), loads, asked, strict=True)
        )
        return Movement(before, after, basis, _cells(old, new, unit))
    if isinstance(before, OperatingPoint) and isinstance(after, OperatingPoint):
        statistics = _statistics(after)
        confidence = 1 - FALSE_ALARMS / (len(pairs) * len(statistics))
        old, new = (
            pd.concat(
                each.table(statistics=statistics, products=n, confidence=confidence) for n in names
            )
            for each, names in zip((before, after), asked, strict=True)
        )
        return Movement(before, after, "plan", _cells(old, new, unit))
    return None


def _statistics(result: Curve | OperatingPoint) -> list[str]:
    return [name_of(each) for each in requested(result.percentiles)]


def _common_loads(
    before: Curve, after: Curve, unit: float
) -> tuple[Basis, list[float], list[float]] | None:
    """The loads of each. Equal start rates come first: at equal loads, a new tool hardly shows."""
    ratio = before.capacity.start_rate / unit / after.capacity.start_rate
    choices: dict[Basis, float] = {"start rate": ratio, "load": 1.0}
    for basis, scale in choices.items():
        low = max(after.loads[0], scale * before.loads[0])
        high = min(after.loads[1], scale * before.loads[1])
        if high - low > _ROUNDING:
            loads = np.linspace(low, high, _PLACES)
            return basis, (loads / scale).tolist(), loads.tolist()
    return None


def _cells(old: pd.DataFrame, new: pd.DataFrame, unit: float) -> pd.DataFrame:
    columns = ["estimate", "lower", "upper"]
    before, after = unit * old[columns].to_numpy().T, new[columns].to_numpy().T
    with np.errstate(divide="ignore", invalid="ignore"):
        (was, was_low, was_high), (now, now_low, now_high) = np.log(before), np.log(after)
        change = now - was
        lower = change - np.hypot(now - now_low, was_high - was)
        upper = change + np.hypot(now_high - now, was - was_low)
    return (
        new[["product", "load", "start_rate", "statistic"]]
        .reset_index(drop=True)
        .assign(
            before=before[0],
            after=after[0],
            change=np.expm1(change),
            lower=np.expm1(lower),
            upper=np.expm1(upper),
            beyond_noise=(lower > _ROUNDING) | (upper < -_ROUNDING),
        )
    )
