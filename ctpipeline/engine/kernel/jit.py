"""How the kernel is compiled."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba

from ctpipeline.engine.cache import cache_folder

F = TypeVar("F", bound=Callable[..., Any])

# The kernel allocates nothing, so it needs no reference counts, which would double its time.
_njit = partial(cast(Any, numba.njit), _nrt=False, error_model="numpy", no_cfunc_wrapper=True)


def inlined(function: F) -> F:
    """A part of the event loop. A real call would copy every table's address and shape."""
    return cast(F, _njit(forceinline=True, no_cpython_wrapper=True)(function))


def called(function: F) -> F:
    """A function with few arguments, of which one copy serves every caller."""
    return cast(F, _njit(no_cpython_wrapper=True)(function))


def entry(function: F) -> F:
    """What Python calls. It releases the GIL, and its machine code is kept on disk."""
    folder = cache_folder()
    config: Any = numba.config
    users_folder, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        return cast(F, _njit(nogil=True, cache=folder is not None)(function))
    finally:
        config.CACHE_DIR = users_folder
