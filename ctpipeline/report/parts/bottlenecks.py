"""Where the cycle time goes: the tool groups at one simulated load."""

from __future__ import annotations

from functools import partial

import pandas as pd

from ctpipeline.report import charts, wording
from ctpipeline.report.document import Chart, Section, Table
from ctpipeline.report.parts.estimates import with_units
from ctpipeline.report.units import Units

_IN_CHARTS, _IN_BRIEF = 12, 8
_TIMES = ("queue_time", "queue_time_per_lot")
# Neighbours differ in lightness too, for print.
_STATES = {
    "busy": "#0b5c8f",
    "setup": "#f0b64d",
    "down": "#a33f00",
    "blocked": "#cc9ab8",
    "idle": "#e6e9ed",
}


def bottlenecks(groups: pd.DataFrame, mean_cycle_time: float, units: Units) -> Section:
    """From the rows of one load, and its mean cycle time in the model's unit."""
    if groups["busy"].isna().all():
        return Section("Where the cycle time goes", "The simulator reports no tool groups.")
    groups = units.convert(groups, *_TIMES).sort_values(
        ["queue_time_per_lot", "utilization"], ascending=False
    )
    at = f"at a load of {wording.load(groups['load'].iloc[0])}"
    states = {state: colour for state, colour in _STATES.items() if groups[state].max() > 0}
    waits = groups[groups["queue_time_per_lot"] > 0].head(_IN_CHARTS)
    busiest = groups.sort_values("idle", kind="stable").head(_IN_CHARTS)
    axis = charts.Axis("queue_time_per_lot", f"Queue time per lot, in {units.times}")
    waiting = Chart(
        f"Where lots wait longest, {at}",
        partial(charts.bars, waits, "tool_group", axis),
        "The mean time that a lot waits for a tool group, over all of its visits.",
    )
    working = Chart(
        f"What the busiest tool groups do, {at}",
        partial(charts.stacked_shares, busiest, "tool_group", states, "Share of time"),
    )
    return Section(
        "Where the cycle time goes",
        _sentence(groups, mean_cycle_time * units.time_factor, at, units),
        charts=[waiting, working] if len(waits) > 1 else [working],
        tables=[_table(groups, [state for state in states if state != "idle"], at, units)],
    )


def sheet(groups: pd.DataFrame, units: Units) -> pd.DataFrame:
    table = with_units(units.convert(groups, *_TIMES), units)
    return table.rename(columns={"unit": "queue_time_unit"})


def _sentence(groups: pd.DataFrame, mean: float, at: str, units: Units) -> str:
    raw = units.raw_process_time()
    if not (mean > 0 and raw > 0):
        return ""
    said = (
        f"Simulated {at}, a lot takes {wording.time(mean, units)} on average: "
        f"{wording.number(mean / raw)} times its raw process time of {wording.time(raw, units)}."
    )
    longest = groups.iloc[0]
    if not (wait := longest["queue_time_per_lot"]) > 0:
        return said
    queued = groups["queue_time_per_lot"].sum()
    said += (
        f" It spends {wording.time(queued, units)} in queues, "
        f"{wording.percent(queued / mean, decimals=0)} of its cycle time"
    )
    if len(groups) == 1:
        return f"{said}."
    return f"{said}, and waits longest for {longest['tool_group']}: {wording.time(wait, units)}."


def _table(groups: pd.DataFrame, states: list[str], at: str, units: Units) -> Table:
    fine = units.fitted_to(groups["queue_time"].head(_IN_BRIEF).median())
    visits = groups["queue_time"] * fine.time_factor / units.time_factor
    columns = {
        "Tool group": groups["tool_group"],
        "Utilization": groups["utilization"].map(wording.percent),
        **{state.capitalize(): groups[state].map(wording.percent) for state in states},
        f"Queue per visit, {fine.times}": wording.column(visits),
        f"Queue per lot, {units.times}": wording.column(groups["queue_time_per_lot"]),
    }
    if groups["queue_limit_violations"].notna().any():
        late = groups["queue_limit_violations"].map(wording.percent, na_action="ignore")
        columns["Over queue limit"] = late.fillna("no limit")
    return Table(
        f"Tool groups {at}, the longest wait first",
        list(columns),
        list(zip(*columns.values(), strict=True)),
        "Utilization is the share of its available time that a group is in use. Busy, setup and "
        "down are shares of all time.",
        brief=_IN_BRIEF,
    )
