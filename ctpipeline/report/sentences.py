"""The answers to a planner's questions, in words. Each takes rows that are in `units` already."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from ctpipeline.report import wording
from ctpipeline.report.units import Units
from ctpipeline.report.wording import down, number, share, up

Row = Mapping[Any, Any]


def lead_time(row: Row, units: Units) -> str:
    subject = wording.lots(row["product"], units.capacity)
    promise = wording.promise(row["statistic"], subject, row["estimate"], row["quote"], units)
    return f"{wording.at_load(row['load'], units)}, {promise}."


def max_start(row: Row, studied: tuple[float, float], units: Units) -> str:
    subject = wording.lots(row["product"], units.capacity)
    limit = wording.exact_time(row["limit"], units)
    claim = wording.claim(row["statistic"], subject, limit, relation="stays under")
    sure = f"with {100 * row['confidence']:g}% confidence"
    most = (
        f"{wording.starts(row['load'], units, down)}, a load of {wording.load(row['load'], down)}"
    )
    factory = "" if subject == "lots" else " over all products"
    if row["load"] >= studied[1]:
        said = (
            f"You can start {most}{factory}, and {claim}, {sure}. That is the highest load "
            "studied: a curve over higher loads may allow more."
        )
    else:
        said = f"Start at most {most}{factory}, so that {claim}, {sure}."
    if not row["least_load"] > studied[0]:
        return said
    least = wording.load(row["least_load"], up)
    return (
        f"{said} Starting less is not always safe: stay above a load of {least}, which is "
        f"{wording.starts(row['least_load'], units, up)}."
    )


def no_start(best: Row, limit: float, studied: tuple[float, float], units: Units) -> str:
    """`best` is the load with the lowest upper bound, and `limit` is in `units`."""
    subject = wording.lots(best["product"], units.capacity)
    within = wording.exact_time(limit, units)
    claim = wording.claim(best["statistic"], subject, within, relation="stays under")
    low, high = map(wording.load, studied)
    said = f"At no load from {low} to {high} can the study promise that {claim}."
    if not math.isfinite(best["upper"]):
        return f"{said} Its estimates have no upper bound yet: run it with a larger budget."
    readable = Units.readable(units.capacity)
    least = wording.time(best["upper"] / units.time_factor * readable.time_factor, readable, up)
    cure = ", or run a curve over lower loads" if best["load"] == studied[0] else ""
    where = wording.load(best["load"])
    return f"{said} The best is {least}, at a load of {where}. Raise the limit{cure}."


def on_time(row: Row, units: Units) -> str:
    at, subject = wording.at_load(row["load"], units), wording.lots(row["product"], units.capacity)
    within = f"finish within {wording.exact_time(row['due'], units)}"
    if not math.isfinite(row["estimate"]):
        return f"{at}, too little was simulated to tell how many {subject} {within}."
    said = f"{at}, {share(row['estimate'])} of {subject} {within}"
    if (safe := share(row["lower"], down)) == share(row["estimate"]):
        return f"{said}."
    if safe in (share(0), wording.MISSING):
        return f"{said}, but simulation error is too large to count on any."
    return f"{said}; to allow for simulation error, count on {safe}."


def wip(held: Row, output: Row, units: Units) -> str:
    of = wording.lots(held["product"], units.capacity).removeprefix("lots")
    wip = wording.interval(held["estimate"], held["lower"], held["upper"])
    return (
        f"{wording.at_load(held['load'], units)}, the factory holds {wip} {units.counted}{of} "
        f"on average, and finishes {number(output['estimate'])} {units.rates}."
    )


def x_factor(row: Row, units: Units) -> str:
    at, subject = wording.at_load(row["load"], units), wording.lots(row["product"], units.capacity)
    raw = units.raw_process_time(row["product"])
    if not raw > 0:
        return f"The {subject} have no raw process time to compare their cycle time with."
    ratio = wording.interval(row["estimate"], row["lower"], row["upper"])
    times = f"{ratio} times the raw process time of {wording.time(raw, units)}"
    return f"{at}, {wording.claim(row['statistic'], subject, times)}."
