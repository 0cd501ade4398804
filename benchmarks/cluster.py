"""How busy a study keeps its workers, and how many it could: `python -m benchmarks.cluster`.

One curve runs as a Prefect flow on two Dask workers, with a store. Its plans are then replayed on
paper for larger clusters, with the workers' measured speed and the driver's measured costs.
"""

from __future__ import annotations

import heapq
import itertools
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
from ctpipeline.runner.chunks import Backlog, Batch, Chunk, Replication, cost
from ctpipeline.runner.inputs import Inputs
from ctpipeline.runner.run import Run
from ctpipeline.runner.workers import DaskWorkers, Pending, chunk_seconds_for
from ctpipeline.tasks.cluster import Cluster
from ctpipeline.tasks.connection import connect

WORKERS = 2
TARGET = 0.85
_IDLE_SECONDS, _EMPTY_CHUNKS = 5, 200


@dataclass
class Round:
    """One plan, from its first chunk going out to its last coming back."""

    began: float = field(default_factory=time.perf_counter)
    ended: float = 0.0
    driver_began: float = field(default_factory=time.process_time)
    driver_seconds: float = 0.0
    """CPU time of this process, which holds Dask's scheduler too."""
    worker_seconds: float = 0.0
    chunks: int = 0
    replications: list[Replication] = field(default_factory=list)


@dataclass
class Trace:
    rounds: list[Round] = field(default_factory=list)
    idle: float = 0.0
    """The share of a core that the driver takes with nothing to do."""
    per_chunk: float = 0.0
    """The driver's seconds for an empty chunk."""

    @property
    def elapsed(self) -> float:
        return self.rounds[-1].ended - self.rounds[0].began

    @property
    def work(self) -> float:
        return sum(each.worker_seconds for each in self.rounds)

    @property
    def between(self) -> float:
        """The seconds in which the driver fitted and planned, and the workers waited."""
        return self.elapsed - sum(each.ended - each.began for each in self.rounds)

    @property
    def per_replication(self) -> float:
        """The rest of the driver's time, which goes to receiving and storing."""
        rest = sum(
            r.driver_seconds - self.idle * (r.ended - r.began) - self.per_chunk * r.chunks
            for r in self.rounds
        )
        return max(rest, 0) / sum(len(each.replications) for each in self.rounds)

    def speed_up(self, workers: int) -> float:
        return self.work / (self.between + sum(self._replayed(r, workers) for r in self.rounds))

    def _replayed(self, plan: Round, workers: int) -> float:
        speed, per_replication = cost(plan.replications) / plan.worker_seconds, self.per_replication
        backlog, free_at, driver_at = Backlog(plan.replications), [0.0] * workers, 0.0
        while backlog:
            chunk = backlog.take(speed * chunk_seconds_for(workers), workers)
            driver_at += (self.per_chunk + per_replication * len(chunk)) / (1 - self.idle)
            heapq.heapreplace(free_at, max(free_at[0], driver_at) + cost(chunk) / speed)
        return max(free_at)


class Watched(DaskWorkers):
    def __init__(self, client: Client, trace: Trace) -> None:
        super().__init__(client)
        self._rounds, self._under_way = trace.rounds, 0
        client.run(compile_engine)
        began = time.process_time()
        time.sleep(_IDLE_SECONDS)
        trace.idle = (time.process_time() - began) / _IDLE_SECONDS
        began = time.process_time()
        for _ in range(_EMPTY_CHUNKS):
            super().collect(super().submit([]))
        trace.per_chunk = (time.process_time() - began) / _EMPTY_CHUNKS

    def submit(self, chunk: Chunk, *, again: bool = False) -> Pending:
        if not again:
            if not self._under_way:
                self._rounds.append(Round())
            self._rounds[-1].replications += chunk
        self._under_way += 1
        return super().submit(chunk, again=again)

    def collect(self, future: Pending) -> Batch | None:
        batch, current = super().collect(future), self._rounds[-1]
        self._under_way -= 1
        if batch:
            current.worker_seconds += batch.seconds
            current.chunks += 1
        current.ended = time.perf_counter()
        current.driver_seconds = time.process_time() - current.driver_began
        return batch


def measure(model: str, request: CurveRequest) -> Trace:
    trace = Trace()

    @contextmanager
    def start_workers() -> Iterator[Watched]:
        with connect(Cluster(workers=WORKERS)) as workers:
            yield Watched(workers._client, trace)

    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    with prefect_server(), tempfile.TemporaryDirectory() as store, warnings.catch_warnings():
        from prefect import flow

        from ctpipeline.flows.loop import drive

        @flow
        def benchmark() -> None:
            drive(Run(Inputs(request, [model]), store, start_workers))

        warnings.simplefilter("ignore", StudyWarning)  # The budget may end it.
        benchmark()
    return trace


def main(model: str = "example:small-fab", precision: float = 0.01) -> None:
    """Runs a curve of this model, to a precision that should take a minute or more."""
    trace = measure(model, CurveRequest(precision=precision))
    plans = ", ".join(str(len(each.replications)) for each in trace.rounds)
    print(
        f"{WORKERS} workers were {trace.work / (WORKERS * trace.elapsed):.1%} busy for "
        f"{trace.elapsed:.0f} s (target: {TARGET:.0%}, for a minute or more).\n"
        f"The driver took {trace.idle:.1%} of a core when idle, {1000 * trace.per_chunk:.1f} ms "
        f"per chunk and {1000 * trace.per_replication:.2f} ms per replication.\n"
        f"Between two plans the workers waited "
        f"{trace.between / max(len(trace.rounds) - 1, 1):.2f} s.\n"
        f"Replications in each plan: {plans}.\n"
    )
    print(f"{'Workers':>7}{'busy':>7}{'speed-up':>10}")
    for workers in (2**power for power in range(1, 9)):
        speed_up = trace.speed_up(workers)
        print(f"{workers:7}{speed_up / workers:7.0%}{speed_up:10.1f}")
    too_many = next(n for n in itertools.count(1) if trace.speed_up(n) < TARGET * n)
    print(f"This study keeps up to {too_many - 1} workers {TARGET:.0%} busy.")


if __name__ == "__main__":
    cyclopts.run(main)
