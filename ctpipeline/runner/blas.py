"""Keeps linear algebra on one thread during a study.

A threaded BLAS sums in an order that depends on the cores, which would change a fit's last bits,
and its idle threads spin on the cores that the workers need.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_limit = ExitStack()
_studies = 0


@cache
def _controller() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401 - the controller sees only the libraries that are loaded

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit is the whole process's, so the last of several studies at once lifts it."""
    global _studies
    with _lock:
        if not _studies:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _studies += 1
    try:
        yield
    finally:
        with _lock:
            _studies -= 1
            if not _studies:
                _limit.close()
