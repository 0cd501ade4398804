"""Sums over a model's parts, for all draws at once."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np

from ctpipeline.arrays import Floats, Ints

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Form:
    """Sums of drawn ratios, each times a weight."""

    def __init__(self) -> None:
        self._weights: dict[tuple[int, int], float] = defaultdict(float)
        self._matrix: csr_array | None = None

    def add(self, total: int, column: int, weight: float) -> None:
        self._weights[total, column] += weight

    def at(self, ratios: Floats, totals: int) -> Floats:
        """By draw and sum."""
        from scipy.sparse import csr_array  # Slow to import.

        if self._matrix is None:
            rows, columns = np.array([*self._weights], dtype=int).reshape(-1, 2).T
            shape = totals, ratios.shape[1]
            weights = np.array([*self._weights.values()], dtype=float)
            self._matrix = csr_array((weights, (rows, columns % shape[1])), shape=shape)
        return np.asarray(self._matrix @ ratios.T).T


def summed(values: Floats, groups: Ints, count: int) -> Floats:
    """By draw and group, from values by draw and member, and each member's group."""
    from scipy.sparse import csr_array  # Slow to import.

    members = len(groups)
    sums = csr_array((np.ones(members), (groups, np.arange(members))), shape=(count, members))
    return np.asarray(sums @ values.T).T
