"""SMT2020's routes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from ctpipeline.errors import suggest
from ctpipeline.formats.numerals import rounded
from ctpipeline.formats.records import Record
from ctpipeline.formats.smt2020.dataset import Dataset, TimedRow
from ctpipeline.formats.smt2020.tools import Station


def read_routes(
    dataset: Dataset, parts: Mapping[str, TimedRow], stations: Mapping[str, Station]
) -> list[Record]:
    users = defaultdict(list)
    for part in parts.values():
        users[part.text("ROUTEFILE"), part.text("ROUTE")].append(part)
    routes = []
    for (file, name), sharing in users.items():
        families = {part["PARTFAM"] or part["PART"] for part in sharing}
        steps, current = [], ""
        for row in dataset.rows("route", file) if file else ():
            current = row["ROUTE"] or current or row.text("ROUTE")
            if current != name:
                if (file, current) not in users:
                    message = (
                        f"no part takes the ROUTE {current!r}. Correct it, or remove its rows."
                    )
                    dataset.faults.add(row.place.at(0), message)
            elif (station := stations.get(row.text("STNFAM"))) is None:
                row.fault(
                    f"there is no STNFAM {row['STNFAM']!r}. {suggest(row['STNFAM'], stations)}"
                )
            else:
                steps.append(_step(row, station, families))
        routes.append(Record(sharing[0].place, {"name": name, "steps": steps}))
    return routes


def _step(row: TimedRow, station: Station, families: set[str]) -> Record:
    per = row.choice("PTPER", "per_lot", "per_piece", "per_batch")
    batch = _batch(row, station, families)
    if per == "per_batch" and batch is None:
        row.fault("per_batch needs BATCHMX. Fill it in.")
    if row["PartInterval"] and per != "per_piece":
        row.refuse("PartInterval", "It goes with PTPER per_piece only.")
    if row["BatchInterval"] and per == "per_piece":
        row.refuse("BatchInterval", "With PTPER per_piece, use PartInterval.")
    key = {"per_piece": "time_per_wafer", "per_lot": "time_per_lot" if batch else "time"}
    step = row.record(
        name=row.text("STEP"),
        tool_group=None if station.is_delay else row["STNFAM"],
        wafer_interval=row.days("PartInterval", "PartIntUnits") or None,
        lot_interval=row.days("BatchInterval", "BatchIntUnits") or None,
        batch=batch,
        sampling=rounded(row.number("StepPercent", 100, "%") / 100),
        rework=_rework(row),
        same_tool_at=_same_tool_at(row),
        queue_limit=_queue_limit(row),
        **_setup(row, station),
    )
    step[key.get(per, "time")] = row.distribution("PDIST", "PTIME", "PTUNITS")
    if station.is_delay:
        step.update(load_time=station.load_time or None, unload_time=station.unload_time or None)
    return step


def _batch(row: TimedRow, station: Station, families: set[str]) -> Record | None:
    if not (row["BATCHMN"] or row["BATCHMX"]):
        return None
    criteria, shared_by = set(station.batch_criteria), None
    if criteria == {"crit_samepartfam", "crit_samestepname"}:
        shared_by = f"{min(families)}/{row['STEP']}"
        if len(families) > 1:
            station.row.refuse("BATCHCRITF", "Give each PARTFAM a route of its own.")
    elif criteria == {"crit_samestepname"}:
        shared_by = row["STEP"]
    elif criteria != {"crit_sameroutestep"}:
        cure = "Use crit_sameroutestep, or crit_samestepname with or without crit_samepartfam."
        station.row.refuse("BATCHCRITF", cure)
    return row.record(min=max(row.number("BATCHMN", 1), 1), max=row.number("BATCHMX"), id=shared_by)


def _setup(row: TimedRow, station: Station) -> dict[str, Any]:
    if not (row["SETUP"] or row["STIME"]):
        return {}
    time = row.distribution("SDIST", "STIME", "STUNITS") if row["STIME"] else None
    if row.choice("WHEN", "need", "always", "") != "always":
        return {"setup": row.text("SETUP"), "setup_time": time}
    if not isinstance(time, float):
        row.refuse("WHEN", "Give the step a constant STIME, or use need.")
        return {}
    # A setup before every run takes the same place in the run as loading does.
    load_time = rounded(station.load_time + time)
    return {"setup": row.text("SETUP"), "setup_time": 0.0, "load_time": load_time}


def _rework(row: TimedRow) -> Record | None:
    if not (row["REWORK"] or row["RWKSTEP"]):
        return None
    row.choice("RWKTYPE", "lot", "")
    return row.record(
        probability=rounded(row.number("REWORK", unit="%") / 100), resume_at=row.text("RWKSTEP")
    )


def _same_tool_at(row: TimedRow) -> str | None:
    if row.choice("SVESTN", "no", "yes", "") == "yes":
        return row.text("FORSTEP")
    if row["FORSTEP"]:
        row.fault("FORSTEP needs SVESTN yes. Add that, or remove FORSTEP.")
    return None


def _queue_limit(row: TimedRow) -> Record | None:
    if not (row["CQT"] or row["STEP_CQT"]):
        return None
    return row.record(
        until=row.text("STEP_CQT"), time=row.text("CQT") and row.days("CQT", "CQTUNITS")
    )
