"""The answers to a planner's questions, in words. Each takes rows that are in `units` already."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from operator import itemgetter
from typing import Any

from ctpipeline.report import wording
from ctpipeline.report.units import Units
from ctpipeline.report.wording import down, number, share, up

Row = Mapping[Any, Any]

# An interval this wide says nothing of a share.
_VAGUEST_SHARE = 0.9


def lead_time(rows: Sequence[Row], units: Units) -> str:
    """From the quotes at one load: the first, then the extremes of the products that follow it."""
    first, *products = rows
    subject = wording.lots(first["product"], units.capacity)
    promise = wording.promise(first["statistic"], subject, first["estimate"], first["quote"], units)
    said = f"{_at(first, units)}, {promise}."
    bounded = sorted((r for r in products if math.isfinite(r["quote"])), key=itemgetter("quote"))
    if len(bounded) < 2:
        return said
    quickest, slowest = (
        f"{wording.time(row['quote'], units, up)} for {row['product']}"
        for row in (bounded[0], bounded[-1])
    )
    missing = len(products) - len(bounded)
    rest = f"; too few lots were seen for {missing} of the {len(products)}" if missing else ""
    return f"{said} By product, that runs from {quickest} to {slowest}{rest}."


def max_start(row: Row, studied: tuple[float, float], units: Units) -> str:
    subject = wording.lots(row["product"], units.capacity)
    limit = wording.exact_time(row["limit"], units)
    claim = wording.claim(row["statistic"], subject, limit, relation="stays under")
    sure = f"with {100 * row['confidence']:g}% confidence"
    starts = f"{wording.starts(row['load'], units, down)}{_in_all(row, units)}"
    most = f"{starts}, a load of {wording.load(row['load'], down)}"
    if row["load"] >= studied[1]:
        said = (
            f"You can start {most}, and {claim}, {sure}. That is the highest load "
            "studied: a curve over higher loads may allow more."
        )
    else:
        said = f"Start at most {most}, so that {claim}, {sure}."
    if not row["least_load"] > studied[0]:
        return said
    least = wording.load(row["least_load"], up)
    return (
        f"{said} Starting less is not always safe: stay above a load of {least}, which is "
        f"{wording.starts(row['least_load'], units, up)}."
    )


def strictest(products: Sequence[Row], whole: Row, units: Units) -> list[str]:
    """What the slowest product adds to the whole factory's `max_start`, if it allows less."""
    if failing := [row["product"] for row in products if math.isnan(row["load"])]:
        others = f" and {len(failing) - 1} more" if failing[1:] else ""
        return [f"That is for all lots together: no load promises it for {failing[0]}{others}."]
    slowest = min(products, key=itemgetter("load"), default=whole)
    if slowest["load"] >= whole["load"]:
        return []
    most = wording.starts(slowest["load"], units, down)
    return [f"For each product to meet it too, start at most {most}: {slowest['product']} binds."]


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
    at, subject = _at(row, units), wording.lots(row["product"], units.capacity)
    within = f"finish within {wording.exact_time(row['due'], units)}"
    if not math.isfinite(row["estimate"]) or row["upper"] - row["lower"] > _VAGUEST_SHARE:
        return f"{at}, too little was simulated to tell how many {subject} {within}."
    said = f"{at}, {share(row['estimate'])} of {subject} {within}"
    safe = share(row["lower"], down)
    if share(row["estimate"]) in (safe, f"over {safe}"):
        return f"{said}."
    if safe == share(0):
        return f"{said}, but simulation error is too large to count on any."
    return f"{said}; to allow for simulation error, count on {safe}."


def wip(held: Row, output: Row, units: Units) -> str:
    of = wording.lots(held["product"], units.capacity).removeprefix("lots")
    wip = wording.interval(held["estimate"], held["lower"], held["upper"])
    return (
        f"{_at(held, units)}, the factory holds {wip} {units.counted}{of} "
        f"on average, and finishes {number(output['estimate'])} {units.rates}."
    )


def x_factor(row: Row, units: Units) -> str:
    at, subject = _at(row, units), wording.lots(row["product"], units.capacity)
    raw = units.raw_process_time(row["product"])
    if not raw > 0:
        return f"The {subject} have no raw process time to compare their cycle time with."
    ratio = wording.interval(row["estimate"], row["lower"], row["upper"])
    times = f"{ratio} times the raw process time of {wording.time(raw, units)}"
    return f"{at}, {wording.claim(row['statistic'], subject, times)}."


def _at(row: Row, units: Units) -> str:
    """Such as "At the planned load of 85%, starting 20.4 lots per day"."""
    load = row["load"]
    which = "the planned" if math.isclose(load, units.capacity.load, rel_tol=1e-6) else "a"
    starts = f"{wording.starts(load, units)}{_in_all(row, units)}"
    return f"At {which} load of {wording.load(load)}, starting {starts}"


def _in_all(row: Row, units: Units) -> str:
    """Keeps the factory's start rate from being read as the product's."""
    return "" if wording.lots(row["product"], units.capacity) == "lots" else " over all products"
