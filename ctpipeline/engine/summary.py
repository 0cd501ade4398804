"""What one replication leaves behind. Its size does not grow with the length of the run."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

TRACE_SLICES = 100


@dataclass(frozen=True, slots=True, eq=False)
class ProductSummary:
    """The cycle times of one product's lots that were released in the window and not scrapped."""

    name: str
    count: int
    shift: float
    """The same in every replication of a model."""
    power_sums: tuple[float, float, float, float]
    """Of the cycle time less `shift`, to the powers 1 to 4."""
    minimum: float
    """Infinite when `count` is 0, and `maximum` is then minus infinity."""
    maximum: float
    bins: NDArray[np.int32]
    """The bins that are not empty, ascending. A time's bin is the top 20 bits of its float64."""
    bin_counts: NDArray[np.int64]
    completions: int
    """Lots that left finished during the window, whenever they were released."""
    scrapped: int
    """Lots that were released in the window and scrapped."""
    wip: float
    """Lots in the factory, averaged over the window."""


@dataclass(frozen=True, slots=True, eq=False)
class GroupSummary:
    """One array entry per tool group, then per operator group, over the window.

    `busy`, `setup`, `down`, `blocked` and `idle` are shares of the group's time, and add up to 1.
    """

    names: tuple[str, ...]
    busy: NDArray[np.float64]
    setup: NDArray[np.float64]
    down: NDArray[np.float64]
    """Outages, or an operator group's breaks."""
    blocked: NDArray[np.float64]
    """Holding a lot while waiting for an operator."""
    idle: NDArray[np.float64]
    visits: NDArray[np.int64]
    """Lots that started a run, or tasks that an operator began."""
    queue_time: NDArray[np.float64]
    """Summed over those visits."""
    queue_limit_checks: NDArray[np.int64]
    """Visits that ended a queue-time limit."""
    queue_limit_violations: NDArray[np.int64]
    queue_growth: NDArray[np.int64]
    """Lots waiting at the end of the window, less those at its start."""


@dataclass(frozen=True, slots=True, eq=False)
class Summary:
    """One replication."""

    index: int
    moves: int
    """Lot-steps simulated, warm-up included."""
    overloaded: bool
    """It was stopped early, because lots piled up or some never left. Its cycle times are void."""
    elapsed: float
    """How much of the window was simulated: all of it, unless `overloaded`."""
    products: tuple[ProductSummary, ...]
    groups: GroupSummary
    wip_trace: NDArray[np.float64]
    """Mean lots in the factory over equal slices of warm-up and window. NaN where not reached."""
