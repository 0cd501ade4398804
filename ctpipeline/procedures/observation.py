"""All that the replications at one design point have shown."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Self

import numpy as np

from ctpipeline.arrays import Floats, Record
from ctpipeline.engine.point import Point
from ctpipeline.engine.summary import Summary
from ctpipeline.model.checks import ALL
from ctpipeline.procedures.sample import Sample
from ctpipeline.procedures.statistic import Statistic
from ctpipeline.stats.estimate import Estimate

if TYPE_CHECKING:
    import pandas as pd

_SHARES = ("busy", "setup", "down", "blocked", "idle")


class Observation(Record):
    load: float
    replications: int
    warm_up: float
    length: float
    settled: bool
    """Whether the warm-up is known to be long enough."""
    samples: dict[str, Sample]
    """By product, with `all` where there are several."""
    groups: tuple[str, ...]
    group_figures: dict[str, Floats]

    @classmethod
    def of(cls, point: Point, summaries: Sequence[Summary], settled: bool) -> Self:
        names = [product.name for product in summaries[0].products]
        samples = {
            name: Sample.pool([[each.products[number]] for each in summaries], point.length)
            for number, name in enumerate(names)
            if point.start_rates[number] > 0
        }
        if len(names) > 1:
            samples[ALL] = Sample.pool([each.products for each in summaries], point.length)
        return cls(
            load=point.load,
            replications=len(summaries),
            warm_up=point.warm_up,
            length=point.length,
            settled=settled,
            samples=samples,
            groups=summaries[0].groups.names,
            group_figures=_group_figures(point, summaries),
        )

    def estimate(self, product: str, statistic: Statistic) -> Estimate:
        return self.hedged(self.samples[product].estimate(statistic))

    def hedged(self, estimate: Estimate) -> Estimate:
        """A factory that may still be filling up gives no upper bound."""
        return estimate if self.settled else estimate._replace(above=np.inf)

    def tool_groups(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame({"tool_group": self.groups, "load": self.load, **self.group_figures})


def _group_figures(point: Point, summaries: Sequence[Summary]) -> dict[str, Floats]:
    def mean(field: str) -> Floats:
        return np.asarray(np.mean([getattr(each.groups, field) for each in summaries], axis=0))

    def ratio(above: Floats, below: Floats) -> Floats:
        return above / np.where(below > 0, below, np.nan)

    shares = {name: mean(name) for name in _SHARES}
    return {
        "utilization": ratio(
            shares["busy"] + shares["setup"] + shares["blocked"], 1 - shares["down"]
        ),
        **shares,
        "queue_time": ratio(mean("queue_time"), mean("visits")),
        "queue_time_per_lot": mean("queue_time") / (sum(point.start_rates) * point.length),
        "queue_limit_violations": ratio(mean("queue_limit_violations"), mean("queue_limit_checks")),
    }
