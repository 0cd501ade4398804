"""How busy a study keeps its workers, and how many it could: `python -m benchmarks.cluster`.

One curve runs as a Prefect flow on two Dask workers, with a store. Its plans are then replayed on
paper for larger clusters, with the measured time of each replication and the driver's costs.
"""

from __future__ import annotations

import heapq
import os
import tempfile
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import cyclopts
from distributed import Client

from ctpipeline.engine.replication import compile_engine
from ctpipeline.errors import StudyWarning
from ctpipeline.flows.server import prefect_server
from ctpipeline.procedures.curve.request import CurveRequest
from ctpipeline.runner.chunks import Batch, Chunk
from ctpipeline.runner.inputs import Inputs
from ctpipeline.runner.run import Run
from ctpipeline.runner.workers import DaskWorkers, Pending
from ctpipeline.tasks.cluster import Cluster
from ctpipeline.tasks.connection import connect

WORKERS = 2
TARGET = 0.85


@dataclass
class Round:
    """One plan, from its first chunk going out to its last coming back."""

    began: float = field(default_factory=time.perf_counter)
    ended: float = 0.0
    driver_began: float = field(default_factory=time.process_time)
    driver_seconds: float = 0.0
    """CPU time of this process, which holds Dask's scheduler too."""
    chunks: int = 0
    replications: list[float] = field(default_factory=list)
    """The seconds of each."""


class Watched(DaskWorkers):
    def __init__(self, client: Client, rounds: list[Round]) -> None:
        super().__init__(client)
        self._rounds, self._under_way = rounds, 0
        client.run(compile_engine)

    def submit(self, chunk: Chunk, *, again: bool = False) -> Pending:
        if not (self._under_way or again):
            self._rounds.append(Round())
        self._under_way += 1
        return super().submit(chunk, again=again)

    def collect(self, future: Pending) -> Batch | None:
        batch, current = super().collect(future), self._rounds[-1]
        self._under_way -= 1
        if batch:
            moves = [summary.moves for summary in batch.summaries]
            current.replications += [batch.seconds * each / sum(moves) for each in moves]
            current.chunks += 1
        current.ended = time.perf_counter()
        current.driver_seconds = time.process_time() - current.driver_began
        return batch


def measure(model: str, request: CurveRequest) -> list[Round]:
    rounds: list[Round] = []

    @contextmanager
    def start_workers() -> Iterator[Watched]:
        with connect(Cluster(workers=WORKERS)) as workers:
            yield Watched(workers._client, rounds)

    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    with prefect_server(), tempfile.TemporaryDirectory() as store, warnings.catch_warnings():
        from prefect import flow

        from ctpipeline.flows.loop import drive

        @flow
        def benchmark() -> None:
            drive(Run(Inputs(request, [model]), store, start_workers))

        warnings.simplefilter("ignore", StudyWarning)  # The budget is meant to end it.
        benchmark()
    return rounds


def replayed(rounds: list[Round], workers: int, per_chunk: float, between: float) -> float:
    """The study's seconds on so many workers, which take the dearest replications first."""
    total = between
    for each in rounds:
        free_at = [0.0] * workers
        for seconds in sorted(each.replications, reverse=True):
            heapq.heapreplace(free_at, free_at[0] + seconds)
        chunks = min(len(each.replications), max(each.chunks, 2 * workers))
        total += max(*free_at, chunks * per_chunk)
    return total


def main(model: str = "example:small-fab", moves: float = 8e8) -> None:
    """Runs a curve of this model until it has simulated so many moves."""
    rounds = measure(model, CurveRequest(precision=0.001, max_moves=int(moves)))
    elapsed = rounds[-1].ended - rounds[0].began
    work = sum(sum(each.replications) for each in rounds)
    chunks = sum(each.chunks for each in rounds)
    per_chunk = sum(each.driver_seconds for each in rounds) / chunks
    between = elapsed - sum(each.ended - each.began for each in rounds)
    print(
        f"{WORKERS} workers were {work / (WORKERS * elapsed):.1%} busy for {elapsed:.0f} s "
        f"(target: {TARGET:.0%}, for a minute or more).\n"
        f"A chunk took {work / chunks:.2f} s of a worker and {1000 * per_chunk:.1f} ms of the "
        f"driver, which could so feed {work / chunks / per_chunk:.0f} workers.\n"
        f"Between two plans the workers waited {between / max(len(rounds) - 1, 1):.2f} s.\n"
        f"Replications in each plan: {', '.join(str(len(each.replications)) for each in rounds)}.\n"
    )
    print(f"{'Workers':>7}{'busy':>7}{'speed-up':>10}")
    for workers in (2**power for power in range(1, 9)):
        speed_up = work / replayed(rounds, workers, per_chunk, between)
        print(f"{workers:7}{speed_up / workers:7.0%}{speed_up:10.1f}")
    busy = (
        n for n in range(1, 257) if work >= TARGET * n * replayed(rounds, n, per_chunk, between)
    )
    print(f"This study keeps up to {max(busy, default=0)} workers {TARGET:.0%} busy.")


if __name__ == "__main__":
    cyclopts.run(main)
