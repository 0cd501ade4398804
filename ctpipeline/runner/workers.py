"""Who simulates: threads, processes or a Dask cluster, behind one interface."""

from __future__ import annotations

import logging
import os
import threading
import time
from collections.abc import Collection, Iterator
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, Protocol

from ctpipeline.errors import Error, ModelError
from ctpipeline.runner.chunks import Batch, Chunk, needs_engine, simulate_chunk
from ctpipeline.runner.parcels import Packer, simulate_parcel

if TYPE_CHECKING:
    from distributed import Client

log = logging.getLogger(__name__)

DEFAULT_WAIT = 60.0
"""Seconds to wait for a cluster's workers."""

# A future of `concurrent.futures` or of Dask. They share no base class.
Pending = Any


class Workers(Protocol):
    def slots(self) -> int:
        """How many chunks can run at once now. It raises when that has been none for too long."""

    def chunk_seconds(self) -> float:
        """How long a chunk must be for its handling not to count."""

    def submit(self, chunk: Chunk, *, again: bool = False) -> Pending:
        """Starts a chunk. `again` follows a `collect` that gave None."""

    def collect(self, future: Pending) -> Batch | None:
        """The outcome of a finished future. None if the chunk must be submitted again."""

    def cancel(self, futures: Collection[Pending]) -> None:
        """Gives up chunks that were submitted."""


class LocalWorkers:
    """A `concurrent.futures` executor."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor
        self._slots = int(getattr(executor, "_max_workers", None) or cores())
        self._packer = None if isinstance(executor, ThreadPoolExecutor) else Packer()
        self._stop = threading.Event()
        self._compiled = False

    def slots(self) -> int:
        return self._slots

    def chunk_seconds(self) -> float:
        return 0.5 if self._packer else 0.2

    def submit(self, chunk: Chunk, *, again: bool = False) -> Pending:
        if not self._compiled and needs_engine(chunk):
            ensure_compiled()
            self._compiled = True
        if self._packer is None:
            return self._executor.submit(simulate_chunk, chunk, self._stop.is_set)
        return self._executor.submit(simulate_parcel, *self._packer.pack(chunk, with_models=again))

    def collect(self, future: Pending) -> Batch | None:
        batch: Batch | None = future.result()
        return batch

    def cancel(self, futures: Collection[Pending]) -> None:
        self._stop.set()
        self._stop = threading.Event()
        for future in futures:
            future.cancel()


class DaskWorkers:
    """A Dask client. Workers may join and leave, and Dask repeats what a dead one was doing."""

    def __init__(self, client: Client, wait: float = DEFAULT_WAIT) -> None:
        self._client, self._wait = client, wait
        self._address = getattr(client.scheduler, "address", "its address")
        self._packer = Packer()
        self._slots = 0
        self._counted_at = float("-inf")
        self._empty_since: float | None = None

    def slots(self) -> int:
        now = time.monotonic()
        if now - self._counted_at > 1:
            self._slots, self._counted_at = self._count_threads(), now
        if self._slots:
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = now
            log.warning("Waiting up to %g s for a worker to join %s.", self._wait, self._address)
        elif now - self._empty_since > self._wait:
            raise Error(
                f"The Dask scheduler at {self._address} has had no workers for {self._wait:g} s. "
                f"Start some with `dask worker {self._address}`, or allow longer with --wait."
            )
        return self._slots

    def chunk_seconds(self) -> float:
        return chunk_seconds_for(self._slots)

    def submit(self, chunk: Chunk, *, again: bool = False) -> Pending:
        self._require_connection()
        parcel = self._packer.pack(chunk, with_models=again)
        return self._client.submit(simulate_parcel, *parcel, pure=False)

    def collect(self, future: Pending) -> Batch | None:
        try:
            batch: Batch | None = future.result()
        except (CancelledError, OSError) as error:
            if future.status == "error":
                raise
            raise self._lost() from error
        except Exception as error:
            if explanation := self._explain(error):
                raise Error(explanation) from error
            raise
        return batch

    def cancel(self, futures: Collection[Pending]) -> None:
        for future in futures:
            with suppress(OSError):
                future.release()

    def _count_threads(self) -> int:
        self._require_connection()
        try:
            return sum(self._client.nthreads().values())
        except OSError as error:
            raise self._lost() from error

    def _require_connection(self) -> None:
        if self._client.status != "running":
            raise self._lost()

    def _lost(self) -> Error:
        return Error(
            f"The connection to the Dask scheduler at {self._address} was lost. "
            "Once it is back, run the study again: it resumes from its store."
        )

    def _explain(self, error: Exception) -> str | None:
        if isinstance(error, Error):
            return None
        if type(error).__name__ == "KilledWorker":
            return (
                f"Workers of {self._address} died again and again on the same replications. "
                "The usual cause is too little memory: see their logs."
            )
        if isinstance(error, ImportError) or "deserializ" in str(error):
            return (
                f"The cluster at {self._address} cannot load ctpipeline ({error}). Install the "
                "same ctpipeline for the scheduler and for every worker, and restart them."
            )
        return None


def chunk_seconds_for(slots: int) -> float:
    """On Dask. One driver handles about a hundred chunks a second, and is given half of that."""
    return max(0.5, slots / 50)


def cores() -> int:
    """Those that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def ensure_compiled() -> None:
    """Once, before workers on this machine start, so that they do not each compile."""
    from ctpipeline.engine.replication import compile_engine, is_compiled

    if not is_compiled():
        log.warning("Compiling the simulator. This takes up to a minute, the first time only.")
        compile_engine()


def check_executor(executor: object) -> None:
    if not (executor is None or isinstance(executor, Executor) or hasattr(executor, "nthreads")):
        raise ModelError(
            f"executor: give a concurrent.futures executor or a Dask client, not {executor!r}."
        )


@contextmanager
def workers_of(executor: Executor | Client | None, threads: int = 0) -> Iterator[Workers]:
    """A caller's executor, which stays open. Without one, threads: one per core by default."""
    if executor is None:
        with ThreadPoolExecutor(threads or cores(), thread_name_prefix="ctpipeline") as pool:
            yield LocalWorkers(pool)
    elif isinstance(executor, Executor):
        yield LocalWorkers(executor)
    else:
        yield DaskWorkers(executor)
