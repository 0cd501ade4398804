"""The result of `optimize_mix`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np

from ctpipeline.arrays import Floats
from ctpipeline.model.checks import ALL
from ctpipeline.procedures.observation import Observation
from ctpipeline.procedures.optimum.problem import Limit
from ctpipeline.procedures.result import COLUMNS, Result
from ctpipeline.procedures.series import FEWEST_REPLICATIONS
from ctpipeline.procedures.statistic import name_of, parse
from ctpipeline.procedures.surface.result import Surface
from ctpipeline.stats.estimate import UNKNOWN, Estimate

if TYPE_CHECKING:
    import pandas as pd

Verdict = Literal["confirmed", "likely", "broken", "unchecked", "not started"]


class Optimum(Result):
    """The best start rates that a surface shows, and what a direct simulation of them found."""

    surface: Surface
    objective: Literal["profit", "throughput"]
    value: float
    """The profit, or the finished lots, per time unit."""
    starts: Floats
    limits: tuple[Limit, ...]
    confidence: float
    """Of the intervals whose upper ends must meet the limits."""
    binding: tuple[str, ...]
    """What keeps the value from being higher, such as "p95 of A"."""
    observation: Observation | None
    """None where the budget left nothing for the direct simulation."""

    @property
    def start_rates(self) -> dict[str, float]:
        """Lots per time unit, by product."""
        families = self.surface.space.families
        return dict(
            zip(families.products, (self.starts @ families.composition).tolist(), strict=True)
        )

    @property
    def load(self) -> float:
        return float(self.surface.space.load(self.starts))

    @property
    def bottleneck(self) -> str:
        return self.surface.space.bottleneck(self.starts[None])[0]

    @property
    def confirmed(self) -> bool:
        """Whether the direct simulation by itself shows every limit met, with the confidence."""
        verdicts = {self._verdict(each) for each in self.limits}
        return self.observation is not None and verdicts <= {"confirmed", "not started"}

    def table(self) -> pd.DataFrame:
        """The started products' cycle times at the optimum, from the direct simulation.

        Where the budget left nothing for that, they are the surface's. `product_start_rate` is
        what to start.
        """
        rates = {**self.start_rates, ALL: float(self.starts.sum())}
        table = self.surface.table_at(
            self.starts[None], products=[n for n in rates if rates[n] > 0]
        )
        if self.observation is not None:
            cells = zip(table["product"], map(parse, table["statistic"]), strict=True)
            direct = Estimate.stack([self.observation.estimate(*cell) for cell in cells]).interval()
            table = table.assign(**direct._asdict())
        table.insert(len(COLUMNS), "product_start_rate", table["product"].map(rates))
        return table

    def checks(self) -> pd.DataFrame:
        """For each limit: the surface's `bound`, the direct 95% interval, and the `verdict`.

        A limit is confirmed where the direct bound meets it, likely where only the direct estimate
        does, and broken where that does not.
        """
        import pandas as pd

        rows = [
            (
                each.product,
                name_of(each.statistic),
                each.time,
                self._bound(each),
                each.name in self.binding,
                *self._direct_interval(each),
                self._verdict(each),
            )
            for each in self.limits
        ]
        return pd.DataFrame(
            rows,
            columns=["product", "statistic", "limit", "bound", "binds", *COLUMNS[-3:], "verdict"],
        )

    def _is_started(self, limit: Limit) -> bool:
        return limit.product == ALL or self.start_rates[limit.product] > 0

    def _bound(self, limit: Limit) -> float:
        if not self._is_started(limit):
            return np.nan
        cell = limit.product, limit.statistic
        return float(self.surface.fits.interval(*cell, self.starts[None], self.confidence).upper[0])

    def _direct(self, limit: Limit) -> Estimate:
        if self.observation is None or not self._is_started(limit):
            return UNKNOWN
        return self.observation.estimate(limit.product, limit.statistic)

    def _direct_interval(self, limit: Limit) -> list[float]:
        direct = self._direct(limit)
        return [float(end) if np.isfinite(direct.value) else np.nan for end in direct.interval()]

    def _verdict(self, limit: Limit) -> Verdict:
        if not self._is_started(limit):
            return "not started"
        estimate, _, upper = self._direct(limit).interval(self.confidence)
        if estimate > limit.time:
            return "broken"
        if self.observation is None or upper == np.inf:
            return "unchecked"
        is_sound = self.observation.replications >= FEWEST_REPLICATIONS
        return "confirmed" if is_sound and upper <= limit.time else "likely"
