"""The tidy tables that curves and operating points share."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, get_args

import numpy as np
from scipy.special import expit, logit

from ctpipeline.arrays import Floats
from ctpipeline.errors import ModelError
from ctpipeline.procedures.goal import known_product
from ctpipeline.procedures.request import parse_share
from ctpipeline.procedures.result import COLUMNS, Result
from ctpipeline.procedures.sample import Measure
from ctpipeline.procedures.statistic import Statistic, name_of, parse, requested
from ctpipeline.stats.estimate import Interval

if TYPE_CHECKING:
    import pandas as pd

Names = str | Iterable[str] | None

# The percentiles between which the share of lots on time is read off.
_LOG_ODDS = np.linspace(logit(0.001), logit(0.999), 57)


def checked_confidence(confidence: float | str, least: float = 0.0) -> float:
    value = float(parse_share(confidence))
    if not (least <= value < 1 and value > 0):
        raise ModelError(
            f"confidence must lie between {least:g} and 1, which {value:g} does not. Try 0.95."
        )
    return value


def checked_limit(limit: float) -> float:
    if not 0 < limit < np.inf:
        raise ModelError(f"limit is a cycle time, and must be above 0, which {limit:g} is not.")
    return limit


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
        return [known_product(self.capacity, name) for name in _listed(products)]

    def _statistics(self, statistics: Names) -> list[Statistic]:
        if statistics is None:
            return requested(self.percentiles)
        return [parse(name) for name in _listed(statistics)]

    def _intervals(
        self, product: str, statistics: Sequence[Statistic], loads: Floats, confidence: float
    ) -> dict[Statistic, Interval]:
        """Percentiles never cross, which noise or an expansion could make them do."""
        found = {each: self._interval(product, each, loads, confidence) for each in statistics}
        floor = np.zeros(len(loads))
        for probability in sorted(each for each in found if not isinstance(each, str)):
            estimate, lower, upper = found[probability]
            floor = np.maximum(np.nan_to_num(floor), estimate)
            found[probability] = Interval(floor, lower, np.fmax(upper, floor))
        return found

    def _table(
        self, loads: Floats, statistics: Names, products: Names, confidence: float
    ) -> pd.DataFrame:
        wanted, level = self._statistics(statistics), checked_confidence(confidence)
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


def _listed(names: str | Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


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
