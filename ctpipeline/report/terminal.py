"""A result in a terminal."""

from __future__ import annotations

import sys
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass

from rich import box
from rich.console import Console, ConsoleOptions, Group, JustifyMethod, RenderableType, RenderResult
from rich.table import Table as Grid
from rich.text import Text

from ctpipeline.model.capacity import Capacity
from ctpipeline.procedures.result import Result
from ctpipeline.report.document import Document, Table
from ctpipeline.report.kinds import describe
from ctpipeline.report.wording import printable

_NO_EDGE = 1000


def console() -> Console:
    """Standard output. A file or a pipe has no edge to fold a line at."""
    return Console(width=None if sys.stdout.isatty() else _NO_EDGE)


def render(
    result: Result | Capacity, time_unit: str | None = None, rate_unit: str | None = None
) -> RenderableType:
    return Group(*_blocks(describe(result, time_unit, rate_unit)))


def render_table(table: Table) -> RenderableType:
    note = [plain(table.note, "dim")] if table.note else []
    return Group(plain(table.title, "bold"), _FittedGrid(table), *note)


@dataclass(frozen=True)
class _FittedGrid:
    """Where room is short, headings wrap before any name or number does."""

    table: Table

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        unbounded = options.update_width(_NO_EDGE)
        for heading_width in (_NO_EDGE, 16, 10, 1):
            grid = self._grid(heading_width)
            if console.measure(grid, options=unbounded).maximum <= options.max_width:
                break
        yield grid

    def _grid(self, heading_width: int) -> Grid:
        grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for position, name in enumerate(self.table.header):
            width = max([heading_width, *(len(row[position]) for row in self.table.rows)])
            heading = textwrap.fill(name, width, break_long_words=False)
            justify: JustifyMethod = "left" if position < self.table.names else "right"
            grid.add_column(plain(heading), justify=justify, overflow="fold")
        for row in self.table.rows:
            grid.add_row(*map(plain, row))
        return grid


def plain(text: str, style: str = "") -> Text:
    """Text that is never read as markup, nor obeyed by the terminal."""
    return Text(printable(text), style)


def _blocks(document: Document) -> Iterator[RenderableType]:
    yield plain(document.title, "bold")
    for name, value in document.facts.items():
        yield plain(f"{name}: {value}", "dim")
    for section in document.brief_sections():
        for table in section.tables:
            yield ""
            yield render_table(table)
        if section.text:
            yield plain(section.text)
    # The answer comes last, where the eye is when the command ends.
    yield ""
    for note in document.notes:
        yield plain(f"Note: {note}", "dim")
    for warning in document.warnings:
        yield plain(f"Warning: {warning}", "yellow")
    yield plain(document.answer, "bold")
