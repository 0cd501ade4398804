"""What to simulate."""

from __future__ import annotations

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property

from ctpipeline.engine.version import engine_version
from ctpipeline.model.factory import Factory
from ctpipeline.model.workload import workload


@dataclass(frozen=True, eq=False)
class Point:
    """A design point. Its replications, numbered from 0, are independent and alike."""

    factory: Factory
    start_rates: tuple[float, ...]
    """Lots per time unit, in the order of the factory's products."""
    warm_up: float
    length: float
    """Lots count if they are released within `length` of the end of the warm-up."""
    seed: int
    stream: str = ""
    """Points with the same seed, stream and start rates have common random numbers."""

    def __post_init__(self) -> None:
        # Rounded, so that the last bit of a calculation does not decide what the store reuses.
        object.__setattr__(self, "start_rates", tuple(map(_rounded, self.start_rates)))
        object.__setattr__(self, "warm_up", _rounded(self.warm_up))
        object.__setattr__(self, "length", _rounded(self.length))
        if not 0 <= self.warm_up < self.warm_up + self.length < math.inf:
            raise ValueError(f"no window of length {self.length} follows {self.warm_up}")
        if not all(0 <= rate < math.inf for rate in self.start_rates):
            raise ValueError(f"start rates must be finite and not negative: {self.start_rates}")

    @cached_property
    def key(self) -> str:
        """With an index, it identifies a replication in any store."""
        parts = (
            self.factory.digest,
            engine_version(),
            self.start_rates,
            self.warm_up,
            self.length,
            int(self.seed),
            self.stream,
        )
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]

    @cached_property
    def load(self) -> float:
        return round(float(workload(self.factory).utilization(self.start_rates).max()), 9)

    @cached_property
    def expected_moves(self) -> float:
        """The cost of one replication, but for following its last lots out."""
        return (self.warm_up + self.length) * float(workload(self.factory).moves @ self.start_rates)

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Point) and self.key == other.key


def _rounded(value: float) -> float:
    return float(f"{value:.12g}")
