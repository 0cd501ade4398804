"""The cells of an Excel workbook, as its user sees them."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from datetime import date, time, timedelta
from pathlib import Path
from typing import Any

from openpyxl import load_workbook
from openpyxl.utils import range_boundaries

from ctpipeline.errors import ModelError
from ctpipeline.formats import limits
from ctpipeline.formats.files import read_bytes, tidy
from ctpipeline.formats.records import Place
from ctpipeline.formats.tables import Cell, Grid, Unreadable, trimmed

_RANGE = re.compile(rb"<(?:\w+:)?(?:mergeCell|hyperlink)\s[^>]*?\bref\s*=\s*[\"']([^\"']*)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_STRICT = b"purl.oclc.org/ooxml/spreadsheetml/main"
_TAGS_PER_CELL = 6


def read_sheets(path: Path) -> dict[str, Grid]:
    content = read_bytes(path)
    try:
        has_formulas = _inspect(content, path)
        with warnings.catch_warnings(action="ignore"):  # About charts and styles, unread here.
            values = load_workbook(io.BytesIO(content), data_only=True, keep_links=False)
            formulas = (
                load_workbook(io.BytesIO(content), keep_links=False) if has_formulas else values
            )
    except ModelError:
        raise
    except Exception:  # A damaged file can fail anywhere in the zip and XML readers.
        raise ModelError(
            f"{path} is not an .xlsx workbook, or is damaged or locked by a password. "
            "Open it in a spreadsheet, and save it as .xlsx without a password."
        ) from None
    return {
        sheet.title: _grid(
            sheet, formulas[sheet.title], Place(f"{path}, sheet {sheet.title}", 0, "row")
        )
        for sheet in values.worksheets
    }


def _inspect(content: bytes, path: Path) -> bool:
    """Whether it has formulas. Refuses what would be too large in memory."""
    cure = "Delete the rows, columns and sheets that the model does not need."
    tags, has_formulas = 0, False
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.TABLE_BYTES:
            megabytes = limits.TABLE_BYTES // limits.MEGABYTE
            raise ModelError(f"{path} is over the limit of {megabytes} MB when unzipped. {cure}")
        for member in archive.infolist():
            with archive.open(member) as file:
                xml = file.read(member.file_size).replace(b"\0", b"")
            if not xml.lstrip(b"\xef\xbb\xbf\xff\xfe \r\n\t").startswith(b"<"):
                continue
            if b"<!ENTITY" in xml:
                raise ModelError(f"{path} defines XML entities. Save it again from a spreadsheet.")
            if _STRICT in xml:  # openpyxl would find no sheets in it.
                raise ModelError(
                    f"{path} is a Strict Open XML Spreadsheet. Save it as an Excel Workbook."
                )
            tags += xml.count(b"<") + _TAGS_PER_CELL * sum(map(_area, _RANGE.findall(xml)))
            has_formulas = has_formulas or bool(_FORMULA.search(xml))
    if tags > _TAGS_PER_CELL * limits.VALUES:
        raise ModelError(f"{path} is over the limit of {limits.VALUES:,} cells. {cure}")
    return has_formulas


def _area(reference: bytes) -> int:
    left, top, right, bottom = range_boundaries(reference.decode())
    return (abs((right or 2**14) - (left or 1)) + 1) * (abs((bottom or 2**20) - (top or 1)) + 1)


def _grid(sheet: Any, formulas: Any, place: Place) -> Grid:
    # Through the public iterators, one formatted cell far down would create all before it.
    cells = {key: _value(cell, formulas._cells.get(key)) for key, cell in sheet._cells.items()}
    for merged in sheet.merged_cells.ranges:  # A cell merged downwards stands for each row.
        for row in range(merged.min_row + 1, merged.max_row + 1):
            cells[row, merged.min_col] = cells.get((merged.min_row, merged.min_col), "")
    rows: dict[int, list[Cell]] = {}
    size = 0
    for (row, column), value in sorted(item for item in cells.items() if item[1] != ""):
        line = rows.setdefault(row, [])
        size += column - len(line)
        if size > 10 * limits.VALUES:
            raise ModelError(
                f"{place.at(row)}: cells stand too far to the right; with the empty ones before "
                f"them, the limit is {10 * limits.VALUES:,}. Move them left, or delete them."
            )
        line += [*[""] * (column - 1 - len(line)), value]
    return Grid(place, [(row, trimmed(line)) for row, line in rows.items()])


def _value(cell: Any, formula: Any) -> Cell:
    value = cell.value
    if value is None:
        if formula is not None and formula.data_type == "f" and cell.data_type == "n":
            return Unreadable("a formula without a result. Open and save the workbook in Excel.")
        return ""
    if cell.data_type == "e":
        return Unreadable(f"the spreadsheet's error {value}. Correct the formula.")
    if isinstance(value, date | time | timedelta):
        return Unreadable(f"a date or clock time, {value}. Format it as a number, and retype it.")
    if isinstance(value, str):
        return tidy(value.replace("_x000D_", ""))  # A carriage return, which openpyxl leaves so.
    if isinstance(value, bool):
        return value
    if re.fullmatch("00+", cell.number_format) and value == int(value):
        return f"{int(value):0{len(cell.number_format)}}"  # Shown as 007.
    return float(value) if abs(value) < 1e308 else str(value)
