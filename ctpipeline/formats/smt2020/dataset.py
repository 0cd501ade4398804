"""The files of an SMT2020 model: which they are, their columns, and their units."""

from __future__ import annotations

import re
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from ctpipeline.errors import ModelError, suggest
from ctpipeline.formats.files import files_in, read_text
from ctpipeline.formats.keys import fold
from ctpipeline.formats.numerals import rounded
from ctpipeline.formats.records import Faults, Place
from ctpipeline.formats.rows import Row
from ctpipeline.formats.tables import Grid, find_header, is_remark, read_grid, to_text, trimmed

_PER_DAY = {"sec": 86_400, "min": 1_440, "hr": 24, "day": 1, "week": 1 / 7}
_COMMENT = "~"
_STEP_NAMES = {"STEP", "FORSTEP", "RWKSTEP", "STEP_CQT", "CURSTEP"}  # Data frames write 7 as 7.0.
_DATE = re.compile(r"(\d\d?)/(\d\d?)/(\d\d|\d{4})(?: +(\d\d?):(\d\d)(?::(\d\d))?)?")


class _Layout(NamedTuple):
    option: str
    """The key of options.def that names its files."""
    files: tuple[str, ...]
    """Their names where there is no options.def."""
    columns: str
    required: bool = False


_LAYOUTS = {
    "tool": _Layout(
        "STATION_FILES",
        ("tool.txt", "tool.txt.1l"),
        "STNFAM STN RULE FWLRANK WAKERESRANK BATCHCRITF BATCHPER LTIME LTUNITS ULTIME ULTUNITS "
        "STNCAP STNQTY STNGRP STNFAMSTEP_ACTLIST STNFAMLOC PRERULERWL SETUPGRP",
        required=True,
    ),
    "part": _Layout("PRODUCT_FILES", ("part.txt",), "PARTGRP PARTFAM PART ROUTEFILE ROUTE", True),
    "order": _Layout(
        "ORDER_FILES",
        ("order.txt", "WIP.txt"),
        "LOT PART PRIOR PIECES START RDIST REPEAT REPEAT2 RUNITS RPT# LOTSPERRPT CURSTEP DUE "
        "ORDER HOTLOT TRACE",
        required=True,
    ),
    "route": _Layout(
        "",
        (),
        "ROUTE STEP DESC STNFAM PDIST PTIME PTIME2 PTUNITS PTPER BATCHMN BATCHMX SETUP WHEN SDIST "
        "STIME STIME2 STUNITS SVESTN FORSTEP BatchInterval BatchIntUnits PartInterval PartIntUnits "
        "RWKSTEP REWORK RWKTYPE StepPercent STEP_CQT CQT CQTUNITS",
    ),
    "setup": _Layout("SETUP_FILES", ("setup.txt",), "CURSETUP NEWSETUP SDIST STIME STIME2 STUNITS"),
    "setupgrp": _Layout("SETUPGROUP_FILES", ("setupgrp.txt",), "SETUPGRP SETUP MINRUN"),
    "downcal": _Layout(
        "DOWNCAL_FILES",
        ("downcal.txt",),
        "DOWNCALNAME DOWNCALTYPE MTTFDIST MTTF MTTF2 MTTFUNITS MTTRDIST MTTR MTTR2 MTTRUNITS",
    ),
    "pmcal": _Layout(
        "PMCAL_FILES",
        ("pmcal.txt",),
        "PMCALNAME PMCALTYPE MTBPM MTBPMUNITS MTTRDIST MTTR MTTR2 MTTRUNITS",
    ),
    "attach": _Layout(
        "ATTACH_FILES", ("attach.txt",), "CALNAME CALTYPE RESTYPE RESNAME FOADIST FOA FOA2 FOAUNITS"
    ),
    "fromto": _Layout("FROMTO_FILES", ("fromto.txt",), "FROMLOC TOLOC DDIST DTIME DTIME2 DUNITS"),
}
_SETTINGS = {"SEQ_ADDS_SETUP_DELAYS": "N", "USE_CALENDARS": "Y", "COMMENT_CHARACTER": _COMMENT}
_ABOUT_REPORTS = re.compile("PERIOD|REPORT|RPT|OUTPUT|TRACE|GRAPH")


class TimedRow(Row):
    """Gives times in days."""

    def days(self, column: str, units: str) -> float | None:
        """None for an empty cell."""
        return rounded(self.number(column) / self._per_day(units)) if self[column] else None

    def distribution(self, shape: str, column: str, units: str | None) -> Any:
        """Without units it is a count. The column after `column`, such as PTIME2, is the spread."""
        family = self.choice(shape, "constant", "uniform", "exponential", "")
        scale = self._per_day(units) if units else 1
        mean, reach = self.number(column) / scale, self.number(f"{column}2", 0) / scale
        if reach and family != "uniform":
            self.refuse(f"{column}2", f"Remove it, or make {shape} uniform.")
        elif reach > mean:
            self.fault(f"{column}2 is above {column}, which allows negative times. Lower it.")
        elif reach:
            low, high = rounded(mean - reach), rounded(mean + reach)
            return {"distribution": "uniform", "low": low, "high": high}
        if family == "exponential" and mean:
            return {"distribution": family, "mean": rounded(mean)}
        return rounded(mean)

    def date(self, column: str) -> datetime:
        text = self.text(column)
        try:
            if not (match := _DATE.fullmatch(text)):
                return datetime.fromisoformat(text).replace(tzinfo=None)
            month, day, year, hour, minute, second = (int(each or 0) for each in match.groups())
            return datetime(year + 2000 * (year < 100), month, day, hour, minute, second)
        except ValueError:
            if text:
                self.fault(f"{column} {text!r} is not a date. Write MM/DD/YY HH:MM:SS.")
            return datetime(2000, 1, 1)

    def _per_day(self, units: str) -> float:
        return _PER_DAY[self.choice(units, *_PER_DAY)]


class Dataset:
    def __init__(self, folder: Path, faults: Faults) -> None:
        self.folder = folder
        self.faults = faults
        self.files = files_in(folder)
        self.named = self._options() if "options.def" in self.files else {}

    def table(self, kind: str) -> list[TimedRow]:
        """The rows of all files of one kind."""
        layout = _LAYOUTS[kind]
        names = self.named.get(layout.option)
        if names is None:
            names = [name for name in layout.files if name.lower() in self.files]
            if kind == "tool":
                names = names[:1]
        rows = [row for name in names for row in self.rows(kind, name)]
        if layout.required and not rows:
            raise ModelError(f"{self.folder} has no rows of {layout.files[0]}. Add that table.")
        return rows

    def by_name(self, kind: str, column: str) -> Mapping[str, TimedRow]:
        found: dict[str, TimedRow] = {}
        for row in self.table(kind):
            if found.setdefault(row.text(column), row) is not row:
                row.fault(f"{column} {row[column]!r} appears twice. Keep one.")
        return found

    def rows(self, kind: str, file: str) -> list[TimedRow]:
        known = {fold(name): name for name in _LAYOUTS[kind].columns.split()}
        grid = _without_comments(read_grid(self._path(file)))
        table = find_header(grid, known)
        if table is None:
            if grid.rows:
                raise ModelError(
                    f"{grid.place} has no header. Add one: {' '.join(known.values())}."
                )
            return []
        header = [known.get(fold(name), name) for name in table.header]
        for name in known.values():
            if header.count(name) > 1:
                self.faults.add(table.place, f"the column {name} appears twice. Keep one.")
        others = [
            index
            for index, name in enumerate(header)
            if fold(name) not in (*known, "ignore") and not is_remark(name)
        ]
        rows = []
        for line, cells in table.rows:
            named = dict(zip(header, map(to_text, cells), strict=False))
            for name in named.keys() & _STEP_NAMES:
                named[name] = re.sub(r"^(\d+)[.,]0+$", r"\1", named[name])
            rows.append(TimedRow(table.place.at(line), named, table.marks, self.faults))
            try:
                table.check_width(cells)
            except ValueError as error:
                rows[-1].fault(str(error))
            for index in (index for index in others if index < len(cells) and cells[index]):
                name = header[index] or str(index + 1)
                self.faults.add(table.place, f"the column {name} is not simulated. Remove it.")
        return rows

    def _path(self, file: str) -> Path:
        name = file.replace("\\", "/").removeprefix("./")
        path = self.files.get(name.lower()) or self.files.get(f"{name.lower()}.1l")
        path = path or self.folder / name
        if not path.is_file():
            hint = suggest(name, (each.name for each in self.files.values()))
            raise ModelError(f"{self.folder} lacks {file}, which its tables name. {hint}")
        return path

    def _options(self) -> dict[str, list[str]]:
        """The files that options.def names. A line without a key goes on with the key above."""
        path = self.files["options.def"]
        read = {layout.option for layout in _LAYOUTS.values()}
        named: dict[str, list[str]] = {}
        key = ""
        for number, line in enumerate(read_text(path).split("\n"), 1):
            content = line if line.startswith("COMMENT_") else line.partition(_COMMENT)[0]
            words = re.split(r"\s*\t\s*" if "\t" in content else r"\s+", content.rstrip())
            key = words[0].strip().upper() or key
            values = [re.sub(r"(?i)^file\s+", "", word) for word in words[1:]]
            values = [value for value in values if value.lower() not in ("file", "none", "")]
            place = Place(str(path), number)
            if key and key in read:
                named.setdefault(key, []).extend(values)
            elif values and key in _SETTINGS and values[0].upper()[:1] != _SETTINGS[key]:
                self.faults.add(place, f"{key} {values[0]} is not simulated. Use {_SETTINGS[key]}.")
            elif values and key.endswith(("_FILE", "_FILES")) and not _ABOUT_REPORTS.search(key):
                self.faults.add(place, f"{key} {values[0]} is not simulated. Remove it.")
        return named


def _without_comments(grid: Grid) -> Grid:
    rows = []
    for line, cells in grid.rows:
        end = next((i for i, cell in enumerate(cells) if str(cell).startswith(_COMMENT)), None)
        if kept := cells if end is None else trimmed(list(cells[:end])):
            rows.append((line, kept))
    return grid._replace(rows=rows)
