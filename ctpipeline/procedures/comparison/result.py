"""The result of `compare`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from ctpipeline.errors import ModelError, suggest
from ctpipeline.model.checks import ALL
from ctpipeline.model.factory import SECONDS
from ctpipeline.procedures.comparison.difference import Difference, difference
from ctpipeline.procedures.operating_point.result import OperatingPoint
from ctpipeline.procedures.queries import (
    Names,
    checked_confidence,
    checked_statistics,
    listed,
)
from ctpipeline.procedures.result import COLUMNS, Result
from ctpipeline.procedures.statistic import Statistic, name_of, requested

if TYPE_CHECKING:
    import pandas as pd

Verdict = Literal["shorter", "longer", "mixed", "no clear difference"]


class Comparison(Result):
    """Two models' cycle times. Every difference is the other's less the first's."""

    first: OperatingPoint
    """The first model by itself. Its own intervals may be wider than those of the differences."""
    other: OperatingPoint
    """The other model by itself, in its own time unit."""
    products: tuple[str, ...]
    """Those that both start, then `all` if there are several."""
    changes: str
    """What differs between the models, in words."""
    same_start_rates: bool
    identical: bool
    """Whether the two were the very same simulation."""

    @property
    def verdict(self) -> Verdict:
        """What the other model does to cycle times, over every row of `table()`."""
        found = set(self.table()["verdict"])
        if "shorter" in found:
            return "mixed" if "longer" in found else "shorter"
        return "longer" if "longer" in found else "no clear difference"

    def table(
        self, *, statistics: Names = None, products: Names = None, confidence: float = 0.95
    ) -> pd.DataFrame:
        """Differences in cycle time, with each model's own value and a verdict.

        An interval holds with this confidence by itself. The verdicts hold with it all together
        (Bonferroni), so that a long table shows no more false changes than one row would.
        """
        import pandas as pd

        level, usual = checked_confidence(confidence), requested(self.first.percentiles)
        wanted = checked_statistics(statistics, self.first.percentiles)
        names = self.products if products is None else [self._known(n) for n in listed(products)]
        cells = [(product, statistic) for product in names for statistic in wanted]
        together = 1 - (1 - level) / max(len(cells), len(self.products) * len(usual))
        place = self.first.load, self.first.load * self.capacity.start_rate
        rows = []
        for product, statistic in cells:
            found = self._difference(product, statistic)
            ends = map(float, found.interval(level))
            own = found.first, found.other, _verdict(found, together)
            rows.append((product, *place, name_of(statistic), *ends, *own))
        return pd.DataFrame(rows, columns=[*COLUMNS, "first", "other", "verdict"])

    def _difference(self, product: str, statistic: Statistic) -> Difference:
        return difference(
            self.first.observation,
            self.other.observation,
            product,
            statistic,
            time_factor=SECONDS[self.other.capacity.time_unit] / SECONDS[self.capacity.time_unit],
            identical=self.identical,
        )

    def _known(self, name: str) -> str:
        if name not in (*self.products, ALL):
            raise ModelError(
                f"The two models do not both start {name!r}. {suggest(name, self.products)}"
            )
        return self.products[-1] if name == ALL else name


def _verdict(found: Difference, confidence: float) -> Verdict:
    _, lower, upper = found.interval(confidence)
    if upper < 0:
        return "shorter"
    return "longer" if lower > 0 else "no clear difference"
