"""The result of `estimate_surface`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ctpipeline.arrays import Floats
from ctpipeline.errors import ModelError
from ctpipeline.procedures.curve.result import Loads
from ctpipeline.procedures.goal import known_product
from ctpipeline.procedures.request import parse_share
from ctpipeline.procedures.result import COLUMNS, Result
from ctpipeline.procedures.statistic import Statistic, name_of, parse, requested
from ctpipeline.procedures.surface.design import joint_design
from ctpipeline.procedures.surface.fits import Fits
from ctpipeline.procedures.surface.space import Amounts, Space
from ctpipeline.procedures.tables import Names, checked_confidence
from ctpipeline.stats.estimate import Estimate, Interval
from ctpipeline.stats.polytope import distinct

if TYPE_CHECKING:
    import pandas as pd

Several = Amounts | Iterable[Amounts] | None


class Surface(Result):
    """A factory's cycle times at any mix and load within those that were studied."""

    percentiles: tuple[float, ...]
    """Those that were made precise. Any other can be asked for too."""
    fits: Fits

    @property
    def loads(self) -> tuple[float, float]:
        """The range. A query outside it is refused."""
        return self.space.loads

    @property
    def space(self) -> Space:
        return self.fits.space

    def table(
        self,
        mixes: Several = None,
        loads: Loads = None,
        statistics: Names = None,
        *,
        start_rates: Several = None,
        products: Names = None,
        confidence: float = 0.95,
    ) -> pd.DataFrame:
        """Cycle times at each mix and load, or else at each set of start rates.

        Both go by product or family. One that varies and is not named gets nothing, and its rows
        tell what a first lot of it would take. By default: the plan's mix and a spread of others,
        at the ends and the middle of the loads, with the mean and the study's percentiles.
        """
        if start_rates is None:
            starts = self.space.starts(self._blends(mixes), self._loads(loads))
        elif mixes is None and loads is None:
            starts = self._rows(
                [self.space.read_start_rates(each) for each in _listed(start_rates)]
            )
        else:
            raise ModelError("Start rates give the mix and the load. Ask by them, or by those two.")
        return self.table_at(starts, statistics, products, confidence)

    def table_at(
        self,
        starts: Floats,
        statistics: Names = None,
        products: Names = None,
        confidence: float = 0.95,
    ) -> pd.DataFrame:
        """As `table`, at starts of the `space`, which are not checked."""
        wanted, level = self._statistics(statistics), checked_confidence(confidence)
        found = {
            name: self._intervals(name, wanted, starts, level) for name in self._products(products)
        }
        return self._frame(starts, found)

    def capacities(self, mixes: Several = None) -> pd.DataFrame:
        """At each mix: the start rate at load 1, and the bottleneck."""
        import pandas as pd

        blends = self._blends(mixes)
        found = {
            "start_rate": 1 / self.space.load(blends),
            "bottleneck": self.space.bottleneck(blends),
        }
        return pd.DataFrame({**found, **self._shares(blends)})

    def regions(self) -> pd.DataFrame:
        """The corners of each region of one bottleneck. `size` is its part of all the mixes."""
        import pandas as pd

        parts = [
            pd.DataFrame(
                {
                    "bottleneck": bottleneck,
                    "size": size,
                    "start_rate": 1 / self.space.load(blends.vertices),
                    **self._shares(blends.vertices),
                }
            )
            for bottleneck, blends, size in self.space.regions
        ]
        return pd.concat(parts, ignore_index=True)

    def points(self) -> pd.DataFrame:
        """What each simulated mix and load shows by itself, with its replications."""
        observations, statistics = self.fits.observations, self._statistics(None)
        found = {
            product: {
                statistic: Estimate.stack(
                    [each.estimate(product, statistic) for each in observations]
                ).interval()
                for statistic in statistics
            }
            for product in self.fits.products
        }
        counts = np.repeat([each.replications for each in observations], len(statistics))
        return self._frame(self.fits.starts, found).assign(replications=np.tile(counts, len(found)))

    @property
    def planned_blend(self) -> Floats | None:
        """None where the plan's mix was not studied."""
        blend = self.space.families.blends(np.array(list(self.capacity.mix.values())))
        return blend if self.space.blends.contains(blend) else None

    @property
    def usual_blends(self) -> Floats:
        """The plan's, then a spread of others."""
        planned = [] if self.planned_blend is None else [self.planned_blend]
        return distinct(np.vstack([*planned, joint_design(self.space)]))

    def _blends(self, mixes: Several) -> Floats:
        if mixes is None:
            return self.usual_blends
        return self._rows([self.space.read_mix(mix) for mix in _listed(mixes)])

    def _rows(self, rows: list[Floats]) -> Floats:
        return np.array(rows).reshape(-1, len(self.space.families.names))

    def _loads(self, loads: Loads) -> Floats:
        low, high = self.loads
        if loads is None:
            return np.array([low, round((low + high) / 2, 9), high])
        listed = [loads] if isinstance(loads, str) or not isinstance(loads, Iterable) else loads
        try:
            values = np.array([float(parse_share(load)) for load in listed])
        except (TypeError, ValueError):
            raise ModelError(f"loads must be numbers such as 0.85 or 85%, not {loads!r}.") from None
        for load in values:
            if not low - 1e-9 <= load <= high + 1e-9:
                raise ModelError(
                    f"Load {load:g} is outside the range that was studied, {low:g} to {high:g}, "
                    "and surfaces are not extrapolated. Ask within it, or study a wider range."
                )
        return values

    def _products(self, products: Names) -> list[str]:
        if products is None:
            return list(self.fits.products)
        started = {name: float(name in self.fits.products) for name in self.capacity.mix}
        studied = self.capacity.model_copy(update={"mix": started})
        return [known_product(studied, name) for name in _names(products)]

    def _statistics(self, statistics: Names) -> list[Statistic]:
        if statistics is None:
            return requested(self.percentiles)
        return [parse(name) for name in _names(statistics)]

    def _intervals(
        self, product: str, statistics: Sequence[Statistic], starts: Floats, confidence: float
    ) -> dict[Statistic, Interval]:
        """Percentiles never cross, which separate fits could make them do."""
        found = {each: self.fits.interval(product, each, starts, confidence) for each in statistics}
        floor = np.zeros(len(starts))
        for probability in sorted(each for each in found if not isinstance(each, str)):
            estimate, lower, upper = found[probability]
            floor = np.maximum(np.nan_to_num(floor), estimate)
            found[probability] = Interval(floor, lower, np.fmax(upper, floor))
        return found

    def _shares(self, starts: Floats) -> dict[str, Floats]:
        families = self.space.families
        mixes = (starts / starts.sum(axis=1, keepdims=True) @ families.composition).round(12) + 0.0
        return {f"share_{name}": mixes[:, at] for at, name in enumerate(families.products)}

    def _frame(self, starts: Floats, found: dict[str, dict[Statistic, Interval]]) -> pd.DataFrame:
        """By product, then site, then statistic."""
        import pandas as pd

        sites = pd.DataFrame(
            {
                "load": self.space.load(starts).round(9),
                "start_rate": starts.sum(axis=1),
                **self._shares(starts),
            }
        )
        columns = [*COLUMNS, *sites.columns[2:]]
        parts = [
            pd.concat(
                sites.assign(product=product, statistic=name_of(each), **interval._asdict())
                for each, interval in by_statistic.items()
            ).sort_index(kind="stable")
            for product, by_statistic in found.items()
            if by_statistic
        ]
        return (
            pd.concat(parts, ignore_index=True)[columns] if parts else pd.DataFrame(columns=columns)
        )


def _listed(amounts: Amounts | Iterable[Amounts]) -> Iterable[Amounts]:
    return (
        amounts
        if isinstance(amounts, Iterable) and not isinstance(amounts, Mapping | str)
        else [amounts]
    )


def _names(names: str | Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)
