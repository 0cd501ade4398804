"""Numbers and names as a sentence or a table shows them."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import replace

from ctpipeline.model.capacity import Capacity
from ctpipeline.model.checks import ALL
from ctpipeline.report.units import Units

MISSING = "n/a"

# A figure that someone will promise is rounded to its safe side, by `up` or `down`.
Rounding = Callable[[float], float]

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]")
_WIDEST_PLUS_MINUS = 0.25
# No simulation shows that every lot will be on time, or that none will.
_SUREST_SHARE = 0.999


def up(value: float) -> float:
    return math.ceil(round(value, 6))


def down(value: float) -> float:
    return math.floor(round(value, 6))


def number(value: float, rounding: Rounding = round, digits: int = 3) -> str:
    """To so many significant digits, and never coarser than a whole number."""
    if not math.isfinite(value):
        return MISSING if math.isnan(value) else "unbounded"
    return _fixed(value, _decimals(value, digits), rounding)


def column(values: Iterable[float]) -> list[str]:
    """With the same decimals throughout, so that they line up."""
    values = list(values)
    decimals = _decimals(max(filter(math.isfinite, values), default=0), 3)
    return [_fixed(v, decimals, round) if math.isfinite(v) else number(v) for v in values]


def exact(value: float) -> str:
    """A figure that the user gave, with no digit added or lost."""
    return f"{value:,.10g}"


def percent(share: float, rounding: Rounding = round, decimals: int = 1) -> str:
    return f"{_fixed(100 * share, decimals, rounding)}%" if math.isfinite(share) else MISSING


def precision(reached: float, converged: bool) -> str:
    said = f"±{percent(reached, decimals=2)}" if math.isfinite(reached) else "unbounded"
    return said if converged else f"{said}, not converged"


def load(value: float, rounding: Rounding = round) -> str:
    """Such as "85%" or "87.5%"."""
    return percent(value, rounding).replace(".0%", "%")


def interval(estimate: float, lower: float, upper: float) -> str:
    """Such as "42.1 ± 0.8", by the longer side; a wide interval is given by its ends."""
    if not math.isfinite(estimate):
        return MISSING
    if not (math.isfinite(lower) and math.isfinite(upper)):
        return f"{number(estimate)} (unbounded)"
    reach = max(estimate - lower, upper - estimate)
    if reach > _WIDEST_PLUS_MINUS * abs(estimate):
        return f"{number(estimate)} ({ends(lower, upper)})"
    decimals = _decimals(estimate, 3)
    decimals = min(max(decimals, _decimals(reach, 1)), decimals + 1)
    return f"{_fixed(estimate, decimals, round)} ± {_fixed(reach, decimals, up)}"


def share(value: float, rounding: Rounding = round) -> str:
    """A share of lots."""
    if value > _SUREST_SHARE:
        return f"over {percent(_SUREST_SHARE)}"
    return (
        f"under {percent(1 - _SUREST_SHARE)}"
        if value < 1 - _SUREST_SHARE
        else percent(value, rounding)
    )


def share_interval(estimate: float, lower: float, upper: float) -> str:
    if not math.isfinite(estimate):
        return MISSING
    return f"{share(estimate)} ({percent(lower, down)} to {percent(upper, up)})"


def ends(lower: float, upper: float) -> str:
    return f"{number(lower, down)} to {number(upper, up)}"


def time(value: float, units: Units, rounding: Rounding = round) -> str:
    """From a time that is in `units` already."""
    return f"{number(value, rounding)} {units.times}"


def exact_time(value: float, units: Units) -> str:
    """A time that the user gave, in `units` already."""
    digits = exact(value)
    return f"{digits} {units.time_unit if digits == '1' else units.times}"


def rate_units(units: Units) -> list[Units]:
    """These units, then the other way to count starts where a lot has several wafers."""
    if max(units.capacity.lot_size.values()) == 1:
        return [units]
    if units.counted == "lots":
        return [units, replace(units, counted="wafers", period="week")]
    return [units, replace(units, counted="lots")]


def starts(load: float, units: Units, rounding: Rounding = round) -> str:
    """Such as "57.1 lots per day (10,000 wafers per week)"."""
    said, *other = (f"{number(u.start_rate(load), rounding)} {u.rates}" for u in rate_units(units))
    return f"{said} ({other[0]})" if other else said


def lots(product: str, capacity: Capacity) -> str:
    """Such as "lots" or "lots of A"."""
    return "lots" if product == ALL or len(capacity.mix) == 1 else f"lots of {product}"


def percentile(statistic: str) -> float | None:
    """95 for "p95", and None for the mean and the standard deviation."""
    return float(statistic[1:]) if statistic.startswith("p") else None


def claim(statistic: str, subject: str, time: str, relation: str = "is") -> str:
    """Such as "95% of lots finish within 42 days" or "the mean cycle time of lots is 9 days"."""
    if (share := percentile(statistic)) is not None:
        return f"{share:.10g}% of {subject} finish within {time}"
    measure = "mean" if statistic == "mean" else "standard deviation of the"
    of = "" if subject == "lots" else f" of {subject}"
    return f"the {measure} cycle time{of} {relation} {time}"


def promise(statistic: str, subject: str, estimate: float, bound: float, units: Units) -> str:
    """The claim at the estimate, and the figure to quote. Times are in `units` already."""
    if not math.isfinite(bound):
        so_far = f" (so far, {time(estimate, units)})" if math.isfinite(estimate) else ""
        return f"too little was simulated to put a bound on {statistic} of {subject}{so_far}"
    said = claim(statistic, subject, time(estimate, units))
    safe = time(bound, units, up)
    if safe == time(estimate, units):
        return said
    if percentile(statistic) is None:
        return f"{said}, or up to {safe} with simulation error"
    return f"{said}; to allow for simulation error, quote {safe}"


def plan_not_studied(capacity: Capacity) -> str:
    return f"The planned load of {load(capacity.load)} lies outside the loads studied."


def printable(text: str) -> str:
    """Without the control characters that a terminal would obey and a workbook refuses."""
    return _CONTROL_CHARACTERS.sub("\N{REPLACEMENT CHARACTER}", text)


def _decimals(value: float, digits: int) -> int:
    return max(0, digits - 1 - math.floor(math.log10(abs(value)))) if value else 0


def _fixed(value: float, decimals: int, rounding: Rounding) -> str:
    return f"{rounding(value * 10**decimals) / 10**decimals:,.{decimals}f}"
