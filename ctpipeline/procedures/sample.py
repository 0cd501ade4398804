"""One product's lots at one design point, pooled so that any statistic has a jackknife error."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Literal, Self

import numpy as np

from ctpipeline.arrays import Floats, Ints, Record
from ctpipeline.engine.summary import ProductSummary
from ctpipeline.procedures.statistic import Statistic
from ctpipeline.stats import moments
from ctpipeline.stats.estimate import UNKNOWN, Estimate, and_without_each, jackknife
from ctpipeline.stats.histogram import Histograms

Measure = Literal["throughput", "wip"]

_MOST_GROUPS = 40
# With fewer lots than this beyond a percentile, nothing says how far beyond it the truth may be.
_FEWEST_IN_TAIL = 10
# The simulation's clock rounds, so even constant cycle times differ by about this share.
_ROUNDING = 1e-7


class Sample(Record):
    """Arrays are by group of replications. Replication i is in group i modulo their number."""

    replications: Floats
    lots: Floats
    power_sums: Floats
    shift: float
    minimum: float
    maximum: float
    bins: Ints
    bin_counts: Ints
    wip: Floats
    """Summed over a group's replications, as `throughput` is."""
    throughput: Floats

    @classmethod
    def pool(cls, replications: Sequence[Sequence[ProductSummary]], length: float) -> Self:
        """From each replication's summaries of one product, or of several to be taken as one."""
        groups = min(len(replications), _MOST_GROUPS)
        parts = [part for each in replications for part in each]
        group = np.repeat(np.arange(len(replications)) % groups, len(replications[0]))
        counts = np.array([part.count for part in parts])
        shifts = np.array([part.shift for part in parts])
        sums = moments.shifted([part.power_sums for part in parts], shifts - shifts[0], counts)

        filled = [part.bins for part in parts if part.count] or [np.zeros(1, dtype=np.int32)]
        first, last = min(bins[0] for bins in filled), max(bins[-1] for bins in filled)
        dense = np.zeros((groups, last - first + 1), dtype=np.int64)
        for row, part in zip(group, parts, strict=True):
            dense[row, part.bins - first] += part.bin_counts
        used = np.flatnonzero(dense.any(axis=0))

        def by_group(values: Sequence[float] | Floats) -> Floats:
            return np.bincount(group, values, groups).astype(np.float64)

        return cls(
            replications=np.bincount(np.arange(len(replications)) % groups).astype(np.float64),
            lots=by_group(counts),
            power_sums=np.stack([by_group(column) for column in sums.T], axis=-1),
            shift=shifts[0],
            minimum=min(part.minimum for part in parts),
            maximum=max(part.maximum for part in parts),
            bins=used + first,
            bin_counts=dense[:, used],
            wip=by_group([part.wip for part in parts]),
            throughput=by_group([part.completions / length for part in parts]),
        )

    @cached_property
    def pooled(self) -> tuple[Floats, Floats]:
        """The lots and their power sums: of all groups, then of all but each."""
        return and_without_each(self.lots), and_without_each(self.power_sums)

    @cached_property
    def _histograms(self) -> Histograms:
        return Histograms(self.bins, and_without_each(self.bin_counts), self.minimum, self.maximum)

    def values(self, statistic: Statistic) -> Floats:
        """The statistic of all groups, then of all but each. NaN where there are no lots."""
        if not self.lots.any():
            return np.full(len(self.lots) + 1, np.nan)
        if statistic == "mean":
            return moments.mean(*self.pooled, self.shift)
        if statistic == "std":
            varies = self.maximum - self.minimum > _ROUNDING * self.maximum
            return moments.standard_deviation(*self.pooled) * varies
        return self._histograms.quantile(statistic)

    def quantiles(self, probabilities: Floats) -> Floats:
        """Of all groups, without errors. There must be lots."""
        return self._histograms.quantiles(probabilities)

    def with_error(self, values: Floats) -> Estimate:
        """From what `values`, or a function of `pooled`, gives."""
        return jackknife(values, self.replications)

    def estimate(self, statistic: Statistic) -> Estimate:
        """Percentiles are those of the pooled histogram. Averaging each run's would be biased."""
        lots = self.lots.sum()
        if lots == 0:
            return UNKNOWN
        estimate = self.with_error(self.values(statistic))
        if isinstance(statistic, str):
            below = above = _ROUNDING * estimate.value
            in_tail = lots
        else:
            below = above = _ROUNDING * estimate.value + self._histograms.resolution(statistic)
            in_tail = lots * min(statistic, 1 - statistic)
        if in_tail < _FEWEST_IN_TAIL:
            is_low = not isinstance(statistic, str) and statistic < 0.5
            below, above = (np.inf, above) if is_low else (below, np.inf)
        return estimate._replace(below=below, above=above)

    def rate(self, measure: Measure) -> Estimate:
        totals = self.wip if measure == "wip" else self.throughput
        return self.with_error(
            and_without_each(totals) / and_without_each(self.replications).clip(1)
        )
