"""Dataclasses as rows of numpy record arrays, which is the form that compiled code can read."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from operator import attrgetter
from typing import Annotated, Any, Protocol, TypeVar, cast, get_args, get_type_hints

import numpy as np

# Unsigned, so that numba leaves out the test for a negative index.
Index = Annotated[int, np.uint32]
Code = Annotated[int, np.uint8]
Seed = Annotated[int, np.uint64]

T = TypeVar("T")


def codes(count: int) -> list[int]:
    """Constants of one numba type. Each plain integer would get its own copy of a function."""
    return [cast(int, np.uint8(value)) for value in range(count)]


as_index = cast(Callable[[float], int], np.uint32)
as_seed = cast(Callable[[float], int], np.uint64)
as_signed = cast(Callable[[float], int], np.int64)

NONE = as_index(0xFFFF_FFFF)


class Table(Protocol[T]):
    """An array whose rows have the fields of T. A row is a view: changes go to the table."""

    def __getitem__(self, row: int, /) -> T: ...
    def __setitem__(self, row: int, value: T, /) -> None: ...
    def __iter__(self) -> Iterator[T]: ...
    def __len__(self) -> int: ...


@cache
def _dtype(row_type: Any) -> np.dtype[np.void]:
    hints = get_type_hints(row_type, include_extras=True)
    return np.dtype(
        [(name, (get_args(hint) or (hint,))[-1]) for name, hint in hints.items()], align=True
    )


def pack(row_type: Any, rows: Sequence[Any]) -> Any:
    """The rows as a table."""
    values = attrgetter(*(field.name for field in dataclasses.fields(row_type)))
    return np.array([values(row) for row in rows], dtype=_dtype(row_type)).view(np.recarray)
