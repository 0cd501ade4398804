"""The tidy tables that curves and operating points share."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, get_args

import numpy as np
from scipy.special import expit, logit

from ctpipeline.arrays import Floats
from ctpipeline.procedures.goal import known_product
from ctpipeline.procedures.queries import (
    Names,
    checked_confidence,
    checked_limit,
    checked_statistics,
    listed,
)
from ctpipeline.procedures.result import COLUMNS, Result
from ctpipeline.procedures.sample import Measure
from ctpipeline.procedures.statistic import Statistic, name_of
from ctpipeline.stats.estimate import Interval

if TYPE_CHECKING:
    import pandas as pd

# The percentiles between which the share of lots on time is read off.
_LOG_ODDS = np.linspace(logit(0.001), logit(0.999), 57)


def uncrossed(intervals: Mapping[Statistic, Interval]) -> dict[Statistic, Interval]:
    """With percentiles that never cross, as noise, separate fits or an expansion can make them."""
    found, floor = dict(intervals), np.zeros(1)
    for probability in sorted(each for each in found if not isinstance(each, str)):
        estimate, lower, upper = found[probability]
        floor = np.maximum(np.nan_to_num(floor), estimate)
        found[probability] = Interval(floor, lower, np.fmax(upper, floor))
    return found


class CycleTimeResult(Result):
    """A result that can give any statistic of cycle time at some loads."""

    percentiles: tuple[float, ...]
    """Those that were made precise. Any other can be asked for too."""

    @abstractmethod
    def _interval(
        self, product: str, statistic: Statistic, loads: Floats, confidence: float
    ) -> Interval:
        """With arrays over the loads."""

    @abstractmethod
    def _rate(self, product: str, measure: Measure, loads: Floats) -> Interval:
        """With arrays over the loads."""

    def _products(self, products: Names) -> list[str]:
        if products is None:
            return list(self.capacity.products)
        return [known_product(self.capacity, name) for name in listed(products)]

    def _intervals(
        self, product: str, statistics: Sequence[Statistic], loads: Floats, confidence: float
    ) -> dict[Statistic, Interval]:
        return uncrossed({s: self._interval(product, s, loads, confidence) for s in statistics})

    def _table(
        self, loads: Floats, statistics: Names, products: Names, confidence: float
    ) -> pd.DataFrame:
        wanted = checked_statistics(statistics, self.percentiles)
        level = checked_confidence(confidence)
        rows = {
            product: {
                name_of(each): interval
                for each, interval in self._intervals(product, wanted, loads, level).items()
            }
            for product in self._products(products)
        }
        return self._frame(loads, rows)

    def _on_time(self, limit: float, loads: Floats, products: Names) -> pd.DataFrame:
        checked_limit(limit)
        rows = {}
        for product in self._products(products):
            found = self._intervals(product, expit(_LOG_ODDS).tolist(), loads, 0.95)
            times, early, late = np.moveaxis(np.array(list(found.values())), 0, -1)
            rows[product] = {
                "on_time": Interval(
                    np.array([_share_within(limit, each, 0.0, 1.0) for each in times]),
                    np.array([_share_within(limit, each, 0.0, 0.999) for each in late]),
                    np.array([_share_within(limit, each, 0.001, 1.0) for each in early]),
                )
            }
        return self._frame(loads, rows)

    def _flow(self, loads: Floats) -> pd.DataFrame:
        rows = {
            product: {measure: self._rate(product, measure, loads) for measure in get_args(Measure)}
            for product in self.capacity.products
        }
        return self._frame(loads, rows).rename(columns={"statistic": "measure"})

    def _frame(self, loads: Floats, intervals: dict[str, dict[str, Interval]]) -> pd.DataFrame:
        import pandas as pd

        rows = [
            (
                product,
                load,
                load * self.capacity.start_rate,
                name,
                *(float(end[at]) for end in interval),
            )
            for product, by_name in intervals.items()
            for at, load in enumerate(loads.tolist())
            for name, interval in by_name.items()
        ]
        return pd.DataFrame(rows, columns=COLUMNS)


def _share_within(limit: float, percentiles: Floats, least: float, most: float) -> float:
    """Reads a distribution function off its percentiles, with `least` and `most` beyond them."""
    if np.isnan(percentiles).any():
        return np.nan
    times = np.maximum.accumulate(np.minimum(percentiles, 1e300))
    if limit < times[0]:
        return least
    if limit >= times[-1]:
        return most
    return float(expit(np.interp(limit, times, _LOG_ODDS)))
