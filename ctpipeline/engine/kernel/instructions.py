"""Two processor instructions that numba has no name for, each with its meaning in plain Python."""

from __future__ import annotations

from typing import Any, cast

import numba
from llvmlite import ir  # type: ignore[import-untyped]
from numba.cpython.unsafe import numbers
from numba.extending import intrinsic, overload

CACHE_LINE = 64  # Bytes.


def trailing_zeros(word: int) -> int:
    """The position of the lowest bit that is set."""
    return (int(word) & -int(word)).bit_length() - 1


def prefetch(row: object) -> None:
    """Asks the processor to bring a row into its cache. It changes no result."""


def _prefetch(_: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start, flag = builder.bitcast(arguments[0], ir.IntType(8).as_pointer()), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [start.type, flag, flag, flag])
        hint = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
        to_read, to_keep, as_data = flag(0), flag(3), flag(1)
        for offset in range(0, row.size, CACHE_LINE):
            builder.call(hint, [builder.gep(start, [flag(offset)]), to_read, to_keep, as_data])
        return context.get_dummy_value()

    return numba.void(row), generate


_compiled_zeros = cast(Any, numbers.trailing_zeros)
_compiled_prefetch = cast(Any, intrinsic(_prefetch))
overload(trailing_zeros)(lambda word: lambda word: _compiled_zeros(word))
overload(prefetch)(lambda row: lambda row: _compiled_prefetch(row))
