"""One run of a user's simulator: what it is asked, and how it can fail."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import NamedTuple

ShouldStop = Callable[[], bool] | None

POLL_SECONDS = 0.05


class Call(NamedTuple):
    start_rates: dict[str, float]
    seed: int
    run_length: float

    @property
    def most_lots(self) -> int:
        """Far more than it can have started. Output without end is cut off here."""
        return int(10 * sum(self.start_rates.values()) * self.run_length) + 100_000

    def __str__(self) -> str:
        return ", ".join(f"{name}={value!r}" for name, value in self._asdict().items())


class Fault(Exception):
    """Its text goes on from "The simulator", and says what to do."""


class Deadline:
    def __init__(self, seconds: float, should_stop: ShouldStop) -> None:
        self._seconds, self._should_stop = seconds, should_stop
        self._end = time.monotonic() + seconds

    def check(self) -> None:
        """Raises when the run is no longer worth waiting for."""
        if self._should_stop and self._should_stop():
            raise InterruptedError
        if time.monotonic() > self._end:
            raise Fault(
                f"did not finish within {self._seconds:g} s. If a run needs longer, raise timeout."
            )
