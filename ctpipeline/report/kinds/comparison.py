"""What a change does to cycle times."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ctpipeline.model.checks import ALL
from ctpipeline.report import charts, wording
from ctpipeline.report.document import Chart, Document, Section, Spec, Table
from ctpipeline.report.parts import bottlenecks, estimates
from ctpipeline.report.parts.study import study_document
from ctpipeline.report.sentences import Row
from ctpipeline.report.units import Units

if TYPE_CHECKING:
    from ctpipeline.procedures.comparison.result import Comparison
    from ctpipeline.procedures.operating_point.result import OperatingPoint

_ENDS = ("estimate", "lower", "upper")
_ROUNDINGS: tuple[wording.Rounding, ...] = (round, wording.down, wording.up)
_BRIEF_ROWS, _BRIEF_GROUPS, _MOST_NAMED = 16, 5, 3
_CAUTION = (
    "Each difference comes with its 95% interval. The verdicts are stricter: they hold with 95% "
    "confidence all together. Precision is a share of the cycle time before."
)


def describe(comparison: Comparison, units: Units) -> Document:
    products = [comparison.products[-1], *comparison.products[:-1]]
    table = units.convert(comparison.table(products=products), *_ENDS, "first", "other")
    first, other = comparison.first, comparison.other
    return study_document(
        comparison,
        title="what the change does to cycle time",
        answer=_answer(comparison, table, units),
        sections=[_differences(comparison, table, units), _tool_groups(comparison, units)],
        sheets={
            "differences": lambda: estimates.with_units(table, units),
            "before": lambda: estimates.sheet(first.table(), units),
            "after": lambda: estimates.sheet(other.table(), _units_of(other, units)),
            "tool-groups-before": lambda: bottlenecks.sheet(first.tool_groups(), units),
            "tool-groups-after": lambda: bottlenecks.sheet(
                other.tool_groups(), _units_of(other, units)
            ),
        },
        facts={
            "Change": comparison.changes or "none",
            "Before": _model(first, units),
            "After": _model(other, _units_of(other, units)),
        },
    )


def _units_of(point: OperatingPoint, units: Units) -> Units:
    return replace(units, capacity=point.capacity)


def _model(point: OperatingPoint, units: Units) -> str:
    return (
        f"{point.capacity.name}, starting {wording.starts(point.load, units)}: a load of "
        f"{wording.load(point.load)}, with {point.capacity.bottleneck} as its bottleneck"
    )


def _answer(comparison: Comparison, table: pd.DataFrame, units: Units) -> str:
    if comparison.identical:
        return "There is no difference: the two models are the same at these start rates."
    shorter, longer = (table[table["verdict"] == each] for each in ("shorter", "longer"))
    if len(shorter) and len(longer):
        shorter, longer = _by_product(shorter), _by_product(longer)
        verdict = f"The change shortens {_named(shorter)}, but lengthens {_named(longer)}."
    elif len(moved := shorter if len(shorter) else longer):
        which = "cycle times" if len(moved) == len(table) else _named(moved)
        rest = "" if len(moved) == len(table) else ", and makes no clear difference to the rest"
        verdict = f"The change {'shortens' if len(shorter) else 'lengthens'} {which}{rest}."
    else:
        verdict = "The change makes no clear difference to cycle times."
    headline = table[table["statistic"] == estimates.headline(comparison.first.percentiles)]
    return f"{verdict} {_size(headline.to_dict('records')[0], units)}"


def _by_product(rows: pd.DataFrame) -> pd.DataFrame:
    """Where some products gain and others lose, the whole factory may be on both sides."""
    products = rows[rows["product"] != ALL]
    return products if len(products) else rows


def _named(rows: pd.DataFrame) -> str:
    """Such as "the mean and p95 of A", or "some cycle times of A, B, C and 5 more"."""
    products = ["all lots together" if name == ALL else name for name in rows["product"].unique()]
    statistics = list(rows["statistic"].unique())
    whole_block = len(rows) == len(products) * len(statistics)
    what = f"the {_joined(statistics)}" if whole_block else "some cycle times"
    if len(products) > _MOST_NAMED + 1:
        products = [*products[:_MOST_NAMED], f"{len(products) - _MOST_NAMED} more"]
    return f"{what} of {_joined(products)}"


def _joined(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _size(row: Row, units: Units) -> str:
    subject = wording.lots(row["product"], units.capacity)
    if not math.isfinite(row["upper"] - row["lower"]):
        return f"Too little was simulated to bound the change in {row['statistic']} of {subject}."
    claim = wording.claim(row["statistic"], subject, wording.time(row["other"], units))
    before = wording.time(row["first"], units)
    share = f" ({_share(row['estimate'], row['first'])})" if row["first"] > 0 else ""
    change, lower, upper = _signed(row)
    return (
        f"With it, {claim}, against {before} without: a difference of {change} {units.times}"
        f"{share}, with a 95% interval of {lower} to {upper}."
    )


def _signed(row: Row) -> list[str]:
    """A difference and its ends, to the digits that the interval's width supports."""
    width = row["upper"] - row["lower"]
    scale = max(width if math.isfinite(width) else abs(row["estimate"]), 1e-5 * row["first"])
    decimals = max(0, 1 - math.floor(math.log10(scale))) if scale > 0 else 0
    return [
        f"{rounding(row[end] * 10**decimals) / 10**decimals:+,.{decimals}f}"
        if math.isfinite(row[end]) and row[end]
        else wording.number(row[end])
        for end, rounding in zip(_ENDS, _ROUNDINGS, strict=True)
    ]


def _share(change: float, first: float) -> str:
    return f"{change / first:+z.1%}" if first > 0 and math.isfinite(change) else wording.MISSING


def _differences(comparison: Comparison, table: pd.DataFrame, units: Units) -> Section:
    before, after = _own(comparison.first, units), _own(comparison.other, units)
    rows = []
    for row in table.to_dict("records"):
        cell, (change, lower, upper) = (row["product"], row["statistic"]), _signed(row)
        bounded = math.isfinite(row["upper"] - row["lower"])
        shown = f"{change} ({lower} to {upper})" if bounded else f"{change} (unbounded)"
        share = _share(row["estimate"], row["first"])
        rows.append([*cell, before[cell], after[cell], shown, share, row["verdict"]])
    header = ["Product", "Statistic", "Before", "After", "Difference", "Change", "Verdict"]
    drawn = table[np.isfinite(table["upper"] - table["lower"]) & (table["first"] > 0)]
    left_out = " Differences without bounds are left out." if len(drawn) < len(table) else ""
    chart = Chart(
        f"Change in cycle time in {units.capacity.name}",
        partial(_draw, drawn),
        "Each mark is a difference as a share of the cycle time before, and its line the 95% "
        f"interval. Left of 0 is shorter. {estimates.PERCENTILES}{left_out}",
    )
    title = f"Cycle time, in {units.times}"
    return Section(
        "Cycle time",
        charts=[chart] if len(drawn) and not comparison.identical else [],
        tables=[Table(title, header, rows, _CAUTION, names=2, brief=_BRIEF_ROWS)],
    )


def _own(point: OperatingPoint, units: Units) -> dict[tuple[str, str], str]:
    """One model's cycle times, each with its own interval."""
    table = estimates.converted(point.table(), _units_of(point, units))
    whole = table[table["product"] == estimates.whole(point.capacity)].assign(product=ALL)
    return {
        (row["product"], row["statistic"]): wording.interval(*(row[end] for end in _ENDS))
        for row in pd.concat([table, whole]).to_dict("records")
    }


def _draw(table: pd.DataFrame) -> Spec:
    shares = table.assign(**{end: table[end] / table["first"] for end in _ENDS})
    shares["shown"] = [
        "{:+.2%} ({:+.2%} to {:+.2%})".format(*ends) for ends in shares[list(_ENDS)].to_numpy()
    ]
    axis = charts.Axis("estimate", "Change in cycle time", share=True, zero=True)
    spec = charts.intervals(shares, "product", axis, "statistic")
    zero = {"data": {"values": [{}]}, "mark": "rule", "encoding": {"x": {"datum": 0}}}
    # The usual chart cuts intervals off at twice the highest estimate, which here may be negative.
    whole = charts.data(shares[["product", "statistic", *_ENDS, "shown"]])
    marks = {"data": whole, "encoding": spec["encoding"], "layer": spec["layer"]}
    return {"width": spec["width"], "height": spec["height"], "layer": [marks, zero]}


def _tool_groups(comparison: Comparison, units: Units) -> Section:
    before, after = (
        _units_of(point, units).convert(point.tool_groups(), "queue_time_per_lot")
        for point in (comparison.first, comparison.other)
    )
    both = before.merge(after, on="tool_group", how="outer", suffixes=("", "_after"))
    waits = both[["queue_time_per_lot", "queue_time_per_lot_after"]].fillna(0).to_numpy()
    both = both.iloc[np.argsort(-abs(waits[:, 1] - waits[:, 0]), kind="stable")]
    columns = {
        "Tool group": both["tool_group"],
        "Utilization before": both["utilization"].map(wording.percent),
        "Utilization after": both["utilization_after"].map(wording.percent),
        f"Queue before, {units.times}": wording.column(both["queue_time_per_lot"]),
        f"Queue after, {units.times}": wording.column(both["queue_time_per_lot_after"]),
    }
    table = Table(
        "Tool groups, the largest change in waiting first",
        list(columns),
        list(zip(*columns.values(), strict=True)),
        "The mean time that a lot waits for a group, over all of its visits. These figures have "
        "no intervals, so a small change may be noise.",
        brief=_BRIEF_GROUPS,
    )
    return Section("Where the waiting changes", tables=[table])
