"""What every study returns."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING

from ctpipeline.arrays import Record
from ctpipeline.model.capacity import Capacity

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = ["product", "load", "start_rate", "statistic", "estimate", "lower", "upper"]


class Result(Record):
    """Self-contained: it answers queries after a trip through JSON, with no model or store."""

    capacity: Capacity
    """The factory's name, time unit, mix and capacity."""
    moves: int
    """Lot-steps simulated, warm-up included."""
    converged: bool
    """Whether the precision asked for was reached."""
    precision: float
    """The worst half-width over estimate that was reached."""
    warnings: tuple[str, ...] = ()
    """Reservations. The drivers also raise each as a `StudyWarning`."""
    notes: tuple[str, ...] = ()
    """Choices that the study made, which its reader may want to know."""

    @abstractmethod
    def table(self) -> pd.DataFrame:
        """The estimates with their 95% intervals, as a tidy table."""

    def _repr_html_(self) -> str:
        from ctpipeline.report.notebook import html

        return html(self)

    def __repr__(self) -> str:
        state = "converged" if self.converged else "not converged"
        return f"<{type(self).__name__} of {self.capacity.name!r}: {state}, {self.moves:,} moves>"

    __str__ = __repr__
