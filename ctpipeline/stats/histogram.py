"""Percentiles from histograms whose bins are the top 20 bits of a float64: 0.2 to 0.4% wide."""

from __future__ import annotations

import numpy as np

from ctpipeline.arrays import BIN_SHIFT, Floats, Ints


def bin_of(times: Floats) -> Ints:
    return np.asarray(times, dtype=np.float64).view(np.int64) >> BIN_SHIFT


def lower_edge(bins: Ints) -> Floats:
    return (np.asarray(bins, dtype=np.int64) << BIN_SHIFT).view(np.float64)


class Histograms:
    """Several over the same bins. The first holds the values of all the others."""

    def __init__(self, bins: Ints, counts: Ints, minimum: float, maximum: float) -> None:
        self._bins, self._counts = bins, counts
        self._cumulative = np.cumsum(counts, axis=1)
        self._starts, self._ends = lower_edge(bins), lower_edge(bins + 1)
        self._starts[0], self._ends[-1] = minimum, maximum
        self._widths = self._ends - self._starts
        # A crowded first bin holds the lots that never waited, which all took the least time.
        self._ends[0] -= self._excess(0) * self._widths[0]

    def quantile(self, probability: float) -> Floats:
        """Of each histogram, with values spread evenly within a bin. NaN if it is empty."""
        rank, at = self._locate(probability)
        rows = np.arange(len(at))
        with np.errstate(invalid="ignore"):
            beyond = (self._cumulative[rows, at] - rank) / self._counts[rows, at]
        return np.asarray(self._ends[at] - beyond * (self._ends[at] - self._starts[at]))

    def quantiles(self, probabilities: Floats) -> Floats:
        """As `quantile`, of the first histogram only."""
        cumulative = self._cumulative[0]
        ranks = probabilities * cumulative[-1]
        at = cumulative.searchsorted(np.ceil(ranks))
        beyond = (cumulative[at] - ranks) / self._counts[0, at]
        return np.asarray(self._ends[at] - beyond * (self._ends[at] - self._starts[at]))

    def resolution(self, probability: float) -> float:
        """How far off that may be in the first histogram, since the values may not be spread.

        It is a whole bin where one time, such as a constant route's, fills the bin, and next to
        nothing where the neighbours are as full.
        """
        at = int(self._locate(probability)[1][0])
        return float(self._excess(at) * self._widths[at])

    def _excess(self, at: int) -> float:
        """The share of a bin's values by which it is surely fuller than its neighbours."""
        counts, bins = self._counts[0], self._bins
        sides = [side for side in (at - 1, at + 1) if 0 <= side < len(bins)]
        around = sum(counts[side] for side in sides if abs(bins[side] - bins[at]) == 1)
        excess = counts[at] - around / max(len(sides), 1) - 3 * np.sqrt(counts[at])
        return float(max(excess, 0) / counts[at])

    def _locate(self, probability: float) -> tuple[Floats, Ints]:
        rank = probability * self._cumulative[:, -1].astype(np.float64)
        return rank, np.array(
            [
                row.searchsorted(each)
                for row, each in zip(self._cumulative, np.ceil(rank).astype(np.int64), strict=True)
            ]
        )
