"""The result of `simulate`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ctpipeline.arrays import Floats
from ctpipeline.procedures.observation import Observation
from ctpipeline.procedures.operating_point.percentiles import Method, estimate
from ctpipeline.procedures.queries import (
    Names,
)
from ctpipeline.procedures.sample import Measure
from ctpipeline.procedures.statistic import Statistic
from ctpipeline.procedures.tables import CycleTimeResult
from ctpipeline.stats.estimate import Estimate, Interval

if TYPE_CHECKING:
    import pandas as pd


class OperatingPoint(CycleTimeResult):
    """A factory in its steady state at one load."""

    load: float
    method: Method
    observation: Observation

    def table(
        self, *, statistics: Names = None, products: Names = None, confidence: float = 0.95
    ) -> pd.DataFrame:
        """Cycle times: by default the mean and the study's percentiles, of every product."""
        return self._table(np.array([self.load]), statistics, products, confidence)

    def on_time(self, limit: float, *, products: Names = None) -> pd.DataFrame:
        """The share of lots whose cycle time is within the limit."""
        return self._on_time(limit, np.array([self.load]), products)

    def flow(self) -> pd.DataFrame:
        """Throughput, in lots per time unit, and WIP, in lots."""
        return self._flow(np.array([self.load]))

    def tool_groups(self) -> pd.DataFrame:
        """How each tool group and operator group spends its time, and how long lots wait for it."""
        return self.observation.tool_groups()

    def _interval(
        self, product: str, statistic: Statistic, loads: Floats, confidence: float
    ) -> Interval:
        found = estimate(self.observation.samples[product], statistic, self.method)
        return Estimate.stack([self.observation.hedged(found)]).interval(confidence)

    def _rate(self, product: str, measure: Measure, loads: Floats) -> Interval:
        found = self.observation.samples[product].rate(measure)
        return Estimate.stack([self.observation.hedged(found)]).interval()
