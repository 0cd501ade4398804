"""SMT2020's station families, with their rules, setups, failures and maintenance."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from ctpipeline.errors import suggest
from ctpipeline.formats.records import Record
from ctpipeline.formats.smt2020.dataset import Dataset, TimedRow

_ACTIONS = "Custom_actlist_ASISemiOpersDuringSetupAndAdditionalLoadUnload"
_DISPATCH = {
    "rank_fifo": "fifo",
    "rank_lifo": "lifo",
    "rank_cr": "critical_ratio",
    "rank_edd": "earliest_due_date",
    "rank_spt": "shortest_process_time",
}
_LISTS = ("FWLRANK", "BATCHCRITF")  # Official files go on with these in rows of their own.


@dataclass
class Station:
    row: TimedRow
    ranks: list[str] = field(default_factory=list)
    batch_criteria: list[str] = field(default_factory=list)

    @property
    def is_delay(self) -> bool:
        return self.row["STNFAMLOC"].casefold() == "delay"

    @property
    def load_time(self) -> float:
        return self.row.days("LTIME", "LTUNITS") or 0.0

    @property
    def unload_time(self) -> float:
        return self.row.days("ULTIME", "ULTUNITS") or 0.0


def read_stations(dataset: Dataset) -> dict[str, Station]:
    stations: dict[str, Station] = {}
    station = None
    for row in dataset.table("tool"):
        if row["STNFAM"] or station is None:
            station = Station(row)
            if stations.setdefault(row.text("STNFAM"), station) is not station:
                row.fault(f"STNFAM {row['STNFAM']!r} appears twice. Keep one, and set its STNQTY.")
        else:
            for column in row.cells:
                if row[column] and column not in (*_LISTS, "IGNORE"):
                    row.refuse(column, "A row without STNFAM may only add ranks or batch criteria.")
        station.ranks += re.findall(r"[^;|\s]+", row["FWLRANK"].lower())
        station.batch_criteria += re.findall(r"[^;|\s]+", row["BATCHCRITF"].lower())
    return stations


def read_tool_groups(
    dataset: Dataset, stations: Mapping[str, Station], routes: list[Record], has_priorities: bool
) -> list[Record]:
    states = defaultdict(set)
    changes, min_runs = dataset.table("setup"), _min_runs(dataset)
    for step in (step for route in routes for step in route["steps"] if "setup" in step):
        states[step.get("tool_group")].add(step["setup"])
        if not changes and "setup_time" not in step:
            dataset.faults.add(step.place, "its SETUP has no time. Add STIME, or setup.txt.")
    outages = _outages(dataset, stations)
    groups = []
    for name, station in stations.items():
        if station.is_delay:
            continue
        row = station.row
        row.choice("STNFAMSTEP_ACTLIST", _ACTIONS, "")
        row.choice("PRERULERWL", "no", "")
        row.choice("BATCHPER", "piece", "")
        if (capacity := row.number("STNCAP", 1)) not in (1, 2):
            row.refuse("STNCAP", "Use 1, or 2 for a cascading tool.")
        runs: Mapping[str, float] = {}
        if row.choice("RULE", "rule_HotLotFIRST", "rule_FIRST", "rule_LSSU", "") == "rule_LSSU":
            if row.text("SETUPGRP") not in min_runs and row["SETUPGRP"]:
                row.fault(f"there is no SETUPGRP {row['SETUPGRP']!r}. Add it to setupgrp.txt.")
            runs = min_runs.get(row["SETUPGRP"], {})
        group = row.record(
            name=name,
            tools=row.number("STNQTY", 1),
            dispatch=_dispatch(station, has_priorities),
            least_setup="rank_rsetup" in station.ranks,
            wake_least_setup=bool(row.choice("WAKERESRANK", "wake_LeastSetupTime", "")),
            load_time=station.load_time,
            unload_time=station.unload_time,
            cascading=capacity == 2,
            location=row["STNFAMLOC"],
            setups=list(_setups(row, states[name], changes, runs)),
            outages=outages[name],
        )
        groups.append(group)
    return groups


def _dispatch(station: Station, has_priorities: bool) -> str:
    ranks = list(station.ranks)
    if ranks[:1] == ["rank_hp"]:
        ranks.pop(0)
    elif has_priorities:
        station.row.fault("a higher priority always goes first. Start FWLRANK with rank_HP.")
    if ranks[:1] == ["rank_rsetup"]:
        ranks.pop(0)
    rule = ranks[0] if ranks else "rank_fifo"
    if rule not in _DISPATCH or ranks[1:] not in ([], ["rank_fifo"]):
        station.row.fault(
            f"FWLRANK {';'.join(station.ranks)} is not simulated. Use rank_HP, rank_RSETUP if "
            "wanted, and one of rank_FIFO, rank_LIFO, rank_CR, rank_EDD and rank_SPT."
        )
    return _DISPATCH.get(rule, "fifo")


def _min_runs(dataset: Dataset) -> dict[str, dict[str, float]]:
    groups: dict[str, dict[str, float]] = {}
    name = ""
    for row in dataset.table("setupgrp"):
        name = row["SETUPGRP"] or name or row.text("SETUPGRP")
        groups.setdefault(name, {})[row.text("SETUP")] = max(row.number("MINRUN", 1), 1)
    return groups


def _setups(
    station: TimedRow, states: set[str], changes: Sequence[TimedRow], runs: Mapping[str, float]
) -> Iterator[Record]:
    """The changes between the states that a group's steps need."""
    from_any = set()
    for row in changes:
        state, after = row.text("NEWSETUP"), row["CURSETUP"]
        if state in states and (not after or after in states):
            time = row.distribution("SDIST", "STIME", "STUNITS")
            yield row.record(state=state, after=after, time=time, min_run=runs.get(state))
            from_any |= set() if after else {state}
    for state in sorted(states & runs.keys() - from_any):
        yield station.record(state=state, time=0, min_run=runs[state])


def _outages(dataset: Dataset, stations: Mapping[str, Station]) -> Mapping[str, list[Record]]:
    calendars = {
        "down": dataset.by_name("downcal", "DOWNCALNAME"),
        "pm": dataset.by_name("pmcal", "PMCALNAME"),
    }
    outages = defaultdict(list)
    if not (attachments := dataset.table("attach")):
        for row in [row for rows in calendars.values() for row in rows.values()][:1]:
            row.fault("no calendar is attached to any tool. Add attach.txt, or remove them.")
    for row in attachments:
        kind, name = row.choice("CALTYPE", *calendars), row.text("CALNAME")
        if name not in calendars[kind]:
            row.fault(f"there is no {kind} calendar {name!r}. {suggest(name, calendars[kind])}")
            continue
        outage = (_failure if kind == "down" else _maintenance)(calendars[kind][name], row)
        column, target = row.choice("RESTYPE", "stnfam", "stngrp").upper(), row.text("RESNAME")
        members = [each for each in stations.values() if each.row[column] == target]
        if not members:
            known = (each.row[column] for each in stations.values())
            row.fault(f"there is no {column} {target!r}. {suggest(target, known)}")
        for station in members:
            if station.is_delay:
                row.refuse("RESNAME", "A pure delay has no tools that could be down. Remove it.")
            outages[station.row["STNFAM"]].append(outage)
    return outages


def _failure(calendar: TimedRow, attachment: TimedRow) -> Record:
    calendar.choice("DOWNCALTYPE", "mttf_by_cal")
    return calendar.record(
        name=calendar["DOWNCALNAME"],
        between=calendar.distribution("MTTFDIST", "MTTF", "MTTFUNITS"),
        duration=calendar.distribution("MTTRDIST", "MTTR", "MTTRUNITS"),
        first=attachment["FOA"] and attachment.distribution("FOADIST", "FOA", "FOAUNITS"),
    )


def _maintenance(calendar: TimedRow, attachment: TimedRow) -> Record:
    by_days = calendar.choice("PMCALTYPE", "mtbpm_by_cal", "mtbpm_by_pieces") == "mtbpm_by_cal"
    if not by_days:
        calendar.choice("MTBPMUNITS", "pieces", "")
        attachment.choice("FOAUNITS", "pieces", "")
    first_units, units = ("FOAUNITS", "MTBPMUNITS") if by_days else (None, None)
    return calendar.record(
        name=calendar["PMCALNAME"],
        clock="calendar" if by_days else "wafers",
        between=calendar.distribution("MTBPMDIST", "MTBPM", units),
        duration=calendar.distribution("MTTRDIST", "MTTR", "MTTRUNITS"),
        interrupts=False,
        start_to_start=by_days,
        first=attachment["FOA"] and attachment.distribution("FOADIST", "FOA", first_units),
        staggered=bool(attachment["FOA"]),
    )
