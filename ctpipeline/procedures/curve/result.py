"""The result of `estimate_curve`."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np
from scipy.special import ndtri

from ctpipeline.arrays import Floats
from ctpipeline.errors import ModelError, StudyWarning
from ctpipeline.procedures.goal import known_product
from ctpipeline.procedures.observation import Observation
from ctpipeline.procedures.queries import (
    Loads,
    Names,
    checked_confidence,
    checked_limit,
    checked_loads,
)
from ctpipeline.procedures.sample import Measure
from ctpipeline.procedures.statistic import Statistic, name_of, parse, requested
from ctpipeline.procedures.tables import CycleTimeResult
from ctpipeline.stats.estimate import UNKNOWN, Estimate, Interval
from ctpipeline.stats.interpolation import Spline
from ctpipeline.stats.moment_curves import MomentCurves

if TYPE_CHECKING:
    import pandas as pd

Method = Literal["calibrated", "moments"]

_SEARCHED_LOADS = 2001


def spline_through(
    observations: Sequence[Observation],
    product: str,
    statistic: Statistic,
    *,
    rippled: bool = False,
) -> Spline:
    estimates = [each.estimate(product, statistic) for each in observations]
    return Spline(
        tuple(each.load for each in observations), Estimate.stack(estimates), rippled=rippled
    )


class Curve(CycleTimeResult):
    """A factory's cycle times at any load in a range, at its planned mix."""

    loads: tuple[float, float]
    """The range. A query outside it is refused."""
    method: Method
    observations: tuple[Observation, ...]
    rippled: bool = False
    """Whether the intervals between the simulated loads allow for resonances."""
    moment_curves: dict[str, MomentCurves]

    def table(
        self,
        loads: Loads = None,
        statistics: Names = None,
        *,
        products: Names = None,
        confidence: float = 0.95,
    ) -> pd.DataFrame:
        """Cycle times: by default the mean and the study's percentiles, at round loads."""
        return self._table(self._checked(loads), statistics, products, confidence)

    def on_time(self, limit: float, loads: Loads = None, *, products: Names = None) -> pd.DataFrame:
        """The share of lots whose cycle time is within the limit."""
        return self._on_time(limit, self._checked(loads), products)

    def flow(self, loads: Loads = None) -> pd.DataFrame:
        """Throughput, in lots per time unit, and WIP, in lots: the clearing function."""
        return self._flow(self._checked(loads))

    def max_load(
        self, statistic: str, limit: float, *, product: str | None = None, confidence: float = 0.95
    ) -> float:
        """The highest load at which the statistic is within the limit, with this confidence.

        On a U-shaped curve, lower loads need not be within it too.
        """
        name, chosen = known_product(self.capacity, product), parse(statistic)
        checked_limit(limit)
        # The two-sided interval's end: runs that come out low also look too steady, so that a
        # one-sided bound holds less often than it says.
        level = checked_confidence(confidence, least=0.5)
        loads = np.linspace(*self.loads, _SEARCHED_LOADS)
        bound = self._interval(name, chosen, loads, level).upper
        if not np.any(bound <= limit):
            best = (
                "has no upper bound"
                if np.isinf(bound.min())
                else f"may be {bound.min():.4g} at best"
            )
            raise ModelError(
                f"No load from {self.loads[0]:g} to {self.loads[1]:g} surely keeps "
                f"{name_of(chosen)} of {name} within {limit:g} {self.capacity.time_unit}s: "
                f"it {best}. Raise the limit, or study other loads or a finer precision."
            )
        if bound[-1] <= limit:
            message = (
                f"The limit holds at {self.loads[1]:g}, the highest load studied. More may fit."
            )
            warnings.warn(message, StudyWarning, stacklevel=2)
        return float(loads[np.flatnonzero(bound <= limit)[-1]])

    def points(self) -> pd.DataFrame:
        """What each simulated load shows by itself, with its replications."""
        loads = np.array([each.load for each in self.observations])
        table = self._frame(
            loads,
            {
                product: {
                    name_of(each): spline_through(self.observations, product, each)
                    .at(loads)
                    .interval()
                    for each in requested(self.percentiles)
                }
                for product in self.capacity.products
            },
        )
        counts = {each.load: each.replications for each in self.observations}
        return table.assign(replications=table["load"].map(counts))

    def tool_groups(self) -> pd.DataFrame:
        """At each simulated load: how each group spends its time, and how long lots wait for it."""
        import pandas as pd

        return pd.concat([each.tool_groups() for each in self.observations], ignore_index=True)

    def _checked(self, loads: Loads) -> Floats:
        """None stands for the ends of the range, and round loads between them."""
        if loads is not None:
            return checked_loads(loads, self.loads)
        low, high = self.loads
        step = next((step for step in (0.005, 0.01, 0.025, 0.05) if (high - low) / step <= 8), 0.1)
        steps = np.round(np.arange(np.ceil(low / step + 0.3), high / step - 0.3) * step, 9)
        return np.array([low, *steps, high])

    def _interval(
        self, product: str, statistic: Statistic, loads: Floats, confidence: float
    ) -> Interval:
        if self.method == "calibrated":
            spline = spline_through(self.observations, product, statistic, rippled=self.rippled)
            return spline.at(loads).interval(confidence)
        if product not in self.moment_curves:
            return Estimate.stack([UNKNOWN] * len(loads)).interval()
        value, error = self.moment_curves[product].estimate(loads, statistic)
        reach = np.where(
            np.isinf(error), np.inf, ndtri((1 + confidence) / 2) * np.minimum(error, 1e300)
        )
        settled = all(each.settled for each in self.observations)
        return Interval(value, np.maximum(value - reach, 0), value + (reach if settled else np.inf))

    def _rate(self, product: str, measure: Measure, loads: Floats) -> Interval:
        estimates = [each.hedged(each.samples[product].rate(measure)) for each in self.observations]
        design = tuple(each.load for each in self.observations)
        return Spline(design, Estimate.stack(estimates), rippled=self.rippled).at(loads).interval()
