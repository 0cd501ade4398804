"""Raw observations: read from a column of a table, and turned into the parameters left out."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cache, partial
from pathlib import Path
from statistics import fmean, stdev
from typing import Any

from ctpipeline.errors import ModelError, suggest
from ctpipeline.formats.keys import fold, keys_of
from ctpipeline.formats.numerals import shown, to_number
from ctpipeline.formats.records import Faults, Place, Record
from ctpipeline.formats.tables import (
    HEADER_WITHIN,
    Grid,
    Table,
    Unreadable,
    read_grid,
    refuse_summary,
    table_under,
    to_text,
)
from ctpipeline.model.distributions import Random
from ctpipeline.model.fields import Part
from ctpipeline.model.products import Product, Step

COLUMN_KEYS = ("file", "sheet", "column")


class _Headings:
    """Finds a grid's columns, in a time that does not grow with how many it has."""

    def __init__(self, grid: Grid) -> None:
        self._table_under = cache(partial(table_under, grid))
        self._places: dict[str, list[tuple[int, int]]] = {}
        for row, (_, cells) in enumerate(grid.rows[:HEADER_WITHIN]):
            for index, cell in enumerate(cells):
                self._places.setdefault(fold(to_text(cell)), []).append((row, index))

    def find(self, heading: str) -> tuple[Table, list[int]] | None:
        """The table under the first row that has the heading, and where that row has it."""
        if not (places := self._places.get(fold(heading))):
            return None
        first = places[0][0]
        return self._table_under(first), [index for row, index in places if row == first]


class Columns:
    """The tables that a model refers to. Each file is read once."""

    def __init__(self, folder: Path, faults: Faults, workbook: Path | None = None) -> None:
        self.folder = folder
        self.faults = faults
        self.workbook = workbook
        self.grids: dict[Path, Mapping[str, Grid]] = {}
        self.used: set[str] = set()  # The sources of the grids that were referred to.
        self._headings: dict[Place, _Headings] = {}

    @staticmethod
    def fault_of(number: float, *, zero_or_one: bool) -> str | None:
        if zero_or_one and number not in (0, 1):
            return f"{shown(number)} is neither 1 (scrapped) nor 0 (kept). Write one of them."
        if number < 0:
            return f"{shown(number)} is negative, which no time can be. Correct or remove it."
        return None

    def read(self, reference: Mapping[str, Any], *, zero_or_one: bool) -> list[float] | None:
        """None if cells are at fault. Raises a ValueError if the reference is."""
        given = {fold(key): value for key, value in reference.items()}
        for key, value in given.items():
            if key not in COLUMN_KEYS:
                raise ValueError(f"unknown key {key!r}. {suggest(key, COLUMN_KEYS)}")
            if not isinstance(value, str):
                raise ValueError(f"{key} must be a name, not {shown(value)}.")
        if "column" not in given or not ("file" in given or self.workbook):
            raise ValueError("give both file and column, as in {file: times.csv, column: etch}.")
        try:
            table, index = self._find(given.get("file"), given.get("sheet"), given["column"])
        except ModelError as error:
            raise ValueError(str(error)) from None
        except OSError as error:
            raise ValueError(f"cannot read {given.get('file')}: {error.strerror}.") from None
        numbers, sound = [], True
        for line, cells in table.rows:
            try:
                table.check_width(cells)
                if index >= len(cells) or cells[index] == "":
                    continue
                if isinstance(cells[index], Unreadable):
                    raise ValueError(f"it holds {cells[index]}")
                refuse_summary(cells)
                numbers.append(to_number(cells[index], table.marks))
                if fault := self.fault_of(numbers[-1], zero_or_one=zero_or_one):
                    raise ValueError(fault)
            except ValueError as error:
                self.faults.add(table.place.at(line), f"column {given['column']!r}: {error}")
                sound = False
        return numbers if sound else None

    def _find(self, file: str | None, sheet: str | None, column: str) -> tuple[Table, int]:
        path = self.folder / file.replace("\\", "/") if file else self.workbook
        assert path is not None
        grids = self._grids(path)
        if sheet is not None:
            if not (chosen := {n: grid for n, grid in grids.items() if fold(n) == fold(sheet)}):
                raise ValueError(f"{path} has no sheet {sheet!r}. {suggest(sheet, grids)}")
            grids = chosen
        for grid in (grid for grid in grids.values() if grid.place not in self._headings):
            self._headings[grid.place] = _Headings(grid)
        headings = {name: self._headings[grid.place] for name, grid in grids.items()}
        found = {name: hit for name, each in headings.items() if (hit := each.find(column))}
        if not found:
            tops = (cells for grid in grids.values() for _, cells in grid.rows[:3])
            words = [c for cells in tops for c in cells if isinstance(c, str) and c[:1].isalpha()]
            cure = suggest(column, words) if words else "Put that name above the values."
            raise ValueError(f"{path} has no column {column!r}. {cure}")
        if len(found) > 1:
            raise ValueError(f"sheets {', '.join(found)} all have a column {column!r}. Add sheet.")
        ((table, indexes),) = found.values()
        self.used.add(table.place.source)
        if len(indexes) > 1:
            raise ValueError(f"{table.place} has the column {column!r} twice. Rename one.")
        return table, indexes[0]

    def _grids(self, path: Path) -> Mapping[str, Grid]:
        if path not in self.grids:
            if path.suffix.lower() in (".xlsx", ".xlsm"):
                from ctpipeline.formats.xlsx import read_sheets

                self.grids[path] = read_sheets(path)
            elif path.suffix.lower() in (".csv", ".tsv", ".txt"):
                self.grids[path] = {path.stem: read_grid(path)}
            else:
                raise ValueError(f"{path} is not a table. Save it as .csv or .xlsx.")
        return self.grids[path]


def derive(record: Record, part: type[Part]) -> None:
    """Fill in, from a part's raw observations, the keys that it leaves out."""
    if part is Product:
        source, wanted = "start_rate_observations", ["start_rate"]
    elif part is Step:
        source, wanted = "scrap_observations", ["scrap"]
    elif issubclass(part, Random):
        source, wanted = "observations", [name for name, k in keys_of(part).items() if k.required]
    else:
        return
    data = record.get(source, 0)
    missing = [name for name in wanted if name not in record]
    if not missing or isinstance(data, int):
        return
    record.update(dict.fromkeys(missing))  # They stay None where the data are at fault.
    if data is not None:
        estimates = _estimates(data, record)
        if unknown := [name for name in missing if name not in estimates]:
            raise ValueError(f"{source} that are all {data[0]:g} give no {unknown[0]}. Write it.")
        record.update({name: estimates[name] for name in missing})


def _estimates(data: list[float], record: Record) -> dict[str, Any]:
    """By the method of moments, so that the mean, and with it the load, is that of the data."""
    if max(data) > 1e100:
        raise ValueError(f"an observation of {max(data):g} is too large. Correct it.")
    mean, spread = fmean(data), stdev(data)
    found: dict[str, Any] = {"values": data, "scrap": mean}
    if mean > 0:
        found |= {"mean": mean, "start_rate": (record.get("lots_per_release") or 1) / mean}
    if mean > 0 and spread > 0:
        found |= {"cv": spread / mean, "shape": max(1, round((mean / spread) ** 2))}
        reach = min(
            math.sqrt(6 if record.get("distribution") == "triangular" else 3) * spread, mean
        )
        found |= {"low": mean - reach, "mode": mean, "high": mean + reach}
    return found
