"""Tables as people save them: any separator, stray spaces, empty rows, a title above the header."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ctpipeline.errors import ModelError
from ctpipeline.formats import limits
from ctpipeline.formats.files import read_text, tidy
from ctpipeline.formats.keys import fold
from ctpipeline.formats.numerals import Marks, marks_of, shown
from ctpipeline.formats.records import Place

Cell = str | float | bool
Rows = list[tuple[int, Sequence[Cell]]]

_SEPARATORS = "\t;|,"  # On a tie the earlier wins, since commas also stand in numbers.
HEADER_WITHIN = 30


class Unreadable(str):
    """Stands for a cell that holds no value, and says what it holds instead."""

    __slots__ = ()


class Grid(NamedTuple):
    """The rows of a file or a sheet that are not empty, each with its number."""

    place: Place
    rows: Rows
    separator: str = ""


class Table(NamedTuple):
    """A header, whose line `place` gives, and the rows below it."""

    place: Place
    header: Sequence[str]
    rows: Rows
    marks: Marks

    def check_width(self, cells: Sequence[Cell]) -> None:
        """Raises a ValueError for a row that a stray separator has pushed past the header."""
        if len(cells) > len(self.header):
            raise ValueError(
                f"{shown(cells[-1])} stands past the last column. Give it a heading, or remove "
                "it; a value with a comma in it needs quotes."
            )


def to_text(cell: Cell) -> str:
    """A cell as its user sees it: a spreadsheet keeps the name 7 as the number 7.0."""
    if isinstance(cell, bool):
        return str(cell).upper()
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def is_remark(heading: str) -> bool:
    """Whether a column or a table is the user's own."""
    return bool(
        re.fullmatch(r"(note|comment|remark|description|guide|readme)s?|#.*", fold(heading))
    )


def is_summary(label: str) -> bool:
    words = ("total", "totals", "grandtotal", "subtotal", "sum", "mean", "average")
    return fold(label.rstrip(":")) in words


def refuse_summary(cells: Sequence[Cell]) -> None:
    if is_summary(label := to_text(next(cell for cell in cells if cell != ""))):
        raise ValueError(f"a row that starts with {label!r} sums up the others. Remove it.")


def trimmed(cells: list[Cell]) -> list[Cell]:
    while cells and cells[-1] == "":
        cells.pop()
    return cells


def read_grid(path: Path) -> Grid:
    text = read_text(path)
    place = Place(str(path))
    if (lines := text.count("\n")) > limits.ROWS:
        raise ModelError(f"{path} is over the limit of {limits.ROWS:,} rows. Shorten it.")
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() - 1 :]
    rows: Rows = []
    line = 1
    try:
        separator = declared[1] if declared else _separator(text)
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        for raw in reader:
            cells = trimmed([tidy(cell) for cell in raw])
            if len(cells) > limits.COLUMNS:
                raise ModelError(f"{place.at(line)}: over the limit of {limits.COLUMNS:,} columns.")
            if line < reader.line_num >= lines and _has_open_quote(text, line):
                raise csv.Error
            if cells:
                rows.append((line, cells))
            line = reader.line_num + 1
    except (csv.Error, ValueError):
        raise ModelError(
            f"{place.at(line)}: a cell does not end. Close its quote, or remove the quote."
        ) from None
    return Grid(place, rows, separator)


def _has_open_quote(text: str, first: int) -> bool:
    """Whether the last row, which starts on this line, has swallowed the rest of the file."""
    return text.split("\n", first - 1)[-1].count('"') % 2 == 1


def _separator(text: str) -> str:
    """The one that cuts a row of words, and most other rows, into the same number of cells."""

    def fit(separator: str) -> int:
        reader = csv.reader(io.StringIO(text[:100_000]), delimiter=separator)
        rows = [row for row in islice(reader, 200) if len(row) > 1]
        widths = Counter(map(len, rows))
        headers = (row for row in rows if any(re.search(r"[^\W\deE]", cell) for cell in row))
        return max((widths[len(row)] for row in headers), default=0)

    best = max(_SEPARATORS, key=fit)
    lines = [line for line in text[:100_000].split("\n")[:200] if line.strip()]
    # A single column may have decimal commas, or a comma in its title.
    first = next((i for i, line in enumerate(lines) if re.fullmatch(r"[\s\d,.+\-eE]+", line)), 0)
    if best == "," and first and "," not in lines[first - 1]:
        return "\t"
    return best


def find_header(grid: Grid, known: Collection[str]) -> Table | None:
    """The table under the row that has the most of these headings."""
    wanted = {fold(name) for name in known}
    top = grid.rows[:HEADER_WITHIN]
    scores = [len(wanted & {fold(to_text(cell)) for cell in cells}) for _, cells in top]
    return table_under(grid, scores.index(max(scores))) if any(scores) else None


def table_under(grid: Grid, index: int) -> Table:
    """The table whose header is the grid's row of this index."""
    line, header = grid.rows[index]
    rows = [row for row in grid.rows[index + 1 :] if row[1] != header]  # Pages repeat it.
    marks = marks_of(cell for _, cells in rows for cell in cells)
    if grid.separator == ";" and not marks.decimal:  # At home where 12.000 is twelve thousand.
        marks = marks._replace(decimal=frozenset(".,") - marks.grouping)
    return Table(grid.place.at(line), [to_text(cell) for cell in header], rows, marks)
