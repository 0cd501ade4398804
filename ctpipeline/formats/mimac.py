"""The fixed-width files of SEMATECH's MIMAC testbed.

Feigin, Fowler, Robinson and Leachman (1994), Semiconductor Wafer Manufacturing Data Format
Specification. Times are means in minutes, and probabilities are fractions.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ctpipeline.errors import ModelError
from ctpipeline.formats import limits
from ctpipeline.formats.files import files_in, read_text, tidy
from ctpipeline.formats.numerals import marks_of, rounded, shown
from ctpipeline.formats.observations import Columns
from ctpipeline.formats.records import Faults, Place, Record
from ctpipeline.formats.rows import Row
from ctpipeline.formats.validation import build
from ctpipeline.model.factory import Factory

_REQUIRED = (".pr", ".ts", ".vr")
_OUTAGES = [f"outage {number}" for number in range(1, 6)]
_BREAKS = [f"break {number}" for number in range(1, 4)]


def _repeated(slots: list[str], **widths: int) -> dict[str, int]:
    return {f"{slot} {name}": width for slot in slots for name, width in widths.items()}


_STEP = {
    "flow": 10, "step": 10, "description": 25, "tool set": 10, "operator set": 15,
    "load": 10, "unload": 10, "per wafer": 10, "wafer travel": 10, "per lot": 10, "per batch": 10,
    "minimum batch": 5, "maximum batch": 5, "batch ID": 10,
    "spec setup": 10, "group setup": 10, "setup group": 15,
    "lot scrap": 10, "wafer scrap": 10, "lot rework": 10, "wafer rework": 10,
    "rework sequence": 10, "return step": 10, "travel": 10, "travel operator": 15,
}  # fmt: skip
WIDTHS: Mapping[str, Mapping[str, int]] = {
    ".pr": _STEP,
    ".rw": _STEP,
    ".ts": {
        "ID": 10, "description": 25, "quantity": 5,
        "load fraction": 10, "unload fraction": 10, "process fraction": 10,
        **_repeated(_OUTAGES, description=25, type=5, interval=15, duration=10, operators=15),
    },
    ".os": {
        "ID": 15, "description": 25, "quantity": 5,
        **_repeated(_BREAKS, description=25, interval=15, duration=10),
    },
    ".vr": {"flow": 10, "product": 10, "name": 25, "wafers per day": 10, "lot size": 10},
}  # fmt: skip


def read(path: Path) -> Factory:
    stem, files = _files(path)
    faults = Faults(path)
    rows = {suffix: _rows(files.get(suffix), suffix, faults) for suffix in WIDTHS}
    for suffix in (suffix for suffix in _REQUIRED if not rows[suffix]):
        faults.add(Place(str(files[suffix])), "it has no records. Add at least one.")
        faults.raise_any()
    reader = _Reader(rows)
    model = {
        "name": stem,
        "time_unit": "day",
        "tool_groups": [reader.tool_group(row) for row in rows[".ts"]],
        "operator_groups": [reader.operator_group(row) for row in rows[".os"]],
        "routes": [*reader.routes(rows[".pr"], {}), *reader.routes(rows[".rw"], reader.sequences)],
        "products": [_product(row) for row in rows[".vr"]],
    }
    faults.raise_any()
    return build(Record(Place(str(path)), model), Columns(path.parent, faults))


def _files(path: Path) -> tuple[str, dict[str, Path]]:
    folder = path if path.is_dir() else path.parent
    found = [file for file in files_in(folder).values() if file.suffix.lower() in WIDTHS]
    stems = {file.stem.lower(): file.stem for file in (found if path.is_dir() else [path])}
    if len(stems) > 1:
        raise ModelError(
            f"{folder} holds several MIMAC sets: {', '.join(stems.values())}. "
            "Give the .pr file of the one to read."
        )
    ((folded, stem),) = stems.items()
    files = {file.suffix.lower(): file for file in found if file.stem.lower() == folded}
    if missing := [stem + suffix for suffix in _REQUIRED if suffix not in files]:
        raise ModelError(f"{folder} lacks {' and '.join(missing)}. Put the set's files together.")
    return stem, files


def _rows(path: Path | None, suffix: str, faults: Faults) -> list[Row]:
    text = read_text(path) if path else ""
    if text.count("\n") > limits.ROWS:
        raise ModelError(f"{path} is over the limit of {limits.ROWS:,} rows. Shorten it.")
    lines = {}
    for number, line in enumerate(text.split("\n"), 1):
        place, cells, start = Place(str(path), number), {}, 0
        for name, width in WIDTHS[suffix].items():
            cells[name] = tidy(line[start : start + width])
            start += width
        rest = line[start:].strip()
        if "\t" in line.rstrip():
            faults.add(place, "a tab hides where the fields start. Use spaces.")
        elif rest and not (suffix == ".vr" and rest == "1"):  # Set 7 ends its line so.
            faults.add(place, f"{shown(rest)} stands past the last field. Check the widths.")
        elif any(cells.values()):
            lines[place] = cells
    marks = marks_of(cell for cells in lines.values() for cell in cells.values())
    return [Row(place, cells, marks, faults) for place, cells in lines.items()]


def _days(row: Row, *columns: str) -> float | None:
    """The sum of these times, or None if it is 0."""
    return rounded(sum(row.number(column, 0) for column in columns) / 1_440) or None


def _exponential(mean: float | None) -> dict[str, Any]:
    return {"distribution": "exponential", "mean": mean}


def _product(row: Row) -> Record:
    lot_size = row.number("lot size")
    return row.record(
        name=row["product"] or row["name"] or row["flow"],
        start_rate=rounded(row.number("wafers per day") / (lot_size or 1)),
        release="constant",
        lot_size=lot_size,
        route=row.text("flow"),
    )


class _Reader:
    """MIMAC keeps apart names that a model does not, so those that clash are told apart here."""

    def __init__(self, rows: Mapping[str, list[Row]]) -> None:
        tool_sets = {row["ID"] for row in rows[".ts"]}
        flows = {row["flow"] for row in rows[".pr"]}
        self.crews = {r["ID"]: f"{r['ID']} operators" for r in rows[".os"] if r["ID"] in tool_sets}
        self.sequences = {
            r["flow"]: f"{r['flow']} rework" for r in rows[".rw"] if r["flow"] in flows
        }

    def _crew(self, name: str) -> str:
        return self.crews.get(name, name)

    def tool_group(self, row: Row) -> Record:
        shares = {part: row.number(f"{part} fraction", 0) for part in ("load", "process", "unload")}
        return row.record(
            name=row.text("ID"),
            tools=row.number("quantity"),
            attendance=shares,
            outages=list(self._outages(row)),
        )

    def _outages(self, row: Row) -> Iterator[Record]:
        for slot in _OUTAGES:
            interval, duration = row.number(f"{slot} interval", 0), _days(row, f"{slot} duration")
            if not (interval and duration):
                continue
            if (kind := row.number(f"{slot} type", 0)) not in (0, 1):
                row.refuse(f"{slot} type", "Use 0 for time or 1 for runs.")
            yield row.record(
                name=row[f"{slot} description"],
                clock="runs" if kind else "calendar",
                between=_exponential(interval if kind else _days(row, f"{slot} interval")),
                duration=_exponential(duration),
                interrupts=False,
                operator_group=self._crew(row[f"{slot} operators"]),
            )

    def operator_group(self, row: Row) -> Record:
        breaks = [
            row.record(
                name=row[f"{slot} description"],
                between=_exponential(between),
                duration=_exponential(duration),
            )
            for slot in _BREAKS
            if (between := _days(row, f"{slot} interval"))
            and (duration := _days(row, f"{slot} duration"))
        ]
        name = self._crew(row.text("ID"))
        return row.record(name=name, operators=row.number("quantity"), breaks=breaks)

    def routes(self, rows: list[Row], renamed: Mapping[str, str]) -> Iterator[Record]:
        flows: dict[str, dict[str, list[Row]]] = {}
        for row in rows:
            flows.setdefault(row.text("flow"), {}).setdefault(row.text("step"), []).append(row)
        for name, entries in flows.items():
            steps = [self._step(*each) for each in entries.values()]
            yield Record(steps[0].place, {"name": renamed.get(name, name), "steps": steps})

    def _step(self, row: Row, *others: Row) -> Record:
        sequel = self._sequel(row)
        for other in others:
            if differing := [k for k, v in self._sequel(other).items() if v and v != sequel[k]]:
                other.fault(
                    f"alternatives that differ in {' and '.join(differing)} are not simulated. "
                    f"Give it the values of line {row.place.line}."
                )
        alternatives = [other.record(**self._operation(other)) for other in others]
        operation = self._operation(row)
        return row.record(name=row["step"], **operation, alternatives=alternatives, **sequel)

    def _operation(self, row: Row) -> dict[str, Any]:
        batch = _batch(row)
        if (setup_time := _days(row, "group setup")) and not row["setup group"]:
            row.fault("a group setup needs a setup group. Name one, or make it a spec setup.")
        per_wafer = _days(row, "per wafer")
        per_lot = _days(row, "per lot") if batch else None
        time = _days(row, "per batch") if batch else _days(row, "per batch", "per lot")
        return {
            "tool_group": row["tool set"],
            "operator_group": self._crew(row["operator set"]),
            "time": time if time or per_wafer or per_lot else 0.0,
            "time_per_wafer": per_wafer,
            "time_per_lot": per_lot,
            "wafer_travel": _days(row, "wafer travel"),
            "load_time": _days(row, "load"),
            "unload_time": _days(row, "unload"),
            "batch": batch,
            "setup": row["setup group"] if row["tool set"] or setup_time else None,
            "setup_time": setup_time,
            "step_setup_time": _days(row, "spec setup"),
        }

    def _sequel(self, row: Row) -> dict[str, Any]:
        """What follows a step, whichever of its alternatives did it."""
        whole, each = row.number("lot rework", 0), row.number("wafer rework", 0)
        rework = row.record(
            probability=whole,
            wafer_probability=each,
            route=self.sequences.get(row["rework sequence"], row["rework sequence"]),
            resume_at=row["return step"],
        )
        travel = _days(row, "travel")
        return {
            "scrap": row.number("lot scrap", 0),
            "wafer_scrap": row.number("wafer scrap", 0),
            "rework": rework if whole or each else None,
            "travel": travel,
            "travel_operator_group": self._crew(row["travel operator"]) if travel else None,
        }


def _batch(row: Row) -> Record | None:
    least, most = row.number("minimum batch", 0), row.number("maximum batch", 0)
    is_timed = row.number("per batch", 0) > 0
    if most > 1 or (most and is_timed):
        return row.record(min=max(least, 1), max=most, id=row["batch ID"])
    if least > 1 or (row["batch ID"] and is_timed):
        row.fault("a batch needs a maximum batch size. Fill it in.")
    return None
