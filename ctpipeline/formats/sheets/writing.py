"""From a model to tables."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

from ctpipeline.errors import ModelError
from ctpipeline.formats import limits
from ctpipeline.formats.keys import Key, Kind
from ctpipeline.formats.notation import to_notation
from ctpipeline.formats.sheets.layout import DATA, NO_TOOL, REQUIRED, SHEETS, Sheet, to_cell
from ctpipeline.formats.tables import Cell
from ctpipeline.formats.versions import to_file_data
from ctpipeline.model.factory import Factory

Data = dict[str, Any]


class Written(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]


def to_tables(factory: Factory, data_at: Mapping[str, str]) -> dict[str, Written]:
    """The tables that the model needs. `data_at` is how a cell refers to the table of data."""
    model = to_file_data(factory)
    writer = _Writer(data_at)
    tables = {}
    for name, sheet in SHEETS.items():
        parts = list(_parts(model, name, sheet))
        if parts or name in (*REQUIRED, "outages"):
            tables[name] = writer.table(sheet, parts)
    if writer.data:
        if len(writer.data) > limits.COLUMNS or max(map(len, writer.data)) >= limits.ROWS:
            raise ModelError(
                f"A table holds at most {limits.COLUMNS:,} lists of observations, each of under "
                f"{limits.ROWS:,} values, and this model has more. Use fewer."
            )
        lists = sorted(writer.data, key=len, reverse=True)  # So that no row has gaps.
        rows: list[Any] = list(zip_longest(*lists, fillvalue=""))
        tables[DATA] = Written([writer.data[each] for each in lists], rows)
    return tables


def _parts(model: Data, name: str, sheet: Sheet) -> Iterator[Data]:
    if name == "factory":
        yield model
    elif name == "routes":
        for product in (each for each in model["products"] if isinstance(each["route"], list)):
            yield from _steps(product["route"], {"product": product["name"]})
        for route in model.get("routes", ()):
            yield from _steps(route["steps"], {"route": route["name"]})
    elif sheet.owner:
        table, column = sheet.owner
        for owner in model.get(table, ()):
            yield from ({column: owner["name"], **part} for part in owner.get(name, ()))
    else:
        yield from model.get(name, ())


def _steps(steps: list[Data], owner: Data, *, in_rework: bool = False) -> Iterator[Data]:
    role, other_role = ("rework", "rework_alternative") if in_rework else (None, "alternative")
    for step in steps:
        if "rework" in step:
            step["rework"].setdefault("probability", 0.0)  # So that the row shows it at all.
        yield {**owner, "role": role, "tool_group": None, **step}
        yield from ({**owner, "role": other_role, **each} for each in step.get("alternatives", ()))
        if isinstance(detour := step.get("rework", {}).get("route"), list):
            if in_rework:
                raise ModelError("Tables cannot hold rework within a rework route. Remove it.")
            yield from _steps(detour, owner, in_rework=True)


class _Writer:
    def __init__(self, data_at: Mapping[str, str]) -> None:
        self.data_at = data_at
        self.data: dict[tuple[float, ...], str] = {}  # Each list of numbers, with its heading.

    def table(self, sheet: Sheet, parts: list[Data]) -> Written:
        usual = sheet.usual.split()
        filled: dict[str, list[Cell]] = {}
        for name, (path, key) in sheet.columns.items():
            owners = [part.get(path[0], {}) if path[1:] else part for part in parts]
            default = (
                key.default if name in usual and name != "scrap" and key.default != "" else None
            )
            cells = [self._cell(owner.get(path[-1], default), key, name) for owner in owners]
            if name in usual or any(cell != "" for cell in cells):
                filled[name] = cells
        if sheet is SHEETS["routes"]:
            filled["tool_group"] = [cell or NO_TOOL for cell in filled["tool_group"]]
            first = [name for name in ("product", "route", "role", "name") if name in filled]
            filled = {name: filled[name] for name in (*first, *filled)}
        return Written(list(filled), list(zip(*filled.values(), strict=True)))

    def _cell(self, value: Any, key: Key, column: str) -> Cell:
        if value is None or (key.kind is Kind.ROUTE and isinstance(value, list)):
            return ""
        if isinstance(value, list):
            return to_notation(self._stored(value, column))
        if isinstance(value, dict):
            lists = {k: self._stored(v, column) for k, v in value.items() if isinstance(v, list)}
            return to_notation({**value, **lists})
        return to_cell(value) if isinstance(value, str) else value

    def _stored(self, numbers: list[float], column: str) -> Data:
        name = self.data.setdefault(tuple(numbers), f"{column}_{len(self.data) + 1}")
        return {**self.data_at, "column": name}
