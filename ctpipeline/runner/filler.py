"""Fills plans: from the store what it holds, and from workers the rest."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING

from ctpipeline.engine.point import Point
from ctpipeline.engine.summary import Summary
from ctpipeline.procedures.procedure import Plan
from ctpipeline.runner.chunks import Backlog, Chunk, Pace, Replication, cost
from ctpipeline.runner.workers import Pending, Workers

if TYPE_CHECKING:
    from ctpipeline.store.replications import Replications

StartWorkers = Callable[[], AbstractContextManager[Workers]]

_POLL_SECONDS = 0.25


class Filler:
    """It starts workers only when something must be simulated. `close` stops them."""

    def __init__(self, start_workers: StartWorkers, cache: Replications | None) -> None:
        self.simulated_moves = 0
        self.reused_moves = 0
        self._start_workers, self._cache = start_workers, cache
        self._workers: Workers | None = None
        self._exits = ExitStack()
        self._pace = Pace()
        self._found: dict[Replication, Summary] = {}
        self._unsaved: list[tuple[Point, Summary]] = []
        self._started_at = self._saved_at = time.monotonic()

    def close(self) -> None:
        self._exits.close()

    def fill(self, plan: Plan, report: Callable[[float], None]) -> dict[Point, list[Summary]]:
        """The plan's summaries, in its order. `report` hears what share of them is there.

        After a failure, another call carries on where this one stopped.
        """
        wanted = [(point, index) for point, indices in plan.items() for index in indices]
        self._reuse([each for each in wanted if each not in self._found])
        try:
            if missing := [each for each in wanted if each not in self._found]:
                self._simulate(missing, report)
        finally:
            self._save()
        return {point: [self._found.pop((point, i)) for i in plan[point]] for point in plan}

    def _reuse(self, wanted: list[Replication]) -> None:
        if self._cache is None:
            return
        stored = self._cache.find((point.key, index) for point, index in wanted)
        for point, index in wanted:
            if summary := stored.get((point.key, index)):
                self._found[point, index] = summary
                self.reused_moves += summary.moves

    def _simulate(self, missing: list[Replication], report: Callable[[float], None]) -> None:
        if self._workers is None:
            self._workers = self._exits.enter_context(self._start_workers())
        workers, backlog = self._workers, Backlog(missing)
        total, done = cost(missing), 0.0
        running: dict[Pending, Chunk] = {}
        finished: SimpleQueue[Pending] = SimpleQueue()

        def submit(chunk: Chunk, *, again: bool = False) -> None:
            future = workers.submit(chunk, again=again)
            running[future] = chunk
            future.add_done_callback(finished.put)

        try:
            while backlog or running:
                slots = workers.slots()
                # Two chunks a slot, so that no worker waits for the driver.
                while backlog and len(running) < 2 * slots:
                    submit(backlog.take(self._pace.moves_in(workers.chunk_seconds()), slots))
                self._save_if_due()
                report(done / total)
                try:
                    future = finished.get(timeout=_POLL_SECONDS)
                except Empty:
                    continue
                chunk = running.pop(future)
                if (batch := workers.collect(future)) is None:
                    submit(chunk, again=True)
                    continue
                self._pace.observe(chunk, batch.seconds)
                self._keep(chunk, batch.summaries)
                done += cost(chunk)
        finally:
            if running:
                workers.cancel(running)

    def _keep(self, chunk: Chunk, summaries: list[Summary]) -> None:
        for (point, index), summary in zip(chunk, summaries, strict=True):
            self._found[point, index] = summary
            self._unsaved.append((point, summary))
            self.simulated_moves += summary.moves

    def _save_if_due(self) -> None:
        """A kill loses a second's work, or 2% of a long study's, which then needs few files."""
        now = time.monotonic()
        if now - self._saved_at >= min(max(1, 0.02 * (now - self._started_at)), 60):
            self._save()

    def _save(self) -> None:
        if self._cache is not None and self._unsaved:
            self._cache.add(self._unsaved)
            self._saved_at = time.monotonic()
        self._unsaved = []
