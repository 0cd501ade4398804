"""A simulator that is a Python function."""

from __future__ import annotations

import ctypes
import pickle
import threading
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from itertools import islice
from typing import Any

from ctpipeline.errors import ModelError
from ctpipeline.external.call import POLL_SECONDS, Call, Deadline, Fault, ShouldStop

# Many simulators seed `random` or keep state in a module, which runs side by side would share.
_one_at_a_time = threading.Lock()


class Function:
    def __init__(self, function: Callable[..., Any] | bytes, timeout: float) -> None:
        """Bytes are a pickled function, which is loaded where a failure can be put in words."""
        self._function, self._timeout = function, timeout

    def __reduce__(self) -> tuple[type[Function], tuple[bytes, float]]:
        # Unlike pickle, it can send a function that was written in a script or a notebook.
        import cloudpickle  # type: ignore[import-untyped]

        try:
            return Function, (cloudpickle.dumps(self._function), self._timeout)
        except Exception as error:
            raise ModelError(
                f"The simulator's function cannot be sent to other processes: {error}. Open files "
                "and connections inside the function, or leave executor out."
            ) from error

    def run(self, call: Call, should_stop: ShouldStop) -> Any:
        """What the function returns. It runs on a thread of its own, which can be given up."""
        outcome: Future[Any] = Future()
        thread = threading.Thread(target=self._work, args=(call, outcome), daemon=True)
        with _turn(should_stop):
            deadline = Deadline(self._timeout, should_stop)
            thread.start()
            try:
                while not wait([outcome], POLL_SECONDS).done:
                    deadline.check()
            finally:
                if not outcome.done():
                    _interrupt(thread)
        return outcome.result()

    def _work(self, call: Call, outcome: Future[Any]) -> None:
        try:
            outcome.set_result(_rows(self._loaded(), call))
        except BaseException as error:
            if not outcome.done():
                outcome.set_exception(error)

    def _loaded(self) -> Callable[..., Any]:
        if not isinstance(self._function, bytes):
            return self._function
        try:
            function: Callable[..., Any] = pickle.loads(self._function)
        except Exception as error:
            raise Fault(
                f"cannot be loaded by a worker: {error}. Install what it imports on every worker."
            ) from error
        return function


def _rows(function: Callable[..., Any], call: Call) -> Any:
    try:
        rows = function(dict(call.start_rates), call.seed, call.run_length)
        return list(islice(rows, call.most_lots + 1)) if isinstance(rows, Iterator) else rows
    except BaseException as error:
        frames = traceback.extract_tb(error.__traceback__)[1:]
        if not frames and isinstance(error, TypeError):
            raise Fault(f"must take start_rates, seed and run_length: {error}.") from error
        where = f" at line {frames[-1].lineno} of {frames[-1].filename}" if frames else ""
        raise Fault(f"raised {error!r}{where}.") from error


@contextmanager
def _turn(should_stop: ShouldStop) -> Iterator[None]:
    patience = Deadline(float("inf"), should_stop)
    while not _one_at_a_time.acquire(timeout=POLL_SECONDS):
        patience.check()
    try:
        patience.check()
        yield
    finally:
        _one_at_a_time.release()


def _interrupt(thread: threading.Thread) -> None:
    """Ends it at its next line of Python, so that it does not spin on in a notebook's kernel."""
    ctypes.pythonapi.PyThreadState_SetAsyncExc(
        ctypes.c_ulong(thread.ident or 0), ctypes.py_object(SystemExit)
    )
    thread.join(POLL_SECONDS)
