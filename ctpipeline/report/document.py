"""What a report says, whatever it is shown on. All of its strings are plain text."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

Spec = dict[str, Any]  # A Vega-Lite specification, with its data inline.


@dataclass(frozen=True)
class Table:
    """A table to read: its numbers are rounded already."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    names: int = 1
    """How many of the first columns hold names. The others hold numbers."""
    brief: int | None = None
    """How many of the first rows a summary shows: all of them by default, and 0 for no table."""

    def with_column(self, name: str, cells: Sequence[str]) -> Table:
        rows = [[*row, cell] for row, cell in zip(self.rows, cells, strict=True)]
        return replace(self, header=[*self.header, name], rows=rows)

    def shortened(self) -> Table:
        if self.brief is None or len(self.rows) <= self.brief:
            return self
        cut = f"The first {self.brief} of {len(self.rows)} rows."
        return replace(self, rows=self.rows[: self.brief], note=f"{cut} {self.note}".strip())


@dataclass(frozen=True)
class Chart:
    title: str
    draw: Callable[[], Spec]
    """Called only where charts are shown."""
    caption: str = ""
    cover: bool = False
    """Whether this is the report's one picture. By default the first chart is."""


@dataclass(frozen=True)
class Section:
    title: str
    text: str = ""
    charts: Sequence[Chart] = ()
    tables: Sequence[Table] = ()


@dataclass(frozen=True)
class Document:
    title: str
    answer: str
    """What a planner wants to know, in a sentence or two."""
    facts: Mapping[str, str]
    sections: Sequence[Section]
    sheets: Mapping[str, Callable[[], pd.DataFrame]]
    """The unrounded tables to export, the main one first, by names such as "tool-groups"."""
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()
    origin: Mapping[str, str] = field(default_factory=dict)
    """What regenerates the study."""

    @property
    def charts(self) -> list[Chart]:
        return [chart for section in self.sections for chart in section.charts]

    @property
    def cover(self) -> Chart | None:
        return max(self.charts, key=lambda chart: chart.cover, default=None)

    def brief_sections(self) -> list[Section]:
        """What a terminal or a summary shows: no charts, and the tops of the long tables."""
        sections = [
            Section(s.title, s.text, tables=[t.shortened() for t in s.tables if t.brief != 0])
            for s in self.sections
        ]
        return [section for section in sections if section.tables]
