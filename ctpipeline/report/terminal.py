"""A result in a terminal."""

from __future__ import annotations

import sys
from collections.abc import Iterator

from rich import box
from rich.console import Console, Group, JustifyMethod, RenderableType
from rich.table import Table as Grid
from rich.text import Text

from ctpipeline.model.capacity import Capacity
from ctpipeline.procedures.result import Result
from ctpipeline.report.document import Document, Table
from ctpipeline.report.kinds import describe
from ctpipeline.report.wording import printable


def console() -> Console:
    """Standard output. A file or a pipe has no edge to fold a line at."""
    return Console(width=None if sys.stdout.isatty() else 1000)


def render(
    result: Result | Capacity, time_unit: str | None = None, rate_unit: str | None = None
) -> RenderableType:
    return Group(*_blocks(describe(result, time_unit, rate_unit)))


def render_table(table: Table) -> RenderableType:
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for position, name in enumerate(table.header):
        justify: JustifyMethod = "left" if position < table.names else "right"
        # The unit goes below the name, which keeps a wide table within 80 columns.
        grid.add_column(plain(name.replace(", ", ",\n")), justify=justify, overflow="fold")
    for row in table.rows:
        grid.add_row(*map(plain, row))
    note = [plain(table.note, "dim")] if table.note else []
    return Group(plain(table.title, "bold"), grid, *note)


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
