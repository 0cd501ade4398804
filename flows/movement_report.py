"""A movement in words."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ctpipeline.flows.movement import FALSE_ALARMS, Movement
from ctpipeline.procedures.operating_point.result import OperatingPoint
from ctpipeline.report import wording
from ctpipeline.report.document import Document, Section, Table
from ctpipeline.report.units import Units

_BASES = {
    "start rate": "at equal start rates",
    "load": "at equal loads, since the two curves have no start rate in common",
    "plan": "since the last study",
}


def describe(name: str, moved: Movement, notes: list[str]) -> Document:
    units = Units.readable(moved.after.capacity)
    cells = units.convert(moved.cells, "before", "after").to_dict("records")
    return Document(
        title=f"How {name} moved",
        answer=_answer(cells, units),
        facts=_facts(moved, units),
        sections=[Section("Cycle times", tables=[_table(cells, moved, units)])],
        sheets={},
        notes=notes,
    )


def _answer(cells: list[dict[Any, Any]], units: Units) -> str:
    clear = [cell for cell in cells if cell["beyond_noise"]]
    if not clear:
        hidden = [max(cell["upper"], -cell["lower"]) for cell in cells]
        most = float(np.max(hidden))
        if not math.isfinite(most):
            return "No cycle time moved beyond the noise, but some are too uncertain to tell."
        return (
            "No cycle time moved beyond the noise. A real change of up to "
            f"{wording.percent(most, wording.up, 0)} could hide in it."
        )
    rose = sum(cell["change"] > 0 for cell in clear)
    way = "rose" if rose == len(clear) else "moved both ways" if rose else "fell"
    most_moved = max(clear, key=lambda cell: abs(math.log1p(cell["change"])))
    return (
        f"Cycle times {way} beyond the noise in {len(clear)} of {len(cells)} figures. Most of all, "
        f"{most_moved['statistic']} of {wording.lots(most_moved['product'], units.capacity)} at "
        f"{wording.number(most_moved['start_rate'])} {units.rates} went from "
        f"{wording.number(most_moved['before'])} to {wording.time(most_moved['after'], units)}: "
        f"{_signed(most_moved['change'])} ({_signed(most_moved['lower'])} to "
        f"{_signed(most_moved['upper'])})."
    )


def _facts(moved: Movement, units: Units) -> dict[str, str]:
    results = moved.before, moved.after
    rates = (Units.of(each.capacity, units.time_unit).start_rate(1) for each in results)
    facts = {
        "Capacity": f"{_from_to(*map(wording.number, rates))} {units.rates}",
        "Planned load": _from_to(*(wording.load(each.capacity.load) for each in results)),
    }
    if loads := [each.load for each in results if isinstance(each, OperatingPoint)]:
        facts["Simulated load"] = _from_to(*map(wording.load, loads))
    return facts


def _table(cells: list[dict[Any, Any]], moved: Movement, units: Units) -> Table:
    rows: dict[tuple[str, float], list[str]] = {}
    for cell in cells:
        first = [cell["product"], wording.number(cell["start_rate"]), wording.load(cell["load"])]
        mark = " !" if cell["beyond_noise"] else ""
        rows.setdefault((cell["product"], cell["load"]), first).append(
            f"{wording.number(cell['after'])} ({_signed(cell['change'])}){mark}"
        )
    return Table(
        f"Cycle times now, in {units.times}, and their change {_BASES[moved.basis]}",
        ["Product", units.rates.capitalize(), "Load", *moved.cells["statistic"].unique()],
        list(rows.values()),
        f"! marks a change beyond the noise. If nothing had changed, the chance of any mark in "
        f"this table would be {FALSE_ALARMS:.0%} or less. A comparison sees smaller changes.",
    )


def _from_to(before: str, after: str) -> str:
    return after if before == after else f"from {before} to {after}"


def _signed(change: float) -> str:
    return f"{round(change, 3) + 0.0:+.1%}" if math.isfinite(change) else wording.MISSING
