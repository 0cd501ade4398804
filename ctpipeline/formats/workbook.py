"""The model as an Excel workbook, laid out so that it is also the template for a new one."""

from __future__ import annotations

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from ctpipeline.errors import ModelError
from ctpipeline.formats import limits
from ctpipeline.formats.files import too_large, write_bytes
from ctpipeline.formats.keys import Key, Kind
from ctpipeline.formats.observations import Columns
from ctpipeline.formats.records import Faults
from ctpipeline.formats.sheets.guide import guide
from ctpipeline.formats.sheets.layout import DATA, SHEETS, guarded
from ctpipeline.formats.sheets.reading import from_tables
from ctpipeline.formats.sheets.writing import Written, to_tables
from ctpipeline.formats.tables import Cell, to_text
from ctpipeline.formats.xlsx import read_sheets
from ctpipeline.model.factory import Factory

_TEXT = "@"  # In this format a spreadsheet leaves 007 and 1-2 as they are typed.
_LONGEST_CELL = 32_767  # Past it, openpyxl cuts a text short and says nothing.


def read(path: Path) -> Factory:
    columns = Columns(path.parent, Faults(path), workbook=path)
    columns.grids[path] = read_sheets(path)
    return from_tables(columns.grids[path], columns)


def write(factory: Factory, path: Path) -> None:
    tables = to_tables(factory, {"sheet": DATA})
    # Within this limit, no sheet is longer than Excel's 1,048,576 rows either.
    cells = sum(len(row) - row.count("") + 1 for table in tables.values() for row in table.rows)
    if cells > limits.VALUES:
        raise too_large(path, f"{limits.VALUES:,} cells")
    book = Workbook()
    book.remove(book.worksheets[0])
    for name, table in tables.items():
        keys = {n: c.key for n, c in SHEETS[name].columns.items()} if name in SHEETS else {}
        _fill(book.create_sheet(name), table, keys)
    sheet = book.create_sheet("guide")
    _fill(sheet, guide(), {})
    sheet.column_dimensions["D"].width = 90
    for row in sheet.iter_rows(min_row=2):
        for cell in row:
            cell.alignment = Alignment(wrap_text=True, vertical="top")
    content = io.BytesIO()
    book.save(content)
    write_bytes(path, content.getvalue())


def _fill(sheet: Any, table: Written, keys: Mapping[str, Key]) -> None:
    sheet.freeze_panes = "A2"
    for column, name in enumerate(table.header, 1):
        heading = sheet.cell(1, column, name)
        heading.font = Font(bold=True)
        heading.fill = PatternFill("solid", fgColor="DDE6F0")
        values = [row[column - 1] for row in table.rows]
        letter = get_column_letter(column)
        longest = max(len(to_text(each)) for each in (name, *values))
        sheet.column_dimensions[letter].width = min(max(longest + 3, 12), 56)
        key = keys.get(name)
        is_name = key is not None and key.kind in (Kind.TEXT, Kind.ROUTE)
        if is_name:
            sheet.column_dimensions[letter].number_format = _TEXT
        if key and (key.choices or key.kind is Kind.FLAG):
            _offer(sheet, letter, key.choices or ("TRUE", "FALSE"))
        for row, value in enumerate(values, 2):
            if value != "":
                _put(sheet.cell(row, column), value, is_name)


def _put(cell: Any, value: Cell, is_name: bool) -> None:
    if isinstance(value, bool):
        cell.value = value
    elif isinstance(value, str):
        if len(value) > _LONGEST_CELL:
            raise ModelError(f"{value[:30]!r}... is too long for a workbook's cell. Shorten it.")
        cell.value, cell.data_type = value, "s"  # Never a formula.
        if guarded(value) != value:
            cell.quotePrefix = True
        if is_name:
            cell.number_format = _TEXT
    else:
        cell.value, cell.data_type = to_text(value), "n"  # openpyxl would drop the 17th digit.


def _offer(sheet: Any, letter: str, choices: tuple[str, ...]) -> None:
    """A drop-down list. It only offers: the reader has the better messages."""
    menu = DataValidation(type="list", formula1=f'"{",".join(choices)}"', allow_blank=True)
    menu.add(f"{letter}2:{letter}1048576")
    sheet.add_data_validation(menu)
