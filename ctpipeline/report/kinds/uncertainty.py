"""How far limited data leave the answers open."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from ctpipeline.report import charts, wording
from ctpipeline.report.charts import Axis
from ctpipeline.report.document import Chart, Document, Section, Table
from ctpipeline.report.parts import estimates, more_data
from ctpipeline.report.parts.draws import Measures, chance, span
from ctpipeline.report.parts.study import of_factory, study_document
from ctpipeline.report.units import Units

if TYPE_CHECKING:
    from ctpipeline.procedures.uncertainty.result import Uncertainty

_IN_CHARTS, _IN_BRIEF = 15, 6
_MOST, _SETTLED = 0.5, 0.95
_CONTENDER = 0.05
# With more unstable draws than lie beyond the upper end, that end bounds nothing.
_BEYOND_UPPER_END = 0.025


def describe(result: Uncertainty, units: Units) -> Document:
    measures = Measures(result, units)
    table = measures.converted(result.table())
    sheets: dict[str, Callable[[], pd.DataFrame]] = {
        "estimates": lambda: table,
        "bottlenecks": result.bottlenecks,
        "inputs": lambda: result.contributions().astype({"observations": float}),
        "tool-groups": partial(result.contributions, "tool_group"),
        "sweep": lambda: measures.converted(result.sweep()),
        "noise": result.noise,
        "errors": lambda: measures.converted(result.errors()),
    }
    sections = [
        _results(result, table, measures),
        _utilization(result, table),
        more_data.contributions(result),
        more_data.sweep(result, measures),
    ]
    if result.curve:
        sheets["band"] = lambda: estimates.with_units(measures.band(), units)
        sections.append(more_data.band(measures))
    is_hopeless = result.unstable_probability > _MOST
    subject = "most draws are unstable" if is_hopeless else "input uncertainty"
    return study_document(
        result,
        title=f"{subject} at a load of {wording.load(result.load)}",
        answer=_answer(result, table, measures),
        facts={
            **of_factory(units, "as modelled"),
            "Uncertain inputs": f"{result.inputs:,}",
            "Draws": f"{result.draws:,}",
            "Unstable draws": _unstable(result),
        },
        sections=sections,
        sheets=sheets,
        precision="Worst simulation error of a quantile",
    )


def _unstable(result: Uncertainty) -> str:
    return f"{wording.percent(result.unstable_probability)} ({_shares(*result.unstable_interval)})"


def _shares(lower: float, upper: float) -> str:
    return f"{wording.percent(lower, wording.down)} to {wording.percent(upper, wording.up)}"


def _answer(result: Uncertainty, table: pd.DataFrame, measures: Measures) -> str:
    row, units = measures.rows(table, measures.headline).iloc[0], measures.units
    claim = wording.claim(measures.statistic, "lots", wording.time(row["estimate"], units))
    if math.isfinite(row["upper"]):
        reach = f"the data allow {wording.ends(row['lower'], row['upper'])} {units.times}"
    else:
        reach = "that has no upper bound yet"
    unstable = result.unstable_probability
    risk = f"{chance(unstable)} chance that the factory cannot carry its starts at all"
    if unstable > _MOST:
        said = (
            f"Most draws are unstable: the data leave a {risk}. Promise nothing from the rest, "
            f"in which {claim} and {reach}."
        )
    elif unstable > _BEYOND_UPPER_END:
        said = f"The data leave a {risk}. If it can, {claim}, but {reach}."
    else:
        said = f"At the median {claim}, but {reach}."
        said += f" They leave a {risk}." if unstable else ""
    return " ".join(filter(None, [said, _bottleneck(result), more_data.next_step(result)]))


def _bottleneck(result: Uncertainty) -> str:
    rows = list(result.bottlenecks().itertuples(index=False, name=None))
    if len(rows) == 1:
        return ""
    if rows[0][1] >= _SETTLED:
        return f"The bottleneck is {rows[0][0]}."
    count = max(sum(share >= _CONTENDER for _, share in rows), 2)
    named = [f"{name} ({chance(share)})" for name, share in rows[: min(count, 3)]]
    *first, last = named if count <= 3 else [*named, "others"]
    return f"The bottleneck is open between {', '.join(first)} and {last}."


def _results(result: Uncertainty, table: pd.DataFrame, measures: Measures) -> Section:
    rows = table.merge(result.noise())
    rows = rows[rows["measure"] != "utilization"]
    is_whole = rows["subject"].isin([measures.whole, "all"])
    shown = pd.concat([rows[is_whole], rows[~is_whole]])
    errors = measures.rows(result.errors(), measures.headline).iloc[-1]
    body = [
        [
            measures.label(row["measure"]),
            row["subject"],
            wording.number(row["estimate"]),
            span(row["lower"], row["upper"]),
            chance(row["simulation"]),
        ]
        for row in shown.to_dict("records")
    ]
    note = (
        "Over the stable draws only. Noise is the share of the spread that comes from simulation. "
        f"The upper end of {measures.statistic} is itself known to "
        f"{_within(errors['simulation_error'])} from simulation, and to "
        f"{_within(errors['sampling_error'])} from the number of draws."
    )
    header = ["Measure", "Product", "Median", "2.5% to 97.5%", "Noise"]
    brief = int(is_whole.sum()) if len(body) > 2 * _IN_BRIEF + 2 else None
    return Section(
        "What the data leave open",
        tables=[Table("Cycle time, WIP and throughput", header, body, note, names=2, brief=brief)],
    )


def _within(error: float) -> str:
    if not math.isfinite(error):
        return "no useful precision"
    return f"±{wording.percent(error, wording.up, decimals=0)}"


def _utilization(result: Uncertainty, table: pd.DataFrame) -> Section:
    groups = table[table["measure"] == "utilization"].rename(columns={"subject": "tool_group"})
    groups = groups.merge(result.bottlenecks()).sort_values(
        ["probability", "estimate"], ascending=False
    )
    axis = Axis("estimate", "Utilization", share=True)
    chart = Chart(
        f"Utilization that the data allow in {result.capacity.name}",
        partial(charts.intervals, groups.head(_IN_CHARTS), "tool_group", axis),
        "Each mark is the median over the stable draws, and its line runs from the 2.5% to the "
        "97.5% quantile. The likeliest bottleneck is at the top.",
    )
    body = [
        [
            row["tool_group"],
            wording.percent(row["estimate"]),
            _shares(row["lower"], row["upper"]),
            chance(row["probability"]),
        ]
        for row in groups.to_dict("records")
    ]
    note = (
        "Utilization is the share of its available time that a group is in use. The bottleneck is "
        "the group that is nearest to its capacity, over all draws."
    )
    header = ["Tool group", "Median", "2.5% to 97.5%", "Chance of being the bottleneck"]
    return Section(
        "Utilization and the bottleneck",
        charts=[chart],
        tables=[Table("Utilization", header, body, note, brief=_IN_BRIEF)],
    )
