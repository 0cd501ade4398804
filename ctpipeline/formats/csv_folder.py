"""The model as a folder of CSV tables."""

from __future__ import annotations

import csv
import io
import re
from pathlib import Path

from ctpipeline.errors import ModelError
from ctpipeline.formats.files import files_in, write_bytes
from ctpipeline.formats.keys import fold
from ctpipeline.formats.observations import Columns
from ctpipeline.formats.records import Faults
from ctpipeline.formats.sheets.layout import SHEETS, guarded
from ctpipeline.formats.sheets.reading import from_tables
from ctpipeline.formats.sheets.writing import Written, to_tables
from ctpipeline.formats.tables import Cell, read_grid, to_text
from ctpipeline.model.factory import Factory


def read(path: Path) -> Factory:
    folder = path if path.is_dir() else path.parent
    files = _tables_in(folder)
    stems = [file.stem for file in files]
    if twice := next((stem for stem in stems if stems.count(stem) > 1), None):
        raise ModelError(f"{folder} holds {twice} both as .csv and as .tsv. Keep one.")
    grids = {file.stem: read_grid(file) for file in files if not file.name.startswith("#")}
    return from_tables(grids, Columns(folder, Faults(folder)))


def _tables_in(folder: Path) -> list[Path]:
    files = files_in(folder).values() if folder.is_dir() else ()
    return [file for file in files if file.suffix.lower() in (".csv", ".tsv")]


def write(factory: Factory, folder: Path) -> None:
    present = {fold(file.stem).removesuffix("s"): file for file in _tables_in(folder)}
    old = {
        name: present[key] for name in SHEETS if (key := fold(name).removesuffix("s")) in present
    }
    if old and "factory" not in old:
        raise ModelError(
            f"{folder} holds {next(iter(old.values())).name}, but no model that could be replaced. "
            "Write to another folder."
        )
    data_file = _data_file(folder)
    tables = to_tables(factory, {"file": data_file})
    # An earlier model's table that this one does not need would otherwise be read with it.
    tables |= {n: Written(SHEETS[n].usual.split(), []) for n in old if n not in tables}
    contents = {name: _text(table) for name, table in tables.items()}
    for name, content in contents.items():
        path = old.get(name) or folder / (f"{name}.csv" if name in SHEETS else data_file)
        # Without the byte-order mark, Excel takes UTF-8 for a code page.
        write_bytes(path, content.encode("utf-8" if content.isascii() else "utf-8-sig"))


def _data_file(folder: Path) -> str:
    """A name under which no measurements of the user's own are overwritten."""
    for number in range(1, 1_000):
        path = folder / f"data{number if number > 1 else ''}.csv"
        if not path.exists():
            break
        header = [to_text(cell) for _, cells in read_grid(path).rows[:1] for cell in cells]
        if all(_WRITTEN_HEADING.fullmatch(name) for name in header):
            break
    return path.name


_WRITTEN_HEADING = re.compile(
    "({})_\\d+".format("|".join(name for sheet in SHEETS.values() for name in sheet.columns))
)


def _text(table: Written) -> str:
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow(table.header)
    writer.writerows(map(_cell, row) for row in table.rows)
    return output.getvalue()


def _cell(cell: Cell) -> str:
    return guarded(cell) if isinstance(cell, str) else to_text(cell)
