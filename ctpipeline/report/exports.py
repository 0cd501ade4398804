"""Charts as pictures, and tables as files for a spreadsheet."""

from __future__ import annotations

import io
import math
import re
from dataclasses import replace
from functools import cache
from typing import Any

import pandas as pd
import vl_convert

from ctpipeline.report.charts import themed
from ctpipeline.report.document import Chart, Document, Spec
from ctpipeline.report.wording import printable

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def spec(chart: Chart) -> Spec:
    return themed(chart.draw(), chart.title)


def png(chart: Chart) -> bytes:
    return vl_convert.vegalite_to_png(spec(chart), scale=1.5, allowed_base_urls=[])


def png_name(chart: Chart) -> str:
    """Safe as a file name, whatever names the title holds."""
    return f"{'-'.join(re.findall(r'[a-z0-9]+', chart.title.casefold()))[-80:].strip('-')}.png"


def svg(chart: Chart) -> str:
    return vl_convert.vegalite_to_svg(spec(chart), allowed_base_urls=[])


def csv(table: pd.DataFrame) -> str:
    """Text that a spreadsheet would run as a formula gets the apostrophe that keeps it text."""
    texts = table.select_dtypes(exclude="number")
    guarded = table.assign(**{name: texts[name].map(_guarded) for name in texts.columns})
    return guarded.rename(columns=_guarded).to_csv(index=False, lineterminator="\n")


def csv_file(table: pd.DataFrame) -> bytes:
    """With the byte-order mark without which Excel misreads accents."""
    return csv(table).encode("utf-8-sig")


def table_files(document: Document) -> dict[str, bytes]:
    """The workbook and each CSV file, by name."""
    sheets = {name: cache(build) for name, build in document.sheets.items()}
    files = {f"{name}.csv": csv_file(build()) for name, build in sheets.items()}
    return {"tables.xlsx": workbook(replace(document, sheets=sheets)), **files}


def workbook(document: Document) -> bytes:
    """One sheet per table, then one with the answer and its reservations."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    bold = Font(bold=True)

    def cell(sheet: Any, value: Any, heading: bool = False) -> Any:
        if isinstance(value, float) and not math.isfinite(value):
            return None if math.isnan(value) else str(value)
        if not isinstance(value, str):
            return value
        if not heading and value[:1].isalnum():
            return printable(value)
        text = WriteOnlyCell(sheet, printable(value))
        text.data_type = "s"  # openpyxl takes "=1+1" for a formula, and "#N/A" for an error.
        if heading:
            text.font = bold
        return text

    tables = {name: build() for name, build in document.sheets.items()}
    for name, table in {**tables, "about": _about(document)}.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for position, column in enumerate(table.columns, start=1):
            longest = max(len(text) for text in [column, *table[column]] if isinstance(text, str))
            sheet.column_dimensions[get_column_letter(position)].width = min(
                max(longest + 3, 12), 100
            )
        sheet.append([cell(sheet, column, heading=True) for column in table.columns])
        for row in table.itertuples(index=False):
            sheet.append([cell(sheet, value) for value in row])
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _about(document: Document) -> pd.DataFrame:
    rows = [
        ("Study", document.title),
        ("Answer", document.answer),
        *(("Warning", warning) for warning in document.warnings),
        *document.facts.items(),
        *(("Note", note) for note in document.notes),
        *document.origin.items(),
    ]
    return pd.DataFrame(rows, columns=["item", "value"])


def _guarded(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value
