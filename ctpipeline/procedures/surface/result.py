"""The result of `estimate_surface`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from ctpipeline.arrays import Floats
from ctpipeline.errors import ModelError
from ctpipeline.procedures.goal import known_product
from ctpipeline.procedures.queries import (
    Loads,
    Names,
    checked_confidence,
    checked_loads,
    checked_statistics,
    listed,
)
from ctpipeline.procedures.result import COLUMNS, Result
from ctpipeline.procedures.statistic import Statistic, name_of, requested
from ctpipeline.procedures.surface.design import joint_design
from ctpipeline.procedures.surface.fits import Fits
from ctpipeline.procedures.surface.space import Amounts, Space
from ctpipeline.procedures.tables import uncrossed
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
                [self.space.read_start_rates(each) for each in _several(start_rates)]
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
        wanted = checked_statistics(statistics, self.percentiles)
        level = checked_confidence(confidence)
        found = {
            name: uncrossed({s: self.fits.interval(name, s, starts, level) for s in wanted})
            for name in self._products(products)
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
        observations, statistics = self.fits.observations, requested(self.percentiles)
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
        return self._rows([self.space.read_mix(mix) for mix in _several(mixes)])

    def _rows(self, rows: list[Floats]) -> Floats:
        return np.array(rows).reshape(-1, len(self.space.families.names))

    def _loads(self, loads: Loads) -> Floats:
        low, high = self.loads
        if loads is None:
            return np.array([low, round((low + high) / 2, 9), high])
        return checked_loads(loads, self.loads)

    def _products(self, products: Names) -> list[str]:
        if products is None:
            return list(self.fits.products)
        started = {name: float(name in self.fits.products) for name in self.capacity.mix}
        studied = self.capacity.model_copy(update={"mix": started})
        return [known_product(studied, name) for name in listed(products)]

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


def _several(amounts: Amounts | Iterable[Amounts]) -> Iterable[Amounts]:
    return (
        amounts
        if isinstance(amounts, Iterable) and not isinstance(amounts, Mapping | str)
        else [amounts]
    )
