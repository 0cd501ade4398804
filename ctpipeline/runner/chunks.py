"""Cuts a plan into pieces of work. Only here does the clock have a say, and never in a result."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from typing import NamedTuple

from ctpipeline.engine.point import Point
from ctpipeline.engine.summary import Summary
from ctpipeline.external.stand_in import StandIn

Replication = tuple[Point, int]
Chunk = list[Replication]

# Setting a replication up and summing it up costs about as much as this many moves.
_OVERHEAD_MOVES = 5_000
# A chunk is at least this share of a full one, however little is left to do.
_SMALLEST_SHARE = 0.1


class Batch(NamedTuple):
    """A simulated chunk."""

    summaries: list[Summary]
    seconds: float


def cost(replications: Iterable[Replication]) -> float:
    return sum(point.expected_moves + _OVERHEAD_MOVES for point, _ in replications)


def needs_engine(chunk: Chunk) -> bool:
    return not all(isinstance(point.factory, StandIn) for point, _ in chunk)


def simulate_chunk(chunk: Chunk, should_stop: Callable[[], bool] | None = None) -> Batch:
    if needs_engine(chunk):
        from ctpipeline.engine.replication import compile_engine

        compile_engine()  # Before the clock starts.
    start = time.perf_counter()
    summaries = []
    for point, index in chunk:
        if should_stop and should_stop():
            raise InterruptedError
        summaries.append(_replicate(point, index, should_stop))
    return Batch(summaries, time.perf_counter() - start)


def _replicate(point: Point, index: int, should_stop: Callable[[], bool] | None) -> Summary:
    if isinstance(point.factory, StandIn):
        from ctpipeline.external import replication

        return replication.replicate(point.factory, point, index, should_stop)
    from ctpipeline.engine.replication import replicate

    return replicate(point, index, should_stop)


class Pace:
    """One worker's speed, as the latest chunks have shown it."""

    def __init__(self) -> None:
        self._moves, self._seconds = 300_000.0, 0.1

    def observe(self, chunk: Chunk, seconds: float) -> None:
        self._moves = 0.8 * self._moves + cost(chunk)
        self._seconds = 0.8 * self._seconds + seconds

    def moves_in(self, seconds: float) -> float:
        return seconds * self._moves / self._seconds


class Backlog:
    """Hands out the dearest replications first, in chunks that shrink as the work runs out.

    Workers then finish together, and a small plan still spreads over a large cluster.
    """

    def __init__(self, replications: Iterable[Replication]) -> None:
        self._waiting = sorted(replications, key=lambda each: each[0].expected_moves)
        self._cost = cost(self._waiting)

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def take(self, full_size: float, slots: int) -> Chunk:
        """At least one replication, and no more than `full_size` moves if there are several."""
        size = min(full_size, max(self._cost / (2 * slots), _SMALLEST_SHARE * full_size))
        chunk = [self._waiting.pop()]
        taken = cost(chunk)
        while self._waiting and (more := taken + cost(self._waiting[-1:])) <= size:
            chunk.append(self._waiting.pop())
            taken = more
        self._cost -= taken
        return chunk
