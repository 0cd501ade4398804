"""From tables to a model."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from ctpipeline.errors import StudyWarning, suggest
from ctpipeline.formats.conform import choose
from ctpipeline.formats.keys import Kind, fold
from ctpipeline.formats.observations import Columns
from ctpipeline.formats.records import Faults, Place, Record
from ctpipeline.formats.sheets.layout import NO_TOOL, REQUIRED, ROLES, SHEETS, Column, from_cell
from ctpipeline.formats.tables import (
    Cell,
    Grid,
    Table,
    Unreadable,
    find_header,
    is_remark,
    refuse_summary,
    to_text,
)
from ctpipeline.formats.validation import build
from ctpipeline.formats.versions import take_format
from ctpipeline.model.factory import Factory

_STAND_INS: Mapping[Kind, Any] = {Kind.TEXT: "?", Kind.NUMBER: 1e-9, Kind.TIME: 1e-9}
_REFERENCES = {
    "tool_group": "tool_groups",
    "operator_group": "operator_groups",
    "travel_operator_group": "operator_groups",
    "product": "products",
    "route": "routes",
}


def from_tables(grids: Mapping[str, Grid], columns: Columns) -> Factory:
    faults = columns.faults
    known, others = _sort_out(grids, faults)
    rows = {
        name: list(_records(known[name], name, faults)) if name in known else [] for name in SHEETS
    }
    for settings in rows["factory"]:
        take_format(settings)
    _require_tables(known, [title for title, _ in others], faults)
    if not all(rows[name] for name in REQUIRED):
        faults.raise_any()  # All else would only follow from it.
    _match_letter_case(rows)
    model = _settings(rows["factory"], known["factory"].place, faults)
    for name, sheet in SHEETS.items():
        if sheet.owner:
            _give_to_owners(rows[name], name, rows[sheet.owner[0]], sheet.owner[1], faults)
        elif name not in ("factory", "routes"):
            model[name] = rows[name]
    model["routes"] = _routes(rows["routes"], rows["products"], faults)
    factory = build(model, columns)
    _account_for([(n, grid) for n, grid in others if grid.place.source not in columns.used], faults)
    return factory


def _sort_out(
    grids: Mapping[str, Grid], faults: Faults
) -> tuple[dict[str, Grid], list[tuple[str, Grid]]]:
    """The model's tables by their proper names, and the others."""
    names = {fold(name).removesuffix("s"): name for name in SHEETS}
    known: dict[str, Grid] = {}
    others = []
    for title, grid in grids.items():
        if name := names.get(fold(title).removesuffix("s")):
            if known.setdefault(name, grid) is not grid:
                faults.add(grid.place, f"this is a second table of {name}. Keep one.")
        elif grid.rows and not is_remark(title):
            others.append((title, grid))
    return known, others


def _require_tables(known: Mapping[str, Grid], others: list[str], faults: Faults) -> None:
    for name in (name for name in REQUIRED if name not in known):
        near = get_close_matches(name, others, n=1)
        cure = f"Rename {near[0]!r}." if near else "`ctpipeline convert` writes a template."
        faults.add(Place(faults.source), f"the table {name} is missing. {cure}")


def _account_for(unread: list[tuple[str, Grid]], faults: Faults) -> None:
    """A table that nothing refers to may be a user's own, or one of ours under a wrong name."""
    for title, grid in unread:
        if near := get_close_matches(title.casefold(), SHEETS, n=1, cutoff=0.75):
            cure = f"Call it {near[0]} to have it read, or start its name with # to keep it out."
            faults.add(grid.place, f"this table is not known. {cure}")
    faults.raise_any()
    for _, grid in unread:
        message = f"{grid.place} is no part of the model. Start its name with # to say so."
        warnings.warn(message, StudyWarning, stacklevel=2)


def _records(grid: Grid, name: str, faults: Faults) -> Iterator[Record]:
    sheet = SHEETS[name]
    table = find_header(grid, sheet.columns)
    if table is None or (not table.rows and name in REQUIRED):
        example = ", ".join(sheet.usual.split() or sheet.columns)
        faults.add(grid.place, f"it needs a header, such as {example}, and rows below that.")
        return
    for line, cells in grid.rows:
        if line < table.place.line and _looks_like_data(cells):
            faults.add(grid.place.at(line), "this row stands above the header. Move it below.")
    columns = _columns(table, sheet.columns, faults)
    for line, cells in table.rows:
        record = Record(table.place.at(line), marks=table.marks)
        try:
            table.check_width(cells)
            if name != "factory":
                refuse_summary(cells)
        except ValueError as error:
            faults.add(record.place, str(error))
        for column, cell in zip(columns, cells, strict=False):
            if column is None or cell == "":
                continue
            *outer, key = column.path
            if isinstance(cell, Unreadable):
                faults.add(record.place, f"{'_'.join(column.path)}: it holds {cell}")
                cell = _STAND_INS.get(column.key.kind, column.key.default or 1.0)
            inner = Record(record.place, marks=table.marks) if outer else record
            owner = record.setdefault(outer[0], inner) if outer else record
            if column.key.kind not in (Kind.TEXT, Kind.ROUTE):
                owner[key] = cell
            elif key == "tool_group" and name == "routes" and to_text(cell).casefold() == NO_TOOL:
                owner[key] = None
            else:
                owner[key] = from_cell(to_text(cell))
        if record:
            yield record


def _looks_like_data(cells: Sequence[Cell]) -> bool:
    """As after sorting a table with its header. A title has few cells, and no bare numbers."""
    filled = [to_text(cell) for cell in cells if cell != ""]
    return len(filled) > 2 and any(re.fullmatch(r"\d+([.,]\d+)?|\w+\(.*\)", c) for c in filled)


def _columns(table: Table, known: Mapping[str, Column], faults: Faults) -> list[Column | None]:
    by_fold = {fold(name): name for name in known}
    columns: list[Column | None] = []
    for index, heading in enumerate(table.header):
        name = by_fold.get(fold(heading))
        is_used = any(index < len(cells) and cells[index] != "" for _, cells in table.rows)
        if name is None and is_used and not is_remark(heading):
            what = (
                f"unknown column {heading!r}" if heading else f"column {index + 1} has no heading"
            )
            cure = f"{suggest(heading, known)} A column of your own starts with #."
            faults.add(table.place, f"{what}. {cure}")
            # Read as what it resembles, so that one slip makes one fault.
            name = next(iter(get_close_matches(heading.casefold(), known, n=1, cutoff=0.75)), None)
        elif name and known[name] in columns:
            faults.add(table.place, f"the column {name} appears twice. Keep one.")
        columns.append(known[name] if name else None)
    return columns


def _match_letter_case(rows: Mapping[str, list[Record]]) -> None:
    """A spreadsheet finds "Etch" when asked for "ETCH", and so its users expect that here."""
    spellings: dict[tuple[str, str], list[str]] = {}
    for table in set(_REFERENCES.values()):
        names = (row.get("route" if table == "routes" else "name") for row in rows[table])
        for name in filter(None, dict.fromkeys(names)):
            spellings.setdefault((table, name.casefold()), []).append(name)
    for row in (row for table in rows.values() for row in table):
        for record in (row, row.get("rework", {})):
            for key in record.keys() & _REFERENCES.keys():
                found = spellings.get((_REFERENCES[key], (record[key] or "").casefold()), [])
                if len(found) == 1:
                    record[key] = found[0]


def _settings(rows: list[Record], place: Place, faults: Faults) -> Record:
    for row in rows[1:]:
        faults.add(row.place, "the factory takes one row. Remove this one.")
    if not rows or "time_unit" not in rows[0]:
        faults.add(rows[0].place if rows else place, "time_unit is missing. Add it, such as hour.")
    return rows[0] if rows else Record(place)


def _owner(row: Record, column: str, owners: Mapping[Any, Record], faults: Faults) -> Record | None:
    name = row.pop(column, None)
    if name is None:
        faults.add(row.place, f"{column} is empty. Fill it in on every row.")
    elif name not in owners:
        hint = suggest(name, filter(None, owners))
        faults.add(row.place, f"there is no {column.replace('_', ' ')} {name!r}. {hint}")
    return owners.get(name) if name else None


def _give_to_owners(
    rows: list[Record], key: str, owners: Iterable[Record], column: str, faults: Faults
) -> None:
    by_name = {owner.get("name"): owner for owner in owners}
    for row in rows:
        if (owner := _owner(row, column, by_name, faults)) is not None:
            owner.setdefault(key, []).append(row)


def _routes(rows: list[Record], products: list[Record], faults: Faults) -> list[Record]:
    """The named routes. Products are given their own."""
    by_name = {product.get("name"): product for product in products}
    named: dict[str, Record] = {}
    for row in rows:
        if "tool_group" not in row:
            faults.add(row.place, f"tool_group is empty. Name one, or write {NO_TOOL} for a delay.")
        if name := row.pop("route", None):
            if row.pop("product", None):
                faults.add(row.place, "a step is a product's or a shared route's. Empty one cell.")
            route = named.setdefault(name, Record(row.place, {"name": name, "steps": []}))
            _add_step(row, route["steps"], faults)
        elif (product := _owner(row, "product", by_name, faults)) is not None:
            if isinstance(steps := product.setdefault("route", []), list):
                _add_step(row, steps, faults)
            else:
                faults.add(
                    product.place, "it has steps of its own in routes. Empty its route cell."
                )
    for product in (each for each in products if "route" not in each):
        cure = "Add them to routes, or name a shared route."
        faults.add(product.place, f"product {product.get('name', '')!r} has no steps. {cure}")
        product["route"] = [{"time": 0}]
    return list(named.values())


def _add_step(row: Record, steps: list[Any], faults: Faults) -> None:
    try:
        role = choose(row.pop("role", "step"), ROLES)
        if role.startswith("rework"):
            steps = steps[-1]["rework"].setdefault("route", [])
        if isinstance(steps, str):
            raise ValueError("the step above names a rework_route already. Keep one of them.")
        if role.endswith("alternative"):
            steps = steps[-1].setdefault("alternatives", [])
        steps.append(row)
    except ValueError as error:
        faults.add(row.place, f"role: {error}")
    except LookupError:
        cure = "Put it below its step; for rework, one with a rework_probability."
        faults.add(row.place, f"role: it has no step above to belong to. {cure}")
