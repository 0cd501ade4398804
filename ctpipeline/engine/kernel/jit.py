"""How the kernel is compiled."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.cpython.unsafe.numbers import trailing_zeros as _trailing_zeros
from numba.core import cgutils
from numba.extending import intrinsic, overload

from ctpipeline.engine.cache import cache_folder

CACHE_LINE = 64  # Bytes.

F = TypeVar("F", bound=Callable[..., Any])

# The kernel allocates nothing, so it needs no reference counts, which would double its time.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def inlined(function: F) -> F:
    """A part of the event loop. A real call would copy every table's address and shape."""
    return cast(F, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def called(function: F) -> F:
    """A function with few arguments, of which one copy serves every caller."""
    return cast(F, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def entry(function: F) -> F:
    """What Python calls. It releases the GIL, and its machine code is kept on disk."""
    folder = cache_folder()
    config: Any = numba.config
    users_folder, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        return cast(F, numba.njit(nogil=True, cache=folder is not None, **_OPTIONS)(function))
    finally:
        config.CACHE_DIR = users_folder


def trailing_zeros(word: int) -> int:
    """The position of the lowest bit that is set."""
    return (int(word) & -int(word)).bit_length() - 1


overload(trailing_zeros)(lambda word: lambda word: _trailing_zeros(word))


def prefetch(row: object) -> None:
    """Asks the processor to bring a row into its cache. It changes no result."""


def _prefetch(_: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = builder.bitcast(arguments[0], cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [start.type, *3 * [cgutils.int32_t]])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        to_read, to_keep, as_data = (cgutils.int32_t(flag) for flag in (0, 3, 1))
        for offset in range(0, row.size, CACHE_LINE):
            line = builder.gep(start, [cgutils.intp_t(offset)])
            builder.call(hint, [line, to_read, to_keep, as_data])
        return context.get_dummy_value()

    return numba.void(row), generate


_compiled_prefetch = intrinsic(_prefetch)
overload(prefetch)(lambda row: lambda row: _compiled_prefetch(row))
