"""The measures of a study of input uncertainty, in the reader's units and words."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import pandas as pd

from ctpipeline.report import wording
from ctpipeline.report.parts import estimates
from ctpipeline.report.units import Units

if TYPE_CHECKING:
    from ctpipeline.procedures.uncertainty.result import Uncertainty

MEAN = "cycle_time"
_FIGURES = ("estimate", "lower", "upper", "value")


class Measures:
    def __init__(self, result: Uncertainty, units: Units) -> None:
        self.result, self.units = result, units
        self.whole = estimates.whole(result.capacity)
        self.statistic = estimates.headline(result.percentiles)
        self.headline = MEAN if self.statistic == "mean" else f"{MEAN}_{self.statistic}"

    def converted(self, table: pd.DataFrame) -> pd.DataFrame:
        """With each row in its own unit, which a column names."""
        factors = table["measure"].map(lambda measure: self._unit(measure)[0])
        return table.assign(
            **{column: table[column] * factors for column in _FIGURES if column in table},
            unit=table["measure"].map(lambda measure: self._unit(measure)[1]),
        )

    def band(self) -> pd.DataFrame:
        return self.units.convert(self.result.band(), *_FIGURES, "input_lower", "input_upper")

    def rows(self, table: pd.DataFrame, measure: str) -> pd.DataFrame:
        """Those of a cycle time of the whole factory."""
        return table[(table["measure"] == measure) & (table["subject"] == self.whole)]

    def label(self, measure: str) -> str:
        names = {"wip": "WIP", "throughput": "Throughput", MEAN: "Mean cycle time"}
        name = names.get(measure) or f"Cycle time {measure.removeprefix(f'{MEAN}_')}"
        return f"{name}, {self._unit(measure)[1]}"

    def _unit(self, measure: str) -> tuple[float, str]:
        units = self.units
        others = {
            "utilization": (1.0, "share"),
            "wip": (units.count_factor(), units.counted),
            "throughput": (units.rate_factor(), units.rates),
        }
        return others.get(measure, (units.time_factor, units.times))


def chance(share: float) -> str:
    """Draws never show that something is certain, or impossible."""
    if not math.isfinite(share):
        return wording.MISSING
    if not 0.001 <= share <= 0.999:
        return "<0.1%" if share < 0.5 else ">99.9%"
    return wording.percent(share, decimals=0 if 0.0995 <= share < 0.99 else 1)


def span(lower: float, upper: float) -> str:
    return wording.MISSING if math.isnan(lower) else wording.ends(lower, upper)
