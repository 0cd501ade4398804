"""Percentiles from histograms whose bins are the top 20 bits of a float64: 0.2 to 0.4% wide."""

from __future__ import annotations

import numpy as np

from ctpipeline.arrays import Floats, Ints

_DROPPED_BITS = 44


def bin_of(times: Floats) -> Ints:
    return np.asarray(times, dtype=np.float64).view(np.int64) >> _DROPPED_BITS


def lower_edge(bins: Ints) -> Floats:
    return (np.asarray(bins, dtype=np.int64) << _DROPPED_BITS).view(np.float64)


class Histograms:
    """Several over the same bins. The first holds the values of all the others."""

    def __init__(self, bins: Ints, counts: Ints, minimum: float, maximum: float) -> None:
        self._bins, self._counts = bins, counts
        self._cumulative = np.cumsum(counts, axis=1)
        self._starts, self._ends = lower_edge(bins), lower_edge(bins + 1)
        self._starts[0], self._ends[-1] = minimum, maximum

    def quantile(self, probability: float) -> Floats:
        """Of each histogram, with values taken as evenly spread within a bin. NaN if it is empty."""
        rank, at = self._locate(probability)
        rows = np.arange(len(at))
        with np.errstate(invalid="ignore"):
            beyond = (self._cumulative[rows, at] - rank) / self._counts[rows, at]
        return np.asarray(self._ends[at] - beyond * (self._ends[at] - self._starts[at]))

    def resolution(self, probability: float) -> float:
        """How far off that may be in the first histogram, since the values may not be spread.

        It is a whole bin where one time, such as a constant route's, fills the bin, and next to
        nothing where the neighbours are as full.
        """
        at = int(self._locate(probability)[1][0])
        counts, bins = self._counts[0], self._bins
        around = sum(
            counts[i]
            for i in (at - 1, at + 1)
            if 0 <= i < len(bins) and abs(bins[i] - bins[at]) == 1
        )
        excess = counts[at] - around / 2 - 3 * np.sqrt(counts[at])
        return float(max(excess, 0) / counts[at] * (self._ends[at] - self._starts[at]))

    def _locate(self, probability: float) -> tuple[Floats, Ints]:
        rank = probability * self._cumulative[:, -1]
        return rank, np.array(
            [
                row.searchsorted(each)
                for row, each in zip(self._cumulative, np.ceil(rank).astype(np.int64), strict=True)
            ]
        )
